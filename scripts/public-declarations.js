// Finds the part of the source's type declarations that users can reach from the package's entry
// points. `stripInternal` alone leaves declarations that refer to what it has removed.

import { readFileSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** A strict user's, without Node's types, so that a declaration which needs those is an error. */
export const USER_OPTIONS = {
  strict: true,
  noEmit: true,
  target: ts.ScriptTarget.ES2022,
  lib: ["lib.es2022.d.ts"],
  module: ts.ModuleKind.NodeNext,
  types: [],
};

const DIST = path.join(ROOT, "dist", path.sep);
const isBuilt = (fileName) => path.resolve(fileName).startsWith(DIST);
const sourceOf = (built) => path.join(ROOT, path.relative(DIST, built).replace(/d\.ts$/, "ts"));

/** Only to emit from. `npm run lint` checks its types. */
function sourceProgram() {
  const { config } = ts.readConfigFile(path.join(ROOT, "tsconfig.json"), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT);
  const entryFiles = entryPoints().map(({ file }) => sourceOf(file));
  return ts.createProgram(entryFiles, { ...options, noCheck: true, types: [] });
}

/** A program that finds the given texts, by their paths, in place of whatever is in dist/. */
export function programOver(files, rootNames, options = USER_OPTIONS) {
  const read = (name) => (isBuilt(name) ? files.get(path.resolve(name)) : ts.sys.readFile(name));
  const host = ts.createCompilerHost(options, true);
  host.readFile = read;
  host.fileExists = (name) => (isBuilt(name) ? read(name) !== undefined : ts.sys.fileExists(name));
  host.directoryExists = undefined;
  return ts.createProgram(rootNames, options, host);
}

export function formatDiagnostics(diagnostics) {
  return ts.formatDiagnostics(diagnostics, {
    getCanonicalFileName: (name) => name,
    getCurrentDirectory: () => ROOT,
    getNewLine: () => "\n",
  });
}

/** Each entry point's name, such as "xs-mesh/porting", with its declaration file. */
export function entryPoints() {
  const { name, exports } = JSON.parse(readFileSync(path.join(ROOT, "package.json"), "utf8"));
  return Object.entries(exports).map(([subpath, { types }]) => ({
    name: path.posix.join(name, subpath),
    file: path.join(ROOT, types),
  }));
}

/** Gives the text of each declaration file by its path in dist/. */
export function publicDeclarations() {
  const entryFiles = entryPoints().map(({ file }) => file);
  const program = programOver(declarationsOnDemand(sourceProgram()), entryFiles);
  const checker = program.getTypeChecker();
  const exports = entryFiles.flatMap((file) => exportsOf(program.getSourceFile(file), checker));
  const constructors = new Set(exports.flatMap((symbol) => constructorsOf(symbol, checker)));
  const isHidden = (node) =>
    ts.isConstructorDeclaration(node) ? !constructors.has(node) : isInternalParameter(node);
  const reached = reach(exports, checker, { skip: isHidden });

  const printer = ts.createPrinter();
  const files = new Map();
  const add = (file) => {
    if (files.has(path.resolve(file.fileName))) return;
    const pruned = prune(file, reached, isHidden);
    files.set(path.resolve(file.fileName), printer.printFile(pruned));
    for (const { moduleSpecifier } of pruned.statements) {
      if (moduleSpecifier) add(checker.getSymbolAtLocation(moduleSpecifier).valueDeclaration);
    }
  };
  for (const file of entryFiles) add(program.getSourceFile(file));
  for (const node of reached) add(node.getSourceFile());
  return files;
}

function declarationsOnDemand(source) {
  const emitted = new Map();
  return {
    get(name) {
      if (!isBuilt(name) || !name.endsWith(".d.ts")) return undefined;
      const file = source.getSourceFile(sourceOf(name));
      if (file === undefined || emitted.has(name)) return emitted.get(name);
      const write = (_, text) => emitted.set(name, reserveInternalNames(text, file));
      const { diagnostics } = source.emit(file, write, undefined, true);
      if (diagnostics.length > 0) throw new Error(formatDiagnostics(diagnostics));
      return emitted.get(name);
    },
  };
}

/** Users extend Model. Its internal members become private, so that none is overridden by chance. */
function reserveInternalNames(text, file) {
  const model = file.statements.find((node) => node.name?.text === "Model");
  if (model === undefined) return text;
  const reserved = model.members
    .filter((member) => ts.getJSDocTags(member).some(({ tagName }) => tagName.text === "internal"))
    .map((member) => `private ${member.name.text};`);
  return text.replace("class Model {", `class Model { ${reserved.join(" ")}`);
}

export function exportsOf(file, checker) {
  return checker.getExportsOfModule(checker.getSymbolAtLocation(file));
}

export function targetOf(symbol, checker) {
  return symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
}

/** Those that `new` calls on an exported class, which may be a base's. Users call no others. */
function constructorsOf(symbol, checker) {
  const target = targetOf(symbol, checker);
  if (!(target.flags & ts.SymbolFlags.Class)) return [];
  const signatures = checker.getTypeOfSymbol(target).getConstructSignatures();
  return signatures.map(({ declaration }) => declaration);
}

/** TypeScript leaves it in. On a required parameter, the tag is for the property that it declares. */
function isInternalParameter(node) {
  if (!ts.isParameter(node) || !node.questionToken) return false;
  return ts.getJSDocTags(node).some(({ tagName }) => tagName.text === "internal");
}

/**
 * The package's statements, and names in imports and exports, that the symbols need.
 * `skip` says which nodes not to look into.
 */
export function reach(symbols, checker, { skip }) {
  const reached = new Set();
  const follow = (symbol) => {
    for (const declaration of symbol?.declarations ?? []) {
      const node = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration;
      const isName = symbol.flags & ts.SymbolFlags.Alias;
      const isOurs = isBuilt(node.getSourceFile().fileName);
      if (!isOurs || !(isName || (node.parent && ts.isSourceFile(node.parent)))) continue;
      if (reached.has(node) || skip(node)) continue;
      reached.add(node);
      if (isName) follow(checker.getImmediateAliasedSymbol(symbol));
      else visit(node);
    }
  };
  const visit = (node) => {
    if (ts.isIdentifier(node)) follow(checker.getSymbolAtLocation(node));
    else if (!skip(node)) ts.forEachChild(node, visit);
  };
  symbols.forEach(follow);
  return reached;
}

function prune(file, reached, isHidden) {
  const { factory } = ts;
  const without = (node) =>
    isHidden(node) ? undefined : ts.visitEachChild(node, without, undefined);
  const wanted = (names) => names.elements.filter((name) => reached.has(name));
  const statements = file.statements.flatMap((node) => {
    if (ts.isImportDeclaration(node)) {
      const { importClause: clause, moduleSpecifier } = node;
      if (reached.has(clause) || reached.has(clause?.namedBindings)) return node;
      const names = clause?.namedBindings?.elements ? wanted(clause.namedBindings) : [];
      if (names.length === 0) return [];
      const imports = factory.createNamedImports(names);
      const narrowed = factory.createImportClause(clause.phaseModifier, undefined, imports);
      return factory.createImportDeclaration(undefined, narrowed, moduleSpecifier);
    }
    if (ts.isExportDeclaration(node)) {
      if (node.exportClause === undefined) return node;
      const names = wanted(node.exportClause);
      if (names.length === 0) return [];
      const exports = factory.createNamedExports(names);
      return factory.createExportDeclaration([], node.isTypeOnly, exports, node.moduleSpecifier);
    }
    return reached.has(node) ? without(node) : [];
  });
  // Without `export {}`, a declaration file exports all that is in it.
  const end = factory.createExportDeclaration([], false, factory.createNamedExports([]));
  return factory.updateSourceFile(file, [...statements, end]);
}
