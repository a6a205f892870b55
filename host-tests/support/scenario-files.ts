// Writes scenario files into a folder that lasts as long as the suite.

import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export function scenarioFolder() {
  let folder: string;
  before(() => (folder = mkdtempSync(join(tmpdir(), "xs-mesh-"))));
  after(() => rmSync(folder, { recursive: true }));
  const path = (name: string) => join(folder, name);
  const write = (content, name = "scenario.json") => {
    const isRaw = typeof content === "string" || content instanceof Uint8Array;
    writeFileSync(path(name), isRaw ? content : JSON.stringify(content, null, 2));
    return path(name);
  };
  return { path, write };
}

export const switchOn = (to, more = {}) => ({
  do: "send",
  node: "phone",
  to,
  message: "Generic OnOff Set Unacknowledged",
  fields: { on: true },
  ...more,
});
