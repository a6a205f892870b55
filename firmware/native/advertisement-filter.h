/*
 * What a radio does with each advertisement before it wakes the engine. The twin in TypeScript,
 * stack/core/bearer/advertisement-filter.ts, gives the rules. Calls on one filter must not overlap.
 */

#ifndef MESH_ADVERTISEMENT_FILTER_H
#define MESH_ADVERTISEMENT_FILTER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MESH_AD_SERVICE_DATA 0x16
#define MESH_AD_URI 0x24
#define MESH_AD_PB_ADV 0x29
#define MESH_AD_MESSAGE 0x2a
#define MESH_AD_BEACON 0x2b

#define MESH_REMEMBERED_PDUS 16

/* A zeroed filter accepts no NID, no solicitation and no URI. */
typedef struct {
  uint32_t nidBits[128 / 32];
  uint32_t fingerprints[MESH_REMEMBERED_PDUS];
  uint8_t fingerprintCount;
  uint8_t nextFingerprint;
  /* The owner sets these two. Solicitation PDUs reach the listener as MESH_AD_SERVICE_DATA. */
  bool acceptsSolicitations;
  bool acceptsUris;
} MeshFilter;

/* Takes an AD structure that passed, without its length and type. */
typedef void MeshFilterListener(void *context, uint8_t adType, const uint8_t *payload,
                                size_t length);

/* Also forgets the recent PDUs, since a new key may open one that failed. */
void meshFilterAcceptNids(MeshFilter *filter, const uint8_t *nids, size_t count);

/* For a listener that had to drop the Network or Solicitation PDU: its next copy will pass. */
void meshFilterForgetLast(MeshFilter *filter);

/* Of an ADV_IND or an ADV_SCAN_IND, which are scannable, only a URI can pass. */
void meshFilterReceive(MeshFilter *filter, const uint8_t *data, size_t length, bool isScannable,
                       MeshFilterListener *listener, void *context);

#endif
