#ifndef HOST_H
#define HOST_H

#include <stdint.h>

/* Instructions run so far, modulo 2^32. Only the emulated Cortex-M4 counts them. */
#ifdef HOST_COUNTS_INSTRUCTIONS
uint32_t hostInstructions(void);
#else
#define hostInstructions() 0u
#endif

#ifdef __XSALL__
/* Gives the contents with a zero after them, for the caller to free. */
char *hostReadFile(txMachine *the, const char *path, txSize *size);
txScript *hostCompile(txMachine *the, const char *path);
void hostDefineGlobals(txMachine *the);
#endif

#endif
