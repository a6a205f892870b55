import type { AccessNode } from "../../access/access-node.ts";
import { Model } from "../../access/model.ts";
import { bytes } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";
import { defineModel } from "../../access/definition.ts";
import { concatBytes, equalBytes } from "../../core/support/bytes.ts";
import { checkRange } from "../../core/support/errors.ts";
import { Status } from "../../core/support/status.ts";
import type { Timer } from "../../platform.ts";
import { loadEntries, storeEntry } from "../properties/stored-entries.ts";
import { SceneServer } from "../scene/scene-server.ts";
import { recallScene, switchElement } from "../shared/element-actions.ts";
import { onRequest, onSetRequests } from "../shared/handlers.ts";
import { checkElement } from "../shared/primary-element.ts";
import { SetupServer } from "../shared/setup-server.ts";
import { DAY_SECONDS } from "./calendar.ts";
import { nextOccurrence, scramble } from "./occurrences.ts";
import { completeEntry, type ScheduleEntry, type ScheduleSetting } from "./schedule-entry.ts";
import * as messages from "./scheduler-messages.ts";
import { TimeServer } from "./time-server.ts";

interface Slot {
  readonly index: number;
  readonly entry: ScheduleEntry;
  /** As they came, since one transition time has several encodings and a client expects its own. */
  readonly octets: Uint8Array;
}

/** Up to this, a change of the time is a correction, which neither skips nor repeats an action. */
const LARGEST_CORRECTION_MS = 10_000;

/**
 * Switches the node and recalls scenes by the local time (Mesh Model 5.3.5). It brings its setup
 * server, and a Scene Server and a Time Server unless the element has them.
 */
export class SchedulerServer extends Model {
  private node!: AccessNode;
  readonly setupServer: Model;
  private slots: readonly Slot[] = [];
  private time!: TimeServer;
  private timer!: Timer;
  /** The first local second whose actions are still to do. */
  private nextSecond = 0;
  /** The local time less the node's clock, when it was last looked at; NaN if it was unknown. */
  private offsetMs = NaN;

  constructor() {
    super(definition);
    this.extendShared(new SceneServer());
    this.bring(new TimeServer()).placement = "stand-in";
    this.setupServer = this.bring(new SetupServer(setupDefinition, this));
  }

  get(index: number): ScheduleEntry {
    checkRange("index", index, 0, 15);
    return toSlot(this.octetsAt(index))!.entry;
  }

  /** The action "none" frees the entry. */
  set(index: number, setting: ScheduleSetting): Status {
    const payload = messages.SchedulerActionSet.encode({ index, entry: completeEntry(setting) });
    return this.put(toSlot(payload.slice(1))!);
  }

  /** @internal */
  get status(): { schedules: number } {
    const defined = this.slots.filter(({ entry }) => entry.action !== "none");
    return { schedules: defined.reduce((mask, { index }) => mask | (1 << index), 0) };
  }

  /**
   * An entry that was never set has no action, and is otherwise zero.
   * @internal
   */
  octetsAt(index: number): Uint8Array {
    const slot = this.slots.find((other) => other.index === index);
    return slot?.octets ?? Uint8Array.of(index, 0, 0, 0, 0, 0, 0xf0, 0, 0, 0);
  }

  /** @internal */
  put(slot: Slot): Status {
    if (equalBytes(slot.octets, this.octetsAt(slot.index))) return Status.Success;
    const status = storeEntry(this, slot.index, slot.octets);
    if (status !== Status.Success) return status;
    // First the old entries catch up, so that the new one does not act on times that have passed.
    this.advance();
    this.slots = this.slots.filter(({ index }) => index !== slot.index).concat(slot);
    this.advance();
    this.publish(RawActionStatus, slot);
    return status;
  }

  /** @internal */
  override prepare(node: AccessNode): void {
    checkElement(this);
    this.node = node;
  }

