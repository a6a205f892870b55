/** Little-endian fields of any width: the first takes the lowest bits (Mesh Protocol 3.1.1). */

export class BitReader {
  /** Set by a read past the end, and by a field that meets a prohibited value. */
  failed!: boolean;
  private position!: number;
  private end!: number;
  private source!: Uint8Array;

  constructor(source: Uint8Array, offset: number) {
    this.restart(source, offset);
  }

  /** @internal */
  restart(source: Uint8Array, offset: number): void {
    this.failed = false;
    this.position = offset * 8;
    this.end = source.length * 8;
    this.source = source;
  }

  get remainingBits(): number {
    return this.end - this.position;
  }

  /** Up to 48 bits. */
  unsigned(bits: number): number {
    let position = this.position;
    const end = position + bits;
    if (end > this.end) {
      this.failed = true;
      return 0;
    }
    this.position = end;
    if (bits === 8 && (position & 7) === 0) return this.source[position >> 3];
    let value = 0;
    let weight = 1;
    while (position < end) {
      const shift = position & 7;
      const taken = end - position < 8 - shift ? end - position : 8 - shift;
      value += ((this.source[position >> 3] >> shift) & ((1 << taken) - 1)) * weight;
      weight *= 1 << taken;
      position += taken;
    }
    return value;
  }

  /** A copy of whole octets, which must begin on an octet. */
  bytes(length: number): Uint8Array {
    const start = this.position >> 3;
    if (length * 8 > this.remainingBits) this.failed = true;
    else this.position += length * 8;
    return this.source.slice(start, this.position >> 3);
  }
}

export class BitWriter {
  private readonly octets: number[] = [];
  private position = 0;

  unsigned(value: number, bits: number): void {
    const end = this.position + bits;
    while (this.position < end) {
      const shift = this.position & 7;
      const taken = Math.min(8 - shift, end - this.position);
      if (shift === 0) this.octets.push(0);
      this.octets[this.position >> 3] |= (value % (1 << taken)) << shift;
      value = Math.floor(value / (1 << taken));
      this.position += taken;
    }
  }

  bytes(value: Uint8Array): void {
    for (let index = 0; index < value.length; index++) this.octets.push(value[index]);
    this.position += value.length * 8;
  }

  /** Unused bits of the last octet are zero. */
  finish(): Uint8Array {
    return new Uint8Array(this.octets);
  }
}
