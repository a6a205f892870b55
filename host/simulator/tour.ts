/** The main scenario, which `npm start` shows. Every outcome is checked, and a wrong one throws. */

import type { Board, Destination, MeshError } from "xs-mesh";
import { ConfigurationClient, createNode, GenericOnOffClient, provisioner, Status } from "xs-mesh";
import { Air } from "./air.ts";
import type { App, CryptoFactory, Device } from "./device.ts";
import type { Packet } from "./medium.ts";

export interface TourOptions {
  readonly light: App<unknown>;
  readonly relay: App<unknown>;
  readonly seed?: number;
  readonly crypto?: CryptoFactory;
  readonly narrate?: (event: TourEvent) => void;
  /** Gets each advertising event, for a capture. */
  readonly onPacket?: (packet: Packet) => void;
  /** Called before the first packet. `keys.nodes` grows as devices are provisioned. */
  readonly watch?: (air: Air, keys: TourKeys) => void;
}

export interface TourEvent {
  /** "chapter" opens a part of the tour; the others say what has just happened. */
  readonly event: string;
  /** Simulated seconds. */
  readonly time: number;
  readonly text: string;
  readonly address?: number;
  readonly on?: boolean;
  readonly hops?: number;
}

/** What it takes to decrypt the tour's capture. The old key of each pair comes first. */
export interface TourKeys {
  readonly netKeys: readonly Uint8Array[];
  readonly appKeys: readonly Uint8Array[];
  readonly nodes: readonly { readonly address: number; readonly deviceKey: Uint8Array }[];
  readonly label: Uint8Array;
}

const PHONE = 0x0001;
const LOST_SWITCH = 0x7000;
const GROUP = 0xc001;
const ON_OFF_SERVER = Object.freeze({ id: 0x1000 });
const RANGE_METRES = 30;
const SPACING_METRES = 25;

export function runTour(options: TourOptions): Promise<TourKeys> {
  return new Tour(options).run();
}

/** Stands for a phone app, and for a wall switch. */
function controllerApp({ platform }: Board) {
  const config = new ConfigurationClient();
  const onOff = new GenericOnOffClient();
  const node = createNode(platform, {
    product: { companyId: 0xffff, productId: 0x100, version: 1 },
    features: [provisioner()],
    elements: [[config, onOff]],
  });
  return { mesh: node, config, onOff, crypto: platform.crypto };
}

type Controller = Device<ReturnType<typeof controllerApp>>;

function check(holds: boolean, expectation: string): void {
  if (!holds) throw new Error(`The tour expected that ${expectation}`);
}

function hex(address: number): string {
  return `0x${address.toString(16).padStart(4, "0")}`;
}

class Tour {
  private readonly air: Air;
  private readonly phone: Controller;
  private readonly relays: readonly Device[];
  private readonly light: Device;
  private readonly keys: TourKeys & { nodes: TourKeys["nodes"][number][] };
  private lightAddress = 0;

  constructor(private readonly options: TourOptions) {
    this.air = new Air({ seed: options.seed, range: RANGE_METRES });
    if (options.onPacket !== undefined) this.air.listen(options.onPacket);
    this.phone = this.place(controllerApp, "the phone", 0);
    this.relays = [1, 2].map((step) => this.place(options.relay, `relay ${step}`, step));
    this.light = this.place(options.light, "the light", 3);
    const key = (): Uint8Array => this.phone.node.crypto.random(16);
    this.keys = { netKeys: [key(), key()], appKeys: [key(), key()], nodes: [], label: key() };
    options.watch?.(this.air, this.keys);
  }

  async run(): Promise<TourKeys> {
    const row = ["phone", "relay 1", "relay 2", "light"].join(` --${SPACING_METRES} m-- `);
    const scene = `Four simulated devices stand in a row. A radio reaches ${RANGE_METRES} m.`;
    this.say("intro", `${scene}\n\n  ${row}`);
    await this.provision();
    await this.configure();
    await this.switchAcrossRelays();
    await this.useAddresses();
    await this.inspect();
    await this.refreshKeys();
    for (const { name, errors } of [this.phone, ...this.relays, this.light]) {
      check(errors.length === 0, `${name} reports no error, but it did: ${String(errors[0])}`);
    }
    this.say("done", "Every step had the expected outcome.");
    return this.keys;
  }

