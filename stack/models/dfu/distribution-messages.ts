/** Mesh Device Firmware Update Model 1.0: the messages between an initiator and a distributor. */

import {
  bool,
  bytes,
  companion,
  flag,
  list,
  optional,
  reserved,
  struct,
  u16,
  u32,
  u8,
  uint,
} from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";
import { counted, multicast, transferTtl, uri } from "./dfu-fields.ts";

export const FirmwareDistributionReceiversAdd = message(0x8311, {
  receivers: list(struct({ address: u16, imageIndex: u8 })),
});
export const FirmwareDistributionReceiversDeleteAll = message(0x8312, {});
export const FirmwareDistributionReceiversStatus = message(0x8313, { status: u8, count: u16 });
export const FirmwareDistributionReceiversGet = message(0x8314, {
  firstIndex: u16,
  limit: uint(16, 1),
});
export const FirmwareDistributionReceiversList = message(0x8315, {
  count: u16,
  firstIndex: u16,
  receivers: list(
    struct({
      address: uint(15),
      phase: uint(4),
      status: uint(3),
      transferStatus: uint(4),
      /** In steps of 2%. */
      progress: uint(6),
      imageIndex: u8,
    }),
  ),
});

export const FirmwareDistributionCapabilitiesGet = message(0x8316, {});
export const FirmwareDistributionCapabilitiesStatus = message(0x8317, {
  maxReceivers: u16,
  maxImages: u16,
  maxImageSize: u32,
  uploadSpace: u32,
  remainingUploadSpace: u32,
  supportsOob: bool,
  uriSchemes: bytes(),
});

export const FirmwareDistributionGet = message(0x8318, {});
export const FirmwareDistributionStart = message(0x8319, {
  appKeyIndex: u16,
  ttl: transferTtl,
  timeoutBase: u16,
  /** 0 leaves the choice to the distributor. */
  mode: uint(2),
  /** The update policy: Verify And Apply, or Verify Only. */
  apply: flag,
  rfu: reserved(5),
  imageIndex: u16,
  group: multicast,
});
export const FirmwareDistributionSuspend = message(0x831a, {});
export const FirmwareDistributionCancel = message(0x831b, {});
export const FirmwareDistributionApply = message(0x831c, {});
export const FirmwareDistributionStatus = message(0x831d, {
  status: u8,
  phase: u8,
  group: optional(u16),
  appKeyIndex: companion("group", u16),
  ttl: companion("group", u8),
  timeoutBase: companion("group", u16),
  mode: companion("group", uint(2)),
  apply: companion("group", flag),
  rfu: companion("group", reserved(5)),
  imageIndex: companion("group", u16),
});

export const FirmwareDistributionUploadGet = message(0x831e, {});
export const FirmwareDistributionUploadStart = message(0x831f, {
  ttl: transferTtl,
  timeoutBase: u16,
  blobId: bytes(8),
  size: uint(32, 1),
  metadata: counted,
  firmwareId: bytes(),
});
export const FirmwareDistributionUploadOobStart = message(0x8320, { uri, firmwareId: bytes() });
export const FirmwareDistributionUploadCancel = message(0x8321, {});
export const FirmwareDistributionUploadStatus = message(0x8322, {
  status: u8,
  phase: u8,
  /** In percent. */
  progress: optional(uint(7)),
  isOob: companion("progress", flag),
  firmwareId: companion("progress", bytes()),
});

export const FirmwareDistributionFirmwareGet = message(0x8323, { firmwareId: bytes() });
export const FirmwareDistributionFirmwareGetByIndex = message(0x8324, { imageIndex: u16 });
export const FirmwareDistributionFirmwareDelete = message(0x8325, { firmwareId: bytes() });
export const FirmwareDistributionFirmwareDeleteAll = message(0x8326, {});
export const FirmwareDistributionFirmwareStatus = message(0x8327, {
  status: u8,
  count: u16,
  /** 0xffff for none. */
  imageIndex: u16,
  firmwareId: optional(bytes()),
});
