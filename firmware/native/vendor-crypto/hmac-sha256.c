/* HMAC (RFC 2104) over the vendor's SHA-256. The vendors' own refuse an empty key or message. */

#include <string.h>

#include "vendor-crypto.h"

#define BLOCK_SIZE 64
#define INNER_PAD 0x36
#define OUTER_PAD 0x5c

static int hashTwo(MeshSha256 *hash, const uint8_t *first, size_t firstLength,
                   const uint8_t *second, size_t secondLength, uint8_t *digest) {
  int error = meshSha256Start(hash);
  if (error == 0) error = meshSha256Update(hash, first, firstLength);
  if (error == 0) error = meshSha256Update(hash, second, secondLength);
  if (error == 0) error = meshSha256Finish(hash, digest);
  meshSha256End(hash);
  return error;
}

static void applyPad(uint8_t *block, uint8_t pad) {
  for (int index = 0; index < BLOCK_SIZE; index++) block[index] ^= pad;
}

int meshHmacSha256(MeshSha256 *hash, const uint8_t *key, size_t keyLength, const uint8_t *message,
                   size_t length, uint8_t mac[MESH_DIGEST_SIZE]) {
  uint8_t block[BLOCK_SIZE] = {0};
  uint8_t inner[MESH_DIGEST_SIZE];
  int error = 0;
  if (keyLength > BLOCK_SIZE) error = hashTwo(hash, key, keyLength, key, 0, block);
  else if (keyLength > 0) memcpy(block, key, keyLength);
  applyPad(block, INNER_PAD);
  if (error == 0) error = hashTwo(hash, block, BLOCK_SIZE, message, length, inner);
  applyPad(block, INNER_PAD ^ OUTER_PAD);
  if (error == 0) error = hashTwo(hash, block, BLOCK_SIZE, inner, sizeof inner, mac);
  meshWipe(block, sizeof block);
  meshWipe(inner, sizeof inner);
  return error;
}
