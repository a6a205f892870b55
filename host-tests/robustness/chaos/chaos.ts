// Weeks in the life of a network: storms of traffic and faults, with quiet hours between them.
// The clock is never sped up. What makes the quiet hours cheap is what an installer could do: beacons
// are off, the sleeping light polls hourly, and the switch and the sensor are out of range.

import assert from "node:assert/strict";
import { Air } from "../../../host/simulator/index.ts";
import { NET_KEY } from "../../support/network.ts";
import { Dice } from "../dice.ts";
import { build, GROUP } from "./building.ts";
import { DeliveryWatch } from "./delivery-watch.ts";
import { Installer } from "./installer.ts";
import { NonceWatch } from "./nonce-watch.ts";

const HOUR_MS = 3_600_000;
const EVENTS_IN_A_STORM = 45;

export interface ChaosOptions {
  readonly seed: number;
  readonly days?: number;
  /** A node without sequence numbers may have to wait for all 192 hours of an IV Update. */
  readonly daysToHeal?: number;
  /** Gives the board that a node starts on, so that a test can put a fault in it. */
  readonly tamper?: (board, name: string) => unknown;
}

/** Throws at the first broken promise. Gives how much of each thing happened. */
export async function runChaos(options: ChaosOptions) {
  const { seed, days = 14, daysToHeal = 10, tamper = (board) => board } = options;
  const chaos = new Chaos(seed, tamper);
  while (chaos.air.now < days * 24 * HOUR_MS) {
    await chaos.storm();
    chaos.rest(chaos.dice.between(1, 36));
  }
  const healingDays = await chaos.heal(daysToHeal);
  return { ...chaos.figures(), healingDays };
}

class Chaos {
  readonly air: Air;
  readonly dice: Dice;
  private readonly nonces = new NonceWatch();
  private readonly deliveries = new DeliveryWatch();
  private readonly installer: Installer;
  private readonly devices;
  private readonly counts = { cuts: 0, cutsInWrites: 0, partitions: 0, replays: 0, exhausted: 0 };

  constructor(seed: number, tamper) {
    const air = (this.air = new Air({ seed }));
    this.dice = new Dice(seed);
    this.nonces.addNetKey(NET_KEY);
    air.listen(({ data }) => this.nonces.hear(data));
    this.devices = build(air, this.dice, (name, app, board) => {
      const node = app(tamper(board, name));
      node.onMessage.listen(({ payload }) => this.deliveries.receive(name, air.now, payload));
      return node;
    });
    for (const device of this.devices) this.watchPower(device);
    this.installer = new Installer(air, this.dice, this.devices);
  }

  async storm(): Promise<void> {
    const { air, dice, installer } = this;
    air.loss = dice.pick([0, 0.1, 0.1, 0.3]);
    this.wake();
    if (installer.refresh === undefined && dice.chance(0.5)) {
      this.nonces.addNetKey(installer.beginRefresh());
    }
    for (let event = 0; event < EVENTS_IN_A_STORM; event++) {
      const [device, kind] = [dice.pick(this.devices), dice.upTo(3)];
      if (dice.chance(0.15)) this.harm(device);
      else if (!device.powered) this.powerOn(device);
      else if (kind < 2) this.send(device);
      else if (kind < 3) installer.configure(device);
      else this.replay();
      installer.continueRefresh();
      await air.run({ ms: dice.pick([10, 100, 500, 2000]) });
    }
    await air.run({ seconds: 5 });
    this.check();
  }

  /** Whatever is off or cut off at the end of a storm stays so. */
  rest(hours: number): void {
    for (const device of this.devices.filter(({ powered }) => powered)) {
      const { node, name, address } = device;
      node.beacons.setEnabled(false);
      if (name === "sleeping light") node.lowPower.setAutomaticPolling(true, HOUR_MS);
      else if (node.lowPower) device.position = { x: 1000 * address, y: 1000 };
    }
    this.air.advanceTo(this.air.nowUs + hours * HOUR_MS * 1000);
  }

  /** The faults end. The refresh must finish, and then each node must answer under each key. Gives the days. */
  async heal(mostDays: number): Promise<number> {
    const { air, installer } = this;
    air.loss = 0;
    for (const { flash } of this.devices) flash.losePowerAtWrite(Number.MAX_SAFE_INTEGER);
    for (let day = 0; ; day++) {
      this.wake();
      await air.run({ seconds: 60 });
      for (let turn = 0; turn < 150 && installer.refresh !== undefined; turn++) {
        installer.continueRefresh();
        await air.run({ seconds: 1 });
      }
      const silent = await this.silentNodes();
      this.check();
      if (silent.length === 0 && installer.refresh === undefined) return day;
      const problem = `The network does not work at the end: ${silent.join(", ") || "Key Refresh"}`;
      assert.ok(day < mostDays, problem);
      this.rest(24);
    }
  }

