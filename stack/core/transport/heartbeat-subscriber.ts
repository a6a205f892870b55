import type { Timer } from "../../platform.ts";
import { isGroup, isUnicast, UNASSIGNED_ADDRESS } from "../address.ts";
import type { Identity } from "../keys/identity.ts";
import { readBigEndian } from "../support/bytes.ts";
import type { Environment } from "../support/environment.ts";
import { checkRange } from "../support/errors.ts";
import { Signal } from "../support/signal.ts";
import { Status } from "../support/status.ts";
import { HEARTBEAT_OPCODE } from "./heartbeat-publisher.ts";
import type { ControlMessage, Inbox } from "./inbox.ts";
import type { Subscriptions } from "./subscriptions.ts";

/** Mesh Protocol 4.2.19 */
export interface HeartbeatSubscription {
  readonly source: number;
  readonly destination: number;
  /** What remains of the period. */
  readonly periodSeconds: number;
  readonly count: number;
  readonly minHops: number;
  readonly maxHops: number;
}

export interface Heartbeat {
  readonly source: number;
  readonly hops: number;
  /** The `FeatureBit`s that the source has in use. */
  readonly features: number;
}

export interface SubscriberParts {
  readonly identity: Identity;
  readonly subscriptions: Subscriptions;
  readonly inbox: Inbox;
}

/** Counts one source's heartbeats for a period (Mesh Protocol 3.6.7.3). Nothing is stored. */
export class HeartbeatSubscriber {
  readonly onHeartbeat: Signal<Heartbeat>;
  /** The period is over, or was cut short. Gives the result. */
  readonly onEnd: Signal<HeartbeatSubscription>;
  private timer?: Timer;
  private source = UNASSIGNED_ADDRESS;
  private destination = UNASSIGNED_ADDRESS;
  private endsAt: number | undefined;
  private count = 0;
  private minHops = 0;
  private maxHops = 0;

  /** @internal */
  constructor(
    private readonly environment: Environment,
    private readonly parts: SubscriberParts,
  ) {
    this.onHeartbeat = new Signal(environment);
    this.onEnd = new Signal(environment);
    parts.inbox.controlReceivers.push(this);
  }

  get(): HeartbeatSubscription {
    const { source, destination, count, minHops, maxHops, endsAt } = this;
    const remainingMs = endsAt === undefined ? 0 : endsAt - this.environment.clock.now();
    const periodSeconds = Math.max(0, Math.ceil(remainingMs / 1000));
    return { source, destination, periodSeconds, count, minHops, maxHops };
  }

  /** An unassigned address or a period of 0 ends the subscription and keeps what it counted. */
  set(source: number, destination: number, periodSeconds: number): Status {
    checkRange("periodSeconds", periodSeconds, 0, 0x10000);
    const isOurs = destination === this.parts.identity.address || isGroup(destination);
    if (source !== UNASSIGNED_ADDRESS && !isUnicast(source)) return Status.InvalidAddress;
    if (destination !== UNASSIGNED_ADDRESS && !isOurs) return Status.InvalidAddress;
    this.stop();
    // A listener may have subscribed again.
    this.release();
    if (
      source === UNASSIGNED_ADDRESS ||
      destination === UNASSIGNED_ADDRESS ||
      periodSeconds === 0
    ) {
      this.source = this.destination = UNASSIGNED_ADDRESS;
      return Status.Success;
    }
    this.source = source;
    this.destination = destination;
    this.count = this.maxHops = 0;
    this.minHops = 0x7f;
    this.endsAt = this.environment.clock.now() + periodSeconds * 1000;
    this.timer ??= this.environment.clock.createTimer(() => this.stop());
    this.timer.start(periodSeconds * 1000);
    if (isGroup(destination)) this.parts.subscriptions.add(destination);
    return Status.Success;
  }

  /** @internal */
  stop(): void {
    if (this.release()) this.onEnd.emit(this.get());
  }

  /** @internal */
  clear(): void {
    this.release();
    this.source = this.destination = UNASSIGNED_ADDRESS;
    this.count = this.minHops = this.maxHops = 0;
  }

  /** @internal */
  receiveControl({ opcode, parameters, source, destination, ttl }: ControlMessage): boolean {
    if (opcode !== HEARTBEAT_OPCODE) return false;
    const hops = (parameters[0] & 0x7f) - ttl + 1;
    if (parameters.length !== 3 || hops < 1) {
      this.environment.counters.malformed++;
      return false;
    }
    if (this.endsAt === undefined || source !== this.source || destination !== this.destination) {
      return false;
    }
    this.count = Math.min(this.count + 1, 0xffff);
    this.minHops = Math.min(this.minHops, hops);
    this.maxHops = Math.max(this.maxHops, Math.min(hops, 0x7f));
    this.onHeartbeat.emit({ source, hops, features: readBigEndian(parameters, 1, 2) });
    return true;
  }

  /** False if no period was running. */
  private release(): boolean {
    if (this.endsAt === undefined) return false;
    this.endsAt = undefined;
    this.timer?.stop();
    if (isGroup(this.destination)) this.parts.subscriptions.remove(this.destination);
    return true;
  }
}
