import { randomBytes } from "node:crypto";
import type { Controller, Link, Packet } from "../simulator/index.ts";
import * as hci from "./codes.ts";
import { words } from "./codes.ts";
import { encodePacket, H4_ACL, H4_COMMAND, H4_EVENT, H4Reader } from "./h4.ts";
import {
  ACL_BUFFERS,
  ACL_SIZE,
  addressTypeOf,
  toPublicAddress,
  VirtualConnections,
} from "./virtual-connections.ts";

/** The status, then the return parameters. Undefined if the handler sees to the answer itself. */
type Answer = readonly number[] | undefined;
/** A command, its octet and bit among the supported ones (Vol 4, Part E, 6.27), and its handler. */
type Entry = readonly [hci.HciCommand, number, number, (parameters: Buffer) => Answer];

const DONE = Object.freeze([hci.SUCCESS]);
const DISALLOWED = Object.freeze([hci.COMMAND_DISALLOWED]);
const INVALID = Object.freeze([hci.INVALID_PARAMETERS]);
const UNSUPPORTED = Object.freeze([hci.UNSUPPORTED_VALUE]);

const SHORTEST_INTERVAL_SLOTS = 0x20;
const LONGEST_INTERVAL_SLOTS = 0x4000;
const DEFAULT_INTERVAL_SLOTS = 0x800;
const MAXIMUM_ADVERTISING_DATA = 31;
const CREDITS = 1;

/** 5.0, from the company that stands for tests. */
const LINK_LAYER_VERSION = Object.freeze([hci.HCI_VERSION_5_0, 0xff, 0xff, 0, 0]);
const VERSION = Object.freeze([hci.HCI_VERSION_5_0, 0, 0, ...LINK_LAYER_VERSION]);
/** "BR/EDR Not Supported" and "LE Supported (Controller)". */
const FEATURES = Object.freeze([0, 0, 0, 0, 0x60, 0, 0, 0]);
/** Only "Peripheral-initiated Features Exchange". */
const LE_FEATURES = Object.freeze([0x08, 0, 0, 0, 0, 0, 0, 0]);
/** These are answered with Command Status, since their outcome is an event of its own. */
const LASTING_COMMANDS = Object.freeze(
  [hci.DISCONNECT, hci.READ_REMOTE_VERSION, hci.CREATE_CONNECTION, hci.READ_REMOTE_FEATURES].map(
    ({ opcode }) => opcode,
  ),
);

/**
 * The controller's end of HCI over a simulated link layer: legacy advertising, scanning, and
 * connections without encryption. It refuses what a real controller must refuse. The link layer's
 * profile, not the host, decides the scan window.
 */
export class VirtualController {
  private readonly reader = new H4Reader(({ type, code, payload }) => {
    if (type === H4_COMMAND) this.execute(code, payload);
    else if (type === H4_ACL) this.connections.receive(code, payload);
  });

  private readonly commands: readonly Entry[] = [
    [hci.RESET, 5, 7, () => this.reset()],
    [hci.READ_VERSION, 14, 3, () => [hci.SUCCESS, ...VERSION]],
    // This one has no bit of its own, so it shares that of the command before it.
    [hci.READ_COMMANDS, 14, 3, () => [hci.SUCCESS, ...this.supportedCommands()]],
    [hci.READ_FEATURES, 14, 5, () => [hci.SUCCESS, ...FEATURES]],
    [hci.READ_PUBLIC_ADDRESS, 15, 1, () => [hci.SUCCESS, ...this.publicAddress]],
    [hci.LE_READ_BUFFER_SIZE, 25, 1, () => [hci.SUCCESS, ...words(ACL_SIZE), ACL_BUFFERS]],
    [hci.LE_READ_FEATURES, 25, 2, () => [hci.SUCCESS, ...LE_FEATURES]],
    [hci.LE_RAND, 27, 7, () => [hci.SUCCESS, ...randomBytes(8)]],
    [hci.SET_EVENT_MASK, 5, 6, (mask) => this.change({ mask: mask.readBigUInt64LE() })],
    [hci.LE_SET_EVENT_MASK, 25, 0, (mask) => this.change({ leMask: mask.readBigUInt64LE() })],
    [hci.SET_RANDOM_ADDRESS, 25, 4, (address) => this.setRandomAddress(address)],
    [hci.SET_ADVERTISING_PARAMETERS, 25, 5, (fields) => this.setAdvertisingParameters(fields)],
    [hci.SET_ADVERTISING_DATA, 25, 7, (fields) => this.setData("data", fields)],
    [hci.SET_SCAN_RESPONSE, 26, 0, (fields) => this.setData("scanResponse", fields)],
    [hci.SET_ADVERTISING_ENABLE, 26, 1, ([on]) => this.setAdvertisingEnable(on)],
    [hci.SET_SCAN_PARAMETERS, 26, 2, ([type]) => this.setScanParameters(type)],
    [hci.SET_SCAN_ENABLE, 26, 3, ([on, filters]) => this.setScanEnable(on, filters)],
    [hci.CREATE_CONNECTION, 26, 4, (fields) => this.createConnection(fields)],
    [hci.CANCEL_CONNECTION, 26, 5, () => this.cancelConnection()],
    [
      hci.DISCONNECT,
      0,
      5,
      (fields) => [this.connections.disconnect(fields.readUInt16LE(), fields[2])],
    ],
    [hci.READ_REMOTE_VERSION, 2, 7, (handle) => this.readRemote(hci.READ_REMOTE_VERSION, handle)],
    [
      hci.READ_REMOTE_FEATURES,
      27,
      5,
      (handle) => this.readRemote(hci.READ_REMOTE_FEATURES, handle),
    ],
  ];

