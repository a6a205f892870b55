/*
 * Stands in for what is around firmware/native/radio*.c: Moddable's lock, queue and timers, and a
 * vendor's stack. The stack is a JavaScript function, and the radio's task is whoever calls here.
 */

#include "arguments.h"

#include "host.h"
#include "modTimer.h"
#include "radio-stack.h"
#include "radio.h"
#include "xsHost.h"

#define RSSI (-60)

static bool isLocked;
static modMessageDeliver message;
static modTimerCallback timer;
static xsMachine *machine;
static xsSlot stack;
static int valuesSent;
static uint32_t clockMs;

static void expect(bool condition, const char *fault) {
  if (condition) return;
  fprintf(stderr, "%s\n", fault);
  exit(EXIT_FAILURE);
}

uint32_t modMilliseconds(void) { return clockMs; }

void modCriticalSectionBegin(void) {
  expect(!isLocked, "The lock was taken twice");
  isLocked = true;
}

void modCriticalSectionEnd(void) { isLocked = false; }

int modMessagePostToMachine(void *the, uint8_t *data, uint16_t length, modMessageDeliver callback,
                            void *context) {
  (void)the, (void)data, (void)length, (void)context;
  expect(!isLocked && message == NULL && timer == NULL, "A wake under the lock, or a second one");
  message = callback;
  return 0;
}

modTimer modTimerAdd(int firstMs, int repeatMs, modTimerCallback callback, void *context,
                     int size) {
  (void)firstMs, (void)repeatMs, (void)context, (void)size;
  timer = callback;
  return &timer;
}

/* Gives false if there was nothing to run. */
static bool runEngineTurn(xsMachine *the) {
  modMessageDeliver dueMessage = message;
  modTimerCallback dueTimer = timer;
  message = NULL;
  timer = NULL;
  if (dueMessage != NULL) dueMessage(the, NULL, NULL, 0);
  if (dueTimer != NULL) dueTimer(&timer, NULL, 0);
  return dueMessage != NULL || dueTimer != NULL;
}

/* (): one turn of the engine's loop */
void host_run_engine(xsMachine *the) { xsmcSetBoolean(xsResult, runEngineTurn(the)); }

/* (stack: (name, first, second, octets) => number) */
void host_radio_stack(xsMachine *the) {
  machine = the;
  stack = xsArg(0);
  xsRemember(stack);
}

/* Gives 0 if there is no stack. */
static int ask(const char *name, int first, int second, const void *octets, size_t length) {
  expect(!isLocked, "The vendor's stack was called under the lock");
  xsMachine *the = machine;
  if (the == NULL) return 0;
  xsmcSetArrayBuffer(xsResult, (void *)octets, (xsIntegerValue)length);
  xsResult = xsCallFunction4(stack, xsUndefined, xsString((char *)name), xsInteger(first),
                             xsInteger(second), xsResult);
  int answer = xsmcToInteger(xsResult);
  xsmcSetUndefined(xsResult);
  return answer;
}

const MeshTiming meshStackTiming = {.leastStartMs = 3, .longestEventMs = 17, .endsPromptly = true};

uint32_t meshStackLatestMs(void) { return clockMs + 1; }
int meshStackStart(void) { return ask("start", 0, 0, NULL, 0); }
void meshStackNudge(void) { ask("nudge", 0, 0, NULL, 0); }
int meshStackServe(uint16_t service) { return ask("serve", service, 0, NULL, 0); }
uint32_t meshStackNowMs(void) { return (uint32_t)ask("now", 0, 0, NULL, 0); }
bool meshStackScan(bool on) { return ask("scan", on, 0, NULL, 0); }
void meshStackStopAdvertising(void) { ask("stopAdvertising", 0, 0, NULL, 0); }
void meshStackDisconnect(uint16_t handle) { ask("disconnect", handle, 0, NULL, 0); }
void meshStackCancelConnect(void) { ask("cancelConnect", 0, 0, NULL, 0); }

bool meshStackSend(MeshRole role, uint16_t handle, const uint8_t *value, size_t length) {
  uint8_t copy[MESH_LONGEST_VALUE];
  valuesSent++;
  return ask("send", role, handle, memcpy(copy, value, length), length) || machine == NULL;
}

bool meshStackConnect(const MeshPeer *peer, uint16_t service) {
  return ask("connect", service, 0, peer, sizeof *peer);
}

