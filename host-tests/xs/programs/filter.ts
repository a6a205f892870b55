import { fromHex, toHex } from "./hex.ts";

/** A step is a list of NIDs to accept, or advertising data. Gives what passed at each step. */
export default (steps: (number[] | string)[]) => {
  const buffer = new Uint8Array(29);
  return steps.map((step) => {
    const passed = [];
    const listener = {
      networkPdu: (pdu, length) => passed.push([0x2a, toHex(pdu.subarray(0, length))]),
      advertisement: (adType, payload) => passed.push([adType, toHex(payload)]),
    };
    if (typeof step === "string") {
      native("host_hear")(listener, buffer, Uint8Array.of(step.length / 2, ...fromHex(step)), 0);
    } else {
      native("host_accept_nids")(Uint8Array.from(step));
    }
    return passed;
  });
};
