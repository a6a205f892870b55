import { checkRange, MeshError } from "../core/support/errors.ts";
import type { Model } from "./model.ts";

export interface Element {
  /** A GATT namespace descriptor, such as 0x0106 for "main"; 0 for unknown. */
  readonly location: number;
  /** SIG models first, as in composition data. */
  readonly models: readonly Model[];
}

/** An element as an app declares it: its models, with or without a location. */
export type ElementDeclaration = readonly Model[] | Element;

export function toElement(declaration: ElementDeclaration): Element {
  return "models" in declaration ? declaration : { location: 0, models: declaration };
}

/** Puts these models first on the primary element, unless the app lists one of the same kind. */
export function withPrimaryModels(
  declarations: readonly ElementDeclaration[] = [],
  required: readonly Model[],
): ElementDeclaration[] {
  const [first = [], ...others] = declarations;
  const { location, models } = toElement(first);
  const missing = required.filter(({ label }) => !models.some((model) => model.label === label));
  return [{ location, models: missing.concat(models) }, ...others];
}

/** Adds the models and elements that the declared models bring, and checks the result. */
export function arrangeElements(declarations: readonly ElementDeclaration[]): Element[] {
  const declared = declarations.map(toElement);
  const placed = new Set(declared.flatMap((element) => element.models));
  const elements: Element[] = [];
  for (const element of declared) addElement(elements, element, placed);
  checkRange("The number of elements", elements.length, 1, 255);
  return elements;
}

function addElement(elements: Element[], { location, models }: Element, placed: Set<Model>): void {
  checkRange("location", location, 0, 0xffff);
  const members: Model[] = [];
  const standIns: Model[] = [];
  const further: Model[] = [];
  const twinOf = (model: Model): Model | undefined =>
    members.find((other) => other.label === model.label);
  const include = (model: Model): void => {
    if (placed.has(model)) return;
    placed.add(model);
    if (model.placement === "stand-in") standIns.push(model);
    else if (model.placement === "own-element") further.push(model);
    else place(model);
  };
  const place = (model: Model): void => {
    if (model.placement === "after-first-base") {
      const base = model.bases[0];
      include(base);
      if (members.includes(base) || models.includes(base)) return void further.push(model);
    }
    model.bases.forEach(include);
    if (twinOf(model) !== undefined) {
      const problem = `Element ${elements.length} has model ${model.label} twice`;
      throw new MeshError("invalid-argument", `${problem}; give the second an element of its own`);
    }
    members.push(model);
    model.companions?.forEach(include);
  };
  models.forEach(place);
  for (const standIn of standIns) if (twinOf(standIn) === undefined) place(standIn);

  const sigModels = members.filter((model) => model.companyId === undefined);
  const sorted = sigModels.concat(members.filter((model) => model.companyId !== undefined));
  for (const model of members) {
    if (model.bases.some((base) => base.placement === "stand-in")) {
      model.bases = model.bases.map((base) =>
        base.placement === "stand-in" ? (twinOf(base) ?? base) : base,
      );
    }
  }
  shareSubscriptions(members);
  elements.push({ location, models: sorted });
  for (const model of further) addElement(elements, { location, models: [model] }, placed);
}

/**
 * Mesh Protocol 4.2.4. The list is that of the tree's lowest model identifier, so that it keeps its
 * record when an app lists its models in another order or extends them further.
 */
function shareSubscriptions(models: readonly Model[]): void {
  const rank = (list: Model["subscriptions"]): string =>
    (list.owner as Model).label.padStart(8, " ");
  for (const model of models) {
    for (const base of model.bases) {
      if (!models.includes(base)) continue;
      const lists = [model.subscriptions, base.subscriptions];
      const kept = rank(lists[0]) < rank(lists[1]) ? lists[0] : lists[1];
      for (const other of models)
        if (lists.includes(other.subscriptions)) other.subscriptions = kept;
    }
  }
}
