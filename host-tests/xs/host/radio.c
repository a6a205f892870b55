/* The receiving half of a radio: from a controller's report, through the C filter, to the stack. */

#include "xsmc.h"

#include "advertisement-filter.h"
#include "host.h"

#define RSSI (-60)

static MeshFilter filter;
static xsIdentifier networkPduId;

/* (nids: Uint8Array) */
void host_accept_nids(xsMachine *the) {
  void *nids;
  xsUnsignedValue count;
  xsmcGetBufferReadable(xsArg(0), &nids, &count);
  meshFilterAcceptNids(&filter, nids, count);
}

/* (on: boolean) */
void host_accept_solicitations(xsMachine *the) {
  meshFilterAcceptSolicitations(&filter, xsmcToBoolean(xsArg(0)));
}

static void deliver(void *context, uint8_t adType, const uint8_t *payload, size_t length) {
  xsMachine *the = context;
  if (adType == MESH_AD_MESSAGE) {
    void *pdu;
    xsUnsignedValue capacity;
    xsmcGetBufferWritable(xsArg(1), &pdu, &capacity);
    if (length > capacity) xsRangeError("The filter passed a PDU that is too long");
    memcpy(pdu, payload, length);
    xsCall3_noResult(xsArg(0), networkPduId, xsArg(1), xsInteger((xsIntegerValue)length),
                     xsInteger(RSSI));
  } else {
    xsmcSetArrayBuffer(xsResult, (void *)payload, (xsIntegerValue)length);
    xsResult = xsNew1(xsGlobal, xsID("Uint8Array"), xsResult);
    xsCall3_noResult(xsArg(0), xsID("advertisement"), xsInteger(adType), xsResult, xsInteger(RSSI));
  }
}

/*
 * (listener, pduBuffer, reports, offset): hears the advertising data that follows the length octet
 * at `offset` of `reports`. Gives the instructions that it took.
 */
void host_hear(xsMachine *the) {
  size_t offset = (xsUnsignedValue)xsmcToInteger(xsArg(3));
  uint8_t *reports;
  xsUnsignedValue size;
  xsmcGetBufferReadable(xsArg(2), (void **)&reports, &size);
  if (offset >= size || reports[offset] >= size - offset) xsRangeError("The report is cut short");
  /* A copy, since a listener may move the engine's buffers. */
  uint8_t data[UINT8_MAX];
  size_t length = reports[offset];
  memcpy(data, reports + offset + 1, length);
  networkPduId = xsID("networkPdu");

  uint32_t start = hostInstructions();
  meshFilterReceive(&filter, data, length, deliver, the);
  xsmcSetInteger(xsResult, (xsIntegerValue)(hostInstructions() - start));
}
