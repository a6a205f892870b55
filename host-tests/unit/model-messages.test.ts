import assert from "node:assert/strict";
import { accessMessages } from "#wire";
import { MODEL_MESSAGES } from "../support/model-messages.ts";
import { fromHex, toHex } from "../support/network.ts";

describe("the generic, scene and light messages", () => {
  const declared = accessMessages();

  it("each have an example", () => {
    const ours = /^(Generic(OnOff|Level|Delta|Move|Default|OnPowerUp|Power)|Scene|Light)/;
    assert.deepEqual(
      MODEL_MESSAGES.map(({ name }) => name).sort(),
      Object.keys(declared)
        .filter((name) => ours.test(name))
        .sort(),
    );
  });

  it("are laid out as the specification's tables say", () => {
    for (const { name, fields, hex } of MODEL_MESSAGES) {
      assert.equal(toHex(declared[name].encode(fields)), hex, name);
      assert.deepEqual(declared[name].decode(fromHex(hex)), fields, name);
    }
  });

  it("are refused with an octet more or less", () => {
    for (const { name, fields, hex } of MODEL_MESSAGES) {
      if ("raw" in fields) continue;
      assert.equal(declared[name].decode(fromHex(`${hex}00`)), undefined, name);
      const mayEndEarlier = hex.length === 4 || /^Light(Hsl|Xyl)(Target)?Status/.test(name);
      if (mayEndEarlier) continue;
      assert.equal(declared[name].decode(fromHex(hex.slice(0, -2))), undefined, name);
    }
  });
});
