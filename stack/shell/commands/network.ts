/** Short ways for the common jobs. Zephyr has none of these. */

import { formatAddress } from "../../core/address.ts";
import { MeshError } from "../../core/support/errors.ts";
import { bindOwnModels, createNetwork } from "../../database/create-network.ts";
import * as jobs from "../../database/device-jobs.ts";
import type { NodeEntry } from "../../database/entries.ts";
import { GROUP_ADDRESSES } from "../../database/groups-and-scenes.ts";
import type { JobOptions } from "../../database/job.ts";
import { refreshKeys } from "../../database/key-refresh.ts";
import type { Call } from "../call.ts";
import { command, type Entries } from "../command.ts";
import { formatValue } from "../format.ts";
import { addressOrName } from "../mesh-parameters.ts";
import {
  choice,
  integer,
  invalid,
  onOff,
  optional,
  type Parameter,
  parseHex,
  parseText,
  several,
  text,
  word,
} from "../parameter.ts";
import { describeDevice, withAuthentication } from "./provisioning.ts";

class LastScan {
  uuids: Uint8Array[] = [];
}

export function networkCommands(): Entries {
  const node = addressOrName("Node", 1, 0x7fff);
  const name = word("Name", "a word or quoted text that begins with no digit", (text) =>
    /^-?\d/.test(text) ? undefined : parseText(text),
  );
  return {
    create: command("Begin a network with random keys", [optional(text("Name"))], create),
    scan: command(
      "List the devices that ask to be provisioned, for 10 s unless given",
      [optional(integer("Time(s)", 1, 3600))],
      scan,
    ),
    add: command(
      "Provision a device, give it the AppKey and bind its models; the only one unless given",
      [optional(device()), optional(name)],
      add,
    ),
    configure: command("Finish an add that stopped after provisioning", [node], async (call, id) =>
      describeNode(await jobs.configureNode(call.network, call.addressOf(id), optionsFor(call))),
    ),
    name: command("Name a node", [node, name], (call, id, name) =>
      call.network.updateNode(call.addressOf(id), { name }),
    ),
    group: command(
      "Put a node in a group, made if need be; a switch also publishes there, unless off",
      [
        node,
        addressOrName("Group", GROUP_ADDRESSES.low, GROUP_ADDRESSES.high),
        optional(onOff("Publish")),
      ],
      async (call, id, group, publish = true) => {
        const address = call.addressOf(id);
        const options = { ...optionsFor(call), publish };
        const joined = await jobs.addToGroup(call.network, address, group, options);
        const groupAddress = formatValue(joined.address, "address");
        return `Node ${formatAddress(address)} is in "${joined.name}", ${groupAddress}.`;
      },
    ),
    show: command("List the nodes and groups", [], show),
    "refresh-keys": command(
      "Give all nodes new keys, but for those named; after a failure, run it again to go on",
      [optional(several(addressOrName("SkippedNode", 1, 0x7fff)))],
      async (call, skipped = []) => {
        const skip = skipped.map((id) => call.addressOf(id));
        await refreshKeys(call.network, { ...optionsFor(call), skip });
        return "The network has new keys.";
      },
    ),
    remove: command(
      'Reset a node and forget it; with "force", also one that does not answer',
      [node, optional(choice("Force", ["force"]))],
      remove,
    ),
    "bind-local": command("Bind this node's AppKeys to all its own models", [], (call) => {
      call.expectProvisioned();
      bindOwnModels(call.node);
    }),
  };
}

function device(): Parameter<number | Uint8Array> {
  return word<number | Uint8Array>(
    "Device",
    "a number of the last scan, or a whole UUID",
    (text) => {
      if (/^\d{1,5}$/.test(text)) return Number(text);
      const uuid = parseHex(text);
      return uuid?.length === 16 ? uuid : undefined;
    },
  );
}

