/**
 * The format of `state.jsonl`: a head of fixed size, then a line for each change. The head says how
 * far the changes go, so a write that was cut off is told from a file that has lost its end.
 */

import { createHash, type Hash } from "node:crypto";
import { MeshError } from "xs-mesh";

export interface State {
  readonly deviceUuid: Uint8Array;
  readonly records: Map<string, Uint8Array>;
}

const VERSION = 1;
/** With its line end. It lies within one sector, which a disk writes whole or not at all. */
const HEAD_SIZE = 192;

const toHex = (bytes: Uint8Array): string => Buffer.from(bytes).toString("hex");
const fromHex = (text: string): Uint8Array => new Uint8Array(Buffer.from(text, "hex"));

/** Makes the parts of one file. */
export class StateEncoder {
  /** Of the file, with all changes so far. */
  length = HEAD_SIZE;
  private readonly hash: Hash;

  constructor(private readonly deviceUuid: Uint8Array) {
    this.hash = createHash("sha256").update(toHex(deviceUuid));
  }

  /** Without a value, the record is removed. */
  change(name: string, value: Uint8Array | undefined): Buffer {
    const line = Buffer.from(`${JSON.stringify([name, value ? toHex(value) : null])}\n`);
    this.hash.update(line);
    this.length += line.length;
    return line;
  }

  head(): Buffer {
    const text = JSON.stringify({
      version: VERSION,
      uuid: toHex(this.deviceUuid),
      length: this.length,
      sha256: this.hash.copy().digest("hex"),
    });
    return Buffer.from(`${text.padEnd(HEAD_SIZE - 1)}\n`);
  }
}

export function decodeState(content: Buffer, path: string): State {
  const damaged = (problem: string): MeshError =>
    new MeshError(
      "storage",
      `${path} is damaged: ${problem}. Remove it to start as a new device. ` +
        "Do not restore an older copy, as the node would repeat sequence numbers",
    );
  let head: { version: number; uuid: string; length: number; sha256: string };
  try {
    head = { ...JSON.parse(content.toString("utf8", 0, content.indexOf("\n"))) };
  } catch {
    // The parser's message quotes the text, which may hold keys.
    throw damaged("its first line is not JSON");
  }
  if (head.version > VERSION) {
    throw new MeshError("storage", `${path} was written by a newer version of xs-mesh`);
  }
  if (head.length > content.length) throw damaged("it is cut short");
  const changes = content.subarray(HEAD_SIZE, head.length);
  const checksum = createHash("sha256").update(`${head.uuid}`).update(changes).digest("hex");
  if (head.sha256 !== checksum) throw damaged("its checksum is wrong");

  const records = new Map<string, Uint8Array>();
  for (const line of changes.toString().split("\n").slice(0, -1)) {
    const [name, value] = JSON.parse(line);
    if (value === null) records.delete(name);
    else records.set(name, fromHex(value));
  }
  return { deviceUuid: fromHex(head.uuid), records };
}
