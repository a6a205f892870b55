import type { FieldsOf } from "../../access/codec/message.ts";
import { defineModel, on } from "../../access/definition.ts";
import { Model } from "../../access/model.ts";
import type { AccessNode } from "../../access/access-node.ts";
import type { MessageContext } from "../../core/link.ts";
import { checkRange } from "../../core/support/errors.ts";
import { Status } from "../../core/support/status.ts";
import type { Timer } from "../../platform.ts";
import { sharedDefaultTransitionTime } from "../generic/default-transition-time-server.ts";
import { onRequest } from "../shared/handlers.ts";
import { SetupServer } from "../shared/setup-server.ts";
import { Transactions } from "../shared/transactions.ts";
import {
  checkTransition,
  findDefaultTransition,
  type DefaultTransition,
  LONG_TRANSITION_MS,
  LONGEST_TRANSITION_MS,
  type Timing,
  type TransitionOptions,
} from "../shared/transition-fields.ts";
import * as messages from "./scene-messages.ts";
import { SceneRegister } from "./scene-register.ts";

/** Mesh Model 5.2.2.11 */
const REGISTER_FULL = 1;
const NOT_FOUND = 2;

/**
 * Stores and recalls up to 16 scenes (Mesh Model 5.3.3, 5.3.4). A scene holds the states of this
 * element and the following ones, up to the next that has a Scene Server.
 */
export class SceneServer extends Model {
  /** @internal */
  readonly setupServer: Model;
  private readonly transactions = new Transactions();
  private register!: SceneRegister;
  private defaultTransition!: DefaultTransition;
  /** Exists only during a recall. */
  private timer?: Timer;
  private current = 0;
  /** Not zero during a recall's delay and transition. */
  private target = 0;
  private endsAt = 0;
  /** The scene that waits for its delay, and the time of the transition to it. */
  private waiting = 0;
  private transitionTimeMs = 0;
  /** Counts recalls and resets, so that a recall notices those of an app's `onChange`. */
  private turn = 0;

  constructor() {
    super(definition);
    this.setupServer = this.bring(new SetupServer(setup, this, sharedDefaultTransitionTime()));
  }

  /** 0 during a transition, and once any of the scene's states has changed. */
  get currentScene(): number {
    return this.current;
  }

  /** The numbers of the stored scenes, ascending. */
  get scenes(): number[] {
    return this.register.numbers.slice();
  }

  /** `InsufficientResources` if the register is full. */
  store(sceneNumber: number): Status {
    checkSceneNumber(sceneNumber);
    const status = this.register.store(sceneNumber);
    if (status !== Status.Success || this.waiting !== 0) return status;
    // The targets were stored, so a transition now leads to this scene (5.1.3.3).
    if (this.target !== 0) this.target = sceneNumber;
    else this.enter(sceneNumber);
    return status;
  }

  /** A transition to the scene goes on, but no longer as a scene's (5.1.3.1.3). */
  delete(sceneNumber: number): Status {
    checkSceneNumber(sceneNumber);
    const status = this.register.delete(sceneNumber);
    if (status === Status.Success && sceneNumber === (this.target || this.current)) this.enter(0);
    return status;
  }

  /** False if there is no such scene. */
  recall(sceneNumber: number, options: TransitionOptions = {}): boolean {
    checkSceneNumber(sceneNumber);
    checkTransition(options);
    return this.beginRecall(sceneNumber, options);
  }

  /** @internal */
  leave(): void {
    this.enter(0);
  }

  /** @internal */
  status(status: number = Status.Success): FieldsOf<typeof messages.SceneStatus> {
    const { current: currentScene, target: targetScene } = this;
    if (targetScene === 0) return { status, currentScene };
    const remainingTimeMs = Math.max(0, Math.min(this.endsAt - this.now(), LONGEST_TRANSITION_MS));
    return { status, currentScene, targetScene, remainingTimeMs };
  }

  /**
   * Gives the status code.
   * @internal
   */
  receiveRecall(fields: FieldsOf<typeof messages.SceneRecall>, context: MessageContext): number {
    if (!this.register.numbers.includes(fields.sceneNumber)) return NOT_FOUND;
    if (this.transactions.isNew(context, fields.tid, this.now())) {
      this.beginRecall(fields.sceneNumber, fields);
    }
    return Status.Success;
  }

