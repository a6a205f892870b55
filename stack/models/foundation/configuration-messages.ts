/** Mesh Protocol 4.3.2 */

import { bool, bytes, flag, list, reserved, u16, u8, uint } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";
import {
  anyModel,
  countLog,
  defaultTtl,
  featureState,
  keyIndex,
  keyIndexes,
  nonVirtualAddress,
  packedKeyIndex,
  periodLog,
  publishTtl,
  reportedSubscriptionAddress,
  sigModel,
  subscriptionAddress,
  transmit,
  unicastAddress,
  vendorModel,
} from "./configuration-fields.ts";

const status = u8;
const key = bytes(16);
const label = bytes(16);
const netKeyIndex = keyIndex;
const elementAddress = unicastAddress;
const addresses = list(u16);
const hops = uint(8, 0, 127);

// States of the whole node

export const ConfigBeaconGet = message(0x8009, {});
export const ConfigBeaconSet = message(0x800a, { beacon: bool });
export const ConfigBeaconStatus = message(0x800b, { beacon: bool });

export const ConfigCompositionDataGet = message(0x8008, { page: u8 });
export const ConfigCompositionDataStatus = message(0x02, { page: u8, data: bytes() });

export const ConfigDefaultTtlGet = message(0x800c, {});
export const ConfigDefaultTtlSet = message(0x800d, { ttl: defaultTtl });
export const ConfigDefaultTtlStatus = message(0x800e, { ttl: defaultTtl });

export const ConfigNetworkTransmitGet = message(0x8023, {});
export const ConfigNetworkTransmitSet = message(0x8024, { transmit });
export const ConfigNetworkTransmitStatus = message(0x8025, { transmit });

export const ConfigNodeReset = message(0x8049, {});
export const ConfigNodeResetStatus = message(0x804a, {});

// Features

export const ConfigRelayGet = message(0x8026, {});
export const ConfigRelaySet = message(0x8027, { relay: bool, retransmit: transmit });
export const ConfigRelayStatus = message(0x8028, { relay: featureState, retransmit: transmit });

export const ConfigGattProxyGet = message(0x8012, {});
export const ConfigGattProxySet = message(0x8013, { gattProxy: bool });
export const ConfigGattProxyStatus = message(0x8014, { gattProxy: featureState });

export const ConfigNodeIdentityGet = message(0x8046, { netKeyIndex });
export const ConfigNodeIdentitySet = message(0x8047, { netKeyIndex, identity: bool });
export const ConfigNodeIdentityStatus = message(0x8048, {
  status,
  netKeyIndex,
  identity: featureState,
});

export const ConfigFriendGet = message(0x800f, {});
export const ConfigFriendSet = message(0x8010, { friend: bool });
export const ConfigFriendStatus = message(0x8011, { friend: featureState });

export const ConfigLowPowerNodePollTimeoutGet = message(0x802d, { lpnAddress: unicastAddress });
export const ConfigLowPowerNodePollTimeoutStatus = message(0x802e, {
  lpnAddress: unicastAddress,
  pollTimeout: uint(24),
});

// Keys

export const ConfigNetKeyAdd = message(0x8040, { netKeyIndex, netKey: key });
export const ConfigNetKeyUpdate = message(0x8045, { netKeyIndex, netKey: key });
export const ConfigNetKeyDelete = message(0x8041, { netKeyIndex });
export const ConfigNetKeyStatus = message(0x8044, { status, netKeyIndex });
export const ConfigNetKeyGet = message(0x8042, {});
export const ConfigNetKeyList = message(0x8043, { netKeyIndexes: keyIndexes });

const BOTH_INDEXES = Object.freeze({ netKeyIndex: packedKeyIndex, appKeyIndex: packedKeyIndex });
export const ConfigAppKeyAdd = message(0x00, { ...BOTH_INDEXES, appKey: key });
export const ConfigAppKeyUpdate = message(0x01, { ...BOTH_INDEXES, appKey: key });
export const ConfigAppKeyDelete = message(0x8000, BOTH_INDEXES);
export const ConfigAppKeyStatus = message(0x8003, { status, ...BOTH_INDEXES });
export const ConfigAppKeyGet = message(0x8001, { netKeyIndex });
export const ConfigAppKeyList = message(0x8002, { status, netKeyIndex, appKeyIndexes: keyIndexes });

export const ConfigKeyRefreshPhaseGet = message(0x8015, { netKeyIndex });
export const ConfigKeyRefreshPhaseSet = message(0x8016, { netKeyIndex, transition: uint(8, 2, 3) });
export const ConfigKeyRefreshPhaseStatus = message(0x8017, {
  status,
  netKeyIndex,
  phase: uint(8, 0, 2),
});

