/** Mesh Protocol 4.3.9 */

import { u8, uint } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";
import { items } from "./aggregator-items.ts";

const elementAddress = uint(16, 1, 0x7fff);

export const OpcodesAggregatorSequence = message(0x8072, { elementAddress, items });
export const OpcodesAggregatorStatus = message(0x8073, { status: u8, elementAddress, items });
