/* Stands in for Moddable's header of this name; radio.c has the functions. */

#include <stdint.h>
#include <string.h>

uint32_t modMilliseconds(void);
void modCriticalSectionBegin(void);
void modCriticalSectionEnd(void);

typedef void (*modMessageDeliver)(void *the, void *context, uint8_t *message, uint16_t length);
int modMessagePostToMachine(void *the, uint8_t *message, uint16_t length,
                            modMessageDeliver callback, void *context);
