import type { Core, Feature } from "../core.ts";
import { bigEndian } from "../support/bytes.ts";
import { type Completion, MeshError } from "../support/errors.ts";
import { whenSent } from "../support/sending.ts";
import { Status } from "../support/status.ts";
import { storageError, StoredRecord } from "../support/stored-record.ts";
import { PrivateTurn } from "./private-address.ts";
import { sealSolicitation } from "./solicitation-format.ts";

const SSEQ_LIMIT = 0xffffff;

/** Sends Solicitation PDUs from the node's primary address (Mesh Protocol 6.9.1). */
export class Solicitor {
  private readonly record: StoredRecord;
  /** The next to be used. */
  private sseq: number;
  private isSending = false;

  /** @internal */
  constructor(private readonly core: Core) {
    this.record = new StoredRecord(core.environment, "solicit.seq", 1);
    this.sseq = this.record.load((reader) => reader.number(3)) ?? 0;
    core.addModule(this);
  }

  /**
   * Asks the on-demand proxies in range to advertise a subnet, the node's lowest unless given.
   * Resolves when the PDU has been on the air. The promise need not be awaited.
   */
  send(netKeyIndex: number = this.core.subnets.list()[0]): Promise<void> {
    return whenSent((done) => {
      const error = this.begin(netKeyIndex, done);
      if (error !== undefined) done(error);
    });
  }

  /** @internal */
  clear(): void {
    this.sseq = 0;
  }

  private begin(netKeyIndex: number, done: Completion): MeshError | undefined {
    const { core, sseq } = this;
    if (!core.isRunning) return notRunning();
    const key = core.subnets.find(netKeyIndex)?.transmitKey;
    if (key === undefined) return new MeshError("no-key", `The node has no NetKey ${netKeyIndex}`);
    if (this.isSending) return new MeshError("busy", "The last solicitation is still being sent");
    if (sseq >= SSEQ_LIMIT) {
      return new MeshError("sequence-exhausted", "The node has used every solicitation number");
    }
    if (this.record.save(bigEndian(sseq + 1, 3)) !== Status.Success) {
      return storageError(this.record.name, "could not be written");
    }
    this.sseq++;
    this.isSending = true;
    const ssrc = core.address;
    const data = sealSolicitation(core.environment.crypto, key.credentials, { ssrc, sseq });
    const turn = new PrivateTurn(core.platform, data, (sent) => {
      this.isSending = false;
      if (sent) done();
      else done(core.isRunning ? new MeshError("radio", "No solicitation was sent") : notRunning());
    });
    core.bearer.advertiser.grantTurn(turn, core.network.transmit.value);
    return undefined;
  }
}

function notRunning(): MeshError {
  return new MeshError("not-running", "The node is not provisioned, or is suspended");
}

/** Lets the node wake on-demand proxies, and gives it `node.solicitation`. */
export function solicitation(): Feature<{ solicitation: Solicitor }> {
  return { attach: (core) => ({ solicitation: new Solicitor(core) }) };
}
