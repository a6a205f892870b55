import assert from "node:assert/strict";
import { Air, ESP32_PROFILE, NRF52840_PROFILE } from "../../host/simulator/index.ts";

const PDU = Uint8Array.of(15, 0x2a, ...new Uint8Array(14));
const pduWith = (octet: number) => Uint8Array.of(...PDU.subarray(0, -1), octet);

/** A bare Radio port, and the microseconds at which each thing happened to it. */
function openRadio(profile) {
  const air = new Air();
  const log = { started: [], onAir: [], ended: [], pdus: [] };
  const { node: radio, controller } = air.add(({ platform }) => platform.radio, { profile });
  radio.open({
    networkPdu: () => log.pdus.push(air.nowUs),
    advertisement() {},
    advertisingStarted: () => log.started.push(air.nowUs),
    advertisingEnded: () => log.ended.push(air.nowUs),
  });
  radio.acceptNids([0]);
  radio.scan(true);
  air.listen(({ timeUs }) => log.onAir.push(timeUs));
  return { air, radio, controller, log };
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

  it("keep the promises of their Radio ports", async () => {
    for (const profile of [NRF52840_PROFILE, ESP32_PROFILE]) {
      const { air, radio, log } = openRadio(profile);
      const { leastStartMs, longestEventMs, endsPromptly } = radio.timing;
      for (let event = 0; event < 200; event++) {
        const askedUs = air.nowUs;
        radio.advertise(new Uint8Array(31), 31, 1, 20);
        await air.run({ ms: 50 });
        assert.ok(log.onAir[event] - askedUs >= leastStartMs * 1000);
        assert.ok(log.ended[event] - askedUs <= longestEventMs * 1000);
        if (endsPromptly) assert.ok(log.ended[event] - log.onAir[event] <= 1428 + 500);
      }
    }
  });

  it("give an nRF52840 long scan windows only while it has no connection", async () => {
    const { air, radio, controller, log } = openRadio(NRF52840_PROFILE);
    const other = air.addController();
    const missedOf1000 = async () => {
      log.pdus.length = 0;
      for (let count = 0; count < 1000; count++) {
        other.advertise({ data: pduWith(count), events: 1, intervalUs: 0 });
        await air.run({ ms: 7.3 });
      }
      return 1000 - log.pdus.length;
    };
    const alone = await missedOf1000();
    let isConnected = false;
    radio.gattServer.open({ connected: () => (isConnected = true) });
    radio.gattServer.serve(0x1828);
    const { address } = controller;
    other.connect({ address, intervalUs: 50_000, supervisionTimeoutUs: 4e6, connected() {} });
    radio.gattServer.advertise(PDU, new Uint8Array(0));
    await air.until(() => isConnected);
    const shared = await missedOf1000();
    assert.ok(alone > 0 && alone < 20 && shared > 35, `${alone} and ${shared} were missed`);
  });

  it("work through network PDUs one after another", async () => {
    const { air, log } = openRadio(NRF52840_PROFILE);
    air.inject(pduWith(1));
    air.inject(pduWith(2));
    await air.run({ ms: 20 });
    assert.deepEqual(log.pdus, [1800, 3300]);
  });
});
