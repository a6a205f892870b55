// Seeded choices and damage. It uses nothing of Node, so it also runs on XS.

import { Random } from "../../host/simulator/random.ts";

const EDGES = Object.freeze([0, 0, 1, 1, 2, 3, 0x3f, 0x7f, 0x80, 0xfe, 0xff]);
/** Far from the streams of the air, which count up from 0. */
const STREAM = -2;

export class Dice extends Random {
  constructor(seed: number) {
    super(seed, STREAM);
  }

  pick<Item>(items: ArrayLike<Item>): Item {
    return items[this.upTo(items.length - 1)];
  }

  between(minimum: number, maximum: number): number {
    return minimum + this.upTo(maximum - minimum);
  }

  octet(): number {
    return this.chance(0.6) ? this.pick(EDGES) : this.upTo(255);
  }

  octets(length: number): Uint8Array {
    return Uint8Array.from({ length }, () => this.octet());
  }

  /** A copy with a few changes of value or of length. The first `kept` octets stay as they are. */
  mutate(original: ArrayLike<number>, { kept = 0, longest = Infinity } = {}): Uint8Array {
    const octets = Array.from(original);
    do {
      const at = this.between(kept, Math.max(kept, octets.length - 1));
      const kind = at < octets.length ? this.upTo(9) : 9;
      if (kind < 3) octets[at] ^= 1 << this.upTo(7);
      else if (kind < 6) octets[at] = this.octet();
      else if (kind < 7) octets.fill(this.pick([0, 0xff]), at, at + this.between(2, 4));
      else if (kind < 8) octets.splice(at, this.pick([1, Infinity]));
      else if (kind < 9) octets.splice(at, 0, this.octet());
      else octets.push(...this.octets(this.between(1, 4)));
    } while (this.chance(0.3));
    return Uint8Array.from(octets.slice(0, longest));
  }
}
