import { formatAddress } from "../../core/address.ts";
import { KEY_SIZE } from "../../core/keys/key-values.ts";
import { equalBytes } from "../../core/support/bytes.ts";
import type { Call } from "../call.ts";
import { command, type Entries } from "../command.ts";
import { formatValue } from "../format.ts";
import { addressOrAny, appKeyIndex, key, netKeyIndex, unicast, uuid } from "../mesh-parameters.ts";
import { integer, invalid } from "../parameter.ts";

/** A database is that of the node's network, so the key of `cdb create` waits for `prov local`. */
export class NewNetwork {
  netKey?: Uint8Array;
}

/** Zephyr's, so that its shell and this one meet in a network without a key being typed. */
export function defaultKey({ session }: Call): Uint8Array {
  session.print("Using the default key, which is public and only for tests.");
  return new Uint8Array(KEY_SIZE).map((_, index) => 0x01 + 0x22 * (index % 8));
}

export function databaseCommands(): Entries {
  return {
    create: command("Choose the primary NetKey of a new network", [key("NetKey")], create),
    clear: command("Forget all other nodes, and the groups", [], ({ database, node, session }) => {
      session.state(NewNetwork).netKey = undefined;
      for (const { address } of database.store.spans()) {
        if (address !== node.address) database.deleteNode(address);
      }
      database.store.groups.replaceAll([]);
    }),
    show: command("Print the nodes and the keys, with their values", [], show),
    "node-add": command(
      "Add a node that was provisioned elsewhere; its key is random unless given",
      [uuid(), addressOrAny(), integer("ElemCnt", 1, 255), netKeyIndex(), key("DevKey")],
      ({ network, node }, uuid, wanted, elementCount, netKeyIndex, given) => {
        const address = wanted ?? network.store.book.findRoom(elementCount);
        const deviceKey = given ?? node.environment.crypto.random(KEY_SIZE);
        network.addNode({ uuid, address, elementCount, netKeyIndex, deviceKey });
        return `Added node ${formatAddress(address)}.`;
      },
    ),
    "node-del": command("Forget a node without resetting it", [unicast()], (call, address) =>
      call.network.deleteNode(address),
    ),
    "subnet-add": command(
      "Add a NetKey, which is random unless given",
      [netKeyIndex(), key("NetKey")],
      (call, index, key) => void call.network.addNetKey({ index, key }),
    ),
    "subnet-del": command(
      "Delete a NetKey that no other node has",
      [netKeyIndex()],
      (call, index) => call.network.deleteNetKey(index),
    ),
    "app-key-add": command(
      "Add an AppKey, which is random unless given",
      [netKeyIndex(), appKeyIndex(), key("AppKey")],
      (call, netKeyIndex, index, key) => void call.network.addAppKey({ netKeyIndex, index, key }),
    ),
    "app-key-del": command(
      "Delete an AppKey that no other node has",
      [appKeyIndex()],
      (call, index) => call.network.deleteAppKey(index),
    ),
  };
}

function create(call: Call, given: Uint8Array | undefined): string {
  const { database, node, session } = call;
  if (!node.isProvisioned) {
    session.state(NewNetwork).netKey = given ?? defaultKey(call);
    return 'The network begins with "mesh prov local 0 <Addr>".';
  }
  const held = database.netKeys()[0].key;
  if (given === undefined || (held !== undefined && equalBytes(given, held))) {
    return "The database is that of this node's network.";
  }
  throw invalid('This node is in a network with another key; "mesh reset-local" leaves it');
}

function show({ network }: Call): string[] {
  const { name, nodes, netKeys, appKeys } = network.export();
  return [
    `Network "${name}"`,
    ...nodes.map(({ address, elements, uuid, deviceKey }) => {
      const fields = formatValue({ elements: elements.length, uuid, deviceKey });
      return `Node ${formatAddress(address)}  ${fields}`;
    }),
    ...netKeys.map(
      ({ index, key, oldKey, phase }) => `NetKey ${index}  ${formatValue({ key, oldKey, phase })}`,
    ),
    ...appKeys.map(
      ({ index, key, oldKey, boundNetKey }) =>
        `AppKey ${index}  ${formatValue({ key, oldKey, boundNetKey })}`,
    ),
  ];
}
