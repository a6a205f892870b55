import { createNativeRadio } from "../../../firmware/platform/radio.ts";
import { fromHex, toHex } from "./hex.ts";

/** A step is NIDs, whether to accept solicitations, or advertising data. Gives what each passed. */
export default (steps: (number[] | boolean | string)[]) => {
  let passed;
  const radio = createNativeRadio();
  radio.open({
    networkPdu: (pdu, length) => passed.push([0x2a, toHex(pdu.subarray(0, length))]),
    advertisement: (adType, payload) => passed.push([adType, toHex(payload)]),
  });
  radio.scan(true);
  return steps.map((step) => {
    passed = [];
    if (typeof step === "string") native("host_radio_call")("hear", 0, 0, 0, fromHex(step));
    else if (typeof step === "boolean") radio.acceptSolicitations(step);
    else radio.acceptNids(step);
    while (native("host_run_engine")());
    return passed;
  });
};
