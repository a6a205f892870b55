import assert from "node:assert/strict";
import { Duplex } from "node:stream";
import { setImmediate as nextTurn } from "node:timers/promises";
import fc from "fast-check";
import { parseHciAddress } from "../../host/hci/address.ts";
import { HciHost } from "../../host/hci/hci-host.ts";
import { HciRadio } from "../../host/hci/hci-radio.ts";
import { VirtualController } from "../../host/hci/virtual-controller.ts";
import { Air } from "../../host/simulator/index.ts";

const bytes = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const hex = (data) => Buffer.from(data).toString("hex");
const BEACON = bytes("03 2b 00 aa");
/** The Command Complete event for a command in hex. */
const complete = (command, result = "00", credits = "01") =>
  `040e ${hex([3 + result.length / 2])} ${credits} ${command.slice(2, 6)} ${result}`;

/**
 * An HciRadio on a virtual controller, on virtual time. `script(command, bench)` sees each command
 * in hex, and may give the answer in place of the controller.
 */
function createBench(script = () => undefined) {
  const air = new Air({ collisions: false });
  const { platform } = air.add((board) => board).node;
  const linkLayer = air.addController();
  const stream = new Duplex({
    read() {},
    write(chunk, _encoding, done) {
      bench.commands.push(hex(chunk));
      const answer = script(hex(chunk), bench);
      if (answer === undefined) controller.receive(chunk);
      else bench.push(answer);
      done();
    },
  });
  const controller = new VirtualController(linkLayer, (packet) => stream.push(packet));
  const host = new HciHost(stream, "test:", platform.clock);
  const radio = new HciRadio(host, {
    ...platform,
    reportError: (e) => bench.errors.push(e.message),
  });
  const bench = {
    ...{ air, linkLayer, stream, host, radio },
    ...{ commands: [], calls: [], errors: [], sent: [], loss: undefined },
    push: (text) => stream.push(bytes(text)),
    async run(ms, stepMs = 1) {
      for (let passed = 0; passed < ms; passed += stepMs) {
        await nextTurn();
        air.advanceTo(air.nowUs + stepMs * 1000);
      }
      await nextTurn();
    },
    async start() {
      const started = radio.start();
      await Promise.all([started, bench.run(1)]);
      radio.scan(true);
      await bench.run(1);
      return bench;
    },
    async advertise(events = 1, ms = 40) {
      radio.advertise(Buffer.concat([BEACON, bytes("ffff")]), BEACON.length, events, 20);
      await bench.run(ms);
    },
  };
  void host.lost.then((error) => (bench.loss = error.message));
  air.listen((packet) => bench.sent.push(packet));
  radio.open({
    networkPdu: (pdu, length, rssi) => bench.calls.push(`pdu ${hex(pdu.slice(0, length))} ${rssi}`),
    advertisement: (type, payload, rssi) => bench.calls.push(`${type} ${hex(payload)} ${rssi}`),
    advertisingStarted: () => bench.calls.push("started"),
    advertisingEnded: (sent) => bench.calls.push(`ended ${sent}`),
  });
  return bench;
}

