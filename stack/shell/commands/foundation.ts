/** The foundation clients that have only a few messages. */

import type { BridgeConfigurationClient } from "../../models/bridge/bridge-client.ts";
import type { HealthClient } from "../../models/foundation/health-client.ts";
import type { LargeCompositionDataClient } from "../../models/large-composition/large-composition-client.ts";
import type { OnDemandPrivateProxyClient } from "../../models/privacy/on-demand-client.ts";
import type { MeshPrivateBeaconClient } from "../../models/privacy/private-beacon-client.ts";
import type { SolicitationPduRplConfigurationClient } from "../../models/privacy/solicitation-rpl-client.ts";
import type { SarConfigurationClient } from "../../models/sar/sar-client.ts";
import { type Entries, group } from "../command.ts";
import { identifier, netKeyIndex, octet, unicast } from "../mesh-parameters.ts";
import { integer, onOff, optional, record } from "../parameter.ts";
import { instanceCommands, named, requestsOf, sent, withUnacknowledged } from "../request.ts";

export function healthCommands(): Entries {
  const request = requestsOf<HealthClient>(0x0003);
  const company = identifier("CID");
  return {
    instance: group("Which Health Client is used", () => instanceCommands(0x0003, "")),
    "fault-get": request("List a company's registered faults", [company], (r, id) =>
      r.client.faultGet(r.to, id, r.how),
    ),
    ...withUnacknowledged(
      request,
      "fault-clear",
      "Clear them",
      [company],
      (r, id) => r.client.faultClear(r.to, id, r.how),
      (r, id) => r.client.faultClearUnacknowledged(r.to, id, r.how),
    ),
    ...withUnacknowledged(
      request,
      "fault-test",
      "Run a self-test",
      [company, octet("TestID")],
      (r, id, test) => r.client.faultTest(r.to, id, test, r.how),
      (r, id, test) => r.client.faultTestUnacknowledged(r.to, id, test, r.how),
    ),
    "period-get": request("Get the Fast Period Divisor", [], (r) =>
      named("divisor", r.client.periodGet(r.to, r.how)),
    ),
    ...withUnacknowledged(
      request,
      "period-set",
      "Publish 2^Divisor times as often while there is a fault",
      [integer("Divisor", 0, 15)],
      (r, divisor) => named("divisor", r.client.periodSet(r.to, divisor, r.how)),
      (r, divisor) => r.client.periodSetUnacknowledged(r.to, divisor, r.how),
    ),
    "attention-get": request("Get what remains of the Attention Timer", [], (r) =>
      named("attentionSeconds", r.client.attentionGet(r.to, r.how)),
    ),
    ...withUnacknowledged(
      request,
      "attention-set",
      "Make the node draw attention to itself",
      [octet("Time(s)")],
      (r, seconds) => named("attentionSeconds", r.client.attentionSet(r.to, seconds, r.how)),
      (r, seconds) => r.client.attentionSetUnacknowledged(r.to, seconds, r.how),
    ),
  };
}

export function sarCommands(): Entries {
  const request = requestsOf<SarConfigurationClient>(0x000f);
  const upTo = (name: string, high = 15) => integer(name, 0, high);
  const transmitter = {
    segmentIntervalStep: upTo("SegIntStep"),
    unicastRetransmissionsCount: upTo("UniRetransCnt"),
    unicastRetransmissionsWithoutProgressCount: upTo("UniRetransWithoutProgCnt"),
    unicastRetransmissionsIntervalStep: upTo("UniRetransIntStep"),
    unicastRetransmissionsIntervalIncrement: upTo("UniRetransIntInc"),
    multicastRetransmissionsCount: upTo("MultiRetransCnt"),
    multicastRetransmissionsIntervalStep: upTo("MultiRetransInt"),
  };
  const receiver = {
    segmentsThreshold: upTo("SegThresh", 31),
    acknowledgmentDelayIncrement: upTo("AckDelayInc", 7),
    discardTimeout: upTo("DiscardTimeout"),
    segmentIntervalStep: upTo("RxSegIntStep"),
    acknowledgmentRetransmissionsCount: upTo("AckRetransCount", 3),
  };
  return {
    "tx-get": request("Get the SAR Transmitter state", [], ({ client, address, how }) =>
      client.transmitterGet(address, how),
    ),
    "tx-set": request("Set it", [record(transmitter)], ({ client, address, how }, state) =>
      client.transmitterSet(address, state, how),
    ),
    "rx-get": request("Get the SAR Receiver state", [], ({ client, address, how }) =>
      client.receiverGet(address, how),
    ),
    "rx-set": request("Set it", [record(receiver)], ({ client, address, how }, state) =>
      client.receiverSet(address, state, how),
    ),
  };
}