  private async provision(): Promise<void> {
    this.say("chapter", "Provisioning: each device gets an address and the network key");
    const { air, phone } = this;
    this.join(phone, PHONE);
    this.say("network", `The phone creates a network and takes address ${hex(PHONE)}.`);
    for (const device of [...this.relays, this.light]) {
      phone.position = { x: device.position.x - 1, y: 0 };
      // As a person would, it picks the device whose beacon is loud.
      let uuid: Uint8Array | undefined;
      const stop = phone.node.mesh.provisioner.onUnprovisioned.listen((beacon) => {
        if (beacon.rssi > -50) uuid = beacon.uuid;
      });
      const nearest = (await air.until(() => uuid))!;
      stop();
      check(nearest.join() === device.uuid.join(), `the loudest beacon is that of ${device.name}`);
      this.say("beacon", `The phone walks up to ${device.name} and hears it ask to join.`);
      const { address, deviceKey } = await air.until(
        phone.node.mesh.provisioner.provision({ uuid: nearest }),
      );
      this.keys.nodes.push({ address, deviceKey });
      if (device === this.light) this.lightAddress = address;
      this.say("provisioned", `They exchange keys: ${device.name} is now ${hex(address)}.`, {
        address,
      });
    }
  }

  private async configure(): Promise<void> {
    this.say("chapter", "Configuration: the phone tells each node what to do");
    const { air, lightAddress } = this;
    const { config } = this.phone.node;
    for (const [index, { name }] of this.relays.entries()) {
      const { address } = this.keys.nodes[index];
      const status = await air.until(
        config.relaySet(address, true, { count: 2, intervalSteps: 1 }),
      );
      check(status.relay === "enabled", `${name} relays`);
      this.say("configured", `It tells ${name} to pass on each message that it hears.`, {
        address,
      });
    }
    await air.until(config.appKeyAdd(lightAddress, 0, 0, this.keys.appKeys[0]));
    await air.until(config.modelAppBind(lightAddress, ON_OFF_SERVER, 0));
    this.say("configured", "It gives the light an application key, for its OnOff model.", {
      address: lightAddress,
    });
  }

  private async switchAcrossRelays(): Promise<void> {
    this.say("chapter", "Relaying: the phone walks back, out of the light's range");
    const { air, lightAddress } = this;
    this.phone.position = { x: 0, y: 0 };
    await this.switchLight(lightAddress, true, `It sends "on" to ${hex(lightAddress)}`);

    this.relays[1].powerOff();
    const request = this.phone.node.onOff.set(lightAddress, { on: false }, { timeoutMs: 2000 });
    const outcome = await air.until(request.catch((error: MeshError) => error.code));
    check(outcome === "timeout" && this.light.led.on, "nothing gets past a dead relay");
    this.say("unreachable", 'With relay 2 unplugged, "off" does not arrive: the light stays on.');
    this.relays[1].powerOn();
    await this.switchLight(lightAddress, false, "Relay 2 restarts, and the phone tries again");
  }

  private async useAddresses(): Promise<void> {
    this.say("chapter", "Groups: one message for any number of lights");
    const { air, lightAddress } = this;
    const { config } = this.phone.node;
    await air.until(config.modelSubscriptionAdd(lightAddress, ON_OFF_SERVER, GROUP));
    this.say("subscribed", `The light joins the group ${hex(GROUP)}.`);
    await this.switchLight(GROUP, true, 'The phone sends "on" to the group');
    await air.until(config.modelSubscriptionAdd(lightAddress, ON_OFF_SERVER, this.keys.label));
    this.say("subscribed", "It also joins a virtual address, which is a group named by a UUID.");
    await this.switchLight(this.keys.label, false, 'The phone sends "off" there');
  }

