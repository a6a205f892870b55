// The times of a poll and its reply on the air (Mesh Protocol 3.6.6.3.2, 3.6.6.4.2).

import assert from "node:assert/strict";
import { createNode, friend, gattProxy, lowPower, relay } from "xs-mesh";
import { DEFAULT_PROFILE } from "../../host/simulator/controller-profile.ts";
import { Air, ESP32_PROFILE, NRF52840_PROFILE } from "../../host/simulator/index.ts";
import { airtimeUs } from "../../host/simulator/medium.ts";
import { be, Forger } from "../support/forger.ts";
import { befriend, FRIEND, SLEEPER } from "../support/friendship.ts";
import { join, product } from "../support/network.ts";

const CHIPS = { nRF52840: NRF52840_PROFILE, ESP32: ESP32_PROFILE, default: DEFAULT_PROFILE };
const POLLS = 150;

async function pair(profile, receiveDelayMs: number, friendOptions = {}) {
  const air = new Air();
  const add = (address, features) =>
    join(
      air.add(({ platform }) => createNode(platform, { product, features }), { profile }),
      address,
    );
  const flooding = new Forger(air);
  const keeper = add(FRIEND, [relay(), friend(friendOptions), gattProxy()]);
  const sleeper = add(SLEEPER, [lowPower({ receiveDelayMs, pollTimeoutMs: 3_600_000 })]);
  await befriend(air, sleeper);
  const [request, offer] = [3, 4].map(
    (opcode) => flooding.heard.findLast(({ transport }) => transport[0] === opcode).transport,
  );
  const counters = [...request.slice(-2), ...offer.slice(-2)];
  const p = [1, ...be(SLEEPER, 2), ...be(FRIEND, 2), ...counters];
  const link = new Forger(air, { source: FRIEND, p });
  return { air, keeper, sleeper, flooding, link, windowMs: offer[1] };
}

/** How long after its start an event's first and last packets have been received. */
function receptionsUs(data: Uint8Array) {
  const firstUs = airtimeUs(data.length);
  return { firstUs, lastUs: 3 * firstUs + 2 * DEFAULT_PROFILE.channelGapUs };
}

for (const [chip, profile] of Object.entries(CHIPS)) {
  for (const delayMs of [10, 100]) {
    describe(`the receive window, with the ${chip} profile and a delay of ${delayMs} ms`, () => {
      it("is open for a reply at its first moment, its last, and between", async () => {
        // The gaps between scan windows lose a packet now and then, whenever it is sent.
        const gapless = { ...profile, scanIntervalUs: 1e9, scanWindowUs: 1e9 };
        const { air, keeper, sleeper, link, windowMs } = await pair(gapless, delayMs);
        keeper.powerOff();
        link.seq = 0x10000;
        const other = air.addController({ profile: { startLatencyUs: 0, startJitterUs: 0 } });
        let request;
        let requests = 0;
        air.listen((packet) => {
          if (packet.sender !== sleeper) return;
          request = packet;
          requests++;
        });
        for (let poll = 1; poll <= POLLS; poll++) {
          await air.run({ ms: 50.37 });
          const polled = sleeper.node.lowPower.poll();
          await air.until(() => requests === poll);
          const { firstUs, lastUs } = receptionsUs(request.data);
          const latestUs = lastUs + windowMs * 1000;
          const offsetUs = [firstUs, latestUs, Math.round((latestUs * poll) / POLLS)][poll % 3];
          air.advanceTo(request.timeUs + delayMs * 1000 + offsetUs);
          const header = { destination: SLEEPER, ttl: 0, control: true };
          const data = link.seal([2, 0, 0, 0, 0, 0, 0], header);
          other.advertise({ data, events: 1, intervalUs: 0 });
          await air.until(polled, { ms: 10 });
          assert.equal(requests, poll);
        }
      });

      for (const isBusy of [false, true]) {
        it(`holds each reply of a friend that is ${isBusy ? "relaying" : "idle"}`, async () => {
          const { air, keeper, sleeper, flooding, link, windowMs } = await pair(profile, delayMs);
          const isOnLink = ({ data }) => data[1] === 0x2a && (data[2] & 0x7f) === link.nid;
          let heardUs: number;
          const delaysMs = [];
          air.listenToReceptions((packet, receiver) => {
            if (receiver === keeper && isOnLink(packet)) heardUs = air.nowUs;
          });
          air.listen((packet) => {
            if (packet.sender === keeper && isOnLink(packet)) {
              delaysMs.push((packet.timeUs - heardUs) / 1000);
            }
          });
          for (let poll = 0; poll < POLLS; poll++) {
            await air.run({ ms: 150.37 });
            const polled = sleeper.node.lowPower.poll();
            await air.until(() => heardUs === air.nowUs);
            if (isBusy) {
              // The second PDU is relayed just ahead of the reply.
              for (let count = 0; count < 2; count++) {
                await flooding.send([0x40, 1, 2, 3, 4, 5], { destination: 9 }, 0);
                await air.run({ ms: count === 0 ? Math.max(0, delayMs - 6 - (poll % 12)) : 0 });
              }
            }
            await air.until(polled);
          }
          const [least, most] = [Math.min(...delaysMs), Math.max(...delaysMs)];
          assert.ok(delaysMs.length >= POLLS);
          assert.ok(least >= delayMs && most < delayMs + windowMs, `${least} to ${most} ms`);
          if (!isBusy) assert.ok(least < delayMs + 4, `${least} ms at least`);
        });
      }
    });
  }
}
