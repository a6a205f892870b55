import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { crc32 } from "node:zlib";
import { build } from "esbuild";
import fc from "fast-check";
import * as mesh from "xs-mesh";
import coreApp from "../../firmware/apps/core.ts";
import { Air } from "../../host/simulator/index.ts";
import {
  addLamp,
  addNode,
  APP_KEY,
  deviceKeyOf,
  filled,
  fromHex,
  NET_KEY,
  network,
  product,
  toHex,
} from "../support/network.ts";

const ON_OFF = { id: 0x1000 };
const LAMP = 2;

function addManager(air) {
  const models = () => ({
    config: new mesh.ConfigurationClient(),
    onOff: new mesh.GenericOnOffClient(),
  });
  return addNode(air, 1, { models, features: [mesh.provisioner()] });
}

/** A core 25 m from the manager, and a computer without a radio at the other end of a cable. */
function split({ elements, elementCount = 1 } = {}) {
  const air = new Air();
  const manager = addManager(air);
  const cable = { isPlugged: true, ends: [], traffic: [] };
  /** It delivers later and in pieces of three octets, as a serial port would. */
  const end = (side, clock) => ({
    listen: (listener) => (cable.ends[side] = { listener, clock }),
    write(bytes) {
      const other = cable.ends[1 - side];
      cable.traffic.push(toHex(bytes));
      if (!cable.isPlugged || other === undefined) return;
      const deliver = () => {
        for (let at = 0; at < bytes.length; at += 3) other.listener(bytes.slice(at, at + 3));
      };
      other.clock.createTimer(deliver).start(2);
    },
  });
  const serve = ({ platform }) =>
    mesh.serveCore(platform, end(0, platform.clock), { features: [mesh.relay()], elementCount });
  const core = air.add(serve, { position: { x: 25, y: 0 } });
  const computer = air.add(({ platform: { clock, crypto, settings, reportError }, led }) =>
    mesh.attachToCore({ clock, crypto, settings, reportError }, end(1, clock), {
      product,
      elements: elements?.(led) ?? [
        [new mesh.GenericOnOffServer({ onChange: (on) => led.write(on) })],
      ],
    }),
  );
  async function configure() {
    await air.until(computer.node);
    const { address } = await air.until(manager.node.provisioner.provision({ uuid: core.uuid }));
    await air.until(manager.config.appKeyAdd(address, 0, 0, APP_KEY));
    await air.until(manager.config.modelAppBind(address, ON_OFF, 0));
    return address;
  }
  return { air, manager, core, computer, cable, serve, configure };
}

