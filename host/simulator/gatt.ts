/**
 * The GATT roles of the Radio port over simulated links. They exchange ATT PDUs in L2CAP frames
 * (Core, Vol 3, F), but the client knows the handles, so it discovers only the service. The server
 * also answers an HCI host's discovery of the characteristics and the descriptor.
 */

import { parseAdvertisingData } from "#wire";
import type {
  GattClient,
  GattClientListener,
  GattListener,
  GattServer,
  GattServerListener,
  GattService,
  PrivateAddress,
} from "xs-mesh/porting";
import type { Advertising, Controller } from "./controller.ts";
import type { Link } from "./link.ts";
import type { Packet } from "./medium.ts";
import type { PowerCycle } from "./power-cycle.ts";

const ERROR_RESPONSE = 0x01;
const MTU_REQUEST = 0x02;
const MTU_RESPONSE = 0x03;
const INFORMATION_REQUEST = 0x04;
const INFORMATION_RESPONSE = 0x05;
const FIND_REQUEST = 0x06;
const FIND_RESPONSE = 0x07;
const TYPE_REQUEST = 0x08;
const TYPE_RESPONSE = 0x09;
const WRITE_REQUEST = 0x12;
const WRITE_RESPONSE = 0x13;
const NOTIFICATION = 0x1b;
const WRITE_COMMAND = 0x52;
const REQUEST_NOT_SUPPORTED = 0x06;
const ATTRIBUTE_NOT_FOUND = 0x0a;

const SERVICE_HANDLE = 1;
const DATA_IN_HANDLE = 3;
const DATA_OUT_HANDLE = 5;
const CONFIGURATION_HANDLE = 6;

const DEFAULT_MTU = 23;
const AD_SERVICE_DATA = 0x16;

interface Peer {
  readonly id: number;
  readonly link: Link;
  mtu: number;
  /** The stack has been told of the connection. */
  isReported: boolean;
  isSubscribed: boolean;
  isBlocked: boolean;
}

const words = (...values: number[]): number[] =>
  values.flatMap((value) => [value & 255, value >> 8]);
const wordAt = (bytes: Uint8Array, offset: number): number =>
  bytes[offset] | (bytes[offset + 1] << 8);

abstract class SimulatedRole<Listener extends GattListener> {
  protected readonly peers = new Map<number, Peer>();
  private listener: Listener | undefined = undefined;
  private lastId = 0;

  constructor(
    protected readonly controller: Controller,
    protected readonly cycle: PowerCycle,
    private readonly dataOpcode: number,
    private readonly dataHandle: number,
  ) {}

  open(listener: Listener): void {
    if (this.listener !== undefined) throw new Error("A GATT role was opened twice");
    this.listener = listener;
  }

  send(connection: number, value: Uint8Array): boolean {
    const peer = this.peers.get(connection);
    if (peer === undefined) return true;
    if (value.length > peer.mtu - 3) {
      throw new Error(`A value of ${value.length} octets was sent at MTU ${peer.mtu}`);
    }
    if (peer.link.waiting >= this.controller.profile.linkBuffers) {
      peer.isBlocked = true;
      return false;
    }
    if (peer.isSubscribed) this.put(peer, this.dataOpcode, ...words(this.dataHandle), ...value);
    return true;
  }

  disconnect(connection: number): void {
    this.peers.get(connection)?.link.disconnect();
  }

  protected abstract handle(peer: Peer, pdu: Uint8Array): void;

  protected closed(peer: Peer): void {
    this.report((listener) => listener.disconnected(peer.id));
  }

  protected adopt(link: Link): Peer {
    const id = ++this.lastId;
    const flags = { isReported: false, isSubscribed: false, isBlocked: false };
    const peer = { id, link, mtu: DEFAULT_MTU, ...flags };
    this.peers.set(id, peer);
    link.onData = (frame) => this.handle(peer, frame.subarray(4));
    link.onSent = () => {
      if (peer.isBlocked) this.report((listener) => listener.drained(id));
      peer.isBlocked = false;
    };
    link.onClosed = () => {
      this.peers.delete(id);
      this.closed(peer);
    };
    return peer;
  }

  protected agreeOnMtu(peer: Peer, pdu: Uint8Array): void {
    peer.mtu = Math.max(DEFAULT_MTU, Math.min(wordAt(pdu, 1), this.controller.profile.mtu));
  }

  protected put(peer: Peer, ...pdu: number[]): void {
    peer.link.send(Uint8Array.of(...words(pdu.length, 4), ...pdu));
  }

  protected report(call: (listener: Listener) => void): void {
    const listener = this.listener;
    if (listener === undefined) throw new Error("A GATT role was used before it was opened");
    this.cycle.post(this.controller.profile.reportLatencyUs, () => call(listener));
  }
}

interface Attempt {
  readonly service: GattService;
  peer?: Peer;
}

export class SimulatedGattServer extends SimulatedRole<GattServerListener> implements GattServer {
  readonly connections: number;
  private service: GattService | undefined = undefined;

  constructor(
    controller: Controller,
    cycle: PowerCycle,
    private readonly startAdvertising: (advertising: Advertising) => void,
  ) {
    super(controller, cycle, NOTIFICATION, DATA_OUT_HANDLE);
    this.connections = controller.profile.connections;
  }

  serve(service: GattService | undefined): void {
    if (!this.cycle.powered) return;
    if (this.peers.size > 0 || this.controller.isConnectable) {
      throw new Error("GattServer.serve was called during a connection or connectable advertising");
    }
    this.service = service;
  }

