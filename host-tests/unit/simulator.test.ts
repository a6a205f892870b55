import assert from "node:assert/strict";
import fc from "fast-check";
import type { Board } from "xs-mesh/porting";
import { Air, encodePcap, type DeviceOptions, type Packet } from "../../host/simulator/index.ts";

const BEACON = Uint8Array.of(3, 0x2b, 0xaa, 0xbb);

/** An app that uses the Radio port directly, and notes what it is told and when. */
function addProbe(air: Air, options?: DeviceOptions) {
  const heard: { timeUs: number; payload: number[]; rssi: number }[] = [];
  const reports: string[] = [];
  const device = air.add((board: Board) => {
    const { radio } = board.platform;
    const note = (payload: Uint8Array, rssi: number) =>
      heard.push({ timeUs: air.nowUs, payload: [...payload], rssi });
    radio.open({
      networkPdu: (pdu, length, rssi) => note(pdu.subarray(0, length), rssi),
      advertisement: (_type, payload, rssi) => note(payload, rssi),
      advertisingStarted: () => reports.push("started"),
      advertisingEnded: (sent) => reports.push(sent ? "sent" : "refused"),
    });
    radio.scan(true);
    return board;
  }, options);
  const send = (events = 1, data = BEACON) =>
    device.node.platform.radio.advertise(data, data.length, events, 20);
  return { device, heard, reports, send };
}

function record(air: Air): Packet[] {
  const packets: Packet[] = [];
  air.listen((packet) => packets.push(packet));
  return packets;
}

const at = (x: number) => ({ position: { x, y: 0 } });
const PUNCTUAL = { profile: { startJitterUs: 0 } };

