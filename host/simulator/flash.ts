import type { Settings } from "xs-mesh/porting";

/** Settings that outlive a simulated power cut, and that can be made to go wrong. */
export class Flash implements Settings {
  /** Calls of `set` and `remove` so far, failed ones included. */
  writes = 0;
  /** While true, each write throws and changes nothing. A function decides for each record. */
  failing: boolean | ((name: string) => boolean) = false;
  private readonly records = new Map<string, Uint8Array>();
  private powerCut: { atWrite: number; leaves: "old" | "new" } | undefined = undefined;

  constructor(private readonly cutPower: () => void = () => {}) {}

  /** Cuts the power in a write to come, 1 being the next, which leaves the old or the new value. */
  losePowerAtWrite(nth = 1, leaves: "old" | "new" = "old"): void {
    if (!Number.isInteger(nth) || nth < 1) throw new RangeError("Writes are counted from 1");
    this.powerCut = { atWrite: this.writes + nth, leaves };
  }

  get(name: string): Uint8Array | undefined {
    return this.records.get(name)?.slice();
  }

  set(name: string, value: Uint8Array): void {
    this.write(name, () => this.records.set(name, new Uint8Array(value)));
  }

  remove(name: string): void {
    this.write(name, () => this.records.delete(name));
  }

  names(): string[] {
    return [...this.records.keys()];
  }

  /**
   * Also for the partitions, where a power cut that does not leave the new value tears the write.
   * @internal
   */
  write(name: string, change: () => void, tear?: () => void): void {
    if (!/^[a-z0-9.]{1,15}$/.test(name)) throw new Error(`"${name}" is no valid record name`);
    this.writes++;
    if (this.powerCut?.atWrite === this.writes) {
      if (this.powerCut.leaves === "new") change();
      else tear?.();
      this.cutPower();
      throw new Error("The power failed");
    }
    if (typeof this.failing === "function" ? this.failing(name) : this.failing) {
      throw new Error("The flash write failed");
    }
    change();
  }
}
