import { ALL_FRIENDS } from "../address.ts";
import type { Core, Feature } from "../core.ts";
import { FeatureBit } from "../features.ts";
import type { SubnetChange } from "../keys/subnets.ts";
import type { Packet } from "../network/packet.ts";
import { equalBytes, readBigEndian } from "../support/bytes.ts";
import { checkRange } from "../support/errors.ts";
import { Signal } from "../support/signal.ts";
import type { Status } from "../support/status.ts";
import { DISABLED, ENABLED, StoredState } from "../support/stored-record.ts";
import type { ControlMessage } from "../transport/inbox.ts";
import { Befriended } from "./befriended.ts";
import {
  decodeRequest,
  encodeClear,
  FRIEND_CLEAR,
  FRIEND_CLEAR_CONFIRM,
  FRIEND_POLL,
  FRIEND_REQUEST,
  SUBSCRIPTION_ADD,
  SUBSCRIPTION_REMOVE,
} from "./control-messages.ts";
import { FriendStore } from "./friend-store.ts";
import { FriendshipSender } from "./friendship-link.ts";

export interface FriendOptions {
  /** How the node starts out, and returns to after a reset. True unless given. */
  readonly enabled?: boolean;
  /** Friendships at once; 2 unless given. */
  readonly lowPowerNodes?: number;
  /** PDUs that wait for each, at 30 octets of memory apiece. The 32 hold the longest message. */
  readonly queueSize?: number;
  /** Groups and virtual addresses for each; 16 unless given. */
  readonly subscriptionListSize?: number;
  /**
   * How long a Low Power node must listen for a reply that may have been lost. Unless given, it is
   * the longest that the radio takes for two advertising events, or 50 if the radio does not say.
   */
  readonly receiveWindowMs?: number;
}

/** "replaced": the Low Power node asked for a new friend, or its new friend said that it has one. */
export type FriendTermination = "timeout" | "replaced" | "local";

/** The Friend feature (Mesh Protocol 3.6.6.3). Friendships are not stored: a restart ends them. */
export class Friend {
  /** Each gives the address of the Low Power node. */
  readonly onEstablished: Signal<{ address: number }>;
  readonly onPolled: Signal<{ address: number }>;
  readonly onTerminated: Signal<{ address: number; reason: FriendTermination }>;
  private readonly limits: Required<Omit<FriendOptions, "enabled">>;
  private readonly state: StoredState<{ enabled: number }>;
  private readonly store: FriendStore;
  private readonly sender: FriendshipSender;
  private friendCounter = 0;
  /** Its sender repeats a Friend Clear until it hears the confirmation. */
  private lastClear?: { parameters: Uint8Array; expiresAt: number };

  /** @internal */
  constructor(
    private readonly core: Core,
    options: FriendOptions,
  ) {
    const { lowPowerNodes = 2, queueSize = 32, subscriptionListSize = 16 } = options;
    // A reply may have to wait for an event that has just been started.
    const eventMs = core.platform.radio.timing?.longestEventMs ?? 25;
    const { enabled = true, receiveWindowMs = 2 * eventMs } = options;
    checkRange("lowPowerNodes", lowPowerNodes, 1, 255);
    checkRange("queueSize", queueSize, 2, 255);
    checkRange("subscriptionListSize", subscriptionListSize, 0, 255);
    checkRange("receiveWindowMs", receiveWindowMs, 1, 255);
    this.limits = { lowPowerNodes, queueSize, subscriptionListSize, receiveWindowMs };
    const { environment, inbox } = core;
    this.onEstablished = new Signal(environment);
    this.onPolled = new Signal(environment);
    this.onTerminated = new Signal(environment);
    this.state = new StoredState(environment, "friend", enabled ? ENABLED : DISABLED);
    this.store = new FriendStore(core, queueSize, lowPowerNodes + 1);
    this.sender = new FriendshipSender(core);

    inbox.controlReceivers.push(this);
    core.subnets.onChange.listen(this.followSubnet, this);
    core.iv.onChange.listen(this.followIvIndex, this);
    core.addModule(this);
    this.report();
  }

  get enabled(): boolean {
    return this.state.value.enabled === 1;
  }

  /** Switching it off ends all friendships. */
  setEnabled(enabled: boolean): Status {
    const status = this.state.set({ enabled: enabled ? 1 : 0 });
    if (!this.enabled) this.stop();
    this.report();
    return status;
  }

  /** The addresses of the Low Power nodes. */
  list(): number[] {
    return this.store.nodes.filter((node) => node.isEstablished).map((node) => node.address);
  }

  /** The time until the friendship ends unless the node polls; undefined if there is none. */
  pollTimeoutMs(address: number): number | undefined {
    const node = this.store.nodes.find((each) => each.address === address && each.isEstablished);
    return node && node.expiresAt - this.core.environment.clock.now();
  }

  /** Drops what is queued for the node, which finds out when it polls. False if it is no friend. */
  terminate(address: number): boolean {
    const wasFriend = this.list().includes(address);
    for (const node of this.store.nodes) if (node.address === address) this.end(node, "local");
    return wasFriend;
  }

