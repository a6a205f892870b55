/*
 * Loads a mod. XS must rewrite an archive's identifiers before it runs it. Moddable does that in
 * the flash, where a power cut would spoil the mod; here it is done in a copy in RAM at each start.
 */

#include "xsAll.h"
#include "xs.h"
#include "mc.xs.h"

#define PIECE_SIZE 256
#define MODULE_NAME "mod"

static size_t archiveSize;

static txBoolean readArchive(void *archive, size_t offset, void *buffer, size_t size) {
  if (offset + size > archiveSize) return 0;
  c_memcpy(buffer, (uint8_t *)archive + offset, size);
  return 1;
}

static txBoolean writeArchive(void *archive, size_t offset, void *buffer, size_t size) {
  if (offset + size > archiveSize) return 0;
  c_memcpy((uint8_t *)archive + offset, buffer, size);
  return 1;
}

/*
 * Lists the mod among the firmware's modules. Moddable looks in an archive only with the define
 * xs.mods, and then also loads whatever follows the firmware in the flash, signed or not.
 */
static void addScript(xsMachine *the, void *archive) {
  size_t size;
  txS1 *code = fxGetArchiveCode(the, archive, MODULE_NAME, &size);
  if (code == NULL) xsUnknownError("The mod has no module \"" MODULE_NAME "\"");
  const txPreparation *linked = the->preparation;
  txPreparation *copy = c_malloc(sizeof *copy + (linked->scriptCount + 1) * sizeof(txScript));
  if (copy == NULL) xsUnknownError("There is no RAM for the mod");
  *copy = *linked;
  copy->scripts = (txScript *)(copy + 1);
  c_memcpy(copy->scripts, linked->scripts, linked->scriptCount * sizeof(txScript));
  copy->scripts[copy->scriptCount++] = (txScript){
      .codeBuffer = code,
      .codeSize = size,
      .path = MODULE_NAME,
      .version = {XS_MAJOR_VERSION, XS_MINOR_VERSION, XS_PATCH_VERSION},
  };
  the->preparation = copy;
}

/* (slot, size): the default export of the module "mod". The copy stays until the next restart. */
void xs_mesh_import_mod(xsMachine *the) {
  archiveSize = xsToInteger(xsArg(1));
  uint8_t *archive = c_malloc(archiveSize);
  if (archive == NULL) xsUnknownError("There is no RAM for the mod");
  for (size_t offset = 0; offset < archiveSize; offset += PIECE_SIZE) {
    size_t size = archiveSize - offset < PIECE_SIZE ? archiveSize - offset : PIECE_SIZE;
    xsResult = xsCall2(xsArg(0), xsID_read, xsInteger(offset), xsInteger(size));
    xsResult = xsGet(xsResult, xsID_buffer);
    xsGetArrayBufferData(xsResult, 0, archive + offset, size);
  }
  if (!fxMapArchive(the, the->preparation, archive, PIECE_SIZE, readArchive, writeArchive)) {
    xsUnknownError("The mod is not an archive for this engine");
  }
  addScript(the, archive);
  xsResult = xsAwaitImport(MODULE_NAME, XS_IMPORT_DEFAULT);
}

void xs_mesh_xs_version(xsMachine *the) {
  xsResult = xsInteger(XS_MAJOR_VERSION << 8 | XS_MINOR_VERSION);
}

#if !ESP32
/* (): the address after the firmware, whose last part is the first values of its variables */
void xs_mesh_image_end(xsMachine *the) {
  extern uint32_t __etext, __data_start__, __bss_start__;
  uintptr_t dataSize = (uintptr_t)&__bss_start__ - (uintptr_t)&__data_start__;
  xsResult = xsInteger((uintptr_t)&__etext + dataSize);
}
#endif
