import { type Composition, decodeComposition } from "../../access/composition.ts";
import { decodeModelRelations } from "../../access/model-relations.ts";
import { decodeProfiles } from "../../access/profiles.ts";
import { FEATURE_NAMES } from "../../database/entries.ts";
import { formatValue } from "../format.ts";
import { describeModel } from "../model-names.ts";

/** A page that is unknown or cut short is given in hex. */
export function describePage({ page, data }: { page: number; data: Uint8Array }): unknown[] {
  const describe = [describeElements, describeRelations, describeProfiles][page & 0x7f];
  return [`Composition page ${page}`, describe?.(data) ?? { data }];
}

function describeElements(data: Uint8Array): unknown[] | undefined {
  const composition: Composition | undefined = decodeComposition(data);
  if (composition === undefined) return undefined;
  const { elements, features, ...product } = composition;
  return [
    { ...product, features: FEATURE_NAMES.filter((_, bit) => (features >> bit) & 1) },
    elements.map(({ location, models }, index) => [
      `Element ${index}, location ${location}`,
      models.map((model) => `  ${describeModel(model)}`),
    ]),
  ];
}

function describeRelations(data: Uint8Array): unknown[] | undefined {
  return decodeModelRelations(data)?.map((models, index) => [
    `Element ${index}`,
    models.map((relations, at) => `  Model ${at}  ${formatValue(relations)}`),
  ]);
}

function describeProfiles(data: Uint8Array): unknown[] | undefined {
  return decodeProfiles(data);
}
