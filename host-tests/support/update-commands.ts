// The files and processes of `xs-mesh update`.

import { execFile } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { lightSource } from "./updates.ts";

export const ARCHIVE_HEADER_SIZE = 20;

/** The first two atoms of an archive for XS 17.3, and then text in place of bytecode. */
export function archiveOf(text) {
  const archive = Buffer.from(`....XS_A\0\0\0\x0cVERS\x11\x03\0\0${text}`, "latin1");
  archive.writeUInt32BE(archive.length);
  return archive;
}

export function createWorkFolder() {
  const root = fs.mkdtempSync(join(tmpdir(), "xs-mesh-"));
  const path = (name) => join(root, name);
  const write = (name, contents) => (fs.writeFileSync(path(name), contents), path(name));
  return {
    path,
    write,
    writeLight(version, options) {
      const source = lightSource({ version, ...options });
      const module = `import * as mesh from "xs-mesh"; export default (${source})(mesh);`;
      return {
        app: write(`light${version}.js`, module),
        mod: write(`light${version}.xsa`, archiveOf(source)),
      };
    },
    remove: () => fs.rmSync(root, { recursive: true }),
  };
}

/** The promise has the process as `child`. */
export function xsMesh(...words) {
  let child;
  const ended = new Promise((resolve) => {
    const command = ["--import=tsx", "host/cli/main.ts", ...words];
    child = execFile(process.execPath, command, { timeout: 100_000 }, (_, stdout, stderr) =>
      resolve({ status: child.exitCode, stdout, stderr }),
    );
  });
  return Object.assign(ended, { child });
}
