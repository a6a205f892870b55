import { randomUUID } from "node:crypto";
import fs from "node:fs";
import { dirname, join, resolve } from "node:path";
import { MeshError } from "xs-mesh";
import type { Settings } from "xs-mesh/porting";
import { replaceFile, syncFolder } from "./durable-file.ts";
import { LOCK_NAME, lockFolder, type Unlock } from "./folder-lock.ts";
import { decodeState, type State, StateEncoder } from "./state-file.ts";

const STATE_FILE = "state.jsonl";
const NEXT_STATE_FILE = "state.jsonl.new";
const FOLDER_MODE = 0o700;
const FILE_MODE = 0o600;
/** Keeps a small state from being rewritten at every other change. */
const LEAST_GROWTH = 65_536;

/** The Settings port on a folder, which also keeps the device's UUID. */
export class StateFolder implements Settings {
  /** Undefined until this process has written the file, and after a write has failed. */
  private encoder: StateEncoder | undefined = undefined;
  /** The length beyond which the file is written anew. It doubles, so the work stays linear. */
  private limit = 0;
  /** Set while the file still holds a key that was replaced or removed. */
  private purge: NodeJS.Immediate | undefined = undefined;

  private constructor(
    private readonly path: string,
    private unlock: Unlock | undefined,
    private readonly state: State,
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
      const stored = readState(path);
      const folder = new StateFolder(path, unlock, stored ?? createState());
      if (stored === undefined) folder.rewrite(folder.state.records);
      return folder;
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
    this.commit(name, new Uint8Array(value));
  }

  remove(name: string): void {
    if (this.state.records.has(name)) this.commit(name, undefined);
  }

  names(): string[] {
    return [...this.state.records.keys()];
  }

  close(): void {
    if (this.purge !== undefined) this.dropOldKeys();
    this.unlock?.();
    this.unlock = undefined;
  }

  private commit(name: string, value: Uint8Array | undefined): void {
    const { encoder } = this;
    const { records } = this.state;
    const applyTo = (target: State["records"]): State["records"] => {
      if (value === undefined) target.delete(name);
      else target.set(name, value);
      return target;
    };
    try {
      if (this.unlock === undefined) throw new Error("it is closed");
      if (encoder === undefined || encoder.length > this.limit) {
        this.rewrite(applyTo(new Map(records)));
      } else {
        this.append(encoder, name, value);
        // Not at once, as a reset removes thousands of keys in a row.
        if (name.startsWith("key.") && records.has(name)) {
          this.purge ??= setImmediate(() => this.dropOldKeys());
        }
      }
    } catch (cause) {
      this.encoder = undefined;
      throw failure(`write to the state folder ${this.path}`, cause);
    }
    applyTo(records);
  }

  /** The change counts once the head does, so it must be on the disk first. */
  private append(encoder: StateEncoder, name: string, value: Uint8Array | undefined): void {
    const descriptor = fs.openSync(join(this.path, STATE_FILE), "r+");
    const write = (position: number, data: Buffer): void => {
      const written = fs.writeSync(descriptor, data, 0, data.length, position);
      if (written < data.length) throw new Error("the disk is full");
      fs.fdatasyncSync(descriptor);
    };
    try {
      write(encoder.length, encoder.change(name, value));
      write(0, encoder.head());
    } finally {
      fs.closeSync(descriptor);
    }
  }

  private rewrite(records: State["records"]): void {
    clearImmediate(this.purge);
    this.encoder = this.purge = undefined;
    const encoder = new StateEncoder(this.state.deviceUuid);
    const changes = [...records].map(([name, value]) => encoder.change(name, value));
    const next = join(this.path, NEXT_STATE_FILE);
    // What is left over from a crash would keep its mode, and a link would be followed.
    fs.rmSync(next, { force: true });
    replaceFile(join(this.path, STATE_FILE), next, Buffer.concat([encoder.head(), ...changes]));
    this.encoder = encoder;
    this.limit = 2 * encoder.length + LEAST_GROWTH;
  }

  private dropOldKeys(): void {
    try {
      this.rewrite(this.state.records);
    } catch {
      // Nothing is lost. The next change rewrites the file, and throws if that fails too.
    }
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
  const state = decodeState(fs.readFileSync(path), path);
  fs.chmodSync(path, FILE_MODE);
  return state;
}

function createState(): State {
  const deviceUuid = new Uint8Array(Buffer.from(randomUUID().replaceAll("-", ""), "hex"));
  return { deviceUuid, records: new Map() };
}
