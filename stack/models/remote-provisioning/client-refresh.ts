import type { MeshNode } from "../../access/node.ts";
import { formatAddress } from "../../core/address.ts";
import { encodeSecurityFlags } from "../../core/beacons/secure-beacon-format.ts";
import type { Subnet } from "../../core/keys/subnets.ts";
import type { LinkFactory } from "../../core/provisioning/link.ts";
import {
  checkAuthentication,
  type ProvisionerAuthentication,
} from "../../core/provisioning/method-choice.ts";
import type { NetworkData } from "../../core/provisioning/pdus.ts";
import { type Enrolment, ProvisionerSession } from "../../core/provisioning/provisioner-session.ts";
import { REFRESH_COMPOSITION } from "../../core/remote-provisioning/refresh-state.ts";
import type { CancelSignal } from "../../core/support/cancellation.ts";
import { checkRange, MeshError } from "../../core/support/errors.ts";
import { findSpanFrom } from "../../core/support/spans.ts";
import { Status } from "../../core/support/status.ts";
import type { AddressMoves, Move, Probe } from "./address-moves.ts";
import type { ClientLink, Route } from "./client-link.ts";

const ACTIVATION_ATTEMPTS = 5;

export interface RefreshOptions extends Route {
  /** As for provisioning. Without it, only the old device key vouches for the node. */
  readonly authentication?: ProvisionerAuthentication;
  /** Has no effect once the node has taken the provisioning data. */
  readonly signal?: CancelSignal;
}

export interface RefreshedNode {
  readonly address: number;
  readonly elementCount: number;
  readonly deviceKey: Uint8Array;
}

/** The provisioner's part in one refresh of a node (Mesh Protocol 3.11.8). */
export class ClientRefresh implements Enrolment {
  readonly attentionSeconds = 0;
  readonly authentication: ProvisionerAuthentication;
  private readonly netKeyIndex: number;
  /** How many addresses the node was given. */
  private readonly span: number;
  private elementCount = 1;
  private deviceKey!: Uint8Array;
  private session!: ProvisionerSession<ClientLink>;
  private relocation?: { moves: AddressMoves; wanted: number | undefined; move?: Move };
  private done!: (failure?: { error: unknown }) => void;

  /** Throws what can be known to be wrong without the node. */
  constructor(
    private readonly node: MeshNode,
    private readonly address: number,
    private readonly procedure: number,
    private readonly options: RefreshOptions,
    private readonly createLink: LinkFactory<ClientLink>,
  ) {
    this.authentication = options.authentication ?? {};
    this.netKeyIndex = options.netKeyIndex ?? node.subnets.list()[0];
    checkAuthentication(this.authentication);
    this.subnet();
    if (node.core.identity.owns(address)) {
      throw new MeshError("invalid-argument", "A node cannot refresh itself");
    }
    const known = findSpanFrom(node.deviceKeys.entries, address);
    if (known === undefined) {
      const problem = `The node has no device key for the primary address ${formatAddress(address)}`;
      throw new MeshError("no-key", problem);
    }
    this.span = known.elementCount;
  }

  /**
   * The node takes the old key until it is sent the new one, and the new one from its Link Report
   * on. So one write in between changes the key, and a power cut on either side leaves one that works.
   */
  async replaceKey(probe: Probe): Promise<RefreshedNode> {
    const { address } = this;
    const peer = `Node ${formatAddress(address)}`;
    await this.exchange();
    this.expectRunning();
    const { deviceKey, elementCount } = this;
    const doubt = this.procedure === REFRESH_COMPOSITION ? ", but page 0 may have changed" : "";
    const outcome = `the old device key is still valid${doubt}`;
    if (!this.session.link.isConfirmed) {
      throw new MeshError("timeout", `${peer} did not confirm the refresh; ${outcome}`);
    }
    if (this.node.deviceKeys.add(address, deviceKey, this.span) !== Status.Success) {
      throw new MeshError("storage", `The new device key could not be stored; ${outcome}`);
    }
    for (let attempt = 0; attempt < ACTIVATION_ATTEMPTS; attempt++) {
      const answer = await probe(address, this.netKeyIndex);
      if (answer !== undefined) return { address, elementCount, deviceKey };
    }
    const rest = "the new device key is in use, and the next message to arrive revokes the old one";
    throw new MeshError("timeout", `${peer} does not answer; ${rest}`);
  }

  async relocate(moves: AddressMoves, wanted: number | undefined): Promise<RefreshedNode> {
    if (wanted !== undefined) checkRange("address", wanted, 1, 0x7fff);
    moves.book.findRoom(1, wanted);
    const relocation: NonNullable<typeof this.relocation> = (this.relocation = { moves, wanted });
    try {
      await this.exchange();
    } catch (error) {
      // Only Link Close with Success moves the node, and that has not been sent.
      if (relocation.move !== undefined) moves.end(relocation.move, this.address);
      throw error;
    }
    this.expectRunning();
    const move = relocation.move!;
    await moves.confirm(move, move.to);
    return { address: move.to, elementCount: this.elementCount, deviceKey: this.deviceKey };
  }

  admit(elementCount: number): void {
    this.elementCount = elementCount;
    this.relocation?.moves.book.findRoom(elementCount, this.relocation.wanted);
    if (this.procedure === REFRESH_COMPOSITION && elementCount > this.span) {
      throw new MeshError("refused", "The node has gained elements, so it needs refreshAddress");
    }
  }

  assign(deviceKey: Uint8Array): NetworkData {
    const { netKeyIndex, relocation, elementCount } = this;
    const { environment, iv } = this.node.core;
    const subnet = this.subnet();
    let address = this.address;
    this.deviceKey = deviceKey;
    if (relocation !== undefined) {
      address = relocation.moves.book.findRoom(elementCount, relocation.wanted);
      relocation.move = { from: this.address, to: address, netKeyIndex };
      relocation.moves.begin(relocation.move, elementCount, deviceKey);
      this.session.link.nextAddress = address;
    }
    const state = { keyRefresh: subnet.phase === 2, ivUpdate: iv.updating, ivIndex: iv.index };
    return {
      netKey: environment.crypto.exportKey(subnet.transmitKey.key),
      netKeyIndex,
      flags: encodeSecurityFlags(state),
      ivIndex: iv.index,
      address,
    };
  }

  /** `failed` follows, and undoes all. */
  refused(): void {}

  completed(): void {
    this.done();
  }

  failed(error: unknown): void {
    this.done({ error });
  }

  /** Runs the provisioning protocol. Settles once the link has closed. */
  private exchange(): Promise<void> {
    return new Promise((resolve, reject) => {
      const { signal } = this.options;
      const cancelled = (): MeshError => new MeshError("cancelled", "The refresh was cancelled");
      if (signal?.aborted) throw cancelled();
      const cancel = (): void => this.session.abort(cancelled());
      this.done = (failure) => {
        signal?.removeEventListener("abort", cancel);
        if (failure === undefined) resolve();
        else reject(failure.error);
      };
      this.session = new ProvisionerSession(this.node.core.environment, this, this.createLink);
      signal?.addEventListener("abort", cancel);
    });
  }

  /** The app has had its turn since the link closed. */
  private expectRunning(): void {
    if (!this.node.core.isRunning) {
      throw new MeshError("not-running", "The node was suspended or reset");
    }
  }

  private subnet(): Subnet {
    const subnet = this.node.subnets.find(this.netKeyIndex);
    if (subnet !== undefined) return subnet;
    throw new MeshError("no-key", `The provisioner has no network key ${this.netKeyIndex}`);
  }
}