/* The octets are the data, the scan response and the private address. */
uint32_t meshStackAdvertise(const MeshAdvertisement *asked) {
  if (machine == NULL) return 1;
  uint8_t octets[sizeof *asked];
  size_t length = asked->length + asked->scanResponseLength;
  memcpy(octets, asked->data, asked->length);
  memcpy(octets + asked->length, asked->scanResponse, asked->scanResponseLength);
  memcpy(octets + length, asked->privateAddress, MESH_ADDRESS_SIZE);
  return (uint32_t)ask(asked->isConnectable ? "invite" : "advertise", asked->events,
                       asked->intervalMs, octets, length + asked->isPrivate * MESH_ADDRESS_SIZE);
}

/* (name, first, second, third, octets): a call of the vendor's file */
void host_radio_call(xsMachine *the) {
  static const MeshPeer peer = {1, {1, 2, 3, 4, 5, 6}};
  char name[32];
  xsmcToStringBuffer(xsArg(0), name, sizeof name);
  int first = xsmcToInteger(xsArg(1)), second = xsmcToInteger(xsArg(2));
  int third = xsmcToInteger(xsArg(3)), result = 0;
  /* A copy of the exact size, so that a sanitizer sees a read past its end. */
  Bytes given = readable(the, &xsArg(4));
  uint8_t *octets = memcpy(malloc(given.length + !given.length), given.octets, given.length);
#define IS(text) (strcmp(name, text) == 0)
  if (IS("step")) result = (int)meshRadioStep();
  else if (IS("clock")) clockMs = (uint32_t)first;
  else if (IS("hear")) meshRadioHear(octets, given.length, RSSI);
  else if (IS("hearScannable")) meshRadioHearScannable(octets, given.length, RSSI);
  else if (IS("hearConnectable")) meshRadioHearConnectable(&peer, octets, given.length, RSSI);
  else if (IS("advertisingDone")) meshRadioAdvertisingDone();
  else if (IS("linkUp")) result = meshRadioLinkUp(first, second, third);
  else if (IS("mtu")) meshRadioLinkChanged(first, MESH_MTU_CHANGED, second);
  else if (IS("subscribe")) meshRadioLinkChanged(first, MESH_SUBSCRIBED, second);
  else if (IS("receive")) meshRadioReceive(first, second, octets, given.length);
  else if (IS("linkDown")) meshRadioLinkDown(first);
  else if (IS("connectFailed")) meshRadioConnectFailed();
  else if (IS("restarted")) meshRadioRestarted(first);
  else expect(false, "The radio has no such call");
  free(octets);
  meshRadioWakeEngine();
  xsmcSetInteger(xsResult, result);
}

/* Runs the engine until the ring is empty, and gives the instructions since `start`. */
static void finishCounting(xsMachine *the, uint32_t start) {
  meshRadioWakeEngine();
  while (message != NULL || timer != NULL) runEngineTurn(the);
  xsmcSetInteger(xsResult, (xsIntegerValue)(hostInstructions() - start));
}

/*
 * (reports, offset): hears the advertising data that follows the length octet at `offset`, as a
 * vendor's file does. Gives the instructions.
 */
void host_hear(xsMachine *the) {
  size_t offset = sizeArgument(the, 1);
  Bytes reports = readable(the, &xsArg(0));
  if (offset >= reports.length || reports.octets[offset] >= reports.length - offset) {
    xsRangeError("The report is cut short");
  }
  uint32_t start = hostInstructions();
  meshRadioHear(reports.octets + offset + 1, reports.octets[offset], RSSI);
  finishCounting(the, start);
}

/* The rest is for the benchmark, whose radio has no stack and so takes all that it is given. */

/* (data): copies what the engine has asked to advertise, and gives its length; else 0. */
void host_asked_advertisement(xsMachine *the) {
  Bytes data = writable(the, &xsArg(0));
  size_t length = meshRadio.advertising == MESH_ASKED ? meshRadio.advertisement.length : 0;
  if (length > data.length) xsRangeError("The buffer is too short");
  memcpy(data.octets, meshRadio.advertisement.data, length);
  xsmcSetInteger(xsResult, (xsIntegerValue)length);
}

/* (): starts that advertising event, or ends it if it is under way. Gives the instructions. */
void host_advance_advertising(xsMachine *the) {
  uint32_t start = hostInstructions();
  if (meshRadio.advertising == MESH_UNDER_WAY) meshRadioAdvertisingDone();
  else meshRadioStep();
  finishCounting(the, start);
}

/* (): how many values have gone to GATT peers */
void host_values_sent(xsMachine *the) { xsmcSetInteger(xsResult, valuesSent); }

/* (function): calls it, and gives the instructions. */
void host_count(xsMachine *the) {
  uint32_t start = hostInstructions();
  xsCallFunction0(xsArg(0), xsUndefined);
  finishCounting(the, start);
}
