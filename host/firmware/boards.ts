import { existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { MeshError } from "xs-mesh";
import { PACKAGE_ROOT } from "./package-root.ts";

export type Chip = "esp32" | "nrf52";

export interface BoardFolder {
  readonly name: string;
  readonly manifest: string;
  /** What `mcconfig -p` takes, such as esp32/nodemcu. */
  readonly platform: string;
  readonly chip: Chip;
}

const BOARDS = join(PACKAGE_ROOT, "boards");

export function boardNames(): string[] {
  return readdirSync(BOARDS).filter((name) => existsSync(join(BOARDS, name, "manifest.json")));
}

/** Takes a built-in board's name, or the path of a folder like theirs. */
export function findBoard(name: string): BoardFolder {
  const folder = boardNames().includes(name) ? join(BOARDS, name) : resolve(name);
  const manifest = join(folder, "manifest.json");
  if (!existsSync(manifest)) {
    throw invalid(
      `${name} is neither a folder with a manifest.json nor a built-in board (${boardNames().join(", ")})`,
    );
  }
  let contents;
  try {
    contents = JSON.parse(readFileSync(manifest, "utf8"));
  } catch (error) {
    throw invalid(`Cannot read ${manifest}: ${(error as Error).message}`);
  }
  const platform = String(contents?.["xs-mesh"]?.platform);
  const chip = /^(esp32|nrf52)\/[\w-]+$/.exec(platform)?.[1] as Chip | undefined;
  if (chip === undefined) {
    throw invalid(`${manifest} needs "xs-mesh": { "platform": "esp32/TARGET" or "nrf52/TARGET" }`);
  }
  if (!Number.isInteger(contents.config?.mesh?.led?.pin)) {
    throw invalid(`${manifest} needs "config": { "mesh": { "led": { "pin": NUMBER } } }`);
  }
  return { name: basename(folder), manifest, platform, chip };
}

function invalid(message: string): MeshError {
  return new MeshError("invalid-argument", message);
}
