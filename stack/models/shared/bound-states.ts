import type { Model } from "../../access/model.ts";
import type { AccessNode } from "../../access/access-node.ts";
import { bigEndian, concatBytes } from "../../core/support/bytes.ts";
import { MeshError } from "../../core/support/errors.ts";
import type { Status } from "../../core/support/status.ts";
import type { RecordReader } from "../../core/support/stored-record.ts";
import type { Clock, Timer } from "../../platform.ts";
import { type ActiveScene, type SceneMember } from "./scene-member.ts";
import { type Range, State, type StateKind } from "./state.ts";
import { type DefaultTransition, findDefaultTransition, AT_ONCE } from "./transition-fields.ts";

/** A model that shows some of the states. */
export interface StateWatcher extends Model {
  /** The bits of those states. */
  readonly mask: number;
  /** Calls the app. */
  notify(): void;
}

/** The Generic Power OnOff Server, which keeps the states over a power cut. */
export interface StateKeeper {
  /** Generic OnPowerUp is Restore. */
  readonly restores: boolean;
  storeSoon(): void;
  /** Runs a change of Default or Range states and stores it, or undoes it. */
  configure(change: () => void): Status;
}

/** The Light LC Server, which drives the first state while its mode is on. */
export interface StateController {
  readonly mode: boolean;
  /** Something else has changed the state. */
  release(): void;
  powerUp(): void;
  save(): Status;
}

/**
 * The states of one thing, such as a lamp's lightness, hue and saturation, over however many
 * elements. They move on one timer, and the app and the network hear of them together.
 */
export class BoundStates implements SceneMember {
  /** The first is the main one. */
  states: readonly State[] = [];
  /** The first is on the main element. */
  watchers: readonly StateWatcher[] = [];
  /** Those that the app gave an `onChange`. */
  listeners: readonly StateWatcher[] = [];
  /** The bits of the states that are in a transition. */
  moving = 0;
  /** Since the last commit, those with a new present value, a new target, or a status to publish. */
  changed = 0;
  redirected = 0;
  due = 0;
  defaultTransition: DefaultTransition = AT_ONCE;
  keeper: StateKeeper | undefined;
  controller: StateController | undefined;
  scene: ActiveScene | undefined;
  private timer: Timer | undefined;

  get clock(): Clock {
    return this.watchers[0].host.environment.clock;
  }

  add(kind: StateKind, limits: Range = kind): State {
    if (this.find(kind.key) !== undefined) {
      throw new MeshError("invalid-argument", `The light has a ${kind.name} state already`);
    }
    const state = new State(this, 2 << this.states.length, kind, limits);
    this.states = this.states.concat(state);
    return state;
  }

  find(key: number): State | undefined {
    return this.states.find((state) => state.kind.key === key);
  }

  attach(node: AccessNode): void {
    this.defaultTransition = findDefaultTransition(node, this.watchers[0]);
  }

  /** Whether the state's value is the controller's, and so not one to store or restore. */
  isControlled(state: State): boolean {
    return state === this.states[0] && this.controller?.mode === true;
  }

  /** Tells everyone of the changes. A local one is published at once, others after a random delay. */
  commit(isLocal: boolean, isRecall?: boolean): void {
    if (this.moving !== 0) this.advance();
    const { changed, redirected, due, listeners, watchers } = this;
    // Cleared first, since the app may make a further change.
    this.changed = this.redirected = this.due = 0;
    if (redirected !== 0) {
      if (this.controller !== undefined && redirected & this.states[0].bit) {
        this.controller.release();
      }
      if (!isRecall) this.scene?.leave();
      if (this.keeper?.restores) this.keeper.storeSoon();
    }
    for (let index = 0, count = listeners.length; index < count; index++) {
      const listener = listeners[index];
      try {
        if (changed & listener.mask) listener.notify();
      } catch (error) {
        listener.reportError(error);
      }
    }
    for (let index = due === 0 ? 0 : watchers.length; index-- > 0;) {
      const watcher = watchers[index];
      if ((due & watcher.mask) === 0) continue;
      if (isLocal) watcher.publishStatus();
      else watcher.usedPublication?.sendStatusSoon();
    }
  }

  watch(scene: ActiveScene | undefined): void {
    this.scene = scene;
  }

  /** A scene holds the target of a transition (Mesh Model 5.1.3.1.1). */
  capture(): Uint8Array {
    const own = this.states.filter((state) => !this.isControlled(state));
    return concatBytes(
      ...own.flatMap(({ kind, isMove, present, target }) => [
        [kind.key],
        bigEndian(isMove ? present : target, 2),
      ]),
    );
  }

  recall(reader: RecordReader, transitionTimeMs: number): boolean {
    while (!reader.atEnd) {
      const state = this.find(reader.number(1));
      const value = reader.number(2);
      state?.aim(fromStored(state, value), { transitionTimeMs });
    }
    this.commit(false, true);
    return this.moving !== 0;
  }

  private advance(): void {
    const clock = this.clock;
    const now = clock.now();
    let waitMs = Infinity;
    for (let index = 0; index < this.states.length; index++) {
      const state = this.states[index];
      if (this.moving & state.bit) waitMs = Math.min(waitMs, state.advance(now));
    }
    if (this.moving !== 0) (this.timer ??= this.createTimer(clock)).start(waitMs);
  }

  private createTimer(clock: Clock): Timer {
    return clock.createTimer(() => {
      // A scene that was stored during a Move holds a value that is now being left.
      if (this.scene && this.states.some((state) => state.isMove)) this.scene.leave();
      this.commit(false);
    });
  }
}

/** Gives 16 stored bits their sign back. */
export function fromStored(state: State, bits: number): number {
  return state.kind.minimum < 0 ? (bits << 16) >> 16 : bits;
}
