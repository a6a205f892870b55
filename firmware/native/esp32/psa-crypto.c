/* vendor-crypto.h over the PSA API. A key is in the library only for the length of one call. */

#include <string.h>

#include "../vendor-crypto/vendor-crypto.h"
#include "psa.h"

#define KEY_PAIR PSA_KEY_TYPE_ECC_KEY_PAIR(PSA_ECC_FAMILY_SECP_R1)
#define PUBLIC_KEY PSA_KEY_TYPE_ECC_PUBLIC_KEY(PSA_ECC_FAMILY_SECP_R1)
#define ECDSA PSA_ALG_ECDSA(PSA_ALG_SHA_256)

/* PSA's form of a public key. */
typedef struct {
  uint8_t format;
  uint8_t coordinates[MESH_PAIR_SIZE];
} Point;

struct MeshSha256 {
  psa_hash_operation_t operation;
};

const size_t meshSha256Size = sizeof(MeshSha256);

int meshVendorCryptoOpen(void) { return psa_crypto_init(); }

/* In ESP-IDF this is the chip's generator. */
int meshRandom(uint8_t *octets, size_t length) { return psa_generate_random(octets, length); }

int meshSha256Start(MeshSha256 *hash) {
  hash->operation = psa_hash_operation_init();
  return psa_hash_setup(&hash->operation, PSA_ALG_SHA_256);
}

int meshSha256Update(MeshSha256 *hash, const uint8_t *data, size_t length) {
  return psa_hash_update(&hash->operation, data, length);
}

int meshSha256Finish(MeshSha256 *hash, uint8_t digest[MESH_DIGEST_SIZE]) {
  size_t length;
  return psa_hash_finish(&hash->operation, digest, MESH_DIGEST_SIZE, &length);
}

void meshSha256End(MeshSha256 *hash) { psa_hash_abort(&hash->operation); }

static Point uncompressed(const uint8_t *publicKey) {
  Point point = {.format = 4};
  memcpy(point.coordinates, publicKey, MESH_PAIR_SIZE);
  return point;
}

static psa_status_t exportPublicKey(psa_key_id_t id, uint8_t *publicKey) {
  Point point;
  size_t length;
  psa_status_t status = psa_export_public_key(id, (uint8_t *)&point, sizeof point, &length);
  if (status == PSA_SUCCESS) memcpy(publicKey, point.coordinates, MESH_PAIR_SIZE);
  return status;
}

/* A failure to make a key leaves the id at 0, which psa_destroy_key ignores. */
static psa_status_t importPrivateKey(const uint8_t *privateKey, psa_key_id_t *id) {
  psa_key_attributes_t attributes = meshPsaAttributes(KEY_PAIR, PSA_KEY_USAGE_DERIVE, PSA_ALG_ECDH);
  return psa_import_key(&attributes, privateKey, MESH_SCALAR_SIZE, id);
}

int meshP256Generate(uint8_t privateKey[MESH_SCALAR_SIZE], uint8_t publicKey[MESH_PAIR_SIZE]) {
  int error;
  do {
    error = meshRandom(privateKey, MESH_SCALAR_SIZE);
  } while (error == 0 && !meshP256IsScalar(privateKey));
  if (error != 0) return error;
  psa_key_id_t id = 0;
  psa_status_t status = importPrivateKey(privateKey, &id);
  if (status == PSA_SUCCESS) status = exportPublicKey(id, publicKey);
  psa_destroy_key(id);
  return status;
}

int meshP256Agree(const uint8_t privateKey[MESH_SCALAR_SIZE],
                  const uint8_t publicKey[MESH_PAIR_SIZE], uint8_t secret[MESH_SCALAR_SIZE]) {
  Point peer = uncompressed(publicKey);
  psa_key_id_t id = 0;
  size_t length;
  psa_status_t status = importPrivateKey(privateKey, &id);
  if (status == PSA_SUCCESS) {
    status = psa_raw_key_agreement(PSA_ALG_ECDH, id, (uint8_t *)&peer, sizeof peer, secret,
                                   MESH_SCALAR_SIZE, &length);
  }
  psa_destroy_key(id);
  return status;
}

int meshP256Verify(const uint8_t publicKey[MESH_PAIR_SIZE], const uint8_t digest[MESH_DIGEST_SIZE],
                   const uint8_t signature[MESH_PAIR_SIZE], bool *isValid) {
  psa_key_attributes_t attributes = meshPsaAttributes(PUBLIC_KEY, PSA_KEY_USAGE_VERIFY_HASH, ECDSA);
  Point point = uncompressed(publicKey);
  psa_key_id_t id = 0;
  psa_status_t status = psa_import_key(&attributes, (uint8_t *)&point, sizeof point, &id);
  if (status == PSA_SUCCESS) {
    status = psa_verify_hash(id, ECDSA, digest, MESH_DIGEST_SIZE, signature, MESH_PAIR_SIZE);
  }
  psa_destroy_key(id);
  *isValid = status == PSA_SUCCESS;
  return status == PSA_ERROR_INVALID_SIGNATURE ? PSA_SUCCESS : status;
}