  /** @internal */
  receiveControl(message: ControlMessage, packet?: Packet): boolean {
    const { opcode } = message;
    if (opcode === FRIEND_REQUEST) return this.receiveRequest(message, packet);
    if (opcode === FRIEND_CLEAR) return this.receiveClear(message);
    if (opcode === FRIEND_CLEAR_CONFIRM) return this.receiveClearConfirm(message);
    if (opcode === FRIEND_POLL || opcode === SUBSCRIPTION_ADD || opcode === SUBSCRIPTION_REMOVE) {
      const node = this.find(message.source, message.netKeyIndex);
      if (packet !== undefined && node?.credentials.includes(packet.credentials)) {
        node.receive(opcode, message.parameters, packet);
      }
    }
    return false;
  }

  /** @internal */
  established({ address }: Befriended): void {
    this.onEstablished.emit({ address });
  }

  /** @internal */
  polled({ address }: Befriended): void {
    this.onPolled.emit({ address });
  }

  /** @internal */
  timedOut(node: Befriended): void {
    this.end(node, "timeout");
  }

  /** @internal */
  stop(): void {
    for (const node of this.store.nodes) this.end(node, "local");
  }

  /** @internal */
  clear(): void {
    this.state.clear();
    this.report();
  }

  private report(): void {
    this.core.features.report(FeatureBit.Friend, this.enabled);
  }

  private find(address: number, netKeyIndex: number): Befriended | undefined {
    return this.store.nodes.find(
      (node) => node.address === address && node.netKeyIndex === netKeyIndex,
    );
  }

  private end(node: Befriended, reason: FriendTermination): void {
    if (!this.store.nodes.includes(node)) return;
    this.store.setNodes(this.store.nodes.filter((other) => other !== node));
    node.destroy();
    if (node.isEstablished) this.onTerminated.emit({ address: node.address, reason });
  }

  private receiveRequest(message: ControlMessage, packet?: Packet): boolean {
    const { source, netKeyIndex } = message;
    if (packet === undefined || message.destination !== ALL_FRIENDS || message.ttl !== 0)
      return false;
    const request = decodeRequest(message.parameters);
    if (request === undefined || source + request.elementCount > 0x8000) {
      this.core.environment.counters.malformed++;
      return false;
    }
    const previous = this.find(source, netKeyIndex);
    if (previous !== undefined) this.end(previous, "replaced");
    const { core, store, limits } = this;
    const canOffer =
      this.enabled &&
      // The app may have heard of the end of that friendship and stopped the node.
      core.isAwake &&
      core.subnets.find(netKeyIndex) !== undefined &&
      store.nodes.length < limits.lowPowerNodes &&
      request.minimumQueueSize <= limits.queueSize;
    if (!canOffer) return false;
    const offer = { ...limits, rssi: packet.rssi, friendCounter: this.friendCounter };
    this.friendCounter = (this.friendCounter + 1) & 0xffff;
    const node = new Befriended(core, this.sender, this, netKeyIndex, source, request, offer);
    store.setNodes(store.nodes.concat(node));
    return true;
  }

  /** Mesh Protocol 3.6.6.3.2 */
  private receiveClear({ parameters, netKeyIndex, source, ttl }: ControlMessage): boolean {
    if (parameters.length !== 4) {
      this.core.environment.counters.malformed++;
      return false;
    }
    const { sender, address, environment } = this.core;
    const node = this.find(readBigEndian(parameters, 0, 2), netKeyIndex);
    if (node !== undefined) {
      if (((readBigEndian(parameters, 2, 2) - node.request.lpnCounter) & 0xffff) > 255)
        return false;
      this.lastClear = { parameters: parameters.slice(), expiresAt: node.expiresAt };
      this.end(node, "replaced");
    } else {
      const last = this.lastClear;
      if (last === undefined || environment.clock.now() > last.expiresAt) return false;
      if (!equalBytes(parameters, last.parameters)) return false;
    }
    sender.sendControl({
      opcode: FRIEND_CLEAR_CONFIRM,
      parameters,
      netKeyIndex,
      source: address,
      destination: source,
      ttl: ttl === 0 ? 0 : sender.defaultTtl,
    });
    return true;
  }

  private receiveClearConfirm({ parameters, source }: ControlMessage): boolean {
    const node = this.store.nodes.find(
      ({ address, request }) =>
        request.previousAddress === source &&
        equalBytes(parameters, encodeClear(address, request.lpnCounter)),
    );
    node?.stopClearing();
    return node !== undefined;
  }

  private followSubnet({ netKeyIndex, change }: SubnetChange): void {
    for (const node of this.store.nodes) {
      if (node.netKeyIndex !== netKeyIndex) continue;
      if (change === "deleted") {
        this.end(node, "local");
        continue;
      }
      node.credentials.followSubnet();
      const phase = this.core.subnets.phase(netKeyIndex);
      if (phase === 2) node.queue.flagKeyRefresh();
      // Phase 1 changes no flag.
      if (node.isEstablished && phase !== 1) node.queueUpdate();
    }
  }

  private followIvIndex(): void {
    for (const node of this.store.nodes) {
      node.queue.removeBefore(this.core.iv.index - 1);
      if (node.isEstablished) node.queueUpdate();
    }
  }
}

/** Lets the node keep messages for Low Power nodes, and gives it `node.friend`. */
export function friend(options: FriendOptions = {}): Feature<{ friend: Friend }> {
  return { attach: (core) => ({ friend: new Friend(core, options) }) };
}
