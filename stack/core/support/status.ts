/** The status codes of the foundation models (Mesh Protocol 4.3.14). */
export const Status = Object.freeze({
  Success: 0x00,
  InvalidAddress: 0x01,
  InvalidModel: 0x02,
  InvalidAppKeyIndex: 0x03,
  InvalidNetKeyIndex: 0x04,
  InsufficientResources: 0x05,
  KeyIndexAlreadyStored: 0x06,
  InvalidPublishParameters: 0x07,
  NotASubscribeModel: 0x08,
  StorageFailure: 0x09,
  FeatureNotSupported: 0x0a,
  CannotUpdate: 0x0b,
  CannotRemove: 0x0c,
  CannotBind: 0x0d,
  TemporarilyUnableToChangeState: 0x0e,
  CannotSet: 0x0f,
  UnspecifiedError: 0x10,
  InvalidBinding: 0x11,
} as const);

export type Status = (typeof Status)[keyof typeof Status];
