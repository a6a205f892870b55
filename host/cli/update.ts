import fs from "node:fs";
import { type Command, InvalidArgumentError } from "commander";
import { BlobMode, MemoryBlob, MeshError, readImage } from "xs-mesh";
import type { Image } from "#wire";
import type { ModInterface } from "../firmware/mod-interface.ts";
import type { HciAddress } from "../hci/address.ts";
import { describeResult, isSuccess, progressBar } from "../update/describe.ts";
import { FileBlob, withFile } from "../update/file-blob.ts";
import { packFile } from "../update/pack.ts";
import { sendImage } from "../update/send.ts";
import { createKeyFiles, loadSigner } from "../update/signing-keys.ts";
import { loadApp } from "./load-app.ts";
import { buildMod, readFirmware } from "./mods.ts";
import { parseAddressFlag, reportError, STOP_SIGNALS } from "./run.ts";
import { parseUint32 } from "./values.ts";

interface PackFlags {
  readonly firmware?: string;
  readonly app: string;
  readonly key: string;
  readonly out: string;
}

interface SendFlags {
  readonly hci: HciAddress;
  readonly state: string;
  readonly to: readonly number[];
  readonly group?: number;
  readonly appKeyIndex?: number;
  readonly ttl?: number;
  readonly timeoutBase?: number;
  readonly pull?: boolean;
  readonly verifyOnly?: boolean;
  readonly json?: boolean;
}

export function addUpdateCommand(program: Command): void {
  const update = program.command("update").description("Sign an app and send it over the mesh");
  update
    .command("keygen")
    .description("Make the key pair that images are signed with")
    .argument("<file>", "for the private key; the public key goes to <file>.pub")
    .action((path: string) => {
      const publicPath = createKeyFiles(path);
      console.log(`Wrote ${path} and ${publicPath}. Keep the first secret, and keep a copy of it.`);
    });
  update
    .command("build")
    .description("Compile an app as a mod with the Moddable SDK, and make a signed image of it")
    .argument("<app>", "a built-in name or a file")
    .requiredOption("--firmware <file>", "the .mods.json of the firmware that the targets run")
    .requiredOption("--key <file>", "the private key")
    .requiredOption("--out <file>", "the image to write")
    .action(async (app: string, flags: Omit<PackFlags, "app"> & { firmware: string }) => {
      const firmware = await readFirmware(flags.firmware, flags.key);
      await buildMod(app, firmware, (mod) => pack(mod, { ...flags, app }, firmware));
    });
  update
    .command("pack")
    .description("Make a signed image of a compiled app")
    .argument("<payload>", "a mod (.xsa) or the whole firmware of an ESP32 (.bin)")
    .requiredOption("--app <app>", "the app that it was compiled from: a built-in name or a file")
    .requiredOption("--key <file>", "the private key")
    .requiredOption("--out <file>", "the image to write")
    .option("--firmware <file>", "checks a mod's XS version, size and key against this .mods.json")
    .action((payload: string, flags: PackFlags) => pack(payload, flags));
  update
    .command("send")
    .description("Update nodes through a Bluetooth controller")
    .argument("<image>", "a file from pack")
    .requiredOption("--hci <address>", "as for run", parseAddressFlag)
    .requiredOption("--state <dir>", "the folder of the node that sends, as for run")
    .requiredOption("--to <addresses>", "the targets, such as 2,5,0x10-0x1f", parseTargets)
    .option("--group <address>", "a group that the targets subscribe to", within(0xc000, 0xffff))
    .option("--app-key-index <index>", "the node's first AppKey unless given", within(0, 0xfff))
    .option("--ttl <hops>", "each node's Default TTL unless given", within(0, 127))
    .option("--timeout-base <n>", "give a target up after (n + 2) × 10 s", within(0, 0xffff))
    .option("--pull", "let the targets set the pace, as Low Power nodes must")
    .option("--verify-only", "leave the image on the targets; sending it again applies it")
    .option("--json", "print each event as a line of JSON")
    .action(send);
}

