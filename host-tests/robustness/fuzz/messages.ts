// Invents access messages from their declarations, by letting each decoder read from dice.

import { accessMessages, readOpcode } from "#wire";
import { BitWriter } from "../../../stack/access/codec/bit-stream.ts";
import { MODEL_MESSAGES } from "../../support/model-messages.ts";
import { fromHex } from "../../support/network.ts";
import { SENSOR_AND_TIME_MESSAGES } from "../../support/sensor-and-time-messages.ts";
import type { Dice } from "../dice.ts";
import { GROUP, IMAGE, LABEL, PEER, TARGET } from "./full-node.ts";

/** Without Config Node Reset, which would hide all growth. A session ends with it. */
export const MESSAGES = Object.entries(accessMessages()).filter(
  ([name]) => name !== "ConfigNodeReset",
);

/** What dice seldom hit: the other tests' messages, a light level, and a schedule for each second. */
const EXAMPLES = [
  ...[...MODEL_MESSAGES, ...SENSOR_AND_TIME_MESSAGES].flat().map(({ hex }) => fromHex(hex)),
  fromHex("52 c409 102700"),
  fromHex("60 40fe7f8079fe1f00 0000"),
];

const ELEMENTS = [0, 0, 0, 0, 1, 2, 3, 4, 5, 6].map((offset) => TARGET + offset);
const PROPERTIES = [
  0x01, 0x2b, 0x2e, 0x32, 0x36, 0x3c, 0x42, 0x43, 0x4c, 0x4d, 0x4e, 0x4f, 0x50, 0x900,
];
const MODELS = [0x0002, 0x1000, 0x1001, 0x1002, 0x1100, 0x1200, 0x1203, 0x1300, 0x130f, 0x1400];

/** Values that get a message past its handler's first checks, by the field's name. */
const LIKELY: [RegExp, number[]][] = [
  [/^elementAddress/, ELEMENTS],
  [/^model$/, MODELS],
  [/^(property|setting)Id|^(cadence|readings|descriptors)$/, PROPERTIES],
  [/Index|^status$|Number$|^page$|^offset$/, [0, 0, 0, 0, 1, 2]],
  [/ddress|^(destination|source|group|receivers)$/, [0, TARGET, PEER, 0x0700, GROUP, 0xffff]],
  [/[sS]ize$/, [8, 20, 64, 300]],
  [/lockSizeLog$/, [6, 8, 12]],
];
const LIKELY_OCTETS = {
  label: LABEL,
  blobId: new Uint8Array(8),
  metadata: IMAGE.metadata,
  firmwareId: IMAGE.firmwareId,
};

/** A `BitReader` that makes up what it is asked for, and writes that down. */
class Inventor {
  failed = false;
  /** Each is a value and its bits. */
  readonly parts: [number, number][] = [];

  constructor(
    private readonly dice: Dice,
    private readonly name: string,
    public remainingBits: number,
  ) {}

  unsigned(bits: number): number {
    const { dice } = this;
    const likely = LIKELY.find(([pattern]) => pattern.test(this.name))?.[1];
    const any = dice.upTo(0xffffff) * 0x1000000 + dice.upTo(0xffffff);
    const edges = [0, 0, 1, 1, 2, 3, 2 ** (bits - 1) - 1, 2 ** (bits - 1), 2 ** bits - 1, any, any];
    const value = dice.pick(likely && dice.chance(0.85) ? likely : edges) % 2 ** bits;
    this.parts.push([value, bits]);
    this.remainingBits = Math.max(0, this.remainingBits - bits);
    return value;
  }

  bytes(length: number): Uint8Array {
    const likely = LIKELY_OCTETS[this.name];
    const octets =
      likely && this.dice.chance(0.8) ? likely : this.dice.octets(Math.min(length, 380));
    for (const octet of octets) this.parts.push([octet, 8]);
    this.remainingBits = Math.max(0, this.remainingBits - 8 * octets.length);
    return octets;
  }
}

function invent(dice: Dice, { opcode, entries }): Uint8Array {
  let remainingBits = 8 * dice.upTo(dice.pick([4, 4, 12, 12, 12, 40, 40, 370]));
  const writer = new BitWriter();
  writer.bytes(Uint8Array.from(opcode < 0x80 ? [opcode] : [opcode >> 8, opcode]));
  const values = {};
  entries.forEach((name, index: number) => {
    if (typeof name !== "string") return;
    if (name === "items") return inventItems(dice, writer);
    let inventor: Inventor;
    let tries = 20;
    do {
      inventor = new Inventor(dice, name, remainingBits);
      values[name] = entries[index + 1].read(inventor, values);
    } while (inventor.failed && tries-- > 0);
    for (const part of inventor.parts) writer.unsigned(...part);
    remainingBits = inventor.remainingBits;
  });
  return writer.finish().slice(0, 380);
}

function inventItems(dice: Dice, writer: BitWriter): void {
  for (let left = dice.upTo(6); left > 0; left--) {
    const item = wellFormed(dice, dice.pick(MESSAGES)[1]).subarray(0, 50);
    writer.bytes(Uint8Array.of(item.length << 1, ...item));
  }
}

/** One that decodes, unless none of many tries does. */
export function wellFormed(dice: Dice, message): Uint8Array {
  for (let tries = 200; ; tries--) {
    const payload = invent(dice, message);
    if (tries === 0 || message.decode(payload) !== undefined) return payload;
  }
}

/** Damages the parameters. */
export const mutateMessage = (dice: Dice, payload: Uint8Array): Uint8Array =>
  dice.mutate(payload, { kept: payload[0] < 0x80 ? 1 : 2, longest: 376 });

export function anyForm(dice: Dice, message): Uint8Array {
  const examples = EXAMPLES.filter((example) => readOpcode(example) === message.opcode);
  const isExample = examples.length > 0 && dice.chance(0.3);
  const payload = isExample ? dice.pick(examples) : wellFormed(dice, message);
  return dice.chance(0.7) ? payload : mutateMessage(dice, payload);
}
