import type { MeshNode } from "../../access/node.ts";
import { formatAddress } from "../../core/address.ts";
import type { AddressBook } from "../../core/provisioning/address-book.ts";
import { bigEndian, hexDigits } from "../../core/support/bytes.ts";
import { MeshError } from "../../core/support/errors.ts";
import { findSpanFrom } from "../../core/support/spans.ts";
import { Status } from "../../core/support/status.ts";
import { StoredRecord, storedIndexes } from "../../core/support/stored-record.ts";
import { LINK_IDLE } from "./codes.ts";

const RECORD_PREFIX = "move.";
/** Each takes 5 s or more, so they outlast the protocol timer of a link that was left open. */
const ROUNDS = 15;

export interface Move {
  readonly from: number;
  readonly to: number;
  readonly netKeyIndex: number;
}

/** Gives the link state of the server at an address, or undefined if none answers. */
export type Probe = (address: number, netKeyIndex: number) => Promise<number | undefined>;

/**
 * The Node Address Refresh procedures whose outcome is not known yet. Meanwhile the provisioner
 * holds both addresses, each with its device key, and a record ties them together.
 */
export class AddressMoves {
  constructor(
    private readonly node: MeshNode,
    readonly book: AddressBook,
    private readonly probe: Probe,
  ) {}

  list(): Move[] {
    return storedIndexes(this.node.core.environment, RECORD_PREFIX).map((from) =>
      this.record(from).require((reader) => ({
        from,
        to: reader.number(2),
        netKeyIndex: reader.number(2),
      })),
    );
  }

  /** Stores the new address with its key, or else throws. */
  begin(move: Move, elementCount: number, deviceKey: Uint8Array): void {
    const { from, to: address, netKeyIndex } = move;
    const uuid = findSpanFrom(this.book.nodes, from)?.uuid;
    if (
      this.record(from).save(bigEndian(address, 2), bigEndian(netKeyIndex, 2)) === Status.Success
    ) {
      // A node that another provisioner added has a device key here, but no entry in the book.
      if (uuid !== undefined) return this.book.add({ uuid, address, elementCount }, deviceKey);
      if (this.node.deviceKeys.add(address, deviceKey, elementCount) === Status.Success) return;
    }
    throw new MeshError("storage", "The node's new address could not be stored");
  }

  /** Finds out where the node is, and gives up the other address. Undefined if it is at neither. */
  async settle(move: Move): Promise<number | undefined> {
    const { from, to, netKeyIndex } = move;
    // The node gets its new address only once the key is stored, and the old key goes last.
    if (!this.hasKey(to)) return this.end(move, from);
    if (!this.hasKey(from)) return this.end(move, to);
    for (let round = 0; round < ROUNDS; round++) {
      if ((await this.probe(to, netKeyIndex)) !== undefined) return this.end(move, to);
      if ((await this.probe(from, netKeyIndex)) === LINK_IDLE) return this.end(move, from);
    }
    return undefined;
  }

  /** Settles a move, and throws unless the node is at `expected`. */
  async confirm(move: Move, expected: number): Promise<void> {
    const address = await this.settle(move);
    if (address === expected) return;
    const [from, to] = [move.from, move.to].map(formatAddress);
    if (address === undefined) {
      throw new MeshError(
        "timeout",
        `The node answers at neither ${from} nor ${to}; both are kept`,
      );
    }
    const outcome = address === move.to ? `moved to ${to}` : "kept its address and device key";
    throw new MeshError("refused", `Node ${from} has ${outcome}`);
  }

  /** If a write fails, the record stays for the next start. */
  end({ from, to }: Move, address: number): number {
    const status = this.book.remove(address === to ? from : to);
    if (status !== Status.StorageFailure) this.record(from).remove();
    return address;
  }

  private hasKey(address: number): boolean {
    return findSpanFrom(this.node.deviceKeys.entries, address) !== undefined;
  }

  private record(from: number): StoredRecord {
    return new StoredRecord(this.node.core.environment, RECORD_PREFIX + hexDigits(from, 4), 1);
  }
}
