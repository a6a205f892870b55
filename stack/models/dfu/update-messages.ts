/** Mesh Device Firmware Update Model 1.0: the messages between a distributor and its targets. */

import {
  bytes,
  companion,
  list,
  optional,
  reserved,
  struct,
  u16,
  u8,
  uint,
} from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";
import { counted, transferTtl, uri } from "./dfu-fields.ts";

export const FirmwareUpdateInformationGet = message(0x8308, { firstIndex: u8, limit: u8 });
export const FirmwareUpdateInformationStatus = message(0x8309, {
  count: u8,
  firstIndex: u8,
  images: list(struct({ firmwareId: counted, uri })),
});

export const FirmwareUpdateFirmwareMetadataCheck = message(0x830a, {
  imageIndex: u8,
  metadata: bytes(),
});
export const FirmwareUpdateFirmwareMetadataStatus = message(0x830b, {
  status: uint(3),
  effect: uint(5),
  imageIndex: u8,
});

export const FirmwareUpdateGet = message(0x830c, {});
export const FirmwareUpdateStart = message(0x830d, {
  ttl: transferTtl,
  timeoutBase: u16,
  blobId: bytes(8),
  imageIndex: u8,
  metadata: bytes(),
});
export const FirmwareUpdateCancel = message(0x830e, {});
export const FirmwareUpdateApply = message(0x830f, {});
export const FirmwareUpdateStatus = message(0x8310, {
  status: uint(3),
  rfu: reserved(2),
  phase: uint(3),
  ttl: optional(u8),
  effect: companion("ttl", uint(5)),
  rfu2: companion("ttl", reserved(3)),
  timeoutBase: companion("ttl", u16),
  blobId: companion("ttl", bytes(8)),
  imageIndex: companion("ttl", u8),
});
