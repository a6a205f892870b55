/** Composition Data Page 0 (Mesh Protocol 4.2.2.1). */

import { checkRange } from "../core/support/errors.ts";
import { BitReader, BitWriter } from "./codec/bit-stream.ts";

export interface Product {
  /** Assigned by the Bluetooth SIG; 0xffff for tests. */
  readonly companyId: number;
  readonly productId: number;
  readonly version: number;
}

export interface ModelIdentifier {
  readonly id: number;
  /** Undefined for a SIG model. */
  readonly companyId?: number;
}

export interface Composition extends Product {
  readonly replayEntries: number;
  /** The `FeatureBit`s that the node supports. */
  readonly features: number;
  readonly elements: readonly {
    readonly location: number;
    readonly models: readonly ModelIdentifier[];
  }[];
}

export function checkProduct(product: Product): void {
  for (const name of ["companyId", "productId", "version"] as const) {
    checkRange(`product.${name}`, product?.[name], 0, 0xffff);
  }
}

/** Plain data, without the models themselves. */
export function describe(
  { companyId, productId, version }: Product,
  replayEntries: number,
  features: number,
  declared: Composition["elements"],
): Composition {
  const elements = declared.map(({ location, models }) => ({
    location,
    models: models.map(({ id, companyId }) =>
      companyId === undefined ? { id } : { companyId, id },
    ),
  }));
  return { companyId, productId, version, replayEntries, features, elements };
}

export function encodeComposition(composition: Composition): Uint8Array {
  const writer = new BitWriter();
  const { companyId, productId, version, replayEntries, features } = composition;
  for (const value of [companyId, productId, version, replayEntries, features]) {
    writer.unsigned(value, 16);
  }
  for (const { location, models } of composition.elements) {
    const sigModels = models.filter((model) => model.companyId === undefined);
    const vendorModels = models.filter((model) => model.companyId !== undefined);
    writer.unsigned(location, 16);
    writer.unsigned(sigModels.length, 8);
    writer.unsigned(vendorModels.length, 8);
    for (const model of sigModels.concat(vendorModels)) {
      if (model.companyId !== undefined) writer.unsigned(model.companyId, 16);
      writer.unsigned(model.id, 16);
    }
  }
  return writer.finish();
}

/** Undefined if the page is cut short. */
export function decodeComposition(page: Uint8Array): Composition | undefined {
  const reader = new BitReader(page, 0);
  const next = (): number => reader.unsigned(16);
  const header = {
    companyId: next(),
    productId: next(),
    version: next(),
    replayEntries: next(),
    features: next(),
  };
  const elements = [];
  while (reader.remainingBits > 0 && !reader.failed) {
    const location = next();
    const sigCount = reader.unsigned(8);
    const vendorCount = reader.unsigned(8);
    const models: ModelIdentifier[] = [];
    for (let index = 0; index < sigCount + vendorCount; index++) {
      models.push(index < sigCount ? { id: next() } : { companyId: next(), id: next() });
    }
    elements.push({ location, models });
  }
  return reader.failed ? undefined : { ...header, elements };
}
