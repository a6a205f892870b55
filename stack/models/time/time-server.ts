import type { FieldsOf, Message } from "../../access/codec/message.ts";
import { defineModel, type Handler, on } from "../../access/definition.ts";
import { Model } from "../../access/model.ts";
import { Publication } from "../../access/publication.ts";
import { isUnicast } from "../../core/address.ts";
import type { MessageContext, OutgoingMessage } from "../../core/link.ts";
import { checkRange } from "../../core/support/errors.ts";
import { Signal } from "../../core/support/signal.ts";
import { Status } from "../../core/support/status.ts";
import type { Timer } from "../../platform.ts";
import { loadEntries, storeEntry } from "../properties/stored-entries.ts";
import { onRequest } from "../shared/handlers.ts";
import { SetupServer } from "../shared/setup-server.ts";
import { DAY_SECONDS, type LocalTime, localTimeOf } from "./calendar.ts";
import {
  completeTime,
  type MeshTime,
  taiMsOf,
  type TimeChange,
  type TimeChangeStatus,
  type TimeSetting,
} from "./mesh-time.ts";
import type { TimeRole } from "./time-fields.ts";
import * as messages from "./time-messages.ts";
import { type ChangingOffset, TimeState } from "./time-state.ts";

export interface TimeServerOptions {
  /** Until a client sets another. "none" unless given. */
  readonly role?: TimeRole;
  /** How fast the uncertainty grows. 50 unless given. */
  readonly clockDriftPpm?: number;
}

type TimeStatus = FieldsOf<typeof messages.TimeStatus>;

/** The estimate of the time from a status being made to its being on the air (5.3.1.2.2). */
const SENDING_MS = 10;
/** Times that differ by less, beyond their uncertainties, may be one time that took two ways. */
const AGREEMENT_MS = 1000;

/** Keeps the time and passes it on (Mesh Model 5.3.1). It brings the Time Setup Server. */
export class TimeServer extends Model {
  readonly setupServer: Model;
  /** The time was set, or the zone or the TAI-UTC delta has changed. */
  readonly onChange = new Signal(this);
  /** @internal */
  readonly state: TimeState;
  private presentRole: TimeRole;
  /** Runs only while a change of the zone or the delta is to come. */
  private timer: Timer | undefined;
  private changeAt = Infinity;

  constructor(private readonly options: TimeServerOptions = {}) {
    super(definition);
    const { role = "none", clockDriftPpm = 50 } = options;
    messages.TimeRoleSet.encode({ role });
    checkRange("clockDriftPpm", clockDriftPpm, 0, 100_000);
    this.presentRole = role;
    this.state = new TimeState(clockDriftPpm);
    this.usedPublication = new TimePublication(this);
    this.setupServer = this.bring(new SetupServer(setupDefinition, this));
  }

  /** Undefined while the time is not known, as after every boot. */
  get time(): MeshTime | undefined {
    return this.state.get(this.now());
  }

  get localTime(): LocalTime | undefined {
    const now = this.now();
    const ms = this.state.localMs(now);
    if (ms === undefined) return undefined;
    return localTimeOf(Math.floor(ms / 1000), this.state.isLeapSecond(now));
  }

  get role(): TimeRole {
    return this.presentRole;
  }

  /** In minutes. */
  get zone(): TimeChangeStatus {
    return this.state.zone.status(this.state.taiSeconds(this.now()));
  }

  /** In seconds. */
  get taiUtcDelta(): TimeChangeStatus {
    return this.state.delta.status(this.state.taiSeconds(this.now()));
  }

  /** From a source of the node's own, such as GPS or a real-time clock. */
  set(time: TimeSetting): void {
    const complete = completeTime(time);
    messages.TimeSet.encode(complete);
    this.state.set(complete, this.now());
    this.announce();
  }

  setRole(role: TimeRole): Status {
    const status = this.store(messages.TimeRoleSet, { role });
    if (status !== Status.Success || role === this.presentRole) return status;
    this.presentRole = role;
    if (role === "authority") this.publication.sendStatusSoon();
    return status;
  }

  setZoneChange(change: TimeChange): Status {
    return this.setChange(this.state.zone, messages.TimeZoneSet, change);
  }

  setTaiUtcDeltaChange(change: TimeChange): Status {
    return this.setChange(this.state.delta, messages.TaiUtcDeltaSet, change);
  }

  /**
   * For a message that leaves within `delayMs`.
   * @internal
   */
  status(delayMs: number): TimeStatus {
    const { time } = this;
    if (time === undefined) return { taiSeconds: 0 };
    return { ...time, uncertaintyMs: time.uncertaintyMs + delayMs + SENDING_MS };
  }

  /**
   * 5.3.1.2.3, except that a status with no news is passed over. Two relays in range of each other
   * would otherwise answer one another for ever.
   * @internal
   */
  receiveStatus(status: TimeStatus): void {
    if (status.taiSeconds === 0 || (this.role !== "relay" && this.role !== "client")) return;
    const heard = status as MeshTime;
    if (isNews(heard, this.time)) this.set({ ...heard, authority: false });
  }

  protected override onAttach(): void {
    const entries = loadEntries(this);
    const load = <Fields>(set: Message<Fields>): Fields | undefined => {
      const entry = entries.find(({ key }) => key === set.opcode);
      return entry && set.decode(entry.data);
    };
    const taiSeconds = this.state.taiSeconds(this.now());
    this.presentRole = load(messages.TimeRoleSet)?.role ?? this.options.role ?? "none";
    this.state.zone.setChange(load(messages.TimeZoneSet), taiSeconds);
    this.state.delta.setChange(load(messages.TaiUtcDeltaSet), taiSeconds);
  }

