// The files and processes of `xs-mesh update`.

import { execFile } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { lightSource } from "./updates.ts";

function atom(type, ...contents) {
  const octets = Buffer.concat([
    Buffer.alloc(4),
    ...[type, ...contents].map((x) => Buffer.from(x)),
  ]);
  octets.writeUInt32BE(octets.length);
  return octets;
}

/** An archive with text in place of bytecode. */
export function archiveOf(text, { version = [17, 3], module = "mod" } = {}) {
  return atom(
    "XS_A",
    atom("VERS", [...version, 0, 0]),
    atom("SIGN", Buffer.alloc(16)),
    ...["NAME", "SYMB", "IDEN", "MAPS"].map((type) => atom(type)),
    atom("MODS", atom("PATH", `${module}\0`), atom("CODE", text)),
    atom("RSRC"),
  );
}

export const textIn = (archive) => archive.subarray(archiveOf("").length - 8, -8);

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
