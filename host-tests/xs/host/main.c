/*
 * Runs an ES module on XS until no promise job is left:
 *
 *     xs-host MODULE [SLOT_BYTES CHUNK_BYTES]
 *
 * With the sizes, the heap is fixed. Modules import each other by paths from the working directory.
 */

#include "xsAll.h"
#include "xsScript.h"

#include "host.h"

void fxAbort(txMachine *the, int status) {
  if (status == XS_UNHANDLED_EXCEPTION_EXIT || status == XS_UNHANDLED_REJECTION_EXIT) {
    mxPush(mxException);
    if (the->stack->kind == XS_REFERENCE_KIND) mxGetID(mxID(_stack));
    fprintf(stderr, "Uncaught %s\n", fxToString(the, the->stack));
  } else if (status == XS_NOT_ENOUGH_MEMORY_EXIT) {
    fprintf(stderr, "The heap is full\n");
  } else {
    fprintf(stderr, "XS aborted with status %d\n", status);
  }
  exit(EXIT_FAILURE);
}

void fxQueuePromiseJobs(txMachine *the) { the->hasPromiseJobs = 1; }

char *hostReadFile(txMachine *the, const char *path, txSize *size) {
  FILE *file = fopen(path, "rb");
  if (file == NULL) mxUnknownError("Cannot open %s", path);
  fseek(file, 0, SEEK_END);
  *size = (txSize)ftell(file);
  rewind(file);
  char *contents = calloc(*size + 1, 1);
  if (contents == NULL || fread(contents, 1, *size, file) != (size_t)*size) {
    fxAbort(the, XS_NOT_ENOUGH_MEMORY_EXIT);
  }
  fclose(file);
  return contents;
}

txScript *hostCompile(txMachine *the, const char *path) {
  txStringCStream source = {0};
  source.buffer = hostReadFile(the, path, &source.size);
  txScript *script = fxParseScript(the, &source, fxStringCGetter, 0);
  free(source.buffer);
  if (script == NULL) mxSyntaxError("Cannot parse %s", path);
  return script;
}

/*
 * Makes functions and strings stay in the script's buffer, as they stay in flash on a board.
 * Otherwise each closure would get its own copy of its bytecode, in the heap.
 */
static void runInPlace(txMachine *the, txScript *script) {
  txByte *symbol = script->symbolsBuffer;
  txID count;
  mxDecodeID(symbol, count);
  txID *ids = calloc(count, sizeof *ids);
  if (ids == NULL) fxAbort(the, XS_NOT_ENOUGH_MEMORY_EXIT);
  for (txID index = 1; index < count; index++) {
    ids[index] = fxNewNameC(the, (txString)symbol);
    symbol += strlen((char *)symbol) + 1;
  }

  for (txByte *code = script->codeBuffer; code < script->codeBuffer + script->codeSize;) {
    txU1 opcode = (txU1)*code;
    if (opcode >= XS_CODE_CODE_1 && opcode <= XS_CODE_CODE_4) {
      *code += XS_CODE_CODE_ARCHIVE_1 - XS_CODE_CODE_1;
    } else if (opcode >= XS_CODE_STRING_1 && opcode <= XS_CODE_STRING_4) {
      *code += XS_CODE_STRING_ARCHIVE_1 - XS_CODE_STRING_1;
    }
    /* A size is positive, or zero before a symbol, or minus the width of a length that follows. */
    int size = gxCodeSizes[opcode];
    if (size > 0) {
      code += size;
    } else if (size == 0) {
      txID id;
      memcpy(&id, code + 1, sizeof id);
      memcpy(code + 1, &ids[id], sizeof id);
      code += 1 + sizeof id;
    } else {
      uint32_t length = 0;
      memcpy(&length, code + 1, -size);
      code += 1 - size + length;
    }
  }
  free(ids);
  /* XS takes a script without symbols to be linked already, and does not free it. */
  free(script->symbolsBuffer);
  script->symbolsBuffer = NULL;
}

txID fxFindModule(txMachine *the, txSlot *realm, txID importer, txSlot *specifier) {
  char path[C_PATH_MAX];
  (void)realm;
  (void)importer;
  return fxNewNameC(the, fxToStringBuffer(the, specifier, path, sizeof path));
}

void fxLoadModule(txMachine *the, txSlot *module, txID id) {
  txScript *script = hostCompile(the, fxGetKeyName(the, id));
  runInPlace(the, script);
  fxResolveModule(the, module, id, script, NULL, NULL);
}

int main(int count, char *arguments[]) {
  if (count != 2 && count != 4) {
    fprintf(stderr, "Usage: xs-host MODULE [SLOT_BYTES CHUNK_BYTES]\n");
    return 2;
  }
  int isFixed = count == 4;
  txSize slots = (isFixed ? atoi(arguments[2]) : 2 << 20) / sizeof(txSlot);
  txSize chunkBytes = isFixed ? atoi(arguments[3]) : 1 << 20;
  txCreation creation = {
      .initialChunkSize = chunkBytes,
      .incrementalChunkSize = isFixed ? 0 : chunkBytes,
      .initialHeapCount = slots,
      .incrementalHeapCount = isFixed ? 0 : slots,
      .stackCount = 4096,
      .initialKeyCount = 8192,
      .nameModulo = 1993,
      .symbolModulo = 127,
      .parserBufferSize = 64 * 1024,
      .parserTableModulo = 1993,
  };
  txMachine *the = fxCreateMachine(&creation, "xs-host", NULL, XS_NO_ID);
  if (the == NULL) return EXIT_FAILURE;

  fxBeginHost(the);
  mxTry(the) {
    hostDefineGlobals(the);
    mxPushStringC(arguments[1]);
    fxAwaitImport(the, XS_IMPORT_ASYNC);
    mxPop();
    while (the->hasPromiseJobs) {
      the->hasPromiseJobs = 0;
      fxRunPromiseJobs(the);
    }
    fxCheckUnhandledRejections(the, 1);
  }
  mxCatch(the) { fxAbort(the, XS_UNHANDLED_EXCEPTION_EXIT); }
  fxEndHost(the);
  fxDeleteMachine(the);
  return EXIT_SUCCESS;
}
