import { fromHex, toHex } from "./hex.ts";

/** A step is NIDs, whether to accept solicitations, or advertising data. Gives what each passed. */
export default (steps: (number[] | boolean | string)[]) => {
  const buffer = new Uint8Array(29);
  return steps.map((step) => {
    const passed = [];
    const listener = {
      networkPdu: (pdu, length) => passed.push([0x2a, toHex(pdu.subarray(0, length))]),
      advertisement: (adType, payload) => passed.push([adType, toHex(payload)]),
    };
    if (typeof step === "string") {
      native("host_hear")(listener, buffer, Uint8Array.of(step.length / 2, ...fromHex(step)), 0);
    } else if (typeof step === "boolean") {
      native("host_accept_solicitations")(step);
    } else {
      native("host_accept_nids")(Uint8Array.from(step));
    }
    return passed;
  });
};
