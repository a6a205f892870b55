/*
 * Before 5.84, BlueZ subtracts the NetMIC's size twice from a PDU that it relays, and so cuts the end
 * off every one (BlueZ commit 2b0a6fa08). Loaded ahead of preload.c, this seals the whole PDU and
 * puts the end back. The decision to relay, the TTL, the nonce and the obfuscation stay BlueZ's.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <sys/uio.h>

#define NEXT(function) ((__typeof__(&function))dlsym(RTLD_NEXT, #function))

enum { NETWORK_NONCE = 0, NETWORK_HEADER_SIZE = 7, LONGEST_PDU = 29, REMEMBERED = 64 };

/* BlueZ relays from the buffer into which it decrypted. */
static const void *opened;
static size_t opened_size;

static struct repair {
  uint8_t sealed[LONGEST_PDU - NETWORK_HEADER_SIZE];
  size_t size, cut_size;
} repairs[REMEMBERED];
static unsigned repair_count;

bool l_aead_cipher_decrypt(const void *key, const void *sealed, size_t sealed_size,
                           const void *additional, size_t additional_size, const uint8_t *nonce,
                           size_t nonce_size, void *clear, size_t clear_size) {
  if (nonce[0] == NETWORK_NONCE) {
    opened = clear;
    opened_size = clear_size;
  }
  return NEXT(l_aead_cipher_decrypt)(key, sealed, sealed_size, additional, additional_size, nonce,
                                     nonce_size, clear, clear_size);
}

bool l_aead_cipher_encrypt(const void *key, const void *clear, size_t clear_size,
                           const void *additional, size_t additional_size, const uint8_t *nonce,
                           size_t nonce_size, void *sealed, size_t sealed_size) {
  size_t missing = nonce[0] == NETWORK_NONCE && clear == opened ? opened_size - clear_size : 0;

  if (!NEXT(l_aead_cipher_encrypt)(key, clear, clear_size + missing, additional, additional_size,
                                   nonce, nonce_size, sealed, sealed_size + missing))
    return false;
  if (missing != 0) {
    struct repair *repair = &repairs[repair_count++ % REMEMBERED];
    repair->size = sealed_size + missing;
    repair->cut_size = opened_size;
    memcpy(repair->sealed, sealed, repair->size);
  }
  return true;
}

/* An HCI command is written in three parts: packet type, header and parameters. */
ssize_t writev(int descriptor, const struct iovec *parts, int count) {
  static const uint8_t SET_ADVERTISING_DATA[] = {0x08, 0x20, 32};
  struct { uint8_t size, ad_size, ad_type, header[NETWORK_HEADER_SIZE], sealed[]; } *data;

  if (count == 3 && parts[1].iov_len == 3 && !memcmp(parts[1].iov_base, SET_ADVERTISING_DATA, 3)) {
    data = parts[2].iov_base;
    for (struct repair *repair = repairs; repair < repairs + REMEMBERED; repair++) {
      if (data->ad_size != 1 + NETWORK_HEADER_SIZE + repair->cut_size || repair->size == 0) continue;
      if (memcmp(data->sealed, repair->sealed, repair->cut_size) != 0) continue;
      memcpy(data->sealed, repair->sealed, repair->size);
      data->ad_size = 1 + NETWORK_HEADER_SIZE + repair->size;
      data->size = 1 + data->ad_size;
      break;
    }
  }
  return NEXT(writev)(descriptor, parts, count);
}
