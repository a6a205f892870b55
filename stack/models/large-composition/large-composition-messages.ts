/** Mesh Protocol 4.3.10 */

import { bytes, u16, u8 } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";

const request = /* @__PURE__ */ Object.freeze({ page: u8, offset: u16 });
const portion = /* @__PURE__ */ Object.freeze({
  page: u8,
  offset: u16,
  totalSize: u16,
  data: bytes(),
});

export const LargeCompositionDataGet = message(0x8074, request);
export const LargeCompositionDataStatus = message(0x8075, portion);

export const ModelsMetadataGet = message(0x8076, request);
export const ModelsMetadataStatus = message(0x8077, portion);
