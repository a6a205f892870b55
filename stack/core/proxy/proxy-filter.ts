import { bigEndian, concatBytes, readBigEndian } from "../support/bytes.ts";
import { ACCEPT_LIST, ADD_ADDRESSES, REJECT_LIST, SET_FILTER_TYPE } from "./configuration.ts";

/** Which destinations one client wants to hear of (Mesh Protocol 6.4, 6.7). */
export class ProxyFilter {
  private type = ACCEPT_LIST;
  private addresses: number[] = [];

  constructor(private readonly capacity: number) {}

  /** The parameters of Filter Status. */
  get status(): Uint8Array {
    return concatBytes([this.type], bigEndian(this.addresses.length, 2));
  }

  passes(destination: number): boolean {
    return this.addresses.includes(destination) === (this.type === ACCEPT_LIST);
  }

  /** A client gets the replies to whatever address it sends from. */
  letThrough(source: number): void {
    this.list(source, this.type === ACCEPT_LIST);
  }

  /** Takes one of the three requests. False if it is malformed. */
  configure(opcode: number, parameters: Uint8Array): boolean {
    if (opcode === SET_FILTER_TYPE) {
      if (parameters.length !== 1 || parameters[0] > REJECT_LIST) return false;
      this.type = parameters[0];
      this.addresses = [];
      return true;
    }
    if (parameters.length % 2 !== 0) return false;
    for (let offset = 0; offset < parameters.length; offset += 2) {
      this.list(readBigEndian(parameters, offset, 2), opcode === ADD_ADDRESSES);
    }
    return true;
  }

  private list(address: number, isListed: boolean): void {
    const addresses = this.addresses;
    const index = addresses.indexOf(address);
    if (index >= 0) {
      if (!isListed) addresses.splice(index, 1);
    } else if (isListed && address !== 0 && addresses.length < this.capacity) {
      addresses.push(address);
    }
  }
}
