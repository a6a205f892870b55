import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { MemoryBlob, readImage } from "xs-mesh";
import { readModSupport } from "../../host/cli/mods.ts";
import { describeFirmware, findLacking } from "../../host/firmware/mod-interface.ts";
import { readModInterface } from "../../host/firmware/mod.ts";
import { createKeyFiles } from "../../host/update/signing-keys.ts";
import { archiveOf } from "../support/update-commands.ts";

/** In the form of mc.xs.c. */
const LINKED = `
\t{ fx_Array, 1, xsID_Array },
\t{ fx_Array_prototype_map, 1, xsID_map },
\t{ fxDeadStrip, 1, xsID_reverse },
\t{ fxDeadStrip, 1, xsID_map },
\t{ fx_Math_abs, 1, xsID_abs },
\t{ fxDeadStrip, 1, xsID_sin },
\t{ fxDeadStrip, 7, xsID_Date },
\t{ fxDeadStrip, 0, xsID_getTime },
\t{ fxDeadStrip, 2, xsID_store },
\tfxRunAsyncDeadStrip,
\tfxDefinePrivateProperty,`;

const MCCONFIG = `#!/bin/sh
cd "$MODDABLE/out/nrf52840-dk" && products=nrf52/dk/release/lamp
/bin/mkdir -p tmp/$products/modules bin/$products
/bin/cp "$MODDABLE/app.xsb" tmp/$products/modules
/bin/cp "$MODDABLE/mc.xs.c" tmp/$products && /bin/cp "$MODDABLE/xs_nrf52.hex" bin/$products`;
const MCRUN = `#!/bin/sh
echo "$@" > "$MODDABLE/call"
/bin/mkdir -p "$8/bin/nrf52/release/mod" && /bin/cp "$MODDABLE/mod.xsa" "$8/bin/nrf52/release/mod"`;
const ARCHIVE = archiveOf("", { version: [17, 7] });

const lamp = (version, models = "") => `import * as mesh from "xs-mesh";
  export default (board) => mesh.createNode(board.platform, {
    product: { companyId: 0xffff, productId: 1, version: ${version} },
    elements: [[mesh.firmwareUpdate(board), ${models}]],
  });`;

describe("the check of a mod against its firmware", () => {
  const code = "const a=(b)=>b.updates;export{a as relay,a as default}";
  const firmware = describeFirmware(code, LINKED, {
    publicKey: "",
    capacity: 1,
    xsVersion: 1,
    ports: ["updates"],
  });

  for (const [mod, lacking] of [
    ['import{relay as a,friend as b}from"xs-mesh"', ["friend"]],
    ["a.updates;a.serial;const{readings:b}=a", ["board.serial", "board.readings"]],
    ["[].map(Math.abs);Math.sin(1)", ["sin"]],
    ["const{reverse:a}=[];JSON;new Date", ["reverse", "Date", "JSON"]],
    ["a.getTime();a.store();({reverse:1});class b{#c}", []],
    ["async()=>/a/", ["async functions", "regular expressions"]],
    ["function*a(){1n}", ["generator functions", "BigInt literals"]],
  ]) {
    it(`finds ${lacking.join(", ") || "nothing"} lacking in ${mod}`, () => {
      assert.deepEqual(findLacking(mod, firmware), lacking);
    });
  }
});

describe("from an app's file to a signed mod", function () {
  this.timeout(120_000);
  let folder;
  const at = (name) => join(folder, name);
  const write = (name, text) => {
    fs.mkdirSync(join(at(name), ".."), { recursive: true });
    fs.writeFileSync(at(name), text, { mode: 0o755 });
    return at(name);
  };
  // The PATH has only the stand-ins, so that no real SDK is ever reached.
  const xsMesh = (...words) =>
    spawnSync(process.execPath, ["--import=tsx", "host/cli/main.ts", ...words], {
      encoding: "utf8",
      env: { PATH: at("bin"), MODDABLE: folder, NRF_SDK_DIR: folder },
    });
  const buildMod = (source, key = "key") =>
    xsMesh(
      ...["update", "build", write("next.js", source), "--key", at(key), "--out", at("image")],
      ...["--firmware", at("out/nrf52840-dk/lamp.mods.json")],
    );

  before(() => {
    folder = fs.mkdtempSync(join(tmpdir(), "xs-mesh-"));
    write("bin/mcconfig", MCCONFIG);
    write("bin/mcrun", MCRUN);
    write("tools/VERSION", "8.2.3\n");
    write("mc.xs.c", LINKED);
    write("app.xsb", "\0\0\0\x14XS_B\0\0\0\x0cVERS\x11\x07\0\0");
    // 800,000 octets leave two pages for each slot.
    write("xs_nrf52.hex", `:10000000${"00".repeat(17)}\n`.repeat(50_000));
    const { status, stderr } = xsMesh(
      ...["build", write("lamp.js", lamp(1)), "--board", "nrf52840-dk", "--output", at("out")],
      ...["--public-key", createKeyFiles(at("key"))],
      ...["--keep", write("kept.js", lamp(1, "new mesh.GenericOnOffClient()"))],
    );
    assert.equal(status, 0, stderr);
  });
  beforeEach(() => write("mod.xsa", ARCHIVE));
  after(() => fs.rmSync(folder, { recursive: true }));

  it("compiles, without installing it, a mod with a model that was kept", () => {
    assert.equal(buildMod(lamp(2, "new mesh.GenericOnOffClient()")).stderr, "");
    assert.match(fs.readFileSync(at("call"), "utf8"), / -t build\n$/);
    const { kind, version } = readImage(new MemoryBlob(fs.readFileSync(at("image"))));
    assert.deepEqual([kind, version], ["mod", 2]);
  });

  it("refuses a mod that needs what the firmware lacks", () => {
    const { status, stderr } = buildMod(lamp("Math.sin(0)", "new mesh.SceneClient()"));
    assert.equal(status, 1);
    assert.match(stderr, /The firmware lacks what .*next\.js needs: SceneClient, sin\. .*--keep/);
  });

  it("refuses a mod that is larger than a slot", () => {
    write("mod.xsa", Buffer.concat([ARCHIVE, Buffer.alloc(4000)]));
    assert.match(buildMod(lamp(2)).stderr, /the firmware has room for 4096/);
  });

  it("packs a mod that was compiled elsewhere only if it is for the firmware's XS", () => {
    const pack = (version) =>
      xsMesh(
        ...["update", "pack", write("own.xsa", archiveOf("", { version })), "--out", at("image")],
        ...["--app", at("lamp.js"), "--key", at("key")],
        ...["--firmware", at("out/nrf52840-dk/lamp.mods.json")],
      );
    assert.equal(pack([17, 7]).status, 0);
    const { status, stderr } = pack([17, 8]);
    assert.equal(status, 1);
    assert.match(stderr, /own\.xsa is for XS 17\.8, and the firmware has 17\.7\. Compile it/);
  });

  it("refuses another key than the firmware's", () => {
    createKeyFiles(at("other"));
    assert.match(buildMod(lamp(2), "other").stderr, /built for another key/);
  });

  it("names what is wrong with its input", async () => {
    await assert.rejects(readModSupport(at("lamp.js"), undefined, ["light"]), /need --public-key/);
    await assert.rejects(readModSupport(at("lamp.js"), at("lamp.js")), /not a P-256 key/);
    await assert.rejects(readModSupport("relay", at("key.pub")), /with firmwareUpdate\(board\)/);
    assert.throws(() => readModInterface(write("a.json", "null")), /is not the \.mods\.json/);
  });
});
