/**
 * ECDH on the curve P-256, y² = x³ - 3x + B. BigInt arithmetic is not constant-time, so a board
 * should use its vendor's code. No BigInt meets `===`: on XS a computed one never equals a
 * preloaded one.
 */

import type { KeyPair, PrivateKey } from "../platform.ts";
import { concatBytes } from "../core/support/bytes.ts";
import { checkLength, MeshError } from "../core/support/errors.ts";

export const P = 0xffffffff00000001000000000000000000000000ffffffffffffffffffffffffn;
const B = 0x5ac635d8aa3a93e7b3ebbd55769886bc651d06b0cc53b0f63bce3c3e27d2604bn;
export const ORDER = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n;
export const GENERATOR_X = 0x6b17d1f2e12c4247f8bce6e563a440f277037d812deb33a0f4a13945d898c296n;
export const GENERATOR_Y = 0x4fe342e2fe1a7f9b8ee7eb4a7c0f9e162bce33576b315ececbb6406837bf51f5n;

const SIZE = 32;

export class P256Key implements PrivateKey {
  declare readonly handleOf?: "P-256 private key";
  /** Kept as octets, since a BigInt cannot be wiped. */
  #value: Uint8Array | undefined;

  constructor(value: Uint8Array) {
    this.#value = new Uint8Array(value);
  }

  static of(handle: unknown): P256Key {
    if (handle instanceof P256Key && handle.#value !== undefined) return handle;
    throw new MeshError("invalid-argument", "The key was destroyed, or is not a P-256 key");
  }

  destroy(): void {
    this.#value?.fill(0);
    this.#value = undefined;
  }

  /**
   * Gives X and Y of the key times the point. The key is below the order, which is prime, so no
   * step meets infinity or adds a point to itself.
   */
  multiply(x: bigint, y: bigint): Uint8Array {
    let sum: JacobianPoint | undefined;
    for (const octet of this.#value!) {
      for (let bit = 0x80; bit > 0; bit >>= 1) {
        sum?.double();
        if (!(octet & bit)) continue;
        if (sum === undefined) sum = new JacobianPoint(x, y);
        else sum.add(x, y);
      }
    }
    return sum!.toBytes();
  }
}

/** Draws 32 octets at a time until they are a valid key. */
export function createKeyPair(
  random: (length: number) => Uint8Array,
  privateValue?: Uint8Array,
): KeyPair {
  for (;;) {
    const value = privateValue ?? random(SIZE);
    checkLength("A private key", value, SIZE);
    const scalar = readNumber(value, 0);
    if (scalar > 0n && scalar < ORDER) {
      const privateKey = new P256Key(value);
      if (privateValue === undefined) value.fill(0);
      return { privateKey, publicKey: privateKey.multiply(GENERATOR_X, GENERATOR_Y) };
    }
    if (privateValue !== undefined) {
      throw new MeshError("invalid-argument", "A private key must be from 1 to the curve's order");
    }
  }
}

export function sharedSecret(
  privateKey: PrivateKey,
  publicKey: Uint8Array,
): Uint8Array | undefined {
  const key = P256Key.of(privateKey);
  if (publicKey.length !== 2 * SIZE) return undefined;
  const x = readNumber(publicKey, 0);
  const y = readNumber(publicKey, SIZE);
  return isOnCurve(x, y) ? key.multiply(x, y).slice(0, SIZE) : undefined;
}

export function isOnCurve(x: bigint, y: bigint): boolean {
  return x < P && y < P && reduce(y * y - (x * x - 3n) * x - B) < 1n;
}

/** Stands for (x / z², y / z³), so that only the last step needs an inverse. */
class JacobianPoint {
  private z = 1n;

  constructor(
    private x: bigint,
    private y: bigint,
  ) {}

  double(): void {
    const { x, y, z } = this;
    const ySquared = reduce(y * y);
    const zSquared = reduce(z * z);
    const slope = reduce(3n * (x - zSquared) * (x + zSquared));
    const scaledX = reduce(4n * x * ySquared);
    this.x = reduce(slope * slope - 2n * scaledX);
    this.y = reduce(slope * (scaledX - this.x) - 8n * ySquared * ySquared);
    this.z = reduce(2n * y * z);
  }

  /** Adds an affine point with another X. */
  add(otherX: bigint, otherY: bigint): void {
    const { x, y, z } = this;
    const zSquared = reduce(z * z);
    const run = reduce(otherX * zSquared - x);
    const rise = reduce(otherY * reduce(zSquared * z) - y);
    const runSquared = reduce(run * run);
    const runCubed = reduce(runSquared * run);
    const scaledX = reduce(x * runSquared);
    this.x = reduce(rise * rise - runCubed - 2n * scaledX);
    this.y = reduce(rise * (scaledX - this.x) - y * runCubed);
    this.z = reduce(z * run);
  }

  toBytes(): Uint8Array {
    const inverse = invert(this.z);
    const squared = reduce(inverse * inverse);
    return concatBytes(
      numberBytes(reduce(this.x * squared)),
      numberBytes(reduce(this.y * squared * inverse)),
    );
  }
}

export function reduce(value: bigint): bigint {
  const remainder = value % P;
  return remainder < 0n ? remainder + P : remainder;
}

/** By Fermat's little theorem: the power P - 2. */
function invert(value: bigint): bigint {
  let result = 1n;
  for (let exponent = P - 2n; exponent > 0n; exponent >>= 1n) {
    if ((exponent & 1n) > 0n) result = reduce(result * value);
    value = reduce(value * value);
  }
  return result;
}

export function readNumber(bytes: Uint8Array, offset: number): bigint {
  let value = 0n;
  for (let index = 0; index < SIZE; index++) value = (value << 8n) | BigInt(bytes[offset + index]);
  return value;
}

export function numberBytes(value: bigint): Uint8Array {
  const bytes = new Uint8Array(SIZE);
  for (let index = SIZE - 1; index >= 0; index--, value >>= 8n)
    bytes[index] = Number(value & 0xffn);
  return bytes;
}
