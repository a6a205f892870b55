/** Verification of ECDSA on P-256 (FIPS 186-5, 6.4.2). All of its input is public. */

import {
  GENERATOR_X,
  GENERATOR_Y,
  isOnCurve,
  numberBytes,
  ORDER,
  P,
  P256Key,
  readNumber,
  reduce,
} from "./p256.ts";

export function verifySignature(
  publicKey: Uint8Array,
  digest: Uint8Array,
  signature: Uint8Array,
): boolean {
  if (publicKey.length !== 64 || digest.length !== 32 || signature.length !== 64) return false;
  const [keyX, keyY] = pairOf(publicKey);
  const [r, s] = pairOf(signature);
  if (!isOnCurve(keyX, keyY) || r < 1n || r >= ORDER || s < 1n || s >= ORDER) return false;
  const inverse = invert(s, ORDER);
  const [x1, y1] = multiply((r * inverse) % ORDER, keyX, keyY);
  const factor = (readNumber(digest, 0) * inverse) % ORDER;
  let x = x1;
  if (factor > 0n) {
    const [x2, y2] = multiply(factor, GENERATOR_X, GENERATOR_Y);
    const isVertical = reduce(x2 - x1) < 1n;
    // Opposite points add up to infinity, and equal ones along the tangent.
    if (isVertical && reduce(y2 - y1) > 0n) return false;
    const slope = isVertical
      ? 3n * (x1 * x1 - 1n) * invert(reduce(2n * y1), P)
      : (y2 - y1) * invert(reduce(x2 - x1), P);
    x = reduce(slope * slope - x1 - x2);
  }
  return (x + ORDER - r) % ORDER < 1n;
}

function pairOf(octets: Uint8Array): [bigint, bigint] {
  return [readNumber(octets, 0), readNumber(octets, 32)];
}

function multiply(factor: bigint, x: bigint, y: bigint): [bigint, bigint] {
  return pairOf(new P256Key(numberBytes(factor)).multiply(x, y));
}

/** The power `prime` - 2. */
function invert(value: bigint, prime: bigint): bigint {
  let result = 1n;
  for (let exponent = prime - 2n; exponent > 0n; exponent >>= 1n) {
    if ((exponent & 1n) > 0n) result = (result * value) % prime;
    value = (value * value) % prime;
  }
  return result;
}
