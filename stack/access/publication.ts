import { isVirtual, UNASSIGNED_ADDRESS } from "../core/address.ts";
import type { Destination, OutgoingMessage } from "../core/link.ts";
import { bigEndian } from "../core/support/bytes.ts";
import { checkLength, checkRange, type Completion } from "../core/support/errors.ts";
import { Status } from "../core/support/status.ts";
import type { RecordReader } from "../core/support/stored-record.ts";
import type { Timer } from "../platform.ts";
import { copyDestination, LABEL_SIZE, loadDestination, storeDestination } from "./destination.ts";
import type { ModelPlace } from "./model-host.ts";
import { stepTimeToMs } from "./step-time.ts";

export const USE_DEFAULT_TTL = 0xff;

/** The Model Publication state (Mesh Protocol 4.2.3). */
export interface PublicationState {
  readonly destination: Destination;
  readonly appKeyIndex: number;
  readonly friendshipCredentials: boolean;
  /** 0xff for the Default TTL. */
  readonly ttl: number;
  /** The period in steps, 0 to 63; 0 for none. */
  readonly periodSteps: number;
  /** A step is 100 ms, 1 s, 10 s or 10 minutes, for 0 to 3. */
  readonly periodResolution: number;
  /** Times that each message is sent again, 0 to 7. */
  readonly retransmitCount: number;
  /** They are (steps + 1) × 50 ms apart, 0 to 31 steps. */
  readonly retransmitIntervalSteps: number;
}

export type PublicationSettings = Pick<PublicationState, "destination" | "appKeyIndex"> &
  Partial<PublicationState>;

export interface Publisher extends ModelPlace {
  boundKeys: readonly number[];
  readonly usedPublication?: Publication;
  readonly canPublish: boolean;
  publishStatus(): void;
}

/** Where and when a model publishes (Mesh Protocol 3.7.5.1). Its fields exist once they are used. */
export class Publication {
  private state: PublicationState | undefined;
  private periodDivisorLog: number | undefined;
  private periodTimer: Timer | undefined;
  private statusTimer: Timer | undefined;
  private retransmitTimer: Timer | undefined;
  private lastPayload: Uint8Array | undefined;
  private retransmissionsLeft!: number;

  /** @internal */
  constructor(private readonly model: Publisher) {}

  /** Undefined while the model does not publish. */
  get(): PublicationState | undefined {
    return this.state;
  }

  /** An unassigned destination disables the publication. */
  set(settings: PublicationSettings): Status {
    if (!this.model.canPublish) return Status.InvalidPublishParameters;
    if (settings.destination === UNASSIGNED_ADDRESS) return this.disable();
    const state = completePublication(settings);
    const { destination, appKeyIndex } = state;
    if (typeof destination === "number" && isVirtual(destination)) return Status.InvalidAddress;
    if (!this.model.boundKeys.includes(appKeyIndex)) return Status.InvalidAppKeyIndex;
    const status = this.model
      .record("p")
      .save(storeDestination(destination), bigEndian(appKeyIndex, 2), [
        state.friendshipCredentials ? 1 : 0,
        state.ttl,
        state.periodSteps,
        state.periodResolution,
        state.retransmitCount,
        state.retransmitIntervalSteps,
      ]);
    if (status === Status.Success) this.apply(state);
    return status;
  }

  disable(): Status {
    const status = this.state === undefined ? Status.Success : this.model.record("p").remove();
    if (status === Status.Success) this.apply(undefined);
    return status;
  }

  /**
   * The configured period; 0 for none.
   * @internal
   */
  get periodMs(): number {
    const state = this.state;
    return state === undefined
      ? 0
      : stepTimeToMs((state.periodResolution << 6) | state.periodSteps);
  }

  /**
   * Divides the period by 2 ** `log`, for a model that has something urgent to report.
   * @internal
   */
  setPeriodDivisor(log: number): void {
    if (log === (this.periodDivisorLog ?? 0)) return;
    this.periodDivisorLog = log;
    this.schedule(true);
  }

