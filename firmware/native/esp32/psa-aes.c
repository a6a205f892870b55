/*
 * block-cipher.h over the PSA API, behind which ESP-IDF has the AES peripheral. A library may have
 * fewer key slots than a node has keys, so only the keys in recent use have one, with an operation
 * that stays open. Only the engine's task encrypts.
 */

#include <stdlib.h>
#include <string.h>

#include "../crypto.h"
#include "psa.h"

#define OPEN_KEYS 8

struct MeshKey {
  uint8_t value[MESH_BLOCK_SIZE];
};

const size_t meshKeySize = sizeof(MeshKey);

typedef struct {
  const MeshKey *key;
  psa_key_id_t id;
  psa_cipher_operation_t operation;
} OpenKey;

static OpenKey openKeys[OPEN_KEYS];
static size_t nextToClose;

/* Only a want of memory is expected. To go on after a failure would send plaintext. */
static void require(bool condition) {
  if (!condition) abort();
}

static OpenKey *find(const MeshKey *key) {
  for (OpenKey *entry = openKeys; entry < openKeys + OPEN_KEYS; entry++) {
    if (entry->key == key) return entry;
  }
  return NULL;
}

static void closeKey(OpenKey *entry) {
  if (entry == NULL) return;
  psa_cipher_abort(&entry->operation);
  psa_destroy_key(entry->id);
  meshWipe(entry, sizeof *entry);
}

static OpenKey *openKey(const MeshKey *key) {
  OpenKey *entry = find(NULL);
  if (entry == NULL) {
    entry = &openKeys[nextToClose++ % OPEN_KEYS];
    closeKey(entry);
  }
  psa_key_attributes_t attributes =
      meshPsaAttributes(PSA_KEY_TYPE_AES, PSA_KEY_USAGE_ENCRYPT, PSA_ALG_ECB_NO_PADDING);
  entry->key = key;
  entry->operation = psa_cipher_operation_init();
  require(psa_import_key(&attributes, key->value, MESH_BLOCK_SIZE, &entry->id) == PSA_SUCCESS);
  require(psa_cipher_encrypt_setup(&entry->operation, entry->id, PSA_ALG_ECB_NO_PADDING) ==
          PSA_SUCCESS);
  return entry;
}

void meshKeySet(MeshKey *key, const uint8_t value[MESH_BLOCK_SIZE]) {
  memcpy(key->value, value, MESH_BLOCK_SIZE);
}

void meshKeyGet(const MeshKey *key, uint8_t value[MESH_BLOCK_SIZE]) {
  memcpy(value, key->value, MESH_BLOCK_SIZE);
}

void meshKeyForget(const MeshKey *key) { closeKey(find(key)); }

void meshEncryptBlock(const MeshKey *key, MeshBlock *block) {
  OpenKey *entry = find(key);
  if (entry == NULL) entry = openKey(key);
  size_t length;
  /* The API allows input and output to be one buffer. */
  psa_status_t status = psa_cipher_update(&entry->operation, block->octets, MESH_BLOCK_SIZE,
                                          block->octets, MESH_BLOCK_SIZE, &length);
  require(status == PSA_SUCCESS && length == MESH_BLOCK_SIZE);
}
