import { readBigEndian } from "#wire";
import type { Decoded, Fields } from "./decoded.ts";

/** The name of a message below the access layer, and how to read its big-endian parameters. */
export interface Layout {
  readonly name: string;
  /** Undefined if the length is wrong. */
  read(parameters: Uint8Array): Fields | undefined;
}

/** Fields by their sizes in octets. Those of up to four octets are numbers. */
export function layout(name: string, sizes: Readonly<Record<string, number>> = {}): Layout {
  return {
    name,
    read(parameters) {
      const fields: Record<string, unknown> = {};
      let offset = 0;
      for (const [field, size] of Object.entries(sizes)) {
        fields[field] =
          size > 4
            ? parameters.slice(offset, offset + size)
            : readBigEndian(parameters, offset, size);
        offset += size;
      }
      return offset === parameters.length ? fields : undefined;
    },
  };
}

/** For parameters that need more than sizes. */
export function customLayout(
  name: string,
  fits: (length: number) => boolean,
  read: (parameters: Uint8Array) => object,
): Layout {
  return { name, read: (octets) => (fits(octets.length) ? { ...read(octets) } : undefined) };
}

export function unknownLayout(name: string): Layout {
  return { name, read: (parameters) => ({ parameters }) };
}

export function applyLayout(
  { name, read }: Layout,
  parameters: Uint8Array,
): Pick<Decoded, "name" | "fields" | "problem"> {
  const fields = read(parameters);
  if (fields !== undefined) return { name, fields };
  const problem = `${parameters.length} octets of parameters is the wrong length`;
  return { name, fields: { parameters }, problem };
}
