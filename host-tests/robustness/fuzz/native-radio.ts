// Plays the C filter, ring and GATT glue any reports, values and link events, under sanitizers.

import assert from "node:assert/strict";
import { SANITIZED } from "../../interop/native/toolchains.ts";
import { toHex } from "../../xs/programs/hex.ts";
import { loadOnXs } from "../../xs/run-on-xs.ts";
import { Dice } from "../dice.ts";

const NID = 0x68;
const GOOD_PDU = "68".padEnd(28, "5");
const RUN = ["engine", "all"];

function anyAdvertisingData(dice: Dice): string {
  const part = () => {
    const content = dice.pick([
      [0x2a, NID, ...dice.bytes(dice.upTo(29))],
      [dice.pick([0x24, 0x29, 0x2b, 0x01]), ...dice.bytes(dice.upTo(30))],
      [0x16, 0x59, 0x18, 0x00, NID, ...dice.bytes(16)],
      [0x16, dice.pick([0x27, 0x28]), 0x18, ...dice.bytes(dice.upTo(27))],
    ]);
    return [content.length, ...content];
  };
  const whole = dice.chance(0.7) ? part() : [...part(), ...part()];
  return toHex(dice.chance(0.5) ? dice.mutate(whole) : Uint8Array.from(whole));
}

function anyStep(dice: Dice): unknown[] {
  const [role, handle] = [dice.upTo(1), dice.upTo(3)];
  const mtu = dice.pick([23, 69, 247, 517]);
  const value = () => toHex(dice.bytes(dice.upTo(dice.pick([20, 66, 66, 66, 600]))));
  const makers = [
    ...Array(5).fill(() => ["task", "hear", anyAdvertisingData(dice)]),
    ...Array(3).fill(() => ["task", "receive", role, handle, 0, value()]),
    () => ["task", "hearConnectable", anyAdvertisingData(dice)],
    () => ["task", "linkUp", role, handle, mtu],
    () =>
      dice.pick([
        ["task", "mtu", handle, mtu],
        ["task", "subscribe", handle, role],
      ]),
    () =>
      dice.pick([
        ["task", "linkDown", handle],
        ["task", "step"],
      ]),
    () => ["client", "connect", "01010203040506", 0x1828],
    // Seldom enough for the ring to fill.
    () => (dice.chance(0.5) ? RUN : ["engine", "turn"]),
  ];
  return dice.pick(makers)();
}

/** Gives a function that plays one seed. A sanitizer's finding ends the host, and so rejects. */
export async function loadRadioFuzzer() {
  const play = await loadOnXs("radio", SANITIZED);
  return async ({ seed, steps }) => {
    const dice = new Dice(seed);
    const log: string[] = await play([
      ...[
        ["radio", "acceptNids", [NID]],
        ["radio", "open"],
        ["radio", "acceptSolicitations", true],
        ["radio", "acceptUris", true],
      ],
      ...[
        ["radio", "scan", true],
        ["client", "discover", true],
        ["task", "step"],
      ],
      ...Array.from({ length: steps }, () => anyStep(dice)),
      ...[RUN, ["task", "hear", `0f2a${GOOD_PDU}`], RUN],
    ]);
    assert.equal(log.at(-1), `networkPdu ${GOOD_PDU} -60`);
    const count = (start: string) => log.filter((line) => line.startsWith(start)).length;
    return {
      networkPdus: count("networkPdu"),
      solicitations: count("advertisement 22"),
      serviceData: count("client.serviceData"),
      values: count("server.received") + count("client.received"),
    };
  };
}
