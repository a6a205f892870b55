import type { Controller, Packet } from "../simulator/index.ts";
import * as hci from "./codes.ts";
import { encodePacket, H4_COMMAND, H4_EVENT, H4Reader } from "./h4.ts";

/** The status, then the return parameters. Undefined if the command is answered later. */
type Answer = readonly number[] | undefined;

const DONE = Object.freeze([hci.SUCCESS]);
const DISALLOWED = Object.freeze([hci.COMMAND_DISALLOWED]);
const INVALID = Object.freeze([hci.INVALID_PARAMETERS]);
const UNSUPPORTED = Object.freeze([hci.UNSUPPORTED_VALUE]);

const LE_META_BIT = 61n;
const ADVERTISING_REPORT_BIT = 1n;
const SHORTEST_INTERVAL_SLOTS = 0x20;
const LONGEST_INTERVAL_SLOTS = 0x4000;
const DEFAULT_INTERVAL_SLOTS = 0x800;
const MAXIMUM_ADVERTISING_DATA = 31;

/** HCI and link layer 5.0, from the company that stands for tests. */
const VERSION = Object.freeze([hci.HCI_VERSION_5_0, 0, 0, hci.HCI_VERSION_5_0, 0xff, 0xff, 0, 0]);
/** "BR/EDR Not Supported" and "LE Supported (Controller)". */
const FEATURES = Object.freeze([0, 0, 0, 0, 0x60, 0, 0, 0]);
/** By octet, the bits of the commands in `handlers` (Bluetooth Core, Vol 4, Part E, 6.27). */
const COMMAND_BITS: Readonly<Record<number, number>> = Object.freeze({
  5: 0xc0,
  14: 0x28,
  25: 0xb1,
  26: 0x0e,
});

/**
 * The controller's end of HCI over a simulated link layer: legacy, non-connectable advertising and
 * scanning. It refuses what a real controller must refuse. The link layer's profile, not the host,
 * decides the scan window.
 */
export class VirtualController {
  private readonly reader = new H4Reader(({ type, code, payload }) => {
    if (type === H4_COMMAND) this.execute(code, payload);
  });

  private readonly handlers = new Map<hci.HciCommand, (parameters: Buffer) => Answer>([
    [hci.RESET, () => this.reset()],
    [hci.READ_VERSION, () => [hci.SUCCESS, ...VERSION]],
    [hci.READ_FEATURES, () => [hci.SUCCESS, ...FEATURES]],
    [hci.READ_COMMANDS, () => [hci.SUCCESS, ...supportedCommands()]],
    [hci.SET_EVENT_MASK, (mask) => this.change({ leEvents: hasBit(mask, LE_META_BIT) })],
    [
      hci.LE_SET_EVENT_MASK,
      (mask) => this.change({ reports: hasBit(mask, ADVERTISING_REPORT_BIT) }),
    ],
    [hci.SET_RANDOM_ADDRESS, (address) => this.setRandomAddress(address)],
    [hci.SET_ADVERTISING_PARAMETERS, (parameters) => this.setAdvertisingParameters(parameters)],
    [hci.SET_ADVERTISING_DATA, (parameters) => this.setAdvertisingData(parameters)],
    [hci.SET_ADVERTISING_ENABLE, ([on]) => this.setAdvertisingEnable(on)],
    [hci.SET_SCAN_PARAMETERS, () => (this.linkLayer.scanning ? DISALLOWED : DONE)],
    [hci.SET_SCAN_ENABLE, ([on, filterDuplicates]) => this.setScanEnable(on, filterDuplicates)],
  ]);

  private state = initialState();

  constructor(
    private readonly linkLayer: Controller,
    private readonly write: (bytes: Uint8Array) => void,
  ) {
    linkLayer.onPacket = (packet, rssi) => this.report(packet, rssi);
  }

  /** Takes octets from the host. False if they are not H4. */
  receive(chunk: Uint8Array): boolean {
    return this.reader.read(chunk);
  }

