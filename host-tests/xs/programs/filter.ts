import { createNativeRadio } from "../../../firmware/platform/radio.ts";
import { fromHex, toHex } from "./hex.ts";

/** A setting of the radio, or a call of the vendor's file with advertising data in hex. */
export type Step = [name: string, value: number[] | boolean | string];

/** Gives what each step passed. */
export default (steps: Step[]) => {
  let passed;
  const radio = createNativeRadio();
  radio.open({
    networkPdu: (pdu, length) => passed.push([0x2a, toHex(pdu.subarray(0, length))]),
    advertisement: (adType, payload) => passed.push([adType, toHex(payload)]),
  });
  radio.scan(true);
  return steps.map(([name, value]) => {
    passed = [];
    if (typeof value === "string") native("host_radio_call")(name, 0, 0, 0, fromHex(value));
    else radio[name](value);
    while (native("host_run_engine")());
    return passed;
  });
};
