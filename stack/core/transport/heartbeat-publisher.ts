import type { Timer } from "../../platform.ts";
import { isVirtual, UNASSIGNED_ADDRESS } from "../address.ts";
import type { FeatureStates } from "../features.ts";
import type { Identity } from "../keys/identity.ts";
import type { Subnets } from "../keys/subnets.ts";
import { bigEndian, concatBytes } from "../support/bytes.ts";
import type { Environment } from "../support/environment.ts";
import { checkRange } from "../support/errors.ts";
import { Status } from "../support/status.ts";
import { StoredState } from "../support/stored-record.ts";
import type { TransportSender } from "./transport-sender.ts";

/** Mesh Protocol 3.6.5.10 */
export const HEARTBEAT_OPCODE = 0x0a;
const WITHOUT_END = 0xffff;
/** A heartbeat that overtook the reply to its Set message would make that reply look replayed. */
const FIRST_HEARTBEAT_DELAY_MS = 400;

/** Mesh Protocol 4.2.18 */
export interface HeartbeatPublication {
  /** A unicast or group address; unassigned for none. */
  readonly destination: number;
  /** Periodic heartbeats still to be sent; 0xffff for no end. */
  readonly count: number;
  /** The period is 2 ** (periodLog - 1) seconds; 0 for none. */
  readonly periodLog: number;
  readonly ttl: number;
  /** The `FeatureBit`s whose change sends a heartbeat. */
  readonly features: number;
  readonly netKeyIndex: number;
}

const DISABLED: HeartbeatPublication = Object.freeze({
  destination: UNASSIGNED_ADDRESS,
  count: 0,
  periodLog: 0,
  ttl: 0,
  features: 0,
  netKeyIndex: 0,
});

export interface PublisherParts {
  readonly identity: Identity;
  readonly subnets: Subnets;
  readonly features: FeatureStates;
  readonly sender: TransportSender;
}

/** Sends periodic and triggered heartbeats (Mesh Protocol 3.6.7.2). */
export class HeartbeatPublisher {
  /** A count with an end is stored as 0, to spare the flash a write for each heartbeat. */
  private readonly stored: StoredState<HeartbeatPublication>;
  private timer?: Timer;
  private count: number;
  private isRunning = false;

  /** @internal */
  constructor(
    private readonly environment: Environment,
    private readonly parts: PublisherParts,
  ) {
    this.stored = new StoredState(environment, "heartbeat", DISABLED);
    this.count = this.stored.value.count;
    parts.subnets.onChange.listen(this.followSubnets, this);
    parts.features.onChange.listen(this.followFeature, this);
  }

  get(): HeartbeatPublication {
    return { ...this.stored.value, count: this.count };
  }

  set(publication: HeartbeatPublication): Status {
    const { destination, count, netKeyIndex } = publication;
    checkRange("destination", destination, 0, 0xffff);
    checkRange("count", count, 0, 0xffff);
    checkRange("periodLog", publication.periodLog, 0, 0x11);
    checkRange("ttl", publication.ttl, 0, 127);
    checkRange("features", publication.features, 0, 0xffff);
    if (isVirtual(destination)) return Status.InvalidAddress;
    if (this.parts.subnets.find(netKeyIndex) === undefined) return Status.InvalidNetKeyIndex;
    if (destination === UNASSIGNED_ADDRESS) return this.apply(DISABLED);
    return this.apply({ ...publication, features: publication.features & 0x000f });
  }

  /** @internal */
  start(): void {
    this.isRunning = true;
    this.followSubnets();
    this.schedule(FIRST_HEARTBEAT_DELAY_MS);
  }

  /** @internal */
  stop(): void {
    this.isRunning = false;
    this.timer?.stop();
  }

  /** @internal */
  clear(): void {
    this.stored.clear();
    this.count = 0;
  }

  private apply(publication: HeartbeatPublication): Status {
    const count = publication.count === WITHOUT_END ? WITHOUT_END : 0;
    const status = this.stored.set({ ...publication, count });
    if (status !== Status.Success) return status;
    this.count = publication.count;
    this.schedule(FIRST_HEARTBEAT_DELAY_MS);
    return status;
  }

  private followSubnets(): void {
    if (this.parts.subnets.find(this.stored.value.netKeyIndex) === undefined) this.apply(DISABLED);
  }

  private followFeature(bit: number): void {
    if ((this.stored.value.features & bit) !== 0) this.publish();
  }

  private schedule(delayMs: number): void {
    const isPeriodic = this.count > 0 && this.stored.value.periodLog > 0;
    if (!isPeriodic || !this.isRunning) return this.timer?.stop();
    this.timer ??= this.environment.clock.createTimer(() => this.publishPeriodically());
    this.timer.start(delayMs);
  }

  private publishPeriodically(): void {
    if (this.count !== WITHOUT_END) this.count--;
    this.schedule(1000 << (this.stored.value.periodLog - 1));
    this.publish();
  }

  private publish(): void {
    const { identity, features, sender } = this.parts;
    const { destination, ttl, netKeyIndex } = this.stored.value;
    sender.sendControl({
      opcode: HEARTBEAT_OPCODE,
      parameters: concatBytes([ttl], bigEndian(features.active, 2)),
      netKeyIndex,
      source: identity.address,
      destination,
      ttl,
    });
  }
}
