import { bigEndian } from "../support/bytes.ts";
import type { Environment } from "../support/environment.ts";
import { Status } from "../support/status.ts";
import { StoredRecord } from "../support/stored-record.ts";
import type { Solicitation } from "./solicitation-format.ts";

/** The last SSEQ of each source (Mesh Protocol 6.9.2.1). Each change is stored at once. */
export class SolicitationReplayList {
  private readonly record: StoredRecord;
  private entries: readonly Solicitation[];

  constructor(
    private readonly environment: Environment,
    private readonly capacity: number,
  ) {
    this.record = new StoredRecord(environment, "solicit.replay", 1);
    const entries: Solicitation[] = [];
    this.record.load((reader) => {
      while (!reader.atEnd) entries.push({ ssrc: reader.number(2), sseq: reader.number(3) });
    });
    this.entries = entries;
  }

  /** Records the PDU. False if it is a replay, or if it could not be told from one later. */
  admit(solicitation: Solicitation): boolean {
    const { entries } = this;
    const { counters } = this.environment;
    const last = entries.find(({ ssrc }) => ssrc === solicitation.ssrc);
    if (last !== undefined && solicitation.sseq <= last.sseq) {
      counters.replayed++;
      return false;
    }
    if (last === undefined && entries.length >= this.capacity) {
      counters.replayListFull++;
      return false;
    }
    const others = entries.filter((entry) => entry !== last);
    return this.replace(others.concat(solicitation)) === Status.Success;
  }

  remove(start: number, length: number): Status {
    const kept = this.entries.filter(({ ssrc }) => ssrc < start || ssrc >= start + length);
    return kept.length === this.entries.length ? Status.Success : this.replace(kept);
  }

  clear(): void {
    this.entries = [];
  }

  private replace(entries: readonly Solicitation[]): Status {
    const fields = entries.flatMap(({ ssrc, sseq }) => [bigEndian(ssrc, 2), bigEndian(sseq, 3)]);
    const status = this.record.save(...fields);
    if (status === Status.Success) this.entries = entries;
    return status;
  }
}
