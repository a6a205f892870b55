import { ALL_FRIENDS, ALL_NODES, ALL_PROXIES, ALL_RELAYS, type MeshNode } from "xs-mesh";
import { meshNodeOf } from "../simulator/commissioner.ts";
import type { Device } from "../simulator/index.ts";
import { type Battery, estimateBattery, type NodeFigures, round } from "./figures.ts";

type Listener = Parameters<MeshNode["onMessage"]["listen"]>[0];

/** A node that reports an error in a loop must not fill the report. */
const MOST_ERRORS = 5;

/** A device as the recorder sees it, over all its restarts. */
export class Member {
  advertisements = 0;
  heard = 0;
  missed = 0;
  private app: unknown;
  private current: MeshNode | undefined;
  private readonly counters: MeshNode["counters"][] = [];
  private start: ReturnType<Member["totals"]>;

  constructor(
    readonly index: number,
    readonly device: Device,
    private readonly onMessage: Listener,
  ) {
    this.start = this.totals();
  }

  /** Asking for it also makes the recorder hear from a node that has restarted. */
  get node(): MeshNode | undefined {
    if (this.app !== this.device.node) {
      this.app = this.device.node;
      this.current = meshNodeOf(this.device);
      this.current?.onMessage.listen(this.onMessage);
      if (this.current !== undefined) this.counters.push(this.current.counters);
    }
    return this.current;
  }

  get role(): NodeFigures["role"] {
    if (this.node?.lowPower?.enabled) return "lowPower";
    return this.node?.relay?.enabled ? "relay" : "node";
  }

  /** `labelAddress` gives the virtual address of a Label UUID. */
  isAddressedBy(destination: number, labelAddress: (label: Uint8Array) => number): boolean {
    const { node } = this;
    if (node === undefined || !node.isProvisioned) return false;
    if (destination < 0x8000) return node.elements[destination - node.address] !== undefined;
    if (destination === ALL_NODES) return true;
    if (destination === ALL_RELAYS && node.relay?.enabled) return true;
    if (destination === ALL_FRIENDS && node.friend?.enabled) return true;
    if (destination === ALL_PROXIES && node.gattProxy?.enabled) return true;
    const matches = (entry: number | Uint8Array): boolean =>
      (typeof entry === "number" ? entry : labelAddress(entry)) === destination;
    return node.elements.some(({ models }) =>
      models.some(({ subscriptions }) => subscriptions.list().some(matches)),
    );
  }

  /** What came before does not count. */
  begin(): void {
    this.advertisements = this.heard = 0;
    this.start = this.totals();
  }

  figures(durationUs: number, battery: Battery): Omit<NodeFigures, "missed"> {
    const { device, start, role } = this;
    const now = this.totals();
    const advertisingUs = now.advertisingUs - start.advertisingUs;
    const scanningUs = now.scanningUs - start.scanningUs;
    return {
      name: device.name,
      address: this.node?.address ?? 0,
      ...device.position,
      role,
      advertisements: this.advertisements,
      advertisingPercent: round((100 * advertisingUs) / Math.max(1, durationUs), 3),
      heard: this.heard,
      relayed: now.relayed - start.relayed,
      dropped: now.dropped - start.dropped,
      flashWrites: now.flashWrites - start.flashWrites,
      errors: device.errors.slice(0, MOST_ERRORS).map(String),
      ...(role === "lowPower" && {
        battery: estimateBattery(battery, advertisingUs, scanningUs, durationUs),
      }),
    };
  }

  private totals() {
    void this.node;
    const sum = (...names: (keyof MeshNode["counters"])[]): number =>
      this.counters.flatMap((each) => names.map((name) => each[name])).reduce((a, b) => a + b, 0);
    return {
      ...this.device.controller.radioTime,
      flashWrites: this.device.flash.writes,
      relayed: sum("relayed"),
      dropped:
        sum("relayOverflows", "sendOverflows", "replayListFull") +
        sum("reassembliesFailed", "friendQueueDiscards"),
    };
  }
}
