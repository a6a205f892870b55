/** A seeded generator (sfc32) in 32-bit integer arithmetic, which every engine does alike. */
export class Random {
  private a: number;
  private b: number;
  private c = 0x6d657368;
  private counter = 1;

  /** Each stream of a seed is a sequence of its own, so one node's draws do not shift another's. */
  constructor(seed: number, stream: number) {
    this.a = seed | 0;
    this.b = stream | 0;
    for (let round = 0; round < 16; round++) this.next();
  }

  /** An integer from 0 to `maximum`, ends included. */
  upTo(maximum: number): number {
    return this.next() % (maximum + 1);
  }

  chance(probability: number): boolean {
    return this.next() < probability * 0x100000000;
  }

  bytes(length: number): Uint8Array {
    const result = new Uint8Array(length);
    for (let index = 0; index < length; index++) result[index] = this.next();
    return result;
  }

  private next(): number {
    const result = (this.a + this.b + this.counter) | 0;
    this.counter = (this.counter + 1) | 0;
    this.a = this.b ^ (this.b >>> 9);
    this.b = (this.c + (this.c << 3)) | 0;
    this.c = (((this.c << 21) | (this.c >>> 11)) + result) | 0;
    return result >>> 0;
  }
}
