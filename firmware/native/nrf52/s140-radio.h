/* What the three files over the S140 SoftDevice share. */

#ifndef MESH_S140_RADIO_H
#define MESH_S140_RADIO_H

#include "ble.h"

#include "../radio-stack.h"

#define MESH_S140_CONFIGURATION 1

/* Passive, with a short window that is as long as the interval. */
extern const ble_gap_scan_params_t meshS140ScanParameters;

/* The MTU that results from what the peer offers. */
static inline uint16_t meshS140Mtu(uint16_t offered) {
  return offered < MESH_DEFAULT_MTU ? MESH_DEFAULT_MTU : offered > MESH_MTU ? MESH_MTU : offered;
}

uint32_t meshS140AddService(uint16_t service);
void meshS140OnServerEvent(const ble_evt_t *event);
uint32_t meshS140Notify(uint16_t handle, const uint8_t *value, uint16_t length);

void meshS140OnClientEvent(const ble_evt_t *event);
bool meshS140IsInitiating(void);
void meshS140ForgetClient(void);
uint32_t meshS140Write(uint16_t handle, const uint8_t *value, uint16_t length);

#endif
