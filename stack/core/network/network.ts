import type { Crypto } from "../../platform.ts";
import {
  type Advertiser,
  type Priority,
  PRIORITY_OWN,
  type SendObserver,
} from "../bearer/advertiser.ts";
import { AD_MESH_MESSAGE } from "../bearer/advertising-data.ts";
import { checkTransmit, type Transmit, TRANSMIT_THRICE } from "../bearer/transmit.ts";
import type { Credentials, CredentialTable } from "../keys/credentials.ts";
import type { Identity } from "../keys/identity.ts";
import type { Subnets } from "../keys/subnets.ts";
import type { Counters, Environment } from "../support/environment.ts";
import { MeshError } from "../support/errors.ts";
import type { Status } from "../support/status.ts";
import { StoredState } from "../support/stored-record.ts";
import type { IvIndex } from "./iv-index.ts";
import { MessageCache } from "./message-cache.ts";
import { Packet, type PacketHandler, type PacketOrigin, type Route } from "./packet.ts";

/** How a Low Power node takes part in receiving and sending. */
export interface LowPowerHook {
  /** Sees each PDU that authenticates, before the message cache does. False drops it. */
  admit(packet: Packet): boolean;
  friendshipCredentials(netKeyIndex: number): Credentials | undefined;
}

export interface NetworkParts {
  readonly identity: Identity;
  readonly credentials: CredentialTable;
  readonly subnets: Subnets;
  readonly iv: IvIndex;
  readonly bearer: { readonly advertiser: Advertiser };
}

/** The network layer (Mesh Protocol 3.4). */
export class Network {
  /** Optional features that see each new PDU that is not for one of the node's own elements. */
  forwarders: readonly PacketHandler[] = [];
  /** Optional features that see each PDU that this node originates. */
  outlets: readonly PacketHandler[] = [];
  lowPower: LowPowerHook | undefined = undefined;
  /** Takes the place of the advertising bearer for what this node originates. */
  declare soleBearer?: { send(packet: Packet, observer?: SendObserver): MeshError | undefined };
  /** The transport layer, which sees each new PDU that is not for another node's element. */
  receiver: PacketHandler | undefined = undefined;
  readonly transmit: StoredState<Transmit>;

  private readonly crypto: Crypto;
  private readonly counters: Counters;
  private readonly identity: Identity;
  private readonly credentials: CredentialTable;
  private readonly subnets: Subnets;
  private readonly iv: IvIndex;
  private readonly advertiser: Advertiser;
  private readonly cache: MessageCache;
  private readonly incoming = new Packet();
  private readonly outgoing = new Packet();
  private running = false;

  constructor(environment: Environment, parts: NetworkParts, cacheCapacity: number) {
    this.crypto = environment.crypto;
    this.counters = environment.counters;
    this.identity = parts.identity;
    this.credentials = parts.credentials;
    this.subnets = parts.subnets;
    this.iv = parts.iv;
    this.advertiser = parts.bearer.advertiser;
    this.cache = new MessageCache(cacheCapacity);
    // Its keys hold one bit of the IV Index, and sequence numbers start over.
    this.iv.onChange.listen(this.cache.clear, this.cache);
    this.transmit = new StoredState(environment, "transmit", TRANSMIT_THRICE);
  }

  setTransmit(transmit: Transmit): Status {
    checkTransmit(transmit);
    return this.transmit.set(transmit);
  }

  /** Makes a feature a forwarder and an outlet, only while it has use for that: each costs a call. */
  setInterface(handler: PacketHandler, isConnected: boolean): void {
    const update = (handlers: readonly PacketHandler[]): PacketHandler[] =>
      handlers.filter((other) => other !== handler).concat(isConnected ? handler : []);
    this.forwarders = update(this.forwarders);
    this.outlets = update(this.outlets);
  }

