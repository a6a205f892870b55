import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createPortableCrypto } from "xs-mesh/porting";
import { decodeCapture, formatJson } from "../../host/decoder/index.ts";
import { Air } from "../../host/simulator/index.ts";
import { advertised, PROXY_SERVICE, RawServer } from "../support/gatt-peer.ts";
import { fromHex, NET_KEY } from "../support/network.ts";
import { addPrivateLamp, addPrivatePhone, distinct, overhear } from "../support/privacy.ts";

const load = (name) =>
  JSON.parse(readFileSync(new URL(`../vectors/${name}.json`, import.meta.url)));
const { advertising, solicitation } = load("proxy");
const [, , network, node] = advertising;
const withRandom = (hex) => (random) =>
  createPortableCrypto((size) => (size === hex.length / 2 ? fromHex(hex) : random(size)));

describe("the specification's privacy samples", () => {
  for (const sample of load("beacons").private) {
    const [netKey, ivIndex] = [fromHex(sample.netKey), parseInt(sample.ivIndex, 16)];
    const { ivUpdate, source } = sample;

    it(`${source.section}: a node sends the Mesh Private beacon`, async () => {
      const air = new Air();
      const crypto = withRandom(sample.random);
      const lamp = addPrivateLamp(air, 2, { crypto, data: { netKey, ivIndex, ivUpdate } });
      const heard = overhear(air, lamp);
      lamp.node.privateBeacons.set(true);
      await air.run({ seconds: 15 });
      assert.deepEqual(distinct(heard, "data"), [sample.adStructure]);
    });

    it(`${source.section}: a node follows it, but not a damaged or a short copy`, async () => {
      const air = new Air();
      const lamp = addPrivateLamp(air, 2, { data: { ivIndex: Math.max(ivIndex - 1, 0) } });
      const { iv, subnets, counters } = lamp.node;
      subnets.update(0, netKey);
      const good = fromHex(sample.adStructure);
      for (const index of [3, 16, 28]) air.inject(good.with(index, good[index] ^ 1));
      air.inject(good.with(0, good[0] - 1).subarray(0, -1));
      await air.run({ ms: 100 });
      assert.deepEqual([subnets.phase(0), counters.unauthenticated, counters.malformed], [1, 3, 1]);
      air.inject(good);
      await air.run({ ms: 100 });
      assert.deepEqual([subnets.phase(0), iv.index, iv.updating], [0, ivIndex, ivUpdate]);
    });

    it(`${source.section}: the decoder opens it with the right key only`, () => {
      const capture = [{ frame: 1, time: 0, data: fromHex(sample.adStructure) }];
      const fields = (...netKeys) =>
        JSON.parse(formatJson([...decodeCapture(capture, { netKeys })][0])).fields;
      const { random, obfuscatedData, authenticationTag } = sample;
      const closed = { random, obfuscatedData, authenticationTag, authenticated: false };
      assert.deepEqual(fields(NET_KEY), closed);
      const { networkId, ...opened } = fields(NET_KEY, netKey);
      assert.match(networkId, /^[0-9a-f]{16}$/);
      assert.deepEqual(opened, {
        random,
        keyRefresh: false,
        ivUpdate,
        ivIndex,
        authenticated: true,
      });
    });
  }

  const data = { netKey: fromHex(network.netKey) };

  it("8.6.3, 8.6.4: a proxy advertises its two private identities", async () => {
    const air = new Air();
    const lamp = addPrivateLamp(air, 0x1201, { crypto: withRandom(network.random), data });
    lamp.node.privateProxy.setEnabled(true);
    assert.deepEqual(new Set(await advertised(air, lamp)), new Set([network.adStructure]));
    lamp.node.privateProxy.setEnabled(false);
    lamp.node.privateProxy.setIdentity(true);
    assert.deepEqual(new Set(await advertised(air, lamp)), new Set([node.adStructure]));
  });

  for (const [sample, address] of [[network], [node, 0x1201]]) {
    it(`${sample.source.section}: a client connects to the ${sample.name}`, async () => {
      const air = new Air();
      const { proxyClient } = addPrivatePhone(air, 1, { data }).node;
      const connected = proxyClient.connect({ address });
      await new RawServer(air).accept(PROXY_SERVICE, sample.adStructure);
      await air.until(connected);
      assert.ok(proxyClient.isConnected);
    });
  }

  it("8.15: a node's second solicitation is the sample, and that wakes a proxy", async () => {
    const [{ netKey, ssrc, serviceData }] = solicitation;
    const options = { data: { netKey: fromHex(netKey), ivIndex: 0x12345679 } };
    const air = new Air();
    const phone = addPrivatePhone(air, parseInt(ssrc, 16), options);
    await air.until(phone.node.solicitation.send());
    const heard = overhear(air, phone);
    await air.until(phone.node.solicitation.send());
    assert.deepEqual(distinct(heard, "data"), [`0201060303591815165918${serviceData}`]);

    const lamp = addPrivateLamp(air, 2, options);
    lamp.node.onDemandProxy.setSeconds(5);
    assert.deepEqual(await advertised(air, lamp), []);
    air.inject(fromHex(`03035918 15165918 ${serviceData}`));
    assert.match((await advertised(air, lamp))[0], /^1416281802/);
  });
});
