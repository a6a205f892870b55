import assert from "node:assert/strict";
import {
  createNode,
  gattProxy,
  MeshPrivateBeaconClient,
  MeshPrivateBeaconServer,
  OnDemandPrivateProxyClient,
  OnDemandPrivateProxyServer,
  onDemandProxy,
  privateBeacons,
  privateProxy,
  privateProxyClient,
  SolicitationPduRplConfigurationClient,
  Status,
} from "xs-mesh";
import { decodeAccessPayload } from "../../host/decoder/index.ts";
import { Air } from "../../host/simulator/index.ts";
import { filled, fromHex, join, product, toHex } from "../support/network.ts";
import { addPrivatePhone, serverFeatures } from "../support/privacy.ts";
import { CLIENT, pair, SERVER } from "../support/raw-exchange.ts";

const models = () => ({ onDemand: new OnDemandPrivateProxyServer() });
const servers = (options) => pair({ server: { features: serverFeatures(), models, ...options } });
const APP_KEY_0 = 0;

describe("the Mesh Private Beacon Server", () => {
  it("has the Private Beacon state, and keeps the interval if a Set has none", async () => {
    const { play, server } = servers();
    await play(["8060", "8062 00 3c"], ["8061 01 05", "8062 01 05"], ["8061 00", "8062 00 05"]);
    await play(["8061 01 00", "8062 01 00"]);
    server.restart();
    await play(["8060", "8062 01 00"]);
  });

  it("binds Private GATT Proxy to GATT Proxy", async () => {
    await servers().play(
      ["8063", "8065 00"],
      ["8064 01", "8065 01"],
      ["8012", "8014 00"],
      ["8013 01", "8014 01"],
      ["8063", "8065 00"],
      ["8064 01", "8065 00"],
      ["8013 00", "8014 00"],
      ["8063", "8065 00"],
    );
  });

  it("binds Private Node Identity to the Node Identity of every subnet", async () => {
    const { play, server } = servers();
    server.node.subnets.add(0x456, filled(7));
    await play(
      ["8067 5604 01", "8068 00 5604 01"],
      ["8066 56f4", "8068 00 5604 01"],
      ["8066 0000", "8068 00 0000 00"],
      ["8047 0000 01", "8048 00 0000 01"],
      ["8066 5604", "8068 00 5604 00"],
      ["8067 5604 01", "8068 0e 5604 01"],
      ["8067 5604 00", "8068 00 5604 00"],
      ["8047 0000 00", "8048 00 0000 00"],
      ["8066 5604", "8068 00 5604 00"],
      ["8067 5604 01", "8068 00 5604 01"],
    );
    server.node.subnets.delete(0x456);
    server.node.subnets.add(0x456, filled(7));
    await play(["8066 5604", "8068 00 5604 00"]);
  });

  it("reports an unknown subnet, and a radio with no connection free", async () => {
    const { air, play, server } = servers();
    await play(["8066 0100", "8068 04 0100 00"], ["8067 0100 01", "8068 04 0100 01"]);
    server.node.privateProxy.setEnabled(true);
    for (const address of [8, 9]) {
      await air.until(addPrivatePhone(air, address).node.proxyClient.connect());
    }
    await play(["8067 0000 01", "8068 05 0000 01"], ["8066 0000", "8068 00 0000 00"]);
  });

  it("reports the proxy's states as not supported without the feature", async () => {
    const models = () => ({ server: new MeshPrivateBeaconServer() });
    await servers({ features: [privateBeacons()], models }).play(
      ["8063", "8065 02"],
      ["8064 01", "8065 02"],
      ["8066 0000", "8068 00 0000 02"],
      ["8067 0000 01", "8068 00 0000 02"],
      ["8067 0100 01", "8068 04 0100 01"],
    );
  });

  it("ignores prohibited values, wrong lengths and app keys", async () => {
    const bad = [
      "8060 00",
      "8061",
      "8061 02",
      "8061 01 05 00",
      "8064 02",
      "8066 00",
      "8067 0000 02",
    ];
    await servers().play(
      ...[...bad, "8069 00", "806a"].map((request) => [request]),
      ["8061 01", undefined, APP_KEY_0],
      ["806a 01", undefined, APP_KEY_0],
      ["8060", "8062 00 3c"],
    );
  });

  it("answers with the old state if the new one cannot be stored", async () => {
    const { play, server } = servers();
    server.flash.failing = (name) => name.startsWith("private.");
    await play(["8061 01 05", "8062 00 3c"], ["8064 01", "8065 00"], ["806a 09", "806b 00"]);
  });
});

describe("the On-Demand Private Proxy Server", () => {
  it("has the state, and brings the two servers that go with it", async () => {
    const { play, server } = servers();
    const ids = server.node.elements[0].models.map(({ id }) => id);
    assert.deepEqual(new Set(ids), new Set([0x00, 0x02, 0x0a, 0x0c, 0x14]));
    await play(["8069", "806b 00"], ["806a ff", "806b ff"], ["8069", "806b ff"]);
  });

  it("stays at 0 where Private GATT Proxy is not supported", async () => {
    const { air, play, server } = servers();
    server.powerOff();
    const options = { product, features: serverFeatures(), elements: [Object.values(models())] };
    const app = ({ platform }) => createNode(platform, options);
    const bare = join(air.add(app, { gatt: false }), SERVER);
    await play(["8064 01", "8065 02"], ["806a 09", "806b 00"]);
    assert.equal(bare.node.onDemandProxy.setSeconds(9), Status.FeatureNotSupported);
  });
});

