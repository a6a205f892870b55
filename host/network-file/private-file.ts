import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { fileError } from "../input/index.ts";

const OWNER_ONLY = 0o600;

/** Only the owner can read it, and a crash leaves the old content or the new. A link stays one. */
export function writePrivateFile(path: string, content: string): void {
  let next: string | undefined;
  try {
    const existing = fs.statSync(path, { throwIfNoEntry: false });
    if (existing?.isFile() === false) throw new Error("it is not an ordinary file");
    const target = existing === undefined ? path : fs.realpathSync(path);
    const folder = dirname(target);
    const name = join(
      folder,
      `.${basename(target).slice(0, 40)}.${randomBytes(6).toString("hex")}`,
    );
    const descriptor = fs.openSync(name, "wx", OWNER_ONLY);
    next = name;
    syncAndClose(descriptor, content);
    fs.renameSync(next, target);
    // Windows has no way to make a folder's entries durable.
    if (process.platform !== "win32") syncAndClose(fs.openSync(folder, "r"));
  } catch (cause) {
    if (next !== undefined) fs.rmSync(next, { force: true });
    throw fileError("write", path, cause);
  }
}

function syncAndClose(descriptor: number, content?: string): void {
  try {
    if (content !== undefined) fs.writeFileSync(descriptor, content);
    fs.fsyncSync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}
