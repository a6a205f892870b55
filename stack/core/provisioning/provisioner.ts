import type { Reception } from "../bearer/advertising-bearer.ts";
import type { Core, Feature } from "../core.ts";
import { equalBytes } from "../support/bytes.ts";
import type { CancelSignal } from "../support/cancellation.ts";
import { checkLength, checkRange, MeshError } from "../support/errors.ts";
import { Signal } from "../support/signal.ts";
import type { Status } from "../support/status.ts";
import { AddressBook, type AddressRange, type KnownNode } from "./address-book.ts";
import { type EnrolmentOptions, NewNodeEnrolment, type ProvisionedNode } from "./enrolment.ts";
import type { LinkFactory, OutgoingLink, ProvisioningBearer } from "./link.ts";
import { LINK_ID_SIZE } from "./pb-adv-format.ts";
import { PbAdvLink } from "./pb-adv-link.ts";
import { ProvisionerSession } from "./provisioner-session.ts";
import {
  decodeUnprovisionedBeacon,
  UNPROVISIONED_BEACON_TYPE,
  type UnprovisionedBeacon,
} from "./unprovisioned-beacon.ts";

export interface ProvisionerOptions {
  /** What it may give out, ends included. Provisioners of one network need separate ranges. */
  readonly addressRange?: AddressRange;
  /** How many devices it can provision at once; 4 unless given. */
  readonly links?: number;
}

export interface ProvisionOptions extends EnrolmentOptions {
  /** Such as `node.pbGattClient`. PB-ADV unless given. */
  readonly bearer?: ProvisioningBearer;
  readonly signal?: CancelSignal;
}

export interface UnprovisionedDevice extends UnprovisionedBeacon {
  readonly rssi: number;
}

interface Attempt {
  readonly uuid: Uint8Array;
  readonly session: ProvisionerSession<OutgoingLink>;
}

/** Adds devices to the network that this node is in, and keeps track of their addresses. */
export class Provisioner {
  /** Every beacon that is heard, so the same device again and again. */
  readonly onUnprovisioned: Signal<UnprovisionedDevice>;
  /** @internal */
  readonly book: AddressBook;
  private readonly links: number;
  // Replaced, never changed, as a link may end while they are gone through.
  private attempts: readonly Attempt[] = [];

  /** @internal */
  constructor(
    private readonly core: Core,
    { addressRange = { low: 1, high: 0x7fff }, links = 4 }: ProvisionerOptions,
  ) {
    checkRange("addressRange.low", addressRange.low, 1, 0x7fff);
    checkRange("addressRange.high", addressRange.high, addressRange.low, 0x7fff);
    checkRange("links", links, 1, 16);
    this.links = links;
    this.book = new AddressBook(core, addressRange);
    this.onUnprovisioned = new Signal(core.environment);
    core.bearer.onBeacon.listen((reception) => this.receiveBeacon(reception));
    core.bearer.onProvisioningPacket.listen(({ payload }) => {
      for (const { session } of this.attempts) {
        if (session.link instanceof PbAdvLink) session.link.receive(payload);
      }
    });
    core.addModule(this);
  }

  /** The nodes that were sent provisioning data and have not been removed, by address. */
  list(): KnownNode[] {
    return this.book.nodes.map((node) => ({ ...node, uuid: node.uuid.slice() }));
  }

  /** Settles once the link has closed. The device key is in `node.deviceKeys` by then. */
  provision(options: ProvisionOptions): Promise<ProvisionedNode> {
    return new Promise((resolve, reject) => {
      const { signal, bearer } = options;
      const cancelled = (): MeshError => new MeshError("cancelled", "Provisioning was cancelled");
      if (signal?.aborted) throw cancelled();
      this.checkReadyFor(options.uuid);
      if (bearer !== undefined && typeof bearer.linkTo !== "function") {
        throw new MeshError("invalid-argument", "bearer must be one such as node.pbGattClient");
      }
      const cancel = (): void => session.abort(cancelled());
      const enrolment = new NewNodeEnrolment(this.core, this.book, options, (node, error) => {
        signal?.removeEventListener("abort", cancel);
        this.attempts = this.attempts.filter((attempt) => attempt.session !== session);
        if (node === undefined) reject(error);
        else resolve(node);
      });
      const uuid = enrolment.uuid;
      const createLink = bearer === undefined ? this.pbAdv(uuid) : bearer.linkTo(uuid);
      const session = new ProvisionerSession(this.core.environment, enrolment, createLink);
      this.attempts = this.attempts.concat({ uuid, session });
      signal?.addEventListener("abort", cancel);
    });
  }

  /**
   * Forgets the node with this primary address and its device key, and excludes its addresses until
   * an IV Update has passed. It sends nothing. `InvalidAddress` if there is no such node.
   */
  remove(address: number): Status {
    checkRange("address", address, 1, 0x7fff);
    return this.book.remove(address);
  }

  /** @internal */
  stop(): void {
    for (const { session } of this.attempts) {
      session.abort(new MeshError("not-running", "The provisioner was suspended or reset"));
      session.link.drop();
    }
  }

  /** @internal */
  clear(): void {
    this.book.clear();
  }

  private checkReadyFor(uuid: Uint8Array): void {
    checkLength("uuid", uuid, 16);
    if (!this.core.isRunning) {
      throw new MeshError("not-running", "A provisioner must be in a network, and not suspended");
    }
    if (this.attempts.some((attempt) => equalBytes(attempt.uuid, uuid))) {
      throw new MeshError("busy", "That device is being provisioned already");
    }
    if (this.attempts.length >= this.links) {
      throw new MeshError("busy", `All ${this.links} provisioning links are in use`);
    }
  }

  private pbAdv(uuid: Uint8Array): LinkFactory<OutgoingLink> {
    const { environment, bearer } = this.core;
    const linkId = environment.crypto.random(LINK_ID_SIZE);
    return (listener) => new PbAdvLink(environment, bearer.advertiser, listener, linkId, uuid);
  }

  private receiveBeacon({ payload, rssi }: Reception): void {
    if (payload[0] !== UNPROVISIONED_BEACON_TYPE) return;
    const beacon = decodeUnprovisionedBeacon(payload);
    if (beacon === undefined) this.core.environment.counters.malformed++;
    else this.onUnprovisioned.emit({ ...beacon, rssi });
  }
}

/** Makes the node a provisioner, and gives it `node.provisioner`. */
export function provisioner(
  options: ProvisionerOptions = {},
): Feature<{ provisioner: Provisioner }> {
  return { attach: (core) => ({ provisioner: new Provisioner(core, options) }) };
}
