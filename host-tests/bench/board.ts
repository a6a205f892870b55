// A board without a chip: the firmware's clock, radio and C crypto, and flash that keeps nothing.

import { BoardClock } from "../../firmware/platform/clock.ts";
import { createNativeRadio } from "../../firmware/platform/radio.ts";
import { Random } from "../../host/simulator/random.ts";
import { backEnds } from "../xs/programs/back-ends.ts";
import time from "./system-time.ts";

const ADVERTISING_EVENT_MS = 2;
const CLIENT_HANDLE = 1;
const CLIENT_MTU = 69;

/** Apart from the GATT client, it allocates nothing, so that all garbage is the node's own. */
export function createBoard(onAdvertise: (data: Uint8Array, length: number) => void, writeLed) {
  const random = new Random(1, 0);
  const data = new Uint8Array(31);
  const reportError = (error) => {
    throw error;
  };
  const [countCall, advanceAdvertising, askedAdvertisement] = [
    native("host_count"),
    native("host_advance_advertising"),
    native("host_asked_advertisement"),
  ];
  let eventEndsAt = -1;
  const callRadio = (name: string, first: number, second: number, third = 0, octets = data) => {
    native("host_radio_call")(name, first, second, third, octets);
    while (native("host_run_engine")());
  };
  return {
    platform: {
      radio: createNativeRadio(),
      clock: new BoardClock(2 ** 32, reportError),
      crypto: backEnds.C((length) => random.bytes(length)),
      settings: { get() {}, set() {}, remove() {}, names: () => [] },
      deviceUuid: random.bytes(16),
      reportError,
    },
    led: { write: writeLed },
    button: { listen: () => () => {} },

    connectClient() {
      callRadio("linkUp", 0, CLIENT_HANDLE, CLIENT_MTU);
      callRadio("subscribe", CLIENT_HANDLE, 1);
    },
    write: (value: Uint8Array) => callRadio("receive", 0, CLIENT_HANDLE, 0, value),

    /** Lets the time pass, and gives the instructions of the timers and advertising events in it. */
    run(ms: number): number {
      const end = time.ticks + ms;
      let instructions = 0;
      for (;;) {
        const length = askedAdvertisement(data);
        if (length > 0) {
          onAdvertise(data, length);
          instructions += advanceAdvertising();
          eventEndsAt = time.ticks + ADVERTISING_EVENT_MS;
        }
        const isRadioNext = eventEndsAt >= 0 && eventEndsAt <= time.dueAt;
        const next = isRadioNext ? eventEndsAt : time.dueAt;
        time.ticks = next < end ? next : end;
        if (next > end) return instructions;
        if (isRadioNext) eventEndsAt = -1;
        instructions += isRadioNext ? advanceAdvertising() : countCall(time.onExpiry);
      }
    },
  };
}
