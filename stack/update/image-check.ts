import type { Composition } from "../access/composition.ts";
import { hexDigits } from "../core/support/bytes.ts";
import { UpdateEffect } from "../models/dfu/dfu-codes.ts";
import type { Updates } from "../platform.ts";
import { hashComposition, type Manifest, MOD, STACK_VERSION } from "./image.ts";

/** Why the node cannot run the image; undefined if it can. */
export function objectionTo(
  manifest: Manifest,
  updates: Updates,
  running: Composition,
  allowOlder: boolean,
): string | undefined {
  if (manifest.companyId !== running.companyId || manifest.productId !== running.productId) {
    return "it is for another product";
  }
  if (manifest.version <= running.version && !allowOlder) {
    return `its version ${manifest.version} is not newer than ${running.version}`;
  }
  if (manifest.kind !== MOD) return undefined;
  if (manifest.stackVersion !== STACK_VERSION) {
    return needs("xs-mesh", manifest.stackVersion, STACK_VERSION);
  }
  if (manifest.xsVersion !== updates.xsVersion) {
    return needs("XS", manifest.xsVersion, updates.xsVersion);
  }
  const lacking = manifest.models.find((id) => !updates.hasModel(id));
  return lacking === undefined ? undefined : `the firmware lacks model ${hexDigits(lacking, 4)}`;
}

/** The provisioner gave the node an address for each element, so their number cannot change. */
export function effectOf(manifest: Manifest, running: Composition): number {
  if (manifest.elementCount !== running.elements.length) return UpdateEffect.Unprovisioned;
  const isSame = manifest.compositionHash === hashComposition(running);
  return isSame ? UpdateEffect.None : UpdateEffect.CompositionChanged;
}

function needs(name: string, needed: number, present: number): string {
  return `it needs ${name} ${needed >> 8}.${needed & 0xff}, not ${present >> 8}.${present & 0xff}`;
}