  private readonly connections: VirtualConnections;
  private readonly publicAddress: Uint8Array;
  private state = initialState();

  constructor(
    private readonly linkLayer: Controller,
    private readonly write: (bytes: Uint8Array) => void,
  ) {
    this.publicAddress = toPublicAddress(linkLayer.address);
    this.connections = new VirtualConnections(linkLayer, {
      write,
      event: (code, parameters) => this.event(code, parameters),
    });
    linkLayer.onPacket = (packet, rssi) => this.report(packet, rssi);
  }

  /** Takes octets from the host. False if they are not H4. */
  receive(chunk: Uint8Array): boolean {
    return this.reader.read(chunk);
  }

  private execute(opcode: number, parameters: Buffer): void {
    const entry = this.commands.find(([command]) => command.opcode === opcode);
    if (entry === undefined) return this.answer(opcode, [hci.UNKNOWN_COMMAND]);
    const [command, , , handle] = entry;
    const answer = parameters.length === command.length ? handle(parameters) : INVALID;
    if (answer !== undefined) this.answer(opcode, answer);
  }

  private answer(opcode: number, answer: readonly number[]): void {
    const subject = [CREDITS, ...words(opcode)];
    this.write(
      LASTING_COMMANDS.includes(opcode)
        ? encodePacket(H4_EVENT, hci.EVENT_COMMAND_STATUS, [...answer, ...subject])
        : encodePacket(H4_EVENT, hci.EVENT_COMMAND_COMPLETE, [...subject, ...answer]),
    );
  }

  /** For the events that we send, the bit in a mask is the code less 1. */
  private event(code: number, parameters: readonly number[]): void {
    const allows = (mask: bigint, event: number) => ((mask >> BigInt(event - 1)) & 1n) === 1n;
    if (code !== hci.EVENT_COMPLETED_PACKETS && !allows(this.state.mask, code)) return;
    if (code === hci.EVENT_LE_META && !allows(this.state.leMask, parameters[0])) return;
    this.write(encodePacket(H4_EVENT, code, parameters));
  }

  private report({ address, data, connectable, scanResponse }: Packet, rssi: number): void {
    const send = (type: number, content: Uint8Array): void => {
      const report = [type, addressTypeOf(address), ...address, content.length, ...content];
      this.event(hci.EVENT_LE_META, [hci.LE_ADVERTISING_REPORT, 1, ...report, rssi & 0xff]);
    };
    send(connectable ? hci.ADV_IND : hci.ADV_NONCONN_IND, data);
    if (this.state.scansActively && scanResponse !== undefined) send(hci.SCAN_RSP, scanResponse);
  }

  private change(changes: Partial<typeof this.state>): Answer {
    Object.assign(this.state, changes);
    return DONE;
  }

  private reset(): Answer {
    this.linkLayer.reset();
    this.connections.reset();
    return this.change(initialState());
  }

  private supportedCommands(): Uint8Array {
    const bits = new Uint8Array(64);
    for (const [, octet, bit] of this.commands) bits[octet] |= 1 << bit;
    return bits;
  }

