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

/** Adds the models that the declared ones extend, and checks the result. */
export function arrangeElements(declarations: readonly ElementDeclaration[]): Element[] {
  checkRange("The number of elements", declarations.length, 1, 255);
  const declared = declarations.map(toElement);
  const placed = new Set(declared.flatMap((element) => element.models));
  return declared.map((element, elementIndex) => {
    checkRange("location", element.location, 0, 0xffff);
    const models: Model[] = [];
    const place = (model: Model): void => {
      for (const base of model.bases) {
        if (placed.has(base)) continue;
        placed.add(base);
        place(base);
      }
      if (models.some((other) => other.label === model.label)) {
        const problem = `Element ${elementIndex} has model ${model.label} twice`;
        throw new MeshError(
          "invalid-argument",
          `${problem}; give the second an element of its own`,
        );
      }
      models.push(model);
    };
    element.models.forEach(place);
    shareSubscriptions(models);
    const sigModels = models.filter((model) => model.companyId === undefined);
    const vendorModels = models.filter((model) => model.companyId !== undefined);
    return { location: element.location, models: sigModels.concat(vendorModels) };
  });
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
