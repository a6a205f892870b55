/** "xs-mesh/simulator": a network in which to test an app. Every name here is kept in later releases. */

import type { Board, MeshNode, Model } from "xs-mesh";
import { Air, type AirOptions, type Duration } from "./air.ts";
import { Commissioner, insist, modelsOf, type Phone, phoneApp } from "./commissioner.ts";
import type { Position } from "./medium.ts";

export type { Phone };

interface SimulationOptions extends AirOptions {
  /** Further models for the phone, such as the client of a vendor model. */
  readonly clients?: readonly Model[];
}

interface AddOptions {
  /** For error messages. */
  readonly name?: string;
  /** Where the phone is, unless given. */
  readonly position?: Position;
  /** Groups that all its models subscribe to. */
  readonly subscribe?: readonly number[];
  /** The address to which all its models publish, if they can. */
  readonly publish?: number;
}

/** A board that runs an app. Its flash outlives a power cut. */
export interface SimulatedDevice<Node extends MeshNode = MeshNode> {
  /** What the app returned when it last started. */
  readonly node: Node;
  /** `level` is the share of the full light, from 0 to 1. */
  readonly led: { readonly on: boolean; readonly level: number };
  readonly button: { press(): void; release(): void };
  /** What the board measures. */
  readonly readings: { temperatureCelsius: number; batteryPercent: number };
  /** What the node has passed to `reportError`. */
  readonly errors: readonly unknown[];
  position: Position;
  powerOff(): void;
  powerOn(): void;
  restart(): void;
}

/** A mesh network on simulated radios and virtual time. The same calls give the same run. */
export class Simulation {
  /** It has address 1, stands at (0, 0), and knows every device's key. */
  readonly phone: Phone;
  private readonly air: Air;
  private readonly commissioner: Commissioner;

  constructor(options: SimulationOptions = {}) {
    this.air = new Air(options);
    this.commissioner = new Commissioner(options.seed ?? 1);
    const phone = this.air.add((board) => phoneApp(board, options.clients), { name: "the phone" });
    this.commissioner.join(phone);
    this.phone = phone.node;
  }

  /** Milliseconds since the start. */
  get now(): number {
    return this.air.now;
  }

  /** Starts the app on a new board, provisioned, and with AppKey 0 bound to its models. */
  add<Node extends MeshNode>(
    app: (board: Board) => Node,
    { name, position, subscribe, publish }: AddOptions = {},
  ): SimulatedDevice<Node> {
    const device = this.air.add(app, { name, position });
    const { node, deviceKey } = this.commissioner.join(device, subscribe);
    insist(this.phone.deviceKeys.add(node.address, deviceKey), "The phone is full");
    if (publish === undefined) return device;
    for (const model of modelsOf(node)) {
      if (!model.canPublish || model.usesDeviceKey) continue;
      const status = model.publication.set({ destination: publish, appKeyIndex: 0 });
      insist(status, `${device.name} cannot publish to 0x${publish.toString(16)}`);
    }
    return device;
  }

  /** Lets time pass. Rejects if an exception escapes from a node. */
  run(duration: Duration): Promise<void> {
    return this.air.run(duration);
  }

  /** Lets time pass until the promise settles or the predicate holds, for 60 s unless given. */
  until<Result>(goal: PromiseLike<Result> | (() => Result), limit?: Duration): Promise<Result> {
    return this.air.until(goal, limit);
  }
}
