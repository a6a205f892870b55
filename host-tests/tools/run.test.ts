import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { loadApp } from "../../host/cli/load-app.ts";
import { AirServer } from "../../host/hci/air-server.ts";
import { Air } from "../../host/simulator/index.ts";
import { RunProcess } from "../support/run-process.ts";
import { addSleeper } from "../support/friendship.ts";
import { phoneApp, setUpAndSwitch } from "../support/hci-phone.ts";
import { addController, fromHex, toHex } from "../support/network.ts";

/** A user's light that joins the network of support/network.ts by itself. */
const USER_APP = `
  import { type Board, createNode, GenericOnOffServer } from "xs-mesh";
  import { key } from "./keys.js";

  export default (board: Board) => {
    const server = new GenericOnOffServer({ onChange: (on) => board.led.write(on) });
    const product = { companyId: 0xffff, productId: 9, version: 1 };
    const node = createNode(board.platform, { product, elements: [[server]] });
    board.led.write(false);
    board.button.listen((pressed) => board.led.write(pressed ? 0.5 : 0));
    setInterval(() => {}, 1000);
    node.onMessage.listen(() => node.attention.set(60));
    setTimeout(() => {
      node.provision({ address: 0x100, netKey: key(0xa1), deviceKey: key(1) });
      node.appKeys.add(0, 0, key(0xb2));
      server.bindings.add(0);
      Promise.reject(new Error("a slip of the app"));
    }, 0);
    return node;
  };`;

const FRIEND_APP = `
  import { createNode, friend } from "xs-mesh";

  export default ({ platform }) => {
    const product = { companyId: 0xffff, productId: 9, version: 1 };
    const node = createNode(platform, { product, features: [friend()] });
    const key = (octet) => new Uint8Array(16).fill(octet);
    node.provision({ address: 2, netKey: key(0xa1), deviceKey: key(1) });
    return node;
  };`;

/** Names a pseudo-terminal on standard error, and joins it to standard input and output. */
const TERMINAL_SOURCE = `
  #define _GNU_SOURCE
  #include <fcntl.h>
  #include <poll.h>
  #include <stdio.h>
  #include <stdlib.h>
  #include <unistd.h>
  int main(void) {
    int master = posix_openpt(O_RDWR | O_NOCTTY);
    if (grantpt(master) || unlockpt(master) || open(ptsname(master), O_RDWR | O_NOCTTY) < 0) return 1;
    fputs(ptsname(master), stderr);
    struct pollfd ends[] = {{0, POLLIN, 0}, {master, POLLIN, 0}};
    for (char buffer[512]; poll(ends, 2, -1) > 0;) {
      int from = ends[0].revents ? 0 : master, size = read(from, buffer, sizeof buffer);
      if (size <= 0 || write(from ? 1 : master, buffer, size) != size) return 0;
    }
  }`;

