import type { FieldsOf } from "../../access/codec/message.ts";
import { defineModel } from "../../access/definition.ts";
import type { MessageContext } from "../../core/link.ts";
import { checkRange } from "../../core/support/errors.ts";
import { BoundStates } from "../shared/bound-states.ts";
import { onRequest, onSet } from "../shared/handlers.ts";
import { StateServer } from "../shared/state-server.ts";
import type { State, StateKind } from "../shared/state.ts";
import { Transactions } from "../shared/transactions.ts";
import {
  AT_ONCE,
  checkTransition,
  type Timing,
  type TransitionOptions,
} from "../shared/transition-fields.ts";
import * as messages from "./level-messages.ts";

export interface GenericLevelServerOptions {
  /** Called whenever the present level changes, so at each step of a transition. */
  readonly onChange?: (level: number) => void;
}

const LOWEST = -0x8000;
const HIGHEST = 0x7fff;

const LEVEL: StateKind = Object.freeze({
  name: "level",
  targetName: "targetLevel",
  key: 2,
  minimum: LOWEST,
  maximum: HIGHEST,
  initial: 0,
});

/** A level from -32,768 to 32,767 that stops at its ends (Mesh Model 3.3.2). It starts at 0. */
export class GenericLevelServer extends StateServer {
  private readonly state: State;
  /** The level last asked for, which a coarser bound state could not give back exactly. */
  private askedLevel: number | undefined;
  /** The level and the Last state when the Delta transaction began; undefined outside one. */
  private initialLevel: number | undefined;
  private initialLast = 0;
  /** The Delta transaction that another client broke into. */
  private aborted: Transactions | undefined;

  constructor(
    options: GenericLevelServerOptions = {},
    /** @internal */
    state: State = new BoundStates().add(LEVEL),
  ) {
    super(definition, [state], options.onChange);
    this.state = state;
  }

  get level(): number {
    return this.toLevel(this.state.present);
  }

  /** A local change. It is published at once. */
  set(level: number, options: TransitionOptions = {}): void {
    checkRange("level", level, LOWEST, HIGHEST);
    checkTransition(options);
    this.aim(level, options, true);
  }

  /** Changes by `deltaLevel` in each `transitionTimeMs`, as while a button is held. 0 stops. */
  move(deltaLevel: number, options: TransitionOptions = {}): void {
    checkRange("deltaLevel", deltaLevel, LOWEST, HIGHEST);
    checkTransition(options);
    this.startMove(deltaLevel, options, true);
  }

  /** @internal */
  get status(): FieldsOf<typeof messages.GenericLevelStatus> {
    const { isMoving, target, remainingMs } = this.state;
    const targetLevel = isMoving ? this.toLevel(target) : undefined;
    return { level: this.level, targetLevel, remainingTimeMs: remainingMs };
  }

  /** @internal */
  override isNew(tid: number, context: MessageContext): boolean {
    if (this.initialLevel !== undefined && !this.transactions.hasAddressesOf(context)) {
      this.aborted = this.transactions;
      this.transactions = new Transactions();
    }
    const isNew = super.isNew(tid, context);
    if (isNew) this.initialLevel = undefined;
    return isNew;
  }

  /** @internal */
  aim(level: number, timing: Timing, isLocal: boolean): void {
    this.askedLevel = level;
    this.state.aim(this.fromLevel(level), timing);
    this.group.commit(isLocal);
  }

  /**
   * Each message of a transaction counts from where that began (3.3.2.2.3).
   * @internal
   */
  receiveDelta(fields: FieldsOf<typeof messages.GenericDeltaSet>, context: MessageContext): void {
    const { state, aborted } = this;
    if (aborted?.hasAddressesOf(context)) {
      if (!aborted.isNew(context, fields.tid, this.now())) return;
      this.aborted = undefined;
    }
    if (this.isNew(fields.tid, context)) {
      this.initialLevel = this.level;
      this.initialLast = state.last;
    }
    if (this.initialLevel === undefined) return;
    const sum = this.initialLevel + fields.deltaLevel;
    let level = state.kind.wraps ? (sum << 16) >> 16 : Math.max(LOWEST, Math.min(sum, HIGHEST));
    if (state.kind.hasOff && fields.deltaLevel < 0 && this.fromLevel(level) < state.minimum) {
      level = LOWEST;
    }
    // Only the end of a transaction counts for Last, so dimming to off does not leave it dim.
    if (level === LOWEST && state.last !== this.initialLast) {
      state.last = this.initialLast;
      this.group.keeper?.storeSoon();
    }
    this.aim(level, fields, false);
  }

  /**
   * 3.3.2.2.4
   * @internal
   */
  startMove(deltaLevel: number, timing: Timing, isLocal: boolean): void {
    const { state, group } = this;
    const periodMs = timing.transitionTimeMs ?? group.defaultTransition.transitionTimeMs;
    if (deltaLevel === 0) state.aim(state.present, AT_ONCE);
    else if (periodMs > 0) state.move((deltaLevel * this.scale) / periodMs, timing.delayMs);
    group.commit(isLocal);
  }

  /** The bound state's value at the lowest level, and its change for each step of the level. */
  private get origin(): number {
    const { kind, minimum } = this.state;
    return kind.levelSpansRange ? minimum : Math.min(kind.minimum, 0);
  }

  private get scale(): number {
    const { kind, minimum, maximum } = this.state;
    return kind.levelSpansRange ? Math.max(maximum - minimum, 1) / 0xffff : 1;
  }

  /** The bindings of 3.1.5.1.1, 6.1.2.2.2, 6.1.3.1.1, 6.1.4.1.1 and 6.1.4.4.1. */
  private fromLevel(level: number): number {
    return this.origin + Math.round((level - LOWEST) * this.scale);
  }

  private toLevel(value: number): number {
    const asked = this.askedLevel;
    if (asked !== undefined && this.fromLevel(asked) === value) return asked;
    const level = Math.round((value - this.origin) / this.scale) + LOWEST;
    return Math.max(LOWEST, Math.min(level, HIGHEST));
  }
}

const status = (server: GenericLevelServer): GenericLevelServer["status"] => server.status;

const definition = defineModel<GenericLevelServer>({
  id: 0x1002,
  publishStatus: (server) => server.publish(messages.GenericLevelStatus, server.status),
  handlers: [
    onRequest(messages.GenericLevelGet, messages.GenericLevelStatus, status),
    ...onSet(
      messages.GenericLevelSet,
      messages.GenericLevelSetUnacknowledged,
      (server: GenericLevelServer, fields, context) => {
        if (server.isNew(fields.tid, context)) server.aim(fields.level, fields, false);
      },
      messages.GenericLevelStatus,
      status,
    ),
    ...onSet(
      messages.GenericDeltaSet,
      messages.GenericDeltaSetUnacknowledged,
      (server: GenericLevelServer, fields, context) => server.receiveDelta(fields, context),
      messages.GenericLevelStatus,
      status,
    ),
    ...onSet(
      messages.GenericMoveSet,
      messages.GenericMoveSetUnacknowledged,
      (server: GenericLevelServer, fields, context) => {
        if (server.isNew(fields.tid, context)) server.startMove(fields.deltaLevel, fields, false);
      },
      messages.GenericLevelStatus,
      status,
    ),
  ],
});
