/* The half of the radio that runs on the engine's task; firmware/platform/radio.ts is its face. */

#include "arguments.h"

#include "modTimer.h"
#include "radio.h"

/* After that many events the timers get a turn, so that a flood cannot hold up a friend's reply. */
#define EVENTS_IN_A_TURN 4
#define SHORTEST_INTERVAL_MS 20
#define LONGEST_INTERVAL_MS 10240
#define LONGEST_NETWORK_PDU 29

static xsMachine *engine;
static xsSlot listener;
static xsSlot pduBuffer;
static xsSlot onEvent;
static xsIdentifier networkPduId;
static xsIdentifier uint8ArrayId;
/* A message or a timer is on its way to `drain`, or that is running. Under the lock. */
static bool isDraining;
/* The time of the event that is being delivered; otherwise -1. */
static int32_t deliveredAtMs = -1;

/* The event keeps its slot until it has been copied, so only the counts need the lock. */
static void deliverFirst(xsMachine *the) {
  const MeshEvent *event = &meshRadio.ring.slots[meshRadio.ring.first];
  xsIntegerValue kind = event->kind, subject = event->subject;
  xsIntegerValue value = event->value, length = event->length;
  uint8_t data[MESH_LONGEST_VALUE];
  memcpy(data, event->data, (size_t)length);
  deliveredAtMs = event->atMs;
  MESH_LOCK();
  meshRingDropFirst(&meshRadio.ring);
  MESH_UNLOCK();

  if (kind == MESH_NETWORK_PDU) {
    Bytes pdu = writable(the, &pduBuffer);
    if (pdu.length < LONGEST_NETWORK_PDU) xsRangeError("The PDU buffer is too short");
    memcpy(pdu.octets, data, (size_t)length);
    xsCall3_noResult(listener, networkPduId, pduBuffer, xsInteger(length), xsInteger(value));
    return;
  }
  if (kind == MESH_ADVERTISEMENT || kind == MESH_SERVICE_DATA || kind == MESH_RECEIVED) {
    xsmcSetArrayBuffer(xsResult, data, length);
    xsResult = xsNew1(xsGlobal, uint8ArrayId, xsResult);
  }
  xsCallFunction4(onEvent, xsUndefined, xsInteger(kind), xsInteger(subject), xsInteger(value),
                  xsResult);
}

static void drainOnTimer(modTimer timer, void *context, int size);

static void drain(void) {
  for (volatile int count = 0;; count++) {
    MESH_LOCK();
    bool hasEvent = isDraining = meshRadio.ring.count > 0;
    MESH_UNLOCK();
    if (!hasEvent) return;
    if (count >= EVENTS_IN_A_TURN && modTimerAdd(0, 0, drainOnTimer, NULL, 0) != NULL) return;
    /* One for each event, so that an exception costs no other. */
    xsBeginHost(engine);
    deliverFirst(the);
    xsEndHost(engine);
    deliveredAtMs = -1;
  }
}

static void drainOnTimer(modTimer timer, void *context, int size) {
  (void)timer, (void)context, (void)size;
  drain();
}

static void drainOnMessage(void *the, void *context, uint8_t *message, uint16_t length) {
  (void)the, (void)context, (void)message, (void)length;
  drain();
}

void meshRadioWakeEngine(void) {
  MESH_LOCK();
  bool isNeeded = meshRadio.ring.count > 0 && !isDraining && engine != NULL;
  isDraining |= isNeeded;
  MESH_UNLOCK();
  /* While the engine's queue is full this waits, and a debug build gives up after a while. */
  while (isNeeded && modMessagePostToMachine(engine, NULL, 0, drainOnMessage, NULL) != 0) continue;
}

/* (listener, pduBuffer, onEvent) */
void xs_mesh_radio_open(xsMachine *the) {
  requireArguments(the, 3);
  if (engine != NULL) xsUnknownError("The radio is open already");
  int error = meshStackStart();
  if (error != 0) xsUnknownError("The Bluetooth stack did not start: error %d", error);
  listener = xsArg(0);
  pduBuffer = xsArg(1);
  onEvent = xsArg(2);
  xsRemember(listener);
  xsRemember(pduBuffer);
  xsRemember(onEvent);
  networkPduId = xsID("networkPdu");
  uint8ArrayId = xsID("Uint8Array");
  MESH_LOCK();
  engine = the;
  MESH_UNLOCK();
}

