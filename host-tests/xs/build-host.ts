// Builds the XS host in build/xs, from the engine's sources in an npm package.

import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import fs from "node:fs";
import { availableParallelism } from "node:os";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { gunzipSync } from "node:zlib";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const BUILD = path.join(ROOT, "build/xs");

/** Not a dependency: it would bring an install script and 84 more packages. */
const ENGINE_PACKAGE = "@agoric/xsnap@0.15.0";
const ENGINE_INTEGRITY =
  "sha512-ZBm4DZxbtfacxMHVVdJjZi0Y8zOxN77vpu1WwI5RWfPkaRh0aHkz/dVdTGKXalDNzWfz183lljKxlxl3/h0n+A==";
const UNUSED_ENGINE_FILES = ["xsLockdown.c", "xsProfile.c", "xsSnapshot.c"];

const HOST = path.join(ROOT, "host-tests/xs/host");
export const NATIVE = path.join(ROOT, "firmware/native");

export interface Toolchain {
  readonly compiler: string;
  readonly flags: readonly string[];
  /** For the command that compiles all but the engine, and links. */
  readonly linkFlags: readonly string[];
  readonly sources: readonly string[];
  /** Takes the place of software-aes.c. */
  readonly cipher?: string;
}

export const THIS_COMPUTER: Toolchain = {
  compiler: process.env.CC ?? "cc",
  flags: ["-O1", "-DmxBoundsCheck=1", ...(process.env.CFLAGS?.match(/\S+/g) ?? [])],
  linkFlags: [],
  sources: [],
};

/** Gives the executable's path. Each product is named by a hash of what it was made from. */
export async function buildHost(toolchain = THIS_COMPUTER): Promise<string> {
  const engine = await fetchEngine();
  const flags = [
    ...toolchain.flags,
    ...["-DINCLUDE_XSPLATFORM", '-DXSPLATFORM="xs-platform.h"', "-DmxParse=1", "-DmxRun=1"],
    ...["-fno-strict-aliasing", "-I", HOST, "-I", NATIVE],
    ...["includes", "platforms", "sources"].flatMap((name) => ["-isystem", `${engine}/${name}`]),
  ];
  const engineHash = hash([toolchain.compiler, ...flags], [path.join(HOST, "xs-platform.h")]);
  const objects = await cached(`objects-${engineHash}`, async (folder) => {
    fs.mkdirSync(folder);
    const queue = filesIn(path.join(engine, "sources"), ".c").filter(
      (file) => !UNUSED_ENGINE_FILES.includes(path.basename(file)),
    );
    const work = async () => {
      for (let file; (file = queue.pop());) {
        await run(toolchain.compiler, [...flags, "-w", "-c", file], folder);
      }
    };
    await Promise.all(Array.from({ length: availableParallelism() }, work));
  });

  const portable = filesIn(NATIVE, ".c").map((file) =>
    file.endsWith("software-aes.c") ? (toolchain.cipher ?? file) : file,
  );
  const sources = [...filesIn(HOST, ".c"), ...portable, ...toolchain.sources];
  const headers = [...new Set(sources.flatMap((file) => filesIn(path.dirname(file), ".h")))];
  const command = [
    ...[...flags, "-std=gnu99", "-Wall", "-Wextra", "-Werror", ...sources],
    ...[...filesIn(objects, ".o"), ...toolchain.linkFlags, "-lm"],
  ];
  return cached(`host-${hash(command, [...sources, ...headers])}`, (file) =>
    run(toolchain.compiler, [...command, "-o", file]),
  );
}

/** Gives the standard output. */
export async function run(program: string, parameters: string[], cwd = ROOT): Promise<string> {
  try {
    const options = { cwd, maxBuffer: 64 << 20, timeout: 300_000 };
    return (await promisify(execFile)(program, parameters, options)).stdout;
  } catch (error) {
    const reason =
      error.code === "ENOENT"
        ? "is not installed"
        : `failed (${error.signal ?? error.code}):\n${error.stderr}`;
    throw new Error(`${path.basename(program)} ${reason}`, { cause: error });
  }
}

function fetchEngine(): Promise<string> {
  return cached(`engine-${hash([ENGINE_INTEGRITY], [])}`, async (folder) => {
    fs.mkdirSync(folder);
    await run("npm", ["pack", ENGINE_PACKAGE, "--ignore-scripts", "--prefer-offline"], folder);
    const archive = fs.readFileSync(filesIn(folder, ".tgz")[0]);
    if (`sha512-${createHash("sha512").update(archive).digest("base64")}` !== ENGINE_INTEGRITY) {
      throw new Error(`${ENGINE_PACKAGE} does not have the expected checksum`);
    }
    // A tar file: each entry is a 512-octet header and contents padded to a multiple of that.
    const tar = gunzipSync(archive);
    for (let offset = 0; tar[offset];) {
      const name = tar.toString("latin1", offset, offset + 100).split("\0")[0];
      const size = parseInt(tar.toString("latin1", offset + 124, offset + 136), 8);
      const wanted = /^package\/moddable\/xs\/(\w+\/\w+\.[ch])$/.exec(name);
      offset += 512;
      if (wanted) {
        const file = path.join(folder, wanted[1]);
        fs.mkdirSync(path.dirname(file), { recursive: true });
        fs.writeFileSync(file, tar.subarray(offset, offset + size));
      }
      offset += Math.ceil(size / 512) * 512;
    }
  });
}

/** Builds under another name first, so that an interrupted build is never taken for a whole one. */
async function cached(name: string, build: (target: string) => Promise<unknown>): Promise<string> {
  const target = path.join(BUILD, name);
  if (fs.existsSync(target)) return target;
  const unfinished = `${target}.${process.pid}`;
  fs.mkdirSync(BUILD, { recursive: true });
  try {
    await build(unfinished);
    if (!fs.existsSync(target)) fs.renameSync(unfinished, target);
  } finally {
    fs.rmSync(unfinished, { recursive: true, force: true });
  }
  return target;
}

export function filesIn(folder: string, suffix: string): string[] {
  return fs
    .readdirSync(folder)
    .filter((name) => name.endsWith(suffix))
    .sort()
    .map((name) => path.join(folder, name));
}

function hash(words: readonly string[], files: readonly string[]): string {
  const digest = createHash("sha256").update(JSON.stringify(words));
  for (const file of files) digest.update(fs.readFileSync(file));
  return digest.digest("hex").slice(0, 12);
}
