/**
 * Node has no flock, and a process ID in a file can go stale or be reused. So the holder listens on
 * a socket in the folder: the kernel stops that when the process ends, however it ends.
 */

import { createHash, randomBytes, randomInt } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import { connect, createServer, type Server } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

export const LOCK_NAME = /^lock\.[0-9a-f]{8}$/;
/** A socket's path has at most 103 octets on macOS, and Node cuts a longer one short. */
const LONGEST_FOLDER_PATH = 89;
/** A process that has just been killed listens until the kernel has taken it down. */
const ATTEMPTS = 20;
const LONGEST_RETRY_MS = 80;

export type Unlock = () => void;

/** Undefined if another process holds the lock. */
export async function lockFolder(path: string): Promise<Unlock | undefined> {
  const folder = fs.realpathSync(path);
  const tryLock = process.platform === "win32" ? tryPipe : trySocket;
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const unlock = await tryLock(folder);
    if (unlock !== undefined) return unlock;
    // Random, so that of two that start together one gets through.
    await sleep(randomInt(LONGEST_RETRY_MS));
  }
  return undefined;
}

/** Each contender listens under its own name before it looks for others, so two never both win. */
function trySocket(folder: string): Promise<Unlock | undefined> {
  return withShortPath(folder, async (shortPath) => {
    const own = `lock.${randomBytes(4).toString("hex")}`;
    const server = await listen(join(shortPath, own));
    const unlock = (): void => {
      fs.rmSync(join(folder, own), { force: true });
      server.close();
    };
    let isAlone = true;
    for (const name of fs.readdirSync(folder)) {
      if (name === own || !LOCK_NAME.test(name)) continue;
      if (await isListening(join(shortPath, name))) isAlone = false;
      else fs.rmSync(join(folder, name), { force: true });
    }
    // Another may have taken ours for stale in the instant between binding and listening.
    if (isAlone && fs.existsSync(join(folder, own))) return unlock;
    unlock();
    return undefined;
  });
}

/** Windows has named pipes in place of sockets. Their names are exclusive and never stale. */
async function tryPipe(folder: string): Promise<Unlock | undefined> {
  const digest = createHash("sha256").update(folder.toLowerCase()).digest("hex");
  try {
    const server = await listen(`\\\\.\\pipe\\xs-mesh-${digest}`);
    return () => void server.close();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EADDRINUSE") return undefined;
    throw error;
  }
}

async function withShortPath<Result>(
  folder: string,
  use: (path: string) => Promise<Result>,
): Promise<Result> {
  if (Buffer.byteLength(folder) <= LONGEST_FOLDER_PATH) return use(folder);
  const link = join(tmpdir(), `xs-mesh-${randomBytes(8).toString("hex")}`);
  fs.symlinkSync(folder, link);
  try {
    return await use(link);
  } finally {
    fs.unlinkSync(link);
  }
}

async function listen(path: string): Promise<Server> {
  const server = createServer((socket) => socket.destroy()).unref();
  // The umask is the only way to give a socket its mode from the start.
  const umask = process.umask(0o177);
  server.listen({ path, exclusive: true });
  process.umask(umask);
  await once(server, "listening");
  return server;
}

/** In doubt, it is. */
async function isListening(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, "connect");
    return true;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    return code !== "ECONNREFUSED" && code !== "ENOENT";
  } finally {
    socket.destroy();
  }
}
