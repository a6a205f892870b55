/*
 * The globals `native` and `Native`, which stand in at run time for what the Moddable compiler does
 * at build time, and the host's own functions.
 */

#include "xsAll.h"

#include "host.h"

/* (text) */
static void host_print(txMachine *the) { puts(fxToString(the, mxArgv(0))); }

/* (path): an ArrayBuffer */
static void host_read_file(txMachine *the) {
  txSize size;
  char *contents = hostReadFile(the, fxToString(the, mxArgv(0)), &size);
  fxArrayBuffer(the, mxResult, contents, size, -1);
  free(contents);
}

/* (path): the size of a module's bytecode and symbols */
static void host_bytecode_bytes(txMachine *the) {
  txScript *script = hostCompile(the, fxToString(the, mxArgv(0)));
  fxInteger(the, mxResult, script->codeSize + script->symbolsSize);
  fxDeleteScript(script);
}

/* These two collect the garbage first. */
static void host_slot_bytes(txMachine *the) {
  fxCollectGarbage(the);
  fxInteger(the, mxResult, the->currentHeapCount * (txInteger)sizeof(txSlot));
}

static void host_chunk_bytes(txMachine *the) {
  fxCollectGarbage(the);
  fxInteger(the, mxResult, the->currentChunksSize);
}

#define FUNCTIONS_ELSEWHERE(X)           \
  X(host_advance_advertising)            \
  X(host_asked_advertisement)            \
  X(host_count)                          \
  X(host_hear)                           \
  X(host_radio_call)                     \
  X(host_radio_stack)                    \
  X(host_run_engine)                     \
  X(host_values_sent)                    \
  X(xs_mesh_ccm_open)                    \
  X(xs_mesh_ccm_seal)                    \
  X(xs_mesh_cmac)                        \
  X(xs_mesh_encrypt_block)               \
  X(xs_mesh_key_destroy)                 \
  X(xs_mesh_key_export)                  \
  X(xs_mesh_key_import)                  \
  X(xs_mesh_open_network_pdu)            \
  X(xs_mesh_radio_accept_nids)           \
  X(xs_mesh_radio_accept_solicitations)  \
  X(xs_mesh_radio_accept_uris)           \
  X(xs_mesh_radio_advertise)             \
  X(xs_mesh_radio_cancel_connect)        \
  X(xs_mesh_radio_connect)               \
  X(xs_mesh_radio_disconnect)            \
  X(xs_mesh_radio_discover)              \
  X(xs_mesh_radio_has_client)            \
  X(xs_mesh_radio_invite)                \
  X(xs_mesh_radio_open)                  \
  X(xs_mesh_radio_overflows)             \
  X(xs_mesh_radio_pause_scan)            \
  X(xs_mesh_radio_report_age)            \
  X(xs_mesh_radio_resets)                \
  X(xs_mesh_radio_scan)                  \
  X(xs_mesh_radio_send)                  \
  X(xs_mesh_radio_serve)                 \
  X(xs_mesh_radio_server_connections)    \
  X(xs_mesh_radio_timing)                \
  X(xs_mesh_seal_network_pdu)

#ifdef HOST_HAS_VENDOR_CRYPTO
#define VENDOR_FUNCTIONS(X)       \
  X(host_watch)                   \
  X(xs_mesh_hmac_sha256)          \
  X(xs_mesh_private_key_create)   \
  X(xs_mesh_private_key_destroy)  \
  X(xs_mesh_random)               \
  X(xs_mesh_sha256_finish)        \
  X(xs_mesh_sha256_start)         \
  X(xs_mesh_sha256_update)        \
  X(xs_mesh_shared_secret)        \
  X(xs_mesh_vendor_crypto_open)   \
  X(xs_mesh_verify_signature)
#else
#define VENDOR_FUNCTIONS(X)
/* The classes of native-crypto.ts are declared even so. */
void xs_mesh_private_key_destructor(void *data) { (void)data; }
void xs_mesh_sha256_destructor(void *data) { (void)data; }
#endif

#define DESTRUCTORS(X) \
  X(xs_mesh_key_destructor) X(xs_mesh_private_key_destructor) X(xs_mesh_sha256_destructor)
#define DECLARE(name) void name(txMachine *the);
#define ENTRY(name) {#name, name},

FUNCTIONS_ELSEWHERE(DECLARE)
VENDOR_FUNCTIONS(DECLARE)

static const struct {
  const char *name;
  txCallback callback;
} functions[] = {
    ENTRY(host_bytecode_bytes)
    ENTRY(host_chunk_bytes)
    ENTRY(host_print)
    ENTRY(host_read_file)
    ENTRY(host_slot_bytes)
    FUNCTIONS_ELSEWHERE(ENTRY)
    VENDOR_FUNCTIONS(ENTRY)
};

static void findFunction(txMachine *the) {
  const char *name = fxToString(the, mxArgv(0));
  for (size_t index = 0; index < sizeof functions / sizeof *functions; index++) {
    if (strcmp(name, functions[index].name) != 0) continue;
    fxNewHostFunction(the, functions[index].callback, 0, XS_NO_ID, XS_NO_ID);
    mxPullSlot(mxResult);
    return;
  }
  mxReferenceError("The host has no native function %s", name);
}

static void construct(txMachine *the, txDestructor destructor) {
  mxPushSlot(mxTarget);
  mxGetID(mxID(_prototype));
  txSlot *prototype = fxToInstance(the, the->stack);
  fxNewHostObject(the, destructor)->value.instance.prototype = prototype;
  mxPullSlot(mxResult);
}

#define DEFINE_CONSTRUCTOR(destructor) \
  void destructor(void *data);         \
  static void with_##destructor(txMachine *the) { construct(the, destructor); }
DESTRUCTORS(DEFINE_CONSTRUCTOR)

static void findClass(txMachine *the) {
  const char *name = fxToString(the, mxArgv(0));
  txCallback constructor = NULL;
#define MATCH(destructor) \
  if (strcmp(name, #destructor) == 0) constructor = with_##destructor;
  DESTRUCTORS(MATCH)
  if (constructor == NULL) mxReferenceError("The host has no native destructor %s", name);
  fxNewObject(the);
  fxNewHostConstructor(the, constructor, 0, XS_NO_ID);
  mxPullSlot(mxResult);
}

static void defineGlobal(txMachine *the, txString name, txCallback callback) {
  fxNewHostFunction(the, callback, 1, XS_NO_ID, XS_NO_ID);
  mxPush(mxGlobal);
  mxSetID(fxID(the, name));
  mxPop();
}

void hostDefineGlobals(txMachine *the) {
  defineGlobal(the, "native", findFunction);
  defineGlobal(the, "Native", findClass);
}
