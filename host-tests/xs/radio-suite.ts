// The ring, the binding and the shared half of the radio, with a script in place of a vendor's stack.

import assert from "node:assert/strict";
import { Random } from "../../host/simulator/random.ts";
import { toHex } from "./programs/hex.ts";

const [SERVER, CLIENT] = [0, 1];
const STEP = ["task", "step"];
const RUN = ["engine", "all"];
const OPEN = [
  ["radio", "acceptNids", [0x68]],
  ["radio", "open"],
];
const SCAN = [["radio", "scan", true], STEP];
const SCANNING = "stack.scan 1 0";
const PEER = "01010203040506";

const pdu = (number: number) => `68${number.toString(16).padStart(26, "0")}`;
const hear = (number: number) => ["task", "hear", `0f2a${pdu(number)}`];
const heard = (number: number) => `networkPdu ${pdu(number)} -60`;
const times = (count: number, make) => Array.from({ length: count }, (_, index) => make(index));
const at = (ms: number) => [["stack", "now", ms], STEP];
/** The first link of a script is connection 2 as a server and 3 as a client. */
const accept = (handle: number) => ["task", "linkUp", SERVER, handle, 23];

export function itIsARadio(play: (steps: unknown[]) => Promise<string[]>): void {
  const gives = async (steps: unknown[], expected: string[]) =>
    assert.deepEqual(await play([...OPEN, ...steps]), expected);

  it("delivers in order, and only on the engine's turn and while it scans", () =>
    gives(
      [
        hear(9),
        ...SCAN,
        hear(1),
        ["task", "hear", "032b0102"],
        hear(1),
        hear(2),
        ["radio", "resets"],
        RUN,
      ],
      [SCANNING, "resets 0", heard(1), "advertisement 43 0102 -60", heard(2)],
    ));

  it("leaves a turn to the timers after four events", () =>
    gives(
      [...SCAN, ...times(6, hear), ["engine", "turn"], hear(6), ["radio", "resets"], RUN],
      [SCANNING, ...times(4, heard), "resets 0", heard(4), heard(5), heard(6)],
    ));

  it("counts what overflows, but not what it filters, and takes the next copy of a lost PDU", () =>
    gives(
      [
        ...[...SCAN, ...times(26, hear), hear(23), ["task", "hear", `0f2a${"11".repeat(14)}`]],
        ...[["radio", "overflows"], RUN, hear(23), hear(24), hear(25), RUN],
      ],
      [SCANNING, "overflows 2", ...times(26, heard)],
    ));

  it("advertises for the time that the stack names, also as its clock wraps", () =>
    gives(
      [["radio", "advertise", "022b01ff", 3, 2, 5], ...at(-10), ...at(19), RUN, ...at(20), RUN],
      [
        ...["stack.advertise 2 20 022b01", "wait 30", "wait 1", "advertisingStarted"],
        ...["stack.stopAdvertising 0 0", "advertisingEnded true"],
      ],
    ));

  it("ends an advertisement once, whether the stack counts it or refuses it", () =>
    gives(
      [
        ...[["server", "advertise", "020106", "0209aa", "0a0b0c0d0e0f"], STEP],
        ...[["task", "advertisingDone"], ["task", "advertisingDone"], ...at(99), RUN],
        ...[["stack", "advertise", 0], ["radio", "advertise", "", 0, 1, 20], STEP, RUN],
      ],
      [
        ...["stack.invite 1 20 0201060209aa0a0b0c0d0e0f", "wait 30", "advertisingStarted"],
        ...["advertisingEnded true", "stack.advertise 1 20", "advertisingEnded false"],
      ],
    ));

  it("gives the stack's timing, and each report's age, which for a PDU is the least", () =>
    gives(
      [
        ...[["task", "clock", 0xfffe], ["radio", "advertise", "00", 1, 1, 20], ...SCAN, RUN],
        ...[hear(1), ["task", "advertisingDone"], ["task", "clock", 0x10003]],
        ...[["radio", "timing"], RUN, ["radio", "resets"]],
      ],
      [
        ...["stack.advertise 1 20 00", SCANNING, "wait 30", "advertisingStarted"],
        '{"leastStartMs":3,"longestEventMs":17,"endsPromptly":true}, 0 ms old',
        ...[`${heard(1)}, 4 ms old`, "advertisingEnded true, 5 ms old", "resets 0, 0 ms old"],
      ],
    ));

  it("stops scanning for a piece of work, and goes on even if that fails", () =>
    gives(
      [...SCAN, ["radio", "withoutScanning"], STEP],
      [SCANNING, "stack.scan 0 0", "throws The work failed", SCANNING],
    ));

  it("tries again to scan until the stack agrees", () =>
    gives(
      [["stack", "scan", 0], ...SCAN, ["stack", "scan", 1], STEP],
      [SCANNING, "wait 10", SCANNING],
    ));

  it("serves a client, and says when to send again", () =>
    gives(
      [
        ...[["server", "serve", 0x1828], accept(7), accept(7), ["task", "mtu", 7, 69]],
        ...[["task", "subscribe", 7, 1], ["task", "receive", SERVER, 7, "ab".repeat(66)], RUN],
        ...[
          ["server", "send", 2, "01"],
          ["stack", "send", 0],
          ["server", "send", 2, "02"],
        ],
        ...[...at(0), ...at(9), RUN, ...at(10), ...at(30), RUN],
        ...[["server", "disconnect", 2], STEP, ["task", "linkDown", 7], STEP, RUN],
      ],
      [
        ...["stack.serve 6184 0", "server.connected 2 23", "server.mtuChanged 2 69"],
        ...["server.subscribed 2 true", `server.received 2 ${"ab".repeat(66)}`],
        ...["stack.send 0 7 01", "send true", "stack.send 0 7 02", "send false"],
        ...["wait 10", "wait 10", "server.drained 2"],
        ...["stack.disconnect 7 0", "wait 10", "server.disconnected 2"],
      ],
    ));

  it("keeps late calls from the next peer with the same handle, and refuses a third", () =>
    gives(
      [
        ...[accept(7), ["task", "linkDown", 7], accept(7), accept(8), accept(9)],
        ...[["server", "send", 2, "01"], ["server", "disconnect", 2], STEP, RUN],
      ],
      [
        ...["refused", "send false", "server.connected 2 23", "server.disconnected 2"],
        ...["server.connected 4 23", "server.connected 6 23"],
      ],
    ));

  it("drops a link whose value is too long, and delivers nothing after it", () =>
    gives(
      [
        ...[accept(7), ["task", "receive", SERVER, 7, "ab".repeat(67)]],
        ...[["task", "receive", SERVER, 7, "01"], STEP, RUN],
      ],
      ["stack.disconnect 7 0", "wait 10", "server.connected 2 23"],
    ));

  it("drops a link that fills the ring, and still has room for all that the stack waits for", async () => {
    const log = await play([
      ...[...OPEN, ...SCAN, accept(7), accept(8), ["task", "linkUp", CLIENT, 9, 23]],
      ...[...times(40, hear), ...times(40, () => ["task", "receive", SERVER, 7, "01"])],
      ...[["radio", "advertise", "00", 1, 1, 20], ["client", "connect", PEER, 0x1828], STEP],
      ...[["task", "restarted", 1], ["radio", "overflows"], RUN],
    ]);
    assert.ok(log.includes("stack.disconnect 7 0") && !log.includes("stack.disconnect 8 0"));
    assert.ok(log.includes("overflows 20"));
    assert.equal(log.filter((line) => line.startsWith("server.received")).length, 18);
    assert.deepEqual(log.slice(-6), [
      ...["client.connectFailed", "advertisingStarted", "server.disconnected 2"],
      ...["server.disconnected 4", "client.disconnected 7", "advertisingEnded false"],
    ]);
  });

  it("ends what was under way at a reset of the controller, counts it, and goes on", () =>
    gives(
      [
        ...[accept(7), ["radio", "advertise", "00", 1, 1, 20], ["client", "connect", PEER, 0x1827]],
        ...[STEP, ["task", "restarted", 1], ["task", "restarted", 0], RUN, ["radio", "resets"]],
        ...[["radio", "advertise", "01", 1, 1, 20], STEP],
      ],
      [
        ...[`stack.connect 6183 0 ${PEER}`, "stack.advertise 1 20 00", "wait 30"],
        ...["server.connected 2 23", "advertisingStarted", "server.disconnected 2"],
        ...["advertisingEnded false", "client.connectFailed", "resets 1"],
        ...["stack.advertise 1 20 01", "wait 30"],
      ],
    ));

  it("finds mesh services on request, and connects as a client", () => {
    const invitation = ["task", "hearConnectable", "020106" + "04160f18aa" + "05162818bbcc"];
    return gives(
      [
        ...[...SCAN, invitation, ["client", "discover", true], invitation],
        ...[["client", "connect", PEER, 0x1828], STEP, ["task", "linkUp", CLIENT, 5, 69]],
        ...[
          ["task", "subscribe", 5, 1],
          ["task", "receive", SERVER, 5, "01"],
        ],
        ...[["task", "receive", CLIENT, 5, "02"], RUN, ["client", "send", 3, "03"]],
        ...[["task", "linkDown", 5], ["task", "connectFailed"], RUN],
      ],
      [
        ...[SCANNING, `stack.connect 6184 0 ${PEER}`, `client.serviceData 6184 bbcc ${PEER} -60`],
        ...["client.connected 3 69", "client.received 3 02", "stack.send 1 5 03", "send true"],
        "client.disconnected 3",
      ],
    );
  });

  it("cancels a connect before and after the stack has heard of it", () => {
    const [connect, cancel] = [
      ["client", "connect", PEER, 0x1828],
      ["client", "cancelConnect"],
    ];
    return gives(
      [
        connect,
        cancel,
        STEP,
        RUN,
        connect,
        STEP,
        cancel,
        STEP,
        ["task", "connectFailed"],
        STEP,
        RUN,
      ],
      [
        ...["client.connectFailed", `stack.connect 6184 0 ${PEER}`, "stack.cancelConnect 0 0"],
        ...["wait 10", "client.connectFailed"],
      ],
    );
  });

  it("reads any advertisement safely", async () => {
    const random = new Random(1, 0);
    const steps = times(2000, (index) => {
      const data = random.bytes(random.upTo(40));
      if (data.length > 3) data.set([random.upTo(data.length), 0x16, 0x28, 0x18]);
      return [["task", index % 2 ? "hear" : "hearConnectable", toHex(data)], RUN];
    });
    const log = await play([...OPEN, ...SCAN, ["client", "discover", true], ...steps.flat()]);
    const expected = steps.filter(([[, name, hex]]) => {
      const [length, size] = [parseInt(hex.slice(0, 2), 16), hex.length / 2];
      return name === "hearConnectable" && size <= 31 && length >= 3 && length < size;
    });
    assert.equal(log.filter((line) => line.includes("serviceData")).length, expected.length);
  });

  it("names the cause of a wrong call or a failed start", async () => {
    const advertise = ["radio", "advertise", "00", 1, 1, 20];
    const log = await play([
      ...[advertise, ["stack", "start", 4], ["radio", "open"], ["stack", "start", 0], ...OPEN],
      ["radio", "open"],
      ["radio", "advertise", "00", 2, 1, 20],
      ["radio", "advertise", "00", 1, 0, 20],
      ["radio", "advertise", "00", 1, 1, 20, "01"],
      ["server", "advertise", "00", "00".repeat(32)],
      ["server", "send", 2, "00".repeat(67)],
      ["server", "serve", 0x1800],
      ["client", "connect", "01", 0x1828],
      ...[advertise, advertise],
    ]);
    const causes = [
      ...["not open", "did not start: error 4", "open already", "too long", "events must"],
      ...["address must have 6", "too long", "66 octets", "not a mesh service"],
      ...["peer must have 7", "advertising already"],
    ];
    assert.equal(log.length, causes.length);
    causes.forEach((cause, index) => assert.match(log[index], new RegExp(`^throws .*${cause}`)));
  });
}
