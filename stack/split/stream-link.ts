import type { FieldsOf } from "../access/codec/message.ts";
import { sameDestination } from "../access/destination.ts";
import { FeatureStates } from "../core/features.ts";
import type { CoreLink, CoreListener, Destination, OutgoingMessage } from "../core/link.ts";
import type { Environment } from "../core/support/environment.ts";
import { type Completion, MeshError } from "../core/support/errors.ts";
import { checkMessage } from "../core/transport/transport-sender.ts";
import type { ByteStream, Timer } from "../platform.ts";
import {
  Hello,
  HELLO_INTERVAL_MS,
  PROTOCOL_VERSION,
  Received,
  Send,
  Sent,
  SILENCE_MS,
  State,
  UNSET,
} from "./frames.ts";
import { Framing } from "./framing.ts";

export type CoreState = FieldsOf<typeof State>;

/** Longer than the core's full queue of segmented messages takes. */
const SENT_WITHIN_MS = 120_000;
const MOST_OPEN_SENDS = 64;

export interface StreamLinkListener {
  /** False refuses this core. */
  accept(state: CoreState): boolean;
  /** A State has come, or the core has fallen silent. */
  changed(): void;
  incompatible(version: number): void;
}

/** The core as the access layer sees it, when it is at the other end of a stream. */
export class StreamLink implements CoreLink {
  /** The last that was accepted, which stays when the core falls silent. */
  state!: CoreState;
  isAttached = false;
  private access: CoreListener | undefined;
  private readonly framing: Framing;
  private readonly features: FeatureStates;
  private readonly helloTimer: Timer;
  private readonly silenceTimer: Timer;
  private readonly open = new Map<number, { done: Completion; giveUpAt: number }>();
  private subscriptions: Destination[] = [];
  private lastId: number;
  private isClosed = false;

  constructor(
    private readonly environment: Environment,
    stream: ByteStream,
    private readonly listener: StreamLinkListener,
  ) {
    this.features = new FeatureStates(environment);
    // So that an answer to an earlier run of this side is unlikely to be taken for ours.
    this.lastId = environment.jitter(0, 0xffff);
    this.framing = new Framing(stream, environment.counters, (frame) => this.receive(frame));
    this.helloTimer = environment.clock.createTimer(() => this.sayHello());
    this.silenceTimer = environment.clock.createTimer(() => this.detach());
    this.helloTimer.start(0);
  }

  get address(): number {
    return this.state.address;
  }

  attach(listener: CoreListener): void {
    this.access = listener;
  }

  send(message: OutgoingMessage, done: Completion = () => {}): void {
    checkMessage(message, this.state.elementCount);
    if (!this.isAttached) return done(detached());
    if (this.open.size >= MOST_OPEN_SENDS) {
      return done(new MeshError("busy", "Too many messages are waiting for the core"));
    }
    const id = (this.lastId = (this.lastId + 1) & 0xffff);
    const frame = Send.encode({
      ...message,
      id,
      netKeyIndex: message.netKeyIndex ?? UNSET,
      ttl: message.ttl ?? UNSET,
      segmented: message.segmented ?? false,
      longMic: message.longMic ?? false,
      friendshipCredentials: message.friendshipCredentials ?? false,
      expectsReply: message.expectsReply ?? false,
      once: message.once ?? false,
    });
    this.open.set(id, { done, giveUpAt: this.environment.clock.now() + SENT_WITHIN_MS });
    this.framing.send(frame);
  }

  subscribe(destination: Destination): void {
    this.subscriptions.push(destination);
    this.helloTimer.start(0);
  }

  unsubscribe(destination: Destination): void {
    const index = this.subscriptions.findIndex((other) => sameDestination(other, destination));
    if (index >= 0) this.subscriptions.splice(index, 1);
    this.helloTimer.start(0);
  }

  hasAppKey(appKeyIndex: number): boolean {
    return this.state.appKeyIndexes.includes(appKeyIndex);
  }

  isInFixedGroup(address: number): boolean {
    this.features.active = this.state.activeFeatures;
    return this.features.isInFixedGroup(address);
  }

  close(): void {
    this.isClosed = true;
    this.helloTimer.stop();
    this.detach();
  }

  private sayHello(): void {
    if (this.isClosed) return;
    this.helloTimer.start(HELLO_INTERVAL_MS);
    const subscriptions = this.subscriptions.filter(
      (one, index, all) => all.findIndex((other) => sameDestination(one, other)) === index,
    );
    this.framing.send(Hello.encode({ version: PROTOCOL_VERSION, subscriptions }));
    for (const [id, { giveUpAt }] of this.open) {
      if (this.environment.clock.now() < giveUpAt) break;
      this.finish(id, new MeshError("timeout", "The core did not say what became of the message"));
    }
  }

  private receive(frame: Uint8Array): void {
    if (this.isClosed) return;
    if (frame[0] === State.opcode && frame[1] !== PROTOCOL_VERSION) {
      return this.listener.incompatible(frame[1]);
    }
    const state = frame[0] === State.opcode && State.decode(frame);
    const sent = frame[0] === Sent.opcode && Sent.decode(frame);
    const received = frame[0] === Received.opcode && Received.decode(frame);
    if (state) this.follow(state);
    else if (received) this.deliver(received);
    else if (!sent) this.environment.counters.malformed++;
    else if (sent.result === "sent") this.finish(sent.id);
    else this.finish(sent.id, new MeshError(sent.result, sent.reason));
  }

  private follow(state: CoreState): void {
    if (!this.listener.accept(state)) return this.detach();
    const earlierKeys = this.state?.appKeyIndexes ?? [];
    this.state = state;
    this.isAttached = true;
    this.silenceTimer.start(SILENCE_MS);
    this.listener.changed();
    for (const index of earlierKeys) if (!this.hasAppKey(index)) this.access?.appKeyDeleted(index);
  }

  private deliver({ payload, address, destination, ...rest }: FieldsOf<typeof Received>): void {
    const elementIndex = address - this.state?.address;
    const isOurs =
      address >= 0x8000 || (elementIndex >= 0 && elementIndex < this.state.elementCount);
    if (!this.isAttached || !isOurs || payload.length === 0) return;
    const label = typeof destination === "number" ? undefined : destination;
    this.access?.receive(payload, { ...rest, destination: address, label });
  }

  private finish(id: number, error?: MeshError): void {
    const open = this.open.get(id);
    this.open.delete(id);
    open?.done(error);
  }

  private detach(): void {
    if (!this.isAttached) return;
    this.isAttached = false;
    this.silenceTimer.stop();
    for (const id of Array.from(this.open.keys())) this.finish(id, detached());
    this.listener.changed();
  }
}

function detached(): MeshError {
  return new MeshError("not-running", "The core does not answer");
}
