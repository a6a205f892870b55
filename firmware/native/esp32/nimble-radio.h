/* What the three files over NimBLE share. The radio's task is NimBLE's host task. */

#ifndef MESH_NIMBLE_RADIO_H
#define MESH_NIMBLE_RADIO_H

#include "host/ble_hs.h"

#include "../radio-stack.h"

/* Scan window and interval, in units of 0.625 ms. */
#define MESH_NIMBLE_SCAN_SLOTS 32

/* Ends a callback: has the step run, and the engine told. */
int meshNimbleHandled(void);
void meshNimbleReceive(MeshRole role, uint16_t handle, const struct os_mbuf *value);

/* Gives 0 or NimBLE's error code. */
int meshNimbleAddServices(void);
void meshNimbleShowService(void);
/* The callback of advertising, and so of the connections that come of it. */
int meshNimbleOnServerEvent(struct ble_gap_event *event, void *context);

/* These consume the value and give NimBLE's error code. */
int meshNimbleNotify(uint16_t handle, struct os_mbuf *value);
int meshNimbleWrite(uint16_t handle, struct os_mbuf *value);

#endif