  advertise(data: Uint8Array, scanResponse: Uint8Array, address?: PrivateAddress): void {
    if (!this.cycle.powered) return;
    if (this.service === undefined || this.peers.size >= this.connections) {
      throw new Error("GattServer.advertise was called without a service or a free connection");
    }
    const connected = (link: Link): void => {
      const { id, mtu } = this.adopt(link);
      this.report((listener) => listener.connected(id, mtu));
    };
    this.startAdvertising({ data, events: 1, intervalUs: 0, address, scanResponse, connected });
  }

  protected handle(peer: Peer, pdu: Uint8Array): void {
    const [opcode, handle, id] = [pdu[0], wordAt(pdu, 1), peer.id];
    if (opcode === WRITE_COMMAND) {
      if (handle !== DATA_IN_HANDLE) return;
      this.report((listener) => listener.received(id, pdu.slice(3)));
    } else if (opcode === MTU_REQUEST) {
      this.agreeOnMtu(peer, pdu);
      this.put(peer, MTU_RESPONSE, ...words(this.controller.profile.mtu));
      this.report((listener) => listener.mtuChanged(id, peer.mtu));
    } else if (opcode === FIND_REQUEST && wordAt(pdu, 7) === this.service) {
      this.put(peer, FIND_RESPONSE, ...words(SERVICE_HANDLE, CONFIGURATION_HANDLE));
    } else if (opcode === TYPE_REQUEST && wordAt(pdu, 5) === 0x2803 && handle < DATA_IN_HANDLE) {
      const uuid = this.service === 0x1827 ? 0x2adb : 0x2add;
      const dataIn = [...words(DATA_IN_HANDLE - 1), 0x04, ...words(DATA_IN_HANDLE, uuid)];
      const dataOut = [...words(DATA_OUT_HANDLE - 1), 0x10, ...words(DATA_OUT_HANDLE, uuid + 1)];
      this.put(peer, TYPE_RESPONSE, dataIn.length, ...dataIn, ...dataOut);
    } else if (opcode === INFORMATION_REQUEST && handle === CONFIGURATION_HANDLE) {
      this.put(peer, INFORMATION_RESPONSE, 1, ...words(CONFIGURATION_HANDLE, 0x2902));
    } else if (opcode === WRITE_REQUEST && handle === CONFIGURATION_HANDLE) {
      const on = (peer.isSubscribed = (pdu[3] & 1) === 1);
      this.put(peer, WRITE_RESPONSE);
      this.report((listener) => listener.subscribed(id, on));
    } else {
      const isSearch = [INFORMATION_REQUEST, FIND_REQUEST, TYPE_REQUEST].includes(opcode);
      const error = isSearch ? ATTRIBUTE_NOT_FOUND : REQUEST_NOT_SUPPORTED;
      this.put(peer, ERROR_RESPONSE, opcode, ...words(handle), error);
    }
  }
}

export class SimulatedGattClient extends SimulatedRole<GattClientListener> implements GattClient {
  private isDiscovering = false;
  private attempt: Attempt | undefined = undefined;

  constructor(controller: Controller, cycle: PowerCycle) {
    super(controller, cycle, WRITE_COMMAND, DATA_IN_HANDLE);
  }

  discover(on: boolean): void {
    this.isDiscovering = on;
  }

  connect(peer: Uint8Array, service: GattService): void {
    if (!this.cycle.powered) return;
    if (this.attempt !== undefined) throw new Error("GattClient.connect was called twice at once");
    const attempt: Attempt = { service };
    this.attempt = attempt;
    const { connectionIntervalUs, supervisionTimeoutUs, mtu } = this.controller.profile;
    this.controller.connect({
      address: peer.slice(1),
      intervalUs: connectionIntervalUs,
      supervisionTimeoutUs,
      connected: (link) => {
        attempt.peer = this.adopt(link);
        this.put(attempt.peer, MTU_REQUEST, ...words(mtu));
      },
    });
  }

  cancelConnect(): void {
    if (!this.cycle.powered || this.attempt === undefined) return;
    if (this.attempt.peer !== undefined) return this.attempt.peer.link.disconnect();
    this.controller.cancelConnect();
    this.fail();
  }

  /** Takes an ADV_IND. */
  hear({ data, address }: Packet, rssi: number): void {
    if (!this.isDiscovering) return;
    for (const { type, payload } of parseAdvertisingData(data)) {
      const service = wordAt(payload, 0);
      if (type !== AD_SERVICE_DATA || (service !== 0x1827 && service !== 0x1828)) continue;
      const peer = Uint8Array.of(1, ...address);
      this.report((listener) => listener.serviceData(service, payload.slice(2), peer, rssi));
    }
  }

  protected handle(peer: Peer, pdu: Uint8Array): void {
    const { id } = peer;
    if (peer.isReported) {
      if (pdu[0] === NOTIFICATION) this.report((listener) => listener.received(id, pdu.slice(3)));
    } else if (pdu[0] === MTU_RESPONSE) {
      this.agreeOnMtu(peer, pdu);
      this.put(peer, FIND_REQUEST, ...words(1, 0xffff, 0x2800, this.attempt!.service));
    } else if (pdu[0] === FIND_RESPONSE) {
      this.put(peer, WRITE_REQUEST, ...words(CONFIGURATION_HANDLE, 1));
    } else if (pdu[0] === WRITE_RESPONSE) {
      peer.isReported = peer.isSubscribed = true;
      this.attempt = undefined;
      this.report((listener) => listener.connected(id, peer.mtu));
    } else {
      peer.link.disconnect();
    }
  }

  protected override closed(peer: Peer): void {
    if (peer.isReported) super.closed(peer);
    else this.fail();
  }

  private fail(): void {
    this.attempt = undefined;
    this.report((listener) => listener.connectFailed());
  }
}
