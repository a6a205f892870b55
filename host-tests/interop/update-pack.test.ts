import assert from "node:assert/strict";
import { createPublicKey, verify } from "node:crypto";
import fs from "node:fs";
import { describeResult, progressBar } from "../../host/update/describe.ts";
import { packFile } from "../../host/update/pack.ts";
import { createKeyFiles, loadSigner } from "../../host/update/signing-keys.ts";
import { loadApp } from "../../host/cli/load-app.ts";
import { archiveOf, createWorkFolder, xsMesh } from "../support/update-commands.ts";
import { imageOf } from "../support/updates.ts";

describe("xs-mesh update keygen and pack", function () {
  this.timeout(120_000);
  let folder;
  beforeEach(() => (folder = createWorkFolder()));
  afterEach(() => folder.remove());

  it("makes a key pair, and an image that OpenSSL verifies with it", async () => {
    const [key, out] = [folder.path("key"), folder.path("light.image")];
    assert.equal((await xsMesh("update", "keygen", key)).status, 0);
    assert.equal(fs.statSync(key).mode & 0o777, 0o600);
    const { app, mod } = folder.writeLight(7);
    const { status, stdout } = await xsMesh(
      "update",
      "pack",
      mod,
      "--app",
      app,
      "--key",
      key,
      "--out",
      out,
    );
    assert.equal(status, 0);
    assert.match(stdout, /a mod of version 7, \d+ octets/);

    const octets = new Uint8Array(fs.readFileSync(out));
    const publicKey = {
      key: createPublicKey(fs.readFileSync(`${key}.pub`)),
      dsaEncoding: "ieee-p1363",
    };
    assert.ok(verify("sha256", octets.subarray(0, -64), publicKey, octets.subarray(-64)));
    const payload = fs.readFileSync(mod);
    assert.ok(payload.equals(octets.subarray(0, payload.length)));
    // The format, the kind, the product and its version; and after the size and the stack, XS 17.3.
    const metadata = Buffer.from(imageOf(octets).metadata).toString("hex");
    assert.match(metadata, /^5853553100ffff01000700.{12}0311/);
  });

  it("replaces no key, and says what is wrong with an input", async () => {
    const key = folder.path("key");
    createKeyFiles(key);
    const before = fs.readFileSync(key);
    assert.throws(() => createKeyFiles(key), /key: it exists already/);
    folder.write("other.pub", "");
    assert.throws(() => createKeyFiles(folder.path("other")), /other.pub: it exists already/);
    assert.equal(fs.existsSync(folder.path("other")), false);
    assert.throws(() => loadSigner(`${key}.pub`), /is not a private P-256 key/);
    assert.throws(() => loadSigner(folder.path("absent")), /there is no such file/);

    const { app, mod } = folder.writeLight(2);
    const [light, sign] = [await loadApp(app), loadSigner(key)];
    assert.equal(
      imageOf(packFile(folder.write("a.bin", Buffer.of(0xe9, 1)), light, sign)).kind,
      "firmware",
    );
    assert.throws(() => packFile(app, light, sign), /neither a mod \(.xsa\) nor ESP32 firmware/);
    assert.throws(
      () => packFile(folder.write("cut", archiveOf("abc").subarray(0, -1)), light, sign),
      /cut short/,
    );
    const closed = await loadApp(folder.writeLight(3, { updatable: false }).app);
    assert.throws(() => packFile(mod, closed, sign), /with firmwareUpdate\(board\)/);

    const send = [
      "send",
      mod,
      "--hci",
      `unix:${folder.path("air")}`,
      "--state",
      folder.path("state"),
    ];
    const runs = await Promise.all([
      xsMesh("update", "pack", mod, "--app", app, "--key", key, "--out", key),
      xsMesh("update", ...send, "--to", "2"),
      xsMesh("update", ...send, "--to", "5-2"),
    ]);
    assert.deepEqual(
      runs.map(({ status }) => status),
      [1, 1, 2],
    );
    assert.match(runs[0].stderr, /would overwrite/);
    assert.match(runs[1].stderr, /Cannot send .*xsa: This is not an xs-mesh image/);
    assert.deepEqual(fs.readFileSync(key), before);
  });

  it("refuses a .xsa that no firmware could load", async () => {
    const light = await loadApp(folder.writeLight(2).app);
    const pack = (contents) =>
      packFile(folder.write("own.xsa", contents), light, () => new Uint8Array(64));
    const whole = archiveOf("code");
    const changed = (offset, text) => Buffer.from(whole).fill(text, offset, offset + text.length);
    for (const [contents, problem] of [
      ["", /own\.xsa is not a mod: it is no XS archive/],
      [Buffer.of(0xe9, 1), /is not a mod/],
      [changed(4, "XS_B"), /is not a mod/],
      [changed(3, "\x14"), /is damaged/],
      [changed(whole.indexOf("SYMB"), "SYMX"), /is damaged/],
      [changed(whole.indexOf("CODE") - 1, "\x7f"), /is damaged/],
      [archiveOf("", { module: "main" }), /has no module named "mod"/],
      [archiveOf("", { version: [13, 3] }), /is for XS 13\.3, and no firmware has less than 17\.0/],
    ]) {
      assert.throws(() => pack(contents), { code: "invalid-argument", message: problem });
    }
    for (let length = 8; length < whole.length; length++) {
      assert.throws(() => pack(whole.subarray(0, length)), /is cut short/);
    }
    assert.equal(imageOf(pack(whole)).kind, "mod");
  });

  it("puts progress and refusals in words", () => {
    assert.equal(progressBar(0.5), `[${"#".repeat(15)}${".".repeat(15)}] 50%`);
    const refusal = { address: 0x10, outcome: "refused", status: 0, transferStatus: 7, effect: 0 };
    assert.equal(describeResult(refusal), "0x0010  refused the transfer: blob too large");
    assert.match(describeResult({ ...refusal, status: 5 }), /the image: metadata check failed$/);
  });
});
