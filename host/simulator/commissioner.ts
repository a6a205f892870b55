import {
  type Board,
  ConfigurationClient,
  createNode,
  GenericLevelClient,
  GenericOnOffClient,
  LightLightnessClient,
  MeshError,
  type MeshNode,
  type Model,
  SceneClient,
  SensorClient,
  Status,
} from "xs-mesh";
import type { Device } from "./device.ts";
import { Random } from "./random.ts";

/** A node with the clients that a phone app has. */
export interface Phone extends MeshNode {
  readonly config: ConfigurationClient;
  readonly onOff: GenericOnOffClient;
  readonly level: GenericLevelClient;
  readonly lightness: LightLightnessClient;
  readonly scene: SceneClient;
  readonly sensor: SensorClient;
}

/** A phone has the memory to hear from every node. */
const PHONE_CAPACITIES = Object.freeze({ replayEntries: 4096, deviceKeys: 4096, reassemblies: 32 });
/** Far from the streams of the air, which count up from 0. */
const KEY_STREAM = -1;

export function phoneApp({ platform }: Board, furtherModels: readonly Model[] = []): Phone {
  const clients = {
    config: new ConfigurationClient(),
    onOff: new GenericOnOffClient(),
    level: new GenericLevelClient(),
    lightness: new LightLightnessClient(),
    scene: new SceneClient(),
    sensor: new SensorClient(),
  };
  const node = createNode(platform, {
    product: { companyId: 0xffff, productId: 0x100, version: 1 },
    capacities: PHONE_CAPACITIES,
    elements: [[...Object.values(clients), ...furtherModels]],
  });
  return Object.assign(node, clients);
}

/** Undefined if the app returned something else. */
export function meshNodeOf({ node }: Device): MeshNode | undefined {
  const candidates = [node, (node as { mesh?: unknown } | undefined)?.mesh] as Partial<MeshNode>[];
  return candidates.find((each) => typeof each?.provision === "function") as MeshNode | undefined;
}

export function modelsOf(node: MeshNode): Model[] {
  return node.elements.flatMap(({ models }) => models);
}

/** Throws unless the status is Success. */
export function insist(status: Status, failure: string): void {
  if (status === Status.Success) return;
  const name = Object.entries(Status).find(([, value]) => value === status)?.[0];
  throw new MeshError("refused", `${failure}: ${name}`);
}

/**
 * Does a provisioner's work through each node's runtime API, in no time and without a packet. The
 * network has one NetKey and one AppKey, both of index 0.
 */
export class Commissioner {
  readonly netKey: Uint8Array;
  readonly appKey: Uint8Array;
  private readonly random: Random;
  private nextAddress = 1;

  constructor(seed: number) {
    this.random = new Random(seed, KEY_STREAM);
    this.netKey = this.random.bytes(16);
    this.appKey = this.random.bytes(16);
  }

  /** Provisions the device, binds each model that takes an AppKey, and subscribes those. */
  join(device: Device, groups: readonly number[] = []): { node: MeshNode; deviceKey: Uint8Array } {
    const node = meshNodeOf(device);
    if (node === undefined) {
      const problem = `The app of ${device.name} must return what createNode gives`;
      throw new MeshError("invalid-argument", problem);
    }
    const deviceKey = this.random.bytes(16);
    const data = { address: this.nextAddress, netKey: this.netKey, deviceKey };
    insist(node.provision(data), `${device.name} cannot be provisioned`);
    this.nextAddress += node.elements.length;
    insist(node.appKeys.add(0, 0, this.appKey), `${device.name} does not take the AppKey`);
    for (const model of modelsOf(node)) {
      const status = model.bindings.add(0);
      if (status === Status.CannotBind) continue;
      insist(status, `${device.name} does not bind the AppKey`);
      for (const group of groups) {
        const failure = `${device.name} cannot subscribe to 0x${group.toString(16)}`;
        insist(model.subscriptions.add(group), failure);
      }
    }
    return { node, deviceKey };
  }
}
