import { defineModel, on } from "../../access/definition.ts";
import { Status } from "../../core/support/status.ts";
import { PrimaryServer } from "../shared/primary-element.ts";
import type { AddressRange } from "./address-range.ts";
import * as messages from "./solicitation-rpl-messages.ts";

/** Clears entries of the solicitation replay list (Mesh Protocol 4.4.17). */
export class SolicitationPduRplConfigurationServer extends PrimaryServer {
  constructor() {
    super(definition);
  }
}

function clear({ node }: PrimaryServer, { start, length }: AddressRange): Status {
  return node.onDemandProxy!.clearReplayEntries(start, length);
}

const definition = defineModel<SolicitationPduRplConfigurationServer>({
  id: 0x0014,
  handlers: [
    // The reply can only confirm, so a change that could not be stored gets none.
    on(messages.SolicitationPduRplItemsClear, (server, request, context) => {
      if (clear(server, request.addressRange) !== Status.Success) return;
      server.reply(context, messages.SolicitationPduRplItemsStatus, request);
    }),
    on(messages.SolicitationPduRplItemsClearUnacknowledged, (server, { addressRange }) => {
      clear(server, addressRange);
    }),
  ],
});
