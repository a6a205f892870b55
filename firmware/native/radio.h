/* The state that the engine's task and the radio's share. Every access is under MESH_LOCK. */

#ifndef MESH_RADIO_H
#define MESH_RADIO_H

#include "xsHost.h"

#include "advertisement-filter.h"
#include "radio-events.h"

/* Interrupts are masked in between, so nothing there may call the vendor's stack or the engine. */
#define MESH_LOCK() modCriticalSectionBegin()
#define MESH_UNLOCK() modCriticalSectionEnd()

typedef enum { MESH_IDLE, MESH_ASKED, MESH_UNDER_WAY } MeshProgress;

typedef struct {
  /*
   * What JavaScript knows the link by; 0 in a free entry. Stacks reuse a handle at once, and a late
   * call must not reach the next peer. The lowest bit is the role.
   */
  uint16_t connection;
  uint16_t handle;
  bool isClosing;
  /* A send has failed, and `drained` is owed. */
  bool isBlocked;
} MeshLink;

typedef struct {
  MeshFilter filter;
  bool wantsScanning;
  bool isScanPaused;
  bool wantsServiceData;
  /* The engine moves these two on from MESH_IDLE, and the radio's task from the other states. */
  MeshProgress advertising;
  MeshProgress connecting;
  MeshAdvertisement advertisement;
  MeshPeer peer;
  uint16_t peerService;
  bool isConnectCancelled;
  MeshLink links[MESH_LINKS];
  uint32_t overflows;
  uint32_t resets;
  MeshRing ring;
} MeshRadio;

extern MeshRadio meshRadio;

static inline MeshRole meshRoleOf(const MeshLink *link) { return (MeshRole)(link->connection & 1); }

#endif
