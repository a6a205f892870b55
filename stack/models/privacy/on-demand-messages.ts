/** Mesh Protocol 4.3.6 */

import { u8 } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";

export const OnDemandPrivateProxyGet = message(0x8069, {});
export const OnDemandPrivateProxySet = message(0x806a, { onDemandPrivateGattProxy: u8 });
export const OnDemandPrivateProxyStatus = message(0x806b, { onDemandPrivateGattProxy: u8 });
