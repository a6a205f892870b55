/** Finds a mesh service's handles on a server (Bluetooth Core, Vol 3, Part G, 4.4.2, 4.6.1, 4.7.1). */

import type { GattService } from "xs-mesh/porting";
import type { AttBearer } from "./att-bearer.ts";
import * as att from "./att.ts";
import { words } from "./codes.ts";

export interface MeshHandles {
  readonly dataIn: number;
  readonly dataOut: number;
  readonly configuration: number;
}

/** Of a Find Information Response's entries, by its format. */
const INFORMATION_SIZES: Readonly<Record<number, number>> = Object.freeze({ 1: 4, 2: 18 });
/** The declaration's handle, the properties and the value's handle come before the UUID. */
const CHARACTERISTIC_UUID_OFFSET = 5;

/** Undefined if the server lacks a part of the service, or the connection ends. */
export async function discoverService(
  bearer: AttBearer,
  service: GattService,
): Promise<MeshHandles | undefined> {
  const request = words(1, att.LAST_HANDLE, att.PRIMARY_SERVICE, service);
  const range = await bearer.transact(att.FIND_BY_TYPE_VALUE, request);
  if (range === undefined || range.length < 4) return undefined;
  const [start, end] = [range.readUInt16LE(0), range.readUInt16LE(2)];

  const declarations = await collect(bearer, att.READ_BY_TYPE, start, end, att.CHARACTERISTIC);
  const { dataIn, dataOut } = att.MESH_CHARACTERISTICS[service];
  const [input, output] = [dataIn, dataOut].map((uuid) =>
    declarations.findIndex(
      (entry) => att.shortUuid(entry.subarray(CHARACTERISTIC_UUID_OFFSET)) === uuid,
    ),
  );
  if (input < 0 || output < 0) return undefined;
  const valueHandle = (index: number): number => declarations[index].readUInt16LE(3);

  const last = (declarations[output + 1]?.readUInt16LE(0) ?? end + 1) - 1;
  const descriptors = await collect(bearer, att.FIND_INFORMATION, valueHandle(output) + 1, last);
  const configuration = descriptors
    .find((entry) => att.shortUuid(entry.subarray(2)) === att.CLIENT_CONFIGURATION)
    ?.readUInt16LE(0);
  if (configuration === undefined) return undefined;
  return { dataIn: valueHandle(input), dataOut: valueHandle(output), configuration };
}

/** Repeats a request over the rest of a range, for as long as the handles in the answers rise. */
async function collect(
  bearer: AttBearer,
  opcode: number,
  start: number,
  end: number,
  ...type: number[]
): Promise<Buffer[]> {
  const entries: Buffer[] = [];
  for (let next = start; next <= end;) {
    const response = await bearer.transact(opcode, words(next, end, ...type));
    if (response === undefined) break;
    const size = opcode === att.FIND_INFORMATION ? INFORMATION_SIZES[response[0]] : response[0];
    if (!(size >= 2 && size < response.length)) break;
    for (let offset = 1; offset + size <= response.length; offset += size) {
      const handle = response.readUInt16LE(offset);
      if (handle < next || handle > end) return entries;
      entries.push(response.subarray(offset, offset + size));
      next = handle + 1;
    }
  }
  return entries;
}
