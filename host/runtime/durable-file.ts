import fs from "node:fs";
import { dirname } from "node:path";

const OWNER_ONLY = 0o600;

/**
 * Writes `content` to the new file `next`, which only the owner can read, and renames that to
 * `path`. A crash leaves the old content or the new.
 */
export function replaceFile(path: string, next: string, content: string | Uint8Array): void {
  const descriptor = fs.openSync(next, "wx", OWNER_ONLY);
  try {
    syncAndClose(descriptor, content);
    fs.renameSync(next, path);
  } catch (error) {
    fs.rmSync(next, { force: true });
    throw error;
  }
  syncFolder(dirname(path));
}

/** Makes new and renamed entries durable. Windows has no way to. */
export function syncFolder(path: string): void {
  if (process.platform !== "win32") syncAndClose(fs.openSync(path, "r"));
}

function syncAndClose(descriptor: number, content?: string | Uint8Array): void {
  try {
    if (content !== undefined) fs.writeFileSync(descriptor, content);
    fs.fsyncSync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}
