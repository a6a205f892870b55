import {
  type Destination,
  type MessageContext,
  type OutgoingMessage,
  REMOTE_DEVICE_KEY,
  type SendOptions,
} from "../core/link.ts";
import { hexDigits } from "../core/support/bytes.ts";
import { type Completion, MeshError } from "../core/support/errors.ts";
import { NONE } from "../core/support/none.ts";
import { whenSent } from "../core/support/sending.ts";
import type { Status } from "../core/support/status.ts";
import { StoredRecord } from "../core/support/stored-record.ts";
import type { Timer } from "../platform.ts";
import type { AccessNode } from "./access-node.ts";
import { Bindings } from "./bindings.ts";
import type { Message } from "./codec/message.ts";
import type { ModelDefinition } from "./definition.ts";
import type { ModelHost } from "./model-host.ts";
import type { MeshNode } from "./node.ts";
import { Publication } from "./publication.ts";
import { SubscriptionList } from "./subscription-list.ts";

export interface ReplyOptions extends Pick<SendOptions, "segmented" | "longMic"> {
  /**
   * Called when the reply has left, or has failed to.
   * @internal
   */
  readonly done?: Completion;
}

/** The base of every model. Its behaviour is the table of handlers in its definition. */
export class Model {
  /** Shared with the models of the same element that this one extends or is extended by. */
  subscriptions: SubscriptionList;
  elementIndex = 0;
  /** What a Large Composition Data Server tells of the model. Set it before the node is created. */
  declare metadata?: readonly { readonly id: number; readonly data: Uint8Array }[];
  /** @internal */
  readonly definition: ModelDefinition<Model>;
  /**
   * The indexes that `bindings` manages.
   * @internal
   */
  boundKeys: readonly number[] = NONE;
  /**
   * Unset until `publication` is first asked for, which for most models is never.
   * @internal
   */
  declare usedPublication?: Publication;
  /**
   * The models that this one extends.
   * @internal
   */
  bases: readonly Model[] = NONE;
  /**
   * The models that came with this one. They and it correspond (Mesh Protocol 2.3.6).
   * @internal
   */
  declare companions?: readonly Model[];
  /**
   * How the node places the model, if not simply where it is listed or brought. Unset for
   * most, which saves the slot.
   * @internal
   */
  declare placement?: "own-element" | "stand-in" | "after-first-base";
  /** @internal */
  protected attachedHost: ModelHost | undefined;

  constructor(definition: ModelDefinition) {
    this.definition = definition;
    this.subscriptions = new SubscriptionList(this);
  }

  get bindings(): Bindings {
    return new Bindings(this);
  }

  get publication(): Publication {
    return (this.usedPublication ??= new Publication(this));
  }

  get id(): number {
    return this.definition.id;
  }

  /** Undefined for a SIG model. */
  get companyId(): number | undefined {
    return this.definition.companyId;
  }

  /** Answers a received message, with its keys, after the specification's random delay. */
  reply<Values>(
    context: MessageContext,
    message: Message<Values>,
    fields: Values,
    options?: ReplyOptions,
  ): void {
    const reply: OutgoingMessage = {
      elementIndex: this.elementIndex,
      destination: context.source,
      appKeyIndex: context.appKeyIndex,
      netKeyIndex: context.netKeyIndex,
      ttl: context.ttl === 0 ? 0 : undefined,
      segmented: options?.segmented,
      longMic: options?.longMic,
      payload: message.encode(fields),
    };
    const done = options?.done;
    this.host.replies.add(reply, context, done && ((error) => this.guard(() => done(error))));
  }

  /** Sends as the model's publication is configured. False, and nothing is sent, if it is not. */
  publish<Values>(message: Message<Values>, fields: Values): boolean {
    const payload = message.encode(fields);
    if (this.usedPublication?.get() === undefined) return false;
    this.publication.send(payload);
    return true;
  }

  /**
   * Sends to a destination or, if that is undefined, as the publication is configured. The key is
   * the first that is bound, unless given. The promise need not be awaited.
   */
  send<Values>(
    destination: Destination | undefined,
    message: Message<Values>,
    fields: Values,
    options: SendOptions = {},
  ): Promise<void> {
    const payload = message.encode(fields);
    return whenSent((done) => {
      const outgoing = this.address(destination, payload, options);
      if (outgoing instanceof MeshError) done(outgoing);
      else if (this.host.collect)
        this.host.collect(outgoing, undefined, () => done(), done as () => void);
      else if (destination === undefined) this.publication.send(payload, done);
      else this.host.link.send(outgoing, done);
    });
  }

  /** Call in the constructor. The node adds `base` to this element unless it is listed elsewhere. */
  protected extend<Base extends Model>(base: Base): Base {
    this.bases = this.bases.concat(base);
    return base;
  }

  /**
   * Like `extend`, but if the element has a model of that kind anyway, that one is extended.
   * @internal
   */
  protected extendShared(standIn: Model): void {
    this.extend(standIn).placement = "stand-in";
  }

  /**
   * Call in the constructor. The node adds a corresponding model, such as a setup server.
   * @internal
   */
  protected bring<Companion extends Model>(companion: Companion): Companion {
    this.companions = [...(this.companions ?? NONE), companion];
    return companion;
  }

  /**
   * Like `bring`, but on a new element after this one, unless the app lists the model itself.
   * @internal
   */
  protected bringElement<Companion extends Model>(companion: Companion): Companion {
    companion.placement = "own-element";
    return this.bring(companion);
  }

