/** What a firmware has for mods. XS aborts at a built-in that was stripped, so a mod is checked. */

import { parseAst } from "rollup/parseAst";
import * as stack from "xs-mesh";
import { portsIn } from "./app-module.ts";
import { nameOf, parseModule, type SyntaxNode, walk } from "./syntax-tree.ts";

/** `xs-mesh build` writes it as JSON beside the firmware. */
export interface ModInterface {
  /** X and Y in hex. */
  readonly publicKey: string;
  /** The size of the largest image of a mod. */
  readonly capacity: number;
  /** Of its bytecode: the major version times 256, plus the minor. */
  readonly xsVersion: number;
  /** What can be imported from "xs-mesh". */
  readonly exports: readonly string[];
  readonly ports: readonly string[];
  /** The names of built-ins, and the kinds of syntax, that the engine was linked without. */
  readonly stripped: readonly string[];
}

const NAMESPACES = ["Atomics", "JSON", "Math", "Reflect"];

/** For each kind of syntax: the engine's function for it, and how to know it. */
const SYNTAX: Record<string, [string, (node: SyntaxNode) => unknown]> = {
  "async functions": ["fxRunAsync", (node) => node.async || node.type === "AwaitExpression"],
  "generator functions": ["fxNewGeneratorInstance", (node) => node.generator && !node.async],
  "async generators": ["fxNewAsyncGeneratorInstance", (node) => node.generator && node.async],
  "for await": ["fxRunForAwaitOf", (node) => node.await],
  "private members": ["fxDefinePrivateProperty", (node) => node.type === "PrivateIdentifier"],
  "import()": ["fxRunImport", (node) => node.type === "ImportExpression"],
  "the arguments object": ["fxNewArgumentsStrictInstance", (node) => node.name === "arguments"],
  "regular expressions": ["fx_RegExp", (node) => node.regex],
  "BigInt literals": ["fx_BigInt", (node) => node.bigint],
};

/** `code` is the firmware's "xs-mesh", and `linked` the mc.xs.c that Moddable's linker wrote. */
export function describeFirmware(
  code: string,
  linked: string,
  known: Pick<ModInterface, "publicKey" | "capacity" | "xsVersion" | "ports">,
): ModInterface {
  const exports = parseAst(code)
    .body.flatMap((node) => (node.type === "ExportNamedDeclaration" ? node.specifiers : []))
    .flatMap(({ exported }) => (exported.type === "Identifier" ? exported.name : []));
  return {
    ...known,
    exports: exports.filter((name) => name in stack).sort(),
    stripped: findStripped(linked),
  };
}

function findStripped(linked: string): string[] {
  // The linker lists only the accessors that Compartment and Iterator have of these names.
  const alive = new Set(["globalThis", "constructor"]);
  const dead = new Set<string>();
  for (const [, callback, name] of linked.matchAll(/\{ (fx\w+), -?\d+, xsID_(\w+) \}/g)) {
    (callback === "fxDeadStrip" ? dead : alive).add(name);
  }
  for (const name of NAMESPACES) (linked.includes(`{ fx_${name}_`) ? alive : dead).add(name);
  // Without its class a method cannot be reached, and an app may have one of the same name.
  const reachable = new Set([...alive].flatMap(membersOf));
  const unreachable = new Set([...dead].filter((name) => !alive.has(name)).flatMap(membersOf));
  return [
    ...[...dead].filter(
      (name) =>
        !alive.has(name) && (name in globalThis || reachable.has(name) || !unreachable.has(name)),
    ),
    ...Object.keys(SYNTAX).filter((kind) => !new RegExp(`\\s${SYNTAX[kind][0]},`).test(linked)),
  ];
}

/** Of a global class or namespace, as far as Node has the same. */
function membersOf(name: string): string[] {
  const value = /^[A-Z]/.test(name) ? Reflect.get(globalThis, name) : undefined;
  return [value, value?.prototype]
    .flatMap((object) => (object ? [object, Object.getPrototypeOf(object)] : []))
    .flatMap((object) => Object.getOwnPropertyNames(object ?? {}));
}

/** What a mod's minified code needs and the firmware does not have. */
export function findLacking(code: string, firmware: ModInterface): string[] {
  const imports: string[] = [];
  const used = new Set<unknown>();
  walk(parseModule(code), (node) => {
    if (node.type === "ImportSpecifier") imports.push(nameOf(node.imported)!);
    if (node.type === "MemberExpression" && !node.computed) used.add(nameOf(node.property));
    if (node.type === "Identifier" && nameOf(node)! in globalThis) used.add(node.name);
    if (node.type === "ObjectPattern") {
      for (const { key } of node.properties as SyntaxNode[]) used.add(nameOf(key));
    }
    for (const [kind, [, isOne]] of Object.entries(SYNTAX)) if (isOne(node)) used.add(kind);
  });
  return [
    ...imports.filter((name) => !firmware.exports.includes(name)),
    ...portsIn(code)
      .filter((port) => !firmware.ports.includes(port))
      .map((port) => `board.${port}`),
    ...firmware.stripped.filter((name) => used.has(name)),
  ];
}