static void requireOpen(xsMachine *the, int argumentCount) {
  requireArguments(the, argumentCount);
  if (engine != the) xsUnknownError("The radio is not open");
}

static void setFlag(bool *flag, bool on) {
  MESH_LOCK();
  *flag = on;
  MESH_UNLOCK();
}

/* (nids: Uint8Array) */
void xs_mesh_radio_accept_nids(xsMachine *the) {
  requireArguments(the, 1);
  Bytes nids = readable(the, &xsArg(0));
  MESH_LOCK();
  meshFilterAcceptNids(&meshRadio.filter, nids.octets, nids.length);
  MESH_UNLOCK();
}

/* (on) */
void xs_mesh_radio_accept_solicitations(xsMachine *the) {
  requireArguments(the, 1);
  setFlag(&meshRadio.filter.acceptsSolicitations, xsmcToBoolean(xsArg(0)));
}

/* (on) */
void xs_mesh_radio_accept_uris(xsMachine *the) {
  requireArguments(the, 1);
  setFlag(&meshRadio.filter.acceptsUris, xsmcToBoolean(xsArg(0)));
}

/* (on) */
void xs_mesh_radio_scan(xsMachine *the) {
  requireOpen(the, 1);
  setFlag(&meshRadio.wantsScanning, xsmcToBoolean(xsArg(0)));
  meshStackNudge();
}

/* (on): may come before the radio is open */
void xs_mesh_radio_pause_scan(xsMachine *the) {
  requireArguments(the, 1);
  setFlag(&meshRadio.isScanPaused, xsmcToBoolean(xsArg(0)));
  if (engine != NULL) meshStackNudge();
}

/* (on) */
void xs_mesh_radio_discover(xsMachine *the) {
  requireOpen(the, 1);
  setFlag(&meshRadio.wantsServiceData, xsmcToBoolean(xsArg(0)));
}

static uint8_t copyAdvertisingData(xsMachine *the, uint8_t *target, Bytes data, size_t length) {
  if (length > data.length || length > MESH_LONGEST_ADVERTISING_DATA) {
    xsRangeError("The advertising data is too long");
  }
  if (length > 0) memcpy(target, data.octets, length);
  return (uint8_t)length;
}

static void advertise(xsMachine *the, MeshAdvertisement *advertisement, int addressIndex) {
  if (xsmcArgc > addressIndex && xsmcTypeOf(xsArg(addressIndex)) != xsUndefinedType) {
    const uint8_t *address = exactly(the, addressIndex, MESH_ADDRESS_SIZE, "An address");
    memcpy(advertisement->privateAddress, address, MESH_ADDRESS_SIZE);
    advertisement->isPrivate = true;
  }
  MESH_LOCK();
  bool isIdle = meshRadio.advertising == MESH_IDLE;
  if (isIdle) {
    meshRadio.advertisement = *advertisement;
    meshRadio.advertising = MESH_ASKED;
  }
  MESH_UNLOCK();
  if (!isIdle) xsUnknownError("The radio is advertising already");
  meshStackNudge();
}

/* (data, length, events, intervalMs, address?) */
void xs_mesh_radio_advertise(xsMachine *the) {
  requireOpen(the, 4);
  size_t length = sizeArgument(the, 1);
  size_t events = sizeArgument(the, 2);
  size_t intervalMs = sizeArgument(the, 3);
  if (events < 1 || events > UINT8_MAX) xsRangeError("events must be from 1 to 255");
  if (intervalMs > LONGEST_INTERVAL_MS) xsRangeError("intervalMs must be 10240 at most");
  if (intervalMs < SHORTEST_INTERVAL_MS) intervalMs = SHORTEST_INTERVAL_MS;
  MeshAdvertisement asked = {.events = (uint8_t)events, .intervalMs = (uint16_t)intervalMs};
  asked.length = copyAdvertisingData(the, asked.data, readable(the, &xsArg(0)), length);
  advertise(the, &asked, 4);
}

/* (data, scanResponse, address?): one connectable event */
void xs_mesh_radio_invite(xsMachine *the) {
  requireOpen(the, 2);
  Bytes data = readable(the, &xsArg(0));
  Bytes reply = readable(the, &xsArg(1));
  MeshAdvertisement asked = {.isConnectable = true, .events = 1, .intervalMs = SHORTEST_INTERVAL_MS};
  asked.length = copyAdvertisingData(the, asked.data, data, data.length);
  asked.scanResponseLength = copyAdvertisingData(the, asked.scanResponse, reply, reply.length);
  advertise(the, &asked, 2);
}