/** Prints each step once, and in Key Refresh each node that has confirmed it. */
function optionsFor({ session, signal }: Call): JobOptions {
  let last: string | undefined;
  return {
    signal,
    timeoutMs: session.timeoutMs,
    onProgress({ step, address, netKeyIndex, done, total }) {
      let line = `${address === undefined ? "" : `${formatAddress(address)}: `}${step}`;
      if (netKeyIndex !== undefined) line += `, NetKey ${netKeyIndex}, ${done} of ${total}`;
      if (line !== last) session.print(`  ${(last = line)}`);
    },
  };
}

async function create({ database, node }: Call, name: string | undefined): Promise<string> {
  if (node.isProvisioned) throw invalid('This node is in a network; "mesh reset-local" leaves it');
  await createNetwork(database, { name });
  return 'The network has NetKey 0 and AppKey 0. "mesh net scan" finds devices.';
}

async function scan(call: Call, seconds = 10): Promise<string | string[]> {
  const options = { ...optionsFor(call), scanMs: seconds * 1000 };
  const devices = await jobs.scanForDevices(call.network, options);
  call.session.state(LastScan).uuids = devices.map(({ uuid }) => uuid);
  if (devices.length === 0) return "No device asks to be provisioned.";
  return devices.map((device, index) => `${index + 1}  ${describeDevice(device)}`);
}

async function add(call: Call, which?: number | Uint8Array, name?: string): Promise<string[]> {
  const { network, session } = call;
  if (which === undefined) {
    const found = await scan(call);
    if (typeof found === "string") throw new MeshError("timeout", found.slice(0, -1));
    if (found.length > 1) {
      session.print(found);
      throw invalid('Several devices ask to be provisioned; choose with "mesh net add <Device>"');
    }
    which = 1;
  }
  const { uuids } = session.state(LastScan);
  const uuid = typeof which === "number" ? uuids[which - 1] : which;
  if (uuid === undefined) {
    const range = `Device must be from 1 to ${uuids.length}, as in the last scan`;
    throw invalid(uuids.length > 0 ? range : 'No devices are listed; run "mesh net scan" first');
  }
  if (network.appKeys().length === 0) {
    network.addAppKey();
    bindOwnModels(call.node);
  }
  const { netKeyIndex } = session;
  const added = await withAuthentication(call, (authentication) =>
    jobs.addDevice(network, { ...optionsFor(call), uuid, name, netKeyIndex, authentication }),
  );
  session.target.address = added.address;
  return [`Added node ${formatAddress(added.address)}. It is the target.`];
}

async function remove(call: Call, id: number | string, force?: "force"): Promise<string> {
  const address = call.addressOf(id);
  const options = { ...optionsFor(call), force: force !== undefined };
  const isReset = await jobs.removeNode(call.network, address, options);
  const { target } = call.session;
  if (target.address === address) target.address = undefined;
  const risk = ' It did not answer and may have the keys: run "mesh net refresh-keys".';
  return `Removed node ${formatAddress(address)}.${isReset ? "" : risk}`;
}

function describeNode({ address, name, uuid, elements, ...node }: NodeEntry): string {
  const groups = new Set(elements.flatMap(({ models }) => models.flatMap((one) => one.subscribe)));
  const subscriptions = [...groups].map((group) => formatValue(group, "address"));
  const fields = { uuid, elements: elements.length, groups: [...new Set(subscriptions)] };
  const notes = `${node.configComplete ? "" : ", not configured"}${node.excluded ? ", excluded" : ""}`;
  return `Node ${formatAddress(address)} ${name ? `"${name}" ` : ""} ${formatValue(fields)}${notes}`;
}

function show({ network }: Call): string[] {
  const phases = network.netKeys().filter(({ phase }) => phase !== 0);
  return [
    `Network "${network.header().name}"`,
    ...network.store.mapNodes(describeNode),
    ...network
      .groups()
      .map(({ name, address }) => `Group ${formatValue(address, "address")} "${name}"`),
    ...phases.map(({ index, phase }) => `NetKey ${index} is in phase ${phase} of Key Refresh.`),
  ];
}
