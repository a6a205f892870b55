/** The pages of composition data that describe the running firmware (Mesh Protocol 4.2.2). */

import type { AccessNode } from "./access-node.ts";
import { encodeComposition } from "./composition.ts";
import type { Element } from "./elements.ts";
import type { Model } from "./model.ts";

/** A page, in the pieces that Config Composition Data Status reports whole or not at all. */
export type PageParts = readonly ArrayLike<number>[];
/** By page number. Page 0 is always there. */
export type Pages = readonly (PageParts | undefined)[];

export function firmwarePages(node: AccessNode): Pages {
  const { composition } = node;
  const header = encodeComposition({ ...composition, elements: [] });
  const elements = composition.elements.map((element) =>
    encodeComposition({ ...composition, elements: [element] }).slice(header.length),
  );
  return [[header, ...elements], relationsPage(node.elements), node.profileRecords];
}

export function compositionPages(node: AccessNode): Pages {
  return node.term?.compositionPages() ?? firmwarePages(node);
}

/** The page that answers a request: the wanted one, or the nearest below. */
export function nearestPage(pages: Pages, wanted: number): { page: number; parts: PageParts } {
  let page = wanted;
  while (pages[page] === undefined) page--;
  return { page, parts: pages[page]! };
}

/** Page 1. A model and those that it brought, and those that they brought, correspond. */
function relationsPage(elements: readonly Element[]): PageParts {
  const bringers = new Map<Model, Model>();
  for (const { models } of elements) {
    for (const model of models) model.companions?.forEach((other) => bringers.set(other, model));
  }
  const leaders: Model[] = [];
  const groupOf = (model: Model): number[] => {
    if (bringers.has(model)) return groupOf(bringers.get(model)!);
    if (model.companions === undefined) return [];
    if (!leaders.includes(model)) leaders.push(model);
    return leaders.indexOf(model) > 0xff ? [] : [leaders.indexOf(model)];
  };
  return elements.map(({ models }) => {
    const vendorCount = models.filter((model) => model.companyId !== undefined).length;
    const items = models.flatMap((model) => modelItem(elements, model, groupOf(model)));
    return [models.length - vendorCount, vendorCount].concat(items);
  });
}

/** Table 4.8. A group or a base that its field cannot hold is left out. */
function modelItem(elements: readonly Element[], model: Model, group: number[]): number[] {
  const bases = model.bases
    .map((base) => [
      base.elementIndex - model.elementIndex,
      elements[base.elementIndex].models.indexOf(base),
    ])
    .filter(([offset, index]) => offset >= -128 && offset < 128 && index < 256);
  const isLong = bases.some(([offset, index]) => offset < -4 || offset > 3 || index > 31);
  return [group.length | (isLong ? 2 : 0) | (bases.length << 2)].concat(
    group,
    bases.flatMap(([offset, index]) =>
      isLong ? [offset & 0xff, index] : (offset & 7) | (index << 3),
    ),
  );
}
