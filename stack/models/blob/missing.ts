/** The two ways to say which blocks or chunks are missing: a bit each, or a list of numbers. */

export function fullBitmap(count: number): Uint8Array {
  const bitmap = new Uint8Array((count + 7) >> 3).fill(0xff);
  if (count & 7) bitmap[count >> 3] = (1 << (count & 7)) - 1;
  return bitmap;
}

export function hasBit(bitmap: Uint8Array, index: number): boolean {
  return ((bitmap[index >> 3] >> (index & 7)) & 1) === 1;
}

export function clearBit(bitmap: Uint8Array, index: number): void {
  bitmap[index >> 3] &= ~(1 << (index & 7));
}

/** The numbers of the bits that are set, from the lowest. */
export function listBits(bitmap: Uint8Array, limit = Infinity): number[] {
  const numbers: number[] = [];
  for (let index = 0; index < bitmap.length * 8 && numbers.length < limit; index++) {
    if (hasBit(bitmap, index)) numbers.push(index);
  }
  return numbers;
}

/** Each number as UTF-8 writes a code point. These are below 0x800, so two octets do. */
export function encodeChunkNumbers(numbers: readonly number[]): Uint8Array {
  return new Uint8Array(
    numbers.flatMap((number) =>
      number < 0x80 ? number : [0xc0 | (number >> 6), 0x80 | (number & 0x3f)],
    ),
  );
}

/** Undefined if the octets are not UTF-8 of one to three octets for each number. */
export function decodeChunkNumbers(octets: Uint8Array): number[] | undefined {
  const numbers: number[] = [];
  for (let index = 0; index < octets.length;) {
    const first = octets[index++];
    if ((first & 0xc0) === 0x80 || first >= 0xf0) return undefined;
    let following = first < 0x80 ? 0 : first < 0xe0 ? 1 : 2;
    let number = following === 0 ? first : first & (0x3f >> following);
    for (; following > 0; following--) {
      if ((octets[index] & 0xc0) !== 0x80) return undefined;
      number = (number << 6) | (octets[index++] & 0x3f);
    }
    numbers.push(number);
  }
  return numbers;
}
