import { type AesKey, BLOCK_SIZE } from "./aes.ts";

/** AES-CMAC (RFC 4493). */
export function aesCmac(key: AesKey, message: Uint8Array): Uint8Array {
  const mac = new Uint8Array(BLOCK_SIZE);
  let filled = 0;
  for (let index = 0; index < message.length; index++) {
    if (filled === BLOCK_SIZE) {
      key.encrypt(mac);
      filled = 0;
    }
    mac[filled++] ^= message[index];
  }

  const subkey = new Uint8Array(BLOCK_SIZE);
  key.encrypt(subkey);
  doubleBlock(subkey);
  if (filled < BLOCK_SIZE) {
    mac[filled] ^= 0x80;
    doubleBlock(subkey);
  }
  for (let index = 0; index < BLOCK_SIZE; index++) mac[index] ^= subkey[index];
  key.encrypt(mac);
  return mac;
}

/** Multiplies by x in GF(2^128). */
function doubleBlock(block: Uint8Array): void {
  let carry = (block[0] >> 7) * 0x87;
  for (let index = BLOCK_SIZE - 1; index >= 0; index--) {
    const octet = block[index];
    block[index] = (octet << 1) ^ carry;
    carry = octet >> 7;
  }
}
