import type { MeshNode } from "../access/node.ts";
import type { Solicitor } from "../core/privacy/solicitation.ts";
import type { Provisionee } from "../core/provisioning/provisionee.ts";
import type { Provisioner } from "../core/provisioning/provisioner.ts";
import type { PbGattClient } from "../core/proxy/pb-gatt-client.ts";
import type { PbGatt } from "../core/proxy/pb-gatt.ts";
import type { ProxyClient } from "../core/proxy/proxy-client.ts";
import type { Cancellation } from "../core/support/cancellation.ts";
import { Signal } from "../core/support/signal.ts";
import { type NetworkDatabase, networkDatabase } from "../database/network-database.ts";
import { ConfigurationClient } from "../models/foundation/configuration-client.ts";
import { formatValue, printable } from "./format.ts";

/** A node with whichever features its app gave it. */
export interface AnyNode extends MeshNode {
  readonly provisioning?: Provisionee;
  readonly provisioner?: Provisioner;
  readonly pbGatt?: PbGatt;
  readonly pbGattClient?: PbGattClient;
  readonly proxyClient?: ProxyClient;
  readonly solicitation?: Solicitor;
}

/** What is left out follows the node: its own address, and its lowest subnet. */
export interface Target {
  address?: number;
  netKeyIndex?: number;
  appKeyIndex: number;
}

export interface Running {
  readonly cancellation: Cancellation;
  isInBackground: boolean;
  /** Never rejects. */
  readonly ended: Promise<boolean>;
}

/** What the commands of one node share. None of it is stored. */
export class Session {
  readonly onOutput: Signal<string>;
  readonly onError: Signal<unknown>;
  target: Target = { appKeyIndex: 0 };
  timeoutMs = 30_000;
  running: readonly Running[] = [];
  /** By model identifier, the element whose instance the commands use. */
  readonly instances = new Map<number, number>();
  private readonly states = new Map<unknown, unknown>();

  constructor(readonly node: AnyNode) {
    this.onOutput = new Signal(node.environment);
    this.onError = new Signal(node.environment);
    const aimAtItself = (): void => void (this.target = { appKeyIndex: 0 });
    node.onProvisioned.listen(aimAtItself);
    node.onReset.listen(aimAtItself);
  }

  get destination(): number {
    return this.target.address ?? this.node.address;
  }

  get netKeyIndex(): number {
    return this.target.netKeyIndex ?? this.node.subnets.list()[0] ?? 0;
  }

  /** It records from its first use on. Undefined on a node that cannot have one. */
  findDatabase(): NetworkDatabase | undefined {
    const { provisioner, elements } = this.node;
    const hasClient = elements[0].models.some((model) => model instanceof ConfigurationClient);
    return provisioner !== undefined && hasClient ? networkDatabase(this.node) : undefined;
  }

  /** A subject's own state, which is made when it is first needed. */
  state<State>(Kind: new () => State): State {
    if (!this.states.has(Kind)) this.states.set(Kind, new Kind());
    return this.states.get(Kind) as State;
  }

  /** An array gives a line for each item. */
  print(value: unknown): void {
    if (Array.isArray(value)) for (const item of value) this.print(item);
    else if (value !== undefined) this.onOutput.emit(printable(formatValue(value)));
  }
}
