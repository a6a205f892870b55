import { defineModel } from "../../access/definition.ts";
import { onRequest } from "../shared/handlers.ts";
import {
  defaultStatus,
  onDefaultSet,
  onRangeSet,
  rangeStatus,
  servesStates,
} from "../shared/state-handlers.ts";
import type { Range, StateKind } from "../shared/state.ts";
import { type ColorOptions, ColorPartServer, ColorServer } from "./color-server.ts";
import * as messages from "./ctl-messages.ts";

export interface CtlColor {
  readonly lightness: number;
  /** In kelvin. */
  readonly temperature: number;
  /** The distance from the black body curve, in 32,768ths. */
  readonly deltaUv: number;
}

export interface LightCtlServerOptions extends ColorOptions<CtlColor> {
  /** What the lamp can emit; 800 to 20,000 K unless given. */
  readonly temperatureRange?: Range;
}

const TEMPERATURE: StateKind = Object.freeze({
  name: "temperature",
  targetName: "targetTemperature",
  key: 5,
  minimum: 800,
  maximum: 20_000,
  initial: 4000,
  levelSpansRange: true,
});

const DELTA_UV: StateKind = Object.freeze({
  name: "deltaUv",
  targetName: "targetDeltaUv",
  key: 6,
  minimum: -0x8000,
  maximum: 0x7fff,
  initial: 0,
  hasNoRange: true,
});

/** A tunable white light (Mesh Model 6.4.3 to 6.4.5). It adds an element for the temperature. */
export class LightCtlServer extends ColorServer<CtlColor> {
  readonly temperatureServer: ColorPartServer;

  constructor(options: LightCtlServerOptions = {}) {
    super(
      definition,
      setup,
      options,
      [TEMPERATURE, options.temperatureRange],
      [DELTA_UV, undefined],
    );
    this.temperatureServer = this.bringElement(
      new ColorPartServer(temperature, this.states[1], this.states[2]),
    );
  }
}

const definition = defineModel({
  id: 0x1303,
  ...servesStates(
    messages.LightCtlGet,
    messages.LightCtlSet,
    messages.LightCtlSetUnacknowledged,
    messages.LightCtlStatus,
    onRequest(messages.LightCtlDefaultGet, messages.LightCtlDefaultStatus, defaultStatus),
    onRequest(
      messages.LightCtlTemperatureRangeGet,
      messages.LightCtlTemperatureRangeStatus,
      rangeStatus,
    ),
  ),
});

const setup = defineModel({
  id: 0x1304,
  handlers: [
    ...onDefaultSet(
      messages.LightCtlDefaultSet,
      messages.LightCtlDefaultSetUnacknowledged,
      messages.LightCtlDefaultStatus,
    ),
    ...onRangeSet(
      messages.LightCtlTemperatureRangeSet,
      messages.LightCtlTemperatureRangeSetUnacknowledged,
      messages.LightCtlTemperatureRangeStatus,
    ),
  ],
});

const temperature = defineModel({
  id: 0x1306,
  ...servesStates(
    messages.LightCtlTemperatureGet,
    messages.LightCtlTemperatureSet,
    messages.LightCtlTemperatureSetUnacknowledged,
    messages.LightCtlTemperatureStatus,
  ),
});