  /** @internal */
  override prepare(node: AccessNode): void {
    this.register = new SceneRegister(this, node);
    this.defaultTransition = findDefaultTransition(node, this);
  }

  protected override onReset(): void {
    this.register.numbers = [];
    this.turn++;
    this.enter(0);
  }

  private beginRecall(sceneNumber: number, timing: Timing): boolean {
    if (!this.register.numbers.includes(sceneNumber)) return false;
    const { delayMs = 0 } = timing;
    this.turn++;
    this.watch(false);
    this.current = 0;
    this.target = this.waiting = sceneNumber;
    this.transitionTimeMs = timing.transitionTimeMs ?? this.defaultTransition.transitionTimeMs;
    this.endsAt = this.now() + delayMs + this.transitionTimeMs;
    if (delayMs > 0) this.proceedIn(delayMs);
    else this.apply();
    return true;
  }

  private apply(): void {
    const { waiting: sceneNumber, turn } = this;
    let isMoving = false;
    this.waiting = 0;
    for (const [{ sceneMember }, reader] of this.register.read(sceneNumber)) {
      sceneMember!.watch(this);
      if (sceneMember!.recall(reader, this.transitionTimeMs)) isMoving = true;
      if (this.turn !== turn) return;
    }
    // The app may have left the scene by now.
    if (!isMoving || this.target === 0) return this.enter(this.target);
    this.watch(true);
    this.proceedIn(this.transitionTimeMs);
    if (this.transitionTimeMs > LONG_TRANSITION_MS) this.usedPublication?.sendStatusSoon();
  }

  private proceedIn(delayMs: number): void {
    this.timer ??= this.createTimer(() => (this.waiting ? this.apply() : this.enter(this.target)));
    this.timer.start(delayMs);
  }

  /** Comes to rest in a scene, or in none. */
  private enter(sceneNumber: number): void {
    if (sceneNumber !== this.current || this.target !== 0) this.usedPublication?.sendStatusSoon();
    this.timer?.stop();
    this.timer = undefined;
    this.current = sceneNumber;
    this.target = this.waiting = 0;
    this.watch(sceneNumber !== 0);
  }

  /** Outside a scene the states have no one to tell, which keeps a plain Set cheap. */
  private watch(isWatching: boolean): void {
    for (const model of this.register.models)
      model.sceneMember!.watch(isWatching ? this : undefined);
  }
}

function checkSceneNumber(sceneNumber: number): void {
  checkRange("sceneNumber", sceneNumber, 1, 0xffff);
}

function registerStatus(
  { currentScene, scenes }: SceneServer,
  status: number = Status.Success,
): FieldsOf<typeof messages.SceneRegisterStatus> {
  return { status, currentScene, scenes };
}

const definition = defineModel<SceneServer>({
  id: 0x1203,
  publishStatus: (server) => server.publish(messages.SceneStatus, server.status()),
  handlers: [
    onRequest(messages.SceneGet, messages.SceneStatus, (server: SceneServer) => server.status()),
    onRequest(messages.SceneRegisterGet, messages.SceneRegisterStatus, (server: SceneServer) =>
      registerStatus(server),
    ),
    on(messages.SceneRecall, (server, fields, context) => {
      const status = server.receiveRecall(fields, context);
      server.reply(context, messages.SceneStatus, server.status(status));
    }),
    on(messages.SceneRecallUnacknowledged, (server, fields, context) => {
      server.receiveRecall(fields, context);
    }),
  ],
});

const setup = defineModel<SetupServer<SceneServer>>({
  id: 0x1204,
  handlers: [
    on(messages.SceneStore, (model, { sceneNumber }, context) => {
      const status = model.server.store(sceneNumber) && REGISTER_FULL;
      model.reply(context, messages.SceneRegisterStatus, registerStatus(model.server, status));
    }),
    on(messages.SceneStoreUnacknowledged, ({ server }, { sceneNumber }) =>
      server.store(sceneNumber),
    ),
    on(messages.SceneDelete, (model, { sceneNumber }, context) => {
      // No status code says that the flash failed, so the client is left to try again.
      if (model.server.delete(sceneNumber) !== Status.Success) return;
      model.reply(context, messages.SceneRegisterStatus, registerStatus(model.server));
    }),
    on(messages.SceneDeleteUnacknowledged, ({ server }, { sceneNumber }) =>
      server.delete(sceneNumber),
    ),
  ],
});