  /** Without a resolving list, types 2 and 3 mean what 0 and 1 do. */
  private ownAddress(type: number): Uint8Array | undefined {
    return (type & 1) === hci.ADDRESS_PUBLIC ? this.publicAddress : this.state.randomAddress;
  }

  private setRandomAddress(address: Buffer): Answer {
    const { isAdvertising, isScanning } = this.state;
    if (isAdvertising || isScanning || this.connections.isInitiating) return DISALLOWED;
    this.linkLayer.address.set(address);
    return this.change({ randomAddress: new Uint8Array(address) });
  }

  private setAdvertisingParameters(parameters: Buffer): Answer {
    if (this.state.isAdvertising) return DISALLOWED;
    const [minimum, maximum] = [parameters.readUInt16LE(0), parameters.readUInt16LE(2)];
    if (minimum < SHORTEST_INTERVAL_SLOTS || maximum > LONGEST_INTERVAL_SLOTS) return INVALID;
    if (minimum > maximum) return INVALID;
    const [type, addressType] = parameters.subarray(4);
    if (type !== hci.ADV_IND && type !== hci.ADV_NONCONN_IND) return UNSUPPORTED;
    return this.change({ intervalSlots: minimum, type, addressType });
  }

  private setData(field: "data" | "scanResponse", parameters: Buffer): Answer {
    if (parameters[0] > MAXIMUM_ADVERTISING_DATA) return INVALID;
    return this.change({ [field]: new Uint8Array(parameters.subarray(1, 1 + parameters[0])) });
  }

  private setAdvertisingEnable(on: number): Answer {
    if (on === 0) {
      this.linkLayer.stopAdvertising();
      return this.change({ isAdvertising: false });
    }
    const state = this.state;
    const address = this.ownAddress(state.addressType);
    if (on > 1 || address === undefined) return INVALID;
    const connected = (link: Link): void => {
      state.isAdvertising = false;
      this.connections.adopt(link);
    };
    state.isAdvertising = true;
    this.linkLayer.advertise({
      get data() {
        return state.data;
      },
      get scanResponse() {
        return state.scanResponse;
      },
      address,
      events: Infinity,
      intervalUs: state.intervalSlots * hci.SLOT_MS * 1000,
      connected: state.type === hci.ADV_IND ? connected : undefined,
      // The answer waits for the first event, since BlueZ may disable advertising straight after it.
      started: () => this.answer(hci.SET_ADVERTISING_ENABLE.opcode, DONE),
    });
    return undefined;
  }

  private setScanParameters(type: number): Answer {
    return this.state.isScanning ? DISALLOWED : this.change({ scansActively: type === 1 });
  }

  private setScanEnable(on: number, filterDuplicates: number): Answer {
    if (on > 1) return INVALID;
    // A filter by address would hide all but the first PDU of each node.
    if (on === 1 && filterDuplicates !== 0) return UNSUPPORTED;
    this.linkLayer.scan(on === 1);
    return this.change({ isScanning: on === 1 });
  }

  private createConnection(parameters: Buffer): Answer {
    return [this.connections.create(parameters, this.ownAddress(parameters[12]))];
  }

  private cancelConnection(): Answer {
    if (!this.connections.isInitiating) return DISALLOWED;
    this.answer(hci.CANCEL_CONNECTION.opcode, DONE);
    this.connections.cancel();
    return undefined;
  }

  /** Every peer on the air has this controller's version and features. */
  private readRemote(command: hci.HciCommand, handle: Buffer): Answer {
    if (!this.connections.has(handle.readUInt16LE())) return [hci.UNKNOWN_CONNECTION];
    this.answer(command.opcode, DONE);
    const outcome = [hci.SUCCESS, ...handle];
    if (command === hci.READ_REMOTE_VERSION) {
      this.event(hci.EVENT_REMOTE_VERSION, [...outcome, ...LINK_LAYER_VERSION]);
    } else {
      this.event(hci.EVENT_LE_META, [hci.LE_REMOTE_FEATURES, ...outcome, ...LE_FEATURES]);
    }
    return undefined;
  }
}

function initialState() {
  return {
    mask: 0x1fff_ffff_ffffn,
    leMask: 0x1fn,
    randomAddress: undefined as Uint8Array | undefined,
    isScanning: false,
    scansActively: false,
    isAdvertising: false,
    type: hci.ADV_IND,
    addressType: hci.ADDRESS_PUBLIC,
    intervalSlots: DEFAULT_INTERVAL_SLOTS,
    data: new Uint8Array(0),
    scanResponse: new Uint8Array(0),
  };
}
