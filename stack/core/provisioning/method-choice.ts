/** How a provisioner picks from what a device offers (Mesh Protocol 5.4.2.3). */

import { checkLength, MeshError } from "../support/errors.ts";
import { ProvisioningError, ProvisioningErrorCode } from "./errors.ts";
import {
  checkCallback,
  checkStaticOob,
  INPUT_ACTIONS,
  type InputAction,
  LARGEST_OOB_SIZE,
  oobCapability,
  type OobDisplay,
  type OobRequest,
  OUTPUT_ACTIONS,
  type OutputAction,
  type StaticOob,
} from "./oob.ts";
import {
  ALGORITHM_CMAC,
  ALGORITHM_HMAC,
  type Capabilities,
  METHOD_INPUT,
  METHOD_NONE,
  METHOD_OUTPUT,
  METHOD_STATIC,
  type OobCapability,
  type Start,
} from "./pdus.ts";

/** The provisioner uses the first of static, output and input OOB that both sides have. */
export interface ProvisionerAuthentication {
  /** A function is called only if the method is chosen. */
  readonly staticOob?: StaticOob | (() => StaticOob | PromiseLike<StaticOob>);
  /** The device shows a value, and `read` gets it from a person. */
  readonly outputOob?: {
    /** All unless given. */
    readonly actions?: readonly OutputAction[];
    /** The most digits or characters; 8 unless given. */
    readonly size?: number;
    read(request: OobRequest<OutputAction>): number | string | PromiseLike<number | string>;
  };
  /** `show` tells a person what to enter on the device. */
  readonly inputOob?: {
    /** All unless given. */
    readonly actions?: readonly InputAction[];
    /** The most digits or characters; 8 unless given. */
    readonly size?: number;
    show(display: OobDisplay<InputAction>): unknown;
  };
  /** The device's public key, X and Y, in 64 octets. */
  readonly publicKey?: Uint8Array | (() => Uint8Array | PromiseLike<Uint8Array>);
  /** Goes on without what the device does not offer. Otherwise that is an error. */
  readonly optional?: boolean;
}

export function checkAuthentication(authentication: ProvisionerAuthentication): void {
  const { staticOob, outputOob, inputOob, publicKey } = authentication;
  if (staticOob !== undefined && typeof staticOob !== "function") checkStaticOob(staticOob);
  if (publicKey !== undefined && typeof publicKey !== "function") {
    checkLength("publicKey", publicKey, 64);
  }
  if (outputOob !== undefined) checkCallback("outputOob.read", outputOob.read);
  if (inputOob !== undefined) checkCallback("inputOob.show", inputOob.show);
  ownCapability("outputOob", OUTPUT_ACTIONS, outputOob);
  ownCapability("inputOob", INPUT_ACTIONS, inputOob);
}

/** Throws if the device offers nothing that will do. Reserved bits are ignored. */
export function chooseStart(device: Capabilities, wanted: ProvisionerAuthentication): Start {
  if (device.elementCount === 0) {
    throw new ProvisioningError(ProvisioningErrorCode.InvalidFormat, "the device has no elements");
  }
  const algorithm = [ALGORITHM_HMAC, ALGORITHM_CMAC].find(
    (bit) => device.algorithmBits & (1 << bit),
  );
  if (algorithm === undefined) throw refusal("offers no known algorithm");
  const publicKey = wanted.publicKey !== undefined && device.publicKeyOob ? 1 : 0;
  if (wanted.publicKey !== undefined && publicKey === 0 && !wanted.optional) {
    throw refusal("has no OOB public key");
  }
  return { algorithm, publicKey, ...chooseMethod(device, wanted) };
}

type Method = Pick<Start, "method" | "action" | "size">;

function chooseMethod(device: Capabilities, wanted: ProvisionerAuthentication): Method {
  const { staticOob, outputOob, inputOob } = wanted;
  if (staticOob !== undefined && device.staticOob) {
    return { method: METHOD_STATIC, action: 0, size: 0 };
  }
  const method =
    inCommon(METHOD_OUTPUT, device.output, ownCapability("outputOob", OUTPUT_ACTIONS, outputOob)) ??
    inCommon(METHOD_INPUT, device.input, ownCapability("inputOob", INPUT_ACTIONS, inputOob));
  if (method !== undefined) return method;
  if (device.oobRequired) throw refusal("requires an OOB method that was not given");
  if ((staticOob ?? outputOob ?? inputOob) !== undefined && !wanted.optional) {
    throw refusal("offers none of the OOB methods that were given");
  }
  return { method: METHOD_NONE, action: 0, size: 0 };
}

/** The action with the highest code is the one that a person can convey the most with. */
function inCommon(method: number, device: OobCapability, own: OobCapability): Method | undefined {
  const size = Math.min(device.size, own.size);
  const actionBits = device.actionBits & own.actionBits;
  if (size === 0 || actionBits === 0) return undefined;
  return { method, action: 31 - Math.clz32(actionBits), size };
}

function ownCapability(
  option: string,
  known: readonly string[],
  chosen?: { readonly actions?: readonly string[]; readonly size?: number },
): OobCapability {
  const limits = chosen && {
    actions: chosen.actions ?? known,
    size: chosen.size ?? LARGEST_OOB_SIZE,
  };
  return oobCapability(option, known, limits);
}

function refusal(problem: string): MeshError {
  return new MeshError("refused", `The device ${problem}`);
}
