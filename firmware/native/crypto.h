/* The AES modes of the mesh, over block-cipher.h. stack/portable-crypto is the TypeScript twin. */

#ifndef MESH_CRYPTO_H
#define MESH_CRYPTO_H

#include <stdbool.h>

#include "block-cipher.h"

#define MESH_NONCE_SIZE 13
#define MESH_LONGEST_NETWORK_PDU 29
#define MESH_LONGEST_MESSAGE 0xffff
/* Longer additional data needs a longer length field, and the mesh has 16 octets at most. */
#define MESH_LONGEST_ADDITIONAL_DATA 0xfeff

/* Zeroes memory in a way that the compiler cannot leave out. */
void meshWipe(void *memory, size_t size);

/* AES-CMAC (RFC 4493). */
void meshCmac(const MeshKey *key, const uint8_t *message, size_t length,
              uint8_t mac[MESH_BLOCK_SIZE]);

/* AES-CCM (RFC 3610). The caller keeps to the limits above, and to a micSize of 4 or 8. */
typedef struct {
  const MeshKey *key;
  const uint8_t *nonce;
  size_t micSize;
  const uint8_t *additionalData;
  size_t additionalLength;
} MeshCcm;

/* `length` is the plaintext's; `sealed` has micSize octets more. */
void meshCcmSeal(const MeshCcm *ccm, const uint8_t *plaintext, size_t length, uint8_t *sealed);
/* If the MIC is wrong, gives false and leaves zeros in `plaintext`. */
bool meshCcmOpen(const MeshCcm *ccm, const uint8_t *sealed, size_t length, uint8_t *plaintext);

/* Encryption and obfuscation of a whole Network PDU (Mesh Protocol 3.9.7.2, 3.9.7.3). */
typedef struct {
  const MeshKey *encryptionKey;
  const MeshKey *privacyKey;
  /* 0 for the network nonce, 3 for the proxy nonce. */
  uint8_t nonceType;
  uint32_t ivIndex;
} MeshNetworkCipher;

/* Gives the PDU's length; 0 if `length` is not a PDU's, or the PDU needs more than `capacity`. */
size_t meshSealNetworkPdu(const MeshNetworkCipher *cipher, const uint8_t *clear, size_t length,
                          uint8_t *pdu, size_t capacity);
/* Gives the length without the NetMIC; or 0, with `clear` as it was, if it is not authentic. */
size_t meshOpenNetworkPdu(const MeshNetworkCipher *cipher, const uint8_t *pdu, size_t length,
                          uint8_t clear[MESH_LONGEST_NETWORK_PDU]);

#endif
