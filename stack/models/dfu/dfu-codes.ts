export const UpdateStatus = Object.freeze({
  Success: 0,
  InsufficientResources: 1,
  WrongPhase: 2,
  InternalError: 3,
  WrongFirmwareIndex: 4,
  MetadataCheckFailed: 5,
  TemporarilyUnavailable: 6,
  BlobTransferBusy: 7,
});

/** A server is in one of the first seven. The others are what a distributor concludes. */
export const UpdatePhase = Object.freeze({
  Idle: 0,
  TransferError: 1,
  TransferActive: 2,
  Verifying: 3,
  VerificationSucceeded: 4,
  VerificationFailed: 5,
  Applying: 6,
  TransferCancelled: 7,
  ApplySucceeded: 8,
  ApplyFailed: 9,
  Unknown: 10,
});

/** What applying an image does to the node. */
export const UpdateEffect = Object.freeze({
  None: 0,
  CompositionChanged: 1,
  CompositionChangedWithRemoteProvisioning: 2,
  Unprovisioned: 3,
});

export const DistributionStatus = Object.freeze({
  Success: 0,
  InsufficientResources: 1,
  WrongPhase: 2,
  InternalError: 3,
  FirmwareNotFound: 4,
  InvalidAppKeyIndex: 5,
  ReceiversListEmpty: 6,
  BusyWithDistribution: 7,
  BusyWithUpload: 8,
  UriNotSupported: 9,
  UriMalformed: 10,
  UriUnreachable: 11,
  NewFirmwareNotAvailable: 12,
  SuspendFailed: 13,
});

export const DistributionPhase = Object.freeze({
  Idle: 0,
  TransferActive: 1,
  TransferSucceeded: 2,
  Applying: 3,
  Completed: 4,
  Failed: 5,
  Cancelling: 6,
  TransferSuspended: 7,
});

export const UploadPhase = Object.freeze({
  Idle: 0,
  TransferActive: 1,
  TransferError: 2,
  TransferSucceeded: 3,
});
