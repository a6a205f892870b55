import assert from "node:assert/strict";
import { Air } from "../../host/simulator/index.ts";
import { runChaos } from "../robustness/chaos/chaos.ts";
import { NonceWatch } from "../robustness/chaos/nonce-watch.ts";
import { Forger } from "../support/forger.ts";
import { filled, NET_KEY } from "../support/network.ts";

describe("a network in chaos", function () {
  this.timeout(120_000);

  for (const seed of [2, 3]) {
    it(`keeps its promises for two weeks with seed ${seed}`, async () => {
      const figures = await runChaos({ seed });
      const wanted = ["delivered", "confirmed", "keyRefreshes", "ivUpdates", "exhausted"];
      for (const name of [...wanted, "cuts", "cutsInWrites", "partitions", "replays"]) {
        assert.ok(figures[name] > 0, `No ${name}`);
      }
    });
  }

  describe("is found out", () => {
    /** The flash reports success for these records, and keeps their first value or none. */
    const forgetting = (pattern: RegExp) => (board) => {
      const { settings } = board.platform;
      const { set } = settings;
      settings.set = (name, value) => {
        if (!pattern.test(name) || (name === "seq" && !settings.get(name))) set(name, value);
      };
      return board;
    };
    const fails = (problem: RegExp, tamper, options = {}) =>
      assert.rejects(runChaos({ seed: 1, tamper, ...options }), problem);

    it("if it forgets sequence numbers", () =>
      fails(/network nonce .* reused/, forgetting(/^seq$/)));

    it("if it forgets the replay list", () =>
      fails(
        /delivered twice to phone/,
        (board, name) => (name === "phone" ? forgetting(/^replay$/)(board) : board),
        // A run in which an old message is replayed to the phone after a power cut.
        { seed: 3 },
      ));

    for (const [setting, record] of [
      ["Default TTL", /^ttl$/],
      ["subscription", /^s\./],
      ["publication", /^p\./],
    ]) {
      it(`if it forgets a ${setting}`, () =>
        fails(RegExp(`confirmed ${setting} was lost`), forgetting(record)));
    }

    it("if a node stays deaf", () => {
      const deafen = (board, name) => {
        if (name === "far light") board.platform.radio.scan = () => {};
        return board;
      };
      return fails(/does not work at the end: .*far light/, deafen, { days: 0, daysToHeal: 0 });
    });

    it("if it encrypts two messages under one SeqAuth, in segments with fresh numbers", () => {
      const [forger, watch] = [new Forger(new Air()), new NonceWatch()];
      const route = { destination: 2 };
      const [first, second] = [1, 2].map((value) => forger.segments(filled(value), route));
      const hear = (segments) => segments.forEach((pdu) => watch.hear(forger.seal(pdu, route)));
      watch.addNetKey(NET_KEY);
      hear(first);
      hear(first);
      assert.throws(() => hear(second), /transport nonce .* reused/);
    });
  });
});
