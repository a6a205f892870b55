/** The messages of the Light LC Server and its setup server (Mesh Model 6.5). */

import { BitReader } from "../../access/codec/bit-stream.ts";
import type { FieldsOf } from "../../access/codec/message.ts";
import { defineModel, on } from "../../access/definition.ts";
import { onOffStatus } from "../generic/on-off-server.ts";
import { SensorStatus } from "../sensor/sensor-messages.ts";
import { onRequest, onSet } from "../shared/handlers.ts";
import type { SetupServer } from "../shared/setup-server.ts";
import * as messages from "./lc-messages.ts";
import {
  decodeProperty,
  encodeProperty,
  type LcPropertyName,
  propertyId,
  propertyName,
} from "./lc-properties.ts";
import type { LightLcServer } from "./lc-server.ts";

type Setup = SetupServer<LightLcServer>;
type Property = FieldsOf<typeof messages.LightLcPropertyStatus>;

const MOTION_SENSED = 0x0042;
const PEOPLE_COUNT = 0x004c;
const PRESENCE_DETECTED = 0x004d;
const PRESENT_AMBIENT_LIGHT_LEVEL = 0x004e;
const TIME_SINCE_MOTION_SENSED = 0x0068;

/** The size of each reading that the controller uses, in octets. */
const READING_SIZES: Readonly<Record<number, number>> = Object.freeze({
  [MOTION_SENSED]: 1,
  [PEOPLE_COUNT]: 2,
  [PRESENCE_DETECTED]: 1,
  [PRESENT_AMBIENT_LIGHT_LEVEL]: 3,
  [TIME_SINCE_MOTION_SENSED]: 2,
});

/** 6.5.1.7.1. The light level goes first, since it decides whether occupancy counts. */
function receiveReadings(server: LightLcServer, { readings }: FieldsOf<typeof SensorStatus>): void {
  const values: Record<number, number | undefined> = {};
  for (const { propertyId: id, raw } of readings) {
    // All ones mean "not known".
    if (raw.length !== READING_SIZES[id] || raw.every((octet) => octet === 0xff)) continue;
    values[id] = new BitReader(raw, 0).unsigned(8 * raw.length);
  }
  const hundredthsOfLux = values[PRESENT_AMBIENT_LIGHT_LEVEL];
  if (hundredthsOfLux !== undefined) server.reportAmbientLux(hundredthsOfLux / 100);
  if (values[MOTION_SENSED] || values[PEOPLE_COUNT] || values[PRESENCE_DETECTED]) {
    server.reportOccupancy();
  }
  const secondsAgo = values[TIME_SINCE_MOTION_SENSED];
  if (secondsAgo !== undefined) server.reportOccupancy(secondsAgo * 1000);
}

const mode = (server: LightLcServer): { mode: boolean } => server;
const occupancyMode = (server: LightLcServer): { mode: boolean } => ({
  mode: server.occupancyMode,
});
const lightOnOff = (server: LightLcServer): ReturnType<typeof onOffStatus> =>
  onOffStatus(server.onOff);

function publishStatus(server: LightLcServer): void {
  const { untold } = server;
  if (untold.mode) server.publish(messages.LightLcModeStatus, mode(server));
  if (untold.occupancyMode) server.publish(messages.LightLcOmStatus, occupancyMode(server));
  untold.mode = untold.occupancyMode = false;
  server.publish(messages.LightLcLightOnOffStatus, lightOnOff(server));
}

export const lcDefinition = defineModel<LightLcServer>({
  id: 0x130f,
  publishStatus,
  handlers: [
    onRequest(messages.LightLcModeGet, messages.LightLcModeStatus, mode),
    ...onSet(
      messages.LightLcModeSet,
      messages.LightLcModeSetUnacknowledged,
      (server: LightLcServer, fields) => server.setMode(fields.mode),
      messages.LightLcModeStatus,
      mode,
    ),
    onRequest(messages.LightLcOmGet, messages.LightLcOmStatus, occupancyMode),
    ...onSet(
      messages.LightLcOmSet,
      messages.LightLcOmSetUnacknowledged,
      (server: LightLcServer, fields) => server.setOccupancyMode(fields.mode),
      messages.LightLcOmStatus,
      occupancyMode,
    ),
    onRequest(messages.LightLcLightOnOffGet, messages.LightLcLightOnOffStatus, lightOnOff),
    ...onSet(
      messages.LightLcLightOnOffSet,
      messages.LightLcLightOnOffSetUnacknowledged,
      (server: LightLcServer, fields, context) => {
        if (server.isNew(fields.tid, context)) server.turn(fields.on, fields);
      },
      messages.LightLcLightOnOffStatus,
      lightOnOff,
    ),
    on(SensorStatus, receiveReadings),
  ],
});

function property({ server }: Setup, name: LcPropertyName): Property {
  return { propertyId: propertyId(name), raw: encodeProperty(name, server.properties[name]) };
}

/** Gives the name, or nothing if the message is to be ignored. */
function setProperty(setup: Setup, { propertyId: id, raw }: Property): LcPropertyName | undefined {
  const name = propertyName(id);
  const value = name && decodeProperty(name, raw);
  if (value === undefined) return void setup.host.environment.counters.malformed++;
  setup.server.setProperties({ [name!]: value });
  return name;
}

export const lcSetupDefinition = defineModel<Setup>({
  id: 0x1310,
  publishStatus: (setup) =>
    setup.publish(messages.LightLcPropertyStatus, property(setup, setup.server.lastProperty)),
  handlers: [
    on(messages.LightLcPropertyGet, (setup, fields, context) => {
      const name = propertyName(fields.propertyId);
      if (name === undefined) setup.host.environment.counters.malformed++;
      else setup.reply(context, messages.LightLcPropertyStatus, property(setup, name));
    }),
    on(messages.LightLcPropertySet, (setup, fields, context) => {
      const name = setProperty(setup, fields);
      if (name) setup.reply(context, messages.LightLcPropertyStatus, property(setup, name));
    }),
    on(messages.LightLcPropertySetUnacknowledged, setProperty),
  ],
});
