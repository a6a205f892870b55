import assert from "node:assert/strict";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { mock } from "node:test";
import { StateFolder } from "../../host/runtime/state-folder.ts";

describe("state folder", () => {
  const KEY = new Uint8Array(16).fill(0xc7);
  let root, path, file, opened;
  const open = async () => opened[opened.push(await StateFolder.open(path)) - 1];
  const reopen = () => {
    for (const folder of opened) folder.close();
    return open();
  };
  const modeOf = (name) => fs.statSync(name).mode & 0o777;

  beforeEach(() => {
    root = fs.mkdtempSync(join(tmpdir(), "xs-mesh-"));
    path = join(root, "nodes", "lamp");
    file = join(path, "state.jsonl");
    opened = [];
  });

  afterEach(() => {
    mock.restoreAll();
    for (const folder of opened) folder.close();
    fs.rmSync(root, { recursive: true });
  });

  it("keeps records, as copies, from one opening to the next", async () => {
    const first = await open();
    const value = Uint8Array.of(1, 2);
    first.set("a", value);
    first.set("..", new Uint8Array(0));
    first.set("gone", value);
    first.remove("gone");
    value[0] = first.get("a")[1] = 9;
    first.set("7", KEY);
    const second = await reopen();
    assert.deepEqual(second.names().sort(), ["..", "7", "a"]);
    assert.deepEqual(second.get("a"), Uint8Array.of(1, 2));
    assert.deepEqual(second.get(".."), new Uint8Array(0));
    assert.equal(second.get("gone"), undefined);
    assert.throws(() => first.set("late", KEY), /closed/);
  });

  it("keeps a version 4 UUID that is not a record", async () => {
    const first = await open();
    assert.match(Buffer.from(first.deviceUuid).toString("hex"), /^.{12}4.{3}[89ab].{15}$/);
    assert.deepEqual(first.names(), []);
    assert.deepEqual((await reopen()).deviceUuid, first.deviceUuid);
  });

  it("is for its owner only, also if it was made by hand", async () => {
    fs.mkdirSync(path, { recursive: true, mode: 0o755 });
    fs.writeFileSync(`${file}.new`, "left over", { mode: 0o644 });
    (await open()).set("key.a", KEY);
    assert.equal(modeOf(path), 0o700);
    for (const name of fs.readdirSync(path)) assert.equal(modeOf(join(path, name)), 0o600, name);
  });

  it("leaves the mode of a folder that holds other things", async () => {
    fs.mkdirSync(join(path, "photos"), { recursive: true });
    fs.chmodSync(path, 0o755);
    await open();
    assert.deepEqual([modeOf(path), modeOf(file)], [0o755, 0o600]);
  });

  async function openWithKey() {
    const folder = await open();
    folder.set("a", KEY);
    return folder;
  }

  it("syncs a new file before it is renamed, and the folder after", async () => {
    await open();
    const folder = await reopen();
    const steps = [];
    mock.method(fs, "renameSync", () => steps.push("rename"));
    mock.method(fs, "fsyncSync", (descriptor) => {
      steps.push(fs.fstatSync(descriptor).isFile() ? "file" : "folder");
    });
    folder.set("a", KEY);
    assert.deepEqual(steps, ["file", "rename", "folder"]);
  });

  it("syncs a change before the head that counts it, and the head after", async () => {
    const folder = await openWithKey();
    const steps = [];
    mock.method(fs, "writeSync", (descriptor, data, offset, length, position) => {
      steps.push(position === 0 ? "head" : "change");
      return length;
    });
    mock.method(fs, "fdatasyncSync", () => steps.push("sync"));
    folder.set("b", KEY);
    assert.deepEqual(steps, ["change", "sync", "head", "sync"]);
  });

  for (const step of ["writeSync", "fdatasyncSync", "writeFileSync", "fsyncSync", "renameSync"]) {
    it(`keeps the old value when ${step} fails, and goes on`, async () => {
      let folder = await openWithKey();
      // The first change to a file of an earlier run rewrites it.
      if (step !== "writeSync" && step !== "fdatasyncSync") folder = await reopen();
      mock.method(fs, step, () => assert.fail("no space left"));
      assert.throws(() => folder.set("a", Uint8Array.of(1)), /Cannot write .*lamp: no space left/);
      mock.restoreAll();
      assert.deepEqual(folder.get("a"), KEY);
      const afterFailure = fs.readFileSync(file);
      folder.set("b", KEY);
      folder = await reopen();
      assert.deepEqual([folder.get("a"), folder.get("b")], [KEY, KEY]);
      fs.writeFileSync(file, afterFailure);
      assert.deepEqual((await reopen()).get("a"), KEY);
    });
  }

  it("takes a write that the disk only half accepts for a failure", async () => {
    const folder = await openWithKey();
    const { writeSync } = fs;
    mock.method(fs, "writeSync", (descriptor, data, offset, length, position) =>
      writeSync(descriptor, data, offset, length >> 1, position),
    );
    assert.throws(() => folder.set("a", Uint8Array.of(1)), /the disk is full/);
    mock.restoreAll();
    assert.deepEqual((await reopen()).get("a"), KEY);
  });

  it("has the old value after a power cut at any octet of a change, and goes on", async () => {
    const first = await openWithKey();
    const before = fs.readFileSync(file);
    first.set("a", Uint8Array.of(1, 2, 3));
    const change = fs.readFileSync(file).subarray(before.length);
    const tails = [...change.keys()].map((index) => change.subarray(0, index + 1));
    // A file system may make the file longer before it writes the data.
    for (const tail of [...tails, Buffer.alloc(change.length)]) {
      fs.writeFileSync(file, Buffer.concat([before, tail]));
      const folder = await reopen();
      assert.deepEqual(folder.get("a"), KEY);
      folder.set("b", KEY);
      folder.remove("a");
      assert.deepEqual((await reopen()).names(), ["b"]);
    }
    assert.ok(tails.length > 10);
  });

  it("writes in proportion to the changes, and does not grow with them", async () => {
    mock.method(fs, "fdatasyncSync", () => {});
    const folder = await open();
    const rewrites = mock.method(fs, "writeFileSync").mock;
    const value = new Uint8Array(200);
    for (let index = 0; index < 2000; index++) folder.set(`n.${index}`, value);
    const { size } = fs.statSync(file);
    const rewritten = rewrites.calls.reduce((sum, call) => sum + call.arguments[1].length, 0);
    assert.ok(rewritten > 0 && rewritten < 2 * size, `${rewritten} for ${size}`);
    for (let index = 0; index < 6000; index++) folder.set("n.0", value.fill(index));
    assert.ok(fs.statSync(file).size < 2.2 * size);
    const again = await reopen();
    assert.deepEqual([again.names().length, again.get("n.0")], [2000, value]);
  });

  it("drops revoked keys from the file at the next turn, or when it is closed", async () => {
    const folder = await open();
    const holdsKey = () => fs.readFileSync(file, "utf8").includes("c7c7");
    for (const name of ["key.a", "key.b"]) folder.set(name, KEY);
    const renames = mock.method(fs, "renameSync").mock;
    folder.set("key.a", Uint8Array.of(1));
    folder.remove("key.b");
    await new Promise(setImmediate);
    assert.deepEqual([holdsKey(), renames.callCount()], [false, 1]);
    folder.set("key.b", KEY);
    folder.remove("key.b");
    assert.deepEqual([(await reopen()).names(), holdsKey()], [["key.a"], false]);
  });

  const damages = {
    "cut short": (text) => text.slice(0, text.indexOf("c7c7") + 20),
    emptied: () => "",
    "replaced by null": () => "null\n",
    "changed in one digit": (text) => text.replace("c7c7", "c7c6"),
    "robbed of a record": (text) => text.replace('["seq","01"]\n', ""),
    "robbed of its last change": (text) => text.slice(0, text.indexOf('["key.a"')),
  };
  for (const [name, damage] of Object.entries(damages)) {
    it(`reports a file that was ${name}, shows no key and changes nothing`, async () => {
      const folder = await open();
      folder.set("seq", Uint8Array.of(1));
      folder.set("key.a", KEY);
      const text = damage(fs.readFileSync(file, "utf8"));
      fs.writeFileSync(file, text);
      await assert.rejects(reopen(), (error) => {
        assert.ok(error.message.startsWith(`${file} is damaged: `));
        assert.doesNotMatch(`${error.message} ${error.cause}`, /c7c7/);
        return true;
      });
      assert.equal(fs.readFileSync(file, "utf8"), text);
    });
  }

  it("admits one of several that start together, also under a long path", async () => {
    path = join(root, "long".repeat(40));
    const results = await Promise.allSettled([open(), open(), open()]);
    const refusals = results.filter(({ reason }) => /in use by another/.test(reason?.message));
    assert.deepEqual([opened.length, refusals.length], [1, 2]);
    opened[0].close();
    assert.deepEqual(fs.readdirSync(path), ["state.jsonl"]);
  });

  it("tells a newer format from damage", async () => {
    await open();
    fs.writeFileSync(file, '{ "version": 2 }\n');
    await assert.rejects(reopen(), /written by a newer version/);
  });

  it("refuses a path that is a file", async () => {
    fs.writeFileSync((path = join(root, "file")), "");
    await assert.rejects(open(), /Cannot use .*file as a state folder: it is not a folder/);
  });
});
