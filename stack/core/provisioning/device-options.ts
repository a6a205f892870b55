import { checkLength, MeshError } from "../support/errors.ts";
import {
  bitsOf,
  checkCallback,
  checkStaticOob,
  INPUT_ACTIONS,
  type InputAction,
  oobCapability,
  type OobDisplay,
  type OobRequest,
  OUTPUT_ACTIONS,
  type OutputAction,
  type StaticOob,
} from "./oob.ts";
import { ALGORITHM_CMAC, type Capabilities } from "./pdus.ts";

/** In the order of their codes (table 5.29). */
const ALGORITHMS = Object.freeze(["cmac-aes128", "hmac-sha256"] as const);

/** How a device can prove to a provisioner that it is the one that was meant. */
export interface DeviceAuthentication {
  readonly staticOob?: StaticOob;
  /** The device shows a value, which a person gives to the provisioner. */
  readonly outputOob?: {
    readonly actions: readonly OutputAction[];
    /** The most digits or characters, 1 to 8. */
    readonly size: number;
    show(display: OobDisplay<OutputAction>): unknown;
  };
  /** The provisioner shows a value, which a person gives to the device. */
  readonly inputOob?: {
    readonly actions: readonly InputAction[];
    /** The most digits or characters, 1 to 8. */
    readonly size: number;
    read(request: OobRequest<InputAction>): number | string | PromiseLike<number | string>;
  };
  /** The 32-octet P-256 private key whose public key a provisioner can get out of band. */
  readonly privateKey?: Uint8Array;
  /** Refuses provisioning without OOB, and with CMAC, which is all that Mesh 1.0 has. */
  readonly oobRequired?: boolean;
  /** Both unless given. A device that lacks "hmac-sha256" acts as one of Mesh 1.0. */
  readonly algorithms?: readonly (typeof ALGORITHMS)[number][];
}

/** Checks the options, and gives what the Capabilities PDU says of them. */
export function capabilitiesOf(options: DeviceAuthentication, elementCount: number): Capabilities {
  const { staticOob, outputOob, inputOob, privateKey, oobRequired = false } = options;
  if (staticOob !== undefined) checkStaticOob(staticOob);
  if (outputOob !== undefined) checkCallback("outputOob.show", outputOob.show);
  if (inputOob !== undefined) checkCallback("inputOob.read", inputOob.read);
  if (privateKey !== undefined) checkLength("privateKey", privateKey, 32);
  let algorithmBits = bitsOf("algorithms", options.algorithms ?? ALGORITHMS, ALGORITHMS);
  if (oobRequired) {
    algorithmBits &= ~(1 << ALGORITHM_CMAC);
    if (algorithmBits === 0 || (staticOob ?? outputOob ?? inputOob) === undefined) {
      throw new MeshError(
        "invalid-argument",
        "oobRequired needs hmac-sha256, and staticOob, outputOob or inputOob",
      );
    }
  }
  return {
    elementCount,
    algorithmBits,
    publicKeyOob: privateKey !== undefined,
    staticOob: staticOob !== undefined,
    oobRequired,
    output: oobCapability("outputOob", OUTPUT_ACTIONS, outputOob),
    input: oobCapability("inputOob", INPUT_ACTIONS, inputOob),
  };
}
