// Boots the firmware's entry point, as it is shipped, and lives a board's life. Gives what it saw.

import { ConfigurationClient, createNode, GenericOnOffClient, lowPower } from "xs-mesh";
import { friend, provisioner } from "xs-mesh";
import { Air } from "../../../host/simulator/index.ts";
import { Chip } from "./chip.ts";
import { toHex } from "./hex.ts";

const product = { companyId: 0xffff, productId: 1, version: 1 };
const key = (octet) => new Uint8Array(16).fill(octet);

class Bench {
  air = new Air({ seed: 1 });
  config = new ConfigurationClient();
  onOff = new GenericOnOffClient();

  constructor(chip, main) {
    this.chip = chip;
    const options = {
      product,
      features: [provisioner(), friend()],
      elements: [[this.config, this.onOff]],
    };
    this.phone = this.air.add((board) => createNode(board.platform, options)).node;
    this.phone.provision({ address: 1, netKey: key(0xa1), deviceKey: key(1) });
    this.phone.appKeys.add(0, 0, key(0xb2));
    this.onOff.bindings.add(0);
    this.device = this.air.add((board) => (chip.powerOn(board), main()));
  }

  until(promise) {
    return this.air.until(promise, { seconds: 60 });
  }

  async discover() {
    const { onUnprovisioned } = this.phone.provisioner;
    return (await this.until(new Promise((resolve) => onUnprovisioned.listen(resolve)))).uuid;
  }

  async join() {
    const uuid = await this.discover();
    const { address } = await this.until(this.phone.provisioner.provision({ uuid }));
    await this.until(this.config.appKeyAdd(address, 0, 0, key(0xb2)));
    await this.until(this.config.modelAppBind(address, { id: 0x1000 }, 0));
    return { uuid, address };
  }

  async switch(address, on) {
    await this.until(this.onOff.set(address, { on }));
    return this.chip.output;
  }

  async hold(ms) {
    this.device.button.press();
    await this.air.run({ ms });
    this.device.button.release();
    await this.air.run({ ms: 100 });
  }

  /** How much one of the chip's counters grows in that time. */
  async growth(counter, seconds) {
    const before = this.chip[counter];
    await this.air.run({ seconds });
    return this.chip[counter] - before;
  }

  storedHex() {
    return [this.chip.flash.bytes, ...this.chip.nvs.entries.values()].map(toHex).join();
  }
}

const SCENARIOS = {
  async life(bench) {
    const { chip, device } = bench;
    const { uuid, address } = await bench.join();
    const outputs = [await bench.switch(address, true), await bench.switch(address, false)];
    const storesPlainKeys = /a1a1a1a1|b2b2b2b2/.test(bench.storedHex());
    device.restart();
    await bench.hold(9000);
    outputs.push(await bench.switch(address, true));
    await bench.hold(10_100);
    const uuids = [uuid, await bench.discover()];
    chip.id[7]++;
    device.restart();
    uuids.push(await bench.discover());
    return { outputs, storesPlainKeys, uuids: uuids.map(toHex), log: chip.log };
  },

  async damage(bench) {
    const { chip, device, air } = bench;
    await bench.join();
    chip.flash.bytes[40] ^= 1;
    for (const [path, bytes] of chip.nvs.entries) if (path.endsWith("/seq")) bytes[6] ^= 1;
    const stored = bench.storedHex();
    device.restart();
    await air.run({ ms: 100 });
    let packets = 0;
    air.listen(({ sender }) => (packets += Number(sender === device)));
    const blinks = await bench.growth("outputChanges", 30);
    const refusal = { log: [...chip.log], blinks, packets, isKept: stored === bench.storedHex() };
    await bench.hold(10_100);
    device.restart();
    await bench.discover();
    return { ...refusal, restarts: chip.restarts, isOnAirAgain: packets > 0 };
  },

  async ports(bench) {
    const { chip, device, air } = bench;
    const run = (app, storageKey = (chipKey) => chipKey) => {
      let parts;
      globalThis.testApp = {
        storageKey,
        start: (board) => (parts = { board, node: app(board) }).node,
      };
      chip.log.length = 0;
      device.restart();
      return parts;
    };
    const { board, node } = run(({ platform }) => createNode(platform, { product }));
    const dimming = [0.25, 1, 0.5, -1].map((level) => {
      board.led.write(level);
      return [Math.round(chip.output * 100), chip.isPwmOpen];
    });

    node.attention.set(2);
    board.led.write(0.5);
    const attention = [
      await bench.growth("outputChanges", 1),
      await bench.growth("outputChanges", 2),
    ];
    attention.push(await bench.growth("outputChanges", 2), Math.round(chip.output * 100));

    const presses = [];
    board.button.listen(() => undefined.slip);
    board.button.listen((pressed) => presses.push(pressed));
    for (let bounce = 0; bounce < 3; bounce++) {
      device.button.press();
      await air.run({ ms: 2 });
      device.button.release();
    }
    await bench.hold(100);

    const { clock } = board.platform;
    const start = clock.now();
    const expiries = [];
    const timers = [30, 10, 20, 10, 0].map((ms, index) => {
      const timer = clock.createTimer(() => {
        expiries.push(`${index} at ${clock.now() - start}`);
        if (index === 1) throw new RangeError("a slip");
      });
      timer.start(ms);
      return timer;
    });
    timers[2].stop();
    timers[4].start(40);
    await air.run({ ms: 100 });
    const clockError = clock.now() - chip.board.platform.clock.now();
    const restartsAt = ["unhandled rejection", "memory full"].filter(
      (reason) => globalThis.abort(reason, new Error("unheeded")) !== false,
    );
    const log = chip.log.map((entry) => entry.split("\n")[0]);

    const sleeperApp = ({ platform }) => createNode(platform, { product, features: [lowPower()] });
    const ownKey = (chipKey) => chipKey.map((octet) => ~octet);
    run(sleeperApp, ownKey).node.provision({ address: 9, netKey: key(0xa1), deviceKey: key(9) });
    const sleeper = run(sleeperApp, ownKey).node;
    sleeper.appKeys.add(0, 0, key(0xb2));
    await bench.until(() => sleeper.lowPower.friendAddress !== undefined);
    await air.run({ seconds: 5 });
    const sleep = { wakeUps: await bench.growth("wakeUps", 60), isScanning: chip.isScanning };
    run(sleeperApp);
    return {
      dimming,
      attention,
      presses,
      expiries,
      clockError,
      restartsAt,
      log,
      sleep,
      otherKey: chip.log[0],
    };
  },
};

export default async ({ chipName, config, scenario }) => {
  const chip = new Chip(chipName, config);
  globalThis.testApp = { storageKey: (chipKey) => chipKey, start: () => undefined };
  const entryPoint = `${chipName}-${scenario === "ports" ? "test-app" : "light"}.js`;
  const { default: main } = await import(entryPoint);
  return SCENARIOS[scenario](new Bench(chip, main));
};
