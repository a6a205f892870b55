// One relay under load, and a line of relays at rest.

import assert from "node:assert/strict";
import light from "../../../firmware/apps/light.ts";
import relay from "../../../firmware/apps/relay.ts";
import { phoneApp } from "../../../host/simulator/commissioner.ts";
import { Forger } from "../../support/forger.ts";
import { percentile, RANGE, Site, type Variant } from "./site.ts";

const OFFERED_RATES = [10, 15, 20, 25, 30, 35, 40, 50, 60];
const NEIGHBOURS = 8;
/** Long enough for the relay's queue to fill, if it is going to. */
const WARM_UP_MS = 3000;
const LOAD_MS = 20_000;
const TTL = 5;

const HOPS = 6;
const COMMANDS = 500;

/** Each second's PDUs that left the relay at all, and that left it three times. */
async function relayAt(variant: Variant, offered: number) {
  const site = new Site(variant);
  const { air, commissioner } = site;
  const device = site.add(relay, 0);
  const forger = new Forger(air, { netKey: commissioner.netKey });
  const neighbours = Array.from({ length: NEIGHBOURS }, () => air.addController());
  // A second more, in which the queue's last counted PDUs still have to compete.
  for (let index = 0; air.now < WARM_UP_MS + LOAD_MS + 1000; index++) {
    const data = forger.seal(new Uint8Array(16), { destination: 0x7000, ttl: TTL });
    assert.equal(data.length, 2 + 29);
    neighbours[index % NEIGHBOURS].advertise({ data, events: 3, intervalUs: 20_000 });
    await air.run({ ms: 1000 / offered });
  }
  const relayed = forger.heard.filter(
    ({ sender, timesMs: [ms] }) =>
      sender === device && ms >= WARM_UP_MS && ms < WARM_UP_MS + LOAD_MS,
  );
  assert.ok(relayed.length > 0, "Nothing was relayed");
  assert.ok(relayed.every(({ ttl, timesMs }) => ttl === TTL - 1 && timesMs.length <= 3));
  site.checkForErrors();
  const thrice = relayed.filter(({ timesMs }) => timesMs.length === 3);
  return { once: relayed.length / (LOAD_MS / 1000), thrice: thrice.length / (LOAD_MS / 1000) };
}

export async function measureRelay(variant: Variant) {
  const runs = [];
  for (const offered of OFFERED_RATES) runs.push(await relayAt(variant, offered));
  const most = Math.max(...runs.map(({ thrice }) => thrice));
  return { most, at25: runs[OFFERED_RATES.indexOf(25)] };
}

/** The median milliseconds from the client's call to the light's LED. A command that is lost counts as endless. */
export async function measureSixHops(variant: Variant) {
  const site = new Site(variant);
  const { air } = site;
  const spacing = 0.8 * RANGE;
  const client = site.add((board) => phoneApp(board), 0).node;
  for (let hop = 1; hop < HOPS; hop++) site.add(relay, hop * spacing);
  const lamp = site.add(light, HOPS * spacing);
  lamp.node.onMessage.listen(({ context }) =>
    assert.equal(context.ttl, client.defaultTtl - HOPS + 1),
  );
  const timesMs = [];
  while (timesMs.length < COMMANDS) {
    await air.run({ ms: 500 });
    await site.pause(500);
    const [on, startUs] = [!lamp.led.on, air.nowUs];
    void client.onOff.setUnacknowledged(lamp.node.address, { on });
    await air.until(() => lamp.led.on === on || air.nowUs > startUs + 1e6);
    timesMs.push(lamp.led.on === on ? (air.nowUs - startUs) / 1000 : Infinity);
  }
  site.checkForErrors();
  const medianMs = percentile(timesMs, 50);
  assert.ok(medianMs < Infinity, "Most commands did not arrive");
  return medianMs;
}