export function privateBeaconCommands(): Entries {
  const request = requestsOf<MeshPrivateBeaconClient>(0x000b);
  return {
    "priv-beacon-get": request("Get the Private Beacon state", [], ({ client, address, how }) =>
      client.beaconGet(address, how),
    ),
    "priv-beacon-set": request(
      "Set it",
      [onOff(), octet("RandInt", "in steps of 10 s; 0 keeps the interval")],
      ({ client, address, how }, privateBeacon, steps) => {
        const state = { privateBeacon, randomUpdateIntervalSteps: steps || undefined };
        return client.beaconSet(address, state, how);
      },
    ),
    "priv-gatt-proxy-get": request("Get the Private GATT Proxy state", [], (r) =>
      named("privateGattProxy", r.client.gattProxyGet(r.address, r.how)),
    ),
    "priv-gatt-proxy-set": request("Set it", [onOff()], (r, on) =>
      named("privateGattProxy", r.client.gattProxySet(r.address, on, r.how)),
    ),
    "priv-node-id-get": request(
      "Get the Private Node Identity state",
      [netKeyIndex()],
      (r, index) => named("privateNodeIdentity", r.client.nodeIdentityGet(r.address, index, r.how)),
    ),
    "priv-node-id-set": request("Set it", [netKeyIndex(), onOff("State")], (r, index, on) =>
      named("privateNodeIdentity", r.client.nodeIdentitySet(r.address, index, on, r.how)),
    ),
  };
}

export function onDemandProxyCommands(): Entries {
  return {
    "od-priv-gatt-proxy": requestsOf<OnDemandPrivateProxyClient>(0x000d)(
      "Get or set how long the node advertises when it is solicited",
      [optional(octet("Dur(s)"))],
      ({ client, address, how }, seconds) =>
        named(
          "seconds",
          seconds === undefined ? client.get(address, how) : client.set(address, seconds, how),
        ),
    ),
  };
}

export function solicitationCommands(): Entries {
  return {
    "sol-pdu-rpl-clear": requestsOf<SolicitationPduRplConfigurationClient>(0x0015)(
      "Make the node forget the solicitations of a range of addresses",
      [unicast("RngStart"), onOff("Ackd"), optional(octet("RngLen"))],
      ({ call, client, how }, start, isAcknowledged, length) => {
        const range = { start, length: length || 1 };
        const { destination } = call.session;
        if (isAcknowledged) return client.itemsClear(destination, range, how);
        return sent(client.itemsClearUnacknowledged(destination, range, how));
      },
    ),
  };
}

export function largeCompositionCommands(): Entries {
  const request = requestsOf<LargeCompositionDataClient>(0x0013);
  const portion = [octet("Page"), integer("Offset", 0, 0xffff)] as const;
  return {
    "large-comp-data-get": request("Read part of a composition page", portion, (r, page, offset) =>
      r.client.largeCompositionDataGet(r.address, page, offset, r.how),
    ),
    "models-metadata-get": request("Read part of a metadata page", portion, (r, page, offset) =>
      r.client.modelsMetadataGet(r.address, page, offset, r.how),
    ),
  };
}

export function bridgeCommands(): Entries {
  const request = requestsOf<BridgeConfigurationClient>(0x0009);
  const subnets = { netKeyIndex1: netKeyIndex("NetIdx1"), netKeyIndex2: netKeyIndex("NetIdx2") };
  const directions = integer("Directions", 1, 2, "1 from Addr1 to Addr2, 2 both ways");
  const orNone = async (list: Promise<readonly object[]>): Promise<unknown> =>
    (await list).length === 0 ? "None" : list;
  return {
    get: request("Get the Subnet Bridge state", [], ({ client, address, how }) =>
      named("subnetBridge", client.subnetBridgeGet(address, how)),
    ),
    set: request("Set it", [onOff("State")], ({ client, address, how }, on) =>
      named("subnetBridge", client.subnetBridgeSet(address, on, how)),
    ),
    "table-size-get": request(
      "Get the room in the bridging table",
      [],
      ({ client, address, how }) => named("tableSize", client.bridgingTableSizeGet(address, how)),
    ),
    "table-add": request(
      "Add an entry",
      [
        record({
          directions,
          ...subnets,
          address1: unicast("Addr1"),
          address2: identifier("Addr2", 1, 0xfffe),
        }),
      ],
      ({ client, address, how }, entry) => client.bridgingTableAdd(address, entry, how),
    ),
    "table-remove": request(
      "Remove entries; an address of 0 stands for any",
      [
        record({
          ...subnets,
          address1: identifier("Addr1", 0, 0x7fff),
          address2: identifier("Addr2", 0, 0xfffe),
        }),
      ],
      ({ client, address, how }, pattern) => client.bridgingTableRemove(address, pattern, how),
    ),
    "subnets-get": request(
      "List the pairs of subnets that have entries",
      [
        integer("Filter", 0, 3, "0 all pairs; NetIdx as 1 the first, 2 the second, 3 either"),
        netKeyIndex("NetIdx"),
        octet("StartIdx"),
      ],
      ({ client, address, how }, filter, index, startIndex) => {
        const position = filter === 1 || filter === 2 ? filter : undefined;
        const wanted = {
          netKeyIndex: filter === 0 ? undefined : index,
          position,
          startIndex,
        } as const;
        return orNone(client.bridgedSubnetsGet(address, wanted, how));
      },
    ),
    "table-get": request(
      "List the entries of a pair of subnets",
      [record({ ...subnets, startIndex: integer("StartIdx", 0, 0xffff) })],
      ({ client, address, how }, pair) => orNone(client.bridgingTableGet(address, pair, how)),
    ),
  };
}
