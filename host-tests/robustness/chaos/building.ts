// The network of the chaos scenario: two rooms and a corridor, with the shipped apps.

import { type Board, createNode, LightLightnessServer, lowPower } from "xs-mesh";
import light from "../../../firmware/apps/light.ts";
import relay from "../../../firmware/apps/relay.ts";
import sensor from "../../../firmware/apps/sensor.ts";
import wallSwitch from "../../../firmware/apps/switch.ts";
import { phoneApp } from "../../../host/simulator/commissioner.ts";
import type { Air } from "../../../host/simulator/index.ts";
import { deviceKeyOf, join, product } from "../../support/network.ts";
import type { Dice } from "../dice.ts";

export const GROUP = 0xc000;
const SEQUENCE_LIMIT = 0x1000000;

/** It can poll so seldom that its friendship is cheap to simulate for weeks. */
const sleepingLight = (board: Board) =>
  createNode(board.platform, {
    product,
    features: [lowPower({ pollTimeoutMs: 4 * 3_600_000 })],
    elements: [[new LightLightnessServer({ onChange: (value) => board.led.write(value > 0) })]],
  });

/** The range is 30 m, so the far light is three hops from the phone. */
const PLAN = [
  { name: "phone", app: phoneApp, x: 0, y: 0 },
  { name: "near light", app: light, x: 25, y: 0 },
  { name: "relay", app: relay, x: 50, y: 0 },
  { name: "far light", app: light, x: 75, y: 0 },
  { name: "switch", app: wallSwitch, x: 37, y: 10 },
  { name: "sensor", app: sensor, x: 63, y: 10 },
  { name: "sleeping light", app: sleepingLight, x: 63, y: -10 },
];

/** `start(name, app, board)` starts an app at each boot, and gives its node. */
export function build(air: Air, dice: Dice, start) {
  const spent = dice.pick(PLAN);
  const devices = PLAN.map((entry, index) => {
    const { name, app, x, y } = entry;
    // Proxy advertising twice a second would be nearly all of the work.
    const options = { name, position: { x, y }, gatt: false };
    const device = air.add((board) => start(name, app, board), options);
    // One node runs out long before an IV Update can end, and others may ask for one meanwhile.
    const left =
      entry === spent
        ? dice.between(1, 2000)
        : SEQUENCE_LIMIT / (dice.chance(0.15) ? 2 : 1) - dice.upTo(1000);
    join(device, index + 1, { sequenceNumber: SEQUENCE_LIMIT - left });
    device.node.elements[0].models.find(({ id }) => id === 0x1300)?.subscriptions.add(GROUP);
    return Object.assign(device, { home: { x, y } });
  });
  const [phone, ...others] = devices;
  for (const { address } of others) phone.node.deviceKeys.add(address, deviceKeyOf(address));
  return devices;
}