  /**
   * Undefined while the model does not publish.
   * @internal
   */
  messageFor(payload: Uint8Array): OutgoingMessage | undefined {
    if (this.state === undefined) return undefined;
    const { destination, appKeyIndex, ttl, friendshipCredentials } = this.state;
    return {
      elementIndex: this.model.elementIndex,
      destination,
      appKeyIndex,
      ttl: ttl === USE_DEFAULT_TTL ? undefined : ttl,
      friendshipCredentials,
      payload,
    };
  }

  /**
   * Sends now, and again as configured in place of an earlier message (3.7.5.1.4).
   * @internal
   */
  send(payload: Uint8Array, done?: Completion): void {
    this.statusTimer?.stop();
    this.retransmitTimer?.stop();
    this.lastPayload = payload;
    this.retransmissionsLeft = this.state?.retransmitCount ?? 0;
    this.transmit(done);
  }

  /**
   * Publishes the status after a random delay, as many nodes may have changed at once (3.7.3.1).
   * @internal
   */
  sendStatusSoon(): void {
    if (this.state === undefined || !this.model.host.isRunning) return;
    const environment = this.model.host.environment;
    this.statusTimer ??= environment.clock.createTimer(() => this.model.publishStatus());
    this.statusTimer.start(environment.jitter(20, 500));
  }

  /** @internal */
  read(reader: RecordReader): void {
    this.state = {
      destination: loadDestination(reader),
      appKeyIndex: reader.number(2),
      friendshipCredentials: reader.number(1) === 1,
      ttl: reader.number(1),
      periodSteps: reader.number(1),
      periodResolution: reader.number(1),
      retransmitCount: reader.number(1),
      retransmitIntervalSteps: reader.number(1),
    };
  }

  /** @internal */
  start(): void {
    this.schedule(true);
  }

  /** @internal */
  stop(): void {
    this.periodTimer?.stop();
    this.statusTimer?.stop();
    this.retransmitTimer?.stop();
  }

  /** @internal */
  apply(state: PublicationState | undefined): void {
    this.stop();
    this.state = state;
    this.schedule(true);
  }

  /** The random delay shifts the whole series, so that the period itself stays exact. */
  private schedule(isFirst: boolean): void {
    if (this.periodMs === 0 || !this.model.host.isRunning) return this.periodTimer?.stop();
    const environment = this.model.host.environment;
    this.periodTimer ??= environment.clock.createTimer(() => {
      this.schedule(false);
      this.model.publishStatus();
    });
    // No faster than the shortest period that can be configured.
    const periodMs = Math.max(100, this.periodMs >> (this.periodDivisorLog ?? 0));
    this.periodTimer.start(periodMs + (isFirst ? environment.jitter(20, 50) : 0));
  }

  private transmit(done?: Completion): void {
    const message = this.lastPayload && this.messageFor(this.lastPayload);
    if (message === undefined) return;
    const host = this.model.host;
    // First, since it throws for a message that is too long, which must not go to a timer.
    host.link.send(message, done);
    if (this.retransmissionsLeft-- > 0 && host.isRunning) {
      this.retransmitTimer ??= host.environment.clock.createTimer(() => this.transmit());
      this.retransmitTimer.start((this.state!.retransmitIntervalSteps + 1) * 50);
    } else {
      this.lastPayload = undefined;
    }
  }
}

/** Checks the settings, and fills in the defaults. */
export function completePublication(settings: PublicationSettings): PublicationState {
  const {
    destination,
    appKeyIndex,
    friendshipCredentials = false,
    ttl = USE_DEFAULT_TTL,
  } = settings;
  const { periodSteps = 0, periodResolution = 0 } = settings;
  const { retransmitCount = 0, retransmitIntervalSteps = 0 } = settings;
  if (typeof destination === "number") checkRange("destination", destination, 0, 0xffff);
  else checkLength("A label", destination, LABEL_SIZE);
  if (ttl !== USE_DEFAULT_TTL) checkRange("ttl", ttl, 0, 127);
  checkRange("periodSteps", periodSteps, 0, 63);
  checkRange("periodResolution", periodResolution, 0, 3);
  checkRange("retransmitCount", retransmitCount, 0, 7);
  checkRange("retransmitIntervalSteps", retransmitIntervalSteps, 0, 31);
  return {
    destination: copyDestination(destination),
    appKeyIndex,
    friendshipCredentials,
    ttl,
    periodSteps,
    periodResolution,
    retransmitCount,
    retransmitIntervalSteps,
  };
}