  protected override onStart(): void {
    this.awaitChange();
    if (this.role === "authority") this.publication.sendStatusSoon();
  }

  protected override onStop(): void {
    this.timer?.stop();
  }

  protected override onReset(): void {
    this.onAttach();
  }

  /** Each setting is stored as the Set message that gives it, under its opcode. */
  private store<Fields>(set: Message<Fields>, fields: Fields): Status {
    return storeEntry(this, set.opcode, set.encode(fields));
  }

  private setChange(offset: ChangingOffset, set: Message<TimeChange>, change: TimeChange): Status {
    const status = this.store(set, change);
    if (status !== Status.Success) return status;
    const taiSeconds = this.state.taiSeconds(this.now());
    const before = offset.at(taiSeconds);
    offset.setChange({ ...change }, taiSeconds);
    if (offset.at(taiSeconds) === before) this.awaitChange();
    else this.announce();
    return status;
  }

  private announce(): void {
    this.awaitChange();
    if (this.role === "authority" || this.role === "relay") this.publication.sendStatusSoon();
    this.onChange.emit();
  }

  private awaitChange(): void {
    const { state } = this;
    const now = this.now();
    const taiSeconds = state.taiSeconds(now);
    const { zone, delta } = state;
    this.changeAt = Math.min(zone.nextChangeAfter(taiSeconds), delta.nextChangeAfter(taiSeconds));
    if (taiSeconds === 0 || this.changeAt === Infinity || !this.host.isRunning) {
      return this.timer?.stop();
    }
    this.timer ??= this.createTimer(() => {
      if (state.taiSeconds(this.now()) >= this.changeAt) this.announce();
      else this.awaitChange();
    });
    // A day at a time, since a board's timers do not reach months ahead.
    this.timer.start(Math.min(this.changeAt * 1000 - state.taiMs(now), DAY_SECONDS * 1000));
  }
}

function isNews(heard: MeshTime, own: MeshTime | undefined): boolean {
  return (
    own === undefined ||
    heard.authority ||
    heard.uncertaintyMs < own.uncertaintyMs ||
    heard.zoneOffsetMinutes !== own.zoneOffsetMinutes ||
    heard.taiUtcDelta !== own.taiUtcDelta ||
    Math.abs(taiMsOf(heard) - taiMsOf(own)) > heard.uncertaintyMs + own.uncertaintyMs + AGREEMENT_MS
  );
}

/** Each transmission has the time of that moment, and a TTL of 0 (5.3.1.2.2). */
class TimePublication extends Publication {
  constructor(private readonly server: TimeServer) {
    super(server);
  }

  override messageFor(payload: Uint8Array): OutgoingMessage | undefined {
    const message = super.messageFor(payload);
    if (message === undefined || payload[0] !== messages.TimeStatus.opcode) return message;
    return { ...message, ttl: 0, payload: messages.TimeStatus.encode(this.server.status(0)) };
  }
}

/** The longest that a reply waits (Mesh Protocol 3.7.3.1). */
function replyDelayMs({ destination }: MessageContext): number {
  return isUnicast(destination) ? 50 : 500;
}

const definition = defineModel<TimeServer>({
  id: 0x1200,
  publishStatus(server) {
    if (server.time === undefined || server.role === "none" || server.role === "client") return;
    server.publish(messages.TimeStatus, server.status(0));
  },
  handlers: [
    on(messages.TimeGet, (server, _, context) => {
      server.reply(context, messages.TimeStatus, server.status(replyDelayMs(context)));
    }),
    on(messages.TimeStatus, (server, status) => server.receiveStatus(status)),
    onRequest(messages.TimeZoneGet, messages.TimeZoneStatus, (server) => server.zone),
    onRequest(messages.TaiUtcDeltaGet, messages.TaiUtcDeltaStatus, (server) => server.taiUtcDelta),
  ],
});

/* @__NO_SIDE_EFFECTS__ */
function onSetup<Fields, Reply>(
  ...parameters: [
    request: Message<Fields>,
    status: Message<Reply>,
    respond: (server: TimeServer, fields: Fields, context: MessageContext) => NoInfer<Reply>,
  ]
): Handler<SetupServer<TimeServer>> {
  const [request, status, respond] = parameters;
  return on(request, (setup, fields, context) => {
    setup.reply(context, status, respond(setup.server, fields, context));
  });
}

const setupDefinition = defineModel<SetupServer<TimeServer>>({
  id: 0x1201,
  // Mesh Model 5.3.2.1
  subscribes: false,
  handlers: [
    onSetup(messages.TimeSet, messages.TimeStatus, (server, time, context) => {
      server.set(time);
      return server.status(replyDelayMs(context));
    }),
    onSetup(messages.TimeZoneSet, messages.TimeZoneStatus, (server, change) => {
      server.setZoneChange(change);
      return server.zone;
    }),
    onSetup(messages.TaiUtcDeltaSet, messages.TaiUtcDeltaStatus, (server, change) => {
      server.setTaiUtcDeltaChange(change);
      return server.taiUtcDelta;
    }),
    onSetup(messages.TimeRoleGet, messages.TimeRoleStatus, ({ role }) => ({ role })),
    onSetup(messages.TimeRoleSet, messages.TimeRoleStatus, (server, { role }) => {
      server.setRole(role);
      return { role: server.role };
    }),
  ],
});