describe("the Solicitation PDU RPL Configuration Server", () => {
  /** The replay list has sources around the range of section 3.4.2.2.4. */
  async function withSources() {
    const { air, server, play } = servers();
    server.node.onDemandProxy.setSeconds(1);
    for (const address of [0x1233, 0x1234, 0x1239, 0x123a]) {
      await air.until(addPrivatePhone(air, address).node.solicitation.send());
    }
    const sources = () => toHex(server.flash.get("solicit.replay").subarray(1, -4)).match(/123./g);
    return { server, play, sources };
  }

  it("clears a range or one address, under an app key", async () => {
    const { play, sources } = await withSources();
    await play(["8078 692406", "807a 692406", APP_KEY_0]);
    assert.deepEqual(sources(), ["1233", "123a"]);
    await play(["8079 6624", undefined, APP_KEY_0], ["8078 feff", "807a feff", APP_KEY_0]);
    assert.deepEqual(sources(), ["123a"]);
  });

  it("ignores prohibited ranges and the device key, and confirms nothing unstored", async () => {
    const { server, play, sources } = await withSources();
    const ranges = ["0000", "0100ff", "692400", "692401", "6924", "682406", "ffff02", "68"];
    await play(...ranges.map((range) => [`8078 ${range}`, undefined, APP_KEY_0]), ["8078 6824"]);
    server.flash.failing = (name) => name === "solicit.replay";
    await play(["8078 6824", undefined, APP_KEY_0]);
    assert.equal(sources().length, 4);
  });
});

describe("the privacy clients", () => {
  const clients = () =>
    pair({
      client: {
        models: () => ({
          beacon: new MeshPrivateBeaconClient(),
          onDemand: new OnDemandPrivateProxyClient(),
          rpl: new SolicitationPduRplConfigurationClient(),
        }),
      },
    });

  it("send and read the specification's layouts", async () => {
    const { air, client, serve } = clients();
    const { beacon, onDemand } = client;
    const state = { privateBeacon: true, randomUpdateIntervalSteps: 5 };
    for (const [call, request, replies, result] of [
      [() => beacon.beaconGet(SERVER), "8060", ["8062 01 05"], state],
      [() => beacon.beaconSet(SERVER, state), "8061 01 05", ["8062 01 05"], state],
      [() => beacon.beaconSet(SERVER, { privateBeacon: true }), "8061 01", ["8062 01 05"], state],
      [() => beacon.gattProxyGet(SERVER), "8063", ["8065 02"], "unsupported"],
      [() => beacon.gattProxySet(SERVER, true), "8064 01", ["8065 01"], "enabled"],
      [
        () => beacon.nodeIdentityGet(SERVER, 0x456),
        "8066 5604",
        ["8068 00 0000 01", "8068 00 5604 00"],
        "disabled",
      ],
      [
        () => beacon.nodeIdentitySet(SERVER, 1, true),
        "8067 0100 01",
        ["8068 00 0100 01"],
        "enabled",
      ],
      [() => onDemand.get(SERVER), "8069", ["806b 1e"], 30],
      [() => onDemand.set(SERVER, 255), "806a ff", ["806b 00"], 0],
    ]) {
      const promise = call();
      await serve(request, ...replies);
      assert.deepEqual(await air.until(promise), result, request);
    }
    const refused = assert.rejects(beacon.nodeIdentitySet(SERVER, 0, true), { status: 0x0e });
    await serve("8067 0000 01", "8068 0e 0000 01");
    await air.until(refused);
  });

  it("clear a range, and wait for the status of that range", async () => {
    const { air, client, server, serve } = clients();
    const reply = (hex) => air.until(server.node.send(CLIENT, fromHex(hex), { appKeyIndex: 0 }));
    let isDone = false;
    client.rpl.itemsClear(SERVER, { start: 0x1234, length: 6 }).then(() => (isDone = true));
    await serve("8078 692406");
    await reply("807a 6824");
    assert.equal(isDone, false);
    await reply("807a 692406");
    assert.equal(isDone, true);
    client.rpl.itemsClearUnacknowledged(SERVER, { start: 0x1234, length: 1 });
    await serve("8079 6824");
    assert.throws(
      () => client.rpl.itemsClearUnacknowledged(SERVER, { start: 0x7fff, length: 2 }),
      /addressRange.length must be an integer from 1 to 1/,
    );
  });

  it("have messages that the decoder names", () => {
    const names = ["8064 01", "8069", "8078 6824"].map(
      (hex) => decodeAccessPayload(fromHex(hex)).name,
    );
    assert.deepEqual(names, [
      "Private GATT Proxy Set",
      "On-Demand Private Proxy Get",
      "Solicitation PDU RPL Items Clear",
    ]);
  });
});

describe("an app that lists too little for privacy", () => {
  it("is told what is missing", () => {
    for (const [features, listed, expected] of [
      [
        [privateProxy(), gattProxy()],
        [],
        /privateProxy\(\) needs the feature gattProxy\(\) listed/,
      ],
      [[gattProxy(), privateProxy()], [], /needs the feature privateBeacons/],
      [[privateProxyClient()], [], /needs the feature privateBeacons/],
      [[onDemandProxy()], [], /needs the feature privateProxy/],
      [[], [new MeshPrivateBeaconServer()], /needs the feature privateBeacons/],
      [[privateBeacons()], [new OnDemandPrivateProxyServer()], /needs the feature onDemandProxy/],
    ]) {
      const app = ({ platform }) => createNode(platform, { product, features, elements: [listed] });
      assert.throws(() => new Air().add(app), expected);
    }
  });
});
