// An office floor as an installer would set it up. docs/performance.md describes it.

import assert from "node:assert/strict";
import light from "../../../firmware/apps/light.ts";
import sensor from "../../../firmware/apps/sensor.ts";
import wallSwitch from "../../../firmware/apps/switch.ts";
import { insist, phoneApp } from "../../../host/simulator/commissioner.ts";
import {
  cpuSeconds,
  percentile,
  publish,
  RANGE,
  REPORT_SECONDS,
  Site,
  startReports,
  sum,
  type Variant,
} from "./site.ts";

/** A grid of lights. The sensors, the switch and the gateway make 16 nodes more. */
export interface Floor {
  readonly columns: number;
  readonly rows: number;
  readonly nodes: number;
  /** From the switch to the farthest light. */
  readonly hops: number;
}

export const HUNDRED: Floor = { columns: 14, rows: 6, nodes: 100, hops: 4 };
export const OFFICE: Floor = { columns: 20, rows: 12, nodes: 256, hops: 6 };
export const THOUSAND: Floor = { columns: 41, rows: 24, nodes: 1000, hops: 13 };

const SPACING = 3;
/** Each relay then reaches eight others. */
const RELAY_EVERY = 3;
const SPARE_HOPS = 2;
const SENSOR_COLUMNS = 7;
const SENSOR_ROWS = 2;
const POWER_UP_US = 100_000;
const LOSS = 0.02;
const DEADLINE_MS = 300;
const ALL_LIGHTS = 0xc000;
const ON_OFF_CLIENT = 0x1001;

async function install(site: Site, { columns, rows, nodes, hops }: Floor) {
  const [width, depth] = [(columns - 1) * SPACING, (rows - 1) * SPACING];
  const { air, random } = site;
  // Lights that start at one instant would all have the gaps in their scanning at the same times.
  const places = Array.from({ length: columns * rows }, (_, index) => ({
    index,
    startUs: random.upTo(POWER_UP_US),
  }));
  places.sort((first, second) => first.startUs - second.startUs);
  const lights = places.map(({ index, startUs }) => {
    air.advanceTo(startUs);
    const [column, row] = [index % columns, Math.floor(index / columns)];
    const device = site.add(light, column * SPACING, row * SPACING, [ALL_LIGHTS]);
    const serves = column % RELAY_EVERY === 1 && row % RELAY_EVERY === 1;
    const { relay, friend, gattProxy } = device.node;
    for (const status of [
      relay.set(serves),
      friend.setEnabled(serves),
      gattProxy.setEnabled(serves),
    ]) {
      insist(status, "A light cannot be configured");
    }
    return device;
  });
  const sensors = Array.from({ length: SENSOR_COLUMNS * SENSOR_ROWS }, (_, index) => {
    const x = (((index % SENSOR_COLUMNS) + 0.5) * width) / SENSOR_COLUMNS;
    return site.add(sensor, x, ((Math.floor(index / SENSOR_COLUMNS) + 0.5) * depth) / SENSOR_ROWS);
  });
  const gateway = site.add((board) => phoneApp(board), width / 2, depth / 2);
  const control = site.add(wallSwitch, 0, 0);
  publish(control.node, ON_OFF_CLIENT, ALL_LIGHTS);
  for (const { node } of site.devices) insist(node.setDefaultTtl(hops + SPARE_HOPS), "No TTL");
  assert.equal(site.devices.length, nodes);
  assert.equal(hopsAcross(control, lights), hops);

  // One after another, so that their periods begin at different times.
  control.node.lowPower.search();
  for (const { node } of sensors) {
    air.advanceTo(air.nowUs + random.upTo(Math.floor((2e6 * REPORT_SECONDS) / sensors.length)));
    node.lowPower.search();
    startReports(node, gateway.node.address);
  }
  await site.befriend();
  air.advanceTo(Math.max(air.nowUs + 1e6, 1e6 * REPORT_SECONDS));
  return { lights, sensors, gateway, control };
}

function hopsAcross(source, lights): number {
  const reaches = ({ position: from }, { position: to }) =>
    Math.hypot(from.x - to.x, from.y - to.y) <= RANGE;
  let hops = 0;
  for (let senders = [source], left = new Set(lights); left.size > 0; hops++) {
    assert.ok(senders.length > 0, "A light is out of reach");
    const reached = [...left].filter((each) => senders.some((sender) => reaches(sender, each)));
    for (const each of reached) left.delete(each);
    senders = reached.filter(({ node }) => node.relay.enabled);
  }
  return hops;
}

/** Presses the switch once in each second. Times run from its release to the light's decrypting. */
export async function runOffice(variant: Variant, floor: Floor, seconds: number, seed = 1) {
  const site = new Site(variant, { seed, loss: LOSS });
  const { air, devices } = site;
  const { lights, sensors, gateway, control } = await install(site, floor);

  const releasesUs = [];
  const timesMs = [];
  const lastCommands = new Map();
  let firstTid: number;
  for (const device of lights) {
    let lastTid: number;
    device.node.onMessage.listen(({ payload: [, , on, tid] }) => {
      // The switch sends each command twice, and only the first to arrive counts.
      if (tid === lastTid) return;
      lastTid = tid;
      firstTid ??= tid;
      const command = releasesUs.findLastIndex((_, index) => (firstTid + index) % 256 === tid);
      assert.equal(on, 1 - (command % 2));
      timesMs.push((air.nowUs - releasesUs[command]) / 1000);
      lastCommands.set(device, on === 1);
    });
  }
  let reports = 0;
  gateway.node.onMessage.listen(() => reports++);
  let relayEvents = 0;
  const relays = new Set(lights.filter(({ node }) => node.relay.enabled));
  air.listen(
    ({ sender, data }) => void (relayEvents += Number(data[1] === 0x2a && relays.has(sender))),
  );
  const count = (name: string, among = devices) =>
    sum(among.map(({ node }) => node.counters[name]));
  const totals = () => [
    count("received") + count("duplicates"),
    count("sent", sensors),
    count("sent", [control]),
    cpuSeconds(),
  ];

  const before = totals();
  const startUs = air.nowUs;
  for (let second = 1; second <= seconds; second++) {
    await site.pause(500);
    control.button.press();
    control.button.release();
    releasesUs.push(air.nowUs);
    await air.run({ ms: (startUs + second * 1e6 - air.nowUs) / 1000 });
  }
  const [opened, reportsSent, commandsSent, cpu] = totals().map(
    (total, index) => total - before[index],
  );

  site.checkForErrors();
  assert.ok(
    lights.every((each) => each.led.on === lastCommands.get(each)),
    "A light did not follow",
  );
  assert.ok(Math.abs(reportsSent - (sensors.length * seconds) / REPORT_SECONDS) <= sensors.length);
  assert.ok(reports > reportsSent / 2, "The sensors' reports did not arrive");
  const expected = lights.length * seconds;
  assert.ok(timesMs.length > expected / 2, "The commands did not arrive");
  const messages = commandsSent + reportsSent;
  return {
    timelyPercent: (100 * timesMs.filter((ms) => ms <= DEADLINE_MS).length) / expected,
    p99Ms: percentile(timesMs, 99),
    speed: seconds / cpu,
    /** These three are for one message, at one node or relay. */
    decryptions: opened / messages / devices.length,
    relayEvents: relayEvents / messages / relays.size,
    cpuUs: (1e6 * cpu) / messages / devices.length,
  };
}
