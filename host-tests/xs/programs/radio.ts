// Plays a script to the native radio, from above and from below. Gives all that came out of it.

import { createNativeRadio, withoutScanning } from "../../../firmware/platform/radio.ts";
import { fromHex, toHex } from "./hex.ts";

const LISTENER = ["networkPdu", "advertisement", "advertisingStarted", "advertisingEnded"];
const GATT = ["connected", "mtuChanged", "received", "drained", "disconnected"];

/**
 * A step is `[target, name, ...arguments]`, where a string is octets in hex. The targets are the
 * port's three objects; `task`, a call of the vendor's file; `stack`, which sets what a call of the
 * vendor's stack answers; and `engine`, which runs one `turn` or `all`. After the step
 * `timing`, each line also has the age of the report.
 */
export default (steps: [string, string, ...(number | boolean | string | number[])[]][]) => {
  const log: string[] = [];
  const show = (value) => (value instanceof Uint8Array ? toHex(value) : value);
  const note = (...words) => {
    const ageMs = radio.timing.reportAgeMs();
    log.push(words.map(show).join(" ").trim() + (notesAges ? `, ${ageMs} ms old` : ""));
  };
  let notesAges = false;
  const listener = (prefix: string, names: string[]) =>
    Object.fromEntries(names.map((name) => [name, (...values) => note(prefix + name, ...values)]));

  const answers = {
    start: 0,
    serve: 0,
    now: 0,
    scan: 1,
    advertise: 30,
    invite: 30,
    send: 1,
    connect: 1,
  };
  let isScanning = 0;
  native("host_radio_stack")((name, first, second, octets) => {
    const isQuiet =
      ["start", "nudge", "now"].includes(name) || (name === "scan" && first === isScanning);
    if (!isQuiet) note(`stack.${name}`, first, second, new Uint8Array(octets));
    if (name === "scan" && answers.scan) isScanning = first;
    return answers[name] ?? 0;
  });

  const radio = createNativeRadio();
  const targets = { radio, server: radio.gattServer, client: radio.gattClient };
  const open = () => {
    radio.open({
      ...listener("", LISTENER),
      networkPdu: (pdu, length, rssi) => note("networkPdu", pdu.subarray(0, length), rssi),
    });
    targets.server.open(listener("server.", [...GATT, "subscribed"]));
    targets.client.open(listener("client.", [...GATT, "serviceData", "connectFailed"]));
  };
  const play = (target, name, values) => {
    if (target === "stack") return void (answers[name] = values[0]);
    if (name === "timing") {
      notesAges = true;
      note(JSON.stringify(radio.timing));
    } else if (name === "withoutScanning") {
      withoutScanning(() => {
        play("task", "step", []);
        throw new Error("The work failed");
      });
    } else if (target === "engine") {
      while (native("host_run_engine")() && name === "all");
    } else if (target === "task") {
      const octets = values.at(-1) instanceof Uint8Array ? values.pop() : new Uint8Array(0);
      const [first = 0, second = 0, third = 0] = values;
      const result = native("host_radio_call")(name, first, second, third, octets);
      if (name === "step" && result >= 0) note("wait", result);
      if (name === "linkUp" && !result) note("refused");
    } else {
      const result = name === "open" ? open() : targets[target][name](...values);
      if (result !== undefined) note(name, result);
    }
  };
  for (const [target, name, ...written] of steps) {
    const values = written.map((value) => (typeof value === "string" ? fromHex(value) : value));
    try {
      play(target, name, values);
    } catch (error) {
      note("throws", error.message);
    }
  }
  return log;
};
