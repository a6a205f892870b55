import { ClientModel, expects, type RequestOptions } from "../../access/client-model.ts";
import { defineModel } from "../../access/definition.ts";
import type { Destination, SendOptions } from "../../core/link.ts";
import { completeEntry, type ScheduleEntry, type ScheduleSetting } from "./schedule-entry.ts";
import {
  SchedulerActionGet,
  SchedulerActionSet,
  SchedulerActionSetUnacknowledged,
  SchedulerActionStatus,
  SchedulerGet,
  SchedulerStatus,
} from "./scheduler-messages.ts";

/** Reads and sets the 16 entries of Scheduler Servers (Mesh Model 5.4.3). */
export class SchedulerClient extends ClientModel {
  constructor() {
    super(definition);
  }

  /** The indexes of the entries that have an action. */
  async list(destination?: Destination, options?: RequestOptions): Promise<number[]> {
    const status = await this.request(destination, SchedulerGet, {}, SchedulerStatus, options);
    const indexes = Array.from({ length: 16 }, (_, index) => index);
    return indexes.filter((index) => (status.schedules >> index) & 1);
  }

  async get(
    destination: Destination | undefined,
    index: number,
    options?: RequestOptions,
  ): Promise<ScheduleEntry> {
    const status = await this.request(
      destination,
      SchedulerActionGet,
      { index },
      SchedulerActionStatus,
      { ...options, matches: (reply) => reply.index === index },
    );
    return status.entry;
  }

  /** The action "none" frees the entry. */
  async set(
    destination: Destination | undefined,
    index: number,
    setting: ScheduleSetting,
    options?: RequestOptions,
  ): Promise<ScheduleEntry> {
    const status = await this.request(
      destination,
      SchedulerActionSet,
      { index, entry: completeEntry(setting) },
      SchedulerActionStatus,
      { ...options, matches: (reply) => reply.index === index },
    );
    return status.entry;
  }

  setUnacknowledged(
    destination: Destination | undefined,
    index: number,
    setting: ScheduleSetting,
    options?: SendOptions,
  ): Promise<void> {
    const fields = { index, entry: completeEntry(setting) };
    return this.send(destination, SchedulerActionSetUnacknowledged, fields, options);
  }
}

const definition = defineModel<SchedulerClient>({
  id: 0x1208,
  publishes: true,
  handlers: [expects(SchedulerStatus), expects(SchedulerActionStatus)],
});
