import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { decodeCapture, readPcap } from "../../host/decoder/index.ts";
import { formatSummary } from "../../host/report/summary.ts";
import { Progress } from "../../host/scenario/progress.ts";
import { runScenario } from "../../host/scenario/run.ts";
import { readScenario } from "../../host/scenario/scenario.ts";
import { Air, encodePcap } from "../../host/simulator/index.ts";
import { scenarioFolder, switchOn } from "../support/scenario-files.ts";

const phone = { app: "phone" };
/** Each light hears only its neighbours. */
const row = { app: "light", x: 25, grid: { columns: 3, spacing: 25 }, subscribe: "all" };
const ROW = { seconds: 10, nodes: [phone, row], script: [switchOn("all", { every: 1 })] };

describe("a scenario file", () => {
  const { path, write } = scenarioFolder();
  const run = async (content, options?) => runScenario(readScenario(write(content)), options);
  const tallies = ({ byHops }) => byHops.map((r) => [r.hops, r.delivered, r.expected]);

  it("gives delivery and latency by hop, and each node's load", async () => {
    const { figures, floods } = await run(ROW);
    assert.deepEqual(
      tallies(figures),
      [1, 2, 3].map((hops) => [hops, 10, 10]),
    );
    const [first, second, third] = figures.byHops.map(({ medianMs }) => medianMs);
    assert.ok(first > 0 && first < second && second < third && third < 100);
    assert.deepEqual(
      figures.nodes.map(({ relayed }) => relayed),
      [0, 10, 10, 10],
    );
    assert.deepEqual(
      floods[0].arrivals.map(([node, , from]) => [from, node]),
      [
        [0, 1],
        [1, 2],
        [2, 3],
      ],
    );
  });

  it("counts what a power cut, a move, loss and a short TTL keep from arriving", async () => {
    const missed = async (...steps) => {
      const { figures } = await run({ ...ROW, script: [...ROW.script, ...steps] });
      return figures.nodes.map((node) => node.missed);
    };
    const cut = { do: "powerOff", at: 2.5, node: "light 2" };
    assert.deepEqual(await missed(cut, { ...cut, do: "powerOn", at: 5.5 }), [0, 0, 3, 3]);
    assert.deepEqual(await missed({ do: "move", at: 7.5, node: "light 3", y: 99 }), [0, 0, 0, 2]);
    assert.deepEqual(await missed({ do: "loss", at: 8.5, loss: 1 }), [0, 1, 1, 1]);
    assert.deepEqual(await missed(switchOn("all", { at: 0.5, ttl: 2 })), [0, 0, 0, 1]);
  });

  it("tells nodes without a path apart, and counts a segmented message once", async () => {
    const payload = `c1ffff${"00".repeat(30)}`;
    const script = [{ do: "send", node: "phone", to: "0xffff", payload }];
    const { figures } = await run({ seconds: 3, nodes: [phone, { ...row, relay: false }], script });
    assert.deepEqual(tallies(figures), [
      [1, 1, 1],
      ["unreachable", 0, 2],
    ]);
  });

  it("gives the same run for a seed, however the file is saved", async () => {
    const { figures } = await run(ROW);
    const text = `\ufeff${JSON.stringify(ROW, null, 2)}`.replaceAll("\n", "\r\n");
    assert.deepEqual((await run(Buffer.from(text, "utf16le"))).figures, figures);
    assert.notDeepEqual((await run(ROW, { seed: 2 })).figures, figures);
  });

  it("runs the example with a user's app, a switch and a sensor", async () => {
    const packets = [];
    const scenario = { ...readScenario("examples/scenarios/home.json"), seconds: 130 };
    const { figures, failures, keys } = await runScenario(scenario, {
      onPacket: (p) => packets.push(p),
    });
    assert.deepEqual(failures, []);
    assert.deepEqual(tallies(figures).at(-1), ["lowPower", 1, 1]);
    assert.equal(figures.nodes[5].battery.friend, "hall");

    const decoded = decodeCapture(readPcap(encodePcap(packets)).advertisements, keys);
    assert.deepEqual(
      decoded.filter(({ problem }) => problem),
      [],
    );
    assert.ok(decoded.some(({ name }) => name === "Friend Poll"));
    const { fields } = decoded.find(({ name }) => name === "Sensor Status");
    assert.deepEqual([fields.readings[0].value, fields.readings[0].unit], [21, "°C"]);
  });

  it("reads the office example", () => {
    const { nodes } = readScenario("examples/scenarios/office.json");
    assert.deepEqual([nodes.length, nodes.filter(({ relay }) => relay).length], [256, 60]);
  });

  it("estimates a battery from the radio's time, and waits for the last poll", async () => {
    const battery = {
      capacityMah: 240,
      sleepMicroamps: 2,
      transmitMilliamps: 10,
      receiveMilliamps: 4,
    };
    const { figures } = await run({
      seconds: 100,
      battery,
      nodes: [phone, { app: "relay", x: 5 }, { app: "sensor", x: 8 }],
      script: [{ do: "send", at: 99.9, node: "phone", to: "sensor", message: "SENSOR_GET" }],
    });
    assert.deepEqual(tallies(figures), [["lowPower", 1, 1]]);
    const { transmitMs, receiveMs, meanMicroamps, days } = figures.nodes[2].battery;
    assert.ok(transmitMs > 5 && receiveMs > 5 && transmitMs + receiveMs < 300);
    assert.ok(Math.abs(2 + (transmitMs * 10 + receiveMs * 4) / 100 - meanMicroamps) < 0.1);
    assert.ok(Math.abs((days * meanMicroamps) / 10_000 - 1) < 0.02);
  });

  it("passes readings and flash faults to a board", async () => {
    write(
      `import { createNode } from "xs-mesh";
      export default ({ platform, button, readings, led }) => {
        const node = createNode(platform, { product: { companyId: 1, productId: 1, version: 1 } });
        button.listen(() => led.write(readings.temperatureCelsius() > 30 && node.setDefaultTtl(9) !== 0));
        return node;
      };`,
      "probe.js",
    );
    const steps = [
      { do: "measure", temperatureCelsius: 31 },
      { do: "flash", failing: true },
    ];
    const failures = async (...chosen) => {
      const script = [...chosen, { do: "press" }, { do: "expect", at: 1, on: true }];
      const content = {
        seconds: 1,
        nodes: { app: "probe.js" },
        script: script.map((step) => ({ ...step, node: "probe" })),
      };
      return (await run(content)).failures.length;
    };
    assert.deepEqual(
      [await failures(...steps), await failures(steps[0]), await failures(steps[1])],
      [0, 1, 1],
    );
  });

  const nodes = (...more) => ({ nodes: [phone, ...more] });
  const script = (step) => ({ script: [step] });
  const publishing = (publish) => nodes({ app: "sensor", publish: { to: "phone", ...publish } });
  for (const [change, expected] of [
    [{ seconds: undefined }, /scenario.json:1:1: "seconds" is missing/],
    [{ seconds: 1e6 }, /scenario.json:2:14: seconds: .* from 0.1 to 86400/],
    [{ los: 0.1 }, /los: there is no such setting here. There are: .*loss/],
    [{ loss: "5%" }, /loss: this must be a number from 0 to 1/],
    [{ nodes: [] }, /nodes: a scenario needs a node/],
    [nodes(phone), /nodes\[1\]: the name "phone" is taken/],
    [nodes({ ...row, grid: { columns: 50, rows: 40, spacing: 1 } }), /grid: .* at most 2000 nodes/],
    [nodes({ ...row, app: "lamp" }), /nodes\[1\].app: .* one of: phone, light/],
    [nodes({ ...row, app: "./none.ts" }), /nodes\[1\].app: .*none.ts is neither a file/],
    [nodes({ ...row, app: "sensor", relay: true }), /relay: the app of sensor 1 has no relay/],
    [nodes({ ...row, subscribe: 5 }), /subscribe: .* from 49152 to 65534/],
    [{ ...publishing({ model: "Sensor" }), script: [] }, /model: .* are: .*SensorServer/],
    [publishing({ model: "SensorServer", every: 65 }), /every: a period is 1 to 63 steps/],
    [script({ do: "constructor" }), /script\[0\].do: a step needs "do", with one of: send/],
    [script(switchOn("al")), /script\[0\].to: there is no node "al"/],
    [script(switchOn("light")), /to: "light" is a grid/],
    [script(switchOn("all", { at: 11 })), /at: .* from 0 to 10/],
    [script(switchOn("all", { message: "On" })), /message: there is no such message/],
    [script(switchOn("all", { fields: { on: true, fade: 1 } })), /fields.fade: .* no such field/],
    [script(switchOn("all", { fields: {} })), /script\[0\].fields: on /],
    [{ seconds: 1e4, ...script(switchOn("all", { every: 0.001 })) }, /at most 1000000 things/],
  ] as const) {
    it(`is refused with ${expected.source}`, () =>
      assert.rejects(run({ ...ROW, ...change }), expected));
  }

  it("keeps a name from giving orders to a terminal", async () => {
    const { figures } = await run({ seconds: 1, nodes: { app: "light", name: "a\x1b[2J\u202eb" } });
    assert.ok(formatSummary(figures).includes("a\\u001b[2J\\u202eb"));
  });

  it("runs from the command line, and fails there with the place of an expectation", () => {
    const sim = (...words) =>
      spawnSync(process.execPath, ["--import=tsx", "host/cli/main.ts", "sim", ...words], {
        encoding: "utf8",
      });
    const expectation = { do: "expect", at: 1, node: "light 3", on: false };
    const file = write({ ...ROW, title: "\x9b", script: [...ROW.script, expectation] });
    const { status, stdout, stderr } = sim(
      file,
      "--json",
      "--pcap",
      path("p"),
      "--report",
      path("r"),
    );
    const [figures, , capture] = stdout
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line));
    assert.deepEqual([status, figures.delivery.percent, figures.title], [1, 100, "\x9b"]);
    assert.ok(!stdout.includes("\x9b") && existsSync(path("r")));
    assert.match(stderr, /^xs-mesh: \S+:\d+:5: script\[1\]: at 1 s, the LED of light 3 is on\n$/);
    assert.ok(readPcap(readFileSync(capture.file)).advertisements.length >= 120);
    assert.match(sim(file, "--report", file).stderr, /must be different files/);
  });
});

describe("progress", () => {
  const shown = (isTTY: boolean, timesMs: number[]) => {
    let [text, now] = ["", 0];
    const progress = new Progress({ isTTY, write: (more) => (text += more) }, 60, () => now);
    for (now of timesMs) progress.update(now / 100);
    progress.clear();
    return text.split("\r\x1b[K");
  };

  it("shows only on a terminal and in a long run, and is wiped", () => {
    assert.deepEqual(shown(true, [500, 1500, 1510]), [
      "",
      "15.0 of 60 simulated seconds (25%)",
      "",
    ]);
    assert.deepEqual([shown(false, [1500]), shown(true, [500])], [[""], [""]]);
  });
});

describe("a controller's radio time", () => {
  it("has each advertising event, and the scanning between them", async () => {
    const air = new Air();
    const controller = air.addController();
    controller.scan(true);
    controller.advertise({ data: new Uint8Array(31), events: 2, intervalUs: 20_000 });
    await air.run({ ms: 100 });
    controller.scan(false);
    await air.run({ ms: 100 });
    const advertisingUs = 2 * (3 * 376 + 2 * 150);
    assert.deepEqual(controller.radioTime, { advertisingUs, scanningUs: 100_000 - advertisingUs });
  });
});