// States of a model

const ANY_MODEL = Object.freeze({ elementAddress, model: anyModel });
const SIG_MODEL = Object.freeze({ elementAddress, model: sigModel });
const VENDOR_MODEL = Object.freeze({ elementAddress, model: vendorModel });

const BINDING = Object.freeze({ elementAddress, appKeyIndex: keyIndex, model: anyModel });
export const ConfigModelAppBind = message(0x803d, BINDING);
export const ConfigModelAppUnbind = message(0x803f, BINDING);
export const ConfigModelAppStatus = message(0x803e, { status, ...BINDING });
export const ConfigSigModelAppGet = message(0x804b, SIG_MODEL);
export const ConfigSigModelAppList = message(0x804c, {
  status,
  ...SIG_MODEL,
  appKeyIndexes: keyIndexes,
});
export const ConfigVendorModelAppGet = message(0x804d, VENDOR_MODEL);
export const ConfigVendorModelAppList = message(0x804e, {
  status,
  ...VENDOR_MODEL,
  appKeyIndexes: keyIndexes,
});

const PUBLICATION = Object.freeze({
  appKeyIndex: packedKeyIndex,
  friendshipCredentials: flag,
  rfu: reserved(3),
  ttl: publishTtl,
  periodSteps: uint(6),
  periodResolution: uint(2),
  retransmitCount: uint(3),
  retransmitIntervalSteps: uint(5),
  model: anyModel,
});
export const ConfigModelPublicationGet = message(0x8018, ANY_MODEL);
export const ConfigModelPublicationSet = message(0x03, {
  elementAddress,
  destination: nonVirtualAddress,
  ...PUBLICATION,
});
export const ConfigModelPublicationVirtualAddressSet = message(0x801a, {
  elementAddress,
  destination: label,
  ...PUBLICATION,
});
export const ConfigModelPublicationStatus = message(0x8019, {
  status,
  elementAddress,
  destination: u16,
  ...PUBLICATION,
});

const GROUP = Object.freeze({ elementAddress, address: subscriptionAddress, model: anyModel });
const LABEL = Object.freeze({ elementAddress, label, model: anyModel });
export const ConfigModelSubscriptionAdd = message(0x801b, GROUP);
export const ConfigModelSubscriptionDelete = message(0x801c, GROUP);
export const ConfigModelSubscriptionOverwrite = message(0x801e, GROUP);
export const ConfigModelSubscriptionVirtualAddressAdd = message(0x8020, LABEL);
export const ConfigModelSubscriptionVirtualAddressDelete = message(0x8021, LABEL);
export const ConfigModelSubscriptionVirtualAddressOverwrite = message(0x8022, LABEL);
export const ConfigModelSubscriptionDeleteAll = message(0x801d, ANY_MODEL);
export const ConfigModelSubscriptionStatus = message(0x801f, {
  status,
  elementAddress,
  address: reportedSubscriptionAddress,
  model: anyModel,
});
export const ConfigSigModelSubscriptionGet = message(0x8029, SIG_MODEL);
export const ConfigSigModelSubscriptionList = message(0x802a, { status, ...SIG_MODEL, addresses });
export const ConfigVendorModelSubscriptionGet = message(0x802b, VENDOR_MODEL);
export const ConfigVendorModelSubscriptionList = message(0x802c, {
  status,
  ...VENDOR_MODEL,
  addresses,
});

// Heartbeats

const HEARTBEAT_PUBLICATION = Object.freeze({
  destination: nonVirtualAddress,
  countLog,
  periodLog,
  ttl: hops,
  features: u16,
  netKeyIndex,
});
export const ConfigHeartbeatPublicationGet = message(0x8038, {});
export const ConfigHeartbeatPublicationSet = message(0x8039, HEARTBEAT_PUBLICATION);
export const ConfigHeartbeatPublicationStatus = message(0x06, { status, ...HEARTBEAT_PUBLICATION });

const HEARTBEAT_SUBSCRIPTION = Object.freeze({
  source: uint(16, 0, 0x7fff),
  destination: nonVirtualAddress,
  periodLog,
});
export const ConfigHeartbeatSubscriptionGet = message(0x803a, {});
export const ConfigHeartbeatSubscriptionSet = message(0x803b, HEARTBEAT_SUBSCRIPTION);
export const ConfigHeartbeatSubscriptionStatus = message(0x803c, {
  status,
  ...HEARTBEAT_SUBSCRIPTION,
  countLog,
  minHops: hops,
  maxHops: hops,
});
