import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const above = join(dirname(fileURLToPath(import.meta.url)), "../..");

/** The folder with boards/ and firmware/. Once compiled, this file is a level deeper, in dist/. */
export const PACKAGE_ROOT = existsSync(join(above, "boards")) ? above : dirname(above);
