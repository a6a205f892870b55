import { ClientModel, type RequestOptions } from "../../access/client-model.ts";
import { defineModel } from "../../access/definition.ts";
import type { Destination, SendOptions } from "../../core/link.ts";
import { Signal } from "../../core/support/signal.ts";
import { announces, type Heard } from "../shared/handlers.ts";
import {
  completeGlobal,
  completeLocal,
  type GlobalLocation,
  type LocalLocation,
} from "./location-fields.ts";
import {
  GenericLocationGlobalGet as GlobalGet,
  GenericLocationGlobalSet as GlobalSet,
  GenericLocationGlobalSetUnacknowledged as GlobalSetUnacknowledged,
  GenericLocationGlobalStatus as GlobalStatus,
  GenericLocationLocalGet as LocalGet,
  GenericLocationLocalSet as LocalSet,
  GenericLocationLocalSetUnacknowledged as LocalSetUnacknowledged,
  GenericLocationLocalStatus as LocalStatus,
} from "./location-messages.ts";

/** Reads and sets Generic Location Servers (Mesh Model 3.4.7). A Set clears what it leaves out. */
export class GenericLocationClient extends ClientModel {
  readonly onGlobalStatus = new Signal<Heard<GlobalLocation>>(this);
  readonly onLocalStatus = new Signal<Heard<LocalLocation>>(this);

  constructor() {
    super(definition);
  }

  getGlobal(destination?: Destination, options?: RequestOptions): Promise<GlobalLocation> {
    return this.request(destination, GlobalGet, {}, GlobalStatus, options);
  }

  async setGlobal(
    destination: Destination | undefined,
    location: Partial<GlobalLocation>,
    options?: RequestOptions,
  ): Promise<GlobalLocation> {
    return this.request(destination, GlobalSet, completeGlobal(location), GlobalStatus, options);
  }

  setGlobalUnacknowledged(
    destination: Destination | undefined,
    location: Partial<GlobalLocation>,
    options?: SendOptions,
  ): Promise<void> {
    return this.send(destination, GlobalSetUnacknowledged, completeGlobal(location), options);
  }

  getLocal(destination?: Destination, options?: RequestOptions): Promise<LocalLocation> {
    return this.request(destination, LocalGet, {}, LocalStatus, options);
  }

  async setLocal(
    destination: Destination | undefined,
    location: Partial<LocalLocation>,
    options?: RequestOptions,
  ): Promise<LocalLocation> {
    return this.request(destination, LocalSet, completeLocal(location), LocalStatus, options);
  }

  setLocalUnacknowledged(
    destination: Destination | undefined,
    location: Partial<LocalLocation>,
    options?: SendOptions,
  ): Promise<void> {
    return this.send(destination, LocalSetUnacknowledged, completeLocal(location), options);
  }
}

const definition = defineModel<GenericLocationClient>({
  id: 0x1010,
  publishes: true,
  handlers: [
    announces(GlobalStatus, (client) => client.onGlobalStatus),
    announces<GenericLocationClient, LocalLocation>(LocalStatus, (client) => client.onLocalStatus),
  ],
});
