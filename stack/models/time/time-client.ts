import { ClientModel, expects, type RequestOptions } from "../../access/client-model.ts";
import type { FieldsOf } from "../../access/codec/message.ts";
import { defineModel, on } from "../../access/definition.ts";
import type { Destination } from "../../core/link.ts";
import { Signal } from "../../core/support/signal.ts";
import type { Heard } from "../shared/handlers.ts";
import {
  completeTime,
  type MeshTime,
  type TimeChange,
  type TimeChangeStatus,
  type TimeSetting,
} from "./mesh-time.ts";
import type { TimeRole } from "./time-fields.ts";
import {
  TaiUtcDeltaGet,
  TaiUtcDeltaSet,
  TaiUtcDeltaStatus,
  TimeGet,
  TimeRoleGet,
  TimeRoleSet,
  TimeRoleStatus,
  TimeSet,
  TimeStatus,
  TimeZoneGet,
  TimeZoneSet,
  TimeZoneStatus,
} from "./time-messages.ts";

function timeIn(status: FieldsOf<typeof TimeStatus>): MeshTime | undefined {
  return status.taiSeconds === 0 ? undefined : (status as MeshTime);
}

/** Reads and sets Time Servers (Mesh Model 5.4.1). A time that is not known is undefined. */
export class TimeClient extends ClientModel {
  /** Every Time Status that arrives, asked for or published. */
  readonly onStatus = new Signal<Heard<MeshTime | undefined>>(this);

  constructor() {
    super(definition);
  }

  async get(destination?: Destination, options?: RequestOptions): Promise<MeshTime | undefined> {
    return timeIn(await this.request(destination, TimeGet, {}, TimeStatus, options));
  }

  /** Not sent again unless `retries` is given, since the time in it would be late by then. */
  async set(
    destination: Destination | undefined,
    time: TimeSetting,
    options?: RequestOptions,
  ): Promise<MeshTime | undefined> {
    const once = { retries: 0, ...options };
    return timeIn(await this.request(destination, TimeSet, completeTime(time), TimeStatus, once));
  }

  async getRole(destination?: Destination, options?: RequestOptions): Promise<TimeRole> {
    return (await this.request(destination, TimeRoleGet, {}, TimeRoleStatus, options)).role;
  }

  async setRole(
    destination: Destination | undefined,
    role: TimeRole,
    options?: RequestOptions,
  ): Promise<TimeRole> {
    return (await this.request(destination, TimeRoleSet, { role }, TimeRoleStatus, options)).role;
  }

  /** In minutes. */
  getZone(destination?: Destination, options?: RequestOptions): Promise<TimeChangeStatus> {
    return this.request(destination, TimeZoneGet, {}, TimeZoneStatus, options);
  }

  setZoneChange(
    destination: Destination | undefined,
    change: TimeChange,
    options?: RequestOptions,
  ): Promise<TimeChangeStatus> {
    return this.request(destination, TimeZoneSet, change, TimeZoneStatus, options);
  }

  /** In seconds. */
  getTaiUtcDelta(destination?: Destination, options?: RequestOptions): Promise<TimeChangeStatus> {
    return this.request(destination, TaiUtcDeltaGet, {}, TaiUtcDeltaStatus, options);
  }

  setTaiUtcDeltaChange(
    destination: Destination | undefined,
    change: TimeChange,
    options?: RequestOptions,
  ): Promise<TimeChangeStatus> {
    return this.request(destination, TaiUtcDeltaSet, change, TaiUtcDeltaStatus, options);
  }
}

const definition = defineModel<TimeClient>({
  id: 0x1202,
  publishes: true,
  handlers: [
    on(TimeStatus, (client, status, context) => {
      client.settle(TimeStatus, status, context);
      client.onStatus.emit({ status: timeIn(status), context });
    }),
    expects(TimeRoleStatus),
    expects(TimeZoneStatus),
    expects(TaiUtcDeltaStatus),
  ],
});