describe("HCI radio", () => {
  it("scans passively and without a duplicate filter, from a non-resolvable address", async () => {
    const { commands, linkLayer } = await createBench().start();
    assert.deepEqual(commands, [
      "01030c00",
      "01010c081080000000000020",
      "010120081300000000000000",
      "01011000",
      `01052006${hex(linkLayer.address)}`,
      "010b200700100010000100",
      "01022000",
      "010c20020100",
    ]);
    assert.equal(linkLayer.address[5] >> 6, 0);
  });

  it("advertises one ADV_NONCONN_IND event, and stops", async () => {
    const bench = await createBench().start();
    await bench.advertise(1, 200);
    assert.deepEqual(bench.commands.slice(8), [
      "0106200f300030000301000000000000000700",
      `0108202004032b00aa${"00".repeat(27)}`,
      "010a200101",
      "010a200100",
    ]);
    assert.deepEqual(bench.calls, ["started", "ended true"]);
    assert.deepEqual(
      bench.sent.map(({ data }) => hex(data)),
      [hex(BEACON)],
    );
  });

  const isTooFast = (command) => command.startsWith("010620") && bytes(command)[4] < 0xa0;
  const oldControllers = {
    "says that it is 4.0": (command) => {
      assert.ok(!isTooFast(command));
      return command === "01011000" ? complete(command, "000600000600000000") : undefined;
    },
    "hides its version and refuses a short interval": (command) => {
      if (command === "01011000") return "040f04 01 01 0110";
      return isTooFast(command) ? complete(command, "12") : undefined;
    },
  };
  for (const [name, script] of Object.entries(oldControllers)) {
    it(`keeps to 100 ms on a controller that ${name}`, async () => {
      const bench = await createBench(script).start();
      await bench.advertise(3, 400);
      assert.equal(bench.sent.length, 3);
      assert.ok(bench.sent[1].timeUs - bench.sent[0].timeUs >= 100_000);
      await bench.advertise(1, 40);
      assert.deepEqual(bench.calls, ["started", "ended true", "started", "ended true"]);
      assert.deepEqual(bench.errors, []);
    });
  }

  it("reports a refusal once, ends each advertisement unsent, and recovers", async () => {
    let refuses = true;
    const script = (command) =>
      refuses && command.startsWith("010820") ? complete(command, "07") : undefined;
    const bench = await createBench(script).start();
    await bench.advertise();
    await bench.advertise();
    refuses = false;
    await bench.advertise();
    assert.deepEqual(bench.calls, ["ended false", "ended false", "started", "ended true"]);
    assert.deepEqual(bench.errors, [
      "The controller at test: refused LE Set Advertising Data: Memory Capacity Exceeded (status 0x07)",
    ]);
  });

  it("pauses the scan for a controller that cannot advertise during one", async () => {
    const bench = await createBench((command, { linkLayer }) =>
      command === "010a200101" && linkLayer.scanning ? complete(command, "0c") : undefined,
    ).start();
    await bench.advertise();
    await bench.advertise();
    assert.equal(bench.sent.length, 2);
    assert.deepEqual([bench.linkLayer.scanning, bench.errors], [true, []]);
  });

  it("takes a new address after 15 minutes, and scans on", async () => {
    const bench = await createBench().start();
    const first = hex(bench.linkLayer.address);
    await bench.run(900_000, 900_000);
    await bench.advertise();
    assert.notEqual(hex(bench.sent[0].address), first);
    assert.deepEqual([bench.linkLayer.scanning, bench.errors], [true, []]);
  });

  it("uses a private address for one advertisement, and then its own again", async () => {
    const bench = await createBench().start();
    const own = hex(bench.linkLayer.address);
    bench.radio.advertise(BEACON, BEACON.length, 1, 20, bytes("010203040506"));
    await bench.run(40);
    await bench.advertise();
    assert.deepEqual(
      bench.sent.map(({ address }) => hex(address)),
      ["010203040506", own],
    );
    assert.deepEqual([bench.linkLayer.scanning, bench.errors], [true, []]);
  });

  it("has GATT roles only if the controller has buffers, of its own or shared", async () => {
    const withAnswers = async (answers) => {
      const script = (command) => answers[command] && complete(command, answers[command]);
      const { radio } = await createBench(script).start();
      return [radio.gattServer !== undefined, radio.gattClient !== undefined];
    };
    assert.deepEqual(await withAnswers({ "01022000": "01" }), [false, false]);
    assert.deepEqual(await withAnswers({ "01022000": "00000000" }), [false, false]);
    const shared = { "01022000": "00000000", "01051000": "00fd034008000100" };
    assert.deepEqual(await withAnswers(shared), [true, true]);
  });

  it("sends no command without a credit", async () => {
    const bench = createBench((command) =>
      command === "01030c00" ? complete(command, "00", "00") : undefined,
    );
    const started = bench.radio.start();
    await bench.run(50);
    assert.deepEqual(bench.commands, ["01030c00"]);
    bench.push("040e03 01 0000");
    await started;
  });

  it("finds the start of a packet after what an earlier host left behind", async () => {
    const bench = createBench((command, { push }) => {
      if (command !== "01030c00") return undefined;
      for (const chunk of ["77 04 3e ff", "04 0e 04", "01 03"]) push(chunk);
      return "0c 00";
    });
    await bench.start();
    assert.equal(bench.linkLayer.scanning, true);
  });

  it("reads several reports in an event, in any chunks, and only ADV_NONCONN_IND", async () => {
    const bench = await createBench().start();
    const pdu = `68${"11".repeat(13)}`;
    bench.radio.acceptNids([0x68]);
    const report = (type, data) =>
      `${type} 01 010203040506 ${hex([bytes(data).length])} ${data} c4`;
    const reports = [report("03", "022b01"), report("00", "022b02"), report("03", `0f2a${pdu}`)];
    const event = bytes(`02 04 ${reports.join("")} 03 01 010203040506 1f 022b03`);
    const acl = bytes("02 4000 0300 040e04");
    for (const octet of [...acl, 0x04, 0x3e, event.length, ...event]) bench.push(hex([octet]));
    await bench.run(1);
    assert.deepEqual(bench.calls, ["43 01 -60", `pdu ${pdu} -60`]);
  });

  it("passes URIs on request, of any advertisement but not of a scan response", async () => {
    const bench = await createBench().start();
    for (const on of [undefined, true, false]) {
      if (on !== undefined) bench.radio.acceptUris(on);
      for (const type of ["00", "02", "03", "04"]) {
        bench.push(`043e 12 02 01 ${type} 01 010203040506 06 0224${type} 022b${type} c4`);
      }
      await bench.run(1);
    }
    const beacon = "43 03 -60";
    assert.deepEqual(bench.calls, [beacon, "36 00 -60", "36 02 -60", "36 03 -60", beacon, beacon]);
  });

  it("passes a Solicitation PDU on request", async () => {
    const bench = await createBench().start();
    const serviceData = `59180068${"11".repeat(16)}`;
    bench.radio.acceptNids([0x68]);
    for (const on of [false, true]) {
      bench.radio.acceptSolicitations(on);
      bench.push(`043e 22 02 01 03 01 010203040506 16 1516${serviceData} c4`);
      await bench.run(1);
      assert.deepEqual(bench.calls, on ? [`22 ${serviceData} -60`] : []);
    }
  });

  it("outlives events with any content", async () => {
    const bench = await createBench().start();
    const prefixes = fc.constantFrom(
      [0x3e, 2, 1],
      [0x3e, 2, 25],
      [0x3e],
      [0x0e],
      [0x0f],
      [0xff],
      [0x3e, 1],
      [0x3e, 5],
      [0x05],
      [0x13],
    );
    const events = fc.tuple(prefixes, fc.uint8Array({ maxLength: 60, size: "max" }));
    for (const [[code, ...start], rest] of fc.sample(events, { seed: 1, numRuns: 2000 })) {
      bench.push(hex([0x04, code, start.length + rest.length, ...start, ...rest]));
    }
    bench.push("040e03 01 0000");
    await bench.advertise();
    assert.deepEqual([bench.sent.length, bench.errors, bench.loss], [1, [], undefined]);
  });

  it("leaves the controller silent and deaf when it is closed", async () => {
    const bench = await createBench().start();
    await bench.advertise(5, 5);
    await Promise.all([bench.radio.close(), bench.run(300)]);
    assert.deepEqual([bench.sent.length, bench.linkLayer.scanning], [1, false]);
  });

  describe("gives up a controller that", () => {
    it("never answers", async () => {
      const bench = createBench(() => "");
      const failed = assert.rejects(bench.radio.start(), /did not answer Reset in 3 s.*baud rate/);
      await Promise.all([failed, bench.run(3000, 100)]);
    });

    it("has no LE", async () => {
      const script = (command) =>
        command.slice(4, 6) === "20" ? complete(command, "01") : undefined;
      await assert.rejects(createBench(script).start(), /refused LE Set Event Mask: Unknown HCI/);
    });

    const answering = (wanted, answer) => (command) => (command === wanted ? answer : undefined);
    const cases = [
      ["stops answering", answering("010a200101", ""), /did not answer LE Set Advertising Enable/],
      ["withholds credits", answering("010c20020100", "040e04000c2000"), /did not answer LE Set/],
      ["will not scan", answering("010c20020100", "040e04010c201f"), /refused LE Set Scan Enable/],
      ["will not stop advertising", answering("010a200100", "040e04010a2003"), /Hardware Failure/],
      [
        "reports a hardware error",
        answering("010a200101", "04100107"),
        /hardware error \(code 7\)/,
      ],
      ["sends garbage", answering("010a200101", "99"), /not an HCI \(H4\) packet/],
    ];
    for (const [name, script, expected] of cases) {
      it(name, async () => {
        const bench = await createBench(script).start();
        await bench.advertise();
        await bench.run(3100, 100);
        assert.match(bench.loss, expected);
      });
    }
  });
});

