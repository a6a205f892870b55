import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import { setImmediate } from "node:timers/promises";
import fc from "fast-check";
import { MeshError, meshShell } from "xs-mesh";
import { LineReader } from "../../host/shell/line-reader.ts";
import { Air } from "../../host/simulator/index.ts";
import { addTerminal, play } from "../support/terminal.ts";

const KEY = "e75ec2e75ec2e75ec2e75ec2e75ec2e7";

function start() {
  const air = new Air();
  const terminal = addTerminal(air);
  return { air, terminal, shell: meshShell(terminal.device.node) };
}

/** Every group and command, as completion finds them. */
function walk(shell, path = "mesh") {
  const names = shell.complete(`${path} `);
  if (!names.includes("help")) return [path];
  return names.filter((name) => name !== "help").flatMap((name) => walk(shell, `${path} ${name}`));
}

describe("the shell's table", () => {
  it("has help for every command, which names each argument's range", async () => {
    const { terminal, shell } = start();
    const commands = walk(shell);
    assert.ok(commands.length > 300);
    for (const name of commands) {
      const [usage, summary, ...details] = (await terminal.type(`${name} help`)).split("\n");
      assert.ok(usage.startsWith(name), name);
      assert.match(summary, /^[A-Z].*\.$/, name);
      for (const line of details) assert.ok(usage.includes(/^ {2}(\S+): \S/.exec(line)[1]), line);
    }
    const group = await terminal.type("mesh lpn");
    assert.match(group, /^ {2}poll +Fetch/m);
    for (const line of ["help mesh lpn", "mesh lpn -h"])
      assert.equal(await terminal.type(line), group);
  });

  it("names a wrong argument and its range", () =>
    play(
      start().terminal,
      `mesh prov local 4096 1 => Error: NetKeyIdx must be a number from 0 to 4095. Usage: mesh prov local <NetKeyIdx> <Addr> [IVI]
      mesh prov local 0 => Error: Addr is missing: give a number from 0x0001 to 0x7fff
      mesh prov local 0 1e3 => Error: Addr must be
      mesh prov local 0 1 2 3 => Error: There are too many arguments
      mesh lpn set maybe => Error: Val must be on or off
      mesh models cfg ttl 1 => Error: TTL must be 0, or a number from 2 to 127
      mesh models cfg relay on 2 25 => Error: Int(ms) must be a multiple of 10 from 10 to 320
      mesh models cfg hb-sub 1 2 => Error: Per is missing
      mesh models blob srv rx 18446744073709551616 => Error: ID must be
      mesh models dfu slot add 9 aa bb cc => Error: There are too many arguments; quote FwID
      mesh prov uuid 123 => Error: UUID must be 1 to 16 octets in hex
      mesh prov uuid "12 => Error: A quote is not closed
      mesh lpn constructor => Error: Unknown command. The commands after "mesh lpn" are: set, poll
      mesh prov uuid 0xAA:bb 0Xcc-DD # a comment => uuid: aabbccdd0000
      mesh models dfu slot add 9 'aa bb' cc
      mesh models dfu slot get 0 => firmwareId: aabb, metadata: cc`,
    ));

  it("neither repeats a key nor keeps it, wherever in a line it is put", async () => {
    const { shell, terminal } = start();
    const said = [];
    shell.onError.listen((error) => said.push(error.message));
    for (const name of [...walk(shell), "", "mesh", "help"]) {
      for (const before of ["", "0 ", "0 0 "]) {
        const line = `${name} ${before}${KEY}ff`;
        // These take so many octets.
        if (/static|dfu slot|dfd fw|prop user|setting-set|net-send/.test(name)) continue;
        assert.equal(await shell.run(line), false, line);
        assert.equal(shell.mayHoldKey(line), true, line);
      }
    }
    assert.doesNotMatch(said.join() + terminal.raw, /5ec2e7/);
    const keyed = [
      "cdb create",
      "cdb subnet-add 1",
      "cdb app-key-add 0 1",
      "cdb node-add 01 5 1 0",
    ];
    for (const type of ["add", "upd"])
      keyed.push(`models cfg netkey ${type} 1`, `models cfg appkey ${type} 0 1`);
    for (const name of [...keyed, "prov static-oob"]) {
      assert.deepEqual(
        [`mesh ${name}`, `mesh ${name} ${KEY}`].map((line) => shell.mayHoldKey(line)),
        [false, true],
      );
    }
  });

  it("answers any arguments with a result or a MeshError", async () => {
    const { air, terminal, shell } = start();
    await terminal.type("mesh net create");
    const errors = [];
    shell.onError.listen((error) => error instanceof MeshError || errors.push(error));
    const word = fc.constantFrom(
      "0",
      "1",
      "1",
      "2",
      "10",
      "255",
      "-1",
      "0xc000",
      "0xffff",
      "on",
      "''",
      "ab",
    );
    const names = walk(shell).filter((name) => !/reset|wait/.test(name));
    const lines = fc.tuple(fc.constantFrom(...names), fc.array(word, { maxLength: 5 }));
    for (const [name, words] of fc.sample(lines, { seed: 1, numRuns: 1500 })) {
      const running = shell.run([name, ...words].join(" "));
      await air.run({ ms: 20 });
      shell.cancel();
      await air.until(running);
    }
    assert.deepEqual([...errors, ...terminal.device.errors], []);
  });

  it("takes an app's own commands, and prints their text harmlessly", async () => {
    const { terminal, shell } = start();
    shell.add("mesh fan speed", {
      summary: "Set the speed",
      parameters: [
        { name: "Rpm", range: [0, 900] },
        { name: "Way", choices: ["in", "out"], optional: true },
      ],
      run: ([rpm, way]) => [`${rpm}\x1b[2J`, { way }],
    });
    assert.equal(await terminal.type("mesh fan speed 0x10 out"), "16?[2J\nway: out");
    await play(terminal, "mesh fan speed 901 => Error: Rpm must be a number from 0 to 900");
    assert.deepEqual(shell.complete("mesh fan speed 1 o"), ["out"]);
  });
});