  protected override onAttach(): void {
    this.slots = loadEntries(this).flatMap(({ data }) => toSlot(data) ?? []);
    this.timer = this.createTimer(() => this.advance());
    this.time = this.neighbour<TimeServer>(0x1200)!;
    this.time.onChange.listen(() => this.advance());
    // Which Scene Server the element has was not known in the constructor (5.3.6.1).
    this.setupServer.bases = [this, this.neighbour(0x1204)!];
  }

  protected override onStart(): void {
    this.advance();
  }

  protected override onStop(): void {
    this.timer.stop();
    this.offsetMs = NaN;
  }

  protected override onReset(): void {
    this.slots = [];
  }

  /** Does what has come due, and sleeps until the next action, or for a day at most. */
  private advance(): void {
    const now = this.now();
    const localMs = this.time.state.localMs(now);
    if (localMs === undefined || !this.host.isRunning) return this.onStop();
    const second = Math.floor(localMs / 1000);
    const hasJumped = !(Math.abs(localMs - now - this.offsetMs) <= LARGEST_CORRECTION_MS);
    const from = hasJumped ? second : this.nextSecond;
    this.offsetMs = localMs - now;
    this.nextSecond = Math.max(from, second + 1);

    const active = this.slots.filter(({ entry }) => entry.action !== "none");
    if (active.length === 0) return this.timer.stop();
    const seed = this.node.uuid.reduce((hash, octet) => scramble(hash + octet), 0);
    const due: { at: number; slot: Slot }[] = [];
    let wakeAt = second + DAY_SECONDS;
    for (const slot of active) {
      const ownSeed = scramble(seed + slot.index);
      const at = nextOccurrence(slot.entry, from, second, ownSeed);
      if (at !== Infinity) due.push({ at, slot });
      wakeAt = Math.min(wakeAt, nextOccurrence(slot.entry, this.nextSecond, wakeAt, ownSeed));
    }
    this.timer.start(wakeAt * 1000 - localMs);
    due.sort((first, other) => first.at - other.at || first.slot.index - other.slot.index);
    for (const { slot } of due) this.guard(() => this.perform(slot.entry));
  }

  /** 5.1.4.2 */
  private perform({ action, transitionTimeMs, sceneNumber }: ScheduleEntry): void {
    const options = { transitionTimeMs: transitionTimeMs ?? undefined };
    if (action !== "scene") {
      for (const { models } of this.node.elements) {
        if (models.length > 0) switchElement(models[0], action === "on", options);
      }
    } else if (sceneNumber !== 0) {
      recallScene(this, sceneNumber, options);
    }
  }
}

/** Undefined if a value is prohibited. */
function toSlot(octets: Uint8Array): Slot | undefined {
  const { SchedulerActionSet } = messages;
  const fields = SchedulerActionSet.decode(concatBytes([SchedulerActionSet.opcode], octets));
  return fields && { ...fields, octets };
}

const RAW_ACTION = Object.freeze({ octets: bytes(10) });
const RawActionSet = message(messages.SchedulerActionSet.opcode, RAW_ACTION);
const RawActionSetUnacknowledged = message(
  messages.SchedulerActionSetUnacknowledged.opcode,
  RAW_ACTION,
);
const RawActionStatus = message(messages.SchedulerActionStatus.opcode, RAW_ACTION);

const definition = defineModel<SchedulerServer>({
  id: 0x1206,
  publishStatus: (server) => server.publish(messages.SchedulerStatus, server.status),
  handlers: [
    onRequest(messages.SchedulerGet, messages.SchedulerStatus, (server) => server.status),
    onRequest(messages.SchedulerActionGet, RawActionStatus, (server, { index }) => ({
      octets: server.octetsAt(index),
    })),
  ],
});

const setupDefinition = defineModel<SetupServer<SchedulerServer>>({
  id: 0x1207,
  handlers: onSetRequests(
    RawActionSet,
    RawActionSetUnacknowledged,
    RawActionStatus,
    ({ server }, { octets }) => {
      const slot = toSlot(octets);
      if (slot === undefined) return void server.host.environment.counters.malformed++;
      server.put(slot);
      return { octets: server.octetsAt(slot.index) };
    },
  ),
});
