/**
 * The image container: payload, manifest, the manifest's length (1), signature (64). The payload
 * comes first so that it lies at the start of its partition, where a board runs it. The manifest
 * is also the image's metadata in the Firmware Update messages.
 */

import { BitReader, BitWriter } from "../access/codec/bit-stream.ts";
import { type Fields, list, struct, u16, u32, u8, uint } from "../access/codec/fields.ts";
import { type Composition, encodeComposition, type Product } from "../access/composition.ts";
import { concatBytes } from "../core/support/bytes.ts";
import { MeshError } from "../core/support/errors.ts";
import type { BlobSource } from "../models/blob/streams.ts";
import type { Firmware } from "../models/dfu/update-run.ts";

/** The major version times 256, plus the minor. A mod runs only on the one that it was made for. */
export const STACK_VERSION = 0x0001;

/** The kinds of image, which are also their indexes in a target's list. */
export const MOD = 0;
export const WHOLE_FIRMWARE = 1;

export const SIGNATURE_SIZE = 64;
/** "XSU1" */
const FORMAT = 0x31555358;

const SHAPE = Object.freeze({
  format: uint(32, FORMAT, FORMAT),
  kind: uint(8, MOD, WHOLE_FIRMWARE),
  companyId: u16,
  productId: u16,
  version: u16,
  payloadSize: uint(32, 1),
  stackVersion: u16,
  xsVersion: u16,
  elementCount: u8,
  compositionHash: u32,
  /** The SIG models that a mod takes from the firmware. */
  models: list(u16),
});
const manifestField = struct(SHAPE);

export type Manifest = Fields<typeof SHAPE>;

export function decodeManifest(metadata: Uint8Array): Manifest | undefined {
  const reader = new BitReader(metadata, 0);
  const manifest = manifestField.read(reader, {});
  return reader.failed ? undefined : manifest;
}

export function imageSize(manifest: Manifest, metadata: Uint8Array): number {
  return manifest.payloadSize + metadata.length + 1 + SIGNATURE_SIZE;
}

export function firmwareIdOf({ companyId, productId, version }: Product, kind: number): Uint8Array {
  const numbers = [companyId, productId, version];
  return concatBytes(...numbers.map((number) => [number, number >> 8]), [kind]);
}

/** FNV-1a of Composition Data Page 0 without the version, which every update changes. */
export function hashComposition(composition: Composition): number {
  const page = encodeComposition({ ...composition, version: 0 });
  return page.reduce((hash, octet) => Math.imul(hash ^ octet, 0x01000193) >>> 0, 0x811c9dc5);
}

export interface ImageContents {
  readonly kind: "mod" | "firmware";
  readonly payload: Uint8Array;
  /** Of a node that runs the new app. Its product and version become the image's. */
  readonly composition: Composition;
  /** Of a mod's bytecode: the major version times 256, plus the minor. */
  readonly xsVersion?: number;
}

/** `sign` gives r and s, 32 octets each, of ECDSA P-256 with SHA-256 over what it is given. */
export function packImage(
  { kind, payload, composition, xsVersion = 0 }: ImageContents,
  sign: (data: Uint8Array) => Uint8Array,
): Uint8Array {
  const sigModels = composition.elements
    .flatMap((element) => element.models)
    .filter((model) => model.companyId === undefined);
  const manifest = {
    ...composition,
    format: FORMAT,
    kind: kind === "mod" ? MOD : WHOLE_FIRMWARE,
    payloadSize: payload.length,
    stackVersion: STACK_VERSION,
    xsVersion,
    elementCount: composition.elements.length,
    compositionHash: hashComposition(composition),
    models: kind === "mod" ? [...new Set(sigModels.map((model) => model.id))] : [],
  };
  const writer = new BitWriter();
  manifestField.write(writer, manifest, "The manifest", {});
  const metadata = writer.finish();
  const signed = concatBytes(payload, metadata, [metadata.length]);
  return concatBytes(signed, sign(signed));
}

/** An image as a Firmware Update Client or a distributor takes it. */
export interface Image extends Firmware, Product {
  readonly kind: "mod" | "firmware";
  /** Its place in a target's list of images. */
  readonly imageIndex: number;
}

/** Reads the manifest at the end of an image. It does not check the signature. */
export function readImage(source: BlobSource): Image {
  const lengthAt = source.size - SIGNATURE_SIZE - 1;
  const length = lengthAt < 0 ? 0 : source.read(lengthAt, 1)[0];
  const metadata = lengthAt < length ? new Uint8Array(0) : source.read(lengthAt - length, length);
  const manifest = decodeManifest(metadata);
  if (manifest === undefined || imageSize(manifest, metadata) !== source.size) {
    throw new MeshError("invalid-argument", "This is not an xs-mesh image, or it is cut short");
  }
  const { companyId, productId, version, kind } = manifest;
  return {
    companyId,
    productId,
    version,
    kind: kind === MOD ? "mod" : "firmware",
    imageIndex: kind,
    firmwareId: firmwareIdOf(manifest, kind),
    metadata,
    source,
  };
}
