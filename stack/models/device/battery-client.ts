import { ClientModel, type RequestOptions } from "../../access/client-model.ts";
import { defineModel } from "../../access/definition.ts";
import type { Destination } from "../../core/link.ts";
import { Signal } from "../../core/support/signal.ts";
import { announces, type Heard } from "../shared/handlers.ts";
import { GenericBatteryGet, GenericBatteryStatus } from "./battery-messages.ts";
import type { BatteryStatus } from "./battery-server.ts";

/** Reads Generic Battery Servers (Mesh Model 3.4.6). */
export class GenericBatteryClient extends ClientModel {
  readonly onStatus = new Signal<Heard<BatteryStatus>>(this);

  constructor() {
    super(definition);
  }

  get(destination?: Destination, options?: RequestOptions): Promise<BatteryStatus> {
    return this.request(destination, GenericBatteryGet, {}, GenericBatteryStatus, options);
  }
}

const definition = defineModel<GenericBatteryClient>({
  id: 0x100d,
  publishes: true,
  handlers: [announces(GenericBatteryStatus, (client) => client.onStatus)],
});
