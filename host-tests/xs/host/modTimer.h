/* Stands in for Moddable's header of this name; radio.c has the function. */

typedef void *modTimer;
typedef void (*modTimerCallback)(modTimer timer, void *context, int size);
modTimer modTimerAdd(int firstMs, int repeatMs, modTimerCallback callback, void *context, int size);
