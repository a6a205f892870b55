/** Mesh Protocol 4.3.7 */

import { message } from "../../access/codec/message.ts";
import { addressRange } from "./address-range.ts";

export const SolicitationPduRplItemsClear = message(0x8078, { addressRange });
export const SolicitationPduRplItemsClearUnacknowledged = message(0x8079, { addressRange });
export const SolicitationPduRplItemsStatus = message(0x807a, { addressRange });