describe("xs-mesh run", () => {
  let folder, state, server, hci, runs;
  const write = (name, text) => (fs.writeFileSync(join(folder, name), text), join(folder, name));
  const start = (app, address = hci, flags = ["--json"]) => {
    runs.push(new RunProcess([app, "--hci", address, "--state", state, ...flags]));
    return runs.at(-1);
  };
  /** Gives the device's UUID. What the controller had been given before a reset may come first. */
  const nextUnprovisionedBeacon = () =>
    new Promise((resolve) =>
      server.air.listen(({ data }) => {
        const beacon = /^..2b00(.{32})/.exec(toHex(data));
        if (beacon) resolve(beacon[1]);
      }),
    );

  beforeEach(async () => {
    folder = fs.mkdtempSync(join(tmpdir(), "xs-mesh-"));
    state = join(folder, "state");
    server = new AirServer(new Air({ collisions: false }));
    hci = await server.serve({ path: join(folder, "air") });
    runs = [];
  });

  afterEach(async () => {
    await Promise.all(runs.map((run) => run.kill("SIGKILL")));
    await server.close();
    fs.rmSync(folder, { recursive: true });
  });

  it("runs a user's file among simulated nodes, and stores the replay list at a signal", async () => {
    write("keys.js", "export const key = (octet) => new Uint8Array(16).fill(octet);");
    const run = start(write("app.ts", USER_APP), await server.serve());
    run.child.stdin.end();
    const first = await run.events.take({ event: /./ });
    assert.deepEqual(Object.keys(first), ["event", "uuid"]);
    assert.match(`${first.event} ${first.uuid}`, /^ready [0-9a-f]{32}$/);
    await run.events.take({ event: "onoff", on: false });
    await run.events.take({ event: "provisioned", address: 0x100 });
    const controller = addController(server.air, 1);
    assert.equal((await controller.onOff.set(0x100, { on: true })).on, true);
    await run.events.take({ event: "onoff", on: true });
    await run.events.take({ event: "attention", on: true });

    const stored = () => fs.readFileSync(join(state, "state.jsonl"), "utf8");
    const before = stored();
    assert.equal(await run.kill("SIGTERM"), 0);
    assert.deepEqual([before.includes('"replay"'), stored().includes('"replay"')], [false, true]);
    assert.match(run.errors, /a slip of the app/);

    const again = start("light", hci, []);
    const line = `Ready. Device ${first.uuid} has the address 0x0100.`;
    await again.events.take({ event: "text", line });
    for (const command of ["", "mash prov local 5ec2e7", " mesh  reset-local\r", "help"]) {
      again.type(command);
    }
    await again.events.take({ event: "text", line: /^Reset\./ });
    await again.events.take({ event: "text", line: /^mesh reset-local +Leave/ });
    assert.equal(await nextUnprovisionedBeacon(), first.uuid);
    assert.equal(await again.kill("SIGINT"), 0);
    assert.match(again.errors, /^xs-mesh: Unknown command\. The commands are: [a-z, -]+\n$/);
  });

  it("has a button to type at, and reports a dimmed light", async () => {
    write("keys.js", "export const key = (octet) => new Uint8Array(16).fill(octet);");
    const run = start(write("app.ts", USER_APP));
    await run.events.take({ event: "onoff", on: false });
    run.type("button press");
    await run.events.take({ event: "onoff", on: true });
    await run.events.take({ event: "level", level: 0.5 });
    run.type("button release");
    await run.events.take({ event: "level", level: 0 });
  });

  it("is provisioned and switched by a phone, over GATT", async () => {
    const run = start("light");
    const { uuid } = await run.events.take({ event: "ready" });
    await setUpAndSwitch(server.air.add(phoneApp), fromHex(uuid));
    await run.events.take({ event: "onoff", on: true });
    assert.deepEqual([await run.kill("SIGTERM"), run.errors], [0, ""]);
  });

  it("reports a friend's friendships, and has no Low Power commands for it", async () => {
    const run = start(write("friend.js", FRIEND_APP));
    await run.events.take({ event: "ready" });
    run.type("mesh lpn poll");
    const sleeper = addSleeper(server.air, 0x10, {}, { position: { x: 1, y: 0 } });
    sleeper.node.lowPower.search();
    await run.events.take({ event: "friendship", established: true, address: 0x10 });
    sleeper.node.lowPower.setEnabled(false);
    await run.events.take({ event: "friendship", established: false, address: 0x10 });
    await run.kill("SIGTERM");
    assert.equal(run.errors, "xs-mesh: This app does not have the Low Power feature\n");
  });

  it("locks its state folder, but not beyond a kill -9", async () => {
    const first = start("light");
    const { uuid } = await first.events.take({ event: "ready" });
    const second = start("light");
    assert.equal(await second.ended, 1);
    assert.match(second.errors, /state is in use by another process/);
    first.child.kill("SIGKILL");
    const third = start("light");
    await third.events.take({ event: "ready", uuid });
    await server.close();
    assert.equal(await third.ended, 1);
    assert.match(third.errors, /The controller at unix:.*air has gone away/);
  });

  it("runs on a serial port, and says so when that is unplugged", async () => {
    const program = join(folder, "terminal");
    execFileSync("cc", ["-o", program, write("terminal.c", TERMINAL_SOURCE)]);
    const terminal = spawn(program);
    // The air goes on writing to it after it is killed.
    terminal.stdin.on("error", () => undefined);
    try {
      const [device] = await once(terminal.stderr, "data");
      terminal.stdout.pipe(connect(join(folder, "air"))).pipe(terminal.stdin);
      const run = start("relay", `serial:${device},115200`);
      await Promise.all([run.events.take({ event: "ready" }), nextUnprovisionedBeacon()]);
      terminal.kill();
      assert.equal(await run.ended, 1);
      assert.match(run.errors, /The controller at serial:.* has gone away/);
    } finally {
      terminal.kill();
    }
  });

  it("ends with 1 without a controller that answers, and with 2 for a wrong address", async () => {
    const silent = createServer((socket) => socket.resume()).listen(join(folder, "silent"));
    const cases = [
      [`unix:${folder}/silent`, 1, /did not answer Reset/],
      [
        `unix:${folder}/absent`,
        1,
        /Cannot open the controller at unix:.*: there is no such socket/,
      ],
      ["hci0", 2, /An HCI address is unix:PATH/],
    ];
    try {
      const check = async ([address, status, message], index) => {
        state = join(folder, `state${index}`);
        const run = start("light", address);
        assert.equal(await run.ended, status);
        assert.match(run.errors, message);
      };
      await Promise.all(cases.map(check));
    } finally {
      silent.close();
    }
  });

  it("says what is wrong with an app", async () => {
    const run = start(write("throws.js", "export default (board) => board.lamp.write(true);"));
    assert.equal(await run.ended, 1);
    assert.match(run.errors, /throws\.js failed: TypeError: .*\n +at .*throws\.js/);
    await assert.rejects(loadApp("lamp"), /lamp is neither a file nor a built-in app \(light, /);
    await assert.rejects(
      loadApp(write("a.ts", "\nlet = ;")),
      /Cannot load .*a\.ts:2:7: Unexpected/,
    );
    await assert.rejects(loadApp(write("b.js", "export const b = 1;")), /b\.js is not an app/);
    const misspelt = write("c.js", 'import { lamp } from "xs-mesh"; export default lamp;');
    await assert.rejects(loadApp(misspelt), /Cannot load .*c\.js: .*export named 'lamp'/);
  });
});