describe("a core and its models, joined by a byte stream", () => {
  it("are provisioned, configured and switched as one node, and no key crosses", async () => {
    const { air, manager, computer, cable, configure } = split();
    assert.equal(await configure(), LAMP);
    const { elements, features } = await air.until(manager.config.compositionDataGet(LAMP));
    assert.deepEqual([elements[0].models, features], [[{ id: 0 }, { id: 2 }, ON_OFF], 1]);
    assert.equal(await air.until(manager.config.defaultTtlSet(LAMP, 9)), 9);
    for (const [destination, on] of [
      [LAMP, true],
      [0xc001, false],
      [filled(0xc0), true],
      [mesh.ALL_RELAYS, false],
    ]) {
      if (destination !== LAMP && destination !== mesh.ALL_RELAYS) {
        await air.until(manager.config.modelSubscriptionAdd(LAMP, ON_OFF, destination));
      }
      assert.deepEqual(
        [await air.until(manager.onOff.set(destination, { on })), computer.led.on],
        [{ on }, on],
      );
    }
    assert.ok(
      cable.traffic.every((hex) => !hex.includes(toHex(APP_KEY)) && !hex.includes(toHex(NET_KEY))),
    );
  });

  it("run the standard models and clients unchanged", async () => {
    const client = new mesh.GenericOnOffClient();
    const elements = (led) => [
      [
        new mesh.LightCtlServer({ onChange: ({ lightness }) => led.write(lightness > 0) }),
        new mesh.SceneServer(),
        client,
      ],
    ];
    const { air, manager, computer, configure } = split({ elements, elementCount: 2 });
    await configure();
    await air.until(manager.onOff.set(LAMP, { on: true, transitionTimeMs: 500 }));
    await air.run({ seconds: 1 });
    assert.equal(computer.led.on, true);
    const other = addLamp(air, 9, { position: { x: 30, y: 0 } });
    await air.until(manager.config.modelAppBind(LAMP, { id: 0x1001 }, 0));
    await air.until(client.set(9, { on: true }, { segmented: true }));
    assert.equal(other.led.on, true);
    await assert.rejects(
      air.until(client.setUnacknowledged(8, { on: true }, { segmented: true })),
      { code: "timeout", message: /0x0008/ },
    );
  });

  it("go on relaying when the stream breaks, and attach again", async () => {
    const { air, manager, core, computer, cable, configure } = split();
    await configure();
    await air.until(manager.config.modelSubscriptionAdd(LAMP, ON_OFF, 0xc001));
    const far = addLamp(air, 9, { position: { x: 50, y: 0 } });
    const changes = [];
    (await computer.node).onAttachmentChange.listen((isAttached) => changes.push(isAttached));
    cable.isPlugged = false;
    await air.run({ seconds: 5 });
    await air.until(manager.onOff.set(9, { on: true }));
    assert.deepEqual([far.led.on, changes], [true, [false]]);

    let on = false;
    for (const mend of [
      () => (cable.isPlugged = true),
      () => core.restart(),
      () => computer.restart(),
    ]) {
      mend();
      await air.run({ seconds: 2 });
      await air.until(manager.onOff.set(0xc001, { on: (on = !on) }, { retries: 0 }));
      assert.equal(computer.led.on, on);
    }
    assert.deepEqual([changes, core.errors, computer.errors], [[false, true], [], []]);
  });

  it("drop bindings whose key, or whose network, went while they were apart", async () => {
    for (const change of [
      ({ node }) => node.appKeys.delete(0, 0),
      ({ node }) =>
        node.reset() ||
        node.provision({ address: LAMP, netKey: NET_KEY, deviceKey: filled(1) }) ||
        node.appKeys.add(0, 0, APP_KEY),
    ]) {
      const { air, core, computer, cable, configure } = split();
      await configure();
      cable.isPlugged = false;
      change(core);
      cable.isPlugged = true;
      await air.run({ seconds: 2 });
      assert.deepEqual((await computer.node).elements[0].models[2].bindings.list(), []);
    }
  });

  it("say why they cannot attach, and erase nothing", async () => {
    const attach = ({ air, computer }) => air.until(computer.node);
    await assert.rejects(
      attach(split({ elementCount: 3 })),
      /core has 3 elements, and the models 1/,
    );
    await assert.rejects(
      attach(split({ elements: () => [[new mesh.SarConfigurationServer()]] })),
      /Model 000e must run where the core does/,
    );
    const unplugged = split();
    unplugged.cable.isPlugged = false;
    await assert.rejects(attach(unplugged), { code: "timeout" });

    const swapped = split();
    await swapped.configure();
    const records = swapped.computer.flash.names();
    swapped.core.powerOff();
    swapped.air.add(swapped.serve);
    swapped.computer.restart();
    await assert.rejects(attach(swapped), /belongs to another core/);
    assert.deepEqual(swapped.computer.flash.names(), records);
  });

  it("have the documented frames, and outlive noise and frames of any content", async () => {
    const { air, manager, core, computer, cable, configure } = split();
    await configure();
    const frame = (content) => {
      const check = new Uint8Array(Uint32Array.of(crc32(content)).buffer);
      const escape = (octet) => ({ 0xc0: [0xdb, 0xdc], 0xdb: [0xdb, 0xdd] })[octet] ?? octet;
      return Uint8Array.from([0xc0, ...[...content, ...check].flatMap(escape), 0xc0]);
    };
    assert.equal(cable.traffic[0], toHex(frame(fromHex("0101"))));
    const contents = fc.sample(fc.uint8Array({ maxLength: 40, size: "max" }), {
      seed: 1,
      numRuns: 400,
    });
    for (const [index, content] of contents.entries()) {
      for (const [side, type] of [
        [0, 1 + (index % 2)],
        [1, 0x11 + (index % 3)],
      ]) {
        cable.ends[side].listener(content);
        cable.ends[side].listener(frame(Uint8Array.of(type, ...content)));
      }
      await air.run({ ms: 5 });
    }
    cable.ends[0].listener(filled(1, 5000));
    await air.run({ seconds: 2 });
    await air.until(manager.onOff.set(LAMP, { on: true }));
    assert.deepEqual([computer.led.on, core.errors], [true, []]);
    assert.ok(core.node.counters.malformed > 400);
  });

  it("switch a lamp whose models are in another process, which is killed and comes back", async () => {
    const folder = mkdtempSync(path.join(tmpdir(), "xs-mesh-"));
    const air = new Air();
    const manager = addManager(air);
    let child, toCore;
    const serial = {
      write: (bytes) => child.stdin.write(bytes, () => {}),
      listen: (listener) => (toCore = listener),
    };
    const core = air.add((board) => coreApp({ ...board, serial }));
    core.node.provision({ address: LAMP, netKey: NET_KEY, deviceKey: deviceKeyOf(LAMP) });
    manager.node.deviceKeys.add(LAMP, deviceKeyOf(LAMP));
    const events = [];
    async function start() {
      const program = path.join(import.meta.dirname, "../support/split-lamp-process.ts");
      child = fork(program, [folder], {
        execArgv: ["--import=tsx"],
        stdio: ["pipe", "pipe", "inherit", "ipc"],
      });
      child.stdin.on("error", () => {});
      child.stdout.on("data", toCore);
      await once(child, "message");
      child.on("message", (event) => events.push(event));
    }
    /** The air keeps to real time, in which the other process lives. */
    async function inRealTime(promise) {
      let isSettled = false;
      promise.finally(() => (isSettled = true)).catch(() => {});
      while (!isSettled) await Promise.all([air.run({ ms: 10 }), sleep(10)]);
      return promise;
    }
    try {
      await start();
      await inRealTime(manager.config.appKeyAdd(LAMP, 0, 0, APP_KEY));
      await inRealTime(manager.config.modelAppBind(LAMP, ON_OFF, 0));
      assert.deepEqual(await inRealTime(manager.onOff.set(LAMP, { on: true })), { on: true });
      child.kill("SIGKILL");
      await once(child, "exit");
      await start();
      assert.deepEqual(await inRealTime(manager.onOff.set(LAMP, { on: true })), { on: true });
      assert.deepEqual(events, [{ on: true }, { on: true }]);
    } finally {
      child.kill("SIGKILL");
      rmSync(folder, { recursive: true, force: true });
    }
  });
});

describe("a bundle of the core alone", () => {
  it("has nothing of the access layer or of any model, and relays", async () => {
    const contents = `
      import { Core } from "./stack/core/core.ts";
      import { relay } from "./stack/core/network/relay.ts";
      export default ({ platform }) => {
        const core = new Core(platform, 1, {});
        relay().attach(core);
        core.resume();
        return core;
      };`;
    const options = { bundle: true, write: false, format: "esm", metafile: true };
    const { outputFiles, metafile } = await build({
      stdin: { contents, resolveDir: "." },
      ...options,
    });
    assert.deepEqual(
      Object.keys(metafile.inputs).filter((file) => !file.startsWith("stack/core/")),
      ["<stdin>"],
    );

    const { default: app } = await import(
      `data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`
    );
    const { air, controller, lamp } = network();
    lamp.position = { x: 50, y: 0 };
    air
      .add(app, { position: { x: 25, y: 0 } })
      .node.provision({ address: 9, netKey: NET_KEY, deviceKey: filled(1) });
    assert.deepEqual(await air.until(controller.onOff.set(2, { on: true })), { on: true });
  });
});
