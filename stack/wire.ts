/** "#wire": the packet and file formats that only host/ needs. The package does not export it. */

import type { Message } from "./access/codec/message.ts";
import * as aggregator from "./models/aggregator/aggregator-messages.ts";
import * as blob from "./models/blob/blob-messages.ts";
import * as bridge from "./models/bridge/bridge-messages.ts";
import * as firmwareDistribution from "./models/dfu/distribution-messages.ts";
import * as firmwareUpdate from "./models/dfu/update-messages.ts";
import * as configuration from "./models/foundation/configuration-messages.ts";
import * as health from "./models/foundation/health-messages.ts";
import * as genericDefaultTransitionTime from "./models/generic/default-transition-time-messages.ts";
import * as genericLevel from "./models/generic/level-messages.ts";
import * as genericOnOff from "./models/generic/on-off-messages.ts";
import * as genericPowerLevel from "./models/generic/power-level-messages.ts";
import * as genericPowerOnOff from "./models/generic/power-on-off-messages.ts";
import * as lightCtl from "./models/light/ctl-messages.ts";
import * as lightHsl from "./models/light/hsl-messages.ts";
import * as lightLc from "./models/light/lc-messages.ts";
import * as lightLightness from "./models/light/lightness-messages.ts";
import * as lightXyl from "./models/light/xyl-messages.ts";
import * as scene from "./models/scene/scene-messages.ts";
import * as battery from "./models/device/battery-messages.ts";
import * as location from "./models/device/location-messages.ts";
import * as properties from "./models/properties/property-messages.ts";
import * as sensor from "./models/sensor/sensor-messages.ts";
import * as scheduler from "./models/time/scheduler-messages.ts";
import * as time from "./models/time/time-messages.ts";
import * as largeComposition from "./models/large-composition/large-composition-messages.ts";
import * as onDemand from "./models/privacy/on-demand-messages.ts";
import * as privateBeacon from "./models/privacy/private-beacon-messages.ts";
import * as solicitationRpl from "./models/privacy/solicitation-rpl-messages.ts";
import * as remoteProvisioning from "./models/remote-provisioning/remote-provisioning-messages.ts";
import * as sar from "./models/sar/sar-messages.ts";

/** Every standard message, by the specification's name without its spaces. */
export function accessMessages(): Readonly<Record<string, Message<object>>> {
  return {
    ...configuration,
    ...health,
    ...aggregator,
    ...bridge,
    ...largeComposition,
    ...onDemand,
    ...privateBeacon,
    ...solicitationRpl,
    ...remoteProvisioning,
    ...sar,
    ...genericDefaultTransitionTime,
    ...genericLevel,
    ...genericOnOff,
    ...genericPowerLevel,
    ...genericPowerOnOff,
    ...lightCtl,
    ...lightHsl,
    ...lightLc,
    ...lightLightness,
    ...lightXyl,
    ...scene,
    ...battery,
    ...location,
    ...properties,
    ...sensor,
    ...scheduler,
    ...time,
    ...blob,
    ...firmwareUpdate,
    ...firmwareDistribution,
  };
}

export { readOpcode } from "./access/codec/message.ts";
export {
  decodeProperty as decodeLcProperty,
  propertyName as lcPropertyName,
} from "./models/light/lc-properties.ts";
export { isVirtual } from "./core/address.ts";
export {
  decodeSecurityState,
  openSecureBeacon,
  SECURE_BEACON_LENGTH,
  SECURE_BEACON_TYPE,
} from "./core/beacons/secure-beacon-format.ts";
export {
  AD_MESH_BEACON,
  AD_MESH_MESSAGE,
  AD_PB_ADV,
  AD_SERVICE_DATA,
  isSolicitation,
  parseAdvertisingData,
  SOLICITATION_PDU_OFFSET,
} from "./core/bearer/advertising-data.ts";
export { deriveFromNetKey, k2, k3, k4, virtualAddress } from "./core/crypto/derivation.ts";
export { MAXIMUM_NETWORK_PDU, TRANSPORT_OFFSET } from "./core/network/packet.ts";
export {
  openPrivateBeacon,
  PRIVATE_BEACON_LENGTH,
  PRIVATE_BEACON_TYPE,
} from "./core/privacy/private-beacon-format.ts";
export { openSolicitation } from "./core/privacy/solicitation-format.ts";
export {
  LINK_ACK,
  LINK_CLOSE,
  LINK_ID_SIZE,
  LINK_OPEN,
  TRANSACTION_ACKNOWLEDGMENT,
  TransactionReassembly,
} from "./core/provisioning/pb-adv-format.ts";
export { decodeCapabilities, decodeStart } from "./core/provisioning/pdus.ts";
export {
  decodeUnprovisionedBeacon,
  UNPROVISIONED_BEACON_TYPE,
} from "./core/provisioning/unprovisioned-beacon.ts";
export { readBigEndian } from "./core/support/bytes.ts";
export { AccessNonce } from "./core/transport/access-nonce.ts";
export {
  APPLICATION_KEY_FLAG,
  SEGMENT_HEADER_SIZE,
  SEGMENTED_FLAG,
  segmentSize,
  SEQ_ZERO_MASK,
  seqAuthOf,
  type UpperPdu,
} from "./core/transport/lower-format.ts";
export type { NetworkDescription, NodeEntry } from "./database/entries.ts";
export { importNetwork, type ImportOptions } from "./database/import-network.ts";
export type { UpdateOptions, UpdateResult } from "./models/dfu/update-client.ts";
export { type Image, type ImageContents, packImage } from "./update/image.ts";
