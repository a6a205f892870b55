// Each ```ts block of the README and the docs is a module. It is checked against the declarations
// that the package ships, and imported. Then its `it`s run, and its exported functions are called.
// A first line such as `// counter.ts` lets other blocks import it; "./app.ts" is the template's.

import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import ts from "typescript";
import {
  formatDiagnostics,
  programOver,
  publicDeclarations,
  ROOT,
  USER_OPTIONS,
} from "../../scripts/public-declarations.js";
import { Stage } from "../support/docs-stage.ts";

const PAGES = ["README.md", ...fs.readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`)];

function blocksOf(page) {
  const text = fs.readFileSync(join(ROOT, page), "utf8");
  return [...text.matchAll(/^ *```ts\n([^]*?)^ *```/gm)].map(({ 1: code, index }) => {
    const line = text.slice(0, index).split("\n").length;
    const name = /^\/\/ ([\w.-]+\.ts)\n/.exec(code)?.[1] ?? `${page.replace("/", "-")}-${line}.ts`;
    // Blank lines give errors the page's line numbers. Paths into the checkout are from its root.
    const module = "\n".repeat(line) + code.replace(/"\.\/(host|firmware)\//g, '"../../$1/');
    return { title: `${page}:${line}`, name, module };
  });
}

/** The exported functions in the order of the text, each with its parameters' names and types. */
function functionsOf({ name, module }) {
  const { statements } = ts.createSourceFile(name, module, ts.ScriptTarget.ES2022, true);
  return statements.flatMap((statement) => {
    if (!statement.getText().startsWith("export ")) return [];
    const declaration = statement.declarationList?.declarations[0] ?? statement;
    const { parameters } = declaration.initializer ?? declaration.expression ?? declaration;
    if (parameters === undefined) return [];
    return {
      key: statement.getText().startsWith("export default ") ? "default" : declaration.name.text,
      parameters: parameters.map(({ name, type }) => ({ name: name.text, type: type?.getText() })),
    };
  });
}

async function importWithTests(file) {
  const tests = [];
  const mochasIt = globalThis.it;
  globalThis.it = (_, test) => tests.push(test);
  try {
    return { exports: await import(pathToFileURL(file).href), tests };
  } finally {
    globalThis.it = mochasIt;
  }
}

describe("the code blocks of the docs", function () {
  this.timeout(180_000);
  const blocks = PAGES.filter((page) => page.endsWith(".md")).flatMap(blocksOf);
  let folder;

  before(() => {
    fs.mkdirSync(join(ROOT, "build"), { recursive: true });
    folder = fs.mkdtempSync(join(ROOT, "build/docs-"));
    fs.copyFileSync(join(ROOT, "template/app.ts"), join(folder, "app.ts"));
    const it = "declare function it(title: string, test: () => unknown): void;";
    fs.writeFileSync(join(folder, "mocha.d.ts"), it);
    for (const { name, module } of blocks) {
      fs.writeFileSync(join(folder, name), module, { flag: "wx" });
    }
  });
  after(() => fs.rmSync(folder, { recursive: true }));

  it("compile for a strict user", () => {
    assert.ok(blocks.length > 30);
    const files = fs.readdirSync(folder).map((name) => join(folder, name));
    const options = { ...USER_OPTIONS, types: ["node"], allowImportingTsExtensions: true };
    const program = programOver(publicDeclarations(), files, options);
    const problems = files
      .map((name) => program.getSourceFile(name))
      .flatMap((file) => [
        ...program.getSyntacticDiagnostics(file),
        ...program.getSemanticDiagnostics(file),
      ]);
    assert.equal(formatDiagnostics(problems), "");
  });

  for (const block of blocks) {
    it(`run: ${block.title}`, async () => {
      const { exports, tests } = await importWithTests(join(folder, block.name));
      for (const test of tests) await test();
      const functions = functionsOf(block);
      if (functions.length === 0) return;
      const stage = new Stage();
      for (const { key, parameters } of functions) await stage.call(exports[key], parameters);
      await stage.finish();
    });
  }
});
