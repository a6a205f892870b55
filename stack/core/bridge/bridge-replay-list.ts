import type { Core } from "../core.ts";
import type { Packet } from "../network/packet.ts";
import { ReplayList } from "../replay/replay-list.ts";
import { BOTH_DIRECTIONS, type BridgingTable } from "./bridging-table.ts";

/**
 * Protects the bridged subnets from each other (Mesh Protocol 3.9.8). It is apart from the node's
 * own list, or a group message that the node has just bridged would look replayed to its models.
 */
export class BridgeReplayList extends ReplayList {
  constructor(
    { environment, iv, replay }: Core,
    private readonly table: BridgingTable,
  ) {
    super(environment, iv, 2 * table.size, replay.storeDelayMs, "bridge.replay");
  }

  /** Records the PDU, unless it is a replay. */
  admit({ source, ivIndex, seq }: Packet): boolean {
    if (this.size >= this.capacity && !this.has(source)) this.makeRoom();
    if (!this.isFresh(source, ivIndex, seq)) return false;
    this.accept(source, ivIndex, seq, -1);
    return true;
  }

  /** A source that has left the table is kept for as long as there is room, as it may come back. */
  private makeRoom(): void {
    for (const source of this.sources()) {
      const isInTable = this.table.entries.some(
        ({ directions, address1, address2 }) =>
          source === address1 || (source === address2 && directions === BOTH_DIRECTIONS),
      );
      if (!isInTable) this.forget(source);
      if (this.size < this.capacity) return;
    }
  }
}
