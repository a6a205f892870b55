#include "advertisement-filter.h"

#define SHORTEST_NETWORK_PDU 14
#define LONGEST_NETWORK_PDU 29
#define SOLICITATION_SERVICE 0x1859
#define SOLICITATION_PDU_OFFSET 3
#define SOLICITATION_LENGTH 20

void meshFilterAcceptNids(MeshFilter *filter, const uint8_t *nids, size_t count) {
  *filter = (MeshFilter){.acceptsSolicitations = filter->acceptsSolicitations,
                         .acceptsUris = filter->acceptsUris};
  for (size_t index = 0; index < count; index++) {
    if (nids[index] < 128) filter->nidBits[nids[index] / 32] |= UINT32_C(1) << nids[index] % 32;
  }
}

/* Every octet counts, so that a damaged copy does not shut out the good one that follows. */
static uint32_t fingerprintOf(const uint8_t *pdu, size_t length) {
  uint32_t fingerprint = (uint32_t)length;
  for (size_t offset = 0; offset < length; offset += 4) {
    const uint8_t *at = pdu + (offset + 4 <= length ? offset : length - 4);
    uint32_t word = (uint32_t)at[0] << 24 | (uint32_t)at[1] << 16 | (uint32_t)at[2] << 8 | at[3];
    fingerprint = (fingerprint ^ word) * 0x01000193;
    fingerprint ^= fingerprint >> 15;
  }
  return fingerprint;
}

static bool admit(MeshFilter *filter, const uint8_t *pdu, size_t length) {
  if (length < SHORTEST_NETWORK_PDU || length > LONGEST_NETWORK_PDU) return false;
  unsigned nid = pdu[0] & 0x7f;
  if ((filter->nidBits[nid / 32] >> nid % 32 & 1) == 0) return false;

  uint32_t fingerprint = fingerprintOf(pdu, length);
  for (size_t index = 0; index < filter->fingerprintCount; index++) {
    if (filter->fingerprints[index] == fingerprint) return false;
  }
  filter->fingerprints[filter->nextFingerprint] = fingerprint;
  filter->nextFingerprint = (filter->nextFingerprint + 1) % MESH_REMEMBERED_PDUS;
  if (filter->fingerprintCount < MESH_REMEMBERED_PDUS) filter->fingerprintCount++;
  return true;
}

void meshFilterForgetLast(MeshFilter *filter) {
  size_t last = (filter->nextFingerprint + MESH_REMEMBERED_PDUS - 1u) % MESH_REMEMBERED_PDUS;
  filter->fingerprints[last] = ~filter->fingerprints[last];
}

static bool passes(MeshFilter *filter, uint8_t type, const uint8_t *payload, size_t length) {
  if (type == MESH_AD_SERVICE_DATA) {
    if (!filter->acceptsSolicitations || length != SOLICITATION_LENGTH) return false;
    if ((payload[0] | payload[1] << 8) != SOLICITATION_SERVICE || payload[2] != 0) return false;
    payload += SOLICITATION_PDU_OFFSET;
    length -= SOLICITATION_PDU_OFFSET;
  } else if (type != MESH_AD_MESSAGE) {
    return type == MESH_AD_BEACON || type == MESH_AD_PB_ADV;
  }
  return admit(filter, payload, length);
}

void meshFilterReceive(MeshFilter *filter, const uint8_t *data, size_t length, bool isScannable,
                       MeshFilterListener *listener, void *context) {
  if (isScannable && !filter->acceptsUris) return;
  /* The first structure whose length is zero, or runs past the end, ends the data. */
  while (length > 0 && data[0] != 0 && data[0] < length) {
    size_t payloadLength = data[0] - 1u;
    uint8_t type = data[1];
    const uint8_t *payload = data + 2;
    if (type == MESH_AD_URI ? filter->acceptsUris
                            : !isScannable && passes(filter, type, payload, payloadLength)) {
      listener(context, type, payload, payloadLength);
    }
    data = payload + payloadLength;
    length -= payloadLength + 2;
  }
}
