import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import {
  addController,
  addLamp,
  APP_KEY,
  deviceKeyOf,
  fromHex,
  NET_KEY,
  toHex,
} from "../support/network.ts";
import { deliver, expectStatus, longest, onOffSet, useAppKey } from "./bluez/messages.ts";
import { RANGE } from "./bluez/room.ts";
import { describeStories } from "./bluez/stories.ts";

const BLUEZ = 0x0100;
/** Far longer than an answer takes once the way is open. */
const SILENCE_MS = 3000;

/** The ends of a line of three are out of each other's range. */
const place = (step) => ({ x: step * (RANGE - 5), y: 0 });

async function joinBluez(room, address, position, options) {
  const bluez = await room.startBluez(position, options);
  await bluez.import({ address, netKey: NET_KEY, deviceKey: deviceKeyOf(address) });
  await useAppKey(bluez, address, APP_KEY);
  return bluez;
}

describeStories("Relaying with BlueZ", {
  "our relay between BlueZ and a lamp"(step) {
    const [RELAY, LAMP] = [0x0100, 0x0200];
    let bluez, lamp;

    step("with Relay off, neither hears the other", async (room) => {
      const relay = await room.startApp("relay", place(1));
      bluez = await joinBluez(room, 1, place(0));
      lamp = addLamp(room.air, LAMP, { position: place(2) });
      await bluez.provision((await relay.events.take({ event: "ready" })).uuid, RELAY);
      await expectStatus(bluez, RELAY, "8027 00 0a", "8028 00 0a");
      await bluez.send(LAMP, onOffSet(true));
      await lamp.node.send(1, fromHex("820400"), { appKeyIndex: 0 });
      assert.equal(await bluez.events.poll({ event: "MessageReceived" }, SILENCE_MS), undefined);
      assert.deepEqual(lamp.inbox, []);
    });

    step("with Relay on, BlueZ switches the lamp", async () => {
      await expectStatus(bluez, RELAY, "8027 01 0a", "8028 01 0a");
      await expectStatus(bluez, 1, "800d 05", "800e 05");
      assert.equal(await bluez.request(LAMP, onOffSet(true)), "820401");
      assert.deepEqual([lamp.led.on, lamp.inbox[0].context.ttl], [true, 4]);
    });

    step("a segmented message crosses each way", async () => {
      const data = longest(3).slice(0, 80);
      await deliver(() => bluez.send(LAMP, data), lamp, data, 10_000);
      await lamp.node.send(1, fromHex(data), { appKeyIndex: 0 });
      await bluez.events.take({ event: "MessageReceived", source: LAMP, data });
    });
  },

  // Debian 12's BlueZ cuts the end off what it relays, so only the network layer can take it.
  "BlueZ between our switch and lamp"(step) {
    step("the lamp authenticates a PDU only if BlueZ has Relay on", async (room) => {
      const bluez = await joinBluez(room, BLUEZ, place(1));
      const controller = addController(room.air, 1, { position: place(0) });
      const lamp = addLamp(room.air, 2, { position: place(2) });
      for (const relay of [0, 1]) {
        await expectStatus(bluez, BLUEZ, `8027 0${relay} 09`, `8028 0${relay} 09`);
        await controller.onOff.setUnacknowledged(2, { on: true });
        await sleep(SILENCE_MS);
        assert.equal(lamp.node.counters.received, relay);
      }
    });
  },

  "BlueZ with its relay repaired"(step) {
    let bluez, controller, lamp;

    step("with Relay off, the lamp hears nothing", async (room) => {
      bluez = await joinBluez(room, BLUEZ, place(1), { repairRelay: true });
      controller = addController(room.air, 1, { position: place(0) });
      lamp = addLamp(room.air, 2, { position: place(2) });
      await expectStatus(bluez, BLUEZ, "8027 00 00", "8028 00 00");
      const request = controller.onOff.set(2, { on: true }, { timeoutMs: SILENCE_MS });
      await assert.rejects(request, { code: "timeout" });
      assert.deepEqual(lamp.inbox, []);
    });

    step("with Relay on, the lamp is switched and answers", async () => {
      await expectStatus(bluez, BLUEZ, "8027 01 09", "8028 01 09");
      assert.equal((await controller.onOff.set(2, { on: true }, { ttl: 5 })).on, true);
      assert.deepEqual([lamp.led.on, lamp.inbox[0].context.ttl], [true, 4]);
    });

    step("a segmented message crosses and is acknowledged", async () => {
      const data = longest(4).slice(0, 80);
      await controller.node.send(2, fromHex(data), { appKeyIndex: 0 });
      assert.equal(toHex(lamp.inbox.at(-1).payload), data);
    });
  },
});
