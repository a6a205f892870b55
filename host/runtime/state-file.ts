/** The format of `state.json`. One checksum covers it all, so a lost record shows too. */

import { createHash } from "node:crypto";
import { MeshError } from "xs-mesh";

export interface State {
  readonly deviceUuid: Uint8Array;
  readonly records: ReadonlyMap<string, Uint8Array>;
}

interface Content {
  readonly version: number;
  readonly uuid: string;
  readonly records: Readonly<Record<string, string>>;
}

const VERSION = 1;

const toHex = (bytes: Uint8Array): string => Buffer.from(bytes).toString("hex");
const fromHex = (text: string): Uint8Array => new Uint8Array(Buffer.from(text, "hex"));

function checksum({ version, uuid, records }: Content): string {
  return createHash("sha256")
    .update(JSON.stringify([version, uuid, records]))
    .digest("hex");
}

export function encodeState({ deviceUuid, records }: State): string {
  const content = {
    version: VERSION,
    uuid: toHex(deviceUuid),
    records: Object.fromEntries([...records].map(([name, value]) => [name, toHex(value)])),
  };
  return JSON.stringify({ ...content, sha256: checksum(content) }, null, 2) + "\n";
}

export function decodeState(text: string, path: string): State {
  const damaged = (problem: string): MeshError =>
    new MeshError(
      "storage",
      `${path} is damaged: ${problem}. Remove it to start as a new device. ` +
        "Do not restore an older copy, as the node would repeat sequence numbers",
    );
  let content: Content & { sha256: string };
  try {
    content = { ...JSON.parse(text) };
  } catch {
    // The parser's message quotes the text, which holds keys.
    throw damaged("it is not JSON");
  }
  if (content.version > VERSION) {
    throw new MeshError("storage", `${path} was written by a newer version of xs-mesh`);
  }
  if (content.sha256 !== checksum(content)) throw damaged("its checksum is wrong");
  const records = Object.entries(content.records);
  return {
    deviceUuid: fromHex(content.uuid),
    records: new Map(records.map(([name, value]) => [name, fromHex(value)])),
  };
}
