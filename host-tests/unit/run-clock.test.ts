import assert from "node:assert/strict";
import { mock } from "node:test";
import { RealTimeClock } from "../../host/runtime/real-time-clock.ts";

describe("real-time clock", () => {
  let nowMs, timeouts, errors, expiries, clock, timer;

  /** Runs the timeouts of the next `ms`, each up to a millisecond early, as Node may. */
  function pass(ms) {
    const endMs = nowMs + ms;
    for (let next; (next = [...timeouts].find(({ atMs }) => atMs <= endMs));) {
      timeouts.delete(next);
      nowMs = Math.max(nowMs + 0.5, next.atMs - 0.5);
      next.call();
    }
    nowMs = endMs;
  }

  beforeEach(() => {
    [nowMs, timeouts, errors, expiries] = [1000, new Set(), [], []];
    mock.method(performance, "now", () => nowMs);
    mock.method(globalThis, "clearTimeout", (timeout) => timeouts.delete(timeout));
    mock.method(globalThis, "setTimeout", (call, ms) => {
      assert.ok(ms < 2 ** 31, "Node would wait 1 ms");
      const timeout = { call, atMs: nowMs + ms, unref() {} };
      timeouts.add(timeout);
      return timeout;
    });
    clock = new RealTimeClock((error) => errors.push(error.message));
    timer = clock.createTimer(() => expiries.push(clock.now()));
  });

  afterEach(() => mock.restoreAll());

  it("waits out a delay beyond 2^31 ms, and is never early", () => {
    timer.start(2 ** 33);
    pass(2 ** 33 + 10);
    assert.deepEqual(expiries, [1000 + 2 ** 33]);
  });

  it("starts over, and stops in the middle of a long delay", () => {
    timer.start(10);
    timer.start(2 ** 32);
    pass(2 ** 31 + 10);
    timer.stop();
    pass(2 ** 33);
    assert.deepEqual(expiries, []);
  });

  it("reports a callback's exception", () => {
    clock.createTimer(() => assert.fail("broken")).start(0);
    pass(1);
    assert.deepEqual(errors, ["broken"]);
  });
});
