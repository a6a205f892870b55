// Lets `npm start` and `npm test` work on a fresh clone, and after the lock file has changed.

import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";

const modifiedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (modifiedAt("node_modules/.package-lock.json") < modifiedAt("package-lock.json")) {
  console.error("Installing the development tools ...");
  const command = "npm ci --include=dev --no-audit --no-fund --loglevel=error";
  // Standard output stays clean for `--json`.
  process.exit(spawnSync(command, { shell: true, stdio: ["ignore", 2, 2] }).status ?? 1);
}
