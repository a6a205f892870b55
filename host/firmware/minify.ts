/** Makes a bundle small on XS, where the text's length does not count, but each object and name does. */

import { minify } from "terser";
import { nameOf, parseModule, type SyntaxNode, walk } from "./syntax-tree.ts";

const LETTERS = [..."abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"];
/** The minifier knows the other reserved words. */
const NO_VARIABLE = /^(arguments|await|eval|yield)$/;

/** `bundle` is one module, as rollup writes it. */
export async function minifyForXs(bundle: string): Promise<string> {
  const { code = "" } = await minify(makeArrows(inlineConstants(bundle)), {
    ecma: 2020,
    module: true,
    mangle: false,
    compress: {
      // A function that is moved to its one caller would be made anew, in the heap, on each call.
      reduce_funcs: false,
      // `true` is one instruction, and `!0` two.
      booleans: false,
    },
  });
  // The linker keeps each distinct name in flash, and properties need theirs anyway.
  const names = [...new Set([...LETTERS, ...propertyNames(code)])];
  const nth_identifier = { get: (index: number) => names[index] ?? `_${index}` };
  const options = { module: true, compress: false, mangle: { nth_identifier } };
  return (await minify(code, { ecma: 2020, ...options })).code ?? "";
}

/** Shortest first, and without those that could be taken for a global class. */
function propertyNames(code: string): string[] {
  const names: string[] = [];
  walk(parseModule(code), (node) => {
    const name = node.computed ? undefined : nameOf(node.property ?? node.key);
    if (name !== undefined && /^[a-z]/.test(name) && !NO_VARIABLE.test(name)) names.push(name);
  });
  return names.sort((first, second) => first.length - second.length);
}

/** Puts the number in the place of each `Status.Success` and its like. */
function inlineConstants(code: string): string {
  const program = parseModule(code);
  const tables = new Map<string | undefined, SyntaxNode[]>();
  const declarators = (program.body as SyntaxNode[]).flatMap((statement) =>
    statement.kind === "const" ? (statement.declarations as SyntaxNode[]) : [],
  );
  const freezes: SyntaxNode[] = [];
  for (const { id, init } of declarators) {
    const properties = frozenNumbers(code, init as SyntaxNode);
    if (properties === undefined || nameOf(id) === undefined) continue;
    tables.set(nameOf(id), properties);
    freezes.push(init as SyntaxNode);
  }
  const reads: SyntaxNode[] = [];
  walk(program, (node, parent) => {
    if (node.type === "MemberExpression" && !node.computed) {
      if (tables.has(nameOf(node.object))) reads.push(node);
      if (isChanged(node, parent)) tables.delete(nameOf(node.object));
    }
    // A name that may be declared again is left alone.
    if (mayDeclare(node, parent) && !declarators.includes(parent)) tables.delete(nameOf(node));
  });
  return replace(code, [...freezes, ...reads], (node) => {
    // This lets the minifier drop a table that is no longer read.
    if (node.type === "CallExpression") return `/* @__PURE__ */ ${textOf(code, node)}`;
    const { object, property } = node;
    const entry = tables.get(nameOf(object))?.find(({ key }) => nameOf(key) === nameOf(property));
    return entry && `(${textOf(code, entry.value)})`;
  });
}

/** The properties of an `Object.freeze({ ... })` that has only numbers. */
function frozenNumbers(code: string, call: SyntaxNode): SyntaxNode[] | undefined {
  if (call.type !== "CallExpression" || textOf(code, call.callee) !== "Object.freeze") return;
  const [object] = call.arguments as SyntaxNode[];
  if (object?.type !== "ObjectExpression") return;
  const properties = object.properties as SyntaxNode[];
  const isNumber = ({ computed, value }: SyntaxNode): boolean =>
    !computed && typeof (value as SyntaxNode | undefined)?.value === "number";
  return properties.every(isNumber) ? properties : undefined;
}

function isChanged(node: SyntaxNode, parent: SyntaxNode): boolean {
  const isAssigned = parent.left === node && !/^(Binary|Logical)/.test(parent.type);
  return isAssigned || parent.type === "UpdateExpression" || parent.operator === "delete";
}

function mayDeclare(node: SyntaxNode, parent: SyntaxNode): boolean {
  return (
    node.type === "Identifier" &&
    (parent.id === node ||
      parent.param === node ||
      (parent.params as unknown[] | undefined)?.includes(node) ||
      /Pattern$|^RestElement$/.test(parent.type) ||
      (parent.type === "Property" && parent.value === node))
  );
}

/**
 * Turns the module's plain functions into arrow functions, which have no prototype object. They go
 * first, as a declaration can be called before its line.
 */
function makeArrows(code: string): string {
  const program = parseModule(code);
  const needDeclaring = new Set<string | undefined>();
  walk(program, (node, parent) => {
    const isConstructor =
      parent.superClass === node || (parent.type === "NewExpression" && parent.callee === node);
    if (isConstructor || parent.object === node || isChanged(node, parent)) {
      needDeclaring.add(nameOf(node));
    }
  });
  const functions = (program.body as SyntaxNode[]).filter(
    (node) =>
      node.type === "FunctionDeclaration" &&
      /^[a-z]/.test(nameOf(node.id)!) &&
      !(node.generator || needDeclaring.has(nameOf(node.id)) || usesOwnContext(node)),
  );
  const arrows = functions.map(({ id, async, params, body }) => {
    const parameters = (params as SyntaxNode[]).map((parameter) => textOf(code, parameter));
    return `const ${nameOf(id)} = ${async ? "async " : ""}(${parameters}) => ${textOf(code, body)};\n`;
  });
  return arrows.join("") + replace(code, functions, () => ";");
}

function usesOwnContext(declaration: SyntaxNode): boolean {
  let uses = false;
  walk(declaration, (node) => {
    uses ||= /^(ThisExpression|MetaProperty)$/.test(node.type) || nameOf(node) === "arguments";
    return !/^Function(Declaration|Expression)$/.test(node.type);
  });
  return uses;
}

function textOf(code: string, node: unknown): string {
  return code.slice((node as SyntaxNode).start, (node as SyntaxNode).end);
}

/** The nodes must not overlap. One that gets no new text stays. */
function replace(
  code: string,
  nodes: readonly SyntaxNode[],
  textFor: (node: SyntaxNode) => string | undefined,
): string {
  let result = "";
  let position = 0;
  for (const node of [...nodes].sort((first, second) => first.start - second.start)) {
    result += code.slice(position, node.start) + (textFor(node) ?? textOf(code, node));
    position = node.end;
  }
  return result + code.slice(position);
}
