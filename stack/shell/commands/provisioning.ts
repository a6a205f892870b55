import { formatAddress } from "../../core/address.ts";
import { KEY_SIZE } from "../../core/keys/key-values.ts";
import type { ProvisionerAuthentication } from "../../core/provisioning/method-choice.ts";
import {
  INPUT_ACTIONS,
  type InputAction,
  LARGEST_OOB_SIZE,
  type OobRequest,
  OUTPUT_ACTIONS,
  type OutputAction,
} from "../../core/provisioning/oob.ts";
import type { ProvisionOptions, UnprovisionedDevice } from "../../core/provisioning/provisioner.ts";
import { type Call, expectSuccess } from "../call.ts";
import { type Command, command, type Entries, group } from "../command.ts";
import { formatHex } from "../format.ts";
import { addressOrAny, netKeyIndex, octet, unicast, uuid } from "../mesh-parameters.ts";
import { describeOob, OobPrompt } from "../oob-prompt.ts";
import {
  choice,
  hex,
  integer,
  invalid,
  onOff,
  optional,
  paddedHex,
  secret,
  text,
} from "../parameter.ts";
import { defaultKey, NewNetwork } from "./database.ts";

/** How this node provisions others. */
class Settings {
  method: {
    staticOob?: Uint8Array;
    output?: { actions: OutputAction[]; size: number };
    input?: { actions: InputAction[]; size: number };
  } = {};
  /** For the next device only. */
  publicKey?: Uint8Array;
  stopListening: (() => void)[] = [];
}

export function provisioningCommands(): Entries {
  return {
    local: command(
      'Join a network without a provisioner: that of "cdb create", or of the default key',
      [netKeyIndex(), unicast(), optional(integer("IVI", 0, 0xffffffff))],
      provisionLocally,
    ),
    "pb-adv": command("Ask to be provisioned over PB-ADV", [onOff()], (call, on) =>
      call.feature("provisioning").setPbAdv(on),
    ),
    "pb-gatt": command("Ask to be provisioned over PB-GATT", [onOff()], (call, on) =>
      expectSuccess(call.feature("pbGatt").setEnabled(on)),
    ),
    uuid: command(
      "Get the UUID that this device asks with, or set it until a restart",
      [optional(uuid())],
      (call, given) => {
        const device = call.feature("provisioning");
        if (given !== undefined) device.uuid = given;
        return { uuid: device.uuid };
      },
    ),
    "static-oob": command(
      "Set this device's static OOB value until a restart, or clear it",
      [optional(secret(paddedHex("Val", 32)))],
      (call, staticOob) => {
        const device = call.feature("provisioning");
        device.setAuthentication({ ...device.authentication, staticOob });
      },
    ),
    "input-num": oobAnswer("Number", "the digits that the other side shows"),
    "input-str": oobAnswer("String", "the letters and digits that the other side shows"),
    "beacon-listen": command("Print the devices that ask to be provisioned", [onOff()], listen),
    "remote-adv": provisionOver("PB-ADV", () => undefined),
    "remote-gatt": provisionOver("PB-GATT", (call) => call.feature("pbGattClient")),
    "remote-pub-key": command(
      "Give the public key of the next device to provision",
      [hex("PubKey", 64, 64)],
      ({ session }, key) => void (session.state(Settings).publicKey = key),
    ),
    "auth-method": group("How the devices that this node provisions authenticate", methodCommands),
  };
}

function methodCommands(): Entries {
  const size = integer("Size", 1, LARGEST_OOB_SIZE);
  const bit = (index: number): number => (1 << index) >> 1;
  const use = ({ session }: Call, method: Settings["method"]): void =>
    void (session.state(Settings).method = method);
  return {
    input: command(
      "A person gives the device a value that this shell shows",
      [choice("Action", ["none", ...INPUT_ACTIONS], bit), size],
      (call, action, size) =>
        use(call, action === "none" ? {} : { input: { actions: [action], size } }),
    ),
    output: command(
      "The device shows a value, which a person enters here",
      [choice("Action", ["none", ...OUTPUT_ACTIONS], bit), size],
      (call, action, size) =>
        use(call, action === "none" ? {} : { output: { actions: [action], size } }),
    ),
    static: command("Both know this value", [secret(paddedHex("Val", 32))], (call, staticOob) =>
      use(call, { staticOob }),
    ),
    none: command("No authentication, as at the start", [], (call) => use(call, {})),
  };
}

