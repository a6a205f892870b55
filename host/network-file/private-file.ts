import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { fileError } from "../input/index.ts";
import { replaceFile } from "../runtime/durable-file.ts";

/** Only the owner can read it, and a crash leaves the old content or the new. A link stays one. */
export function writePrivateFile(path: string, content: string): void {
  try {
    const existing = fs.statSync(path, { throwIfNoEntry: false });
    if (existing?.isFile() === false) throw new Error("it is not an ordinary file");
    const target = existing === undefined ? path : fs.realpathSync(path);
    const name = `.${basename(target).slice(0, 40)}.${randomBytes(6).toString("hex")}`;
    replaceFile(target, join(dirname(target), name), content);
  } catch (cause) {
    throw fileError("write", path, cause);
  }
}