  private execute(opcode: number, parameters: Buffer): void {
    for (const [command, handle] of this.handlers) {
      if (command.opcode !== opcode) continue;
      const answer = parameters.length === command.length ? handle(parameters) : INVALID;
      return answer && this.complete(opcode, answer);
    }
    this.complete(opcode, [hci.UNKNOWN_COMMAND]);
  }

  private complete(opcode: number, answer: readonly number[]): void {
    const credits = 1;
    const parameters = [credits, opcode & 0xff, opcode >> 8, ...answer];
    this.write(encodePacket(H4_EVENT, hci.EVENT_COMMAND_COMPLETE, parameters));
  }

  private report({ address, data }: Packet, rssi: number): void {
    if (!this.state.leEvents || !this.state.reports) return;
    const report = [hci.ADV_NONCONN_IND, hci.ADDRESS_RANDOM, ...address, data.length, ...data];
    const parameters = [hci.LE_ADVERTISING_REPORT, 1, ...report, rssi & 0xff];
    this.write(encodePacket(H4_EVENT, hci.EVENT_LE_META, parameters));
  }

  private change(changes: Partial<typeof this.state>): Answer {
    Object.assign(this.state, changes);
    return DONE;
  }

  private reset(): Answer {
    this.linkLayer.reset();
    return this.change(initialState());
  }

  private setRandomAddress(address: Buffer): Answer {
    if (this.state.isAdvertising || this.linkLayer.scanning) return DISALLOWED;
    this.linkLayer.address.set(address);
    return DONE;
  }

  private setAdvertisingParameters(parameters: Buffer): Answer {
    if (this.state.isAdvertising) return DISALLOWED;
    const [minimum, maximum] = [parameters.readUInt16LE(0), parameters.readUInt16LE(2)];
    if (minimum < SHORTEST_INTERVAL_SLOTS || maximum > LONGEST_INTERVAL_SLOTS) return INVALID;
    if (minimum > maximum) return INVALID;
    if (parameters[4] !== hci.ADV_NONCONN_IND) return UNSUPPORTED;
    return this.change({ intervalSlots: minimum });
  }

  private setAdvertisingData(parameters: Buffer): Answer {
    if (parameters[0] > MAXIMUM_ADVERTISING_DATA) return INVALID;
    return this.change({ data: new Uint8Array(parameters.subarray(1, 1 + parameters[0])) });
  }

  private setAdvertisingEnable(on: number): Answer {
    if (on > 1) return INVALID;
    const state = this.state;
    state.isAdvertising = on === 1;
    if (!state.isAdvertising) {
      this.linkLayer.stopAdvertising();
      return DONE;
    }
    this.linkLayer.advertise({
      get data() {
        return state.data;
      },
      events: Infinity,
      intervalUs: state.intervalSlots * hci.SLOT_MS * 1000,
      // The answer waits for the first event, since BlueZ may disable advertising straight after it.
      started: () => this.complete(hci.SET_ADVERTISING_ENABLE.opcode, DONE),
    });
    return undefined;
  }

  private setScanEnable(on: number, filterDuplicates: number): Answer {
    if (on > 1) return INVALID;
    // A filter by address would hide all but the first PDU of each node.
    if (on === 1 && filterDuplicates !== 0) return UNSUPPORTED;
    this.linkLayer.scan(on === 1);
    return DONE;
  }
}

function initialState() {
  return {
    leEvents: false,
    reports: true,
    isAdvertising: false,
    intervalSlots: DEFAULT_INTERVAL_SLOTS,
    data: new Uint8Array(0),
  };
}

function hasBit(mask: Buffer, bit: bigint): boolean {
  return ((mask.readBigUInt64LE() >> bit) & 1n) === 1n;
}

function supportedCommands(): number[] {
  return Array.from({ length: 64 }, (_, octet) => COMMAND_BITS[octet] ?? 0);
}
