import { defineModel } from "../../access/definition.ts";
import { onRequest } from "../shared/handlers.ts";
import {
  defaultStatus,
  onDefaultSet,
  onRangeSet,
  rangeStatus,
  servesStates,
} from "../shared/state-handlers.ts";
import type { StateKind } from "../shared/state.ts";
import { type DimmerOptions, DimmerServer, lastStatus } from "./dimmer-server.ts";
import * as messages from "./power-level-messages.ts";

export interface GenericPowerLevelServerOptions extends DimmerOptions {
  /** Called whenever the present power changes, so at each step of a transition. */
  readonly onChange?: (power: number) => void;
}

const POWER: StateKind = Object.freeze({
  name: "power",
  targetName: "targetPower",
  key: 3,
  minimum: 1,
  maximum: 0xffff,
  initial: 0,
  hasOff: true,
});

/** An output from 0 to 65,535, such as a fan's or a heater's (Mesh Model 3.3.6, 3.3.7). */
export class GenericPowerLevelServer extends DimmerServer {
  constructor(options: GenericPowerLevelServerOptions = {}) {
    super(definition, setup, POWER, options);
  }

  get power(): number {
    return this.states[0].present;
  }
}

const definition = defineModel({
  id: 0x1009,
  ...servesStates(
    messages.GenericPowerLevelGet,
    messages.GenericPowerLevelSet,
    messages.GenericPowerLevelSetUnacknowledged,
    messages.GenericPowerLevelStatus,
    onRequest(messages.GenericPowerLastGet, messages.GenericPowerLastStatus, lastStatus),
    onRequest(messages.GenericPowerDefaultGet, messages.GenericPowerDefaultStatus, defaultStatus),
    onRequest(messages.GenericPowerRangeGet, messages.GenericPowerRangeStatus, rangeStatus),
  ),
});

const setup = defineModel({
  id: 0x100a,
  handlers: [
    ...onDefaultSet(
      messages.GenericPowerDefaultSet,
      messages.GenericPowerDefaultSetUnacknowledged,
      messages.GenericPowerDefaultStatus,
    ),
    ...onRangeSet(
      messages.GenericPowerRangeSet,
      messages.GenericPowerRangeSetUnacknowledged,
      messages.GenericPowerRangeStatus,
    ),
  ],
});
