import type { Timer } from "../../platform.ts";
import { PRIMARY_SUBNET, type Subnets } from "../keys/subnets.ts";
import { bigEndian } from "../support/bytes.ts";
import type { Environment } from "../support/environment.ts";
import { Signal } from "../support/signal.ts";
import { Status } from "../support/status.ts";
import { StoredRecord } from "../support/stored-record.ts";

const RECORD_NAME = "iv";
const HOUR_MS = 3_600_000;
const HOURS_IN_EACH_STATE = 96;
const BETWEEN_RECOVERIES_MS = 192 * HOUR_MS;
const LARGEST_RECOVERY_STEP = 42;
const LAST_IV_INDEX = 0xffffffff;

interface IvState {
  readonly index: number;
  readonly updating: boolean;
  /** After a recovery, or joining during an update, the node may follow at once. */
  readonly mayFollowEarly: boolean;
  /** This node began the update, so it must tell the others. */
  readonly isInitiator: boolean;
  readonly hoursInState: number;
}

const INITIAL_STATE: IvState = Object.freeze({
  index: 0,
  updating: false,
  mayFollowEarly: false,
  isInitiator: false,
  hoursInState: 0,
});

/** The IV Index, with IV Update and IV Index Recovery (Mesh Protocol 3.11.5, 3.11.6). */
export class IvIndex {
  /** The index or the update flag has changed. */
  readonly onChange: Signal;
  /** Lifts the 96-hour limits, and nothing else (3.11.5.1). It is not stored. */
  testMode = false;
  /**
   * Set by the transport layer: an update does not end under a segmented message.
   * @internal
   */
  declare segmenter?: { readonly isSending: boolean };
  /** @internal */
  state: IvState;
  private readonly timer: Timer;
  private isRunning = false;
  private hourBeganAt: number;
  /** Not stored: a node that cannot tell how long it was off may recover (3.11.6). */
  private recoveredAt = -Infinity;
  private wantsUpdate = false;
  private wantsNormal = false;

  /** @internal */
  constructor(
    private readonly environment: Environment,
    private readonly subnets: Subnets,
    isProvisioned: boolean,
  ) {
    this.onChange = new Signal(environment);
    this.hourBeganAt = environment.clock.now();
    this.timer = environment.clock.createTimer(() => this.countHours());
    this.state = !isProvisioned
      ? INITIAL_STATE
      : new StoredRecord(environment, RECORD_NAME, 1).require((reader) => {
          const index = reader.number(4);
          const flags = reader.number(1);
          return {
            index,
            updating: (flags & 1) !== 0,
            mayFollowEarly: (flags & 2) !== 0,
            isInitiator: (flags & 4) !== 0,
            hoursInState: reader.number(1),
          };
        });
  }

  get index(): number {
    return this.state.index;
  }

  get updating(): boolean {
    return this.state.updating;
  }

  /** @internal */
  get transmitIndex(): number {
    return this.state.updating ? this.state.index - 1 : this.state.index;
  }

  /**
   * Only segmented messages keep the update from ending, so no more of them may begin.
   * @internal
   */
  get isHeldUp(): boolean {
    return this.wantsNormal && this.segmenter?.isSending === true;
  }

  /** Begins an IV Update. The node does so itself when half its sequence numbers are used. */
  beginUpdate(): Status {
    if (this.updating) return Status.Success;
    if (this.subnets.find(PRIMARY_SUBNET) === undefined || this.index === LAST_IV_INDEX) {
      return Status.CannotUpdate;
    }
    if (!this.hasWaited) return Status.TemporarilyUnableToChangeState;
    return this.enter(this.index + 1, true, { isInitiator: true });
  }

  /** Ends an IV Update, once no segmented message is on its way. The node does so after 96 hours. */
  endUpdate(): Status {
    if (!this.updating) return Status.Success;
    if (!this.hasWaited) return Status.TemporarilyUnableToChangeState;
    this.wantsNormal = true;
    return this.settle();
  }

