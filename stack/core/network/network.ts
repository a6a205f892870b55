import type { Crypto } from "../../platform.ts";
import {
  type Advertiser,
  type Priority,
  PRIORITY_OWN,
  type SendObserver,
} from "../bearer/advertiser.ts";
import { AD_MESH_MESSAGE } from "../bearer/advertising-data.ts";
import { checkTransmit, type Transmit, TRANSMIT_THRICE } from "../bearer/transmit.ts";
import type { CredentialTable } from "../keys/credentials.ts";
import type { Identity } from "../keys/identity.ts";
import type { Subnets } from "../keys/subnets.ts";
import type { Counters, Environment } from "../support/environment.ts";
import { MeshError } from "../support/errors.ts";
import type { Status } from "../support/status.ts";
import { StoredState } from "../support/stored-record.ts";
import type { IvIndex } from "./iv-index.ts";
import { MessageCache } from "./message-cache.ts";
import { Packet, type PacketHandler, TRANSPORT_OFFSET } from "./packet.ts";

/** What the transport layer says of a PDU that this node originates. */
export interface Route {
  readonly netKeyIndex: number;
  readonly source: number;
  readonly destination: number;
  readonly ttl: number;
  readonly control: boolean;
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
  readonly forwarders: PacketHandler[] = [];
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
    this.transmit = new StoredState(environment, "transmit", TRANSMIT_THRICE);
  }

  setTransmit(transmit: Transmit): Status {
    checkTransmit(transmit);
    return this.transmit.set(transmit);
  }

  /** Mesh Protocol 3.4.6.3. This runs for every PDU, so it is one function with few calls. */
  readonly receive = (pdu: Uint8Array, length: number, rssi: number): void => {
    if (!this.running) return;
    const packet = this.incoming;
    const first = pdu[0];
    const ivi = first >> 7;
    let ivIndex = this.iv.state.index;
    if ((ivIndex & 1) !== ivi && --ivIndex < 0) return void this.counters.unauthenticated++;

    const entries = this.credentials.entries;
    let credentials;
    let clearLength = 0;
    for (let index = 0; clearLength === 0; index++) {
      credentials = entries[index];
      if (credentials === undefined) return void this.counters.unauthenticated++;
      if (credentials.nid !== (first & 0x7f)) continue;
      const { encryptionKey, privacyKey } = credentials;
      clearLength = this.crypto.openNetworkPdu(
        encryptionKey,
        privacyKey,
        0,
        ivIndex,
        pdu,
        length,
        packet.bytes,
      );
    }

    const header = packet.view.getInt32(1);
    const addresses = packet.view.getInt32(5);
    const control = header < 0;
    const source = addresses >> 16;
    const destination = addresses & 0xffff;
    // Table 3.8. A source that is not unicast has come out negative or zero.
    if (source <= 0 || destination === 0 || (control && destination >> 14 === 2)) {
      return void this.counters.malformed++;
    }
    // What this node sent comes back from the relays around it.
    const { address, elementCount } = this.identity;
    if (
      (source >= address && source < address + elementCount) ||
      !this.cache.add((source << 17) | (ivi << 16) | (header & 0xffff))
    ) {
      return void this.counters.duplicates++;
    }

    this.counters.received++;
    packet.length = clearLength;
    packet.control = control;
    packet.ttl = (header >> 24) & 0x7f;
    packet.seq = header & 0xffffff;
    packet.source = source;
    packet.destination = destination;
    packet.ivIndex = ivIndex;
    packet.rssi = rssi;
    packet.credentials = credentials!;

    // Forwarding comes first, because delivery may revoke the key or reset the node.
    if (destination < address || destination >= address + elementCount) {
      const forwarders = this.forwarders;
      for (let index = 0; index < forwarders.length; index++) forwarders[index].handle(packet);
      if (destination < 0x8000) return;
    }
    this.receiver?.handle(packet);
  };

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
    const packet = this.outgoing;
    packet.credentials = subnet.transmitKey.credentials;
    packet.ivIndex = this.iv.transmitIndex;
    packet.control = route.control;
    packet.ttl = route.ttl;
    packet.seq = seq;
    packet.source = route.source;
    packet.destination = route.destination;
    packet.length = TRANSPORT_OFFSET + transportPdu.length;
    packet.bytes[0] = ((packet.ivIndex & 1) << 7) | packet.credentials.nid;
    packet.view.setInt32(1, seq);
    packet.view.setInt32(5, (route.source << 16) | route.destination);
    packet.bytes.set(transportPdu, TRANSPORT_OFFSET);
    if (this.advertise(packet, route.ttl, PRIORITY_OWN, this.transmit.value, observer)) return;
    return new MeshError("busy", "The advertising queue is full");
  }

  /** Secures the packet, with this TTL, straight into an advertiser's buffer. False if full. */
  advertise(
    packet: Packet,
    ttl: number,
    priority: Priority,
    transmit: Transmit,
    observer?: SendObserver,
  ): boolean {
    const advertisement = this.advertiser.reserve(priority);
    if (advertisement === undefined) return false;
    const { bytes, credentials } = packet;
    const data = advertisement.data;
    bytes[1] = packet.control ? ttl | 0x80 : ttl;
    const length = this.crypto.sealNetworkPdu(
      credentials.encryptionKey,
      credentials.privacyKey,
      0,
      packet.ivIndex,
      bytes,
      packet.length,
      data,
      2,
    );
    data[0] = length + 1;
    data[1] = AD_MESH_MESSAGE;
    this.advertiser.submit(advertisement, length + 2, transmit, observer);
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
