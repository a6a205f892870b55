import { formatAddress } from "../address.ts";
import { encodeSecurityFlags } from "../beacons/secure-beacon-format.ts";
import type { Core } from "../core.ts";
import { checkKeyIndex } from "../keys/key-values.ts";
import type { Subnet } from "../keys/subnets.ts";
import { checkRange, MeshError } from "../support/errors.ts";
import type { AddressBook, KnownNode } from "./address-book.ts";
import { ProvisioningError } from "./errors.ts";
import { checkAuthentication, type ProvisionerAuthentication } from "./method-choice.ts";
import type { NetworkData, Start } from "./pdus.ts";
import type { Enrolment } from "./provisioner-session.ts";

export interface EnrolmentOptions {
  readonly uuid: Uint8Array;
  /** The lowest free one unless given. */
  readonly address?: number;
  /** The provisioner's lowest unless given. */
  readonly netKeyIndex?: number;
  /** How long the device may draw attention to itself; 0 unless given. */
  readonly attentionSeconds?: number;
  /** Without it, anyone in range can pose as the device and learn the network key. */
  readonly authentication?: ProvisionerAuthentication;
}

export interface ProvisionedNode extends KnownNode {
  readonly deviceKey: Uint8Array;
}

/** Gives one device an address and the network's keys, and keeps the address book true. */
export class NewNodeEnrolment implements Enrolment {
  readonly uuid: Uint8Array;
  readonly attentionSeconds: number;
  readonly authentication: ProvisionerAuthentication;
  private readonly wantedAddress: number | undefined;
  private readonly netKeyIndex: number;
  private elementCount = 1;
  /** Set while the device has, or may have, taken the provisioning data. */
  private node: ProvisionedNode | undefined = undefined;

  /** Throws what can be known to be wrong without the device. */
  constructor(
    private readonly core: Pick<Core, "environment" | "subnets" | "iv">,
    private readonly book: AddressBook,
    options: EnrolmentOptions,
    private readonly done: (node: ProvisionedNode | undefined, error?: unknown) => void,
  ) {
    this.uuid = new Uint8Array(options.uuid);
    this.attentionSeconds = options.attentionSeconds ?? 0;
    this.authentication = options.authentication ?? {};
    this.wantedAddress = options.address;
    this.netKeyIndex = options.netKeyIndex ?? core.subnets.list()[0];
    checkRange("attentionSeconds", this.attentionSeconds, 0, 255);
    checkAuthentication(this.authentication);
    if (options.address !== undefined) checkRange("address", options.address, 1, 0x7fff);
    checkKeyIndex("netKeyIndex", this.netKeyIndex);
    this.subnet();
    this.admit(1);
  }

  admit(elementCount: number): void {
    this.elementCount = elementCount;
    this.book.findRoom(elementCount, this.wantedAddress);
  }

  /** Stores the node first, so that neither a lost Complete nor a power cut can orphan it. */
  assign(deviceKey: Uint8Array, start: Start): NetworkData {
    const { uuid, elementCount, netKeyIndex } = this;
    const { environment, iv } = this.core;
    const subnet = this.subnet();
    const address = this.book.findRoom(elementCount, this.wantedAddress);
    this.book.add({ uuid, address, elementCount }, deviceKey);
    this.node = { uuid: uuid.slice(), address, elementCount, deviceKey };
    this.book.observer?.enrolled(this.node, netKeyIndex, start);
    const state = { keyRefresh: subnet.phase === 2, ivUpdate: iv.updating, ivIndex: iv.index };
    return {
      netKey: environment.crypto.exportKey(subnet.transmitKey.key),
      netKeyIndex,
      flags: encodeSecurityFlags(state),
      ivIndex: iv.index,
      address,
    };
  }

  /** An address that was sent is excluded even so (Mesh Protocol 5.4.2.5). */
  refused(): void {
    if (this.node !== undefined) this.book.remove(this.node.address);
    this.node = undefined;
  }

  completed(): void {
    this.book.removeEarlier(this.node!);
    this.done(this.node);
  }

  failed(error: unknown): void {
    const isPlain = error instanceof MeshError && !(error instanceof ProvisioningError);
    if (this.node === undefined || !isPlain) return this.done(undefined, error);
    const doubt = `the device may have joined as ${formatAddress(this.node.address)}`;
    this.done(undefined, new MeshError(error.code, `${error.message}; ${doubt}`));
  }

  private subnet(): Subnet {
    const subnet = this.core.subnets.find(this.netKeyIndex);
    if (subnet !== undefined) return subnet;
    throw new MeshError("no-key", `The provisioner has no network key ${this.netKeyIndex}`);
  }
}
