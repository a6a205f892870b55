// A controller, a friend and a sleeping lamp. It uses nothing of Node, so it also runs on XS.

import { friend, lowPower, relay } from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { addController, addLamp, addNode, filled } from "./network.ts";

export const CONTROLLER = 1;
export const FRIEND = 2;
export const SLEEPER = 0x10;

export const addFriend = (air, address, options = {}, more = {}) =>
  addNode(air, address, {
    features: [relay(), friend(options)],
    position: { x: 20, y: 0 },
    ...more,
  });

export const addSleeper = (air, address, options = {}, more = {}) =>
  addLamp(air, address, { features: [lowPower(options)], position: { x: 40, y: 0 }, ...more });

/** Waits until the node has a friend, and has told it of its groups. */
export async function befriend(air, sleeper, limit = { seconds: 120 }) {
  const { lowPower } = sleeper.node;
  await air.until(() => lowPower.friendAddress !== undefined, limit);
  await air.until(lowPower.poll());
}

/** The lamp is out of the controller's range, and polls only when told to unless options say so. */
export async function friendship({ lowPower = {}, friend = {}, ...airOptions } = {}) {
  const air = new Air(airOptions);
  const controller = addController(air, CONTROLLER);
  const keeper = addFriend(air, FRIEND, friend);
  const sleeper = addSleeper(air, SLEEPER, { automaticPolling: false, ...lowPower });
  await befriend(air, sleeper);
  return { air, controller, keeper, sleeper };
}

/** One friendship under loss, from its start to its friend's power cut. Gives what happened. */
export async function runFriendshipScenario({ seed, crypto, onPacket }) {
  const air = new Air({ seed, loss: 0.1 });
  air.listen(onPacket);
  const controller = addController(air, CONTROLLER, { crypto });
  const first = addFriend(air, FRIEND, {}, { crypto });
  const sleeper = addSleeper(air, SLEEPER, { pollIntervalMs: 2000 }, { crypto });
  sleeper.onOff.subscriptions.add(0xc000);
  await befriend(air, sleeper);
  const friends = [sleeper.node.lowPower.friendAddress];
  await air.until(controller.node.send(SLEEPER, filled(0x70, 60), { appKeyIndex: 0 }));
  const states = [(await air.until(controller.onOff.set(0xc000, { on: true }))).on];
  const { length } = sleeper.inbox[0].payload;

  first.powerOff();
  addFriend(air, 3, {}, { crypto });
  await air.until(() => sleeper.node.lowPower.friendAddress === 3);
  friends.push(sleeper.node.lowPower.friendAddress);
  await befriend(air, sleeper);
  states.push((await air.until(controller.onOff.set(0xc000, { on: false }))).on);
  return { friends, states, length };
}
