import type { Clock, Crypto, Platform, Settings } from "../../platform.ts";
import { readBigEndian } from "./bytes.ts";
import type { Status } from "./status.ts";

/** What the node has done and dropped since it started. */
export class Counters {
  /** Network PDUs that authenticated and were new. */
  received = 0;
  relayed = 0;
  /** Lower Transport PDUs of the node's own. */
  sent = 0;
  /** Network PDUs that were in the message cache. */
  duplicates = 0;
  /** Network PDUs, access messages and beacons that no key of ours authenticated. */
  unauthenticated = 0;
  /** Input that broke a rule of its format. */
  malformed = 0;
  replayed = 0;
  /** Messages from a new source while the replay list was full. */
  replayListFull = 0;
  /** Segmented messages that were refused for lack of room, or given up unfinished. */
  reassembliesFailed = 0;
  /** Access messages that no model took. */
  unhandled = 0;
  /** Relayed PDUs that never reached the air because the advertiser was full. */
  relayOverflows = 0;
  /** The node's own packets that met a full queue. */
  sendOverflows = 0;
  /** PDUs that a friend dropped from a full queue. */
  friendQueueDiscards = 0;
}

/** The ports that every module uses, with the node's counters and its source of random delays. */
export class Environment {
  readonly clock: Clock;
  readonly crypto: Crypto;
  readonly settings: Settings;
  readonly counters = new Counters();
  private jitterState: number;

  constructor(private readonly platform: Omit<Platform, "radio" | "deviceUuid">) {
    this.clock = platform.clock;
    this.crypto = platform.crypto;
    this.settings = platform.settings;
    this.jitterState = readBigEndian(platform.crypto.random(4), 0, 4) | 1;
  }

  reportError(error: unknown): void {
    this.platform.reportError(error);
  }

  /** An integer in the range, ends included. Xorshift: cheap, and never for secrets. */
  jitter(minimum: number, maximum: number): number {
    let state = this.jitterState;
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    this.jitterState = state;
    return minimum + ((state & 0x3fffffff) % (maximum - minimum + 1));
  }
}

/** A module loads its record when it is constructed. The core tells it the rest of its life. */
export interface Lifecycle {
  /** The node is provisioned and awake: after a boot, provisioning or `resume`. */
  start?(): void;
  /** The node is being suspended or reset: stop timers and give up work in progress. */
  stop?(): void;
  /** The node was reset and the core has erased every record: return to the defaults. */
  clear?(): void;
  /** Store now what would be stored on a timer. */
  flush?(): Status;
}
