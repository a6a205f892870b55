import assert from "node:assert/strict";
import { AdvertisementFilter } from "xs-mesh/porting";
import { Random } from "../../host/simulator/random.ts";
import type { Step } from "./programs/filter.ts";
import { fromHex, toHex } from "./programs/hex.ts";
import { BUILD_TIMEOUT_MS, loadOnXs } from "./run-on-xs.ts";

const NIDS = [0x00, 0x1f, 0x20, 0x68, 0x7f];

/** Mesh and foreign structures of any length, some cut short, and repeats, some of them damaged. */
function traffic(random: Random, count: number): Step[] {
  const pick = (list) => list[random.upTo(list.length - 1)];
  const solicitation = () => {
    const pdu = [pick(NIDS), ...random.bytes(pick([16, 16, 16, 16, 15, 17]))];
    const data = [pdu.length + 4, 0x16, 0x59, 0x18, 0x00, ...pdu];
    if (random.chance(0.2)) data[1 + random.upTo(4)] ^= 1 << random.upTo(7);
    return data;
  };
  const structure = () => {
    if (random.chance(0.2)) return solicitation();
    const payload = random.bytes(random.upTo(31));
    if (random.chance(0.8)) payload[0] = pick(NIDS) | (payload[0] & 0x80);
    const type = pick([0x2a, 0x2a, 0x2a, 0x2a, 0x24, 0x24, 0x29, 0x2b, 0x2c, 0x01]);
    return [random.chance(0.9) ? payload.length + 1 : random.upTo(40), type, ...payload];
  };
  const history: Uint8Array[] = [];
  return Array.from({ length: count }, (_, index) => {
    if (index % 400 === 20) return ["acceptNids", NIDS.filter(() => random.chance(0.8))];
    if (index % 300 === 150) return ["acceptSolicitations", index % 900 !== 450];
    if (index % 700 === 310) return ["acceptUris", index % 2100 !== 1010];
    let data = Uint8Array.from(random.chance(0.7) ? structure() : [...structure(), ...structure()]);
    if (history.length > 0 && random.chance(0.4)) {
      // Far enough back that some have left the filter's memory.
      data = pick(history.slice(-80)).slice();
      if (random.chance(0.2)) data[random.upTo(data.length - 1)] ^= 1 << random.upTo(7);
    }
    history.push(data);
    // The radio takes legacy advertisements only.
    const call = random.chance(0.8) ? "hear" : pick(["hearScannable", "hearConnectable"]);
    return [call, toHex(data.slice(0, random.chance(0.05) ? random.upTo(31) : 31))];
  });
}

describe("the advertisement filter in C", function () {
  this.timeout(BUILD_TIMEOUT_MS);

  it("passes exactly what its twin in TypeScript passes", async () => {
    const steps = traffic(new Random(1, 0), 20000);
    let passed;
    const twin = new AdvertisementFilter({
      networkPdu: (pdu, length) => passed.push([0x2a, toHex(pdu.subarray(0, length))]),
      advertisement: (adType, payload) => passed.push([adType, toHex(payload)]),
    });
    const expected = steps.map(([name, value]) => {
      passed = [];
      if (typeof value !== "string") twin[name](value);
      else if (name === "hear") twin.receive(fromHex(value), 0);
      else twin.receiveScannable(fromHex(value), 0);
      return passed;
    });
    for (const adType of [0x16, 0x24, 0x29, 0x2a, 0x2b]) {
      assert.ok(expected.flat().filter(([type]) => type === adType).length > 300);
    }

    const inC = await loadOnXs("filter");
    assert.deepEqual(await inC(steps), expected);
  });
});
