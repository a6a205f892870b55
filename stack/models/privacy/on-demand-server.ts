import type { FieldsOf } from "../../access/codec/message.ts";
import { defineModel } from "../../access/definition.ts";
import type { Model } from "../../access/model.ts";
import type { MeshNode } from "../../access/node.ts";
import { MeshError } from "../../core/support/errors.ts";
import { answer } from "../foundation/answer.ts";
import { PrimaryServer } from "../shared/primary-element.ts";
import * as messages from "./on-demand-messages.ts";
import { MeshPrivateBeaconServer } from "./private-beacon-server.ts";
import { SolicitationPduRplConfigurationServer } from "./solicitation-rpl-server.ts";

/** Lets a client read and change `node.onDemandProxy` (Mesh Protocol 4.4.13). */
export class OnDemandPrivateProxyServer extends PrimaryServer {
  /** The Solicitation PDU RPL Configuration Server, which needs an app key bound to it. */
  readonly rplConfiguration: Model;

  constructor() {
    super(definition);
    this.extendShared(new MeshPrivateBeaconServer());
    this.rplConfiguration = this.bring(new SolicitationPduRplConfigurationServer());
  }

  /** @internal */
  override attachToNode(node: MeshNode): void {
    super.attachToNode(node);
    if (node.onDemandProxy !== undefined) return;
    const problem = "The On-Demand Private Proxy Server needs the feature onDemandProxy()";
    throw new MeshError("invalid-argument", problem);
  }
}

function status(node: MeshNode): FieldsOf<typeof messages.OnDemandPrivateProxyStatus> {
  return { onDemandPrivateGattProxy: node.onDemandProxy!.seconds };
}

const definition = defineModel<OnDemandPrivateProxyServer>({
  id: 0x000c,
  deviceKey: "server",
  handlers: [
    answer(messages.OnDemandPrivateProxyGet, messages.OnDemandPrivateProxyStatus, status),
    answer(messages.OnDemandPrivateProxySet, messages.OnDemandPrivateProxyStatus, (node, set) => {
      node.onDemandProxy!.setSeconds(set.onDemandPrivateGattProxy);
      return status(node);
    }),
  ],
});
