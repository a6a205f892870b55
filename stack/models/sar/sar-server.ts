import { defineModel } from "../../access/definition.ts";
import { answer } from "../foundation/answer.ts";
import { PrimaryServer } from "../shared/primary-element.ts";
import * as messages from "./sar-messages.ts";

/** Lets a client read and change `node.sar` (Mesh Protocol 4.4.15). */
export class SarConfigurationServer extends PrimaryServer {
  constructor() {
    super(definition);
  }
}

const definition = defineModel<SarConfigurationServer>({
  id: 0x000e,
  deviceKey: "server",
  handlers: [
    answer(messages.SarTransmitterGet, messages.SarTransmitterStatus, ({ sar }) => sar.transmitter),
    answer(messages.SarTransmitterSet, messages.SarTransmitterStatus, ({ sar }, state) => {
      sar.setTransmitter(state);
      return sar.transmitter;
    }),
    answer(messages.SarReceiverGet, messages.SarReceiverStatus, ({ sar }) => sar.receiver),
    answer(messages.SarReceiverSet, messages.SarReceiverStatus, ({ sar }, state) => {
      sar.setReceiver(state);
      return sar.receiver;
    }),
  ],
});
