import type { Environment } from "../support/environment.ts";
import { checkRange } from "../support/errors.ts";
import type { Status } from "../support/status.ts";
import { StoredState } from "../support/stored-record.ts";

/** Mesh Protocol 4.2.48. Each is from 0 to 15. */
export interface SarTransmitter {
  /** Segments are (step + 1) × 10 ms apart. */
  readonly segmentIntervalStep: number;
  readonly unicastRetransmissionsCount: number;
  readonly unicastRetransmissionsWithoutProgressCount: number;
  /** The wait for an acknowledgment is (step + 1) × 25 ms ... */
  readonly unicastRetransmissionsIntervalStep: number;
  /** ... and (increment + 1) × 25 ms more for each hop after the first that the TTL allows. */
  readonly unicastRetransmissionsIntervalIncrement: number;
  readonly multicastRetransmissionsCount: number;
  /** Rounds to a group are (step + 1) × 25 ms apart. */
  readonly multicastRetransmissionsIntervalStep: number;
}

/** Mesh Protocol 4.2.49 */
export interface SarReceiver {
  /** Acknowledgments are repeated for messages with more segments than this, 0 to 31. */
  readonly segmentsThreshold: number;
  /** An acknowledgment waits for (increment + 1.5) segment intervals, 0 to 7. */
  readonly acknowledgmentDelayIncrement: number;
  /** A message is given up (timeout + 1) × 5 s after its last new segment, 0 to 15. */
  readonly discardTimeout: number;
  /** Segments are expected (step + 1) × 10 ms apart, 0 to 15. */
  readonly segmentIntervalStep: number;
  /** 0 to 3 */
  readonly acknowledgmentRetransmissionsCount: number;
}

const DEFAULT_TRANSMITTER: SarTransmitter = Object.freeze({
  segmentIntervalStep: 5,
  unicastRetransmissionsCount: 2,
  unicastRetransmissionsWithoutProgressCount: 2,
  unicastRetransmissionsIntervalStep: 7,
  unicastRetransmissionsIntervalIncrement: 1,
  multicastRetransmissionsCount: 2,
  multicastRetransmissionsIntervalStep: 9,
});

const DEFAULT_RECEIVER: SarReceiver = Object.freeze({
  segmentsThreshold: 3,
  acknowledgmentDelayIncrement: 1,
  discardTimeout: 1,
  segmentIntervalStep: 5,
  acknowledgmentRetransmissionsCount: 0,
});

const RECEIVER_MAXIMA: SarReceiver = Object.freeze({
  segmentsThreshold: 31,
  acknowledgmentDelayIncrement: 7,
  discardTimeout: 15,
  segmentIntervalStep: 15,
  acknowledgmentRetransmissionsCount: 3,
});

/** The timing of segmentation and reassembly. It starts at the specification's defaults. */
export class SarStates {
  private readonly transmitterState: StoredState<SarTransmitter>;
  private readonly receiverState: StoredState<SarReceiver>;

  /** @internal */
  constructor(environment: Environment) {
    this.transmitterState = new StoredState(environment, "sar.tx", DEFAULT_TRANSMITTER);
    this.receiverState = new StoredState(environment, "sar.rx", DEFAULT_RECEIVER);
  }

  get transmitter(): SarTransmitter {
    return this.transmitterState.value;
  }

  get receiver(): SarReceiver {
    return this.receiverState.value;
  }

  setTransmitter(changes: Partial<SarTransmitter>): Status {
    for (const [name, value] of Object.entries(changes)) checkRange(name, value, 0, 15);
    return this.transmitterState.set(changes);
  }

  setReceiver(changes: Partial<SarReceiver>): Status {
    for (const [name, value] of Object.entries(changes)) {
      checkRange(name, value, 0, RECEIVER_MAXIMA[name as keyof SarReceiver]);
    }
    return this.receiverState.set(changes);
  }

  /** @internal */
  clear(): void {
    this.transmitterState.clear();
    this.receiverState.clear();
  }
}
