/*
 * What the bindings take from JavaScript. A pointer into a buffer is good only until the next
 * conversion of a number, which may run JavaScript, or the next allocation.
 */

#ifndef MESH_ARGUMENTS_H
#define MESH_ARGUMENTS_H

#include "xsmc.h"

/* It has c_malloc and its like, and needs the header above. */
#include "xsHost.h"

typedef struct {
  uint8_t *octets;
  size_t length;
} Bytes;

static inline void requireArguments(xsMachine *the, int count) {
  if (xsmcArgc < count) xsTypeError("Expected %d arguments", count);
}

/* A negative number becomes one that fails every check of a length. */
static inline size_t sizeArgument(xsMachine *the, int index) {
  return (xsUnsignedValue)xsmcToInteger(xsArg(index));
}

static inline Bytes readable(xsMachine *the, xsSlot *slot) {
  void *data;
  xsUnsignedValue length;
  xsmcGetBufferReadable(*slot, &data, &length);
  return (Bytes){data, length};
}

static inline Bytes writable(xsMachine *the, xsSlot *slot) {
  void *data;
  xsUnsignedValue length;
  xsmcGetBufferWritable(*slot, &data, &length);
  return (Bytes){data, length};
}

/* Gives the octets of an argument that must have exactly that many. */
static inline const uint8_t *exactly(xsMachine *the, int index, size_t length, const char *name) {
  Bytes bytes = readable(the, &xsArg(index));
  if (bytes.length != length) xsRangeError("%s must have %d octets", name, (int)length);
  return bytes.octets;
}

#endif
