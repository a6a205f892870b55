#include "crypto.h"

#include <string.h>

/* DST is the first encrypted field of a Network PDU. The six octets before it are obfuscated. */
#define DST_OFFSET 7
/* The header and one octet of transport PDU. */
#define SHORTEST_CLEAR_PDU 10

void meshWipe(void *memory, size_t size) {
  volatile uint8_t *octets = memory;
  while (size > 0) octets[--size] = 0;
}

static void xorOctets(uint8_t *output, const uint8_t *first, const uint8_t *second, size_t length) {
  for (size_t index = 0; index < length; index++) output[index] = first[index] ^ second[index];
}

/* Chains `data`, padded with zeros, into a MAC whose current block has `filled` octets. */
static void absorb(const MeshKey *key, MeshBlock *mac, size_t filled, const uint8_t *data,
                   size_t length) {
  while (length > 0) {
    size_t part = length < MESH_BLOCK_SIZE - filled ? length : MESH_BLOCK_SIZE - filled;
    xorOctets(mac->octets + filled, mac->octets + filled, data, part);
    meshEncryptBlock(key, mac);
    data += part;
    length -= part;
    filled = 0;
  }
}

/* Multiplies by x in GF(2^128). */
static void doubleBlock(MeshBlock *block) {
  unsigned carry = (block->octets[0] >> 7) * 0x87u;
  for (int index = MESH_BLOCK_SIZE - 1; index >= 0; index--) {
    unsigned octet = block->octets[index];
    block->octets[index] = (uint8_t)(octet << 1 ^ carry);
    carry = octet >> 7;
  }
}

void meshCmac(const MeshKey *key, const uint8_t *message, size_t length,
              uint8_t mac[MESH_BLOCK_SIZE]) {
  MeshBlock state = {{0}};
  MeshBlock subkey = {{0}};
  size_t lastLength = length == 0 ? 0 : (length - 1) % MESH_BLOCK_SIZE + 1;
  absorb(key, &state, 0, message, length - lastLength);

  meshEncryptBlock(key, &subkey);
  doubleBlock(&subkey);
  if (lastLength < MESH_BLOCK_SIZE) {
    state.octets[lastLength] ^= 0x80;
    doubleBlock(&subkey);
  }
  xorOctets(state.octets, state.octets, message + length - lastLength, lastLength);
  absorb(key, &state, 0, subkey.octets, MESH_BLOCK_SIZE);
  memcpy(mac, state.octets, MESH_BLOCK_SIZE);
  /* Key derivation is CMAC, so the result may be a key. */
  meshWipe(&state, sizeof state);
  meshWipe(&subkey, sizeof subkey);
}

/* The first block of the MAC and the counter blocks share this layout. */
static void encryptNonceBlock(const MeshCcm *ccm, size_t flags, size_t count, MeshBlock *block) {
  block->octets[0] = (uint8_t)flags;
  memcpy(block->octets + 1, ccm->nonce, MESH_NONCE_SIZE);
  block->octets[14] = (uint8_t)(count >> 8);
  block->octets[15] = (uint8_t)count;
  meshEncryptBlock(ccm->key, block);
}

static void applyKeyStream(const MeshCcm *ccm, size_t counter, const uint8_t *input, size_t length,
                           uint8_t *output) {
  for (size_t offset = 0; offset < length; offset += MESH_BLOCK_SIZE) {
    MeshBlock stream;
    size_t left = length - offset;
    encryptNonceBlock(ccm, 1, counter++, &stream);
    xorOctets(output + offset, input + offset, stream.octets,
              left < MESH_BLOCK_SIZE ? left : MESH_BLOCK_SIZE);
  }
}

static void computeMic(const MeshCcm *ccm, const uint8_t *plaintext, size_t length, uint8_t *mic) {
  MeshBlock mac;
  size_t flags = (ccm->additionalLength > 0 ? 0x40 : 0) | (ccm->micSize - 2) << 2 | 1;
  encryptNonceBlock(ccm, flags, length, &mac);
  mac.octets[0] ^= (uint8_t)(ccm->additionalLength >> 8);
  mac.octets[1] ^= (uint8_t)ccm->additionalLength;
  absorb(ccm->key, &mac, 2, ccm->additionalData, ccm->additionalLength);
  absorb(ccm->key, &mac, 0, plaintext, length);
  applyKeyStream(ccm, 0, mac.octets, ccm->micSize, mic);
}