  /** Mesh Protocol 3.4.6.3. This runs for every PDU, so it is one function with few calls. */
  readonly receive = (
    pdu: Uint8Array,
    length: number,
    rssi: number,
    origin?: PacketOrigin,
  ): void => {
    if (!this.running) return;
    const packet = this.incoming;
    const first = pdu[0];
    const ivi = first >> 7;
    let ivIndex = this.iv.state.index;
    if ((ivIndex & 1) !== ivi && --ivIndex < 0) return void this.counters.unauthenticated++;

    const entries = this.credentials.entries;
    let index = 0;
    let credentials;
    let clearLength = 0;
    do {
      credentials = entries[index++];
      if (credentials === undefined) return void this.counters.unauthenticated++;
      if (credentials.nid !== (first & 0x7f)) continue;
      clearLength = this.crypto.openNetworkPdu(
        credentials.encryptionKey,
        credentials.privacyKey,
        0,
        ivIndex,
        pdu,
        length,
        packet.bytes,
      );
    } while (clearLength === 0);

    const header = packet.view.getInt32(1);
    const addresses = packet.view.getInt32(5);
    const control = header < 0;
    const source = addresses >> 16;
    const destination = addresses & 0xffff;
    // Table 3.8. A source that is not unicast has come out negative or zero.
    if (source <= 0 || destination === 0 || (control && destination >> 14 === 2)) {
      return void this.counters.malformed++;
    }
    packet.length = clearLength;
    packet.control = control;
    packet.ttl = (header >> 24) & 0x7f;
    packet.seq = header & 0xffffff;
    packet.source = source;
    packet.destination = destination;
    packet.ivIndex = ivIndex;
    packet.rssi = rssi;
    packet.credentials = credentials;
    packet.origin = origin;
    if (origin !== undefined) {
      // Mesh Protocol 3.4.5.1
      if (credentials.flooding !== undefined) return;
      origin.heard(packet);
    }
    if (this.lowPower?.admit(packet) === false) return;

    // What this node sent comes back from the relays around it.
    const address = this.identity.address;
    const addressEnd = address + this.identity.elementCount;
    if (
      (source >= address && source < addressEnd) ||
      !this.cache.add((source << 17) | (ivi << 16) | (header & 0xffff), credentials.netKeyIndex)
    ) {
      return void this.counters.duplicates++;
    }
    this.counters.received++;

    // Forwarding comes first, because delivery may revoke the key or reset the node.
    if (destination < address || destination >= addressEnd) {
      const forwarders = this.forwarders;
      const count = forwarders.length;
      for (index = 0; index < count; index++) forwarders[index].handle(packet);
      if (destination < 0x8000) return;
    }
    this.receiver?.handle(packet);
  };

  /** Puts a PDU in the message cache for another subnet. False if it has been heard there. */
  remember({ source, ivIndex, seq }: Packet, netKeyIndex: number): boolean {
    return this.cache.add((source << 17) | ((ivIndex & 1) << 16) | (seq & 0xffff), netKeyIndex);
  }

  /** Mesh Protocol 3.4.6.4. The observer hears of the PDU only if no error is returned. */
  send(
    route: Route,
    seq: number,
    transportPdu: Uint8Array,
    observer?: SendObserver,
  ): MeshError | undefined {
    const subnet = this.subnets.find(route.netKeyIndex);
    if (subnet === undefined) {
      return new MeshError("no-key", `The node has no NetKey ${route.netKeyIndex}`);
    }
    const credentials =
      (route.friendshipCredentials && this.lowPower?.friendshipCredentials(route.netKeyIndex)) ||
      subnet.transmitKey.credentials;
    const packet = this.outgoing.fill(route, seq, this.iv.transmitIndex, credentials, transportPdu);
    const transmit = this.transmit.value;
    if (this.soleBearer !== undefined) {
      const error = this.soleBearer.send(packet, observer);
      if (error !== undefined) return error;
    } else if (!this.advertise(packet, credentials, route.ttl, PRIORITY_OWN, transmit, observer)) {
      return new MeshError("busy", "The advertising queue is full");
    }
    this.counters.sent++;
    const outlets = this.outlets;
    for (let index = 0; index < outlets.length; index++) outlets[index].handle(packet);
    return undefined;
  }

  /** Secures the packet straight into an advertiser's buffer. False if there is none. */
  advertise(
    packet: Packet,
    credentials: Credentials,
    ttl: number,
    priority: Priority,
    transmit: Transmit,
    observer?: SendObserver,
  ): boolean {
    const advertiser = this.advertiser;
    const advertisement = advertiser.reserve(priority);
    if (advertisement === undefined) return false;
    const pool = advertiser.pool;
    const offset = advertisement.offset;
    const length = packet.seal(this.crypto, credentials, ttl, pool, offset + 2);
    pool[offset] = length + 1;
    pool[offset + 1] = AD_MESH_MESSAGE;
    advertiser.submit(advertisement, length + 2, transmit, observer);
    return true;
  }

  start(): void {
    this.running = true;
  }

  stop(): void {
    this.running = false;
  }

  clear(): void {
    this.cache.clear();
    this.transmit.clear();
  }
}
