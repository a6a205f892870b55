/* The fixed ring in which events cross from the radio's task to the engine's. The caller locks. */

#ifndef MESH_RADIO_EVENTS_H
#define MESH_RADIO_EVENTS_H

#include "radio-stack.h"

#define MESH_RING_SLOTS 48

/*
 * How full the ring may be after an event of each rank. Advertisements leave room for GATT, and
 * both leave room for the events that the stack waits for: the start and end of an advertisement,
 * a failed connect, and the end of each link.
 */
#define MESH_ROOM_FOR_ADVERTISEMENTS 24
#define MESH_ROOM_FOR_LINKS (MESH_RING_SLOTS - 3 - MESH_LINKS)
#define MESH_ROOM_FOR_AWAITED MESH_RING_SLOTS

#if MESH_ROOM_FOR_LINKS < MESH_ROOM_FOR_ADVERTISEMENTS + 8
#error "The ring is too small for that many connections."
#endif

typedef struct {
  uint8_t kind;
  uint8_t length;
  /* An AD type, a service or a connection. */
  uint16_t subject;
  /* An RSSI, an MTU or a flag. */
  int16_t value;
  /* The low bits of the engine's clock. */
  uint16_t atMs;
  uint8_t data[MESH_LONGEST_VALUE];
} MeshEvent;

typedef struct {
  uint8_t first;
  uint8_t count;
  MeshEvent slots[MESH_RING_SLOTS];
} MeshRing;

/* Gives the new event, without data; or NULL if the ring holds `room` events already. */
static inline MeshEvent *meshRingPush(MeshRing *ring, unsigned room, MeshEventKind kind,
                                      uint16_t subject, int16_t value) {
  if (ring->count >= room) return NULL;
  MeshEvent *event = &ring->slots[(ring->first + ring->count++) % MESH_RING_SLOTS];
  event->kind = kind;
  event->length = 0;
  event->subject = subject;
  event->value = value;
  return event;
}

/* The ring must not be empty. */
static inline void meshRingDropFirst(MeshRing *ring) {
  ring->first = (ring->first + 1) % MESH_RING_SLOTS;
  ring->count--;
}

#endif
