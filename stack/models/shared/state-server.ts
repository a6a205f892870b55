import type { ModelDefinition } from "../../access/definition.ts";
import { Model } from "../../access/model.ts";
import type { AccessNode } from "../../access/access-node.ts";
import type { MessageContext } from "../../core/link.ts";
import { checkRange } from "../../core/support/errors.ts";
import type { Clock } from "../../platform.ts";
import type { BoundStates } from "./bound-states.ts";
import type { SceneMember } from "./scene-member.ts";
import type { State } from "./state.ts";
import { Transactions } from "./transactions.ts";
import { checkTransition, type Timing, type TransitionOptions } from "./transition-fields.ts";

/** Values by the names of their states. */
export type StateValues = Readonly<Record<string, number | undefined>>;

/** The base of the servers whose states have transitions. */
export class StateServer extends Model {
  /** @internal */
  readonly states: readonly State[];
  /** @internal */
  readonly group: BoundStates;
  /** @internal */
  mask: number;
  /** @internal */
  readonly onChange: ((...values: never[]) => void) | undefined;
  /** @internal */
  transactions = new Transactions();
  /**
   * The result of the last Range Set.
   * @internal
   */
  declare rangeStatus?: number;
  /** Two calls nearer than `now()`, on the path of every Set. */
  private clock!: Clock;

  /** @internal */
  constructor(
    definition: ModelDefinition,
    states: readonly State[],
    onChange?: (...values: never[]) => void,
  ) {
    super(definition);
    this.states = states;
    this.mask = states.reduce((mask, state) => mask | state.bit, 0);
    this.onChange = onChange;
    this.group = states[0].group;
    this.group.watchers = this.group.watchers.concat(this);
    if (onChange !== undefined) this.group.listeners = this.group.listeners.concat(this);
  }

  /** @internal */
  get sceneMember(): SceneMember | undefined {
    return this.group.watchers[0] === this ? this.group : undefined;
  }

  /** @internal */
  override prepare(node: AccessNode): void {
    this.clock = this.host.environment.clock;
    if (this.group.watchers[0] === this) this.group.attach(node);
  }

  protected override onReset(): void {
    delete this.rangeStatus;
  }

  /** @internal */
  notify(): void {
    this.onChange!(this.states[0].present as never);
  }

  /** @internal */
  isNew(tid: number, context: MessageContext): boolean {
    return this.transactions.isNew(context, tid, this.clock.now());
  }

  /** @internal */
  change(values: StateValues, timing: Timing, isLocal: boolean): void {
    for (const state of this.states) {
      const value = values[state.kind.name];
      if (value !== undefined) state.aim(value, timing);
    }
    this.group.commit(isLocal);
  }

  /** @internal */
  changeLocally(values: StateValues, options: TransitionOptions): void {
    checkTransition(options);
    for (const { kind } of this.states) {
      const value = values[kind.name];
      // Only a server with several states lets one be left out.
      if (value === undefined && this.states.length > 1) continue;
      checkRange(kind.name, value!, kind.hasOff ? 0 : kind.minimum, kind.maximum);
    }
    this.change(values, options, true);
  }
}
