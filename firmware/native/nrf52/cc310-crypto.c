/*
 * vendor-crypto.h over the CryptoCell, through the nrf_crypto that Moddable's port links. The
 * CryptoCell reads only RAM, and a buffer of the engine's may be in flash, so inputs are copied.
 */

#include <string.h>

#include "FreeRTOS.h"
#include "nrf_crypto.h"

#include "../vendor-crypto/vendor-crypto.h"

#define CURVE (&g_nrf_crypto_ecc_secp256r1_curve_info)
#define PIECE_SIZE 128

struct MeshSha256 {
  nrf_crypto_hash_context_t context;
};

const size_t meshSha256Size = sizeof(MeshSha256);

/* Kilobytes, which nrf_crypto would otherwise take from the engine's small stack and not wipe. */
typedef struct {
  nrf_crypto_ecc_private_key_t privateKey;
  nrf_crypto_ecc_public_key_t publicKey;
  union {
    nrf_crypto_ecc_key_pair_generate_context_t generate;
    nrf_crypto_ecdh_context_t agree;
    nrf_crypto_ecdsa_verify_context_t verify;
  } context;
  uint8_t digest[MESH_DIGEST_SIZE];
  uint8_t signature[MESH_PAIR_SIZE];
} Work;

/* This also seeds the generator, from the CryptoCell's source of noise. */
int meshVendorCryptoOpen(void) { return nrf_crypto_is_initialized() ? 0 : (int)nrf_crypto_init(); }

int meshRandom(uint8_t *octets, size_t length) {
  ret_code_t error = NRF_SUCCESS;
  for (size_t at = 0; error == NRF_SUCCESS && at < length; at += PIECE_SIZE) {
    error = nrf_crypto_rng_vector_generate(octets + at, MIN(length - at, PIECE_SIZE));
  }
  return (int)error;
}

int meshSha256Start(MeshSha256 *hash) {
  return (int)nrf_crypto_hash_init(&hash->context, &g_nrf_crypto_hash_sha256_info);
}

int meshSha256Update(MeshSha256 *hash, const uint8_t *data, size_t length) {
  uint8_t piece[PIECE_SIZE];
  ret_code_t error = NRF_SUCCESS;
  for (size_t at = 0; error == NRF_SUCCESS && at < length; at += PIECE_SIZE) {
    size_t size = MIN(length - at, PIECE_SIZE);
    memcpy(piece, data + at, size);
    error = nrf_crypto_hash_update(&hash->context, piece, size);
  }
  meshWipe(piece, sizeof piece);
  return (int)error;
}

int meshSha256Finish(MeshSha256 *hash, uint8_t digest[MESH_DIGEST_SIZE]) {
  /* The library writes words, and `digest` may not be aligned. */
  uint32_t words[MESH_DIGEST_SIZE / 4];
  size_t length = sizeof words;
  ret_code_t error = nrf_crypto_hash_finalize(&hash->context, (uint8_t *)words, &length);
  if (error == NRF_SUCCESS) memcpy(digest, words, sizeof words);
  meshWipe(words, sizeof words);
  return (int)error;
}

void meshSha256End(MeshSha256 *hash) { meshWipe(hash, sizeof *hash); }

/* The CryptoCell's keys hold nothing but this memory. */
static int endWork(Work *work, ret_code_t error) {
  meshWipe(work, sizeof *work);
  vPortFree(work);
  return (int)error;
}

int meshP256Generate(uint8_t privateKey[MESH_SCALAR_SIZE], uint8_t publicKey[MESH_PAIR_SIZE]) {
  Work *work = pvPortMalloc(sizeof *work);
  if (work == NULL) return NRF_ERROR_NO_MEM;
  size_t privateSize = MESH_SCALAR_SIZE;
  size_t publicSize = MESH_PAIR_SIZE;
  ret_code_t error = nrf_crypto_ecc_key_pair_generate(&work->context.generate, CURVE,
                                                      &work->privateKey, &work->publicKey);
  if (error == NRF_SUCCESS) {
    error = nrf_crypto_ecc_private_key_to_raw(&work->privateKey, privateKey, &privateSize);
  }
  if (error == NRF_SUCCESS) {
    error = nrf_crypto_ecc_public_key_to_raw(&work->publicKey, publicKey, &publicSize);
  }
  return endWork(work, error);
}

int meshP256Agree(const uint8_t privateKey[MESH_SCALAR_SIZE],
                  const uint8_t publicKey[MESH_PAIR_SIZE], uint8_t secret[MESH_SCALAR_SIZE]) {
  Work *work = pvPortMalloc(sizeof *work);
  if (work == NULL) return NRF_ERROR_NO_MEM;
  size_t size = MESH_SCALAR_SIZE;
  ret_code_t error =
      nrf_crypto_ecc_private_key_from_raw(CURVE, &work->privateKey, privateKey, MESH_SCALAR_SIZE);
  if (error == NRF_SUCCESS) {
    error = nrf_crypto_ecc_public_key_from_raw(CURVE, &work->publicKey, publicKey, MESH_PAIR_SIZE);
  }
  if (error == NRF_SUCCESS) {
    error = nrf_crypto_ecdh_compute(&work->context.agree, &work->privateKey, &work->publicKey,
                                    secret, &size);
  }
  return endWork(work, error);
}

int meshP256Verify(const uint8_t publicKey[MESH_PAIR_SIZE], const uint8_t digest[MESH_DIGEST_SIZE],
                   const uint8_t signature[MESH_PAIR_SIZE], bool *isValid) {
  Work *work = pvPortMalloc(sizeof *work);
  if (work == NULL) return NRF_ERROR_NO_MEM;
  memcpy(work->digest, digest, MESH_DIGEST_SIZE);
  memcpy(work->signature, signature, MESH_PAIR_SIZE);
  ret_code_t error =
      nrf_crypto_ecc_public_key_from_raw(CURVE, &work->publicKey, publicKey, MESH_PAIR_SIZE);
  if (error == NRF_SUCCESS) {
    error = nrf_crypto_ecdsa_verify(&work->context.verify, &work->publicKey, work->digest,
                                    MESH_DIGEST_SIZE, work->signature, MESH_PAIR_SIZE);
  }
  *isValid = error == NRF_SUCCESS;
  return endWork(work, error == NRF_ERROR_CRYPTO_ECDSA_INVALID_SIGNATURE ? NRF_SUCCESS : error);
}
