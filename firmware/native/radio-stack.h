/*
 * Between the shared radio (radio.c) and a vendor's Bluetooth stack. There are two tasks: the
 * engine's, and the radio's, on which the stack reports and is told what to do.
 */

#ifndef MESH_RADIO_STACK_H
#define MESH_RADIO_STACK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "mc.defines.h"

/* "defines": { "mesh": { "client": 1, "connections": 2 } } in a manifest. */
#ifndef MODDEF_MESH_CLIENT
#define MODDEF_MESH_CLIENT 0
#endif
#ifndef MODDEF_MESH_CONNECTIONS
#define MODDEF_MESH_CONNECTIONS 1
#endif

#define MESH_CLIENT_LINKS (MODDEF_MESH_CLIENT ? 1 : 0)
#define MESH_LINKS (MODDEF_MESH_CONNECTIONS + MESH_CLIENT_LINKS)

#define MESH_ADDRESS_SIZE 6
#define MESH_LONGEST_ADVERTISING_DATA 31
#define MESH_DEFAULT_MTU 23
#define MESH_MTU 69
#define MESH_LONGEST_VALUE (MESH_MTU - 3)

#define MESH_PROVISIONING_SERVICE 0x1827
#define MESH_PROXY_SERVICE 0x1828
#define MESH_DATA_IN(service) ((service) == MESH_PROVISIONING_SERVICE ? 0x2adb : 0x2add)
#define MESH_DATA_OUT(service) (MESH_DATA_IN(service) + 1)

#define MESH_FOREVER UINT32_MAX

/* firmware/platform/radio.ts has the same numbers. */
typedef enum {
  MESH_NETWORK_PDU,
  MESH_ADVERTISEMENT,
  MESH_SERVICE_DATA,
  MESH_ADVERTISING_STARTED,
  MESH_ADVERTISING_ENDED,
  MESH_CONNECT_FAILED,
  MESH_CONNECTED,
  MESH_DISCONNECTED,
  MESH_MTU_CHANGED,
  MESH_SUBSCRIBED,
  MESH_RECEIVED,
  MESH_DRAINED,
} MeshEventKind;

typedef enum { MESH_SERVER, MESH_CLIENT } MeshRole;

typedef struct {
  /* 0 for public, 1 for random. */
  uint8_t type;
  uint8_t address[MESH_ADDRESS_SIZE];
} MeshPeer;

typedef struct {
  uint8_t data[MESH_LONGEST_ADVERTISING_DATA];
  uint8_t length;
  uint8_t scanResponse[MESH_LONGEST_ADVERTISING_DATA];
  uint8_t scanResponseLength;
  bool isConnectable;
  bool isPrivate;
  uint8_t privateAddress[MESH_ADDRESS_SIZE];
  uint8_t events;
  /* From 20 to 10,240. */
  uint16_t intervalMs;
} MeshAdvertisement;

/* RadioTiming of stack/platform.ts. The simulator's profiles have the same numbers. */
typedef struct {
  uint8_t leastStartMs;
  uint8_t longestEventMs;
  bool endsPromptly;
} MeshTiming;

/* The vendor's file supplies these, for the engine's task. */

extern const MeshTiming meshStackTiming;

/* Starts the stack and the radio's task, unless they run. Gives 0 or the vendor's error code. */
int meshStackStart(void);
/* Makes the radio's task call meshRadioStep soon. */
void meshStackNudge(void);
/* 0 stands for no service. Gives 0 or the vendor's error code. */
int meshStackServe(uint16_t service);
/* Copies the value. False if it was not sent, for whatever reason. */
bool meshStackSend(MeshRole role, uint16_t handle, const uint8_t *value, size_t length);

/*
 * And this, for the radio's task under the lock: modMilliseconds, or more where the present tick
 * reaches into the next millisecond. A friend that dated a poll too early would reply too early.
 */
uint32_t meshStackLatestMs(void);

/* And these, which only meshRadioStep calls. */

/* Wraps at 2^32. */
uint32_t meshStackNowMs(void);
/* Comes at every step, so the others may stop the scanner. False asks for another try. */
bool meshStackScan(bool on);
/*
 * Gives the milliseconds until meshStackStopAdvertising, or 0 for a refusal. The advertisement
 * stays as it is until it has ended.
 */
uint32_t meshStackAdvertise(const MeshAdvertisement *advertisement);
void meshStackStopAdvertising(void);
/* Repeated until meshRadioLinkDown. */
void meshStackDisconnect(uint16_t handle);
/* If true, meshRadioLinkUp or meshRadioConnectFailed follows. Only with MODDEF_MESH_CLIENT. */
bool meshStackConnect(const MeshPeer *peer, uint16_t service);
/* Repeated until one of those two. */
void meshStackCancelConnect(void);

/* The vendor's file calls these, one at a time. */

/* Does what the engine has asked for. Gives the milliseconds until it is due again, at most. */
uint32_t meshRadioStep(void);
/* An ADV_NONCONN_IND. */
void meshRadioHear(const uint8_t *data, size_t length, int8_t rssi);
/* An ADV_SCAN_IND. */
void meshRadioHearScannable(const uint8_t *data, size_t length, int8_t rssi);
/* An ADV_IND. */
void meshRadioHearConnectable(const MeshPeer *peer, const uint8_t *data, size_t length,
                              int8_t rssi);
/* From a stack that counts the events itself. */
void meshRadioAdvertisingDone(void);
/* Does nothing for a link that is up. If it gives false, the caller must drop the link. */
bool meshRadioLinkUp(MeshRole role, uint16_t handle, uint16_t mtu);
/* MESH_MTU_CHANGED or MESH_SUBSCRIBED. This and the next two ignore a link that is not up. */
void meshRadioLinkChanged(uint16_t handle, MeshEventKind kind, uint16_t value);
/* With a length above MESH_LONGEST_VALUE, `value` is not read and the link is dropped. */
void meshRadioReceive(MeshRole role, uint16_t handle, const uint8_t *value, size_t length);
void meshRadioLinkDown(uint16_t handle);
void meshRadioConnectFailed(void);
/* The controller has lost its links and stopped advertising. A fault is counted. */
void meshRadioRestarted(bool isFault);

/*
 * Follows any of those, on the radio's task. It may wait for the engine, so the caller must hold no
 * lock that the engine's task takes.
 */
void meshRadioWakeEngine(void);

#endif