  /**
   * The SIG model with this identifier on the same element. Available from `onAttach` on.
   * @internal
   */
  neighbour<Neighbour extends Model>(id: number): Neighbour | undefined {
    return this.host.elements[this.elementIndex].models.find(
      (model) => model.id === id && model.companyId === undefined,
    ) as Neighbour | undefined;
  }

  /** What `storeData` was last given. Available from `onAttach` on. */
  protected loadData(): Uint8Array | undefined {
    return this.record("d").load((reader) => reader.bytes());
  }

  /** Keeps the model's own data until the node is reset. */
  protected storeData(data: Uint8Array): Status {
    return this.record("d").save(data);
  }

  /** The node's clock, in milliseconds. */
  protected now(): number {
    return this.host.environment.clock.now();
  }

  /** A timer on the node's clock. An exception in `onExpiry` is reported, and the node goes on. */
  protected createTimer(onExpiry: () => void): Timer {
    return this.host.environment.clock.createTimer(() => this.guard(onExpiry));
  }

  /** The model has become part of a node, and its stored state can be loaded. */
  protected onAttach?(): void;
  /** The node is provisioned and awake: after a boot, provisioning or `resume`. */
  protected onStart?(): void;
  /** The node is being suspended or reset. */
  protected onStop?(): void;
  /** The node was reset, and the model's stored data is gone. */
  protected onReset?(): void;
  /**
   * Before any model loads its state.
   * @internal
   */
  prepare?(node: AccessNode): void;
  /**
   * After all have, and have started if the node is in a network.
   * @internal
   */
  ready?(): void;
  /**
   * Store now what would be stored on a timer.
   * @internal
   */
  flush?(): Status;
  /**
   * For the models that drive the node's runtime API, and so must run where the core does.
   * @internal
   */
  attachToNode?(node: MeshNode): void;

  /** @internal */
  get host(): ModelHost {
    if (this.attachedHost !== undefined) return this.attachedHost;
    throw new MeshError("invalid-argument", `Model ${this.label} is not part of a node`);
  }

  /** @internal */
  get label(): string {
    return (
      (this.companyId === undefined ? "" : hexDigits(this.companyId, 4)) + hexDigits(this.id, 4)
    );
  }

  /** @internal */
  get usesDeviceKey(): boolean {
    return this.definition.deviceKey !== undefined;
  }

  /** @internal */
  get canSubscribe(): boolean {
    return !this.usesDeviceKey && this.definition.subscribes !== false;
  }

  /** @internal */
  get canPublish(): boolean {
    return this.definition.publishes ?? this.definition.publishStatus !== undefined;
  }

  /** @internal */
  record(kind: string): StoredRecord {
    const name = `${kind}.${hexDigits(this.elementIndex, 2)}.${this.label}`;
    return new StoredRecord(this.host.environment, name, 1);
  }

  /** @internal */
  reportError(error: unknown): void {
    this.host.environment.reportError(error);
  }

  /**
   * Runs an app's code where an exception would otherwise unwind the stack's own.
   * @internal
   */
  guard(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.reportError(error);
    }
  }

  /** @internal */
  publishStatus(): void {
    this.guard(() => this.definition.publishStatus?.(this));
  }

  /** @internal */
  address(
    destination: Destination | undefined,
    payload: Uint8Array,
    options: SendOptions,
  ): OutgoingMessage | MeshError {
    if (destination === undefined) {
      return (
        this.publication.messageFor(payload) ??
        new MeshError("no-key", `Model ${this.label} has no destination and no publication`)
      );
    }
    const bound = this.boundKeys;
    const { appKeyIndex = this.usesDeviceKey ? REMOTE_DEVICE_KEY : bound[0] } = options;
    if (this.usesDeviceKey ? appKeyIndex >= 0 : !bound.includes(appKeyIndex)) {
      const key = appKeyIndex === undefined ? "any AppKey" : `AppKey ${appKeyIndex}`;
      return new MeshError("no-key", `Model ${this.label} is not bound to ${key}`);
    }
    const { netKeyIndex, ttl, segmented, longMic } = options;
    const elementIndex = this.elementIndex;
    return {
      elementIndex,
      destination,
      appKeyIndex,
      netKeyIndex,
      ttl,
      segmented,
      longMic,
      payload,
    };
  }

  /** @internal */
  join(host: ModelHost, elementIndex: number): void {
    if (this.attachedHost !== undefined) {
      throw new MeshError("invalid-argument", `Model ${this.label} is part of a node already`);
    }
    this.attachedHost = host;
    this.elementIndex = elementIndex;
  }

  /** @internal */
  load(): void {
    this.record("p").load((reader) => this.publication.read(reader));
    this.bindings.load();
    if (this.subscriptions.owner === this) this.subscriptions.load();
    this.onAttach?.();
  }

  /** @internal */
  start(): void {
    this.usedPublication?.start();
    this.guard(() => this.onStart?.());
  }

  /** @internal */
  stop(): void {
    this.usedPublication?.stop();
    this.guard(() => this.onStop?.());
  }

  /** @internal */
  clear(): void {
    this.usedPublication?.apply(undefined);
    this.boundKeys = NONE;
    this.subscriptions.replace(NONE);
    this.guard(() => this.onReset?.());
  }
}