describe("the shell on a serial port", () => {
  it("echoes, erases, completes, and ignores arrow keys", async () => {
    const { air, terminal } = start();
    terminal.press("\x7fmesh tarx\x7f\x1b[1;5D\x1bOA\tapp 3\r\n");
    await air.run({ ms: 1 });
    assert.equal(terminal.raw, "mesh tarx\b \bget app 3\r\nappKeyIndex: 3\r\nuart:~$ ");
  });

  it("runs pasted lines in turn, and none of a paste that lost octets", async () => {
    const { air, terminal } = start();
    terminal.press("mesh wait 1\nmesh target app 4\nmesh target net 5\n");
    await air.run({ seconds: 2 });
    assert.equal(terminal.take(), "mesh wait 1\nappKeyIndex: 4\nnetKeyIndex: 5");
    terminal.press(`mesh wait 1\r${"mesh target app 1234\r".repeat(200)}`);
    await air.run({ seconds: 2 });
    terminal.press("mesh target app 6\r\x03");
    assert.match(terminal.take(), /Too much was typed ahead/);
    await play(
      terminal,
      `mesh target app 7${" ".repeat(2000)}7 => Error: A line has 1280 characters at most
      mesh target app => appKeyIndex: 4`,
    );
  });
});

describe("the shell on a computer", () => {
  let folder;
  beforeEach(() => (folder = fs.mkdtempSync(join(tmpdir(), "xs-mesh-"))));
  afterEach(() => {
    delete process.env.XS_MESH_HISTORY;
    fs.rmSync(folder, { recursive: true });
  });

  it("completes on a terminal, and has a private history without keys", async () => {
    const file = (process.env.XS_MESH_HISTORY = join(folder, "history"));
    const { shell } = start();
    const session = async (...keys) => {
      const [input, terminal, lines] = [new PassThrough(), new PassThrough().resume(), []];
      const run = async (line) => lines.push(line);
      const reading = new LineReader({
        input,
        terminal,
        run,
        shell: () => shell,
        prompt: () => "> ",
      }).read();
      for (const key of [...keys, "\x04"]) await setImmediate(input.write(key));
      await reading;
      return lines;
    };
    const typed = await session("mesh in", "\t", "\r", `mesh cdb create ${KEY}\r`, `mush ${KEY}\r`);
    assert.equal(typed[0], "mesh init ");
    assert.equal(fs.readFileSync(file, "utf8"), "mesh init \n");
    assert.equal(fs.statSync(file).mode & 0o777, 0o600);
    assert.deepEqual(await session("\x1b[A", "\r"), ["mesh init "]);
  });

  it("runs a piped script in the simulator, and moves a network to another node", () => {
    const file = join(folder, "my flat.json");
    const input = `\ufeffmesh net create\r
      mesh net scan 3
      mesh net add 1 lamp
      mesh net export "${file}"
      mesh net import "${folder}/absent.json"
      node add laptop shell 2
      node use laptop
      mesh net import "${file}"
      mesh target dst lamp
      mesh models onoff set-unack on
      node off light-2
      node list`;
    const command = ["--import", "tsx", "host/cli/main.ts", "sim", "--shell"];
    const { stdout, stderr, status } = spawnSync(process.execPath, command, {
      input,
      encoding: "utf8",
    });
    assert.match(stderr, /^xs-mesh: Cannot read .*absent\.json: [^\n]*\n$/);
    assert.match(stdout, /\nSent\n\[light-1\] The light is on\.\n/);
    assert.match(stdout, /light-2 +\w{32} +off .*\n(.*\n){2}\* laptop +\w{32} +0x/);
    assert.equal(status, 1);
  });
});
