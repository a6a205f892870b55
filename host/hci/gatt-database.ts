/** The attributes that one connection sees (Bluetooth Core, Vol 3, Part G, 3). */

import type { GattService } from "xs-mesh/porting";
import type { Attribute } from "./att-server.ts";
import * as att from "./att.ts";
import { words } from "./codes.ts";

/** Both mesh services have these handles, which are also those of a simulated node. */
export const MESH_START_HANDLE = 1;
export const DATA_OUT_HANDLE = 5;
export const MESH_END_HANDLE = 6;
export const SERVICE_CHANGED_HANDLE = 14;

export const DEFAULT_NAME: readonly number[] = Object.freeze([...Buffer.from("xs-mesh")]);

const GENERIC_ACCESS = 0x1800;
const DEVICE_NAME = 0x2a00;
const APPEARANCE = 0x2a01;
const UNKNOWN_APPEARANCE = 0;
const GENERIC_ATTRIBUTE = 0x1801;
const SERVICE_CHANGED = 0x2a05;

const CAN_READ = 0x02;
const CAN_WRITE_WITHOUT_RESPONSE = 0x04;
const CAN_NOTIFY = 0x10;
const CAN_INDICATE = 0x20;

export function meshService(
  uuid: GattService,
  onData: (value: Buffer) => void,
  onSubscription: (on: boolean) => void,
): Attribute[] {
  const { dataIn, dataOut } = att.MESH_CHARACTERISTICS[uuid];
  return [
    service(MESH_START_HANDLE, uuid),
    ...characteristic(CAN_WRITE_WITHOUT_RESPONSE, { handle: 3, type: dataIn, command: onData }),
    ...characteristic(CAN_NOTIFY, { handle: DATA_OUT_HANDLE, type: dataOut }),
    configuration(MESH_END_HANDLE, att.NOTIFY, onSubscription),
  ];
}

/** GAP and GATT, which both roles must have. `onSubscription` is for Service Changed. */
export function genericServices(
  name: readonly number[],
  onSubscription?: (on: boolean) => void,
): Attribute[] {
  return [
    service(7, GENERIC_ACCESS),
    ...characteristic(CAN_READ, { handle: 9, type: DEVICE_NAME, value: name }),
    ...characteristic(CAN_READ, { handle: 11, type: APPEARANCE, value: words(UNKNOWN_APPEARANCE) }),
    service(12, GENERIC_ATTRIBUTE),
    ...characteristic(CAN_INDICATE, { handle: SERVICE_CHANGED_HANDLE, type: SERVICE_CHANGED }),
    configuration(15, att.INDICATE, onSubscription),
  ];
}

function service(handle: number, uuid: number): Attribute {
  return { handle, type: att.PRIMARY_SERVICE, value: words(uuid) };
}

function characteristic(properties: number, content: Attribute): Attribute[] {
  const value = [properties, ...words(content.handle, content.type)];
  return [{ handle: content.handle - 1, type: att.CHARACTERISTIC, value }, content];
}

function configuration(handle: number, bit: number, onChange?: (on: boolean) => void): Attribute {
  const attribute = {
    handle,
    type: att.CLIENT_CONFIGURATION,
    value: words(0),
    write(value: Buffer): number | undefined {
      if (value.length !== 2) return att.INVALID_VALUE_LENGTH;
      const bits = value[0] & bit;
      if (bits === attribute.value[0]) return undefined;
      attribute.value = words(bits);
      onChange?.(bits !== 0);
      return undefined;
    },
  };
  return attribute;
}
