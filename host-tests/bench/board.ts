// The least that a board can be: C crypto, filter and ring, virtual time, and flash that keeps nothing.

import { createNativeRadio } from "../../firmware/platform/radio.ts";
import { Random } from "../../host/simulator/random.ts";
import { backEnds } from "../xs/programs/back-ends.ts";

class Clock {
  time = 0;
  timers: Timer[] = [];

  now() {
    return this.time;
  }

  createTimer(onExpiry) {
    const timer = new Timer(this, onExpiry);
    this.timers.push(timer);
    return timer;
  }

  /** Allocates nothing, so that the garbage that is collected is the node's own. */
  advance(ms: number) {
    const end = this.time + ms;
    for (;;) {
      let next;
      for (let index = 0; index < this.timers.length; index++) {
        const timer = this.timers[index];
        if (timer.dueAt >= 0 && timer.dueAt < (next?.dueAt ?? end)) next = timer;
      }
      this.time = next?.dueAt ?? end;
      if (next === undefined) return;
      next.stop();
      next.onExpiry();
    }
  }
}

class Timer {
  dueAt = -1;

  constructor(
    readonly clock: Clock,
    readonly onExpiry: () => void,
  ) {}

  start(delayMs: number) {
    this.dueAt = this.clock.time + delayMs;
  }

  stop() {
    this.dueAt = -1;
  }
}

export function createBoard(traffic: Uint8Array, onAdvertise, writeLed) {
  const random = new Random(1, 0);
  const clock = new Clock();
  const hear = native("host_hear");
  const receiver = createNativeRadio();
  let listener;
  const airtime = clock.createTimer(() => {
    listener.advertisingStarted();
    listener.advertisingEnded(true);
  });
  const radio = {
    open: (opened) => receiver.open((listener = opened)),
    scan: receiver.scan,
    acceptNids: receiver.acceptNids,
    advertise(data, length) {
      onAdvertise(data, length);
      airtime.start(2);
    },
  };
  return {
    platform: {
      radio,
      clock,
      crypto: backEnds.C((length) => random.bytes(length)),
      settings: { get() {}, set() {}, remove() {}, names: () => [] },
      deviceUuid: random.bytes(16),
      reportError(error) {
        throw error;
      },
    },
    led: { write: writeLed },
    button: { listen: () => () => {} },
    /** Gives the instructions from the controller's report until the stack returns. */
    hear: (offset: number): number => hear(traffic, offset),
  };
}
