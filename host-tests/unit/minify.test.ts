import assert from "node:assert/strict";
import { minifyForXs } from "../../host/firmware/minify.ts";

const load = (code) => import(`data:text/javascript,${encodeURIComponent(code)}`);

const PROGRAMS = {
  "a function that is called before its line": `
    const early = twice(2) + twice(3);
    function twice(value = 1, ...rest) { return value * 2 + rest.length; }
    export default () => [early, twice(), twice(1, 2)];`,
  "functions with their own this or arguments": `
    function own() { return (() => this.value)(); }
    function count() { return arguments.length; }
    export default () => [{ value: 3, own }.own(), count(1, 2), count()];`,
  "functions that are constructors": `
    function make() { return { made: 1 }; }
    function base() {}
    function Plain() {}
    class Derived extends base {}
    const construct = (kind) => new kind();
    export default () => [new make(), new make(), { ...new Derived() }, { ...construct(Plain) }];`,
  "a function that is replaced, a generator and an async function": `
    function step() { step = () => 2; return 1; }
    function* both() { yield step(); yield step(); }
    async function later() { return [...both(), await 3]; }
    export default later;`,
  "a table of constants, and other things of its name": `
    const Code = Object.freeze({ One: 1, Two: 2 });
    const Kind = Object.freeze({ One: 1 });
    const read = ({ Kind }) => Kind.One;
    export default () => [Code.One, Code.Two.toFixed(1), Code.Three, read({ Kind: { One: 7 } })];`,
  "a write to a table of constants": `
    const Code = Object.freeze({ One: 1 });
    export default () => { try { Code.One = 2; } catch (error) { return error.name; } };`,
  "more variables than letters, and properties that are keywords or globals": `
    const table = { default: 1, in: 2, parseInt: 3, undefined: 4, eval: 5, await: 6, let: 7,
      static: 8, public: 9, package: 10, enum: 11, yield: 12, arguments: 13, async: 14, of: 15 };
    ${Array.from({ length: 80 }, (_, index) => `let variable${index} = ${index};`).join("")}
    export default () => [table, parseInt("12"), undefined,
      ${Array.from({ length: 80 }, (_, index) => `variable${index}++`)}];`,
};

describe("minifying for XS", () => {
  for (const [name, source] of Object.entries(PROGRAMS)) {
    it(`keeps the meaning of ${name}`, async () => {
      const [original, minified] = await Promise.all([source, await minifyForXs(source)].map(load));
      assert.deepEqual(await minified.default(), await original.default());
    });
  }

  it("leaves no prototype on a plain function, and no table that was only read", async () => {
    const code = await minifyForXs(`
      const Code = Object.freeze({ One: 1 });
      function plain() { return Code.One; }
      export { plain };`);
    assert.equal((await load(code)).plain.prototype, undefined);
    assert.doesNotMatch(code, /One/);
  });
});
