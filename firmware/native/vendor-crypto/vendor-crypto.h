/*
 * What a vendor's library supplies: random octets, SHA-256 and P-256. Only the engine's task calls
 * it. Each function gives 0, or the library's error code. Numbers are big-endian.
 */

#ifndef MESH_VENDOR_CRYPTO_H
#define MESH_VENDOR_CRYPTO_H

#include "../crypto.h"

#define MESH_DIGEST_SIZE 32
#define MESH_SCALAR_SIZE 32
/* X and Y of a public key, or r and s of a signature. */
#define MESH_PAIR_SIZE 64

/* May come more than once. */
int meshVendorCryptoOpen(void);
int meshRandom(uint8_t *octets, size_t length);

/* The caller allocates meshSha256Size octets. Each start needs an end, also after a failure. */
typedef struct MeshSha256 MeshSha256;
extern const size_t meshSha256Size;
int meshSha256Start(MeshSha256 *hash);
int meshSha256Update(MeshSha256 *hash, const uint8_t *data, size_t length);
int meshSha256Finish(MeshSha256 *hash, uint8_t digest[MESH_DIGEST_SIZE]);
void meshSha256End(MeshSha256 *hash);

/* The keys that these get have passed the checks below. */
int meshP256Generate(uint8_t privateKey[MESH_SCALAR_SIZE], uint8_t publicKey[MESH_PAIR_SIZE]);
int meshP256Agree(const uint8_t privateKey[MESH_SCALAR_SIZE],
                  const uint8_t publicKey[MESH_PAIR_SIZE], uint8_t secret[MESH_SCALAR_SIZE]);
int meshP256Verify(const uint8_t publicKey[MESH_PAIR_SIZE], const uint8_t digest[MESH_DIGEST_SIZE],
                   const uint8_t signature[MESH_PAIR_SIZE], bool *isValid);

/* Ours, and the same on every chip. */

/* Whether it is from 1 to the order less 1. */
bool meshP256IsScalar(const uint8_t value[MESH_SCALAR_SIZE]);
bool meshP256IsOnCurve(const uint8_t publicKey[MESH_PAIR_SIZE]);
int meshP256PublicKey(const uint8_t privateKey[MESH_SCALAR_SIZE],
                      uint8_t publicKey[MESH_PAIR_SIZE]);
/* `hash` is room to work in, which the caller wipes. */
int meshHmacSha256(MeshSha256 *hash, const uint8_t *key, size_t keyLength, const uint8_t *message,
                   size_t length, uint8_t mac[MESH_DIGEST_SIZE]);

#endif