  private async inspect(): Promise<void> {
    this.say("chapter", "Asking the light about itself");
    const { air, lightAddress } = this;
    const { config, mesh } = this.phone.node;
    let segmentedLength = 0;
    const stop = mesh.onMessage.listen(({ payload, context }) => {
      if (context.segmented) segmentedLength = payload.length;
    });
    const { models } = (await air.until(config.compositionDataGet(lightAddress))).elements[0];
    stop();
    const listsOnOff = models.some(({ id }) => id === ON_OFF_SERVER.id);
    check(listsOnOff && segmentedLength > 0, "the light lists its OnOff model, in segments");
    this.say(
      "composition",
      `It lists its ${models.length} models. At ${segmentedLength} octets, that reply travels in segments.`,
    );

    let hops = 0;
    mesh.heartbeatSubscription.onHeartbeat.listen((heartbeat) => (hops = heartbeat.hops));
    mesh.heartbeatSubscription.set(lightAddress, PHONE, 60);
    const heartbeats = { countLog: 3, periodLog: 1, ttl: 5, features: 0, netKeyIndex: 0 };
    await air.until(
      config.heartbeatPublicationSet(lightAddress, { destination: PHONE, ...heartbeats }),
    );
    await air.until(() => hops);
    check(hops === 3, `a heartbeat takes 3 hops, not ${hops}`);
    this.say("heartbeat", `Its heartbeat shows that it is ${hops} hops away.`, { hops });
  }

  private async refreshKeys(): Promise<void> {
    this.say("chapter", "Key Refresh: shutting out a lost device");
    const { air, lightAddress, keys } = this;
    const { config } = this.phone.node;
    const lost = this.place(controllerApp, "the lost switch", 4);
    this.join(lost, LOST_SWITCH);
    await this.switchLight(lightAddress, true, 'A lost switch that has the keys sends "on"', lost);

    // The phone comes last in each phase, so that it never runs ahead of a node it must reach.
    const members = [...keys.nodes.map(({ address }) => address).reverse(), PHONE];
    for (const address of members)
      await air.until(config.netKeyUpdate(address, 0, keys.netKeys[1]));
    for (const address of [lightAddress, PHONE]) {
      await air.until(config.appKeyUpdate(address, 0, 0, keys.appKeys[1]));
    }
    this.say("keyRefresh", "The phone gives new keys to every other node.");
    for (const [transition, expected, text] of [
      [2, 2, "They begin to send with the new keys."],
      [3, 0, "They forget the old keys."],
    ] as const) {
      for (const address of members) {
        const phase = await air.until(config.keyRefreshPhaseSet(address, 0, transition));
        check(phase === expected, `${hex(address)} is in phase ${expected}, not ${phase}`);
      }
      this.say("keyRefresh", text);
    }

    await air.until(lost.node.onOff.setUnacknowledged(lightAddress, { on: false }));
    await air.run({ seconds: 1 });
    check(this.light.led.on, "the old keys no longer switch the light");
    this.say("ignored", 'The lost switch sends "off", and the light ignores it.');
    await this.switchLight(lightAddress, false, 'The phone sends "off"');
  }

  private async switchLight(to: Destination, on: boolean, action: string, from = this.phone) {
    const state = on ? "on" : "off";
    check(this.light.led.on !== on, `the light is not yet ${state}`);
    const sentAt = this.air.now;
    const status = await this.air.until(from.node.onOff.set(to, { on }));
    check(status.on === on && this.light.led.on === on, `the light goes ${state} and says so`);
    const reply = `it confirms after ${this.air.now - sentAt} ms`;
    this.say("onoff", `${action}. The light is ${state.toUpperCase()}; ${reply}.`, { on });
  }

  /** Puts a controller in the network directly, with the first keys. */
  private join({ name, node }: Controller, address: number): void {
    const deviceKey = node.crypto.random(16);
    const statuses = [
      node.mesh.provision({ address, netKey: this.keys.netKeys[0], deviceKey }),
      node.mesh.appKeys.add(0, 0, this.keys.appKeys[0]),
      node.onOff.bindings.add(0),
    ];
    const succeeded = statuses.every((status) => status === Status.Success);
    check(succeeded, `${name} takes its keys`);
  }

  private place<Node>(app: App<Node>, name: string, step: number): Device<Node> {
    const position = { x: step * SPACING_METRES, y: 0 };
    return this.air.add(app, { name, position, crypto: this.options.crypto });
  }

  private say(event: string, text: string, details?: Partial<TourEvent>): void {
    this.options.narrate?.({ event, time: this.air.now / 1000, text, ...details });
  }
}
