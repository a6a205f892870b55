/** Reads Composition Data Page 1 (Mesh Protocol 4.2.2.2). */

import { readCounted, readItems } from "./page-reading.ts";

export interface ModelRelations {
  /** Models with the same one correspond. */
  readonly correspondingGroupId?: number;
  /** Each base, by its element's distance from this one and its place in that element's models. */
  readonly extends: readonly { readonly elementOffset: number; readonly modelItemIndex: number }[];
}

/** Page 1 or 129: for each element, its models in the order of page 0. Undefined if cut short. */
export function decodeModelRelations(page: Uint8Array): ModelRelations[][] | undefined {
  return readItems(page, (reader) =>
    readCounted(reader, reader.unsigned(8) + reader.unsigned(8), () => {
      const corresponds = reader.unsigned(1) === 1;
      const [offsetBits, indexBits] = reader.unsigned(1) === 1 ? [8, 8] : [3, 5];
      const count = reader.unsigned(6);
      return {
        ...(corresponds && { correspondingGroupId: reader.unsigned(8) }),
        extends: readCounted(reader, count, () => ({
          elementOffset: (reader.unsigned(offsetBits) << (32 - offsetBits)) >> (32 - offsetBits),
          modelItemIndex: reader.unsigned(indexBits),
        })),
      };
    }),
  );
}