  /** @internal */
  join(index: number, updating: boolean): Status {
    // No update leads to index 0.
    const inProgress = updating && index > 0;
    this.hourBeganAt = this.environment.clock.now();
    return this.save({ ...INITIAL_STATE, index, updating: inProgress, mayFollowEarly: inProgress });
  }

  /** @internal */
  isPlausible(index: number): boolean {
    return index >= this.index && index <= this.index + LARGEST_RECOVERY_STEP;
  }

  /**
   * Follows the state in an authenticated beacon.
   * @internal
   */
  observe(index: number, updating: boolean): void {
    if (!this.isPlausible(index)) return;
    const mayFollow = this.hasWaited || this.state.mayFollowEarly;
    if (index === this.index) {
      if (this.updating && !updating && mayFollow) this.wantsNormal = true;
      this.settle();
    } else if (index === this.index + 1 && updating && !this.updating && mayFollow) {
      this.enter(index, true);
    } else if (this.environment.clock.now() - this.recoveredAt >= BETWEEN_RECOVERIES_MS) {
      const status = this.enter(index, updating, { mayFollowEarly: true });
      if (status === Status.Success) this.recoveredAt = this.environment.clock.now();
    }
  }

  /**
   * Sequence numbers run low: begin an update as soon as the rules allow. Never inside this call,
   * since `onChange` would run an app's code in the middle of a send.
   * @internal
   */
  requestUpdate(): void {
    this.wantsUpdate = true;
    if (this.isRunning) this.timer.start(0);
  }

  /**
   * Makes the return to normal operation that a segmented message has held up.
   * @internal
   */
  settle(): Status {
    if (!this.wantsNormal || this.segmenter?.isSending) return Status.Success;
    return this.enter(this.index, false);
  }

  /** @internal */
  start(): void {
    this.isRunning = true;
    this.awaitHour();
  }

  /** @internal */
  stop(): void {
    this.isRunning = false;
    this.timer.stop();
  }

  /** @internal */
  clear(): void {
    this.state = INITIAL_STATE;
    this.recoveredAt = -Infinity;
    this.wantsUpdate = this.wantsNormal = false;
  }

  private get hasWaited(): boolean {
    return this.testMode || this.state.hoursInState >= HOURS_IN_EACH_STATE;
  }

  private enter(index: number, updating: boolean, more?: Partial<IvState>): Status {
    const status = this.save({ ...INITIAL_STATE, index, updating, ...more });
    if (status !== Status.Success) return status;
    this.wantsUpdate = this.wantsNormal = false;
    this.hourBeganAt = this.environment.clock.now();
    this.awaitHour();
    this.onChange.emit();
    return status;
  }

  private awaitHour(): void {
    if (this.isRunning)
      this.timer.start(Math.max(0, this.hourBeganAt + HOUR_MS - this.environment.clock.now()));
  }

  /** Only whole hours with power count, so a restart can lengthen a wait but never shorten it. */
  private countHours(): void {
    const hours = Math.floor((this.environment.clock.now() - this.hourBeganAt) / HOUR_MS);
    this.hourBeganAt += hours * HOUR_MS;
    this.awaitHour();
    const state = this.state;
    const hoursInState = Math.min(state.hoursInState + hours, HOURS_IN_EACH_STATE);
    if (hoursInState !== state.hoursInState) this.save({ ...state, hoursInState });
    if (!state.updating && this.wantsUpdate) this.beginUpdate();
    else if (hoursInState === HOURS_IN_EACH_STATE) this.endUpdate();
  }

  private save(state: IvState): Status {
    const flags =
      (state.updating ? 1 : 0) | (state.mayFollowEarly ? 2 : 0) | (state.isInitiator ? 4 : 0);
    const record = new StoredRecord(this.environment, RECORD_NAME, 1);
    const status = record.save(bigEndian(state.index, 4), [flags, state.hoursInState]);
    if (status === Status.Success) this.state = state;
    return status;
  }
}