function oobAnswer(name: string, expects: string): Command {
  const summary = `Enter ${expects}`;
  return command(summary, [secret(text(name, expects))], ({ session }, entered) =>
    session.state(OobPrompt).answer(entered),
  );
}

function provisionLocally(
  call: Call,
  netKeyIndex: number,
  address: number,
  ivIndex?: number,
): void {
  const { node } = call;
  const created = call.session.state(NewNetwork);
  if (node.isProvisioned) throw invalid('This node is in a network; "mesh reset-local" leaves it');
  if (created.netKey !== undefined && netKeyIndex !== 0) {
    throw invalid('NetKeyIdx must be 0, the index of the key of "mesh cdb create"');
  }
  const netKey = created.netKey ?? defaultKey(call);
  const deviceKey = node.environment.crypto.random(KEY_SIZE);
  expectSuccess(node.provision({ address, netKey, netKeyIndex, deviceKey, ivIndex }));
  created.netKey = undefined;
}

export function describeDevice({
  uuid,
  oobInformation,
  uriHash,
  rssi,
}: UnprovisionedDevice): string {
  const oob = oobInformation === 0 ? "" : `, OOB ${formatAddress(oobInformation)}`;
  const uri = uriHash === undefined ? "" : `, URI hash ${formatHex(uriHash)}`;
  return `${formatHex(uuid)}  ${rssi} dBm${oob}${uri}`;
}

/** Devices repeat themselves, so each is printed once for each bearer and `beacon-listen on`. */
function listen(call: Call, on: boolean): void {
  const { node, session } = call;
  const { onUnprovisioned } = call.feature("provisioner");
  const settings = session.state(Settings);
  for (const stop of settings.stopListening.splice(0)) stop();
  if (!on) return;
  const seen: string[] = [];
  const printFor = (bearer: string) => (device: UnprovisionedDevice) => {
    const name = bearer + formatHex(device.uuid);
    if (seen.includes(name)) return;
    if (seen.push(name) > 64) seen.shift();
    session.print(`${bearer} ${describeDevice(device)}`);
  };
  settings.stopListening.push(onUnprovisioned.listen(printFor("PB-ADV ")));
  if (!node.pbGattClient?.supported) return;
  settings.stopListening.push(node.pbGattClient.scan(printFor("PB-GATT")));
}

function provisionOver(
  name: string,
  bearerOf: (call: Call) => ProvisionOptions["bearer"],
): Command {
  return command(
    `Provision a device over ${name}, and make it the target`,
    [uuid(), netKeyIndex(), addressOrAny(), octet("AttDur(s)")],
    (call, uuid, netKeyIndex, address, attentionSeconds) =>
      provision(call, { uuid, netKeyIndex, address, attentionSeconds, bearer: bearerOf(call) }),
  );
}

export async function provision(call: Call, options: ProvisionOptions): Promise<string> {
  const { session, signal } = call;
  const provisioner = call.feature("provisioner");
  call.expectProvisioned();
  const { address, elementCount } = await withAuthentication(call, (authentication) =>
    provisioner.provision({ ...options, authentication, signal }),
  );
  Object.assign(session.target, { address, netKeyIndex: options.netKeyIndex });
  const elements = `${elementCount} element${elementCount === 1 ? "" : "s"}`;
  return `Provisioned node ${formatAddress(address)}, with ${elements}. It is the target.`;
}

/** A value that a person must type or carry sends the command to the background. */
export async function withAuthentication<Result>(
  call: Call,
  work: (authentication: ProvisionerAuthentication) => Promise<Result>,
): Promise<Result> {
  const { session } = call;
  const settings = session.state(Settings);
  const prompt = session.state(OobPrompt);
  const { publicKey, method } = settings;
  let asked: OobRequest | undefined;
  settings.publicKey = undefined;
  try {
    return await work({
      publicKey,
      staticOob: method.staticOob,
      outputOob: method.output && {
        ...method.output,
        read(request) {
          call.goToBackground();
          return prompt.ask(session, (asked = request), "the device");
        },
      },
      inputOob: method.input && {
        ...method.input,
        show(display) {
          call.goToBackground();
          session.print(describeOob(display, "the device"));
        },
      },
    });
  } finally {
    prompt.withdraw(asked);
  }
}
