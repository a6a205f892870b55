/*
 * vendor-crypto.h for JavaScript; firmware/platform/native-crypto.ts names these functions. The
 * caller passes the arrays for the results, so nothing here allocates in the engine's heap.
 */

#include "../arguments.h"

#include "../radio-stack.h"
#include "vendor-crypto.h"

static void check(xsMachine *the, int error) {
  if (error != 0) xsUnknownError("The chip's crypto library failed: error %d", error);
}

static uint8_t *output(xsMachine *the, int index, size_t length) {
  exactly(the, index, length, "The result");
  return writable(the, &xsArg(index)).octets;
}

static void *allocate(xsMachine *the, size_t size) {
  void *memory = c_malloc(size);
  if (memory == NULL) xsUnknownError("There is no memory for the chip's crypto library");
  return memory;
}

void xs_mesh_vendor_crypto_open(xsMachine *the) {
  /* An ESP32's generator takes its noise from the radio, and an nRF52's AES is the SoftDevice's. */
  int error = meshStackStart();
  if (error != 0) xsUnknownError("The Bluetooth stack did not start: error %d", error);
  check(the, meshVendorCryptoOpen());
}

/* (octets) */
void xs_mesh_random(xsMachine *the) {
  requireArguments(the, 1);
  Bytes octets = writable(the, &xsArg(0));
  if (octets.length > 0) check(the, meshRandom(octets.octets, octets.length));
}

/* (key, message, mac) */
void xs_mesh_hmac_sha256(xsMachine *the) {
  requireArguments(the, 3);
  Bytes key = readable(the, &xsArg(0));
  Bytes message = readable(the, &xsArg(1));
  uint8_t *mac = output(the, 2, MESH_DIGEST_SIZE);
  MeshSha256 *hash = allocate(the, meshSha256Size);
  int error = meshHmacSha256(hash, key.octets, key.length, message.octets, message.length, mac);
  meshWipe(hash, meshSha256Size);
  c_free(hash);
  check(the, error);
}

void xs_mesh_sha256_destructor(void *hash) {
  if (hash == NULL) return;
  meshSha256End(hash);
  c_free(hash);
}

static MeshSha256 *thisHash(xsMachine *the) {
  MeshSha256 *hash = xsmcGetHostDataValidate(xsThis, (void *)xs_mesh_sha256_destructor);
  if (hash == NULL) xsTypeError("The hash has ended");
  return hash;
}

/* this.constructor() */
void xs_mesh_sha256_start(xsMachine *the) {
  MeshSha256 *hash = allocate(the, meshSha256Size);
  int error = meshSha256Start(hash);
  xsmcSetHostData(xsThis, hash);
  check(the, error);
}

/* this.update(data) */
void xs_mesh_sha256_update(xsMachine *the) {
  requireArguments(the, 1);
  Bytes data = readable(the, &xsArg(0));
  check(the, meshSha256Update(thisHash(the), data.octets, data.length));
}

/* this.finish(digest) */
void xs_mesh_sha256_finish(xsMachine *the) {
  requireArguments(the, 1);
  MeshSha256 *hash = thisHash(the);
  int error = meshSha256Finish(hash, output(the, 0, MESH_DIGEST_SIZE));
  xs_mesh_sha256_destructor(hash);
  xsmcSetHostData(xsThis, NULL);
  check(the, error);
}

/* A private key is outside the engine's heap. A generated one never enters it. */
void xs_mesh_private_key_destructor(void *key) {
  if (key == NULL) return;
  meshWipe(key, MESH_SCALAR_SIZE);
  c_free(key);
}

static uint8_t *privateKeyOf(xsMachine *the, xsSlot *handle) {
  uint8_t *key = xsmcGetHostDataValidate(*handle, (void *)xs_mesh_private_key_destructor);
  if (key == NULL) xsTypeError("The key was destroyed");
  return key;
}

/* (privateKey, publicKey, privateValue?) */
void xs_mesh_private_key_create(xsMachine *the) {
  requireArguments(the, 2);
  uint8_t *publicKey = output(the, 1, MESH_PAIR_SIZE);
  const uint8_t *value = NULL;
  if (xsmcArgc > 2 && xsmcTypeOf(xsArg(2)) != xsUndefinedType) {
    value = exactly(the, 2, MESH_SCALAR_SIZE, "A private key");
    if (!meshP256IsScalar(value)) xsRangeError("The private key is out of range");
  }
  uint8_t *key = allocate(the, MESH_SCALAR_SIZE);
  if (value != NULL) c_memcpy(key, value, MESH_SCALAR_SIZE);
  int error = value == NULL ? meshP256Generate(key, publicKey) : meshP256PublicKey(key, publicKey);
  if (error != 0) xs_mesh_private_key_destructor(key);
  check(the, error);
  xsmcSetHostData(xsArg(0), key);
}

/* (privateKey) */
void xs_mesh_private_key_destroy(xsMachine *the) {
  requireArguments(the, 1);
  xs_mesh_private_key_destructor(privateKeyOf(the, &xsArg(0)));
  xsmcSetHostData(xsArg(0), NULL);
}

static bool isPublicKey(Bytes key) {
  return key.length == MESH_PAIR_SIZE && meshP256IsOnCurve(key.octets);
}

/* (privateKey, publicKey, secret): false if the public key is not one */
void xs_mesh_shared_secret(xsMachine *the) {
  requireArguments(the, 3);
  const uint8_t *privateKey = privateKeyOf(the, &xsArg(0));
  Bytes publicKey = readable(the, &xsArg(1));
  uint8_t *secret = output(the, 2, MESH_SCALAR_SIZE);
  bool isGood = isPublicKey(publicKey);
  if (isGood) check(the, meshP256Agree(privateKey, publicKey.octets, secret));
  xsmcSetBoolean(xsResult, isGood);
}

/* (publicKey, digest, signature) */
void xs_mesh_verify_signature(xsMachine *the) {
  requireArguments(the, 3);
  Bytes publicKey = readable(the, &xsArg(0));
  Bytes digest = readable(the, &xsArg(1));
  Bytes signature = readable(the, &xsArg(2));
  bool isValid = false;
  if (digest.length == MESH_DIGEST_SIZE && signature.length == MESH_PAIR_SIZE &&
      meshP256IsScalar(signature.octets) && meshP256IsScalar(signature.octets + MESH_SCALAR_SIZE) &&
      isPublicKey(publicKey)) {
    check(the, meshP256Verify(publicKey.octets, digest.octets, signature.octets, &isValid));
  }
  xsmcSetBoolean(xsResult, isValid);
}
