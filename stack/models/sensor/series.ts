/** Mesh Model 4.1.5, 4.3.1.2.6 and 4.3.1.2.8 */

import { type Field, list, struct } from "../../access/codec/fields.ts";
import { MAXIMUM_ACCESS_PAYLOAD } from "../../core/link.ts";
import { concatBytes } from "../../core/support/bytes.ts";
import type { SeriesProperty } from "../properties/device-property.ts";
import { decodeField, encodeField } from "../properties/value-fields.ts";

/** One bar of a histogram, in the units of its property. */
export interface SensorColumn<Y = number | null> {
  readonly x: number;
  readonly width: number;
  readonly y: Y;
}

/** Less the opcode and the property's identifier. */
const ROOM_FOR_COLUMNS = MAXIMUM_ACCESS_PAYLOAD - 3;

function columnField<Y>({ x, y }: SeriesProperty<Y>): Field<SensorColumn<Y>> {
  return struct({ x, width: x, y }) as Field<SensorColumn<Y>>;
}

/** Undefined for a wrong length or a prohibited value. */
export function decodeColumns<Y>(
  property: SeriesProperty<Y>,
  raw: Uint8Array,
): readonly SensorColumn<Y>[] | undefined {
  return decodeField(list(columnField(property)), raw);
}

/** The columns from `first` to `last`, or as many of them as fit one message. */
export function encodeColumns<Y>(
  property: SeriesProperty<Y>,
  columns: readonly SensorColumn<Y>[],
  first: number,
  last: number,
): Uint8Array {
  const field = columnField(property);
  const chosen: Uint8Array[] = [];
  for (const column of columns) {
    const raw = encodeField(field, column, "A column");
    if ((chosen.length + 1) * raw.length > ROOM_FOR_COLUMNS) break;
    // As the client knows it, rounded to a step.
    const { x } = decodeField(field, raw)!;
    if (x >= first && x <= last) chosen.push(raw);
  }
  return concatBytes(...chosen);
}
