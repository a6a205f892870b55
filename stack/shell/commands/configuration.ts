import type { Transmit } from "../../core/bearer/transmit.ts";
import { equalBytes } from "../../core/support/bytes.ts";
import type { KeyEntry } from "../../database/entries.ts";
import type { ConfigurationClient } from "../../models/foundation/configuration-client.ts";
import type { Call } from "../call.ts";
import { command, type Entries, group } from "../command.ts";
import { appKeyIndex, identifier, key, netKeyIndex, octet, unicast } from "../mesh-parameters.ts";
import {
  allOrNone,
  integer,
  invalid,
  multiple,
  onOff,
  optional,
  parseInteger,
  word,
} from "../parameter.ts";
import { named, requestsOf } from "../request.ts";
import { describePage } from "./composition.ts";
import { defaultKey } from "./database.ts";
import { modelCommands } from "./model-configuration.ts";

const toTransmit = (count: number, intervalMs: number): Transmit => ({
  count,
  intervalSteps: intervalMs / 10 - 1,
});
const fromTransmit = ({ count, intervalSteps }: Transmit): object => ({
  count,
  intervalMs: (intervalSteps + 1) * 10,
});

export function configurationCommands(): Entries {
  const request = requestsOf<ConfigurationClient>(0x0001);
  const toggle = (name: "beacon" | "friend" | "gattProxy", what: string) =>
    request(`Get or set ${what}`, [optional(onOff())], ({ client, address, how }, on) =>
      named(
        name,
        on === undefined
          ? client[`${name}Get`](address, how)
          : client[`${name}Set`](address, on, how),
      ),
    );
  const count = integer("Count", 0, 7);
  const interval = multiple("Int(ms)", 10, 320, 10);
  const ttl = word("TTL", "0, or a number from 2 to 127", (text) =>
    parseInteger(text, 0, 127) === 1 ? undefined : parseInteger(text, 0, 127),
  );
  return {
    target: group("The node that is being configured", () => ({
      get: command("Print its address", [], ({ session }) => ({ address: session.destination })),
    })),
    timeout: command(
      "Get or set how long any command waits for a reply",
      [optional(integer("Timeout(s)", 1, 1_000_000))],
      ({ session }, seconds) => {
        if (seconds !== undefined) session.timeoutMs = seconds * 1000;
        return { timeoutSeconds: session.timeoutMs / 1000 };
      },
    ),
    reset: request("Make the target leave the network", [], ({ client, address, how }) =>
      client.nodeReset(address, how),
    ),
    "get-comp": request(
      "Read a page of composition data; 0 unless given",
      [optional(octet("Page"))],
      async ({ client, address, how }, page = 0) =>
        describePage(await client.compositionDataPageGet(address, page, how)),
    ),
    beacon: toggle("beacon", "whether Secure Network beacons are sent"),
    friend: toggle("friend", "the Friend feature"),
    "gatt-proxy": toggle("gattProxy", "the GATT Proxy feature"),
    ttl: request("Get or set the Default TTL", [optional(ttl)], ({ client, address, how }, ttl) =>
      named(
        "ttl",
        ttl === undefined
          ? client.defaultTtlGet(address, how)
          : client.defaultTtlSet(address, ttl, how),
      ),
    ),
    relay: request(
      "Get or set the Relay feature; 2 repeats at 20 ms unless given",
      [optional(onOff()), optional(count), optional(interval)],
      async ({ client, address, how }, on, count = 2, intervalMs = 20) => {
        const { relay, retransmit } = await (on === undefined
          ? client.relayGet(address, how)
          : client.relaySet(address, on, toTransmit(count, intervalMs), how));
        return { relay, ...fromTransmit(retransmit) };
      },
    ),
    "net-transmit-param": request(
      "Get or set the repeats of the node's own PDUs",
      [allOrNone(count, interval)],
      ({ client, address, how }, given) =>
        (given === undefined
          ? client.networkTransmitGet(address, how)
          : client.networkTransmitSet(address, toTransmit(...given), how)
        ).then(fromTransmit),
    ),
    "node-id": request(
      "Get or set a subnet's Node Identity state",
      [netKeyIndex(), optional(onOff("Identity"))],
      ({ client, address, how }, index, on) =>
        named(
          "nodeIdentity",
          on === undefined
            ? client.nodeIdentityGet(address, index, how)
            : client.nodeIdentitySet(address, index, on, how),
        ),
    ),
    "polltimeout-get": request(
      "Ask a friend for a Low Power node's poll time-out",
      [unicast("LPNAddr")],
      ({ client, address, how }, lpn) =>
        named("pollTimeoutMs", client.lowPowerNodePollTimeoutGet(address, lpn, how)),
    ),
    netkey: group("The target's NetKeys", netKeyCommands),
    appkey: group("The target's AppKeys", appKeyCommands),
    krp: request(
      "Get a subnet's Key Refresh phase, or move it on",
      [netKeyIndex(), optional(integer("Phase", 2, 3, "2 uses the new keys, 3 revokes the old"))],
      ({ client, address, how }, index, transition) =>
        named(
          "phase",
          transition === undefined
            ? client.keyRefreshPhaseGet(address, index, how)
            : client.keyRefreshPhaseSet(address, index, transition as 2 | 3, how),
        ),
    ),
    model: group("A model's keys, publication and subscriptions", modelCommands),
    ...heartbeatCommands(),
  };
}

