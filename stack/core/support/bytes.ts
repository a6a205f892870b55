/** Takes the same time wherever the difference is, so it may compare secrets. */
export function equalBytes(first: Uint8Array, second: Uint8Array): boolean {
  if (first.length !== second.length) return false;
  let difference = 0;
  for (let index = 0; index < first.length; index++) difference |= first[index] ^ second[index];
  return difference === 0;
}

export function concatBytes(...parts: ArrayLike<number>[]): Uint8Array {
  const result = new Uint8Array(parts.reduce((total, part) => total + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    result.set(part, offset);
    offset += part.length;
  }
  return result;
}

export function asciiBytes(text: string): Uint8Array {
  const result = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) result[index] = text.charCodeAt(index);
  return result;
}

export function bigEndian(value: number, size: number): Uint8Array {
  const result = new Uint8Array(size);
  for (let index = 0; index < size; index++) result[size - 1 - index] = value >>> (8 * index);
  return result;
}

export function readBigEndian(bytes: Uint8Array, offset: number, size: number): number {
  let value = 0;
  for (let index = 0; index < size; index++) value = value * 256 + bytes[offset + index];
  return value;
}

export function hexDigits(value: number, digits: number): string {
  return value.toString(16).padStart(digits, "0");
}
