import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { delimiter, join, parse } from "node:path";
import type { Chip } from "./boards.ts";

const GUIDES = "https://github.com/Moddable-OpenSource/moddable/tree/public/documentation";
/** Older compilers lack `native()`, and older ESP32 ports ESP-IDF 6. */
const OLDEST_MAJOR_VERSION = 8;
const IS_WINDOWS = process.platform === "win32";

const CHIP_SDKS = {
  esp32: {
    variable: "IDF_PATH",
    advice: `Install ESP-IDF 6.0 and run its export script. See ${GUIDES}/devices/esp32.md`,
  },
  nrf52: {
    variable: IS_WINDOWS ? "NRF52_SDK_PATH" : "NRF_SDK_DIR",
    advice:
      "Install Moddable's edition of the nRF5 SDK 17.0.2, the Arm GNU toolchain and uf2conv.py. " +
      `See ${GUIDES}/devices/nrf52.md`,
  },
};

/** Gives the path of the user's mcconfig, or throws with what to install. */
export function findMcconfig(chip: Chip): string {
  const mcconfig = findTool("mcconfig");
  folderOf(CHIP_SDKS[chip].variable, CHIP_SDKS[chip].advice);
  return mcconfig;
}

export function findTool(name: "mcconfig" | "mcrun"): string {
  const advice = `Install the Moddable SDK 8.2 or later, and build its tools. See ${GUIDES}`;
  const versionFile = join(folderOf("MODDABLE", advice), "tools/VERSION");
  const version = existsSync(versionFile) ? readFileSync(versionFile, "utf8").trim() : "";
  if (parseInt(version) < OLDEST_MAJOR_VERSION) {
    throw new Error(`The Moddable SDK is version ${version}. ${advice}`);
  }
  const tool = (process.env.PATH ?? "")
    .split(delimiter)
    .filter((folder) => folder !== "")
    .map((folder) => join(folder, IS_WINDOWS ? `${name}.bat` : name))
    .find((file) => existsSync(file));
  if (tool === undefined) throw new Error(`${name} is not on the PATH. ${advice}`);
  return tool;
}

function folderOf(variable: string, advice: string): string {
  const folder = process.env[variable];
  if (!folder) throw new Error(`${variable} is not set. ${advice}`);
  if (!existsSync(folder))
    throw new Error(`${variable} is ${folder}, which is not there. ${advice}`);
  return folder;
}

/** Its output goes to the terminal. */
export function runTool(tool: string, parameters: string[]): void {
  // Windows runs a batch file only through its shell.
  const { error, status, signal } = IS_WINDOWS
    ? spawnSync([tool, ...parameters].map((word) => `"${word}"`).join(" "), {
        stdio: "inherit",
        shell: true,
      })
    : spawnSync(tool, parameters, { stdio: "inherit" });
  if (error) throw new Error(`Cannot run ${tool}: ${error.message}`);
  if (status !== 0)
    throw new Error(`${parse(tool).name} failed (${signal ?? `exit status ${status}`})`);
}
