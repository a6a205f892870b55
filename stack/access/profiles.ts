/** Composition Data Page 2 (Mesh Protocol 4.2.2.3). */

import type { Feature } from "../core/core.ts";
import { checkRange } from "../core/support/errors.ts";
import { BitWriter } from "./codec/bit-stream.ts";
import { bytes, list, u16, u8, uint } from "./codec/fields.ts";
import { readCounted, readItems } from "./page-reading.ts";

export interface MeshProfile {
  /** Assigned by the Bluetooth SIG. */
  readonly id: number;
  readonly version: { readonly x: number; readonly y: number; readonly z: number };
  /** The elements that have the profile's models. The primary is 0. */
  readonly elementOffsets: readonly number[];
  readonly additionalData?: Uint8Array;
}

/** Makes the node report, in page 2, the mesh profiles that it follows. */
export function meshProfiles(profiles: readonly MeshProfile[]): Feature {
  checkRange("The number of profiles", profiles.length, 1, 255);
  return {
    attach: (core) => ({
      profileRecords: profiles.map((profile) => encodeProfile(profile, core.identity.elementCount)),
    }),
  };
}

function encodeProfile(profile: MeshProfile, elementCount: number): Uint8Array {
  const { version, elementOffsets, additionalData = new Uint8Array(0) } = profile;
  const writer = new BitWriter();
  u16.write(writer, profile.id, "A profile's id", {});
  for (const part of ["x", "y", "z"] as const)
    u8.write(writer, version?.[part], `version.${part}`, {});
  u8.write(writer, elementOffsets?.length, "The number of elementOffsets", {});
  list(uint(8, 0, elementCount - 1)).write(writer, elementOffsets, "elementOffsets", {});
  u16.write(writer, additionalData.length, "The length of additionalData", {});
  bytes().write(writer, additionalData, "additionalData", {});
  return writer.finish();
}

/** Page 2 or 130. Undefined if it is cut short. */
export function decodeProfiles(page: Uint8Array): MeshProfile[] | undefined {
  return readItems(page, (reader) => ({
    id: reader.unsigned(16),
    version: { x: reader.unsigned(8), y: reader.unsigned(8), z: reader.unsigned(8) },
    elementOffsets: readCounted(reader, reader.unsigned(8), () => reader.unsigned(8)),
    additionalData: reader.bytes(reader.unsigned(16)),
  }));
}
