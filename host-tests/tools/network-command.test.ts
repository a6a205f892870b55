import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const FIXTURE = "host-tests/fixtures/network.json";
const jsonOf = (path) => JSON.parse(readFileSync(path, "utf8"));
const xsMesh = (...words: string[]) =>
  spawnSync(process.execPath, ["--import=tsx", "host/cli/main.ts", ...words], { encoding: "utf8" });

describe("the command line, given a network file", function () {
  this.timeout(60_000);
  let folder: string;
  before(() => (folder = mkdtempSync(join(tmpdir(), "xs-mesh-"))));
  after(() => rmSync(folder, { recursive: true }));

  it("shows it without keys, and exports it for its owner alone", () => {
    const { stdout } = xsMesh("network", "show", FIXTURE, "--json");
    assert.deepEqual(
      JSON.parse(stdout).nodes.map(({ address }) => address),
      [1, 10, 12],
    );
    assert.doesNotMatch(stdout, /0123456789ABCDEF/i);
    const path = join(folder, "exported.json");
    assert.equal(xsMesh("network", "export", FIXTURE, "-o", path).status, 0);
    assert.deepEqual([jsonOf(path), statSync(path).mode & 0o777], [jsonOf(FIXTURE), 0o600]);
  });

  it("fails the check of a wrong one, and gives the place", () => {
    const path = join(folder, "wrong.json");
    writeFileSync(path, '{"meshUUID": "?",\n"netKeys": [], "provisioners": [], "nodes": []}');
    const { status, stdout } = xsMesh("network", "check", path, "--json");
    const message = "must be a UUID of 32 hex digits";
    const errors = [{ file: path, line: 1, column: 14, path: "meshUUID", message }];
    assert.deepEqual([status, JSON.parse(stdout).errors], [1, errors]);
  });

  it("decodes with its keys, old ones too, and its IV Index", () => {
    const samples = jsonOf("host-tests/vectors/messages.json");
    const sample = samples.find(({ name }) => name === "Config AppKey Add");
    const file = { ...jsonOf(FIXTURE), ivIndex: parseInt(sample.ivIndex, 16) };
    file.netKeys[1].oldKey = sample.netKey;
    Object.assign(file.nodes[1], { unicastAddress: sample.dst, deviceKey: sample.devKey });
    const path = join(folder, "sample.json");
    writeFileSync(path, JSON.stringify(file));
    const pdus = sample.pdus.map(({ networkPdu }) => networkPdu);
    const { status, stdout } = xsMesh("decode", ...pdus, "--network", path);
    assert.deepEqual([status, /Config AppKey Add/.test(stdout)], [0, true]);
  });
});
