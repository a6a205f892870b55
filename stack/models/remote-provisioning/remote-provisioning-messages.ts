/** Mesh Protocol 4.3.4 */

import {
  bool,
  bytes,
  companion,
  int,
  invalidField,
  mapped,
  optional,
  u16,
  u8,
  uint,
} from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";
import { adTypeFilter, insteadOf, leadingUuid } from "./remote-fields.ts";

const uuid = bytes(16);
const linkState = uint(8, 0, 4);
/** Table 4.184: Success or Fail. */
const closeReason = mapped(
  u8,
  (reason) => (reason === 0 || reason === 2 ? reason : undefined),
  (reason, name) => {
    if (reason !== 0 && reason !== 2) throw invalidField(name, "0 or 2");
    return reason;
  },
);

export const RemoteProvisioningScanCapabilitiesGet = message(0x804f, {});
export const RemoteProvisioningScanCapabilitiesStatus = message(0x8050, {
  maxScannedItems: uint(8, 4),
  activeScan: bool,
});

export const RemoteProvisioningScanGet = message(0x8051, {});
export const RemoteProvisioningScanStart = message(0x8052, {
  scannedItemsLimit: u8,
  timeoutSeconds: uint(8, 1),
  uuid: optional(uuid),
});
export const RemoteProvisioningScanStop = message(0x8053, {});
export const RemoteProvisioningScanStatus = message(0x8054, {
  status: u8,
  scanningState: u8,
  scannedItemsLimit: u8,
  timeoutSeconds: u8,
});
export const RemoteProvisioningScanReport = message(0x8055, {
  rssi: int(8),
  uuid,
  oobInformation: u16,
  uriHash: optional(bytes(4)),
});

export const RemoteProvisioningExtendedScanStart = message(0x8056, {
  adTypes: adTypeFilter(),
  uuid: optional(uuid),
  timeoutSeconds: companion("uuid", uint(8, 1, 21)),
});
export const RemoteProvisioningExtendedScanReport = message(0x8057, {
  status: u8,
  uuid,
  oobInformation: optional(u16),
  advStructures: companion("oobInformation", optional(bytes())),
});

export const RemoteProvisioningLinkGet = message(0x8058, {});
export const RemoteProvisioningLinkOpen = message(0x8059, {
  uuid: leadingUuid(),
  timeoutSeconds: companion("uuid", optional(uint(8, 1, 60))),
  nppiProcedure: insteadOf("uuid", uint(8, 0, 2)),
});
export const RemoteProvisioningLinkClose = message(0x805a, { reason: closeReason });
export const RemoteProvisioningLinkStatus = message(0x805b, { status: u8, linkState });
export const RemoteProvisioningLinkReport = message(0x805c, {
  status: u8,
  linkState,
  reason: optional(u8),
});

export const RemoteProvisioningPduSend = message(0x805d, {
  outboundPduNumber: u8,
  provisioningPdu: bytes(),
});
export const RemoteProvisioningPduOutboundReport = message(0x805e, { outboundPduNumber: u8 });
export const RemoteProvisioningPduReport = message(0x805f, {
  inboundPduNumber: u8,
  provisioningPdu: bytes(),
});
