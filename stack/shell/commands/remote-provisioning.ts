import { formatAddress } from "../../core/address.ts";
import type { RemoteProvisioningClient } from "../../models/remote-provisioning/remote-client.ts";
import {
  RemoteProvisioningLinkClose,
  RemoteProvisioningLinkStatus,
} from "../../models/remote-provisioning/remote-provisioning-messages.ts";
import { type Entries } from "../command.ts";
import { addressOrAny, netKeyIndex, octet, uuid } from "../mesh-parameters.ts";
import { integer, onOff, optional, several } from "../parameter.ts";
import { instanceCommands, proceduresOf, type Request, requestsOf } from "../request.ts";
import { describeDevice, provision, withAuthentication } from "./provisioning.ts";

const REMOTE_CLIENT = 0x0005;
const SCAN_STATES = Object.freeze(["idle", "multiple devices", "single device"]);
const LINK_STATES = Object.freeze(["idle", "opening", "active", "sending", "closing"]);
/** The Link Close reason with which no refresh takes effect. */
const FAIL = 2;

export function remoteProvisioningCommands(): Entries {
  const request = requestsOf<RemoteProvisioningClient>(REMOTE_CLIENT);
  const procedure = proceduresOf<RemoteProvisioningClient>(REMOTE_CLIENT);
  const adTypes = optional(several(octet("ADType", "the URI, 0x24, unless given")));
  const link = ({ linkState }: { linkState: number }): object => ({ link: LINK_STATES[linkState] });
  return {
    scan: procedure(
      "List the devices around the target that ask to be provisioned",
      [integer("Timeout(s)", 1, 255), optional(uuid())],
      async ({ call, client, address, how }, seconds, uuid) => {
        const devices = await client.scan(address, {
          ...how,
          seconds,
          uuid,
          onDevice: (device) => call.session.print(describeDevice(device)),
        });
        return `Found ${devices.length}.`;
      },
    ),
    "scan-ext": procedure(
      "Get a device's advertising data through the target",
      [integer("Timeout(s)", 1, 21), uuid(), adTypes],
      ({ client, address, how }, seconds, uuid, adTypes = [0x24]) => {
        const { signal, netKeyIndex } = how;
        return client.extendedScan(address, { signal, netKeyIndex, seconds, uuid, adTypes });
      },
    ),
    "scan-srv": procedure(
      "Get the target's own advertising data",
      [adTypes],
      (r, adTypes = [0x24]) => r.client.extendedScan(r.address, { ...r.how, adTypes }),
    ),
    "scan-caps": request("Get what the target's scans can do", [], ({ client, address, how }) =>
      client.scanCapabilitiesGet(address, how),
    ),
    "scan-get": request("Get the state of its scan", [], async ({ client, address, how }) => {
      const state = await client.scanGet(address, how);
      return { ...state, scanningState: SCAN_STATES[state.scanningState] };
    }),
    "scan-stop": request("Stop its scan", [], (r) => r.client.scanStop(r.address, r.how)),
    "link-get": request("Get the state of its link", [], (r) =>
      r.client.linkGet(r.address, r.how).then(link),
    ),
    "link-close": request("Close a link that this node opened", [], ({ client, address, how }) =>
      client
        .request(
          address,
          RemoteProvisioningLinkClose,
          { reason: FAIL },
          RemoteProvisioningLinkStatus,
          how,
        )
        .then(link),
    ),
    "provision-remote": procedure(
      "Provision a device through the target, and make it the target",
      [uuid(), netKeyIndex(), addressOrAny()],
      ({ call, client, address: server, how }, uuid, netKeyIndex, address) => {
        const bearer = client.through(server, { netKeyIndex: how.netKeyIndex });
        return provision(call, { uuid, netKeyIndex, address, bearer });
      },
    ),
    "reprovision-remote": procedure(
      "Give the target a new device key, and move it if Addr is not its address",
      [addressOrAny(), optional(onOff("CompChanged"))],
      reprovision,
    ),
    ...instanceCommands(REMOTE_CLIENT),
  };
}

async function reprovision(
  { call, client, address: node, how }: Request<RemoteProvisioningClient>,
  wanted: number | undefined,
  hasChanged: boolean | undefined,
): Promise<string> {
  const { address } = await withAuthentication(call, (authentication) => {
    const options = { signal: how.signal, netKeyIndex: how.netKeyIndex, authentication };
    if (wanted !== node) return client.refreshAddress(node, { ...options, address: wanted });
    return client[hasChanged ? "refreshComposition" : "refreshDeviceKey"](node, options);
  });
  call.session.target.address = address;
  return `Node ${formatAddress(address)} has a new device key. It is the target.`;
}
