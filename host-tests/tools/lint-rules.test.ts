import assert from "node:assert/strict";
import { ESLint } from "eslint";

describe("the project's lint rules", () => {
  const eslint = new ESLint();
  async function broken(filePath, code) {
    const [{ messages }] = await eslint.lintText(code, { filePath });
    return messages.map((message) => message.ruleId).filter((rule) => !rule.includes("unused"));
  }

  for (const [file, source] of [
    ["stack/core/network/x.ts", "../../access/model.ts"],
    ["stack/core/network/x.ts", "../transport/inbox.ts"],
    ["stack/core/transport/x.ts", "../provisioning/index.ts"],
    ["stack/access/x.ts", "../models/foundation/index.ts"],
    ["stack/models/generic/x.ts", "../../index.ts"],
    ["stack/core/x.ts", "node:crypto"],
    ["firmware/apps/x.ts", "../../stack/core/core.ts"],
    ["host/simulator/x.ts", "../../stack/access/node.ts"],
  ]) {
    it(`refuses an import of ${source} in ${file}`, async () => {
      assert.deepEqual(await broken(file, `import { a } from "${source}";`), ["project/layers"]);
    });
  }

  it("refuses an import cycle", async () => {
    const code = 'import { Signal } from "./stored-record.ts";';
    assert.deepEqual(await broken("stack/core/support/status.ts", code), ["import-x/no-cycle"]);
  });

  for (const code of [
    "export let count: number;",
    "const table = new Uint8Array(4);",
    "const table = Uint8Array.of(1);",
    "const map = Object.freeze(new Map());",
    "const defaults = { ttl: 7 };",
    "const nested = Object.freeze({ list: [1] });",
    "/* @__NO_SIDE_EFFECTS__ */ export function row(a: number): object { return () => a; }",
    "enum Phase { One }",
    "class Counter { static count = 0; }",
    "const digits = /\\d/g;",
    'class Fault extends Error { constructor() { super(); this.name = "Fault"; } }',
  ]) {
    it(`refuses at top level: ${code}`, async () => {
      assert.deepEqual(await broken("stack/core/x.ts", code), ["project/preload-safe"]);
    });
  }

  it("refuses any regular expression in the core, and one with state elsewhere", async () => {
    const refused = ["project/preload-safe"];
    assert.deepEqual(await broken("stack/core/x.ts", "const test = () => /a/;"), refused);
    assert.deepEqual(await broken("stack/models/x.ts", "const letter = /a/g;"), refused);
    assert.deepEqual(await broken("stack/models/x.ts", "const letter = /a/;"), []);
  });

  it("allows downward imports, frozen data, and state in instances", async () => {
    const code = `import { a } from "../core/address.ts";
      const limits = Object.freeze({ ttl: 7 });
      class Cache { keys = new Map(); clear(): void { let list = []; list = [list]; a(list); } }`;
    assert.deepEqual(await broken("stack/access/x.ts", code), []);
  });
});
