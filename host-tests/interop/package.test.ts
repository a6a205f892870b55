// Installs the package outside the checkout, as a user does. It needs git, and npm's registry or cache.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
/** All that is on the PATH: no compiler, make or Python. */
const TOOLS = ["node", "npm", "git", "sh", "basename", "sed", "uname"];

/** Exports every name, so that each declaration is checked, and runs where there is no Node. */
const USER_MODULE = `
import * as mesh from "xs-mesh";
import * as porting from "xs-mesh/porting";
import * as simulator from "xs-mesh/simulator";
export const all = { mesh, porting, simulator };
export const ttl = (node: mesh.MeshNode): number => node.defaultTtl;
// @ts-expect-error An @internal member is not there.
export const core = (node: mesh.MeshNode) => node.core;
// @ts-expect-error The stack calls a model's start.
export class Pump extends mesh.Model { start(): void {} }
// @ts-expect-error A message's fields keep their types.
export const wrong = (client: mesh.GenericOnOffClient) => client.set(2, { on: 1 });
`;

const filesIn = (folder) =>
  fs
    .readdirSync(folder, { recursive: true })
    .filter((name) => !name.startsWith("node_modules") && fs.statSync(join(folder, name)).isFile())
    .sort();
const readJson = (file) => JSON.parse(fs.readFileSync(file, "utf8"));

