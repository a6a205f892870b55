import assert from "node:assert/strict";
import { Air, ESP32_PROFILE, NRF52840_PROFILE } from "../../host/simulator/index.ts";

const PDU = Uint8Array.of(15, 0x2a, ...new Uint8Array(14));
const pduWith = (octet: number) => Uint8Array.of(...PDU.subarray(0, -1), octet);

/** A bare Radio port, and the microseconds at which each thing happened to it. */
function openRadio(profile) {
  const air = new Air();
  const log = { started: [], onAir: [], ended: [], pdus: [] };
  const radio = air.add(({ platform }) => platform.radio, { profile }).node;
  radio.open({
    networkPdu: () => log.pdus.push(air.nowUs),
    advertisement() {},
    advertisingStarted: () => log.started.push(air.nowUs),
    advertisingEnded: () => log.ended.push(air.nowUs),
  });
  radio.acceptNids([0]);
  radio.scan(true);
  air.listen(({ timeUs }) => log.onAir.push(timeUs));
  return { air, radio, log };
}

describe("The chips' profiles", () => {
  it("report the start before the packet is on the air", async () => {
    const { air, radio, log } = openRadio(NRF52840_PROFILE);
    radio.advertise(PDU, PDU.length, 1, 20);
    await air.run({ ms: 20 });
    assert.deepEqual(log.started, [300]);
    assert.ok(log.onAir[0] >= 3600 && log.ended[0] < log.onAir[0] + 2000);
  });

  it("keep an ESP32's advertising on for its fixed time", async () => {
    for (const [events, endUs] of [
      [1, 32_900],
      [3, 92_900],
    ]) {
      const { air, radio, log } = openRadio(ESP32_PROFILE);
      radio.advertise(PDU, PDU.length, events, 20);
      await air.run({ ms: 200 });
      assert.equal(log.onAir.length, events);
      assert.deepEqual(log.ended, [endUs]);
    }
  });

  it("leave an nRF52840 deaf while its event is pending", async () => {
    for (const isDeafUntilStart of [true, false]) {
      const { air, radio, log } = openRadio({ ...NRF52840_PROFILE, isDeafUntilStart });
      await air.run({ ms: 2 });
      radio.advertise(PDU, PDU.length, 1, 20);
      air.addController().advertise({ data: PDU, events: 1, intervalUs: 0 });
      await air.run({ ms: 20 });
      assert.equal(log.pdus.length, isDeafUntilStart ? 0 : 1);
    }
  });

  it("work through network PDUs one after another", async () => {
    const { air, log } = openRadio(NRF52840_PROFILE);
    air.inject(pduWith(1));
    air.inject(pduWith(2));
    await air.run({ ms: 20 });
    assert.deepEqual(log.pdus, [1800, 3300]);
  });
});