describe("the simulated air", () => {
  it("reaches those in range, more weakly with distance, and follows a move", async () => {
    const air = new Air({ range: 30, collisions: false });
    const [sender, near, edge, far] = [0, 1, 30, 31].map((x) => addProbe(air, at(x)));
    sender.send();
    await air.run({ ms: 10 });
    const levels = () => [sender, near, edge, far].map(({ heard }) => heard.map((h) => h.rssi));
    assert.deepEqual(levels(), [[], [-40], [-84], []]);
    assert.deepEqual(sender.reports, ["started", "sent"]);
    far.device.position = { x: 10, y: 0 };
    sender.send();
    await air.run({ ms: 10 });
    assert.deepEqual(levels()[3], [-70]);
  });

  it("takes airtime and latency, on whichever channel the scanner is", async () => {
    const air = new Air();
    const profile = { startLatencyUs: 1000, startJitterUs: 0, reportLatencyUs: 7 };
    const [sender, receiver] = [addProbe(air, { profile }), addProbe(air, { profile })];
    for (let round = 0; round < 3; round++) {
      sender.send();
      await air.run({ ms: 100 });
    }
    const delays = receiver.heard.map(({ timeUs }) => timeUs % 100_000).sort();
    assert.deepEqual(delays, [1000 + 160 + 7, 1000 + 470 + 7, 1000 + 780 + 7]);
  });

  it("hears only inside the scan window", async () => {
    const air = new Air();
    const sender = addProbe(air);
    const receiver = addProbe(air, { profile: { scanWindowUs: 25_000 } });
    sender.send(1000);
    await air.run({ seconds: 31 });
    assert.ok(Math.abs(receiver.heard.length - 250) < 40, `heard ${receiver.heard.length}`);
  });

  it("adds 0 to 10 ms to each advertising interval", async () => {
    const air = new Air();
    const packets = record(air);
    addProbe(air).send(300);
    await air.run({ seconds: 10 });
    const gaps = packets.slice(1).map((packet, index) => packet.timeUs - packets[index].timeUs);
    assert.equal(packets.length, 300);
    assert.ok(Math.min(...gaps) >= 20_000 && Math.min(...gaps) < 21_000);
    assert.ok(Math.max(...gaps) <= 30_000 && Math.max(...gaps) > 29_000);
  });

  for (const collisions of [true, false]) {
    it(`has ${collisions ? "" : "no "}collisions between hidden senders`, async () => {
      const air = new Air({ collisions });
      const [left, right] = [0, 40].map((x) => addProbe(air, { ...at(x), ...PUNCTUAL }));
      const [middle, outside] = [20, -20].map((x) => addProbe(air, at(x)));
      left.send();
      right.send();
      await air.run({ ms: 10 });
      assert.deepEqual([middle.heard.length, outside.heard.length], [collisions ? 0 : 2, 1]);
    });
  }

  it("does not hear while it advertises", async () => {
    const air = new Air();
    const profile = { startJitterUs: 0, channelGapUs: 2000 };
    const slow = addProbe(air, { profile });
    const quick = addProbe(air, { profile: { startJitterUs: 0, startLatencyUs: 900 } });
    const bystander = addProbe(air);
    slow.send();
    quick.send();
    await air.run({ ms: 10 });
    assert.deepEqual([slow.heard.length, bystander.heard.length], [0, 2]);
  });

  it("loses the stated share of packets, and those that a script drops", async () => {
    const air = new Air({ loss: 0.3, collisions: false });
    const [sender, receiver, shunned] = [addProbe(air), addProbe(air), addProbe(air)];
    air.drop = (packet, to) => packet.sender === sender.device && to === shunned.device;
    sender.send(1000);
    await air.run({ seconds: 31 });
    assert.ok(Math.abs(receiver.heard.length - 700) < 50, `heard ${receiver.heard.length}`);
    assert.equal(shunned.heard.length, 0);
  });

  it("injects without loss, through the radio's filter", async () => {
    const air = new Air({ loss: 1 });
    const [near, far] = [addProbe(air), addProbe(air, at(100))];
    near.device.node.platform.radio.acceptNids([5]);
    const pdu = (nid: number) => Uint8Array.of(15, 0x2a, ...new Array(14).fill(nid));
    for (const data of [pdu(5), pdu(5), pdu(6), BEACON]) air.inject(data, at(0));
    await air.run({ ms: 1 });
    assert.deepEqual(
      near.heard.map(({ payload }) => payload),
      [new Array(14).fill(5), [0xaa, 0xbb]],
    );
    assert.equal(far.heard.length, 0);
  });

  it("reports a refusal to advertise", async () => {
    const air = new Air();
    const packets = record(air);
    const sender = addProbe(air);
    sender.device.refusesAdvertising = true;
    sender.send();
    assert.throws(() => sender.send(), /before advertisingEnded/);
    await air.run({ ms: 10 });
    assert.deepEqual([sender.reports, packets], [["refused"], []]);
  });

  it("gives the same capture for the same seed, and another for another", async () => {
    const capture = async (seed: number) => {
      const air = new Air({ seed });
      const packets = record(air);
      addProbe(air).send(5);
      await air.run({ seconds: 1 });
      return encodePcap(packets);
    };
    assert.deepEqual(await capture(7), await capture(7));
    assert.notDeepEqual(await capture(7), await capture(8));
  });

  it("carries raw data between bare controllers when it is stepped from outside", () => {
    const air = new Air({ collisions: false });
    const [sender, receiver] = [air.addController(PUNCTUAL), air.addController()];
    const heard: number[] = [];
    receiver.onPacket = (packet) => heard.push(packet.data[0]);
    receiver.scan(true);
    assert.equal(air.nextEventUs, Infinity);
    const advertising = { data: Uint8Array.of(1), events: Infinity, intervalUs: 100_000 };
    sender.advertise(advertising);
    assert.equal(air.nextEventUs, 500);
    air.advanceTo(50_000);
    advertising.data = Uint8Array.of(2);
    air.advanceTo(150_000);
    sender.stopAdvertising();
    air.advanceTo(1_000_000);
    assert.deepEqual([heard, air.now], [[1, 2], 1000]);
  });

  it("refuses settings that make no sense", async () => {
    assert.throws(() => new Air({ seed: 1.5 }), /seed/);
    assert.throws(() => new Air({ loss: 30 }), /0 to 1/);
    assert.throws(() => new Air({ range: 0 }), /range/);
    assert.throws(() => new Air().inject(new Uint8Array(32)), /31 octets/);
    await assert.rejects(new Air().run({ second: 1 }), /duration/);
    await assert.rejects(new Air().run(1000), /duration/);
  });
});

