/* The half of the radio that runs on the radio's task, and is the same on every chip. */

#include "radio.h"

#include <string.h>

/* NimBLE has no event for a buffer that has become free, so what has failed is tried again. */
#define RETRY_MS 10

MeshRadio meshRadio;

static uint32_t advertisingEndsAt;
static uint32_t drainedAt;
static bool isDrainedDue;
static uint16_t linksSoFar;

/* These four need the lock. */

static MeshEvent *offer(unsigned room, MeshEventKind kind, uint16_t subject, int16_t value) {
  MeshEvent *event = meshRingPush(&meshRadio.ring, room, kind, subject, value);
  if (event == NULL) meshRadio.overflows++;
  else event->atMs = (uint16_t)(kind == MESH_NETWORK_PDU ? meshStackLatestMs() : modMilliseconds());
  return event;
}

static void append(MeshEvent *event, const void *data, size_t length) {
  memcpy(event->data + event->length, data, length);
  event->length += (uint8_t)length;
}

static MeshLink *linkAt(uint16_t handle) {
  for (MeshLink *link = meshRadio.links; link < meshRadio.links + MESH_LINKS; link++) {
    if (link->connection != 0 && link->handle == handle) return link;
  }
  return NULL;
}

/* A link that has lost an event is of no more use, and nothing after the gap may get through. */
static MeshEvent *offerOnLink(MeshLink *link, MeshEventKind kind, uint16_t value) {
  if (link == NULL || link->isClosing) return NULL;
  MeshEvent *event = offer(MESH_ROOM_FOR_LINKS, kind, link->connection, (int16_t)value);
  link->isClosing = event == NULL;
  return event;
}

static void queueStructure(void *rssi, uint8_t adType, const uint8_t *payload, size_t length) {
  MeshEventKind kind = adType == MESH_AD_MESSAGE ? MESH_NETWORK_PDU : MESH_ADVERTISEMENT;
  MeshEvent *event = offer(MESH_ROOM_FOR_ADVERTISEMENTS, kind, adType, *(int8_t *)rssi);
  if (event != NULL) {
    append(event, payload, length);
  } else if (adType == MESH_AD_MESSAGE || adType == MESH_AD_SERVICE_DATA) {
    meshFilterForgetLast(&meshRadio.filter);
  }
}

static void hear(const uint8_t *data, size_t length, int8_t rssi, bool isScannable) {
  if (length > MESH_LONGEST_ADVERTISING_DATA) return;
  MESH_LOCK();
  if (meshRadio.wantsScanning) {
    meshFilterReceive(&meshRadio.filter, data, length, isScannable, queueStructure, &rssi);
  }
  MESH_UNLOCK();
}

void meshRadioHear(const uint8_t *data, size_t length, int8_t rssi) {
  hear(data, length, rssi, false);
}

void meshRadioHearScannable(const uint8_t *data, size_t length, int8_t rssi) {
  hear(data, length, rssi, true);
}

void meshRadioHearConnectable(const MeshPeer *peer, const uint8_t *data, size_t length,
                              int8_t rssi) {
  meshRadioHearScannable(data, length, rssi);
  if (!MODDEF_MESH_CLIENT || length > MESH_LONGEST_ADVERTISING_DATA) return;
  MESH_LOCK();
  if (!meshRadio.wantsScanning || !meshRadio.wantsServiceData) length = 0;
  for (size_t at = 0; at < length && data[at] != 0 && data[at] < length - at; at += data[at] + 1u) {
    if (data[at] < 3 || data[at + 1] != MESH_AD_SERVICE_DATA) continue;
    uint16_t service = (uint16_t)(data[at + 2] | data[at + 3] << 8);
    if (service != MESH_PROVISIONING_SERVICE && service != MESH_PROXY_SERVICE) continue;
    MeshEvent *event = offer(MESH_ROOM_FOR_ADVERTISEMENTS, MESH_SERVICE_DATA, service, rssi);
    if (event == NULL) break;
    append(event, peer, sizeof *peer);
    append(event, data + at + 4, data[at] - 3u);
  }
  MESH_UNLOCK();
}

/* Reports the end of what is under way, once. */
static void finish(MeshProgress *progress, MeshEventKind kind, bool value) {
  MESH_LOCK();
  if (*progress == MESH_UNDER_WAY) {
    *progress = MESH_IDLE;
    offer(MESH_ROOM_FOR_AWAITED, kind, 0, value);
  }
  MESH_UNLOCK();
}

void meshRadioAdvertisingDone(void) {
  finish(&meshRadio.advertising, MESH_ADVERTISING_ENDED, true);
}

void meshRadioConnectFailed(void) { finish(&meshRadio.connecting, MESH_CONNECT_FAILED, false); }

bool meshRadioLinkUp(MeshRole role, uint16_t handle, uint16_t mtu) {
  /* The entries of the server come first. */
  MeshLink *link = meshRadio.links + (role == MESH_SERVER ? 0 : MODDEF_MESH_CONNECTIONS);
  MeshLink *end = meshRadio.links + (role == MESH_SERVER ? MODDEF_MESH_CONNECTIONS : MESH_LINKS);
  MESH_LOCK();
  bool isUp = linkAt(handle) != NULL;
  while (link < end && link->connection != 0) link++;
  if (!isUp && link < end) {
    linksSoFar = linksSoFar % INT16_MAX + 1;
    uint16_t connection = (uint16_t)(linksSoFar << 1 | role);
    isUp = offer(MESH_ROOM_FOR_LINKS, MESH_CONNECTED, connection, (int16_t)mtu) != NULL;
    if (isUp) *link = (MeshLink){.connection = connection, .handle = handle};
    if (isUp && role == MESH_CLIENT) meshRadio.connecting = MESH_IDLE;
  }
  MESH_UNLOCK();
  return isUp;
}

