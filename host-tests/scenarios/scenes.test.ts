import assert from "node:assert/strict";
import * as mesh from "xs-mesh";
import { DEVICE, le, modelBench } from "../support/model-bench.ts";
import { fromHex, toHex } from "../support/network.ts";
import { withoutChecksum } from "../support/records.ts";

describe("scenes", () => {
  const WARM = { lightness: 1000, temperature: 2700, deltaUv: -3 };
  const COLD = { lightness: 3000, temperature: 6500, deltaUv: 5 };

  /** Scene 1 is warm. Scene 2 is cold, and current. */
  function bench() {
    const made = modelBench(
      () => ({ ctl: new mesh.LightCtlServer(), scenes: new mesh.SceneServer() }),
      {
        clients: () => ({ client: new mesh.SceneClient() }),
      },
    );
    [WARM, COLD].forEach((color, index) => {
      made.device.ctl.set(color);
      made.device.scenes.store(index + 1);
    });
    return made;
  }

  it("share the element's Default Transition Time, or bring one", () => {
    assert.deepEqual(
      bench()
        .layout()[0]
        .filter((id) => id < 0x1300),
      [0x1000, 0x1002, 0x1004, 0x1006, 0x1007, 0x1203, 0x1204],
    );
    const { layout } = modelBench(() => ({ scenes: new mesh.SceneServer() }));
    assert.deepEqual(layout(), [[0x1004, 0x1203, 0x1204]]);
  });

  it("hold the states of all of a light's elements over a restart, and not over a reset", async () => {
    const { device, ask } = bench();
    assert.equal(
      toHex(withoutChecksum(device.flash.get("scene.00.0001"))),
      toHex(fromHex("01 00 1300 09 04 03e8 05 0a8c 06 fffd")),
    );
    device.restart();
    await ask("8244", "8245 00 0000 0100 0200");
    await ask("8242 0100 TT", "5e 00 0100");
    assert.deepEqual(device.ctl.color, WARM);
    device.node.reset();
    assert.deepEqual(
      [device.scenes.scenes, device.scenes.currentScene, device.flash.names()],
      [[], 0, []],
    );
  });

  it("are recalled after the delay and in the time, with no current scene meanwhile", async () => {
    const { device, ask, tell, wait } = bench();
    await tell("8243 0100 TT 0a 64");
    await wait(490);
    assert.deepEqual(device.ctl.color, COLD);
    await wait(515);
    assert.deepEqual(device.ctl.color, { lightness: 2000, temperature: 4600, deltaUv: 1 });
    await ask("8241", "5e 00 0000 0100 05");
    await wait(500);
    await ask("8241", "5e 00 0100");
    await ask("8242 0100 TT 0a 00", "5e 00 0100");
    await ask("820e 45", "8210 45");
    await ask("8242 0200 TT", "5e 00 0000 0200 32");
  });

  it("are left when a state changes, also in a transition", async () => {
    const { device, ask, tell, wait, publications } = bench();
    device.ctl.set(COLD);
    assert.equal(device.scenes.currentScene, 2);
    const published = publications(device.scenes);
    await tell("820a 00000000 TT", 1);
    assert.equal(device.scenes.currentScene, 2);
    await tell("820a 00ffffff TT", 1);
    await wait(600);
    assert.deepEqual(published(), ["5e000000"]);
    device.scenes.recall(2);
    await wait(600);
    assert.deepEqual(published(), ["5e000200"]);
    device.scenes.publication.disable();
    await tell("8243 0100 TT 0a 00");
    await tell("8203 00 TT");
    await wait(2000);
    await ask("8241", "5e 00 0000");
    assert.deepEqual(device.ctl.color, { ...WARM, lightness: 0 });
  });

  it("are left for a Move that goes on, and not for one that is at its end already", async () => {
    const { device, wait } = bench();
    device.ctl.light.level.move(30_000, { transitionTimeMs: 1000 });
    device.scenes.store(3);
    await wait(100);
    assert.equal(device.scenes.currentScene, 0);
    await wait(5000);
    device.scenes.store(3);
    device.ctl.light.level.move(30_000, { transitionTimeMs: 1000 });
    assert.equal(device.scenes.currentScene, 3);
  });

  for (const [name, interfere, expected] of [
    ["changes a state", ({ first }) => first.set(5), [0, 5, 1]],
    ["recalls another", ({ scenes }) => scenes.recall(2), [2, 2, 2]],
    ["deletes the scene", ({ scenes }) => scenes.delete(1), [0, 1, 1]],
    ["resets the node", ({ node }) => node.reset(), [0, 1, 3]],
  ]) {
    it(`give way to an onChange that ${name} in a recall`, () => {
      const pending = [];
      const onChange = () => pending.pop()?.(parts);
      const [first, second] = [{ onChange }, {}].map((each) => new mesh.GenericLevelServer(each));
      const scenes = new mesh.SceneServer();
      const { device } = modelBench(() => ({}), { elements: [[first, scenes], [second]] });
      const parts = { first, scenes, node: device.node };
      for (const number of [1, 2, 3]) {
        first.set(number);
        second.set(number);
        scenes.store(number);
      }
      pending.push(interfere);
      scenes.recall(1);
      assert.deepEqual([scenes.currentScene, first.level, second.level], expected);
    });
  }

  it("store the targets of a transition, which outlasts the scene's deletion", async () => {
    const { device, ask, tell, wait } = bench();
    await tell("8243 0100 TT 4a 00");
    await ask("8246 0300", "8245 00 0000 0100 0200 0300");
    await ask("8241", "5e 00 0000 0300 4a");
    await tell("8247 0400");
    await tell("829f 0400");
    await ask("8241", "5e 00 0000");
    await wait(10_000);
    assert.deepEqual(device.ctl.color, WARM);
    device.ctl.set(COLD);
    device.scenes.recall(3);
    assert.deepEqual(device.ctl.color, WARM);
  });

  it("ignore a repeated transaction and scene 0, and answer for a missing scene", async () => {
    const { device, ask } = bench();
    await ask("8242 0900 01", "5e 02 0200");
    for (const hex of ["8242 0000 TT", "8246 0000", "829e 0000"]) await ask(hex, undefined);
    await ask("829e 0900", "8245 00 0200 0100 0200");
    await ask("8242 0100 80", "5e 00 0100");
    await ask("8242 0200 80", "5e 00 0100");
    await ask("829e 0100", "8245 00 0000 0200");
    assert.equal(device.scenes.recall(1), false);
    assert.throws(() => device.scenes.store(0), /sceneNumber must be an integer from 1 to 65535/);
  });

  it("number 16 at most, as the client is told", async () => {
    const { air, peer, device } = bench();
    const { client } = peer;
    for (let sceneNumber = 3; sceneNumber <= 16; sceneNumber++) device.scenes.store(sceneNumber);
    await assert.rejects(air.until(client.store(DEVICE, { sceneNumber: 17 })), {
      code: "refused",
      message: /Scene Register Full/,
    });
    await assert.rejects(air.until(client.recall(DEVICE, { sceneNumber: 17 })), /Scene Not Found/);
    assert.equal((await air.until(client.store(DEVICE, { sceneNumber: 5 }))).currentScene, 5);
    await air.until(client.delete(DEVICE, { sceneNumber: 16 }));
    client.storeUnacknowledged(DEVICE, { sceneNumber: 0xffff });
    client.recallUnacknowledged(DEVICE, { sceneNumber: 1 });
    const { currentScene, scenes } = await air.until(client.getRegister(DEVICE));
    assert.deepEqual([currentScene, scenes.length, scenes.at(-1)], [1, 16, 0xffff]);
  });

  it("confirm nothing that the flash did not take", async () => {
    const { device, peer, tell, wait } = bench();
    device.flash.failing = (name) => name.startsWith("scene.");
    await tell("8246 0300");
    await tell("829e 0100");
    await wait(500);
    assert.deepEqual(
      peer.inbox.map(({ payload }) => toHex(payload)),
      [`824501${le(2)}${le(1)}${le(2)}`],
    );
    assert.deepEqual(device.scenes.scenes, [1, 2]);
  });

  it("reach as far as the next Scene Server", () => {
    const servers = [0, 1, 2].map(() => new mesh.GenericOnOffServer());
    const scenes = new mesh.SceneServer();
    const elements = [[servers[0], scenes], [servers[1]], [servers[2], new mesh.SceneServer()]];
    modelBench(() => ({}), { elements });
    scenes.store(1);
    for (const server of servers) server.set(true);
    scenes.recall(1);
    assert.deepEqual(
      servers.map(({ on }) => on),
      [false, false, true],
    );
  });
});
