import assert from "node:assert/strict";
import { Air, encodePcap } from "../../host/simulator/index.ts";

async function linked(options) {
  const air = new Air(options);
  const [peripheral, central] = [air.addController(), air.addController()];
  const [packets, ends, reasons] = [[], [], []];
  air.listen((packet) => packets.push(packet));
  const connected = (link) => {
    link.onClosed = (reason) => reasons.push([link.role, reason]);
    ends.push(link);
  };
  const address = Uint8Array.of(1, 2, 3, 4, 5, 6);
  const data = Uint8Array.of(2, 1, 6);
  peripheral.advertise({ data, events: Infinity, intervalUs: 20_000, address, connected });
  central.connect({ address, intervalUs: 50_000, supervisionTimeoutUs: 2e6, connected });
  await air.until(() => ends.length === 2);
  return { air, peripheral, central, packets, reasons, server: ends[0], client: ends[1] };
}

describe("the simulator's links", () => {
  it("end the advertising, which the capture shows as ADV_IND from the chosen address", async () => {
    const { air, packets } = await linked();
    assert.deepEqual([...encodePcap(packets).subarray(44, 52)], [0x40, 9, 1, 2, 3, 4, 5, 6]);
    assert.equal(air.nextEventUs, Infinity);
  });

  it("carry four packets an event, and lose none to loss", async () => {
    const { air, client, server } = await linked();
    const [startUs, arrivals] = [air.nowUs, []];
    server.onData = ([value]) => arrivals.push([value, air.nowUs - startUs]);
    for (let value = 0; value < 40; value++) client.send(Uint8Array.of(value));
    await air.run({ ms: 100 });
    assert.deepEqual(arrivals.slice(3, 5), [
      [3, 50_000],
      [4, 100_000],
    ]);
    air.loss = 0.5;
    await air.until(() => client.waiting === 0);
    assert.deepEqual(
      arrivals.map(([value]) => value),
      [...Array(40).keys()],
    );
    assert.ok(arrivals[39][1] > 500_000);
  });

  it("tell each end who disconnected", async () => {
    const { air, client, reasons } = await linked();
    client.disconnect();
    await air.run({ ms: 50 });
    assert.deepEqual(reasons, [
      ["central", 0x16],
      ["peripheral", 0x13],
    ]);
  });

  it("outlast a short absence, and time out after a power cut", async () => {
    const { air, peripheral, reasons } = await linked();
    for (const x of [100, 0, 100, 0]) {
      peripheral.position = { x, y: 0 };
      await air.run({ ms: 1500 });
    }
    peripheral.reset();
    await air.run({ ms: 1900 });
    assert.deepEqual(reasons, []);
    await air.run({ ms: 200 });
    assert.deepEqual(reasons, [["central", 0x08]]);
  });
});
