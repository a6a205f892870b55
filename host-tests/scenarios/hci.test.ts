import assert from "node:assert/strict";
import { createNode, friend, GenericOnOffServer, lowPower, relay } from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { addFriend, addSleeper, befriend, FRIEND, SLEEPER } from "../support/friendship.ts";
import { addHciDevice } from "../support/hci-node.ts";
import { lampApp, phoneApp, setUpAndSwitch } from "../support/hci-phone.ts";
import { addController, join, product } from "../support/network.ts";

const addSimulated = (air, app) => air.add(app);

describe("GATT over HCI", () => {
  const phones = { "a phone on HCI": addHciDevice, "a simulated phone": addSimulated };
  for (const [name, addPhone] of Object.entries(phones)) {
    for (const loss of [0, 0.2]) {
      it(`lets ${name} provision and switch a lamp, at ${100 * loss}% loss`, async () => {
        const air = new Air({ loss });
        const phone = await addPhone(air, phoneApp);
        const lamp = await addHciDevice(air, lampApp);
        assert.equal((await air.until(setUpAndSwitch(phone, lamp.uuid))).on, true);
        assert.deepEqual([lamp.led.on, lamp.errors, phone.errors], [true, [], []]);
      });
    }
  }

  it("lets a phone on HCI provision and switch a simulated lamp", async () => {
    const air = new Air();
    const phone = await addHciDevice(air, phoneApp);
    const lamp = air.add(lampApp);
    await air.until(setUpAndSwitch(phone, lamp.uuid));
    assert.equal(lamp.led.on, true);
  });

  it("tells the peer at once when the radio is closed", async () => {
    const air = new Air();
    const phone = await addHciDevice(air, phoneApp);
    const lamp = await addHciDevice(air, lampApp);
    await air.until(setUpAndSwitch(phone, lamp.uuid));
    await air.until(lamp.radio.close(), { ms: 100 });
    await air.until(() => !phone.node.proxyClient.isConnected, { ms: 10 });
  });
});

describe("friendship over HCI", () => {
  const POLLS = 100;
  const addOnHci = async (air, address, features) => {
    const elements = [[new GenericOnOffServer()]];
    const app = ({ platform }) => createNode(platform, { product, features, elements });
    return join(await addHciDevice(air, app, { name: `hci-${address}` }), address);
  };
  /** Gives how many advertising events the polls took. */
  async function poll(air, sleeper, name) {
    await befriend(air, sleeper);
    let events = 0;
    air.listen(({ sender }) => (events += Number(sender.name === name)));
    for (let count = 0; count < POLLS; count++) await air.until(sleeper.node.lowPower.poll());
    return events;
  }

  it("hears a reply that comes 10 ms after its poll", async () => {
    const air = new Air({ collisions: false });
    addFriend(air, FRIEND, { receiveWindowMs: 5 });
    const sleeper = await addOnHci(air, SLEEPER, [lowPower({ receiveDelayMs: 10 })]);
    assert.equal(await poll(air, sleeper, `hci-${SLEEPER}`), POLLS);
  });

  it("replies within the window while it relays, on a controller that is slow to start", async () => {
    const air = new Air({ collisions: false });
    const keeper = await addOnHci(air, FRIEND, [relay(), friend()]);
    // One scan window and the longest advertising delay, less our own way to the controller.
    Object.assign(keeper.linkLayer.profile, { startLatencyUs: 0, startJitterUs: 12_000 });
    const { onOff } = addController(air, 1);
    const sleeper = addSleeper(air, SLEEPER, { receiveDelayMs: 10 }, { position: { x: 5, y: 0 } });
    sleeper.node.lowPower.onPolled.listen(() => void onOff.setUnacknowledged(0x77, { on: true }));
    assert.equal(await poll(air, sleeper, sleeper.name), POLLS);
    assert.ok(keeper.node.counters.relayed >= POLLS / 2);
  });
});
