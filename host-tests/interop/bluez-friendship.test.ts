import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { lowPower } from "xs-mesh";
import {
  addController,
  addLamp,
  APP_KEY,
  deviceKeyOf,
  filled,
  fromHex,
  NET_KEY,
  toHex,
} from "../support/network.ts";
import { addAppKey, expectStatus, longest, onOffSet, SERVER, useAppKey } from "./bluez/messages.ts";
import { RANGE } from "./bluez/room.ts";
import { describeStories } from "./bluez/stories.ts";

const [BLUEZ, SLEEPER, GROUP] = [0x0100, 0x0200, 0xc001];
const KEY = { appKeyIndex: 0 };
const SLEEPING_LIGHT = fileURLToPath(new URL("bluez/sleeping-light.ts", import.meta.url));
/** Far longer than a message takes to a node that listens. */
const SILENCE_MS = 2000;

const place = (step) => ({ x: step * (RANGE - 5), y: 0 });
const nextOf = (signal) => new Promise((resolve) => signal.listen(resolve));

describeStories("Friendship with BlueZ", {
  "BlueZ as the friend of a lamp"(step) {
    let bluez, controller, lamp;
    const heard = (payload) => lamp.inbox.filter((each) => toHex(each.payload) === payload);

    /** Checks that a message reaches the lamp through a poll, and only then. */
    async function fetch(payload) {
      await sleep(SILENCE_MS);
      assert.deepEqual(heard(payload), []);
      await lamp.node.lowPower.poll();
      assert.equal(heard(payload).length, 1);
      return heard(payload)[0].context;
    }

    step("the lamp takes BlueZ's offer, and switches its receiver off", async (room) => {
      bluez = await room.startBluez(place(1));
      await bluez.import({ address: BLUEZ, netKey: NET_KEY, deviceKey: deviceKeyOf(BLUEZ) });
      await useAppKey(bluez, BLUEZ, APP_KEY);
      await expectStatus(bluez, BLUEZ, "8010 01", "8011 01");
      controller = addController(room.air, 1, { position: place(0) });
      const features = [lowPower({ automaticPolling: false, pollTimeoutMs: 300_000 })];
      lamp = addLamp(room.air, SLEEPER, { position: place(2), features });
      lamp.onOff.subscriptions.add(GROUP);
      lamp.node.lowPower.search();
      assert.deepEqual(await nextOf(lamp.node.lowPower.onEstablished), { address: BLUEZ });
      await lamp.node.lowPower.poll();
      assert.equal(lamp.controller.scanning, false);
    });

    step("a message waits for the poll", async () => {
      const payload = onOffSet(true);
      await controller.node.send(SLEEPER, fromHex(payload), KEY);
      await fetch(payload);
      assert.equal(lamp.led.on, true);
    });

    step("so does one to a group of the lamp's, and not one to another", async () => {
      const [other, payload] = [onOffSet(true), onOffSet(false)];
      await controller.node.send(GROUP + 1, fromHex(other), KEY);
      await controller.node.send(GROUP, fromHex(payload), KEY);
      assert.equal((await fetch(payload)).destination, GROUP);
      assert.deepEqual([lamp.led.on, heard(other)], [false, []]);
    });

    step("BlueZ acknowledges a segmented message for the lamp, and hands it over", async () => {
      const payload = longest(5).slice(0, 80);
      await controller.node.send(SLEEPER, fromHex(payload), KEY);
      await fetch(payload);
    });

    step("BlueZ's own message waits too, and is answered", async () => {
      const payload = onOffSet(true);
      bluez.events.clear();
      await bluez.send(SLEEPER, payload);
      await fetch(payload);
      await bluez.events.take({ event: "MessageReceived", source: SLEEPER, data: "820401" });
    });

    step("the lamp's segmented message to BlueZ is acknowledged through the queue", async () => {
      const data = longest(6).slice(0, 80);
      lamp.node.lowPower.setAutomaticPolling(true);
      await lamp.node.send(BLUEZ, fromHex(data), KEY);
      await bluez.events.take({ event: "MessageReceived", source: SLEEPER, data });
    });

    step("the friendship outlives a Key Refresh, which the lamp follows by polling", async () => {
      const { lowPower, subnets } = lamp.node;
      const key = filled(0xe1);
      lowPower.setAutomaticPolling(false);
      await expectStatus(bluez, BLUEZ, `8045 0000 ${toHex(key)}`, "8044 00 0000");
      for (const { node } of [controller, lamp]) node.subnets.update(0, key);
      for (const transition of [2, 3]) {
        const phase = transition % 3;
        await expectStatus(bluez, BLUEZ, `8016 0000 0${transition}`, `8017 00 0000 0${phase}`);
        await lowPower.poll();
        assert.equal(subnets.phase(0), phase);
        controller.node.subnets.setPhase(0, transition);
      }
      const payload = onOffSet(false);
      await controller.node.send(SLEEPER, fromHex(payload), KEY);
      await fetch(payload);
    });
  },

  "BlueZ as the friend of xs-mesh run"(step) {
    let bluez, light, controller;

    step("mesh lpn set on finds the friend", async (room) => {
      [bluez, light] = await Promise.all([room.startBluez(), room.startApp(SLEEPING_LIGHT)]);
      await bluez.import({ address: BLUEZ, netKey: NET_KEY, deviceKey: deviceKeyOf(BLUEZ) });
      await bluez.provision((await light.events.take({ event: "ready" })).uuid, SLEEPER);
      await addAppKey(bluez, SLEEPER, APP_KEY, [SERVER]);
      await expectStatus(bluez, BLUEZ, "8010 01", "8011 01");
      controller = addController(room.air, 1);
      light.type("mesh lpn set on");
      await light.events.take({ event: "friendship", established: true, address: BLUEZ });
      light.type("mesh lpn poll");
      await light.events.take({ event: "output" });
    });

    step("mesh lpn poll fetches a message", async () => {
      await controller.onOff.setUnacknowledged(SLEEPER, { on: true });
      assert.equal(await light.events.poll({ event: "onoff", on: true }, SILENCE_MS), undefined);
      light.type("mesh lpn poll");
      await light.events.take({ event: "onoff", on: true });
      await light.events.take({ event: "output" });
    });

    step("after mesh lpn set off, the light listens by itself", async () => {
      light.type("mesh lpn set off");
      await light.events.take({ event: "friendship", established: false, address: BLUEZ });
      assert.equal((await controller.onOff.set(SLEEPER, { on: false })).on, false);
      light.type("mesh lpn poll");
      await controller.onOff.get(SLEEPER);
      assert.equal(await light.kill("SIGTERM"), 0);
      assert.equal(light.errors, "xs-mesh: The node has no friend\n");
    });
  },
});