/** The database's value, if it has the key: a second value would split the network. */
function keyToAdd(call: Call, known: KeyEntry | undefined, given?: Uint8Array): Uint8Array {
  const values = [known?.oldKey, known?.key].filter((value) => value !== undefined);
  if (given === undefined) return values[0] ?? defaultKey(call);
  if (values.length === 0 || values.some((value) => equalBytes(value, given))) return given;
  throw invalid("The database has another key with that index; leave Key out to use it");
}

/** Once one node has been given the new key, the others get the same. */
function keyToUpdate(call: Call, known: KeyEntry | undefined, given?: Uint8Array): Uint8Array {
  return given ?? (known?.oldKey && known.key) ?? defaultKey(call);
}

function netKeyCommands(): Entries {
  const request = requestsOf<ConfigurationClient>(0x0001);
  const known = ({ session }: Call, index: number) =>
    session.findDatabase()?.store.keys.netKey(index);
  const parameters = [netKeyIndex(), key("Key")] as const;
  return {
    add: request(
      "Add a key: the database's, the one given, or the default key",
      parameters,
      ({ call, client, address, how }, index, key) =>
        client.netKeyAdd(address, index, keyToAdd(call, known(call, index), key), how),
    ),
    upd: request(
      "Begin Key Refresh with a new key",
      parameters,
      ({ call, client, address, how }, index, key) =>
        client.netKeyUpdate(address, index, keyToUpdate(call, known(call, index), key), how),
    ),
    get: request("List the indexes", [], ({ client, address, how }) =>
      named("netKeyIndexes", client.netKeyGet(address, how)),
    ),
    del: request("Delete a key", [netKeyIndex()], ({ client, address, how }, index) =>
      client.netKeyDelete(address, index, how),
    ),
  };
}

function appKeyCommands(): Entries {
  const request = requestsOf<ConfigurationClient>(0x0001);
  const known = ({ session }: Call, index: number) =>
    session.findDatabase()?.store.keys.appKey(index);
  const parameters = [netKeyIndex(), appKeyIndex(), key("Key")] as const;
  return {
    add: request(
      "Add a key: the database's, the one given, or the default key",
      parameters,
      ({ call, client, address, how }, net, index, key) =>
        client.appKeyAdd(address, net, index, keyToAdd(call, known(call, index), key), how),
    ),
    upd: request(
      "Give a new key during Key Refresh",
      parameters,
      ({ call, client, address, how }, net, index, key) =>
        client.appKeyUpdate(address, net, index, keyToUpdate(call, known(call, index), key), how),
    ),
    get: request("List a subnet's indexes", [netKeyIndex()], ({ client, address, how }, net) =>
      named("appKeyIndexes", client.appKeyGet(address, net, how)),
    ),
    del: request(
      "Delete a key",
      [netKeyIndex(), appKeyIndex()],
      ({ client, address, how }, net, index) => client.appKeyDelete(address, net, index, how),
    ),
  };
}

function heartbeatCommands(): Entries {
  const request = requestsOf<ConfigurationClient>(0x0001);
  const period = integer("Per", 0, 17, "2^(Per-1) s; 0 for off");
  const count = word(
    "Count",
    "a number from 0 to 17 (2^(Count-1) messages), or 255",
    (text) => parseInteger(text, 0, 17) ?? parseInteger(text, 255, 255),
  );
  const features = integer("Features", 0, 15, "relay 1, proxy 2, friend 4, Low Power 8");
  return {
    "hb-sub": request(
      "Get or set the heartbeat subscription",
      [allOrNone(identifier("Src", 0, 0x7fff), identifier("Dst"), period)],
      ({ client, address, how }, given) => {
        if (given === undefined) return client.heartbeatSubscriptionGet(address, how);
        const [source, destination, periodLog] = given;
        return client.heartbeatSubscriptionSet(address, { source, destination, periodLog }, how);
      },
    ),
    "hb-pub": request(
      "Get or set the heartbeat publication",
      [
        allOrNone(
          identifier("Dst"),
          count,
          period,
          integer("TTL", 0, 127),
          features,
          netKeyIndex(),
        ),
      ],
      ({ client, address, how }, given) => {
        if (given === undefined) return client.heartbeatPublicationGet(address, how);
        const [destination, countLog, periodLog, ttl, features, netKeyIndex] = given;
        const publication = { destination, countLog, periodLog, ttl, features, netKeyIndex };
        return client.heartbeatPublicationSet(address, publication, how);
      },
    ),
  };
}
