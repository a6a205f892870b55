import { isUnicast, isVirtual } from "../address.ts";
import { virtualAddress } from "../crypto/derivation.ts";
import type { AppKeys } from "../keys/app-keys.ts";
import type { Identity } from "../keys/identity.ts";
import type { Subnets } from "../keys/subnets.ts";
import {
  LOCAL_DEVICE_KEY,
  MAXIMUM_ACCESS_PAYLOAD,
  type OutgoingMessage,
  REMOTE_DEVICE_KEY,
} from "../link.ts";
import type { Route } from "../network/packet.ts";
import { concatBytes } from "../support/bytes.ts";
import type { Environment } from "../support/environment.ts";
import { checkLength, checkRange, type Completion, MeshError } from "../support/errors.ts";
import type { Status } from "../support/status.ts";
import { StoredState } from "../support/stored-record.ts";
import { type AccessCipher, missingAppKey } from "./access-cipher.ts";
import type { ControlMessage, Inbox } from "./inbox.ts";
import { MAXIMUM_UNSEGMENTED_ACCESS } from "./lower-format.ts";
import { type Seal, Segmenter, type SegmenterParts } from "./segmenter.ts";
import type { Subscriptions } from "./subscriptions.ts";

const INITIAL_DEFAULT_TTL: { readonly ttl: number } = Object.freeze({ ttl: 7 });

export interface SenderParts extends SegmenterParts {
  readonly identity: Identity;
  readonly subnets: Subnets;
  readonly appKeys: AppKeys;
  readonly subscriptions: Subscriptions;
  readonly cipher: AccessCipher;
  readonly inbox: Inbox;
}

/** The way down through the upper and lower transport layers (Mesh Protocol 3.6.4.1, 3.5.4.1). */
export class TransportSender {
  readonly segmenter: Segmenter;
  /** Tells a Low Power node of each access message that leaves, as an answer may follow. */
  declare onAccessMessage?: (message: OutgoingMessage) => void;
  private readonly ttlState: StoredState<{ ttl: number }>;
  private running = false;

  constructor(
    private readonly environment: Environment,
    private readonly parts: SenderParts,
    segmentedMessages: number,
  ) {
    this.segmenter = new Segmenter(environment, parts, segmentedMessages);
    this.ttlState = new StoredState(environment, "ttl", INITIAL_DEFAULT_TTL);
  }

  get defaultTtl(): number {
    return this.ttlState.value.ttl;
  }

  /** Mesh Protocol 4.2.8 */
  setDefaultTtl(ttl: number): Status {
    if (ttl !== 0) checkRange("A default TTL other than 0", ttl, 2, 127);
    return this.ttlState.set({ ttl });
  }

  sendAccess(message: OutgoingMessage, done?: Completion): void {
    checkMessage(message, this.parts.identity.elementCount);
    const route = this.routeOf(message);
    if (route instanceof MeshError) return done?.(route);
    const segmented =
      message.segmented === true ||
      message.longMic === true ||
      message.payload.length > MAXIMUM_UNSEGMENTED_ACCESS;

    const looped = !this.isLocal(route.destination) || this.loopAccess(message, route, segmented);
    if (!this.leavesNode(route)) {
      return done?.(looped ? undefined : new MeshError("busy", "The loopback queue is full"));
    }
    const seal: Seal = (seq, ivIndex) => this.parts.cipher.seal(message, route, seq, ivIndex);
    if (segmented) this.segmenter.send(route, seal, done, message.once);
    else this.sealAndTransmit(route, seal, done);
    this.onAccessMessage?.(message);
  }

  /** For parameters of up to 11 octets, which is all that any control message of ours has. */
  sendControl(message: ControlMessage): void {
    if (!this.running) return;
    const { inbox } = this.parts;
    const route = { ...message, control: true };
    if (this.isLocal(message.destination)) {
      inbox.loopBack(() => inbox.deliverControl(message));
    }
    if (this.leavesNode(route)) {
      this.sendUnsegmented(route, concatBytes([message.opcode], message.parameters));
    }
  }

  /** Sends a ready Lower Transport PDU. Like the air, it may lose it. */
  sendUnsegmented(route: Route, transportPdu: Uint8Array): void {
    const seq = this.parts.sequence.take();
    if (typeof seq === "number") this.transmit(route, seq, transportPdu);
  }