describe("virtual controller", () => {
  it("refuses what a real controller refuses", () => {
    const air = new Air();
    const answers = [];
    const controller = new VirtualController(air.addController(), (event) =>
      answers.push(event[6]),
    );
    const parameters = (slots) => `0106200f ${slots} ${slots} 03 01 00 000000000000 07 00`;
    const statusOf = (command) => {
      controller.receive(bytes(command));
      air.advanceTo(air.nowUs + 5000);
      return answers.pop();
    };
    assert.equal(statusOf("01fffc00"), 0x01);
    assert.equal(statusOf("01030c01 00"), 0x12);
    assert.equal(statusOf(parameters("1f00")), 0x12);
    assert.equal(statusOf(`01082020 20 ${"00".repeat(31)}`), 0x12);
    assert.equal(statusOf("010c2002 0100"), 0);
    assert.equal(statusOf("01052006 010203040506"), 0x0c);
    assert.equal(statusOf("010b2007 00 1000 1000 01 00"), 0x0c);
    assert.equal(statusOf("010a2001 01"), 0);
    assert.equal(statusOf(parameters("2000")), 0x0c);
    assert.equal(controller.receive(bytes("99")), false);
  });
});

describe("HCI address", () => {
  it("reads each form", () => {
    assert.deepEqual(parseHciAddress("unix:a:b"), { kind: "unix", path: "a:b" });
    assert.deepEqual(parseHciAddress("tcp:[::1]:0x10"), { kind: "tcp", host: "::1", port: 16 });
    const serial = { kind: "serial", path: "/dev/a:1", baudRate: 1_000_000, flowControl: true };
    assert.deepEqual(parseHciAddress("serial:/dev/a:1"), serial);
    const slow = { ...serial, baudRate: 115_200, flowControl: false };
    assert.deepEqual(parseHciAddress("serial:/dev/a:1,115200,noflow"), slow);
  });

  it("refuses anything else", () => {
    for (const text of ["", "hci0", "unix:", "tcp:host", "tcp:a:0", "tcp:a:65536", "serial:a,b"]) {
      assert.throws(() => parseHciAddress(text), /An HCI address is/, text);
    }
  });
});
