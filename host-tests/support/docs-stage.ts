// Calls the functions that a code block of the docs exports, in order, in a small network.
// A parameter's type or name says what it gets: see `argumentFor`.

import assert from "node:assert/strict";
import * as mesh from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { APP_KEY, deviceKeyOf, filled, join, product } from "./network.ts";
import { createSigner } from "./signing.ts";
import { addLight, packLight, versionOf } from "./updates.ts";

const [PHONE, LAMP, FIRST_APP] = [1, 2, 0x100];
const MOST_ELEMENTS = 0x10;

/** Has a server for each client that the docs show, and serves as a proxy on demand. */
const lampApp = ({ platform }) =>
  mesh.createNode(platform, {
    product,
    features: [
      mesh.gattProxy({ enabled: false }),
      mesh.privateBeacons(),
      mesh.privateProxy(),
      mesh.onDemandProxy(),
    ],
    elements: [
      [
        new mesh.LightLightnessServer(),
        new mesh.SarConfigurationServer(),
        new mesh.OpcodesAggregatorServer(),
      ],
    ],
  });

export class Stage {
  private readonly air = new Air({ seed: 1 });
  private readonly devices = [];
  /** What the block's apps have returned. */
  private readonly nodes = [];
  private readonly checks = [];
  private readonly shownOob: Promise<number>;

  constructor() {
    join(this.add(lampApp), LAMP).node.onDemandProxy.setSeconds(30);
    // A device for a block to provision.
    const outputOob = { actions: ["numeric"], size: 6 };
    this.shownOob = new Promise((resolve) => (outputOob.show = ({ value }) => resolve(value)));
    this.add(({ platform }) =>
      mesh.createNode(platform, {
        product,
        provisioning: { outputOob },
        features: [mesh.gattProxy(), mesh.pbGatt()],
        elements: [[new mesh.GenericOnOffServer()]],
      }),
    );
  }

  /**
   * A node that the function returns is provisioned, and must answer a request. A promise is
   * awaited. A number is a status, and must be Success.
   */
  async call(exported, parameters) {
    const classes = parameters.map(({ type }) => type).filter((type) => /Client$/.test(type));
    const clients = new Map(classes.map((type) => [type, new mesh[type]()]));
    if (clients.size > 0) this.addPhone([...clients.values()], PHONE);
    const result = exported(
      ...parameters.map((each) => clients.get(each.type) ?? this.argumentFor(each)),
    );
    if (typeof result?.provision === "function") await this.provision(result);
    else if (typeof result === "number") assert.equal(result, mesh.Status.Success);
    else await this.air.until(Promise.resolve(result), { minutes: 5 });
  }

  /** Lets the nodes run on, and fails if one has reported an error. */
  async finish() {
    await this.air.run({ seconds: 30 });
    assert.deepEqual(
      this.devices.flatMap(({ errors }) => errors),
      [],
    );
    for (const check of this.checks) check();
  }

  private argumentFor({ name, type }) {
    const newBoard = () => this.add((board) => board).node;
    if (type === "Board") return newBoard();
    const cast = {
      platform: () => newBoard().platform,
      // The last of the block's own apps, and the address of the first.
      node: () => this.nodes.at(-1),
      server: () => this.nodes[0].address,
      lamp: () => LAMP,
      appKey: () => APP_KEY,
      netKey: () => filled(0x55),
      netKeyIndex: () => 0,
      show: () => () => {},
      ask: () => () => this.shownOob,
      stream: () => this.add(({ platform, serial }) => mesh.serveCore(platform, serial)).serial,
      octets: () => this.imageForTargets([0x10, 0x11]),
    };
    assert.ok(Object.hasOwn(cast, name), `Name "${name}" one of: ${Object.keys(cast).join(", ")}`);
    return cast[name]();
  }

  private add(app) {
    const device = this.air.add(app);
    this.devices.push(device);
    return device;
  }

  private addPhone(models, address) {
    const app = ({ platform }) => mesh.createNode(platform, { product, elements: [models] });
    const { node } = join(this.add(app), address);
    node.deviceKeys.add(LAMP, deviceKeyOf(LAMP));
    return node;
  }

  private async provision(node) {
    const address = FIRST_APP + 2 * MOST_ELEMENTS * this.nodes.length;
    join({ node }, address);
    for (const other of this.nodes) node.deviceKeys.add(other.address, deviceKeyOf(other.address));
    this.nodes.push(node);
    const config = new mesh.ConfigurationClient();
    this.addPhone([config], address + MOST_ELEMENTS).deviceKeys.add(address, deviceKeyOf(address));
    assert.equal(await this.air.until(config.defaultTtlGet(address)), node.defaultTtl);
  }

  private imageForTargets(addresses) {
    const { publicKey, sign } = createSigner();
    const lights = addresses.map((each) => addLight(this.air, each, { updates: { publicKey } }));
    this.checks.push(() => assert.deepEqual(new Set(lights.map(versionOf)), new Set([2])));
    return packLight(sign, { version: 2 });
  }
}
