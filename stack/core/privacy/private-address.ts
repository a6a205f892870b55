import type { Crypto, PrivateAddress, Radio } from "../../platform.ts";
import { RADIO_INTERVAL_MS, type RadioTurn } from "../bearer/advertiser.ts";

/** A non-resolvable private address (Core Specification Vol 6, Part B, 1.3.2.2). */
export function createPrivateAddress(crypto: Crypto): PrivateAddress {
  const address = crypto.random(6);
  address[5] &= 0x3f;
  // Its random bits must not be all 0 or all 1.
  address[0] = (address[0] & 0xfc) | 1;
  return address;
}

/** Advertising data with an address that nothing else is sent from. */
export class PrivateTurn implements RadioTurn {
  private readonly address: PrivateAddress;

  constructor(
    private readonly platform: { readonly crypto: Crypto; readonly radio: Radio },
    private readonly data: Uint8Array,
    readonly ended?: (sent: boolean) => void,
  ) {
    this.address = createPrivateAddress(platform.crypto);
  }

  advertise(): void {
    this.platform.radio.advertise(this.data, this.data.length, 1, RADIO_INTERVAL_MS, this.address);
  }
}
