import { invalidField } from "../../access/codec/fields.ts";
import type { FieldsOf } from "../../access/codec/message.ts";
import { defineModel } from "../../access/definition.ts";
import type { MessageContext } from "../../core/link.ts";
import { BoundStates } from "../shared/bound-states.ts";
import { onRequest, onSet } from "../shared/handlers.ts";
import { StateServer } from "../shared/state-server.ts";
import { ON_OFF, type State, type StateKind } from "../shared/state.ts";
import {
  checkTransition,
  type Timing,
  type TransitionOptions,
} from "../shared/transition-fields.ts";
import {
  GenericOnOffGet,
  GenericOnOffSet,
  GenericOnOffSetUnacknowledged,
  GenericOnOffStatus,
} from "./on-off-messages.ts";

export interface GenericOnOffServerOptions {
  /** Called whenever the present state changes. */
  readonly onChange?: (on: boolean) => void;
}

/** A dimmer with one step. */
const BINARY: StateKind = Object.freeze({
  name: "on",
  targetName: "targetOn",
  key: 1,
  minimum: 1,
  maximum: 1,
  initial: 0,
  hasOff: true,
});

/** Something that is on or off (Mesh Model 3.3.1). It starts off. */
export class GenericOnOffServer extends StateServer {
  /** @internal */
  readonly state: State;

  constructor(
    options: GenericOnOffServerOptions = {},
    /** @internal */
    state: State = new BoundStates().add(BINARY),
  ) {
    super(definition, [state], options.onChange);
    this.state = state;
    this.mask = ON_OFF;
  }

  get on(): boolean {
    return this.state.present !== 0;
  }

  /** A local change, such as a button's. It is published at once. */
  set(on: boolean, options: TransitionOptions = {}): void {
    if (typeof on !== "boolean") throw invalidField("on", "true or false");
    checkTransition(options);
    this.turn(on, options, true);
  }

  /** @internal */
  override notify(): void {
    this.onChange!((this.state.present !== 0) as never);
  }

  /**
   * The binding of 3.1.5.1.2 and 6.1.2.2.3.
   * @internal
   */
  turn(on: boolean, timing: Timing, isLocal: boolean): void {
    const state = this.state;
    state.aim(on ? state.defaultValue || state.last : 0, timing);
    this.group.commit(isLocal);
  }
}

/**
 * A transition between two levels that are both on is none of this state's.
 * @internal
 */
export function onOffStatus({
  state,
  on,
}: GenericOnOffServer): FieldsOf<typeof GenericOnOffStatus> {
  if (!state.isMoving || (state.from !== 0 && state.target !== 0)) return { on };
  return { on, targetOn: state.target !== 0, remainingTimeMs: state.remainingMs };
}

function receiveSet(
  server: GenericOnOffServer,
  fields: FieldsOf<typeof GenericOnOffSet>,
  context: MessageContext,
): void {
  if (server.isNew(fields.tid, context)) server.turn(fields.on, fields, false);
}

const definition = defineModel<GenericOnOffServer>({
  id: 0x1000,
  publishStatus: (server) => server.publish(GenericOnOffStatus, onOffStatus(server)),
  handlers: [
    onRequest(GenericOnOffGet, GenericOnOffStatus, onOffStatus),
    ...onSet(
      GenericOnOffSet,
      GenericOnOffSetUnacknowledged,
      receiveSet,
      GenericOnOffStatus,
      onOffStatus,
    ),
  ],
});
