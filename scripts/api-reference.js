// Writes docs/api.md from the public declarations. With --check it only says whether that is current.

import { existsSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import prettier from "prettier";
import ts from "typescript";
import {
  entryPoints,
  exportsOf,
  formatDiagnostics,
  programOver,
  publicDeclarations,
  reach,
  ROOT,
  targetOf,
} from "./public-declarations.js";

const PAGE = path.join(ROOT, "docs/api.md");
const INTRODUCTION = `# API reference

\`npm run docs\` makes this page from the source, and \`npm run lint\` fails unless it is current.

A declaration with \`export\` can be imported from the entry point that it stands under. The others are
the types of parameters, results and members. Headings are folders of the source.`;

const entries = entryPoints();
const program = programOver(
  publicDeclarations(),
  entries.map(({ file }) => file),
);
const checker = program.getTypeChecker();
const problems = ts.getPreEmitDiagnostics(program);
if (problems.length > 0) {
  fail(`${formatDiagnostics(problems)}A public declaration must not need an @internal one.`);
}

const options = await prettier.resolveConfig(PAGE);
const page = await prettier.format(render(), { ...options, parser: "markdown" });
if (!process.argv.includes("--check")) writeFileSync(PAGE, page);
else if (!existsSync(PAGE) || readFileSync(PAGE, "utf8") !== page) {
  fail("The public API differs from docs/api.md. Run `npm run docs`, and read the diff.");
}

function fail(message) {
  console.error(message);
  process.exit(1);
}

/** A declaration stands under the first entry point that exports it, or else that needs it. */
function render() {
  const home = new Map();
  const exported = entries.map((entry) => {
    const symbols = exportsOf(program.getSourceFile(entry.file), checker);
    for (const node of symbols.flatMap(statementsOf)) if (!home.has(node)) home.set(node, entry);
    return symbols;
  });
  const shown = new Set();
  const sections = entries.map((entry, index) => {
    const isElsewhere = (node) => shown.has(node) || (home.get(node) ?? entry) !== entry;
    const nodes = [...reach(exported[index], checker, { skip: isElsewhere })].filter((node) =>
      ts.isSourceFile(node.parent),
    );
    const again = exported[index].filter((symbol) => statementsOf(symbol).some(isElsewhere));
    const renamed = exported[index].filter((each) => targetOf(each, checker).name !== each.name);
    for (const node of nodes) shown.add(node);
    const names = [
      ...again.map(({ name }) => `\`${name}\``),
      ...renamed.map((each) => `\`${targetOf(each, checker).name}\` as \`${each.name}\``),
    ];
    return [
      `## ${entry.name}`,
      ...(names.length > 0 ? [`It also exports ${names.sort().join(", ")}.`] : []),
      ...byFolder(nodes).map(([folder, members]) => {
        const code = members.map((node) => declare(node, home.has(node))).join("\n");
        return `### ${folder}\n\n\`\`\`typescript\n${code}\n\`\`\``;
      }),
    ];
  });
  return [INTRODUCTION, ...sections.flat()].join("\n\n");
}

function statementsOf(symbol) {
  return targetOf(symbol, checker).declarations.map((node) =>
    ts.isVariableDeclaration(node) ? node.parent.parent : node,
  );
}

/** In an order that changes only when a declaration moves to another folder. */
function byFolder(nodes) {
  const nameOf = (node) => (node.declarationList?.declarations[0] ?? node).name.text.toLowerCase();
  const folderOf = (node) =>
    path.posix.dirname(node.getSourceFile().fileName.split("/dist/").at(-1));
  const sorted = nodes.toSorted((a, b) => (nameOf(a) > nameOf(b)) - (nameOf(a) < nameOf(b)));
  return [...new Set(nodes.map(folderOf))]
    .sort()
    .map((folder) => [folder, sorted.filter((node) => folderOf(node) === folder)]);
}

function declare(node, isExported) {
  const comment = node.getSourceFile().text.slice(node.getStart(undefined, true), node.getStart());
  const code = node
    .getText()
    .replace(/^(export )?(declare )?/, isExported ? "export " : "")
    .replace(/^( *\/\*\*(?:(?!\*\/)[^])*\*\/\n)? *private .*\n/gm, "")
    .replaceAll("/** @internal */", "")
    .replace(/import\("[^"]+"\)\.|(?<=typeof )[a-z]\w*\.(?=[A-Z])|<ArrayBufferLike>/g, "");
  // Prettier keeps an object type on several lines if it begins that way.
  return comment + code.replace(/([:<,(|&] ?\{)\n(?! *\/\*)/g, "$1");
}
