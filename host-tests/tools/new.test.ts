// host-tests/interop/package.test.ts installs and runs a new project with the real npm.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Fails at the command that FAILING names, and otherwise packs an archive or notes an install. */
const NPM = `#!/bin/sh
[ "$1" = "$FAILING" ] && exit 1
[ "$1" = pack ] && echo "$2" > xs-mesh-0.0.0.tgz || : > installed
`;

describe("xs-mesh new", function () {
  this.timeout(120_000);
  let folder, project;
  const xsMeshNew = (words, FAILING = "") =>
    spawnSync(process.execPath, ["--import=tsx", "host/cli/main.ts", "new", ...words], {
      encoding: "utf8",
      env: { PATH: folder, FAILING },
    });

  beforeEach(() => {
    folder = fs.mkdtempSync(join(tmpdir(), "xs-mesh-"));
    project = join(folder, "my projects", "light");
    fs.writeFileSync(join(folder, "npm"), NPM, { mode: 0o755 });
  });
  afterEach(() => fs.rmSync(folder, { recursive: true }));

  it("fills a fresh repository, and depends on an archive of the running copy", () => {
    fs.mkdirSync(join(project, ".git"), { recursive: true });
    const { status, stdout } = xsMeshNew([project, "--no-install"]);
    assert.equal(status, 0);
    assert.match(stdout, /npm install/);
    const read = (name) => fs.readFileSync(join(project, name), "utf8");
    const archive = JSON.parse(read("package.json")).dependencies["xs-mesh"].replace("file:", "");
    assert.equal(read(archive), `${process.cwd()}\n`);
    assert.match(read(".gitignore"), /node_modules/);
    assert.equal(fs.existsSync(join(project, "installed")), false);
  });

  it("leaves a file, or a folder with something in it, as it is", () => {
    fs.mkdirSync(project, { recursive: true });
    fs.writeFileSync(join(project, "app.ts"), "mine");
    const { status, stderr } = xsMeshNew([project]);
    assert.equal(status, 1);
    assert.match(stderr, /light is not empty/);
    assert.match(xsMeshNew([join(project, "app.ts")]).stderr, /app\.ts is not a folder/);
    assert.deepEqual(fs.readdirSync(project), ["app.ts"]);
    assert.equal(fs.readFileSync(join(project, "app.ts"), "utf8"), "mine");
  });

  it("writes nothing if it cannot pack, and says what is left to do if it cannot install", () => {
    assert.match(xsMeshNew([project], "pack").stderr, /Cannot pack xs-mesh/);
    assert.equal(fs.existsSync(project), false);
    const { status, stderr } = xsMeshNew([project], "install");
    assert.equal(status, 1);
    assert.match(stderr, /The project is in .*light, but needs "npm install"/);
  });
});
