import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

export const HISTORY_SIZE = 500;
const OWNER_ONLY = Object.freeze({ mode: 0o600 });

/** XS_MESH_HISTORY names another file, or none if it is empty. */
function historyFile(): string {
  return process.env.XS_MESH_HISTORY ?? join(homedir(), ".xs_mesh_history");
}

/** The newest line first. A history that cannot be read or written is done without. */
export function loadHistory(): string[] {
  try {
    const lines = readFileSync(historyFile(), "utf8").split(/\r?\n/).filter(Boolean);
    const kept = lines.slice(-HISTORY_SIZE);
    if (lines.length > 2 * HISTORY_SIZE) writeFileSync(historyFile(), `${kept.join("\n")}\n`);
    return kept.reverse();
  } catch {
    return [];
  }
}

export function appendToHistory(line: string): void {
  try {
    appendFileSync(historyFile(), `${line}\n`, OWNER_ONLY);
  } catch {
    return;
  }
}
