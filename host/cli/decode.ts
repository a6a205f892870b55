import { existsSync, readFileSync, statSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import type { Command } from "commander";
import {
  decodeAccessPayload,
  decodeCapture,
  decodeNetworkPdus,
  formatJson,
  formatText,
  Keyring,
  readPcap,
  SHORTEST_NETWORK_PDU,
  wiresharkOption,
  wiresharkRows,
  type Capture,
  type Decoded,
  type Keys,
} from "../decoder/index.ts";
import { keysOf, readNetworkFile } from "../network-file/index.ts";
import { parseHex, parseUint32 } from "./values.ts";

const LARGEST_CAPTURE = 256 * 2 ** 20;

interface Flags {
  readonly wireshark?: boolean;
  readonly access?: boolean;
  readonly json?: boolean;
  readonly showKeys?: boolean;
  readonly network?: string;
  readonly netKey?: string[];
  readonly appKey?: string[];
  readonly devKey?: string[];
  readonly label?: string[];
  readonly ivIndex?: number;
}

export function addDecodeCommand(program: Command): void {
  const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];
  program
    .command("decode")
    .description("Decode network PDUs, an access payload or a capture")
    .argument("[input...]", "hex, or the path of a pcap or pcapng file")
    .option("--access", "the hex is an access payload: an opcode and its parameters")
    .option("--network <file>", "a Mesh Configuration Database file, for its keys and labels")
    .option("--net-key <hex>", "a network key; may be repeated", collect)
    .option("--app-key <hex>", "an application key; may be repeated", collect)
    .option("--dev-key <hex>", "a device key; may be repeated", collect)
    .option("--label <hex>", "the Label UUID of a virtual address; may be repeated", collect)
    .option("--iv-index <number>", "the network's IV index (default: 0)", parseUint32)
    .option("--show-keys", "show the keys that a capture's messages carry")
    .option("--wireshark", "print the keys as Wireshark's options, in place of the messages")
    .option("--json", "print each message as a line of JSON")
    .action(decode);
}

function decode(input: string[], flags: Flags, command: Command): void {
  if (input.length === 0 && !flags.wireshark) command.error("error: give hex or a capture");
  const keyring = new Keyring(parseKeys(flags, command));
  const print = (messages: readonly Decoded[]): void => {
    if (flags.wireshark) return printForWireshark(keyring, flags);
    for (const each of messages) console.log(flags.json ? formatJson(each) : formatText(each));
  };
  if (input.length === 1 && existsSync(input[0]) && !flags.access) {
    const { advertisements, cutShortAt } = readCapture(input[0]);
    const messages = decodeCapture(advertisements, keyring, flags);
    print(messages);
    if (cutShortAt) throw new Error(`${input[0]} is cut short in packet ${cutShortAt}`);
    if (messages.length === 0) console.error(`xs-mesh: ${input[0]} holds no mesh traffic`);
    return;
  }
  const messages = input.length === 0 ? [] : decodeHex(input, keyring, flags);
  print(messages);
  const problem = messages.find((decoded) => decoded.problem !== undefined)?.problem;
  if (problem !== undefined) throw new Error(problem);
}

function printForWireshark(keyring: Keyring, { json }: Flags): void {
  if (keyring.netKeys.length === 0) throw new Error("Wireshark needs a network key");
  for (const row of wiresharkRows(keyring)) {
    console.log(json ? JSON.stringify(row) : wiresharkOption(row));
  }
  const left = keyring.deviceKeys.filter(({ address }) => address === undefined).length;
  if (left === 0) return;
  const why = "Wireshark needs a device key's address, which only a message under it shows";
  console.error(`xs-mesh: ${why}. Keys left out: ${left}`);
}

function parseKeys(flags: Flags, command: Command): Keys {
  // Commander's own message for a bad value would quote the key.
  const parse = (flag: string, texts: string[] = []): Uint8Array[] =>
    texts.map((text) => {
      const value = parseHex(text);
      return value?.length === 16 ? value : command.error(`error: ${flag} needs 32 hex digits`);
    });
  const file =
    flags.network === undefined ? undefined : keysOf(readNetworkFile(flags.network).network);
  return {
    netKeys: parse("--net-key", flags.netKey).concat(file?.netKeys ?? []),
    appKeys: parse("--app-key", flags.appKey).concat(file?.appKeys ?? []),
    nodes: file?.nodes,
    deviceKeys: parse("--dev-key", flags.devKey),
    labels: parse("--label", flags.label).concat(file?.labels ?? []),
    ivIndex: flags.ivIndex ?? file?.ivIndex,
  };
}

function readCapture(path: string): Capture {
  try {
    const status = statSync(path);
    if (status.isDirectory()) throw new Error("It is a folder");
    if (status.size > LARGEST_CAPTURE) throw new RangeError();
    const file = readFileSync(path);
    const isGzip = file[0] === 0x1f && file[1] === 0x8b;
    return readPcap(isGzip ? gunzipSync(file, { maxOutputLength: LARGEST_CAPTURE }) : file);
  } catch (cause) {
    const tooLarge = `It has more than ${LARGEST_CAPTURE >> 20} MiB: split it with \`editcap -c\``;
    const problem = cause instanceof RangeError ? tooLarge : (cause as Error).message;
    throw new Error(`Cannot read ${path}: ${problem}`, { cause });
  }
}

/** Arguments that are each long enough to be a network PDU are several; others are pieces of one. */
function decodeHex(input: string[], keys: Keyring, { access }: Flags): Decoded[] {
  const pieces = input.map((text) => {
    const piece = parseHex(text);
    if (piece !== undefined) return piece;
    if (/[./\\]/.test(text) && !access) {
      throw new Error(existsSync(text) ? "Give one capture at a time" : `There is no file ${text}`);
    }
    throw new Error(`The input is not ${access ? "" : "a file, nor "}hex with two digits an octet`);
  });
  const whole = new Uint8Array(Buffer.concat(pieces));
  if (access) return [decodeAccessPayload(whole)];
  const areSeveral = pieces.every((piece) => piece.length >= SHORTEST_NETWORK_PDU);
  return decodeNetworkPdus(areSeveral ? pieces : [whole], keys);
}
