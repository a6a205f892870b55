import type { FieldsOf } from "../../access/codec/message.ts";
import { defineModel } from "../../access/definition.ts";
import type { MessageContext } from "../../core/link.ts";
import { type DimmerOptions, DimmerServer, lastStatus } from "../generic/dimmer-server.ts";
import { onRequest, onSet } from "../shared/handlers.ts";
import {
  defaultStatus,
  onDefaultSet,
  onRangeSet,
  rangeStatus,
  servesStates,
} from "../shared/state-handlers.ts";
import type { StateKind } from "../shared/state.ts";
import * as messages from "./lightness-messages.ts";

export interface LightLightnessServerOptions extends DimmerOptions {
  /**
   * Called whenever the present lightness changes, so at each step of a transition. Both run from
   * 0 to 65,535: `lightness` is as the eye sees it, and `linear` is the duty of a PWM output.
   */
  readonly onChange?: (lightness: number, linear: number) => void;
}

const LIGHTNESS: StateKind = Object.freeze({
  name: "lightness",
  targetName: "targetLightness",
  key: 4,
  minimum: 1,
  maximum: 0xffff,
  initial: 0,
  hasOff: true,
});

/** 6.1.2.2.1 */
function toLinear(lightness: number): number {
  return Math.ceil((lightness * lightness) / 0xffff);
}

/** 6.1.2.1.1 */
export function fromLinear(linear: number): number {
  return Math.floor(Math.sqrt(linear * 0xffff));
}

/** A dimmable light (Mesh Model 6.4.1, 6.4.2). */
export class LightLightnessServer extends DimmerServer {
  /** The Linear value last asked for. Near the top, two of them share a lightness. */
  private askedLinear = 0;

  constructor(options: LightLightnessServerOptions = {}) {
    super(definition, setup, LIGHTNESS, options);
  }

  get lightness(): number {
    return this.states[0].present;
  }

  /** @internal */
  override notify(): void {
    const lightness = this.states[0].present;
    this.onChange!(lightness as never, toLinear(lightness) as never);
  }

  /** @internal */
  get linearStatus(): FieldsOf<typeof messages.LightLightnessLinearStatus> {
    const { present, target, isMoving, remainingMs } = this.states[0];
    const linear = (lightness: number): number =>
      fromLinear(this.askedLinear) === lightness ? this.askedLinear : toLinear(lightness);
    return {
      lightness: linear(present),
      targetLightness: isMoving ? linear(target) : undefined,
      remainingTimeMs: remainingMs,
    };
  }

  /** @internal */
  receiveLinear(
    fields: FieldsOf<typeof messages.LightLightnessLinearSet>,
    context: MessageContext,
  ): void {
    if (!this.isNew(fields.tid, context)) return;
    this.askedLinear = fields.lightness;
    this.change({ lightness: fromLinear(fields.lightness) }, fields, false);
  }
}

const linearStatus = (server: LightLightnessServer): LightLightnessServer["linearStatus"] =>
  server.linearStatus;

const definition = defineModel({
  id: 0x1300,
  ...servesStates(
    messages.LightLightnessGet,
    messages.LightLightnessSet,
    messages.LightLightnessSetUnacknowledged,
    messages.LightLightnessStatus,
    onRequest(messages.LightLightnessLinearGet, messages.LightLightnessLinearStatus, linearStatus),
    ...onSet(
      messages.LightLightnessLinearSet,
      messages.LightLightnessLinearSetUnacknowledged,
      (server: LightLightnessServer, fields, context) => server.receiveLinear(fields, context),
      messages.LightLightnessLinearStatus,
      linearStatus,
    ),
    onRequest(messages.LightLightnessLastGet, messages.LightLightnessLastStatus, lastStatus),
    onRequest(
      messages.LightLightnessDefaultGet,
      messages.LightLightnessDefaultStatus,
      defaultStatus,
    ),
    onRequest(messages.LightLightnessRangeGet, messages.LightLightnessRangeStatus, rangeStatus),
  ),
});

const setup = defineModel({
  id: 0x1301,
  handlers: [
    ...onDefaultSet(
      messages.LightLightnessDefaultSet,
      messages.LightLightnessDefaultSetUnacknowledged,
      messages.LightLightnessDefaultStatus,
    ),
    ...onRangeSet(
      messages.LightLightnessRangeSet,
      messages.LightLightnessRangeSetUnacknowledged,
      messages.LightLightnessRangeStatus,
    ),
  ],
});
