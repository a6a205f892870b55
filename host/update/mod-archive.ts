/** An XS archive (.xsa): nested atoms, each its size, a type of four letters, and its content. */

import { MeshError } from "xs-mesh";

const HEADER_SIZE = 8;
const ATOMS = ["VERS", "SIGN", "NAME", "SYMB", "IDEN", "MAPS", "MODS", "RSRC"];
/** Of Moddable SDK 8, the oldest that builds a firmware. */
const OLDEST_XS_VERSION = 17 << 8;

interface Atom {
  readonly type: string;
  readonly content: Buffer;
}

export function isArchive(file: Buffer): boolean {
  return file.toString("latin1", 4, HEADER_SIZE) === "XS_A";
}

/**
 * Gives the version of the mod's bytecode: the major times 256, plus the minor. Throws if the
 * firmware could not load it; `firmwareXs` is that one's version, if it is known.
 */
export function checkMod(file: Buffer, path: string, firmwareXs?: number): number {
  const refusal = (problem: string): MeshError =>
    new MeshError("invalid-argument", `The mod ${path} ${problem}`);
  const size = file.readUInt32BE(0);
  if (size > file.length) throw refusal("is cut short");
  const atoms = atomsIn(file.subarray(HEADER_SIZE, size));
  if (atoms?.[0]?.type !== "VERS" || atoms[0].content.length !== 4) throw refusal("is damaged");

  // Other versions have other atoms, so this comes first.
  const version = atoms[0].content.readUInt16BE(0);
  if (firmwareXs === undefined ? version < OLDEST_XS_VERSION : version !== firmwareXs) {
    const wanted =
      firmwareXs === undefined
        ? `no firmware has less than ${formatXsVersion(OLDEST_XS_VERSION)}`
        : `the firmware has ${formatXsVersion(firmwareXs)}`;
    const advice = "Compile it with the Moddable SDK that built the firmware";
    throw refusal(`is for XS ${formatXsVersion(version)}, and ${wanted}. ${advice}`);
  }
  const find = (type: string): Atom | undefined => atoms.find((atom) => atom.type === type);
  const modules = ATOMS.every(find) ? atomsIn(find("MODS")!.content) : undefined;
  if (modules === undefined) throw refusal("is damaged");
  if (!modules.some(({ type, content }) => type === "PATH" && `${content}` === "mod\0")) {
    throw refusal('has no module named "mod", whose default export must be the app');
  }
  return version;
}

function formatXsVersion(version: number): string {
  return `${version >> 8}.${version & 0xff}`;
}

/** Undefined unless they fill `content` exactly. */
function atomsIn(content: Buffer): Atom[] | undefined {
  const atoms: Atom[] = [];
  for (let rest = content; rest.length > 0;) {
    const size = rest.length < HEADER_SIZE ? 0 : rest.readUInt32BE(0);
    if (size < HEADER_SIZE || size > rest.length) return undefined;
    const type = rest.toString("latin1", 4, HEADER_SIZE);
    atoms.push({ type, content: rest.subarray(HEADER_SIZE, size) });
    rest = rest.subarray(size);
  }
  return atoms;
}
