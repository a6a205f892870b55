import fs from "node:fs";
import { type BlobStream, MeshError } from "xs-mesh";

/** A BLOB in a file, which stays open until `close`. */
export class FileBlob implements BlobStream {
  private constructor(
    private readonly descriptor: number,
    readonly size: number,
  ) {}

  /** For sending. */
  static open(path: string): FileBlob {
    const descriptor = openFile(path, fs.constants.O_RDONLY);
    return new FileBlob(descriptor, fs.fstatSync(descriptor).size);
  }

  /** For receiving up to `size` octets. What the file holds stays, so that a transfer can resume. */
  static create(path: string, size: number): FileBlob {
    const { O_RDWR, O_CREAT, O_DSYNC = 0 } = fs.constants;
    // The server stores that it has a block, so the block must be on the disk by then.
    return new FileBlob(openFile(path, O_RDWR | O_CREAT | O_DSYNC), size);
  }

  read(offset: number, length: number): Uint8Array {
    const data = new Uint8Array(length);
    return data.subarray(0, fs.readSync(this.descriptor, data, 0, length, offset));
  }

  write(offset: number, data: Uint8Array): void {
    for (let done = 0; done < data.length;) {
      done += fs.writeSync(this.descriptor, data, done, data.length - done, offset + done);
    }
  }

  close(): void {
    fs.closeSync(this.descriptor);
  }
}

function openFile(path: string, flags: number): number {
  return withFile("open", path, () => {
    if (fs.statSync(path, { throwIfNoEntry: false })?.isFile() === false) {
      throw new Error("it is not a file");
    }
    return fs.openSync(path, flags);
  });
}

/** Gives a failure a message that names the file and the cause in plain words. */
export function withFile<Result>(verb: string, path: string, action: () => Result): Result {
  try {
    return action();
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    const plain = { ENOENT: "there is no such file or folder", EEXIST: "it exists already" };
    const problem = plain[code as keyof typeof plain] ?? message;
    throw new MeshError("storage", `Cannot ${verb} ${path}: ${problem}`, { cause });
  }
}
