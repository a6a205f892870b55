import { defineModel } from "../../access/definition.ts";
import { onRequest } from "../shared/handlers.ts";
import {
  defaultStatus,
  onDefaultSet,
  onRangeSet,
  rangeStatus,
  servesStates,
  targetStatus,
} from "../shared/state-handlers.ts";
import type { Range, StateKind } from "../shared/state.ts";
import { type ColorOptions, ColorPartServer, ColorServer } from "./color-server.ts";
import * as messages from "./hsl-messages.ts";

/** Each from 0 to 65,535. A hue of 65,536 would be 360°. */
export interface HslColor {
  readonly lightness: number;
  readonly hue: number;
  readonly saturation: number;
}

export interface LightHslServerOptions extends ColorOptions<HslColor> {
  readonly hueRange?: Range;
  readonly saturationRange?: Range;
}

const HUE: StateKind = Object.freeze({
  name: "hue",
  targetName: "targetHue",
  key: 7,
  minimum: 0,
  maximum: 0xffff,
  initial: 0,
  wraps: true,
});

const SATURATION: StateKind = Object.freeze({
  name: "saturation",
  targetName: "targetSaturation",
  key: 8,
  minimum: 0,
  maximum: 0xffff,
  initial: 0,
});

/** A colour light (Mesh Model 6.4.6 to 6.4.9). It adds an element each for hue and saturation. */
export class LightHslServer extends ColorServer<HslColor> {
  readonly hueServer: ColorPartServer;
  readonly saturationServer: ColorPartServer;

  constructor(options: LightHslServerOptions = {}) {
    super(
      definition,
      setup,
      options,
      [HUE, options.hueRange],
      [SATURATION, options.saturationRange],
    );
    this.hueServer = this.bringElement(new ColorPartServer(hue, this.states[1]));
    this.saturationServer = this.bringElement(new ColorPartServer(saturation, this.states[2]));
  }
}

const definition = defineModel({
  id: 0x1307,
  ...servesStates(
    messages.LightHslGet,
    messages.LightHslSet,
    messages.LightHslSetUnacknowledged,
    messages.LightHslStatus,
    onRequest(messages.LightHslTargetGet, messages.LightHslTargetStatus, targetStatus),
    onRequest(messages.LightHslDefaultGet, messages.LightHslDefaultStatus, defaultStatus),
    onRequest(messages.LightHslRangeGet, messages.LightHslRangeStatus, rangeStatus),
  ),
});

const setup = defineModel({
  id: 0x1308,
  handlers: [
    ...onDefaultSet(
      messages.LightHslDefaultSet,
      messages.LightHslDefaultSetUnacknowledged,
      messages.LightHslDefaultStatus,
    ),
    ...onRangeSet(
      messages.LightHslRangeSet,
      messages.LightHslRangeSetUnacknowledged,
      messages.LightHslRangeStatus,
    ),
  ],
});

const hue = defineModel({
  id: 0x130a,
  ...servesStates(
    messages.LightHslHueGet,
    messages.LightHslHueSet,
    messages.LightHslHueSetUnacknowledged,
    messages.LightHslHueStatus,
  ),
});

const saturation = defineModel({
  id: 0x130b,
  ...servesStates(
    messages.LightHslSaturationGet,
    messages.LightHslSaturationSet,
    messages.LightHslSaturationSetUnacknowledged,
    messages.LightHslSaturationStatus,
  ),
});