  figures() {
    const { deliveries, installer } = this;
    return {
      days: Math.round(this.air.now / 24 / HOUR_MS),
      pdus: this.nonces.recorded.length,
      delivered: deliveries.delivered,
      repeatedAfterCuts: deliveries.repeatedAfterCuts,
      confirmed: installer.confirmed,
      keyRefreshes: installer.refreshes,
      ivUpdates: this.devices[0].node.iv.index,
      ...this.counts,
    };
  }

  private check(): void {
    const faults = [this.deliveries.faults, this.installer.faults];
    const [fault] = [...faults, ...this.devices.map(({ errors }) => errors)].flat();
    if (fault !== undefined) throw fault instanceof Error ? fault : new Error(fault);
    for (const device of this.devices) if (device.powered) this.installer.check(device);
  }

  private wake(): void {
    for (const device of this.devices) {
      device.position = device.home;
      this.powerOn(device);
    }
  }

  private powerOn(device): void {
    const wasOff = !device.powered;
    device.powerOn();
    const { node, powered } = device;
    if (!powered) return;
    this.installer.check(device);
    if (wasOff) this.replayAtBoot(device);
    node.beacons.setEnabled(true);
    node.lowPower?.setAutomaticPolling(true, 10_000);
    node.lowPower?.search();
    node.lowPower?.poll().catch(this.installer.tolerate);
  }

  /** The flash cuts the power through the same method. */
  private watchPower(device): void {
    const powerOff = device.powerOff.bind(device);
    device.powerOff = () => {
      if (device.powered) this.counts[device.isCutByHand ? "cuts" : "cutsInWrites"]++;
      if (device.powered) this.deliveries.cut(device.name, this.air.now);
      powerOff();
    };
  }

  private harm(device): void {
    const { dice } = this;
    const kind = dice.upTo(9);
    if (kind < 4) {
      device.isCutByHand = true;
      device.powerOff();
      device.isCutByHand = false;
      if (dice.chance(0.7)) this.powerOn(device);
    } else if (kind < 8) {
      device.flash.losePowerAtWrite(dice.between(1, 4), dice.pick(["old", "new"]));
    } else if (kind < 9) {
      device.position = { x: 1000 * device.address, y: -1000 };
      this.counts.partitions++;
    } else {
      for (const other of this.devices) other.position = other.home;
    }
  }

  private send({ node }): void {
    const { dice } = this;
    const destination = dice.chance(0.4) ? GROUP : dice.pick(this.devices).address;
    const payload = this.deliveries.nextPayload(dice.chance(0.75) ? 5 : dice.between(12, 30));
    node.send(destination, payload, { appKeyIndex: 0 }).catch((error) => {
      if (error.code === "sequence-exhausted") this.counts.exhausted++;
      this.installer.tolerate(error);
    });
  }

  /** Someone without keys plays a stretch of old traffic again, to all at once. */
  private replay(): void {
    const { dice, nonces } = this;
    const age = dice.upTo(Math.min(nonces.recorded.length, dice.pick([50, 300, 3000])));
    for (const data of nonces.recorded.slice(-age - 1).slice(0, 12)) this.air.inject(data);
    this.counts.replays++;
  }

  /** The best moment: the message cache is empty, and no new message has moved the replay list on. */
  private replayAtBoot({ position }): void {
    const { dice, nonces } = this;
    const old = nonces.messages.slice(-dice.pick([40, 400]));
    for (const data of old) if (dice.chance(16 / old.length)) this.air.inject(data, { position });
  }

  private async silentNodes(): Promise<string[]> {
    const silent = [];
    for (const device of this.devices.slice(1)) {
      // Packets still collide, and nothing repeats an unacknowledged message.
      let tries = 3;
      while (tries > 0 && !(await this.isServing(device))) tries--;
      if (tries === 0) silent.push(device.name);
    }
    return silent;
  }

  private async isServing({ address, node }): Promise<boolean> {
    const { air, installer } = this;
    const phone = this.devices[0].node;
    let isHeard = false;
    const stop = node.onMessage.listen(({ context }) => (isHeard ||= context.appKeyIndex === 0));
    phone.onOff.setUnacknowledged(address, { on: true }).catch(installer.tolerate);
    await air.run({ seconds: 1 });
    const ttl = await air.until(phone.config.defaultTtlGet(address).catch(installer.tolerate));
    stop();
    return isHeard && ttl === node.defaultTtl;
  }
}
