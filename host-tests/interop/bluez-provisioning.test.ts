import assert from "node:assert/strict";
import { createECDH } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { createNode, GenericOnOffServer, provisioner } from "xs-mesh";
import { addNode, APP_KEY, filled, product, toHex } from "../support/network.ts";
import { addAppKey, onOffSet, SERVER, useAppKey } from "./bluez/messages.ts";
import { describeStories } from "./bluez/stories.ts";

const LIGHT = 0x0123;
const STATIC_OOB = Uint8Array.from({ length: 16 }, (_, index) => 0xe0 + index);

/** Collects each Provisioning Start PDU, since BlueZ falls back to no OOB without a word. */
function watchStarts(air) {
  const starts = new Set();
  air.listen(({ data }) => {
    const start = /^..29.{10}000006..02(.{10})$/.exec(toHex(data));
    if (start) starts.add(start[1]);
  });
  return starts;
}

/** Carries a value from the side that shows it to the side that asks for it. */
function person() {
  let see;
  const seen = new Promise((resolve) => (see = resolve));
  return { see, recall: () => seen };
}

function addLight(room, provisioning) {
  return room.air.add((board) => {
    const server = new GenericOnOffServer({ onChange: (on) => board.led.write(on) });
    return createNode(board.platform, { product, provisioning, elements: [[server]] });
  });
}

/** `start` is the algorithm, public key, method, action and size that BlueZ must choose. */
const bluezProvisions = (start, device, agent) => (step) =>
  step("BlueZ provisions and switches our light", async (room) => {
    const starts = watchStarts(room.air);
    const bluez = await room.startBluez();
    await bluez.createNetwork();
    const light = addLight(room, device);
    await bluez.provision(toHex(light.uuid), LIGHT, agent);
    assert.deepEqual([...starts], [start.replaceAll(" ", "")]);
    await useAppKey(bluez, 1, APP_KEY);
    await addAppKey(bluez, LIGHT, APP_KEY, [SERVER]);
    assert.equal(await bluez.request(LIGHT, onOffSet(true)), "820401");
    assert.deepEqual([light.led.on, light.errors], [true, []]);
  });

function withOutput(start, action, size, capability) {
  const { see, recall } = person();
  const outputOob = { actions: [action], size, show: ({ value }) => see(value) };
  return bluezProvisions(start, { outputOob }, { capabilities: [capability], read: recall });
}

function withInput(start, action, size, capability) {
  const { see, recall } = person();
  const inputOob = { actions: [action], size, read: recall };
  return bluezProvisions(start, { inputOob }, { capabilities: [capability], enter: see });
}

const keyPair = createECDH("prime256v1");
keyPair.setPrivateKey(filled(0x42, 32));

/** Takes a person's time: given the key at once, BlueZ drops its own unsent Provisioning Start. */
async function readPublicKey() {
  await sleep(2000);
  return keyPair.getPublicKey().subarray(1);
}

describeStories("Provisioning with BlueZ", {
  "static OOB": bluezProvisions(
    "00 00 01 00 00",
    { staticOob: STATIC_OOB },
    { capabilities: ["static-oob"], staticOob: STATIC_OOB },
  ),
  "numeric output OOB": withOutput("00 00 02 03 06", "numeric", 6, "out-numeric"),
  "alphanumeric output OOB": withOutput("00 00 02 04 08", "alphanumeric", 8, "out-alpha"),
  "numeric input OOB": withInput("00 00 03 02 06", "numeric", 6, "in-numeric"),
  // Not alphanumeric input: BlueZ puts small letters in it, where 5.4.1.2 has only capitals.
  "pushed input OOB": withInput("00 00 03 00 01", "push", 1, "push"),
  "an OOB public key": bluezProvisions(
    "00 01 01 00 00",
    { staticOob: STATIC_OOB, privateKey: filled(0x42, 32) },
    {
      capabilities: ["static-oob", "public-oob"],
      staticOob: STATIC_OOB,
      publicKey: readPublicKey,
    },
  ),

  "a wrong static OOB value"(step) {
    step("our light refuses BlueZ", async (room) => {
      const bluez = await room.startBluez();
      await bluez.createNetwork();
      const light = addLight(room, { staticOob: STATIC_OOB });
      const failures = [];
      light.node.provisioning.onFailure.listen(({ message }) => failures.push(message));
      const agent = { capabilities: ["static-oob"], staticOob: filled(1) };
      await assert.rejects(bluez.provision(toHex(light.uuid), LIGHT, agent), /AddNodeFailed/);
      assert.match(failures.join(), /confirmation/i);
      assert.equal(light.node.isProvisioned, false);
    });
  },

  "static OOB at BlueZ"(step) {
    step("ours provisions BlueZ", async (room) => {
      const starts = watchStarts(room.air);
      const bluez = await room.startBluez();
      await bluez.askToJoin({ capabilities: ["static-oob"], staticOob: STATIC_OOB });
      const { node } = addNode(room.air, 1, { features: [provisioner()] });
      const authentication = { staticOob: STATIC_OOB };
      await node.provisioner.provision({ uuid: bluez.uuid, address: 0x0200, authentication });
      await bluez.attach();
      assert.deepEqual([...starts], ["0000010000"]);
      assert.deepEqual(await bluez.property("Addresses"), [0x0200]);
    });
  },
});
