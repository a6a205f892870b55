import type { FieldsOf } from "../../access/codec/message.ts";
import { defineModel } from "../../access/definition.ts";
import type { MeshNode } from "../../access/node.ts";
import { MeshError } from "../../core/support/errors.ts";
import { Status } from "../../core/support/status.ts";
import { answer } from "../foundation/answer.ts";
import { ConfigurationServer } from "../foundation/configuration-server.ts";
import { PrimaryServer } from "../shared/primary-element.ts";
import * as messages from "./private-beacon-messages.ts";

/** Lets a client change `node.privateBeacons` and `node.privateProxy` (Mesh Protocol 4.4.11). */
export class MeshPrivateBeaconServer extends PrimaryServer {
  constructor() {
    super(definition);
    this.extendShared(new ConfigurationServer());
  }

  /** @internal */
  override attachToNode(node: MeshNode): void {
    super.attachToNode(node);
    if (node.privateBeacons !== undefined) return;
    const problem = "The Mesh Private Beacon Server needs the feature privateBeacons()";
    throw new MeshError("invalid-argument", problem);
  }
}

function beaconStatus(node: MeshNode): FieldsOf<typeof messages.PrivateBeaconStatus> {
  const { enabled, randomUpdateIntervalSteps } = node.privateBeacons!;
  return { privateBeacon: enabled, randomUpdateIntervalSteps };
}

function proxyStatus({ privateProxy }: MeshNode): FieldsOf<typeof messages.PrivateGattProxyStatus> {
  if (!privateProxy?.supported) return { privateGattProxy: "unsupported" };
  return { privateGattProxy: privateProxy.enabled ? "enabled" : "disabled" };
}

/** Answers a Get and a Set. An error repeats the value of a Set, and has 0 for a Get. */
function answerIdentity(
  { subnets, privateProxy }: MeshNode,
  { netKeyIndex, privateIdentity }: { netKeyIndex: number; privateIdentity?: boolean },
): FieldsOf<typeof messages.PrivateNodeIdentityStatus> {
  let status: Status = Status.Success;
  if (subnets.phase(netKeyIndex) === undefined) status = Status.InvalidNetKeyIndex;
  else if (!privateProxy?.supported) return { status, netKeyIndex, privateIdentity: "unsupported" };
  else if (privateIdentity !== undefined) {
    status = privateProxy.setIdentity(privateIdentity, netKeyIndex);
  }
  const isOn =
    status === Status.Success ? privateProxy!.advertisesIdentity(netKeyIndex) : privateIdentity;
  return { status, netKeyIndex, privateIdentity: isOn ? "enabled" : "disabled" };
}

const definition = defineModel<MeshPrivateBeaconServer>({
  id: 0x000a,
  deviceKey: "server",
  handlers: [
    answer(messages.PrivateBeaconGet, messages.PrivateBeaconStatus, beaconStatus),
    answer(messages.PrivateBeaconSet, messages.PrivateBeaconStatus, (node, set) => {
      node.privateBeacons!.set(set.privateBeacon, set.randomUpdateIntervalSteps);
      return beaconStatus(node);
    }),
    answer(messages.PrivateGattProxyGet, messages.PrivateGattProxyStatus, proxyStatus),
    answer(messages.PrivateGattProxySet, messages.PrivateGattProxyStatus, (node, set) => {
      node.privateProxy?.setEnabled(set.privateGattProxy);
      return proxyStatus(node);
    }),
    answer(messages.PrivateNodeIdentityGet, messages.PrivateNodeIdentityStatus, answerIdentity),
    answer(messages.PrivateNodeIdentitySet, messages.PrivateNodeIdentityStatus, answerIdentity),
  ],
});
