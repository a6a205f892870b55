/** What a step of a scenario's script can do. */

import type { MeshNode } from "xs-mesh";
import { parseHex } from "../cli/values.ts";
import { messageNamed } from "../decoder/index.ts";
import type { JsonValue } from "../input/index.ts";
import type { Air, Device } from "../simulator/index.ts";
import type { Names, Target } from "./names.ts";
import { readTtl } from "./nodes.ts";
import { flag, numberFrom, positionIn, type Settings, text } from "./settings.ts";

/** The running scenario, as an action sees it. */
export interface Stage {
  readonly air: Air;
  addressOf(target: Target): number;
  nodeOf(device: Device): MeshNode;
  /** Counts up for each device, as a client's transaction identifier does. */
  nextTid(device: Device): number;
  after(seconds: number, action: () => void): void;
  /** The run goes on, and fails at its end. */
  fail(place: JsonValue, problem: string): void;
}

/** `turn` counts the step's repeats from 0. */
export type Action = (stage: Stage, device: Device, turn: number) => void;

interface Kind {
  readonly settings: readonly string[];
  read(step: Settings, names: Names): Action;
}

const LONGEST_PAYLOAD = 380;

export const ACTIONS: Readonly<Record<string, Kind>> = {
  send: { settings: ["node", "to", "message", "fields", "payload", "ttl"], read: readSend },
  press: {
    settings: ["node", "hold"],
    read(step) {
      const hold = step.optional("hold", numberFrom(0, 3600)) ?? 0.1;
      return (stage, { button }) => {
        button.press();
        stage.after(hold, button.release);
      };
    },
  },
  measure: {
    settings: ["node", "temperatureCelsius", "batteryPercent"],
    read(step) {
      const celsius = step.optional("temperatureCelsius", numberFrom(-273, 1000));
      const percent = step.optional("batteryPercent", numberFrom(0, 100));
      return (_, { readings }) => {
        readings.temperatureCelsius = celsius ?? readings.temperatureCelsius;
        readings.batteryPercent = percent ?? readings.batteryPercent;
      };
    },
  },
  move: {
    settings: ["node", "x", "y"],
    read(step) {
      const { x, y } = positionIn(step);
      return (_, device) => {
        device.position = { x: x ?? device.position.x, y: y ?? device.position.y };
      };
    },
  },
  powerOff: { settings: ["node"], read: () => (_, device) => device.powerOff() },
  powerOn: { settings: ["node"], read: () => (_, device) => device.powerOn() },
  restart: { settings: ["node"], read: () => (_, device) => device.restart() },
  flash: {
    settings: ["node", "failing"],
    read(step) {
      const failing = flag(step.need("failing"));
      return (_, { flash }) => void (flash.failing = failing);
    },
  },
  loss: {
    settings: ["loss"],
    read(step) {
      const loss = numberFrom(0, 1)(step.need("loss"));
      return ({ air }) => void (air.loss = loss);
    },
  },
  expect: {
    settings: ["node", "on"],
    read(step) {
      const on = flag(step.need("on"));
      return (stage, { led, name }) => {
        if (led.on !== on) stage.fail(step.place, `the LED of ${name} is ${on ? "off" : "on"}`);
      };
    },
  },
};

function readSend(step: Settings, names: Names): Action {
  const to = names.target(step.need("to"));
  const ttl = step.optional("ttl", readTtl);
  const payloads = readPayloads(step);
  return (stage, device, turn) => {
    if (!device.powered) return;
    const payload = payloads[turn % payloads.length](stage.nextTid(device));
    stage
      .nodeOf(device)
      .send(stage.addressOf(to), payload, { appKeyIndex: 0, ttl })
      // The figures have what a full queue dropped, and what was not acknowledged.
      .catch(() => {});
  };
}

/** One for each turn, and then from the first again. */
function readPayloads(step: Settings): ((tid: number) => Uint8Array)[] {
  const hex = step.list("payload", 1000);
  if (hex.length > 0) {
    const other = step.get("message") ?? step.get("fields");
    if (other !== undefined) throw other.error('give either this or "payload"');
    return hex.map((entry) => {
      const payload = entry.kind === "text" ? parseHex(entry.value as string) : undefined;
      if (payload !== undefined && payload.length <= LONGEST_PAYLOAD) return () => payload;
      throw entry.error(`this must be 1 to ${LONGEST_PAYLOAD} octets in hex, in quotes`);
    });
  }
  const name = step.need("message");
  const message = messageNamed(text(name));
  if (message === undefined) {
    throw name.error('there is no such message. A name is like "Generic OnOff Set"');
  }
  const variants = step.list("fields", 1000);
  return (variants.length > 0 ? variants : [undefined]).map((fields) => {
    if (fields !== undefined && fields.kind !== "object") {
      throw fields.error('this must be an object, such as { "on": true }');
    }
    const values = fields?.value as object | undefined;
    const encode = (tid: number): Uint8Array => message.encode({ tid, ...values });
    let decoded: object | undefined;
    try {
      decoded = message.decode(encode(0));
    } catch (error) {
      throw (fields ?? step.place).error((error as Error).message);
    }
    for (const [field, value] of fields?.members() ?? []) {
      if (!(field in (decoded ?? {}))) throw value.error(`${text(name)} has no such field`);
    }
    return encode;
  });
}
