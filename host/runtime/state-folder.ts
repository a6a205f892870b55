import { randomUUID } from "node:crypto";
import fs from "node:fs";
import { dirname, join, resolve } from "node:path";
import { MeshError } from "xs-mesh";
import type { Settings } from "xs-mesh/porting";
import { LOCK_NAME, lockFolder, type Unlock } from "./folder-lock.ts";
import { decodeState, encodeState, type State } from "./state-file.ts";

const STATE_FILE = "state.json";
const NEXT_STATE_FILE = "state.json.new";
const FOLDER_MODE = 0o700;
const FILE_MODE = 0o600;

/** The Settings port on a folder, which also keeps the device's UUID. */
export class StateFolder implements Settings {
  private constructor(
    private readonly path: string,
    private unlock: Unlock | undefined,
    private state: State,
  ) {}

  /** Makes the folder if need be, and locks it until `close` or the end of the process. */
  static async open(path: string): Promise<StateFolder> {
    let unlock: Unlock | undefined;
    try {
      makeFolder(path);
      unlock = await lockFolder(path);
      if (unlock === undefined) {
        throw new MeshError("storage", `The state folder ${path} is in use by another process`);
      }
      return new StateFolder(path, unlock, readState(path) ?? createState(path));
    } catch (cause) {
      unlock?.();
      throw cause instanceof MeshError ? cause : failure(`use ${path} as a state folder`, cause);
    }
  }

  /** It is not a record, so it outlives a reset of the node. */
  get deviceUuid(): Uint8Array {
    return this.state.deviceUuid.slice();
  }

  get(name: string): Uint8Array | undefined {
    return this.state.records.get(name)?.slice();
  }

  set(name: string, value: Uint8Array): void {
    this.commit(new Map(this.state.records).set(name, new Uint8Array(value)));
  }

  remove(name: string): void {
    const records = new Map(this.state.records);
    if (records.delete(name)) this.commit(records);
  }

  names(): string[] {
    return [...this.state.records.keys()];
  }

  close(): void {
    this.unlock?.();
    this.unlock = undefined;
  }

  private commit(records: State["records"]): void {
    const state = { ...this.state, records };
    try {
      if (this.unlock === undefined) throw new Error("it is closed");
      writeState(this.path, state);
    } catch (cause) {
      throw failure(`write to the state folder ${this.path}`, cause);
    }
    this.state = state;
  }
}

function failure(action: string, cause: unknown): MeshError {
  return new MeshError("storage", `Cannot ${action}: ${(cause as Error).message}`, { cause });
}

function makeFolder(path: string): void {
  if (fs.statSync(path, { throwIfNoEntry: false })?.isDirectory() === false) {
    throw new Error("it is not a folder");
  }
  const absolute = resolve(path);
  const firstMade = fs.mkdirSync(absolute, { recursive: true, mode: FOLDER_MODE });
  for (let made = absolute; firstMade && made.startsWith(firstMade); made = dirname(made)) {
    syncFolder(dirname(made));
  }
  // A folder that serves others too keeps its mode: our files are private by their own.
  const { mode, uid } = fs.statSync(path);
  const isShared = uid !== process.getuid?.() || (mode & 0o1000) !== 0;
  if (!isShared && fs.readdirSync(path).every(isOwnFile)) fs.chmodSync(path, FOLDER_MODE);
}

function isOwnFile(name: string): boolean {
  return name === STATE_FILE || name === NEXT_STATE_FILE || LOCK_NAME.test(name);
}

function readState(folder: string): State | undefined {
  const path = join(folder, STATE_FILE);
  if (fs.lstatSync(path, { throwIfNoEntry: false }) === undefined) return undefined;
  const state = decodeState(fs.readFileSync(path, "utf8"), path);
  fs.chmodSync(path, FILE_MODE);
  return state;
}

function createState(folder: string): State {
  const deviceUuid = new Uint8Array(Buffer.from(randomUUID().replaceAll("-", ""), "hex"));
  const state = { deviceUuid, records: new Map() };
  writeState(folder, state);
  return state;
}

function writeState(folder: string, state: State): void {
  const next = join(folder, NEXT_STATE_FILE);
  // What is left over from a crash would keep its mode, and a link would be followed.
  fs.rmSync(next, { force: true });
  syncAndClose(fs.openSync(next, "wx", FILE_MODE), encodeState(state));
  fs.renameSync(next, join(folder, STATE_FILE));
  syncFolder(folder);
}

/** Makes new and renamed entries durable. Windows has no way to. */
function syncFolder(path: string): void {
  if (process.platform !== "win32") syncAndClose(fs.openSync(path, "r"));
}

function syncAndClose(descriptor: number, content?: string): void {
  try {
    if (content !== undefined) fs.writeFileSync(descriptor, content);
    fs.fsyncSync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}
