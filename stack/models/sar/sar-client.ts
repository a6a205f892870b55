import { expects, type RequestOptions as Options } from "../../access/client-model.ts";
import { defineModel } from "../../access/definition.ts";
import type { SarReceiver, SarTransmitter } from "../../core/transport/sar-states.ts";
import { ask } from "../foundation/configuration-request.ts";
import { PrimaryClient } from "../shared/primary-element.ts";
import * as sar from "./sar-messages.ts";

/** Reads and changes the segmentation timers of other nodes (Mesh Protocol 4.4.16). */
export class SarConfigurationClient extends PrimaryClient {
  constructor() {
    super(definition);
  }

  transmitterGet(address: number, options?: Options): Promise<SarTransmitter> {
    return ask(this, address, sar.SarTransmitterGet, {}, sar.SarTransmitterStatus, options);
  }

  transmitterSet(
    address: number,
    state: SarTransmitter,
    options?: Options,
  ): Promise<SarTransmitter> {
    return ask(this, address, sar.SarTransmitterSet, state, sar.SarTransmitterStatus, options);
  }

  receiverGet(address: number, options?: Options): Promise<SarReceiver> {
    return ask(this, address, sar.SarReceiverGet, {}, sar.SarReceiverStatus, options);
  }

  receiverSet(address: number, state: SarReceiver, options?: Options): Promise<SarReceiver> {
    return ask(this, address, sar.SarReceiverSet, state, sar.SarReceiverStatus, options);
  }
}

const definition = defineModel<SarConfigurationClient>({
  id: 0x000f,
  deviceKey: "client",
  handlers: [expects(sar.SarTransmitterStatus), expects(sar.SarReceiverStatus)],
});
