import { spawnSync, type SpawnSyncOptions } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import type { Command } from "commander";
import { PACKAGE_ROOT } from "../firmware/package-root.ts";
import { fileError, printable } from "../input/index.ts";

const TEMPLATE = join(PACKAGE_ROOT, "template");
/** The template's package.json depends on this file. The name in the registry is not ours. */
const ARCHIVE = "vendor/xs-mesh.tgz";

export function addNewCommand(program: Command): void {
  program
    .command("new")
    .description("Start a project with an app, a test, a scenario and a manifest")
    .argument("<dir>", "a folder that is new or empty")
    .option("--no-install", "only write the files, without npm install")
    .action(createProject);
}

function createProject(folder: string, { install }: { readonly install: boolean }): void {
  checkEmpty(folder);
  const archive = packThisCopy();
  for (const name of fs.readdirSync(TEMPLATE)) {
    // npm leaves a .gitignore out of a package.
    const target = join(folder, name === "gitignore" ? ".gitignore" : name);
    writeNew(target, fs.readFileSync(join(TEMPLATE, name)));
  }
  writeNew(join(folder, ARCHIVE), archive);

  const place = `The project is in ${printable(folder)}`;
  if (install) {
    console.error("Installing its dependencies ...");
    npm(["install", "--include=dev"], folder, `${place}, but needs "npm install" there`);
  }
  console.log(`${place}. There, run:\n`);
  if (!install) console.log("  npm install");
  console.log("  npm test     # tests app.ts in the simulator");
  console.log("  npm start    # plays scenario.json");
}

/** A fresh repository counts as empty. */
function checkEmpty(folder: string): void {
  if (folder === "") throw new Error("Give the name of a folder");
  let names: string[];
  try {
    names = fs.readdirSync(folder);
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    if (code === "ENOENT") return;
    if (code === "ENOTDIR") throw new Error(`${printable(folder)} is not a folder`, { cause });
    throw fileError("write", folder, cause);
  }
  if (names.every((name) => name === ".git")) return;
  throw new Error(`${printable(folder)} is not empty. Give a folder that is new or empty.`);
}

/** A link would break when this copy moves, as one in the cache of npx does. */
function packThisCopy(): Uint8Array {
  const folder = fs.mkdtempSync(join(tmpdir(), "xs-mesh-"));
  try {
    npm(["pack", PACKAGE_ROOT], folder, "Cannot pack xs-mesh");
    return fs.readFileSync(join(folder, fs.readdirSync(folder)[0]));
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}

function writeNew(file: string, contents: Uint8Array): void {
  try {
    fs.mkdirSync(dirname(file), { recursive: true });
    fs.writeFileSync(file, contents, { flag: "wx" });
  } catch (cause) {
    throw fileError("write", file, cause);
  }
}

function npm(parameters: string[], cwd: string, failure: string): void {
  const words = [...parameters, "--loglevel=error", "--no-audit", "--no-fund"];
  const options: SpawnSyncOptions = { cwd, stdio: ["ignore", "ignore", "inherit"] };
  // Windows runs npm's batch file only through its shell.
  const { error, status } =
    process.platform === "win32"
      ? spawnSync(`npm ${words.map((word) => `"${word}"`).join(" ")}`, { ...options, shell: true })
      : spawnSync("npm", words, options);
  if (error) throw new Error(`${failure}: cannot run npm (${error.message})`);
  if (status !== 0) throw new Error(`${failure}: npm ${parameters[0]} failed`);
}
