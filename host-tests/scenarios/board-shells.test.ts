import assert from "node:assert/strict";
import { createNetwork, networkDatabase, refreshKeys } from "xs-mesh";
import esp32Shell from "../../firmware/apps/esp32/shell.ts";
import light from "../../firmware/apps/light.ts";
import shell from "../../firmware/apps/nrf52/shell.ts";
import { Journal } from "../../firmware/platform/storage/journal.ts";
import { SecureSettings } from "../../firmware/platform/storage/secure-settings.ts";
import { Air } from "../../host/simulator/index.ts";
import { NorFlash } from "../support/memories.ts";
import { filled } from "../support/network.ts";
import { checksum } from "../support/stores.ts";
import { addTerminal, play } from "../support/terminal.ts";

function onJournal(memory) {
  return (board) => {
    const { platform } = board;
    const journal = new Journal(memory, checksum);
    const settings = new SecureSettings(journal, platform.crypto, new Uint8Array(16));
    return shell({ ...board, platform: { ...platform, settings } });
  };
}

describe("the shell app of nRF52840", () => {
  it("makes a network, and switches and dims a light", async () => {
    const air = new Air({ seed: 1 });
    const terminal = addTerminal(air, shell);
    const lamp = air.add(light);
    await play(
      terminal,
      `mesh net create
       mesh net add
       mesh target dst 2
       mesh models cfg ttl 9 => 9
       mesh models onoff set on
       mesh models lightness get => Error`,
    );
    assert.equal(lamp.led.level, 1);
    await terminal.type("mesh models lvl set -32768");
    assert.equal(lamp.led.on, false);
  });

  it("has room in the chip's journal for as many lights as it takes", async () => {
    const air = new Air({ seed: 1 });
    const terminal = addTerminal(air, onJournal(new NorFlash()));
    await terminal.type("mesh net create");
    const lamps = [];
    let answer;
    do {
      lamps.push(air.add(light));
      answer = await terminal.attempt("mesh net add");
    } while (!/^Error/m.test(answer) && lamps.length < 32);
    assert.equal(lamps.length, 13, answer);
    assert.equal(lamps[12].node.isProvisioned, false);
    for (let address = 2; address < 14; address++)
      await terminal.type(`mesh net group ${address} hall`);
    await terminal.type("mesh net refresh-keys");
    terminal.device.restart();
    await terminal.type("mesh target dst hall", "mesh models onoff set on");
    await air.run({ seconds: 1 });
    assert.equal(lamps.filter(({ led }) => led.on).length, 12);
  });
});

describe("the shell app of ESP32", () => {
  it("waits for four sleeping nodes at once in a Key Refresh", async () => {
    const air = new Air({ seed: 1 });
    const database = networkDatabase(air.add(esp32Shell).node);
    await air.until(createNetwork(database));
    for (let address = 2; address < 12; address++) {
      const uuid = filled(address);
      database.addNode({ uuid, address, elementCount: 1, netKeyIndex: 0, deviceKey: uuid });
    }
    const awaited = new Set();
    refreshKeys(database, { onProgress: ({ address }) => awaited.add(address) });
    await air.run({ minutes: 2 });
    assert.deepEqual(awaited, new Set([2, 3, 4, 5]));
  });
});
