import { isUtf8 } from "node:buffer";
import fs from "node:fs";
import { printable } from "./printable.ts";

const MEBIBYTE = 1024 * 1024;
export const LARGEST_FILE = 256 * MEBIBYTE;

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file or folder",
  ENOTDIR: "there is no such file or folder",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
};

/** Something is wrong with a user's file. The message names the file and the place. */
export class InputError extends Error {
  override name = "InputError";
}

export function fileError(action: string, path: string, cause: unknown): InputError {
  const { code = "", message } = cause as NodeJS.ErrnoException;
  return new InputError(printable(`Cannot ${action} ${path}: ${REASONS[code] ?? message}`), {
    cause,
  });
}

export function readTextFile(path: string, mostBytes = LARGEST_FILE): string {
  let bytes: Buffer;
  try {
    bytes = readAtMost(path, mostBytes);
  } catch (cause) {
    throw fileError("read", path, cause);
  }
  return decodeText(bytes, path);
}

/**
 * UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Every line comes to end in LF, and
 * what old editors put after the last is dropped.
 */
export function decodeText(bytes: Uint8Array, path: string): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const text = decode(buffer, printable(path));
  let end = text.length;
  while (end > 0 && "\0\x1a".includes(text[end - 1])) end--;
  return text
    .slice(0, end)
    .replace(/^\uFEFF+/, "")
    .replace(/\r\r?\n?/g, (ending) => (ending === "\r\r" ? "\n\n" : "\n"));
}

/** A pipe has no size, so the limit is also checked while reading. */
function readAtMost(path: string, mostBytes: number): Buffer {
  const descriptor = fs.openSync(path, "r");
  try {
    const { size } = fs.fstatSync(descriptor);
    const chunks: Buffer[] = [];
    for (let total = 0; Math.max(size, total) <= mostBytes;) {
      const chunk = Buffer.allocUnsafe(Math.max(size - total, 65_536));
      const length = fs.readSync(descriptor, chunk);
      if (length === 0) return chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
      chunks.push(chunk.subarray(0, length));
      total += length;
    }
    throw new Error(`it is larger than ${mostBytes / MEBIBYTE} MiB`);
  } finally {
    fs.closeSync(descriptor);
  }
}

function decode(bytes: Buffer, file: string): string {
  // Without a mark, the zeros of the first character tell: our formats all begin with ASCII.
  const start = bytes.toString("hex", 0, 4);
  const isUtf32 = /^(fffe0000|0000feff|..000000|000000..)/.test(start);
  const isBigEndian = /^(feff|00)/.test(start);
  if (isUtf32 || isBigEndian || /^(fffe|..00)/.test(start)) {
    const text = isUtf32 ? fromUtf32(bytes, isBigEndian) : fromUtf16(bytes, isBigEndian);
    if (text !== undefined) return text;
    throw new InputError(`${file}: it is not text, or is damaged UTF-${isUtf32 ? 32 : 16}`);
  }
  if (isUtf8(bytes)) return bytes.toString("utf8");
  // A legacy code page cannot be told from the bytes, and a guess would spoil names.
  let line = 1;
  for (let at = 0, end; (end = bytes.indexOf(0x0a, at)) >= 0; at = end + 1, line++) {
    if (!isUtf8(bytes.subarray(at, end))) break;
  }
  throw new InputError(`${file}:${line}: this line is not UTF-8. Save the file as UTF-8`);
}

function fromUtf16(bytes: Buffer, isBigEndian: boolean): string | undefined {
  if (bytes.length % 2 !== 0) return undefined;
  const text = (isBigEndian ? Buffer.from(bytes).swap16() : bytes).toString("utf16le");
  return /\p{Cs}/u.test(text) ? undefined : text;
}

function fromUtf32(bytes: Buffer, isBigEndian: boolean): string | undefined {
  if (bytes.length % 4 !== 0) return undefined;
  const units = Buffer.allocUnsafe(bytes.length);
  let length = 0;
  for (let at = 0; at < bytes.length; at += 4) {
    const point = isBigEndian ? bytes.readUInt32BE(at) : bytes.readUInt32LE(at);
    if (point > 0x10ffff) return undefined;
    length += units.write(String.fromCodePoint(point), length, "utf16le");
  }
  return fromUtf16(units.subarray(0, length), false);
}
