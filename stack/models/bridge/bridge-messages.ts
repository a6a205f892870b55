/** Mesh Protocol 4.3.11 */

import { bool, list, struct, u16, u8, uint } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";

const status = u8;
const directions = uint(8, 1, 2);
const netKeyIndex = uint(12);
const netKeyIndex1 = netKeyIndex;
const netKeyIndex2 = netKeyIndex;
const address1 = uint(16, 1, 0x7fff);
const address2 = uint(16, 1, 0xfffe);
const address1OrAny = uint(16, 0, 0x7fff);
const address2OrAny = uint(16, 0, 0xfffe);
/** Two bits, and two above them that are prohibited. Bit 0 is for the first subnet, bit 1 the second. */
const filter = uint(4, 0, 3);

export const SubnetBridgeGet = message(0x80b1, {});
export const SubnetBridgeSet = message(0x80b2, { subnetBridge: bool });
export const SubnetBridgeStatus = message(0x80b3, { subnetBridge: bool });

export const BridgingTableAdd = message(0x80b4, {
  directions,
  netKeyIndex1,
  netKeyIndex2,
  address1,
  address2,
});
export const BridgingTableRemove = message(0x80b5, {
  netKeyIndex1,
  netKeyIndex2,
  address1: address1OrAny,
  address2: address2OrAny,
});
export const BridgingTableStatus = message(0x80b6, {
  status,
  currentDirections: uint(8, 0, 2),
  netKeyIndex1,
  netKeyIndex2,
  address1: address1OrAny,
  address2: address2OrAny,
});

export const BridgedSubnetsGet = message(0x80b7, { filter, netKeyIndex, startIndex: u8 });
export const BridgedSubnetsList = message(0x80b8, {
  filter,
  netKeyIndex,
  startIndex: u8,
  bridgedSubnets: list(struct({ netKeyIndex1, netKeyIndex2 })),
});

export const BridgingTableGet = message(0x80b9, { netKeyIndex1, netKeyIndex2, startIndex: u16 });
export const BridgingTableList = message(0x80ba, {
  status,
  netKeyIndex1,
  netKeyIndex2,
  startIndex: u16,
  bridgedAddresses: list(struct({ address1, address2, directions })),
});

export const BridgingTableSizeGet = message(0x80bb, {});
export const BridgingTableSizeStatus = message(0x80bc, { size: u16 });
