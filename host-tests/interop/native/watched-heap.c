/*
 * Linked with --wrap, so that it knows the C heap of our code and of a static library. A block that
 * is freed with the secret in it counts for ever.
 */

#define _GNU_SOURCE
#include "arguments.h"

#define SECRET_SIZE 16
#define BLOCKS 4096
/* Larger blocks are the engine's, and hold what JavaScript does. */
#define LARGEST_WATCHED 2048

void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void __real_free(void *memory);

static struct {
  void *memory;
  size_t size;
} blocks[BLOCKS];
static uint8_t secret[SECRET_SIZE];
static int isWatching;
static int freedWithSecret;

static int indexOf(const void *memory) {
  for (int index = 0; index < BLOCKS; index++) {
    if (blocks[index].memory == memory) return index;
  }
  return -1;
}

static void *remember(void *memory, size_t size) {
  if (!isWatching || size > LARGEST_WATCHED) return memory;
  int index = indexOf(NULL);
  if (index < 0) abort();
  blocks[index].memory = memory;
  blocks[index].size = size;
  return memory;
}

static int holdsSecret(int index) {
  return blocks[index].memory != NULL &&
         memmem(blocks[index].memory, blocks[index].size, secret, SECRET_SIZE) != NULL;
}

void *__wrap_malloc(size_t size) { return remember(__real_malloc(size), size); }

void *__wrap_calloc(size_t count, size_t size) {
  return remember(__real_calloc(count, size), count * size);
}

void __wrap_free(void *memory) {
  int index = isWatching && memory != NULL ? indexOf(memory) : -1;
  if (index >= 0) {
    freedWithSecret += holdsSecret(index);
    blocks[index].memory = NULL;
  }
  __real_free(memory);
}

/* (secret): how many blocks hold it, of those allocated since the first call */
void host_watch(xsMachine *the) {
  memcpy(secret, exactly(the, 0, SECRET_SIZE, "The secret"), SECRET_SIZE);
  isWatching = 1;
  int count = freedWithSecret;
  for (int index = 0; index < BLOCKS; index++) count += holdsSecret(index);
  xsmcSetInteger(xsResult, count);
}
