import { PRIORITY_URGENT, type SendObserver } from "../bearer/advertiser.ts";
import { TRANSMIT_ONCE } from "../bearer/transmit.ts";
import type { Core } from "../core.ts";
import { withKeyValue } from "../crypto/derivation.ts";
import type { Credentials } from "../keys/credentials.ts";
import type { NetworkKey } from "../keys/subnets.ts";
import { Packet } from "../network/packet.ts";
import { bigEndian, concatBytes } from "../support/bytes.ts";

/** What the friendship credentials are derived from (Mesh Protocol 3.9.6.3.1). */
export interface FriendshipTerms {
  readonly netKeyIndex: number;
  readonly lpnAddress: number;
  readonly friendAddress: number;
  readonly lpnCounter: number;
  readonly friendCounter: number;
}

/** One friendship's credentials, for each key that its subnet has. */
export class FriendshipCredentials {
  private derived: Credentials[] = [];

  constructor(
    private readonly core: Core,
    private readonly terms: FriendshipTerms,
  ) {
    this.followSubnet();
  }

  /** Those to send with. */
  get current(): Credentials {
    return this.find(this.core.subnets.find(this.terms.netKeyIndex)!.transmitKey)!;
  }

  includes(credentials: Credentials): boolean {
    return this.derived.includes(credentials);
  }

  /** Call at each step of Key Refresh. */
  followSubnet(): void {
    const { credentials, subnets, environment } = this.core;
    const { netKeyIndex, lpnAddress, friendAddress, lpnCounter, friendCounter } = this.terms;
    const { current, next } = subnets.find(netKeyIndex)!;
    const numbers = [lpnAddress, friendAddress, lpnCounter, friendCounter];
    const p = concatBytes([1], ...numbers.map((number) => bigEndian(number, 2)));
    this.replace(
      (next === undefined ? [current] : [current, next]).map(
        (networkKey) =>
          this.find(networkKey) ??
          withKeyValue(environment.crypto, networkKey.key, (netKey) =>
            credentials.add(netKeyIndex, netKey, p, networkKey.credentials),
          ),
      ),
    );
  }

  destroy(): void {
    this.replace([]);
  }

  private find(networkKey: NetworkKey): Credentials | undefined {
    return this.derived.find(({ flooding }) => flooding === networkKey.credentials);
  }

  private replace(derived: Credentials[]): void {
    for (const old of this.derived) if (!derived.includes(old)) this.core.credentials.remove(old);
    this.derived = derived;
  }
}

/** Sends the PDUs that are tagged as friendship: once, and ahead of all else (3.4.5.4). */
export class FriendshipSender {
  /** Whatever is in it may be overwritten by the next call. */
  readonly packet = new Packet();

  constructor(private readonly core: Core) {}

  /** Makes a control message with TTL 0 from the primary element. Undefined without a SEQ. */
  control(
    destination: number,
    credentials: Credentials,
    opcode: number,
    parameters: ArrayLike<number>,
  ): Packet | undefined {
    const { sequence, iv, address } = this.core;
    const seq = sequence.take();
    if (typeof seq !== "number") return undefined;
    const route = { source: address, destination, ttl: 0, control: true };
    const transportPdu = concatBytes([opcode], parameters);
    return this.packet.fill(route, seq, iv.transmitIndex, credentials, transportPdu);
  }

  /** False if nothing was queued; the observer then hears nothing. */
  send(packet: Packet | undefined, observer?: SendObserver): boolean {
    if (packet === undefined) return false;
    const { credentials, ttl } = packet;
    const network = this.core.network;
    return network.advertise(packet, credentials, ttl, PRIORITY_URGENT, TRANSMIT_ONCE, observer);
  }
}