describe("simulated time", () => {
  const clockOf = (air: Air) => air.add((board) => board.platform.clock, { name: "lamp" }).node;

  it("fires timers by time and then by age, however they are restarted and stopped", async () => {
    const step = fc.tuple(fc.nat(30), fc.option(fc.nat(20)));
    const check = async (steps: [number, number | null][]) => {
      const air = new Air();
      const clock = clockOf(air);
      const fired: number[][] = [];
      const timers = Array.from({ length: 31 }, (_, id) =>
        clock.createTimer(() => fired.push([id, clock.now()])),
      );
      const expected = new Map<number, number>();
      for (const [id, delay] of steps) {
        expected.delete(id);
        if (delay === null) timers[id].stop();
        else timers[id].start(delay);
        if (delay !== null) expected.set(id, delay);
      }
      await air.run({ ms: 20 });
      assert.deepEqual(
        fired,
        [...expected].sort((first, second) => first[1] - second[1]),
      );
    };
    await fc.assert(fc.asyncProperty(fc.array(step, { size: "large" }), check), { seed: 1 });
  });

  it("lets no time pass while promise jobs are waiting", async () => {
    const air = new Air();
    const clock = clockOf(air);
    const sleep = () => new Promise<void>((wake) => clock.createTimer(wake).start(10));
    const nested = async (depth: number): Promise<void> => (depth ? nested(depth - 1) : sleep());
    const work = async () => {
      for (let round = 0; round < 5; round++) await nested(15);
      return "done";
    };
    assert.equal(await air.until(work()), "done");
    assert.equal(air.now, 50);
  });

  it("ends a wait with the rejection, or when the time is up", async () => {
    const air = new Air();
    await assert.rejects(air.until(Promise.reject(new Error("no"))), /no/);
    await assert.rejects(
      air.until(() => false, { hours: 1 }),
      /after 3600 s/,
    );
    assert.equal(air.now, 3_600_000);
  });

  it("fails the run when an exception escapes from a node", async () => {
    const air = new Air();
    clockOf(air)
      .createTimer(() => assert.fail("broken"))
      .start(1500);
    await assert.rejects(air.run({ seconds: 2 }), /lamp crashed at 1.5 s.*broken/);
  });

  it("fails the run when a timer keeps time from passing", () => {
    const air = new Air();
    const timer = clockOf(air).createTimer(() => timer.start(0));
    timer.start(0);
    assert.throws(() => air.advanceTo(1), /stands still/);
  });
});

describe("a simulated board", () => {
  for (const leaves of ["old", "new"] as const) {
    it(`is left with the ${leaves} value by a power cut in a write, and is dead`, async () => {
      const air = new Air();
      const packets = record(air);
      const { device, send } = addProbe(air);
      const { platform, led } = device.node;
      device.flash.losePowerAtWrite(2, leaves);
      platform.settings.set("a", Uint8Array.of(1));
      platform.clock.createTimer(() => assert.fail("a dead node's timer fired")).start(5);
      send(3);
      assert.throws(() => platform.settings.set("a", Uint8Array.of(2)));
      assert.equal(device.powered, false);

      device.powerOn();
      assert.throws(() => platform.settings.remove("a"));
      platform.radio.advertise(BEACON, 4, 1, 20);
      platform.reportError("from the grave");
      led.write(true);
      await air.run({ seconds: 1 });
      assert.deepEqual([packets, device.errors, device.led.on], [[], [], false]);
      const stored = device.node.platform.settings.get("a");
      assert.deepEqual(stored, Uint8Array.of(leaves === "old" ? 1 : 2));
    });
  }

  it("dims its LED, and tells the running app of each change of its button", () => {
    const seen = [];
    const device = new Air().add(({ button, led }) => {
      button.listen(() => assert.fail("a slip"));
      return { led, stop: button.listen((pressed) => seen.push(pressed)) };
    });
    const levels = [0.25, true, 7, -1, NaN, false].map((level) => {
      device.node.led.write(level);
      return [device.led.on, device.led.level].join();
    });
    assert.deepEqual(levels, ["true,0.25", "true,1", "true,1", "false,0", "false,0", "false,0"]);
    device.restart();
    device.button.press();
    device.button.press();
    device.button.release();
    device.node.stop();
    device.button.press();
    assert.deepEqual([seen, device.errors.length], [[true, false], 3]);
  });

  it("has flash that can fail, and that holds apps to the port's record names", () => {
    const { flash, node: settings } = new Air().add((board) => board.platform.settings);
    flash.failing = (name) => name === "b";
    settings.set("a", Uint8Array.of(1));
    assert.throws(() => settings.set("b", Uint8Array.of(1)), /failed/);
    assert.throws(() => settings.set("Capital", Uint8Array.of(1)), /record name/);
    assert.deepEqual([flash.names(), flash.writes], [["a"], 2]);
  });

  it("keeps its UUID over a restart, but not its clock or its random numbers", async () => {
    const air = new Air();
    const device = air.add(({ platform }) => ({ ...platform, first: platform.crypto.random(16) }));
    const before = device.node;
    await air.run({ seconds: 5 });
    device.restart();
    assert.deepEqual(device.node.deviceUuid, before.deviceUuid);
    assert.notDeepEqual(device.node.first, before.first);
    assert.equal(device.node.clock.now(), 0);
  });
});
