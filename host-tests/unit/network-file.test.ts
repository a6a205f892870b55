import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { decodeText, InputError, parseJson, readTextFile } from "../../host/input/index.ts";
import {
  describeNetwork,
  formatNetwork,
  readNetwork,
  summarize,
} from "../../host/network-file/index.ts";

const CLEAN = readFileSync("host-tests/fixtures/network.json", "utf8");
const read = (content) =>
  readNetwork(parseJson(decodeText(Buffer.from(content), "n.json"), "n.json"));
const standard = (content, version?) => formatNetwork(read(content).network, version);
const edited = (edit) => {
  const file = JSON.parse(CLEAN);
  return JSON.stringify(
    edit(file, file.nodes[1], file.nodes[1].elements[0].models[1]) ?? file,
    null,
    2,
  );
};
const lineOf = (content, part) => content.slice(0, content.indexOf(part)).split("\n").length;

describe("text files", () => {
  it("give the same text in each encoding and with each line ending", () => {
    const text = '{\n"name": "Café 💡"\n}\n';
    const utf16 = (text) => Buffer.from(text, "utf16le");
    const utf32 = (text) =>
      Buffer.from(Uint32Array.from([...text], (c) => c.codePointAt(0)).buffer);
    for (const ending of ["\n", "\r\n", "\r"]) {
      for (const saved of ["", "\uFEFF"].map((mark) => mark + text.replaceAll("\n", ending))) {
        const forms = [
          Buffer.from(saved),
          utf16(saved),
          utf16(saved).swap16(),
          utf32(saved),
          utf32(saved).swap32(),
        ];
        for (const bytes of forms) assert.equal(decodeText(bytes, "f"), text);
      }
    }
    assert.throws(
      () => decodeText(Buffer.from(text, "latin1"), "f"),
      /f:2: this line is not UTF-8/,
    );
  });

  it("are refused beyond the limits of size and nesting", () => {
    const folder = mkdtempSync(join(tmpdir(), "xs-mesh-"));
    try {
      const path = join(folder, "large.json");
      writeFileSync(path, "");
      truncateSync(path, 2 ** 28 + 1);
      assert.throws(() => readTextFile(path), /large.json: it is larger than 256 MiB/);
      assert.throws(() => readTextFile(folder), /it is a folder/);
    } finally {
      rmSync(folder, { recursive: true });
    }
    assert.equal(parseJson("[".repeat(64) + "]".repeat(64), "f").kind, "list");
    assert.throws(() => parseJson("[".repeat(1e6), "f"), /f:1:65: .* more than 64 deep/);
  });

  it("are JSON exactly when JSON.parse says so, with the same value", () => {
    const damaged = fc.tuple(fc.json(), fc.nat(), fc.constantFrom(...'{}[]",:\\0-.e x', ""));
    const property = fc.property(damaged, ([json, at, part]) => {
      at %= json.length + 1;
      for (const text of [json, json.slice(0, at) + part + json.slice(at + 1)]) {
        let expected;
        try {
          expected = JSON.parse(text);
        } catch {
          assert.throws(() => parseJson(text, "f"), InputError);
          continue;
        }
        assert.deepEqual(parseJson(text, "f").value, expected);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});

describe("network files", () => {
  it("come out as they went in, with unknown properties and long numbers", () => {
    assert.deepEqual(JSON.parse(standard(CLEAN)), JSON.parse(CLEAN));
    assert.deepEqual(read(CLEAN).warnings, []);
    const odd = '"__proto__": {"serial": 12345678901234567891, "x": 1.10}';
    assert.ok(standard(CLEAN.replace('"vendor"', `${odd}, "vendor"`)).includes(odd));
    const earlier = JSON.parse(standard(CLEAN, "1.0.0"));
    assert.deepEqual([earlier.version, /cdb-schema/.test(earlier.id)], ["1.0.0", true]);
    assert.equal(standard(standard(CLEAN, "1.0.0"), "1.0.1"), standard(CLEAN));
  });

  it("give the same in either letter case, and with or without dashes", () => {
    const hex = /"[0-9A-F-]{4,}"/g;
    for (const content of [
      CLEAN.replace(hex, (digits) => digits.toLowerCase()),
      CLEAN.replace(hex, (digits) => digits.replaceAll("-", "")),
      CLEAN.replace('"ttl": 255', '"ttl": "255"').replace("T09:30:00+01:00", " 09:30:00+0100"),
      CLEAN.replace(/"(5EED....)(....)(....)(....)/g, '"$1-$2-$3-$4-'),
      CLEAN.replaceAll('"000A"', '"0x000a"').replaceAll('"UUID"', '"uuid"'),
    ]) {
      assert.notEqual(content, CLEAN);
      assert.equal(standard(content), standard(CLEAN));
    }
  });

  it("are read in the forms of early nRF Mesh for iOS", () => {
    const early = edited((file, lamp, model) => {
      lamp.security = "low";
      file.netKeys[1].minSecurity = "high";
      file.nodes[2].blacklisted = true;
      delete file.nodes[2].excluded;
      file.scenes[0].scene = file.scenes[0].number;
      delete file.scenes[0].number;
      model.publish.period = { numberOfSteps: 5, resolution: 50_000 };
      return { meshNetwork: file };
    });
    assert.equal(standard(early), standard(CLEAN));
    const inMs = standard(edited((_file, _lamp, model) => void (model.publish.period = 70_000)));
    assert.match(inMs, /"numberOfSteps": 7,\s+"resolution": 10000/);
  });

  it("are read as mesh-cfgclient means them, and only once so", () => {
    for (const [written, meant] of [
      [10, 10_000],
      [10_000, 1000],
      [100, 100],
    ]) {
      const bluez = edited((file, lamp, model) => {
        file.provisioners[0].provisionerName = "BlueZ mesh-cfgclient";
        file.version = "1.0.0";
        lamp.networkTransmit.count = 0;
        model.publish.period.resolution = written;
      });
      for (const version of [undefined, "1.0.0"]) {
        const { networkTransmit, elements } = JSON.parse(standard(standard(bluez, version)))
          .nodes[1];
        const { period, retransmit } = elements[0].models[1].publish;
        assert.deepEqual(
          [networkTransmit.count, period.resolution, retransmit.count],
          [1, meant, 1],
        );
      }
    }
  });

  it("get a message with the line and the path for what is wrong, and never with a key", () => {
    const key = JSON.parse(CLEAN).nodes[1].deviceKey;
    for (const [from, to, message] of [
      [key, key.slice(1), "nodes[1].deviceKey: must be a key of 32 hex digits"],
      [`"${key}"`, key, "nodes[1].deviceKey: this is not JSON: a value should be here"],
      [
        '"unicastAddress": "000A"',
        '"unicastAddress": 10',
        "nodes[1].unicastAddress: must be 4 hex",
      ],
      [
        '"unicastAddress": "000C"',
        '"unicastAddress": "000B"',
        "nodes[2].unicastAddress: nodes[1] has the address 000B too",
      ],
      [
        '"unicastAddress": "000A"',
        '"unicastAddress": "7FFF"',
        "nodes[1].unicastAddress: 2 elements do not fit",
      ],
      ['"UUID": "C2', '"UUID": "C1', "nodes[2].UUID: nodes[1] has the same"],
      ['"ttl": 255', '"ttl": 128', "nodes[1].elements[0].models[1].publish.ttl: must be a whole"],
      ['"boundNetKey": 5', '"boundNetKey": 6', "appKeys[1].boundNetKey: the file has no NetKey 6"],
      [
        '"excluded": true',
        '"excluded": true, "excluded": false',
        "nodes[2].excluded: it is given twice",
      ],
      [
        '"excluded": true',
        '"excluded": true, "blacklisted": false',
        'nodes[2].blacklisted: contradicts "excluded"',
      ],
      ['"version": "1.0.1"', '"version": "2.0"', "version: must be a version 1.x"],
      ['"partial"', '// all\n"partial"', "JSON allows no comments"],
    ]) {
      assert.throws(
        () => read(CLEAN.replace(from, to)),
        (error: Error) => {
          const [, line, rest] = /^n\.json:(\d+):\d+: (.*)$/.exec(error.message);
          assert.deepEqual(
            [Number(line), rest.slice(0, message.length)],
            [lineOf(CLEAN, from), message],
          );
          return !error.message.includes(key.slice(2, 14));
        },
      );
    }
    assert.throws(() => read(CLEAN.slice(0, 900)), /the file is cut short/);
    assert.throws(() => read("[]"), /no Mesh Configuration Database/);
    const many = edited((file) => void (file.nodes = Array(1000).fill(7)));
    assert.throws(
      () => read(many),
      ({ findings }) => findings.length === 20,
    );
    const [warning] = read(edited((_file, _lamp, model) => void model.bind.push(9))).warnings;
    assert.deepEqual(
      [warning.path, warning.message],
      ["nodes[1].elements[0].models[1]", "the node has no AppKey 9"],
    );
  });

  it("throw nothing but such a message, whichever value is replaced", () => {
    const places = [];
    const visit = (value, path) => {
      if (path.length > 0) places.push(path);
      if (typeof value === "object") for (const step in value) visit(value[step], [...path, step]);
    };
    visit(JSON.parse(CLEAN), []);
    for (const path of places) {
      for (const value of [null, -1, "x", [{}]]) {
        const content = edited((file) => {
          path.slice(0, -1).reduce((at, step) => at[step], file)[path.at(-1)] = value;
        });
        try {
          JSON.parse(standard(content));
        } catch (error) {
          assert.ok(error instanceof InputError, `${path}: ${error}`);
        }
      }
    }
  }).timeout(20_000);

  it("are shown without keys, and with no control character", () => {
    const name = "a\u001b[2J\u009b\u202e\r\nb";
    const content = CLEAN.replace(
      /("(?:name|meshName|provisionerName|site)": )"[^"]*"/g,
      `$1${JSON.stringify(name)}`,
    );
    const { network } = read(content);
    const shown = describeNetwork(network);
    assert.doesNotMatch(shown + JSON.stringify(summarize(network)), /0123456789ABCDEF/i);
    assert.match(shown, /^0x000a +2 +0 +0 +relay +0xc001 5eed\w+ +0xc002 +a\\u001b\[2J/m);
    for (const text of [shown, standard(content)]) assert.doesNotMatch(text, /[^\n\P{C}]/u);
    assert.equal(JSON.parse(standard(content)).vendor.site, name);
  });
});