  start(): void {
    this.running = true;
  }

  stop(): void {
    this.running = false;
    this.segmenter.stop();
  }

  clear(): void {
    this.ttlState.clear();
  }

  private sealAndTransmit(route: Route, seal: Seal, done?: Completion): void {
    const seq = this.parts.sequence.take();
    if (typeof seq !== "number") return done?.(seq);
    const pdu = seal(seq, this.parts.iv.transmitIndex);
    if (pdu instanceof MeshError) return done?.(pdu);
    this.transmit(route, seq, concatBytes([pdu.header], pdu.bytes), done);
  }

  private transmit(route: Route, seq: number, transportPdu: Uint8Array, done?: Completion): void {
    const observer = done && {
      ended: (sent: boolean): void => {
        if (sent) done();
        else if (this.running) done(new MeshError("radio", "The radio did not send the message"));
        else done(notRunning());
      },
    };
    const error = this.parts.network.send(route, seq, transportPdu, observer);
    if (error !== undefined) done?.(error);
  }

  private routeOf(message: OutgoingMessage): Route | MeshError {
    if (!this.running) return notRunning();
    const { identity, subnets, appKeys } = this.parts;
    const { appKeyIndex, destination } = message;
    const netKeyIndex =
      appKeyIndex >= 0
        ? appKeys.find(appKeyIndex)?.netKeyIndex
        : (message.netKeyIndex ?? subnets.all[0].netKeyIndex);
    if (netKeyIndex === undefined) return missingAppKey(appKeyIndex);
    if (subnets.find(netKeyIndex) === undefined) {
      return new MeshError("no-key", `The node has no NetKey ${netKeyIndex}`);
    }
    return {
      netKeyIndex,
      source: identity.address + message.elementIndex,
      destination:
        typeof destination === "number"
          ? destination
          : virtualAddress(this.environment.crypto, destination),
      ttl: message.ttl ?? this.defaultTtl,
      control: false,
      friendshipCredentials: message.friendshipCredentials,
    };
  }

  private isLocal(destination: number): boolean {
    return this.parts.identity.owns(destination) || this.parts.subscriptions.includes(destination);
  }

  /** Mesh Protocol 3.4.5.2 */
  private leavesNode(route: Route): boolean {
    return route.ttl !== 1 && !this.parts.identity.owns(route.destination);
  }

  private loopAccess(message: OutgoingMessage, route: Route, segmented: boolean): boolean {
    const { inbox, subscriptions } = this.parts;
    const { netKeyIndex, source, destination, ttl } = route;
    let label: Uint8Array | undefined;
    if (typeof message.destination !== "number") {
      label = subscriptions.findLabel(message.destination)?.uuid;
      // It is another label with the same virtual address that this node listens to.
      if (label === undefined) return true;
    }
    const appKeyIndex = Math.max(message.appKeyIndex, LOCAL_DEVICE_KEY);
    const context = {
      netKeyIndex,
      appKeyIndex,
      source,
      destination,
      label,
      rssi: 0,
      ttl,
      segmented,
    };
    return inbox.loopBack(() => inbox.accessListener?.receive(message.payload.slice(), context));
  }
}

function notRunning(): MeshError {
  return new MeshError("not-running", "The node is not provisioned, or is suspended");
}

export function checkMessage(message: OutgoingMessage, elementCount: number): void {
  const { destination, appKeyIndex, payload } = message;
  checkRange("elementIndex", message.elementIndex, 0, elementCount - 1);
  checkRange("appKeyIndex", appKeyIndex, REMOTE_DEVICE_KEY, 0xfff);
  checkRange("ttl", message.ttl ?? 0, 0, 127);
  const longest = MAXIMUM_ACCESS_PAYLOAD - (message.longMic ? 4 : 0);
  checkRange("The length of an access message", payload.length, 1, longest);
  if (typeof destination !== "number") checkLength("A label", destination, 16);
  else checkRange("destination", destination, 1, 0xffff);
  if (typeof destination === "number" && isVirtual(destination)) {
    throw new MeshError("invalid-argument", "To reach a virtual address, give its Label UUID");
  }
  if (appKeyIndex < 0 && (typeof destination !== "number" || !isUnicast(destination))) {
    throw new MeshError("invalid-argument", "A device key works only with a unicast address");
  }
}
