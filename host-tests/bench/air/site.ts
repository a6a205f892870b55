// What the measurements share: simulated air on which all nodes have one chip and one advertiser.

import assert from "node:assert/strict";
import type { MeshNode } from "xs-mesh";
import { Commissioner, insist, modelsOf } from "../../../host/simulator/commissioner.ts";
import {
  Air,
  type AirOptions,
  type App,
  type ControllerProfile,
  type Device,
} from "../../../host/simulator/index.ts";
import { Random } from "../../../host/simulator/random.ts";
import { useFifoAdvertiser } from "./fifo.ts";

export interface Variant {
  readonly profile: ControllerProfile;
  readonly isFifo?: boolean;
}

export const RANGE = 15;
const SENSOR_SERVER = 0x1100;
/** Far from the streams of the air and of the commissioner. */
const SCRIPT_STREAM = -2;

export class Site {
  readonly air: Air;
  readonly commissioner: Commissioner;
  readonly random: Random;
  readonly devices: Device<MeshNode>[] = [];

  constructor(
    private readonly variant: Variant,
    { seed = 1, loss }: AirOptions = {},
  ) {
    this.air = new Air({ seed, loss, range: RANGE, collisions: true });
    this.commissioner = new Commissioner(seed);
    this.random = new Random(seed, SCRIPT_STREAM);
  }

  addUnprovisioned<Node extends MeshNode>(app: App<Node>, x: number, y = 0): Device<Node> {
    const { profile, isFifo } = this.variant;
    const start: App<Node> = (board) => {
      const node = app(board);
      if (isFifo) useFifoAdvertiser(node, board.platform.radio);
      return node;
    };
    const device = this.air.add(start, { profile, position: { x, y } });
    this.devices.push(device);
    return device;
  }

  add<Node extends MeshNode>(app: App<Node>, x: number, y = 0, groups?: number[]): Device<Node> {
    const device = this.addUnprovisioned(app, x, y);
    this.commissioner.join(device, groups);
    return device;
  }

  /** Waits until each Low Power node has a friend. */
  async befriend(): Promise<void> {
    const sleepers = this.devices.flatMap(({ node }) => node.lowPower ?? []);
    for (const sleeper of sleepers) {
      await this.air.until(() => sleeper.friendAddress !== undefined, { minutes: 5 });
    }
  }

  /** Lets a random time of up to so long pass, so that no two periods stay in step. */
  pause(longestMs: number): Promise<void> {
    return this.air.run({ ms: this.random.upTo(longestMs * 1000) / 1000 });
  }

  checkForErrors(): void {
    assert.deepEqual(
      this.devices.flatMap(({ errors }) => errors),
      [],
    );
  }
}

export function publish(node: MeshNode, id: number, destination: number, periodSteps = 0): void {
  const model = modelsOf(node).find((each) => each.id === id);
  const settings = { destination, appKeyIndex: 0, periodSteps, periodResolution: 1 };
  insist(model.publication.set(settings), "The model does not publish");
}

export const REPORT_SECONDS = 10;

export function startReports(sensor: MeshNode, destination: number): void {
  publish(sensor, SENSOR_SERVER, destination, REPORT_SECONDS);
}

export const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

export const percentile = (values: number[], percent: number) =>
  values.toSorted((a, b) => a - b)[Math.floor(((values.length - 1) * percent) / 100)];

export function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}