static uint16_t serviceArgument(xsMachine *the, int index) {
  size_t service = sizeArgument(the, index);
  if (service != MESH_PROVISIONING_SERVICE && service != MESH_PROXY_SERVICE) {
    xsRangeError("That is not a mesh service");
  }
  return (uint16_t)service;
}

/* (service or 0) */
void xs_mesh_radio_serve(xsMachine *the) {
  requireOpen(the, 1);
  int error = meshStackServe(sizeArgument(the, 0) == 0 ? 0 : serviceArgument(the, 0));
  meshStackNudge();
  if (error != 0) xsUnknownError("The Bluetooth stack refused the service: error %d", error);
}

/* Needs the lock. */
static MeshLink *openLink(size_t connection) {
  for (MeshLink *link = meshRadio.links; link < meshRadio.links + MESH_LINKS; link++) {
    if (connection != 0 && link->connection == connection && !link->isClosing) return link;
  }
  return NULL;
}

/* (connection, value) */
void xs_mesh_radio_send(xsMachine *the) {
  requireOpen(the, 2);
  size_t connection = sizeArgument(the, 0);
  Bytes value = readable(the, &xsArg(1));
  if (value.length > MESH_LONGEST_VALUE) xsRangeError("A value must have 66 octets at most");
  MESH_LOCK();
  MeshLink *link = openLink(connection);
  MeshLink seen = link == NULL ? (MeshLink){0} : *link;
  MESH_UNLOCK();
  bool isSent =
      link != NULL && meshStackSend(meshRoleOf(&seen), seen.handle, value.octets, value.length);
  if (!isSent) {
    MESH_LOCK();
    link = openLink(connection);
    if (link != NULL) link->isBlocked = true;
    MESH_UNLOCK();
    meshStackNudge();
  }
  xsmcSetBoolean(xsResult, isSent);
}

/* (connection) */
void xs_mesh_radio_disconnect(xsMachine *the) {
  requireOpen(the, 1);
  size_t connection = sizeArgument(the, 0);
  MESH_LOCK();
  MeshLink *link = openLink(connection);
  if (link != NULL) link->isClosing = true;
  MESH_UNLOCK();
  meshStackNudge();
}

/* (peer, service) */
void xs_mesh_radio_connect(xsMachine *the) {
  requireOpen(the, 2);
  uint16_t service = serviceArgument(the, 1);
  const uint8_t *peer = exactly(the, 0, sizeof(MeshPeer), "A peer");
  MESH_LOCK();
  bool isIdle = meshRadio.connecting == MESH_IDLE;
  if (isIdle) {
    memcpy(&meshRadio.peer, peer, sizeof(MeshPeer));
    meshRadio.peerService = service;
    meshRadio.isConnectCancelled = false;
    meshRadio.connecting = MESH_ASKED;
  }
  MESH_UNLOCK();
  if (!isIdle) xsUnknownError("The radio is connecting already");
  meshStackNudge();
}

void xs_mesh_radio_cancel_connect(xsMachine *the) {
  requireOpen(the, 0);
  setFlag(&meshRadio.isConnectCancelled, true);
  meshStackNudge();
}

void xs_mesh_radio_has_client(xsMachine *the) { xsmcSetBoolean(xsResult, MESH_CLIENT_LINKS); }

void xs_mesh_radio_server_connections(xsMachine *the) {
  xsmcSetInteger(xsResult, MODDEF_MESH_CONNECTIONS);
}

/* (fields: Uint8Array): fills in those of MeshTiming */
void xs_mesh_radio_timing(xsMachine *the) {
  requireArguments(the, 1);
  Bytes fields = writable(the, &xsArg(0));
  if (fields.length != sizeof meshStackTiming) xsRangeError("The timing has three fields");
  memcpy(fields.octets, &meshStackTiming, sizeof meshStackTiming);
}

void xs_mesh_radio_report_age(xsMachine *the) {
  xsmcSetInteger(xsResult, deliveredAtMs < 0 ? 0 : (int16_t)(modMilliseconds() - deliveredAtMs));
}

/* An aligned word is read in one piece, so these two need no lock. */
void xs_mesh_radio_overflows(xsMachine *the) { xsmcSetNumber(xsResult, meshRadio.overflows); }

void xs_mesh_radio_resets(xsMachine *the) { xsmcSetNumber(xsResult, meshRadio.resets); }
