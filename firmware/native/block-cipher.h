/*
 * AES-128 on one block: all that a chip supplies to crypto.c. A board links software-aes.c, or a
 * file of its own over the chip's AES peripheral.
 */

#ifndef MESH_BLOCK_CIPHER_H
#define MESH_BLOCK_CIPHER_H

#include <stddef.h>
#include <stdint.h>

#define MESH_BLOCK_SIZE 16

typedef union {
  uint8_t octets[MESH_BLOCK_SIZE];
  uint32_t words[MESH_BLOCK_SIZE / 4];
} MeshBlock;

/* A key in the form that suits the cipher. The caller allocates and wipes meshKeySize octets. */
typedef struct MeshKey MeshKey;
extern const size_t meshKeySize;

void meshKeySet(MeshKey *key, const uint8_t value[MESH_BLOCK_SIZE]);
void meshKeyGet(const MeshKey *key, uint8_t value[MESH_BLOCK_SIZE]);
/* Comes before the caller wipes the key, and wipes any copy that the cipher has made. */
void meshKeyForget(const MeshKey *key);
/* Encrypts in place. */
void meshEncryptBlock(const MeshKey *key, MeshBlock *block);

#endif
