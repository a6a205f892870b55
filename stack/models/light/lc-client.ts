import { expects, type RequestOptions } from "../../access/client-model.ts";
import type { Message } from "../../access/codec/message.ts";
import { defineModel } from "../../access/definition.ts";
import type { Destination, SendOptions } from "../../core/link.ts";
import { type Remote, RemoteState, reports, StateClient } from "../shared/state-client.ts";
import * as messages from "./lc-messages.ts";
import {
  decodeProperty,
  encodeProperty,
  type LcPropertyName,
  propertyId,
} from "./lc-properties.ts";

/** Switches and sets up light controllers (Mesh Model 6.6.5). Its main state is Light OnOff. */
export class LightLcClient extends StateClient<
  typeof messages.LightLcLightOnOffSet,
  typeof messages.LightLcLightOnOffStatus
> {
  constructor() {
    super(definition);
  }

  /** @internal */
  protected get main(): Remote<
    typeof messages.LightLcLightOnOffSet,
    typeof messages.LightLcLightOnOffStatus
  > {
    return new RemoteState(
      this,
      messages.LightLcLightOnOffGet,
      messages.LightLcLightOnOffSet,
      messages.LightLcLightOnOffSetUnacknowledged,
      messages.LightLcLightOnOffStatus,
    );
  }

  get mode(): Remote<typeof messages.LightLcModeSet, typeof messages.LightLcModeStatus> {
    return new RemoteState(
      this,
      messages.LightLcModeGet,
      messages.LightLcModeSet,
      messages.LightLcModeSetUnacknowledged,
      messages.LightLcModeStatus,
    );
  }

  get occupancyMode(): Remote<typeof messages.LightLcOmSet, typeof messages.LightLcOmStatus> {
    return new RemoteState(
      this,
      messages.LightLcOmGet,
      messages.LightLcOmSet,
      messages.LightLcOmSetUnacknowledged,
      messages.LightLcOmStatus,
    );
  }

  getProperty(
    destination: Destination | undefined,
    name: LcPropertyName,
    options?: RequestOptions,
  ): Promise<number> {
    return this.requestProperty(destination, messages.LightLcPropertyGet, name, undefined, options);
  }

  /** Resolves with the value that the server then has. */
  setProperty(
    destination: Destination | undefined,
    name: LcPropertyName,
    value: number,
    options?: RequestOptions,
  ): Promise<number> {
    return this.requestProperty(
      destination,
      messages.LightLcPropertySet,
      name,
      value ?? NaN,
      options,
    );
  }

  setPropertyUnacknowledged(
    destination: Destination | undefined,
    name: LcPropertyName,
    value: number,
    options?: SendOptions,
  ): Promise<void> {
    const fields = { propertyId: propertyId(name), raw: encodeProperty(name, value) };
    return this.send(destination, messages.LightLcPropertySetUnacknowledged, fields, options);
  }

  private async requestProperty(
    destination: Destination | undefined,
    message: Message<object>,
    name: LcPropertyName,
    value: number | undefined,
    options?: RequestOptions,
  ): Promise<number> {
    const id = propertyId(name);
    const fields = {
      propertyId: id,
      raw: value === undefined ? undefined : encodeProperty(name, value),
    };
    const reply = await this.request(destination, message, fields, messages.LightLcPropertyStatus, {
      ...options,
      matches: (status) =>
        status.propertyId === id && decodeProperty(name, status.raw) !== undefined,
    });
    return decodeProperty(name, reply.raw)!;
  }
}

const definition = defineModel<LightLcClient>({
  id: 0x1311,
  publishes: true,
  handlers: [
    reports(messages.LightLcLightOnOffStatus),
    expects(messages.LightLcModeStatus),
    expects(messages.LightLcOmStatus),
    expects(messages.LightLcPropertyStatus),
  ],
});
