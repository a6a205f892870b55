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
import { type ColorOptions, ColorServer } from "./color-server.ts";
import * as messages from "./xyl-messages.ts";

/** Each from 0 to 65,535, which for `x` and `y` is a CIE 1931 coordinate of 1. */
export interface XylColor {
  readonly lightness: number;
  readonly x: number;
  readonly y: number;
}

export interface LightXylServerOptions extends ColorOptions<XylColor> {
  readonly xRange?: Range;
  readonly yRange?: Range;
}

/** It starts at the white of equal energy, where both are a third. */
const COORDINATE = Object.freeze({ minimum: 0, maximum: 0xffff, initial: 0x5555 });
const X: StateKind = Object.freeze({ name: "x", targetName: "targetX", key: 9, ...COORDINATE });
const Y: StateKind = Object.freeze({ name: "y", targetName: "targetY", key: 10, ...COORDINATE });

/** A colour light that is set by chromaticity (Mesh Model 6.4.10, 6.4.11). */
export class LightXylServer extends ColorServer<XylColor> {
  constructor(options: LightXylServerOptions = {}) {
    super(definition, setup, options, [X, options.xRange], [Y, options.yRange]);
  }
}

const definition = defineModel({
  id: 0x130c,
  ...servesStates(
    messages.LightXylGet,
    messages.LightXylSet,
    messages.LightXylSetUnacknowledged,
    messages.LightXylStatus,
    onRequest(messages.LightXylTargetGet, messages.LightXylTargetStatus, targetStatus),
    onRequest(messages.LightXylDefaultGet, messages.LightXylDefaultStatus, defaultStatus),
    onRequest(messages.LightXylRangeGet, messages.LightXylRangeStatus, rangeStatus),
  ),
});

const setup = defineModel({
  id: 0x130d,
  handlers: [
    ...onDefaultSet(
      messages.LightXylDefaultSet,
      messages.LightXylDefaultSetUnacknowledged,
      messages.LightXylDefaultStatus,
    ),
    ...onRangeSet(
      messages.LightXylRangeSet,
      messages.LightXylRangeSetUnacknowledged,
      messages.LightXylRangeStatus,
    ),
  ],
});
