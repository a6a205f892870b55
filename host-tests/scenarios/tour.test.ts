import assert from "node:assert/strict";
import light from "../../firmware/apps/light.ts";
import relay from "../../firmware/apps/relay.ts";
import { decodeCapture, readPcap } from "../../host/decoder/index.ts";
import { encodePcap } from "../../host/simulator/index.ts";
import { runTour } from "../../host/simulator/tour.ts";

async function tour(options = {}) {
  const [events, packets] = [[], []];
  const keys = await runTour({
    light,
    relay,
    narrate: (event) => events.push(event),
    onPacket: (packet) => packets.push(packet),
    ...options,
  });
  return { events, keys, capture: encodePcap(packets) };
}

describe("the tour", () => {
  it("provisions three devices and switches the light, whatever the seed", async () => {
    for (let seed = 0; seed < 12; seed++) {
      const { events } = await tour({ seed });
      const told = (name, field) => events.filter((e) => e.event === name).map((e) => e[field]);
      assert.deepEqual(told("provisioned", "address"), [2, 3, 4]);
      assert.deepEqual(told("onoff", "on"), [true, false, true, false, true, false]);
    }
  });

  it("sends the same bytes at the same times for the same seed", async () => {
    const { capture } = await tour({ seed: 5 });
    assert.deepEqual((await tour({ seed: 5 })).capture, capture);
    assert.notDeepEqual((await tour({ seed: 6 })).capture, capture);
  });

  it("leaves a capture that the decoder reads in full", async () => {
    const { capture, keys } = await tour();
    const deviceKeys = keys.nodes.map(({ deviceKey }) => deviceKey);
    const { advertisements } = readPcap(capture);
    const decoded = [
      ...decodeCapture(advertisements, { ...keys, deviceKeys, labels: [keys.label] }),
    ];
    const unread = decoded.filter(({ name, problem }) => problem || /Unknown|Incompl/.test(name));
    assert.deepEqual(unread, []);
    const kinds = new Set(decoded.map(({ kind }) => kind));
    assert.deepEqual([...kinds].sort(), ["access", "beacon", "control", "provisioning"]);
  });

  it("leaves a capture that gives away the AppKey, the label and the new keys", async () => {
    const { capture, keys } = await tour();
    const given = { netKeys: keys.netKeys.slice(0, 1), nodes: keys.nodes };
    const decoded = decodeCapture(readPcap(capture).advertisements, given);
    const isUnread = ({ problem, fields }) => problem || fields.authenticated === false;
    assert.deepEqual(decoded.filter(isUnread), []);
  });

  it("fails with a light whose LED is not wired", async () => {
    const unwired = (board) => light({ ...board, led: { write() {} } });
    await assert.rejects(tour({ light: unwired }), /expected that the light goes on/);
  });

  it("fails with a relay that forgets its network at a restart", async () => {
    const forgetful = (board) => {
      const { settings } = board.platform;
      settings.names().forEach((name) => settings.remove(name));
      return relay(board);
    };
    await assert.rejects(tour({ relay: forgetful }), /No reply from 0x0004/);
  });
});
