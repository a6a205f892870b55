/** Mesh Protocol 3.4.2 */

import { hexDigits } from "./support/bytes.ts";

export const UNASSIGNED_ADDRESS = 0x0000;
export const ALL_PROXIES = 0xfffc;
export const ALL_FRIENDS = 0xfffd;
export const ALL_RELAYS = 0xfffe;
export const ALL_NODES = 0xffff;

export function isUnicast(address: number): boolean {
  return address > 0 && address < 0x8000;
}

export function isVirtual(address: number): boolean {
  return address >= 0x8000 && address < 0xc000;
}

export function isGroup(address: number): boolean {
  return address >= 0xc000 && address <= 0xffff;
}

export function formatAddress(address: number): string {
  return `0x${hexDigits(address, 4)}`;
}
