/** Mesh Protocol 4.3.12 */

import { bool, optional, u8 } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";
import { featureState, keyIndex } from "../foundation/configuration-fields.ts";

export const PrivateBeaconGet = message(0x8060, {});
export const PrivateBeaconSet = message(0x8061, {
  privateBeacon: bool,
  randomUpdateIntervalSteps: optional(u8),
});
export const PrivateBeaconStatus = message(0x8062, {
  privateBeacon: bool,
  randomUpdateIntervalSteps: u8,
});

export const PrivateGattProxyGet = message(0x8063, {});
export const PrivateGattProxySet = message(0x8064, { privateGattProxy: bool });
export const PrivateGattProxyStatus = message(0x8065, { privateGattProxy: featureState });

export const PrivateNodeIdentityGet = message(0x8066, { netKeyIndex: keyIndex });
export const PrivateNodeIdentitySet = message(0x8067, {
  netKeyIndex: keyIndex,
  privateIdentity: bool,
});
export const PrivateNodeIdentityStatus = message(0x8068, {
  status: u8,
  netKeyIndex: keyIndex,
  privateIdentity: featureState,
});
