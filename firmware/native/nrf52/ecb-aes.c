/* block-cipher.h over the ECB peripheral, which belongs to the SoftDevice. That must be on. */

#include <string.h>

#include "app_error.h"
#include "nrf_soc.h"

#include "../crypto.h"

struct MeshKey {
  uint8_t value[MESH_BLOCK_SIZE];
};

const size_t meshKeySize = sizeof(MeshKey);

/* Only the engine's task encrypts. The last key stays here until any key is destroyed. */
static nrf_ecb_hal_data_t job;

void meshKeySet(MeshKey *key, const uint8_t value[MESH_BLOCK_SIZE]) {
  memcpy(key->value, value, MESH_BLOCK_SIZE);
}

void meshKeyGet(const MeshKey *key, uint8_t value[MESH_BLOCK_SIZE]) {
  memcpy(value, key->value, MESH_BLOCK_SIZE);
}

void meshKeyForget(const MeshKey *key) {
  (void)key;
  meshWipe(&job, sizeof job);
}

void meshEncryptBlock(const MeshKey *key, MeshBlock *block) {
  memcpy(job.key, key->value, MESH_BLOCK_SIZE);
  memcpy(job.cleartext, block->octets, MESH_BLOCK_SIZE);
  /* To go on after a failure would send plaintext. */
  APP_ERROR_CHECK(sd_ecb_block_encrypt(&job));
  memcpy(block->octets, job.ciphertext, MESH_BLOCK_SIZE);
}
