// Configures the nodes and refreshes their keys from the phone, and remembers what was confirmed.

import assert from "node:assert/strict";
import { MeshError } from "xs-mesh";
import type { Air } from "../../../host/simulator/index.ts";
import type { Dice } from "../dice.ts";

/** Longer than a request lasts, which never settles if the phone loses its power. */
const BUSY_MS = 35_000;
const HEALTH = { id: 0x0002 };
const health = (node) => node.elements[0].models.find(({ id }) => id === HEALTH.id);

/** `set` gives what the reply says, and `read` what the node has. */
const SETTINGS = {
  "Default TTL": {
    valueOf: (serial) => 8 + (serial % 120),
    set: (config, address, ttl) => config.defaultTtlSet(address, ttl),
    read: (node) => node.defaultTtl,
  },
  subscription: {
    valueOf: (serial) => 0xd000 + serial,
    set: (config, address, group) =>
      config.modelSubscriptionOverwrite(address, HEALTH, group).then(() => group),
    read: (node) => health(node).subscriptions.list()[0],
  },
  publication: {
    valueOf: (serial) => 0xe000 + serial,
    set: (config, address, destination) =>
      config
        .modelPublicationSet(address, HEALTH, { destination, appKeyIndex: 0 })
        .then((publication) => publication?.destination),
    read: (node) => health(node).publication.get()?.destination,
  },
};

const REFRESH_STEPS = [
  (config, address, { netKey }) => config.netKeyUpdate(address, 0, netKey),
  (config, address, { appKey }) => config.appKeyUpdate(address, 0, 0, appKey),
  (config, address) => config.keyRefreshPhaseSet(address, 0, 2),
  (config, address) => config.keyRefreshPhaseSet(address, 0, 3),
];

export class Installer {
  confirmed = 0;
  refreshes = 0;
  readonly faults: unknown[] = [];
  refresh = undefined;
  private serial = 0;
  /** For each node and setting: the last confirmed value, and those asked for since. */
  private readonly possible = new Map<string, unknown[]>();
  private readonly busyUntil = new Map<string, number>();

  constructor(
    private readonly air: Air,
    private readonly dice: Dice,
    private readonly devices,
  ) {
    for (const { name, node } of devices) {
      for (const [setting, { read }] of Object.entries(SETTINGS)) {
        this.possible.set(`${name}'s ${setting}`, [read(node)]);
      }
    }
  }

  /** In chaos any request may fail, but only with a MeshError. */
  readonly tolerate = (error: unknown): void => {
    if (!(error instanceof MeshError) || error.code === "invalid-argument") this.faults.push(error);
  };

  configure({ name, address }): void {
    const [setting, { valueOf, set }] = this.dice.pick(Object.entries(SETTINGS));
    const subject = `${name}'s ${setting}`;
    this.ask(subject, async (config) => {
      const value = valueOf(++this.serial);
      this.possible.get(subject).push(value);
      if ((await set(config, address, value)) !== value) return;
      this.possible.set(subject, [value]);
      this.confirmed++;
    });
  }

  /** Gives the new NetKey. */
  beginRefresh(): Uint8Array {
    const [netKey, appKey] = [this.dice.bytes(16), this.dice.bytes(16)];
    this.refresh = { netKey, appKey, step: 0, waiting: new Set(this.devices) };
    return netKey;
  }

  /** Asks one node that has yet to confirm this step. No step begins before all have the last. */
  continueRefresh(): void {
    const { refresh } = this;
    if (refresh === undefined) return;
    const { step, waiting } = refresh;
    const device = this.dice.pick([...waiting]);
    this.ask(`${device.name}'s keys`, async (config) => {
      await REFRESH_STEPS[step](config, device.address, refresh);
      if (!waiting.delete(device) || waiting.size > 0) return;
      refresh.waiting = new Set(this.devices);
      if (++refresh.step < REFRESH_STEPS.length) return;
      this.refresh = undefined;
      this.refreshes++;
    });
  }

  check({ name, node }): void {
    for (const [setting, { read }] of Object.entries(SETTINGS)) {
      const possible = this.possible.get(`${name}'s ${setting}`);
      const lost = `The ${name}'s confirmed ${setting} was lost: ${read(node)}, not ${possible}`;
      assert.ok(possible.includes(read(node)), lost);
    }
  }

  private ask(subject: string, request): void {
    const [phone] = this.devices;
    if (!phone.powered || this.air.now < (this.busyUntil.get(subject) ?? 0)) return;
    const until = this.air.now + BUSY_MS;
    this.busyUntil.set(subject, until);
    request(phone.node.config).then(() => this.busyUntil.delete(subject), this.tolerate);
  }
}
