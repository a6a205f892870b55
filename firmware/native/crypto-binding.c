/*
 * crypto.h for JavaScript; firmware/platform/native-crypto.ts names these functions. Every length
 * and offset is checked here.
 *
 * Converting a number may run JavaScript, and allocating may move any buffer. So each function
 * converts first, then allocates its result, and only then takes pointers to keys and buffers.
 */

#include "arguments.h"
#include "crypto.h"

/* Makes the result a new Uint8Array. */
static uint8_t *allocateResult(xsMachine *the, size_t length) {
  /* A built-in name has the same identifier in every machine, and looking it up is slow. */
  static xsIdentifier uint8ArrayId;
  if (uint8ArrayId == 0) uint8ArrayId = xsID("Uint8Array");
  xsmcSetInteger(xsResult, (xsIntegerValue)length);
  xsResult = xsNew1(xsGlobal, uint8ArrayId, xsResult);
  Bytes result = writable(the, &xsResult);
  if (result.length != length) xsTypeError("Uint8Array has been replaced");
  return result.octets;
}

/* Keys are outside the engine's heap, whose compaction would leave copies behind. */
void xs_mesh_key_destructor(void *key) {
  if (key == NULL) return;
  meshKeyForget(key);
  meshWipe(key, meshKeySize);
  c_free(key);
}

static MeshKey *keyOf(xsMachine *the, xsSlot *handle) {
  MeshKey *key = xsmcGetHostDataValidate(*handle, (void *)xs_mesh_key_destructor);
  if (key == NULL) xsTypeError("The key was destroyed");
  return key;
}

/* this.constructor(value) */
void xs_mesh_key_import(xsMachine *the) {
  requireArguments(the, 1);
  Bytes value = readable(the, &xsArg(0));
  if (value.length != MESH_BLOCK_SIZE) xsRangeError("A key must have 16 octets");
  MeshKey *key = c_malloc(meshKeySize);
  if (key == NULL) xsUnknownError("There is no memory for another key");
  meshKeySet(key, value.octets);
  xsmcSetHostData(xsThis, key);
}

/* this.destroy() */
void xs_mesh_key_destroy(xsMachine *the) {
  xs_mesh_key_destructor(keyOf(the, &xsThis));
  xsmcSetHostData(xsThis, NULL);
}

/* (key) */
void xs_mesh_key_export(xsMachine *the) {
  requireArguments(the, 1);
  uint8_t *value = allocateResult(the, MESH_BLOCK_SIZE);
  meshKeyGet(keyOf(the, &xsArg(0)), value);
}

/* (key, block) */
void xs_mesh_encrypt_block(xsMachine *the) {
  requireArguments(the, 2);
  uint8_t *result = allocateResult(the, MESH_BLOCK_SIZE);
  Bytes input = readable(the, &xsArg(1));
  if (input.length != MESH_BLOCK_SIZE) xsRangeError("A block must have 16 octets");
  MeshBlock block;
  c_memcpy(block.octets, input.octets, MESH_BLOCK_SIZE);
  meshEncryptBlock(keyOf(the, &xsArg(0)), &block);
  c_memcpy(result, block.octets, MESH_BLOCK_SIZE);
}

/* (key, message) */
void xs_mesh_cmac(xsMachine *the) {
  requireArguments(the, 2);
  uint8_t *mac = allocateResult(the, MESH_BLOCK_SIZE);
  Bytes message = readable(the, &xsArg(1));
  meshCmac(keyOf(the, &xsArg(0)), message.octets, message.length, mac);
}

static size_t micSizeArgument(xsMachine *the, int index) {
  size_t micSize = sizeArgument(the, index);
  if (micSize != 4 && micSize != 8) xsRangeError("micSize must be 4 or 8");
  return micSize;
}

