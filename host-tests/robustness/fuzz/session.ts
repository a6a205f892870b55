// One fuzzing session: a fresh full node, one target, and the checks that all targets share.

import assert from "node:assert/strict";
import { MeshError } from "xs-mesh";
import { Air } from "../../../host/simulator/index.ts";
import { Dice } from "../dice.ts";
import { CONVERSATION_TARGETS } from "./conversations.ts";
import { footprintOf } from "./footprint.ts";
import { addFullNode, enrol, modelsOf, TARGET } from "./full-node.ts";
import { Insider } from "./insider.ts";
import { PACKET_TARGETS } from "./packets.ts";

export const TARGETS = { ...PACKET_TARGETS, ...CONVERSATION_TARGETS };

/** A fraction of a second each. */
export const SHORT_STEPS = Object.freeze({
  ...Object.fromEntries(Object.keys(PACKET_TARGETS).map((name) => [name, 300])),
  ...{
    models: 1000,
    replies: 100,
    updates: 6,
    "low power": 50,
    "proxy client": 50,
    provisioning: 12,
  },
});

/** From the middle of a session to its end, whatever its length: tables may still be filling. */
const ALLOWED_GROWTH = Object.freeze({ bytes: 8192, timers: 12, keys: 24 });
const GOOD_SOURCE = 0x0777;
const CONFIG_DEFAULT_TTL_GET = [0x80, 0x0c];
const CONFIG_NODE_RESET = [0x80, 0x49];

export interface SessionOptions {
  readonly target: string;
  readonly seed: number;
  readonly steps: number;
  /** Changes each node as it starts, so that a test can put a fault in it. */
  readonly extend?: (node) => void;
}

/** Throws at the first fault. Gives the target's counters. */
export async function fuzz({ target, seed, steps, extend }: SessionOptions) {
  const session = new Session(seed, extend);
  const { air, dice, device } = session;
  await session.expectAnswer();
  const step = await TARGETS[target](session);
  const footprints = [];
  for (let half = 0; half < 2; half++) {
    for (let count = 0; count < steps / 2; count++) {
      await step();
      await air.run({ ms: dice.pick([1, 1, 5, 30, 30, 200]) });
      session.checkErrors();
    }
    await session.calmDown();
    footprints.push(session.devices.map(footprintOf));
  }
  checkGrowth(footprints[0], footprints[1]);
  const counters = { ...device.node.counters };
  await session.serveAndLeave();
  return counters;
}

function checkGrowth(before, after): void {
  for (const [kind, allowed] of Object.entries(ALLOWED_GROWTH)) {
    const growth = Math.max(...after.map((now, index) => now[kind] - before[index][kind]));
    assert.ok(growth <= allowed, `A node grew by ${growth} ${kind}`);
  }
}

/** A target that refuses an update tells its platform why (docs/updates.md). */
const isRefusedUpdate = (error) =>
  error instanceof MeshError && error.message.startsWith("An update was refused");

export class Session {
  readonly air: Air;
  readonly dice: Dice;
  readonly devices = [];
  readonly device;
  readonly insider: Insider;
  /** A target's own proof that all is well, once nothing is damaged any more. */
  whenCalm = async (): Promise<void> => {};
  private calm = false;
  private readonly faults: unknown[] = [];

  constructor(
    seed: number,
    private readonly extend?: (node) => void,
  ) {
    this.air = new Air({ seed, collisions: false });
    this.dice = new Dice(seed);
    this.device = this.add("target");
    enrol(this.device, TARGET);
    this.insider = new Insider(this.air, this.device);
  }

  readonly isCalm = (): boolean => this.calm;

  add(name: string) {
    this.devices.push(addFullNode(this.air, name, this.extend));
    return this.devices.at(-1);
  }

  /** A call may fail, but only with a MeshError that does not blame its caller. */
  settle(call: Promise<unknown>): Promise<unknown> {
    return call.catch((error) => {
      if (!(error instanceof MeshError) || error.code === "invalid-argument")
        this.faults.push(error);
    });
  }

  /** And it must end. */
  finish(call: Promise<unknown>): Promise<unknown> {
    return this.air.until(this.settle(call), { hours: 1 });
  }

  checkErrors(): void {
    const reported = this.devices.flatMap(({ errors }) => errors.splice(0));
    const [fault] = [...this.faults, ...reported.filter((error) => !isRefusedUpdate(error))];
    if (fault !== undefined) throw fault;
  }

  /** Lets the longest time-out pass, that of a remote provisioning link. */
  async calmDown(): Promise<void> {
    this.calm = true;
    this.device.node.lowPower.setEnabled(false);
    await this.air.run({ seconds: 140 });
    await this.whenCalm();
    await this.air.run({ seconds: 5 });
    this.checkErrors();
    this.calm = false;
  }

  /** The node answers as it is and after a restart, and a reset leaves no key behind. */
  async serveAndLeave(): Promise<void> {
    const { air, device } = this;
    this.calm = true;
    // Fuzzed publications, transmit counts and TTLs are valid, but could fill the queue or mute it.
    for (const model of modelsOf(device.node)) model.publication.disable();
    device.node.setDefaultTtl(7);
    await air.run({ seconds: 10 });
    await this.expectAnswer();
    device.restart();
    await this.expectAnswer();
    this.sendGood(CONFIG_NODE_RESET);
    await air.until(() => !device.node.isProvisioned);
    assert.equal(device.held.keys.size, 0, "Keys that outlived the reset");
    this.checkErrors();
  }

  async expectAnswer(): Promise<void> {
    const { air, device, insider } = this;
    const { crypto } = device.node.core.platform;
    const clear = new Uint8Array(29);
    let isAnswered = false;
    const stop = air.listen(({ sender, data }) => {
      if (sender !== device || data[1] !== 0x2a) return;
      const { encryptionKey, privacyKey } = insider.networkKey.credentials;
      const [pdu, ivIndex] = [data.subarray(2), device.node.iv.transmitIndex];
      const length = crypto.openNetworkPdu(
        encryptionKey,
        privacyKey,
        0,
        ivIndex,
        pdu,
        pdu.length,
        clear,
      );
      isAnswered ||= length > 0 && (clear[7] << 8) + clear[8] === GOOD_SOURCE;
    });
    this.sendGood(CONFIG_DEFAULT_TTL_GET);
    await air.run({ seconds: 2 });
    stop();
    assert.ok(isAnswered, "The node did not answer a good message");
  }

  private sendGood(payload: number[]): void {
    const route = { source: GOOD_SOURCE, destination: this.device.node.address, key: "own" };
    this.insider.access(Uint8Array.from(payload), route);
  }
}