function within(minimum: number, maximum: number): (text: string) => number {
  return (text) => {
    const value = parseUint32(text);
    if (value >= minimum && value <= maximum) return value;
    const hex = (limit: number): string => (limit > 127 ? `0x${limit.toString(16)}` : `${limit}`);
    throw new InvalidArgumentError(`Give a number from ${hex(minimum)} to ${hex(maximum)}.`);
  };
}

function parseTargets(text: string): number[] {
  const targets = new Set<number>();
  for (const range of text.split(",")) {
    const ends = range.split("-").map((end) => within(1, 0x7fff)(end.trim()));
    const [first, last = first] = ends;
    if (ends.length > 2 || last < first) {
      throw new InvalidArgumentError("A range is its lowest address, a dash and its highest.");
    }
    for (let address = first; address <= last; address++) targets.add(address);
  }
  return [...targets];
}

/** `target` is what the file `firmware` holds, if the caller has read it already. */
async function pack(
  payload: string,
  { app, key, out, firmware }: PackFlags,
  target?: ModInterface,
): Promise<void> {
  const identityOf = (path: string): string | undefined => {
    const file = fs.statSync(path, { throwIfNoEntry: false, bigint: true });
    return file && `${file.dev}:${file.ino}`;
  };
  const existing = identityOf(out);
  if (
    existing !== undefined &&
    [payload, key, app, firmware ?? app].map(identityOf).includes(existing)
  ) {
    throw new MeshError("invalid-argument", `--out would overwrite the input ${out}`);
  }
  if (firmware !== undefined) target ??= await readFirmware(firmware, key);
  const octets = packFile(payload, await loadApp(app), loadSigner(key), target?.xsVersion);
  if (target !== undefined && octets.length > target.capacity) {
    const problem = `The image has ${octets.length} octets, and the firmware has room for ${target.capacity}`;
    throw new MeshError("refused", problem);
  }
  withFile("write", out, () => fs.writeFileSync(out, octets));
  console.log(`Wrote ${out}: ${describeImage(readImage(new MemoryBlob(octets)))}.`);
}

function describeImage({ kind, version, source }: Image): string {
  return `${kind === "mod" ? "a mod" : "whole firmware"} of version ${version}, ${source.size} octets`;
}

async function send(path: string, flags: SendFlags): Promise<void> {
  const tell = (event: object, text: string): void =>
    console.log(flags.json ? JSON.stringify(event) : text);
  const isRedrawn = !flags.json && process.stdout.isTTY;
  let shown = -1;
  const onProgress = (share: number): void => {
    const percent = Math.floor(share * 100);
    const step = isRedrawn || flags.json ? percent : Math.floor(percent / 10);
    if (step === shown) return;
    shown = step;
    if (isRedrawn) process.stdout.write(`\r${progressBar(share)}`);
    else tell({ event: "progress", percent }, progressBar(share));
  };
  const interruption = new AbortController();
  for (const signal of STOP_SIGNALS) process.on(signal, () => interruption.abort());

  const file = FileBlob.open(path);
  const results = await sendImage({
    image: withFile("send", path, () => readImage(file)),
    hci: flags.hci,
    stateFolder: flags.state,
    update: {
      ...flags,
      targets: flags.to,
      mode: flags.pull ? BlobMode.Pull : undefined,
      apply: !flags.verifyOnly,
      signal: interruption.signal,
      onProgress,
    },
    onWaiting: (uuid) =>
      tell({ event: "waiting", uuid }, `Provision device ${uuid} and give it the targets' AppKey.`),
    reportError,
  })
    .catch((error) => {
      if (!interruption.signal.aborted) throw error;
      throw new MeshError("cancelled", "The update was interrupted. The same command resumes it.");
    })
    .finally(() => {
      file.close();
      if (isRedrawn && shown >= 0) console.log();
    });
  for (const result of results) tell({ event: "result", ...result }, describeResult(result));
  const failures = results.filter((result) => !isSuccess(result)).length;
  if (failures > 0)
    throw new MeshError("refused", `${failures} of ${results.length} targets failed`);
}