describe("the package, installed outside the checkout", function () {
  this.timeout(900_000);
  let folder, packed, fromGit, project, installed;

  function run(cwd, command, words, env = {}) {
    const inherited = Object.entries(process.env).filter(([name]) => name !== "NODE_OPTIONS");
    const { status, stdout, stderr, error } = spawnSync(command, words, {
      cwd,
      encoding: "utf8",
      env: {
        ...Object.fromEntries(inherited),
        PATH: join(folder, "bin"),
        npm_config_prefer_offline: "true",
        ...env,
      },
    });
    assert.equal(status, 0, `${command} ${words.join(" ")}\n${error ?? stdout + stderr}`);
    return stdout;
  }

  /** A repository with the work tree as it is, and without what git ignores. */
  function commitWorkTree(repository) {
    const names = run(ROOT, "git", ["ls-files", "-coz", "--exclude-standard"]).split("\0");
    for (const name of names.filter((each) => each && fs.existsSync(join(ROOT, each)))) {
      fs.cpSync(join(ROOT, name), join(repository, name));
    }
    const author = ["-c", "user.name=Test", "-c", "user.email=test@example.com"];
    run(repository, "git", ["init", "-q"]);
    run(repository, "git", ["add", "."]);
    run(repository, "git", [...author, "commit", "-q", "--no-gpg-sign", "-m", "The work tree"]);
  }

  /** What `npm pack` takes from the checkout, by name. */
  function readPack() {
    const [{ files }] = JSON.parse(run(ROOT, "npm", ["pack", "--dry-run", "--json"]));
    return new Map(files.map(({ path }) => [path, fs.readFileSync(join(ROOT, path))]));
  }

  before(() => {
    folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "xs-mesh-")));
    fs.mkdirSync(join(folder, "bin"));
    for (const tool of TOOLS) {
      const paths = process.env.PATH.split(delimiter).map((each) => join(each, tool));
      fs.symlinkSync(paths.find(fs.existsSync), join(folder, "bin", tool));
    }
    const repository = join(folder, "repository");
    commitWorkTree(repository);
    packed = readPack();

    fromGit = join(folder, "from-git");
    fs.mkdirSync(fromGit);
    fs.writeFileSync(join(fromGit, "package.json"), "{}");
    run(fromGit, "npm", ["install", `git+${pathToFileURL(repository)}`]);

    // `new` installs from `npm pack`.
    project = join(folder, "light");
    installed = join(project, "node_modules/xs-mesh");
    run(fromGit, "node_modules/.bin/xs-mesh", ["new", project]);
  });
  after(() => fs.rmSync(folder, { recursive: true }));

  it("has the same files from git, from a pack of that, and from a pack of the checkout", () => {
    for (const copy of [join(fromGit, "node_modules/xs-mesh"), installed]) {
      assert.deepEqual(filesIn(copy), [...packed.keys()].sort());
      for (const [name, contents] of packed) {
        assert.ok(contents.equals(fs.readFileSync(join(copy, name))), name);
      }
    }
  });

  it("runs the tour, and writes its report", () => {
    const output = run(fromGit, "node_modules/.bin/xs-mesh", [
      "sim",
      "--json",
      "--report",
      "a.html",
    ]);
    assert.match(output, /"event":"done"/);
    assert.match(fs.readFileSync(join(fromGit, "a.html"), "utf8"), /<script/);
  });

  it("makes a project that passes its test and simulates, without the copy that made it", () => {
    fs.rmSync(join(fromGit, "node_modules"), { recursive: true });
    const { packages } = readJson(join(project, "package-lock.json"));
    assert.equal(packages["node_modules/xs-mesh"].resolved, "file:vendor/xs-mesh.tgz");
    assert.match(run(project, "npm", ["test"]), /2 passing/);
    const { delivery, failures } = JSON.parse(run(project, "npm", ["start", "-s", "--", "--json"]));
    assert.ok(delivery.delivered >= 3);
    assert.deepEqual(failures, []);
  });

  it("has declarations that compile for a strict user without Node's types", () => {
    const compilerOptions = {
      strict: true,
      exactOptionalPropertyTypes: true,
      noUncheckedIndexedAccess: true,
      skipLibCheck: false,
      noEmit: true,
      lib: ["ES2022"],
      module: "NodeNext",
      types: [],
    };
    fs.mkdirSync(join(project, "user"));
    fs.writeFileSync(join(project, "user/module.ts"), USER_MODULE);
    fs.writeFileSync(join(project, "user/tsconfig.json"), JSON.stringify({ compilerOptions }));
    run(project, "node_modules/.bin/tsc", ["-p", "user"]);
  });

  it("has a stack that imports nothing from outside itself", () => {
    const stack = join(installed, "dist/stack");
    const imports = filesIn(stack)
      .filter((name) => name.endsWith(".js"))
      .flatMap((name) => {
        const code = fs.readFileSync(join(stack, name), "utf8");
        return [...code.matchAll(/^(?:import|export|\}).*?(?:from )?"([^"]+)";$/gm)]
          .filter(([line]) => /^import "| from "/.test(line))
          .map(([, source]) => join(stack, dirname(name), source));
      });
    assert.ok(imports.length > 100);
    assert.deepEqual(
      imports.filter((file) => !file.startsWith(stack) || !fs.existsSync(file)),
      [],
    );
  });

  it("has all that a build gives to Moddable's mcconfig", () => {
    fs.writeFileSync(join(folder, "bin/mcconfig"), "#!/bin/sh\n", { mode: 0o755 });
    const sdk = { MODDABLE: folder, IDF_PATH: folder };
    run(project, "npm", ["run", "build", "--", "--board", "esp32-c3"], sdk);

    const products = join(project, "build/firmware/esp32-c3/projects/app");
    const { include } = readJson(join(products, "manifest.json"));
    const manifests = ["firmware/manifest.json", "boards/esp32-c3/manifest.json"];
    const own = join(project, "manifest.json");
    assert.deepEqual(include, [...manifests.map((name) => join(installed, name)), own]);
    for (const part of ["firmware", "boards"]) {
      assert.deepEqual(filesIn(join(installed, part)), filesIn(join(folder, "repository", part)));
    }
    const app = fs.readFileSync(join(products, "app.js"), "utf8");
    assert.doesNotMatch(app, /\bimport\b|onPolled/);
    assert.match(fs.readFileSync(join(products, "main.js"), "utf8"), /from"preference"/);
  });
});