/* The key and the nonce are the first two arguments, and the additional data is optional. */
static MeshCcm ccmArguments(xsMachine *the, size_t micSize, int additionalIndex) {
  Bytes nonce = readable(the, &xsArg(1));
  Bytes additional = {NULL, 0};
  if (nonce.length != MESH_NONCE_SIZE) xsRangeError("A nonce must have 13 octets");
  if (xsmcArgc > additionalIndex && xsmcTypeOf(xsArg(additionalIndex)) != xsUndefinedType) {
    additional = readable(the, &xsArg(additionalIndex));
  }
  if (additional.length > MESH_LONGEST_ADDITIONAL_DATA) {
    xsRangeError("The additional data is too long");
  }
  return (MeshCcm){keyOf(the, &xsArg(0)), nonce.octets, micSize, additional.octets,
                   additional.length};
}

/* Gives the octets from `start` to `end` of an argument. */
static const uint8_t *range(xsMachine *the, int index, size_t start, size_t end) {
  Bytes bytes = readable(the, &xsArg(index));
  if (start > end || end > bytes.length) xsRangeError("The range is outside the buffer");
  return bytes.octets + start;
}

/* (key, nonce, plaintext, micSize, additionalData?) */
void xs_mesh_ccm_seal(xsMachine *the) {
  requireArguments(the, 4);
  size_t micSize = micSizeArgument(the, 3);
  size_t length = readable(the, &xsArg(2)).length;
  if (length > MESH_LONGEST_MESSAGE) xsRangeError("The message is too long");
  uint8_t *sealed = allocateResult(the, length + micSize);
  MeshCcm ccm = ccmArguments(the, micSize, 4);
  meshCcmSeal(&ccm, range(the, 2, 0, length), length, sealed);
}

/* (key, nonce, data, start, end, micSize, additionalData?) */
void xs_mesh_ccm_open(xsMachine *the) {
  requireArguments(the, 6);
  size_t start = sizeArgument(the, 3);
  size_t end = sizeArgument(the, 4);
  size_t micSize = micSizeArgument(the, 5);
  bool hasMic = start <= end && end - start >= micSize;
  size_t length = hasMic ? end - start - micSize : 0;
  if (length > MESH_LONGEST_MESSAGE) xsRangeError("The message is too long");
  uint8_t *plaintext = allocateResult(the, length);
  MeshCcm ccm = ccmArguments(the, micSize, 6);
  const uint8_t *sealed = range(the, 2, start, end);
  if (!hasMic || !meshCcmOpen(&ccm, sealed, length, plaintext)) xsmcSetUndefined(xsResult);
}

/* (encryptionKey, privacyKey, nonceType, ivIndex, ...) */
static MeshNetworkCipher networkArguments(xsMachine *the) {
  uint8_t nonceType = (uint8_t)xsmcToInteger(xsArg(2));
  uint32_t ivIndex = (uint32_t)xsmcToInteger(xsArg(3));
  return (MeshNetworkCipher){keyOf(the, &xsArg(0)), keyOf(the, &xsArg(1)), nonceType, ivIndex};
}

/* (..., clear, length, output, offset) */
void xs_mesh_seal_network_pdu(xsMachine *the) {
  requireArguments(the, 8);
  size_t length = sizeArgument(the, 5);
  size_t offset = sizeArgument(the, 7);
  MeshNetworkCipher cipher = networkArguments(the);
  const uint8_t *clear = range(the, 4, 0, length);
  Bytes output = writable(the, &xsArg(6));
  if (offset > output.length) xsRangeError("The offset is outside the output");
  length = meshSealNetworkPdu(&cipher, clear, length, output.octets + offset,
                              output.length - offset);
  if (length == 0) xsRangeError("The length is not a Network PDU's, or the output is too short");
  xsmcSetInteger(xsResult, (xsIntegerValue)length);
}

/* (..., pdu, length, clear) */
void xs_mesh_open_network_pdu(xsMachine *the) {
  requireArguments(the, 7);
  size_t length = sizeArgument(the, 5);
  MeshNetworkCipher cipher = networkArguments(the);
  const uint8_t *pdu = range(the, 4, 0, length);
  Bytes clear = writable(the, &xsArg(6));
  if (clear.length < MESH_LONGEST_NETWORK_PDU) xsRangeError("clear must have 29 octets");
  xsmcSetInteger(xsResult, (xsIntegerValue)meshOpenNetworkPdu(&cipher, pdu, length, clear.octets));
}
