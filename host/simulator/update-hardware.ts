import type { Board, FlashPartition, Updates } from "xs-mesh/porting";
import type { Flash } from "./flash.ts";
import type { PowerCycle } from "./power-cycle.ts";

type App = (board: Board) => unknown;

export interface UpdateOptions {
  /** Makes the app of a payload, as a board's engine or bootloader does. */
  load(payload: Uint8Array): App;
  /** X and Y, 64 octets. Without it every update is refused. */
  readonly publicKey?: Uint8Array;
  /** The size of each of the two slots for mods; 32 KB unless given. */
  readonly modSlotSize?: number;
  /** The size of each of the two for whole firmware, which the board has only if this is given. */
  readonly firmwareSlotSize?: number;
  /** The major version times 256, plus the minor; 0 unless given. */
  readonly xsVersion?: number;
  /** The SIG models that the firmware has for mods; all unless given. */
  readonly models?: readonly number[];
}

interface InstalledFirmware {
  readonly slot: number;
  readonly buildId: number;
  readonly app?: App;
}

const PAGE_SIZE = 4096;

/** A device's partitions, and a bootloader that tries new firmware once, as that of ESP32 does. */
export class UpdateHardware {
  /** The two slots for mods, then the two for firmware. */
  private readonly partitions: readonly Uint8Array[];
  private confirmed: InstalledFirmware = { slot: 0, buildId: 0 };
  private activated: InstalledFirmware | undefined = undefined;
  private running = this.confirmed;
  private builds = 0;

  constructor(
    private readonly options: UpdateOptions,
    private readonly flash: Flash,
  ) {
    const { modSlotSize = 32 * 1024, firmwareSlotSize = 0 } = options;
    this.partitions = [modSlotSize, modSlotSize, firmwareSlotSize, firmwareSlotSize].map((size) => {
      if (size % PAGE_SIZE !== 0) throw new RangeError(`A slot has whole pages of ${PAGE_SIZE}`);
      // Flash is not blank when a board is new to its firmware.
      return new Uint8Array(size).fill(0x5a);
    });
  }

  /** The app of the firmware that has booted; undefined for the one that the device came with. */
  get builtInApp(): App | undefined {
    return this.running.app;
  }

  boot(cycle: PowerCycle, restart: () => void): Updates {
    const { options } = this;
    const running = (this.running = this.activated ?? this.confirmed);
    this.activated = undefined;
    const load = (index: number, size: number): App =>
      options.load(this.partitions[index].slice(0, size));
    const isOnTrial = (): boolean => running !== this.confirmed;
    const spare = 1 - running.slot;
    const firmware = {
      spare: this.openPartition(2 + spare, cycle),
      get isOnTrial(): boolean {
        return isOnTrial();
      },
      activate: (size: number) =>
        this.write(cycle, () => {
          const app: App = (board) => load(2 + spare, size)(board);
          this.activated = { slot: spare, buildId: ++this.builds, app };
        }),
      confirm: () => this.write(cycle, () => (this.confirmed = running)),
    };
    return {
      publicKey: options.publicKey,
      buildId: running.buildId,
      xsVersion: options.xsVersion ?? 0,
      hasModel: (id) => options.models?.includes(id) ?? true,
      modSlots: [this.openPartition(0, cycle), this.openPartition(1, cycle)],
      loadMod: load,
      firmware: firmware.spare.size > 0 ? firmware : undefined,
      restart,
    };
  }

  private openPartition(index: number, cycle: PowerCycle): FlashPartition {
    const octets = this.partitions[index];
    const check = (offset: number, length: number, unit: number): void => {
      if (offset < 0 || offset + length > octets.length || offset % unit || length % unit) {
        throw new RangeError(`The partition cannot take ${length} octets at ${offset}`);
      }
    };
    const change = (length: number, apply: (length: number) => void): void =>
      this.write(
        cycle,
        () => apply(length),
        () => apply(length >> 1),
      );
    return {
      size: octets.length,
      pageSize: PAGE_SIZE,
      read(offset, length) {
        check(offset, length, 1);
        return octets.slice(offset, offset + length);
      },
      erase(offset) {
        check(offset, PAGE_SIZE, PAGE_SIZE);
        change(PAGE_SIZE, (length) => octets.fill(0xff, offset, offset + length));
      },
      write(offset, data) {
        check(offset, data.length, 4);
        change(data.length, (length) => {
          for (let at = 0; at < length; at++) octets[offset + at] &= data[at];
        });
      },
    };
  }

  private write(cycle: PowerCycle, change: () => void, tear?: () => void): void {
    if (!cycle.powered) throw new Error("The power is off");
    this.flash.write("partition", change, tear);
  }
}
