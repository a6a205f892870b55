/*
 * Lets an unmodified bluetooth-meshd run where the kernel has neither Bluetooth nor AF_ALG.
 *
 * A Bluetooth socket becomes one end of a packet socket pair, and a thread plays the kernel at the
 * other end. The ciphers that libell would get from the kernel come from OpenSSL.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <err.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <openssl/core_names.h>
#include <openssl/evp.h>

#define REQUIRE(condition) ((condition) ? (void)0 : errx(1, "preload: failed: %s", #condition))
#define NEXT(function) ((__typeof__(&function))dlsym(RTLD_NEXT, #function))

/* The management channel (BlueZ, doc/mgmt-api.txt). All fields are little-endian. */

struct __attribute__((packed)) management_reply {
  uint16_t event, index, length, opcode;
  uint8_t status;
  union {
    struct __attribute__((packed)) {
      uint16_t count, first;
    } list;
    struct __attribute__((packed)) {
      uint8_t identity[9];
      uint32_t supported_settings, current_settings;
      uint8_t class_and_names[263];
    } information;
  };
};

/* Shows hci0: LE, switched off and without the kernel's mesh commands, so the daemon uses HCI. */
static void *serve_management(void *argument) {
  enum { COMMAND_COMPLETE = 1, READ_INDEX_LIST = 3, READ_INFORMATION = 4, UNKNOWN_COMMAND = 1 };
  enum { HEADER_SIZE = 6, OPCODE_AND_STATUS_SIZE = 3, SETTING_LE = 1 << 9 };
  int daemon = (intptr_t)argument;
  uint16_t request[256];

  while (recv(daemon, request, sizeof request, 0) >= HEADER_SIZE) {
    struct management_reply reply;
    size_t length = OPCODE_AND_STATUS_SIZE;

    memset(&reply, 0, sizeof reply);
    reply.event = htole16(COMMAND_COMPLETE);
    reply.opcode = request[0];
    reply.index = request[1];
    if (le16toh(request[0]) == READ_INDEX_LIST) {
      reply.list.count = htole16(1);
      length += sizeof reply.list;
    } else if (le16toh(request[0]) == READ_INFORMATION) {
      reply.information.supported_settings = htole32(SETTING_LE);
      length += sizeof reply.information;
    } else {
      reply.status = UNKNOWN_COMMAND;
    }
    reply.length = htole16(length);
    send(daemon, &reply, HEADER_SIZE + length, MSG_NOSIGNAL);
  }
  return NULL;
}

/* The user channel. */

static int connect_controller(void) {
  const char *path = getenv("XS_MESH_CONTROLLER");
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  int controller = socket(AF_UNIX, SOCK_STREAM, 0);

  REQUIRE(path != NULL && strlen(path) < sizeof address.sun_path);
  strcpy(address.sun_path, path);
  REQUIRE(connect(controller, &address, sizeof address) == 0);
  return controller;
}

/* Carries packets between the daemon, which reads one at a time, and the controller's H4 stream. */
static void *serve_hci(void *argument) {
  enum { EVENT_HEADER_SIZE = 3 };
  int daemon = (intptr_t)argument, controller = connect_controller();
  struct pollfd sources[] = {{daemon, POLLIN, 0}, {controller, POLLIN, 0}};
  uint8_t command[512], events[4096];
  size_t filled = 0;

  while (poll(sources, 2, -1) > 0) {
    if (sources[0].revents) {
      ssize_t size = recv(daemon, command, sizeof command, 0);
      if (size <= 0) return NULL;
      send(controller, command, size, MSG_NOSIGNAL);
    }
    if (sources[1].revents) {
      ssize_t size = recv(controller, events + filled, sizeof events - filled, 0);
      if (size <= 0) break;
      filled += size;
    }
    while (filled >= EVENT_HEADER_SIZE) {
      size_t size = EVENT_HEADER_SIZE + events[EVENT_HEADER_SIZE - 1];
      if (filled < size) break;
      send(daemon, events, size, MSG_NOSIGNAL);
      memmove(events, events + size, filled -= size);
    }
  }
  errx(1, "preload: the controller has gone");
}

/* The daemon binds each Bluetooth socket before it makes the next. */
static int unbound_kernel_end = -1;

int socket(int domain, int type, int protocol) {
  int ends[2];

  if (domain != AF_BLUETOOTH) return NEXT(socket)(domain, type, protocol);
  if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0) return -1;
  unbound_kernel_end = ends[1];
  return ends[0];
}

int bind(int descriptor, __CONST_SOCKADDR_ARG address, socklen_t size) {
  enum { USER_CHANNEL = 1, MANAGEMENT_CHANNEL = 3 };
  const struct { uint16_t family, device, channel; } *hci = (const void *)address.__sockaddr__;
  pthread_attr_t attributes;
  pthread_t thread;
  sigset_t all;

  if (hci->family != AF_BLUETOOTH) return NEXT(bind)(descriptor, address, size);
  REQUIRE(hci->channel == USER_CHANNEL || hci->channel == MANAGEMENT_CHANNEL);
  /* Signals stay with the daemon's own thread. */
  sigfillset(&all);
  pthread_attr_init(&attributes);
  pthread_attr_setsigmask_np(&attributes, &all);
  REQUIRE(pthread_create(&thread, &attributes,
                         hci->channel == USER_CHANNEL ? serve_hci : serve_management,
                         (void *)(intptr_t)unbound_kernel_end) == 0);
  pthread_attr_destroy(&attributes);
  return 0;
}

