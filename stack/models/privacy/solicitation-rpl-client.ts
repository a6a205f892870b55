import { expects, type RequestOptions } from "../../access/client-model.ts";
import { defineModel } from "../../access/definition.ts";
import type { Destination, SendOptions } from "../../core/link.ts";
import { PrimaryClient } from "../shared/primary-element.ts";
import type { AddressRange } from "./address-range.ts";
import {
  SolicitationPduRplItemsClear,
  SolicitationPduRplItemsClearUnacknowledged,
  SolicitationPduRplItemsStatus,
} from "./solicitation-rpl-messages.ts";

/** Makes on-demand proxies forget addresses that have been given out again (Mesh Protocol 4.4.18). */
export class SolicitationPduRplConfigurationClient extends PrimaryClient {
  constructor() {
    super(definition);
  }

  async itemsClear(
    destination: Destination,
    addressRange: AddressRange,
    options?: RequestOptions,
  ): Promise<void> {
    await this.request(
      destination,
      SolicitationPduRplItemsClear,
      { addressRange },
      SolicitationPduRplItemsStatus,
      {
        ...options,
        matches: ({ addressRange: { start, length } }) =>
          start === addressRange.start && length === addressRange.length,
      },
    );
  }

  itemsClearUnacknowledged(
    destination: Destination,
    addressRange: AddressRange,
    options?: SendOptions,
  ): Promise<void> {
    const fields = { addressRange };
    return this.send(destination, SolicitationPduRplItemsClearUnacknowledged, fields, options);
  }
}

const definition = defineModel<SolicitationPduRplConfigurationClient>({
  id: 0x0015,
  handlers: [expects(SolicitationPduRplItemsStatus)],
});
