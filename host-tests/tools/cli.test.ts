import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseHex, parseUint32 } from "../../host/cli/values.ts";

function xsMesh(...words: string[]) {
  const command = ["--import=tsx", "host/cli/main.ts", ...words];
  const { status, stdout, stderr } = spawnSync(process.execPath, command, { encoding: "utf8" });
  const objects = () =>
    stdout
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line));
  return { status, stdout, stderr, objects };
}

const SAMPLE = JSON.parse(readFileSync("host-tests/vectors/messages.json", "utf8")).find(
  ({ name }) => name === "Config AppKey Add",
);
const SEGMENTS = SAMPLE.pdus.map(({ networkPdu }) => networkPdu);
const NETWORK = ["--net-key", SAMPLE.netKey, "--iv-index", `0x${SAMPLE.ivIndex}`];

describe("the command line", () => {
  let folder: string;
  before(() => (folder = mkdtempSync(join(tmpdir(), "xs-mesh-"))));
  after(() => rmSync(folder, { recursive: true }));

  it("tells its version", () => {
    const { status, stdout } = xsMesh("--version");
    const { version } = JSON.parse(readFileSync("package.json", "utf8"));
    assert.deepEqual([status, stdout], [0, `${version}\n`]);
  });

  it("takes a scenario after --shell, and says what to do with an app in its place", () => {
    const file = join(folder, "hall.json");
    writeFileSync(
      file,
      JSON.stringify({ seconds: 1, nodes: [{ name: "hall light", app: "light" }] }),
    );
    const command = ["--import=tsx", "host/cli/main.ts", "sim", "--shell", file];
    const shell = spawnSync(process.execPath, command, { encoding: "utf8", input: "node use x" });
    assert.match(shell.stderr, /Name must be one of shell, "hall light"\./);
    const { status, stderr } = xsMesh("sim", "template/app.ts");
    assert.equal(status, 1);
    assert.match(stderr, /app\.ts is an app, not a scenario\. Name it as a node's "app"/);
  });

  it("simulates, and decodes the capture without showing a key", () => {
    const file = join(folder, "tour.pcap");
    const sim = xsMesh("sim", "--seed", "0x10", "--pcap", file, "--json");
    assert.equal(sim.status, 0, sim.stderr);
    const { decodeFlags } = sim.objects().at(-1);

    const decode = xsMesh("decode", file, ...decodeFlags, "--json");
    assert.equal(decode.status, 0, decode.stderr);
    const set = decode.objects().find(({ name }) => name === "Generic OnOff Set");
    assert.deepEqual([set.src, set.dst, set.ttl, set.fields.on], [1, 4, 7, true]);
    assert.match(set.accessPayload, /^820201..$/);
    const keys = decodeFlags.filter((_, index) => /-key$/.test(decodeFlags[index - 1]));
    assert.equal(keys.length, 7);
    for (const key of keys) assert.ok(!decode.stdout.includes(key));

    writeFileSync(file, readFileSync(file).subarray(0, -1));
    const cut = xsMesh("decode", file, ...decodeFlags);
    assert.equal(cut.status, 1);
    assert.match(cut.stdout, /0x0001 -> 0xc001 .* Generic OnOff Set {2}on=true/);
    assert.match(cut.stderr, /tour.pcap is cut short in packet \d+/);
  });

  it("reassembles the segments that it is given", () => {
    const run = xsMesh("decode", ...SEGMENTS, ...NETWORK, "--dev-key", SAMPLE.devKey, "--json");
    const [{ seq, accessPayload }, ...others] = run.objects();
    assert.deepEqual([run.status, seq, others], [0, 0x3129ab, []]);
    assert.equal(accessPayload, SAMPLE.accessPayload);
  });

  it("decodes an access payload that is typed in pieces", () => {
    const { status, stdout } = xsMesh("decode", "--access", "82", "0x04", "01");
    assert.deepEqual([status, stdout], [0, "Generic OnOff Status  on=true\n"]);
  });

  for (const [what, words, status, message] of [
    ["an unknown scenario", ["sim", "office"], 1, /no scenario "office"/],
    ["a missing file", ["decode", "none.pcap"], 1, /no file none.pcap/],
    ["a missing key", ["decode", ...SEGMENTS, ...NETWORK], 1, /needs the device key of 0x1201/],
    ["a short key", ["decode", "00", "--net-key", SAMPLE.netKey.slice(1)], 2, /32 hex digits/],
    ["a mistyped flag", ["decode", "00", `--netkey=${SAMPLE.netKey}`], 2, /unknown option/],
    ["no command", [], 2, /Usage: xs-mesh/],
  ] as const) {
    it(`exits with ${status} for ${what}, and quotes no key`, () => {
      const run = xsMesh(...words);
      assert.equal(run.status, status);
      assert.match(run.stderr, message);
      assert.ok(!(run.stdout + run.stderr).includes(SAMPLE.netKey.slice(8, 24)));
    });
  }

  it("reads hex as people type it, and refuses half octets", () => {
    for (const text of ["0aFf", "0x0aff", " 0a ff\r\n", "0A:FF", "0a-ff", "0x0a, 0XFF"]) {
      assert.deepEqual(parseHex(text), Uint8Array.of(0x0a, 0xff), text);
    }
    for (const text of ["", "0x", "aff", "a f", "0g"]) assert.equal(parseHex(text), undefined);
  });

  it("reads decimal numbers, and hex after 0x", () => {
    assert.deepEqual(["010", "0x10", "4294967295"].map(parseUint32), [10, 16, 0xffffffff]);
    for (const text of ["", "-1", "1.5", "1e3", "ff", "0b1", "4294967296"]) {
      assert.throws(() => parseUint32(text), /0 to 4294967295/, text);
    }
  });
});