void meshRadioLinkChanged(uint16_t handle, MeshEventKind kind, uint16_t value) {
  MESH_LOCK();
  MeshLink *link = linkAt(handle);
  /* The server that we are a client of may be a client of ours too. */
  if (link != NULL && (kind != MESH_SUBSCRIBED || meshRoleOf(link) == MESH_SERVER)) {
    offerOnLink(link, kind, value);
  }
  MESH_UNLOCK();
}

void meshRadioReceive(MeshRole role, uint16_t handle, const uint8_t *value, size_t length) {
  MESH_LOCK();
  MeshLink *link = linkAt(handle);
  if (link != NULL && meshRoleOf(link) == role) {
    if (length > MESH_LONGEST_VALUE) link->isClosing = true;
    MeshEvent *event = offerOnLink(link, MESH_RECEIVED, 0);
    if (event != NULL) append(event, value, length);
  }
  MESH_UNLOCK();
}

/* Needs the lock. */
static void endLink(MeshLink *link) {
  if (link == NULL || link->connection == 0) return;
  offer(MESH_ROOM_FOR_AWAITED, MESH_DISCONNECTED, link->connection, 0);
  *link = (MeshLink){0};
}

void meshRadioLinkDown(uint16_t handle) {
  MESH_LOCK();
  endLink(linkAt(handle));
  MESH_UNLOCK();
}

void meshRadioRestarted(bool isFault) {
  MESH_LOCK();
  meshRadio.resets += isFault;
  for (int index = 0; index < MESH_LINKS; index++) endLink(&meshRadio.links[index]);
  MESH_UNLOCK();
  finish(&meshRadio.advertising, MESH_ADVERTISING_ENDED, false);
  meshRadioConnectFailed();
}

/* Gives the state that it was in. */
static MeshProgress takeOn(MeshProgress *progress) {
  MESH_LOCK();
  MeshProgress former = *progress;
  if (former == MESH_ASKED) *progress = MESH_UNDER_WAY;
  MESH_UNLOCK();
  return former;
}

/* Gives the milliseconds until the advertising ends. */
static uint32_t stepAdvertising(void) {
  MeshProgress progress = takeOn(&meshRadio.advertising);
  if (progress == MESH_UNDER_WAY) {
    int32_t leftMs = (int32_t)(advertisingEndsAt - meshStackNowMs());
    if (leftMs > 0) return (uint32_t)leftMs;
    meshStackStopAdvertising();
    meshRadioAdvertisingDone();
  } else if (progress == MESH_ASKED) {
    uint32_t durationMs = meshStackAdvertise(&meshRadio.advertisement);
    if (durationMs > 0) {
      advertisingEndsAt = meshStackNowMs() + durationMs;
      MESH_LOCK();
      offer(MESH_ROOM_FOR_AWAITED, MESH_ADVERTISING_STARTED, 0, 0);
      MESH_UNLOCK();
      return durationMs;
    }
    finish(&meshRadio.advertising, MESH_ADVERTISING_ENDED, false);
  }
  return MESH_FOREVER;
}

/* Gives whether a link is still closing or blocked. */
static bool stepLinks(uint32_t nowMs) {
  bool mayDrain = isDrainedDue && (int32_t)(nowMs - drainedAt) >= 0;
  bool isAnyBlocked = false;
  bool isAnyClosing = false;
  for (MeshLink *link = meshRadio.links; link < meshRadio.links + MESH_LINKS; link++) {
    MESH_LOCK();
    if (link->isBlocked && mayDrain) {
      link->isBlocked = false;
      offerOnLink(link, MESH_DRAINED, 0);
    }
    MeshLink seen = *link;
    MESH_UNLOCK();
    if (seen.isClosing) meshStackDisconnect(seen.handle);
    isAnyBlocked |= seen.isBlocked;
    isAnyClosing |= seen.isClosing;
  }
  if (!isDrainedDue) drainedAt = nowMs + RETRY_MS;
  isDrainedDue = isAnyBlocked;
  return isAnyBlocked || isAnyClosing;
}

/* Gives whether a cancellation is under way. */
static bool stepConnecting(void) {
#if MODDEF_MESH_CLIENT
  MeshProgress progress = takeOn(&meshRadio.connecting);
  MESH_LOCK();
  bool isCancelled = meshRadio.isConnectCancelled;
  bool hasLink = meshRadio.links[MODDEF_MESH_CONNECTIONS].connection != 0;
  MESH_UNLOCK();
  if (progress == MESH_ASKED) {
    if (isCancelled || hasLink || !meshStackConnect(&meshRadio.peer, meshRadio.peerService)) {
      meshRadioConnectFailed();
    }
  } else if (progress == MESH_UNDER_WAY && isCancelled) {
    meshStackCancelConnect();
    return true;
  }
#endif
  return false;
}

uint32_t meshRadioStep(void) {
  bool needsRetry = stepLinks(meshStackNowMs());
  needsRetry |= stepConnecting();
  uint32_t waitMs = stepAdvertising();
  MESH_LOCK();
  bool wantsScanning = meshRadio.wantsScanning && !meshRadio.isScanPaused;
  MESH_UNLOCK();
  needsRetry |= !meshStackScan(wantsScanning);
  return needsRetry && waitMs > RETRY_MS ? RETRY_MS : waitMs;
}
