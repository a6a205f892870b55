import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { boardNames, findBoard } from "../../host/firmware/boards.ts";
import { bundle } from "../../host/firmware/bundle.ts";
import { findApp, writeProject } from "../../host/firmware/project.ts";
import { findMcconfig } from "../../host/firmware/sdk.ts";

/** Records its parameters, and does nothing else. */
const MCCONFIG = `#!/bin/sh\necho "$@" >> "$MODDABLE/calls"\nexit \${MCCONFIG_STATUS:-0}\n`;
const readJson = (file) => JSON.parse(fs.readFileSync(file, "utf8"));

describe("xs-mesh build and flash", function () {
  this.timeout(180_000);
  let folder, sdk;
  const write = (name, text, options) => {
    const file = join(folder, name);
    fs.mkdirSync(join(file, ".."), { recursive: true });
    fs.writeFileSync(file, text, options);
    return file;
  };
  const xsMesh = (words, env = {}) => {
    const command = ["--import=tsx", "host/cli/main.ts", ...words, "--output", join(folder, "out")];
    // The PATH has only the stand-in, so that no real SDK is ever reached.
    const result = spawnSync(process.execPath, command, {
      encoding: "utf8",
      env: { ...sdk, ...env },
    });
    const log = join(folder, "calls");
    const calls = fs.existsSync(log) ? fs.readFileSync(log, "utf8").trimEnd().split("\n") : [];
    return { ...result, calls: calls.map((call) => call.replaceAll(folder, "")) };
  };

  beforeEach(() => {
    folder = fs.mkdtempSync(join(tmpdir(), "xs-mesh-"));
    write("bin/mcconfig", MCCONFIG, { mode: 0o755 });
    write("tools/VERSION", "8.2.3\n");
    sdk = { PATH: join(folder, "bin"), MODDABLE: folder, IDF_PATH: folder, NRF_SDK_DIR: folder };
  });
  afterEach(() => fs.rmSync(folder, { recursive: true }));

  it("builds a built-in app without deploying it", () => {
    const { status, calls } = xsMesh(["build", "light", "--board", "nrf52840-dk"]);
    const project = "/out/nrf52840-dk/projects/light";
    assert.deepEqual(calls, [
      `${project}/manifest.json -m -p nrf52/dk -o /out/nrf52840-dk -t build`,
    ]);
    assert.equal(status, 0);
    assert.deepEqual(readJson(join(folder, project, "manifest.json")), {
      include: [
        "firmware/manifest.json",
        "boards/nrf52840-dk/manifest.json",
        "firmware/ports/updates.json",
      ].map((file) => resolve(file)),
      modules: { app: "./app", main: "./main" },
    });
    assert.match(fs.readFileSync(join(folder, project, "main.js"), "utf8"), /from"flash"/);
  });

  it("gives a chip its own edition of a built-in app", () => {
    assert.equal(findApp("shell", "nrf52"), resolve("firmware/apps/nrf52/shell.ts"));
    assert.equal(findApp("shell", "esp32"), resolve("firmware/apps/esp32/shell.ts"));
    assert.equal(findApp("light", "esp32"), resolve("firmware/apps/light.ts"));
    xsMesh(["build", "shell", "--board", "nrf52840-dk"]);
    const { include } = readJson(join(folder, "out/nrf52840-dk/projects/shell/manifest.json"));
    assert.ok(include.includes(resolve("firmware/apps/shell.json")), "It needs the larger stack");
  });

  it("flashes a user's app to a user's board, after it has built", () => {
    const app = write(
      "my app.ts",
      "export default (board: any) => new Proxy(board.radio.gattClient, {});",
    );
    write("lamp/manifest.json", fs.readFileSync("boards/esp32-c3/manifest.json"));
    const flags = ["--board", join(folder, "lamp"), "--manifest", write("more.json", "{}")];
    const { calls } = xsMesh(["flash", app, ...flags]);
    const manifest = "/out/lamp/projects/my_app/manifest.json";
    const call = `${manifest} -m -p esp32/esp32c3 -o /out/lamp -t`;
    assert.deepEqual(calls, [`${call} build`, `${call} deploy`]);
    const { include, defines, strip } = readJson(join(folder, manifest));
    assert.equal(include.at(-1), join(folder, "more.json"));
    assert.deepEqual([defines, strip], [{ mesh: { client: 1 } }, "*"]);
  });

  it("does not deploy what has failed to build", () => {
    const app = write("app.js", "export default () => {};");
    const result = xsMesh(["flash", app, "--board", "esp32", "--debug"], { MCCONFIG_STATUS: "2" });
    assert.deepEqual(
      [result.status, result.stderr],
      [1, "xs-mesh: mcconfig failed (exit status 2)\n"],
    );
    assert.match(result.calls.join(), /^\S+ -d -m -p esp32\/nodemcu -o \S+ -t build$/);
  });

  it("refuses what is not an app", async () => {
    const file = write("app.js", "export const a = 1;");
    await assert.rejects(writeProject(file, findBoard("esp32"), folder, []), /js is not an app/);
    assert.throws(() => findApp("lamp"), /neither a file nor a built-in app \(.*light/);
  });

  it("says what to install", () => {
    const finding = (chip, changes) => () => {
      const { env } = process;
      process.env = { ...sdk, ...changes };
      try {
        findMcconfig(chip);
      } finally {
        process.env = env;
      }
    };
    assert.throws(finding("esp32", { MODDABLE: "" }), /MODDABLE is not set\. Install the Moddable/);
    assert.throws(finding("esp32", { PATH: folder }), /mcconfig is not on the PATH\. Install/);
    assert.throws(finding("esp32", { IDF_PATH: "" }), /Install ESP-IDF 6/);
    assert.throws(finding("nrf52", { NRF_SDK_DIR: join(folder, "gone") }), /not there.*nRF5 SDK/);
    write("tools/VERSION", "5.6.0\n");
    assert.throws(finding("nrf52", {}), /version 5\.6\.0\. Install/);
  });

  it("bundles a user's files and packages, and leaves Moddable's modules to the linker", async () => {
    write("node_modules/answer/package.json", '{"exports":{"import":"./a.js"}}');
    write("node_modules/answer/a.js", "export default 42;");
    write("setup.ts", "globalThis.wasSetUp = true as boolean;");
    const imports =
      'import "./setup"; import answer from "answer"; import { Status } from "xs-mesh";';
    const { code } = await bundle(
      write("a.ts", `${imports} export default answer + Status.Success;`),
    );
    const { default: result } = await import(pathToFileURL(write("out.mjs", code)).href);
    assert.deepEqual([result, globalThis.wasSetUp], [42, true]);
    delete globalThis.wasSetUp;
    assert.doesNotMatch(code, /Friend/);

    assert.match((await bundle(write("b.ts", 'export { default } from "timer";'))).code, /"timer"/);
    await assert.rejects(bundle(write("c.ts", 'import "node:fs";')), /a board has no Node/);
    await assert.rejects(bundle(write("d.ts", 'import "./gone.ts";')), /Cannot bundle.*gone\.ts/);
    await assert.rejects(bundle(write("e.ts", "let = = 1")), /e\.ts:1:/);
  });

  it("names what is wrong with a board", () => {
    assert.throws(() => findBoard("esp33"), /neither .* built-in board \(esp32, esp32-c3/);
    for (const [text, problem] of [
      ["{", /Cannot read/],
      ['{"xs-mesh":{"platform":"pico/pico_w"}}', /needs "xs-mesh"/],
      ['{"xs-mesh":{"platform":"nrf52/dk"}}', /needs "config"/],
    ]) {
      assert.throws(() => findBoard(join(write("board/manifest.json", text), "..")), problem);
    }
  });

  it("has each board in the root manifest", () => {
    const { platforms } = readJson("manifest.json");
    for (const { name, platform, chip } of boardNames().map(findBoard)) {
      assert.deepEqual(platforms[platform], {
        include: `./boards/${name}/manifest.json`,
        modules: { main: `./dist/firmware/main/${chip}` },
      });
    }
  });
});
