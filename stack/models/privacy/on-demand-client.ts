import { expects, type RequestOptions as Options } from "../../access/client-model.ts";
import { defineModel } from "../../access/definition.ts";
import { ask } from "../foundation/configuration-request.ts";
import { PrimaryClient } from "../shared/primary-element.ts";
import * as messages from "./on-demand-messages.ts";

/** Reads and sets how many seconds a solicited node advertises for (Mesh Protocol 4.4.14). */
export class OnDemandPrivateProxyClient extends PrimaryClient {
  constructor() {
    super(definition);
  }

  async get(address: number, options?: Options): Promise<number> {
    const reply = await ask(
      this,
      address,
      messages.OnDemandPrivateProxyGet,
      {},
      messages.OnDemandPrivateProxyStatus,
      options,
    );
    return reply.onDemandPrivateGattProxy;
  }

  /** Gives 0 if the node cannot be a private proxy. */
  async set(address: number, seconds: number, options?: Options): Promise<number> {
    const fields = { onDemandPrivateGattProxy: seconds };
    const reply = await ask(
      this,
      address,
      messages.OnDemandPrivateProxySet,
      fields,
      messages.OnDemandPrivateProxyStatus,
      options,
    );
    return reply.onDemandPrivateGattProxy;
  }
}

const definition = defineModel<OnDemandPrivateProxyClient>({
  id: 0x000d,
  deviceKey: "client",
  handlers: [expects(messages.OnDemandPrivateProxyStatus)],
});
