/*
 * A sanitizer cannot see the ends of a buffer inside the engine's heap. Linked with --wrap, these
 * hand the portable C copies of exactly the size that it may use.
 */

#include <stdlib.h>
#include <string.h>

#include "crypto.h"

#define WRAP(name) \
  __typeof__(name) __real_##name, __wrap_##name

WRAP(meshCmac);
WRAP(meshCcmSeal);
WRAP(meshCcmOpen);
WRAP(meshSealNetworkPdu);
WRAP(meshOpenNetworkPdu);

/* The host leaves its scripts to the end of the process. */
const char *__asan_default_options(void) { return "detect_leaks=0"; }

static void release(uint8_t **copy) { free(*copy); }

#define COPY(name, octets, length)                              \
  __attribute__((cleanup(release))) uint8_t *name = malloc(length); \
  if (length > 0) memcpy(name, octets, length)

#define COPY_CCM(name, ccm)                                      \
  COPY(nonce, ccm->nonce, MESH_NONCE_SIZE);                      \
  COPY(additional, ccm->additionalData, ccm->additionalLength);  \
  MeshCcm name = {ccm->key, nonce, ccm->micSize, additional, ccm->additionalLength}

void __wrap_meshCmac(const MeshKey *key, const uint8_t *message, size_t length,
                     uint8_t mac[MESH_BLOCK_SIZE]) {
  COPY(input, message, length);
  COPY(output, mac, MESH_BLOCK_SIZE);
  __real_meshCmac(key, input, length, output);
  memcpy(mac, output, MESH_BLOCK_SIZE);
}

void __wrap_meshCcmSeal(const MeshCcm *ccm, const uint8_t *plaintext, size_t length,
                        uint8_t *sealed) {
  COPY_CCM(exact, ccm);
  COPY(input, plaintext, length);
  COPY(output, sealed, length + ccm->micSize);
  __real_meshCcmSeal(&exact, input, length, output);
  memcpy(sealed, output, length + ccm->micSize);
}

bool __wrap_meshCcmOpen(const MeshCcm *ccm, const uint8_t *sealed, size_t length,
                        uint8_t *plaintext) {
  COPY_CCM(exact, ccm);
  COPY(input, sealed, length + ccm->micSize);
  COPY(output, plaintext, length);
  bool isAuthentic = __real_meshCcmOpen(&exact, input, length, output);
  memcpy(plaintext, output, length);
  return isAuthentic;
}

size_t __wrap_meshSealNetworkPdu(const MeshNetworkCipher *cipher, const uint8_t *clear,
                                 size_t length, uint8_t *pdu, size_t capacity) {
  COPY(input, clear, length);
  COPY(output, pdu, capacity);
  size_t result = __real_meshSealNetworkPdu(cipher, input, length, output, capacity);
  memcpy(pdu, output, capacity);
  return result;
}

size_t __wrap_meshOpenNetworkPdu(const MeshNetworkCipher *cipher, const uint8_t *pdu, size_t length,
                                 uint8_t clear[MESH_LONGEST_NETWORK_PDU]) {
  COPY(input, pdu, length);
  COPY(output, clear, MESH_LONGEST_NETWORK_PDU);
  size_t result = __real_meshOpenNetworkPdu(cipher, input, length, output);
  memcpy(clear, output, MESH_LONGEST_NETWORK_PDU);
  return result;
}
