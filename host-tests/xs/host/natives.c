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

#define FUNCTIONS_ELSEWHERE(X) \
  X(host_accept_nids)          \
  X(host_accept_solicitations) \
  X(host_hear)                 \
  X(xs_mesh_ccm_open)          \
  X(xs_mesh_ccm_seal)          \
  X(xs_mesh_cmac)              \
  X(xs_mesh_encrypt_block)     \
  X(xs_mesh_key_destroy)       \
  X(xs_mesh_key_export)        \
  X(xs_mesh_key_import)        \
  X(xs_mesh_open_network_pdu)  \
  X(xs_mesh_seal_network_pdu)
#define DECLARE(name) void name(txMachine *the);
#define ENTRY(name) {#name, name},

FUNCTIONS_ELSEWHERE(DECLARE)
void xs_mesh_key_destructor(void *key);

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

static void constructKey(txMachine *the) {
  mxPushSlot(mxTarget);
  mxGetID(mxID(_prototype));
  txSlot *prototype = fxToInstance(the, the->stack);
  fxNewHostObject(the, xs_mesh_key_destructor)->value.instance.prototype = prototype;
  mxPullSlot(mxResult);
}

static void findClass(txMachine *the) {
  const char *name = fxToString(the, mxArgv(0));
  if (strcmp(name, "xs_mesh_key_destructor") != 0) {
    mxReferenceError("The host has no native destructor %s", name);
  }
  fxNewObject(the);
  fxNewHostConstructor(the, constructKey, 0, XS_NO_ID);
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
