/** Models Metadata Page 0 (Mesh Protocol 4.2.50.1). */

import { BitWriter } from "./codec/bit-stream.ts";
import { bytes, u16, u8 } from "./codec/fields.ts";
import type { ModelIdentifier } from "./composition.ts";
import type { Element } from "./elements.ts";
import { readCounted, readItems } from "./page-reading.ts";

export interface MetadataEntry {
  /** Assigned by the Bluetooth SIG. */
  readonly id: number;
  readonly data: Uint8Array;
}

export interface ModelMetadata extends ModelIdentifier {
  readonly metadata: readonly MetadataEntry[];
}

export function encodeModelsMetadata(elements: readonly Element[]): Uint8Array {
  const writer = new BitWriter();
  for (const { models } of elements) {
    const described = models.filter((model) => model.metadata?.length);
    const vendorCount = described.filter((model) => model.companyId !== undefined).length;
    writer.unsigned(described.length - vendorCount, 8);
    writer.unsigned(vendorCount, 8);
    for (const { companyId, id, label, metadata = [] } of described) {
      const name = `metadata of model ${label}`;
      if (companyId !== undefined) writer.unsigned(companyId, 16);
      writer.unsigned(id, 16);
      u8.write(writer, metadata.length, `The number of entries in the ${name}`, {});
      for (const entry of metadata) {
        u16.write(writer, entry.data?.length, `The length of data in the ${name}`, {});
        u16.write(writer, entry.id, `An id in the ${name}`, {});
        bytes().write(writer, entry.data, `The data in the ${name}`, {});
      }
    }
  }
  return writer.finish();
}

/** Page 0 or 128: for each element, its models that have metadata. Undefined if cut short. */
export function decodeModelsMetadata(page: Uint8Array): ModelMetadata[][] | undefined {
  return readItems(page, (reader) => {
    const sigCount = reader.unsigned(8);
    return readCounted(reader, sigCount + reader.unsigned(8), (index) => ({
      ...(index >= sigCount && { companyId: reader.unsigned(16) }),
      id: reader.unsigned(16),
      metadata: readCounted(reader, reader.unsigned(8), () => {
        const length = reader.unsigned(16);
        return { id: reader.unsigned(16), data: reader.bytes(length) };
      }),
    }));
  });
}