void meshCcmSeal(const MeshCcm *ccm, const uint8_t *plaintext, size_t length, uint8_t *sealed) {
  computeMic(ccm, plaintext, length, sealed + length);
  applyKeyStream(ccm, 1, plaintext, length, sealed);
}

bool meshCcmOpen(const MeshCcm *ccm, const uint8_t *sealed, size_t length, uint8_t *plaintext) {
  uint8_t mic[8];
  unsigned difference = 0;
  applyKeyStream(ccm, 1, sealed, length, plaintext);
  computeMic(ccm, plaintext, length, mic);
  for (size_t index = 0; index < ccm->micSize; index++) {
    difference |= mic[index] ^ sealed[length + index];
  }
  if (difference != 0) meshWipe(plaintext, length);
  return difference == 0;
}

static void writeIvIndex(uint8_t *octets, uint32_t ivIndex) {
  octets[0] = (uint8_t)(ivIndex >> 24);
  octets[1] = (uint8_t)(ivIndex >> 16);
  octets[2] = (uint8_t)(ivIndex >> 8);
  octets[3] = (uint8_t)ivIndex;
}

/* Builds the nonce (Mesh Protocol 3.9.5.1, 3.9.5.4) and picks the MIC size, from a clear header. */
static MeshCcm networkCcm(const MeshNetworkCipher *cipher, const uint8_t *header,
                          uint8_t nonce[MESH_NONCE_SIZE]) {
  MeshCcm ccm = {cipher->encryptionKey, nonce, header[1] & 0x80 ? 8 : 4, NULL, 0};
  memcpy(nonce, header, DST_OFFSET);
  nonce[0] = cipher->nonceType;
  if (cipher->nonceType != 0) nonce[1] = 0;
  nonce[7] = nonce[8] = 0;
  writeIvIndex(nonce + 9, cipher->ivIndex);
  return ccm;
}

/* Copies the first seven octets, with the PECB of the encrypted `pdu` applied to all but one. */
static void toggleObfuscation(const MeshNetworkCipher *cipher, const uint8_t *pdu,
                              const uint8_t *input, uint8_t *output) {
  MeshBlock pecb;
  pecb.words[0] = pecb.words[1] = 0;
  writeIvIndex(pecb.octets + 5, cipher->ivIndex);
  memcpy(pecb.octets + 9, pdu + DST_OFFSET, 7);
  meshEncryptBlock(cipher->privacyKey, &pecb);
  output[0] = input[0];
  xorOctets(output + 1, input + 1, pecb.octets, DST_OFFSET - 1);
}

/* Both directions work in a buffer of their own, so that input and output may overlap. */
size_t meshSealNetworkPdu(const MeshNetworkCipher *cipher, const uint8_t *clear, size_t length,
                          uint8_t *pdu, size_t capacity) {
  uint8_t nonce[MESH_NONCE_SIZE];
  uint8_t result[MESH_LONGEST_NETWORK_PDU];
  if (length < SHORTEST_CLEAR_PDU) return 0;
  MeshCcm ccm = networkCcm(cipher, clear, nonce);
  if (length > sizeof result - ccm.micSize || length + ccm.micSize > capacity) return 0;

  meshCcmSeal(&ccm, clear + DST_OFFSET, length - DST_OFFSET, result + DST_OFFSET);
  toggleObfuscation(cipher, result, clear, result);
  memcpy(pdu, result, length + ccm.micSize);
  return length + ccm.micSize;
}

size_t meshOpenNetworkPdu(const MeshNetworkCipher *cipher, const uint8_t *pdu, size_t length,
                          uint8_t clear[MESH_LONGEST_NETWORK_PDU]) {
  uint8_t nonce[MESH_NONCE_SIZE];
  uint8_t result[MESH_LONGEST_NETWORK_PDU];
  if (length < SHORTEST_CLEAR_PDU + 4 || length > sizeof result) return 0;
  toggleObfuscation(cipher, pdu, pdu, result);
  MeshCcm ccm = networkCcm(cipher, result, nonce);
  if (length < SHORTEST_CLEAR_PDU + ccm.micSize) return 0;

  length -= ccm.micSize;
  if (!meshCcmOpen(&ccm, pdu + DST_OFFSET, length - DST_OFFSET, result + DST_OFFSET)) return 0;
  memcpy(clear, result, length);
  return length;
}