/* libell's ciphers. Each handle is the OpenSSL context itself. The daemon asks only for AES-128. */

enum { KEY_SIZE = 16, CCM_NONCE_SIZE = 13 };

EVP_CIPHER_CTX *l_cipher_new(int type, const void *key, size_t key_size) {
  EVP_CIPHER_CTX *context = EVP_CIPHER_CTX_new();

  REQUIRE(type == 0 && key_size == KEY_SIZE);
  REQUIRE(EVP_EncryptInit_ex2(context, EVP_aes_128_ecb(), key, NULL, NULL));
  return context;
}

bool l_cipher_encrypt(EVP_CIPHER_CTX *context, const void *input, void *output, size_t size) {
  return EVP_Cipher(context, output, input, size) > 0;
}

void l_cipher_free(EVP_CIPHER_CTX *context) { EVP_CIPHER_CTX_free(context); }

EVP_MAC_CTX *l_checksum_new_cmac_aes(const void *key, size_t key_size) {
  OSSL_PARAM cipher[] = {OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_CIPHER, "AES-128-CBC", 0),
                         OSSL_PARAM_END};
  EVP_MAC *cmac = EVP_MAC_fetch(NULL, "CMAC", NULL);
  EVP_MAC_CTX *context = EVP_MAC_CTX_new(cmac);

  EVP_MAC_free(cmac);
  REQUIRE(EVP_MAC_init(context, key, key_size, cipher));
  return context;
}

bool l_checksum_update(EVP_MAC_CTX *context, const void *data, size_t size) {
  return EVP_MAC_update(context, data, size);
}

/* Leaves the handle ready for another message under the same key. */
ssize_t l_checksum_get_digest(EVP_MAC_CTX *context, void *digest, size_t room) {
  size_t size;

  REQUIRE(EVP_MAC_final(context, digest, &size, room) && EVP_MAC_init(context, NULL, 0, NULL));
  return size;
}

void l_checksum_free(EVP_MAC_CTX *context) { EVP_MAC_CTX_free(context); }

/* OpenSSL fixes the direction of CCM with the key, so this handle is only the key. */
void *l_aead_cipher_new(int type, const void *key, size_t key_size, size_t mic_size) {
  REQUIRE(type == 0 && key_size == KEY_SIZE && mic_size <= 16);
  return OPENSSL_memdup(key, key_size);
}

void l_aead_cipher_free(void *key) { OPENSSL_free(key); }

/* Readies a context for the text of one message. The MIC is given only for decrypting. */
static EVP_CIPHER_CTX *begin_ccm(const void *key, const void *nonce, size_t nonce_size,
                                 const void *mic, size_t mic_size, size_t text_size,
                                 const void *additional, size_t additional_size) {
  OSSL_PARAM sizes[] = {
      OSSL_PARAM_construct_size_t(OSSL_CIPHER_PARAM_AEAD_IVLEN, &nonce_size),
      OSSL_PARAM_construct_octet_string(OSSL_CIPHER_PARAM_AEAD_TAG, (void *)mic, mic_size),
      OSSL_PARAM_END};
  EVP_CIPHER_CTX *context = EVP_CIPHER_CTX_new();
  int ignored;

  REQUIRE(nonce_size == CCM_NONCE_SIZE);
  REQUIRE(EVP_CipherInit_ex2(context, EVP_aes_128_ccm(), NULL, NULL, mic == NULL, sizes));
  REQUIRE(EVP_CipherInit_ex2(context, NULL, key, nonce, -1, NULL));
  REQUIRE(EVP_CipherUpdate(context, NULL, &ignored, NULL, text_size));
  if (additional_size > 0)
    REQUIRE(EVP_CipherUpdate(context, NULL, &ignored, additional, additional_size));
  return context;
}

bool l_aead_cipher_encrypt(const void *key, const void *clear, size_t clear_size,
                           const void *additional, size_t additional_size, const void *nonce,
                           size_t nonce_size, uint8_t *sealed, size_t sealed_size) {
  size_t mic_size = sealed_size - clear_size;
  EVP_CIPHER_CTX *context =
      begin_ccm(key, nonce, nonce_size, NULL, mic_size, clear_size, additional, additional_size);
  int written;

  REQUIRE(EVP_EncryptUpdate(context, sealed, &written, clear, clear_size));
  REQUIRE(EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_GET_TAG, mic_size, sealed + written) > 0);
  EVP_CIPHER_CTX_free(context);
  return true;
}

bool l_aead_cipher_decrypt(const void *key, const uint8_t *sealed, size_t sealed_size,
                           const void *additional, size_t additional_size, const void *nonce,
                           size_t nonce_size, void *clear, size_t clear_size) {
  EVP_CIPHER_CTX *context;
  bool is_authentic;
  int written;

  if (clear_size >= sealed_size) return false;
  context = begin_ccm(key, nonce, nonce_size, sealed + clear_size, sealed_size - clear_size,
                      clear_size, additional, additional_size);
  is_authentic = EVP_DecryptUpdate(context, clear, &written, sealed, clear_size) > 0;
  EVP_CIPHER_CTX_free(context);
  return is_authentic;
}
