/** The node object (Mesh Configuration Database Profile 2.1.4), and how its writers differ. */

import type { NodeEntry } from "#wire";
import {
  adjusted,
  type Codec,
  digitsOf,
  flag,
  hex,
  hex4,
  integer,
  list,
  object,
  optional,
  required,
  scalar,
  text,
  toHex,
  toNumber,
  toOctets,
  toUuid,
} from "./codecs.ts";

type Element = NodeEntry["elements"][number];
type Model = Element["models"][number];
type Publish = NonNullable<Model["publish"]>;
type Repeats = Publish["retransmit"];

const RESOLUTIONS_MS = [100, 1000, 10_000, 600_000];
const MOST_STEPS = 63;
/** What mesh-cfgclient writes, and what it means. */
const BLUEZ_RESOLUTIONS_MS: Readonly<Record<number, number>> = { 10: 10_000, 10_000: 1000 };
/** nRF Mesh wrote "high" and "low" until 2020. */
const SECURITIES = new Map<unknown, NodeEntry["security"]>([
  ["secure", "secure"],
  ["high", "secure"],
  ["insecure", "insecure"],
  ["low", "insecure"],
]);

export const none = (): never[] => [];
export const uint32 = integer(0, 0xffffffff);
export const keyIndex = integer(0, 0xfff);
export const unicastAddress = hex(1, 0x7fff);
export const key = scalar("a key of 32 hex digits", toOctets, toHex);
export const uuid = scalar("a UUID of 32 hex digits", toOctets, toUuid);
export const security = scalar('"secure" or "insecure"', (value) =>
  SECURITIES.get(String(value).trim().toLowerCase()),
);

export function destination(low: number, high: number): Codec<Publish["address"]> {
  return scalar(
    `4 hex digits in quotes, from "${hex4(low)}" to "${hex4(high)}", or a label of 32`,
    (value) => toNumber(value, low, high) ?? toOctets(value),
    (value) => (typeof value === "number" ? hex4(value) : toHex(value)),
  );
}

const modelId = scalar<Model["modelId"]>(
  "4 hex digits in quotes, or 8 for a vendor's model",
  (value) => {
    const digits = digitsOf(value);
    const id = parseInt(digits.slice(-4), 16);
    if (digits.length === 4) return { id };
    return digits.length === 8 ? { id, companyId: parseInt(digits.slice(0, 4), 16) } : undefined;
  },
  ({ id, companyId }) => (companyId === undefined ? "" : hex4(companyId)) + hex4(id),
);

const periodObject = adjusted(
  object<Publish["period"]>({
    steps: required("numberOfSteps", integer(0, MOST_STEPS)),
    resolutionMs: required("resolution", uint32),
  }),
  (period, json, reading) => {
    const { steps, resolutionMs: written } = period;
    const isBlueZ = reading.isBlueZ || (written === 10 && steps > 0);
    const meant = (isBlueZ && BLUEZ_RESOLUTIONS_MS[written]) || written;
    // nRF Mesh for iOS up to 3.0.1 wrote the whole period here.
    const candidates = [meant, steps === 0 ? 100 : meant / steps];
    period.resolutionMs =
      candidates.find((ms) => RESOLUTIONS_MS.includes(ms)) ??
      reading.error(json.nearest("resolution"), "must be 100, 1000, 10000 or 600000");
    if (period.resolutionMs === written || steps === 0) return;
    const message = `${written} is read as ${period.resolutionMs} ms, as its writer means it`;
    reading.warn(() => json.nearest("resolution"), message);
  },
);

/** Before 2021 it was a number of milliseconds. */
const period: Codec<Publish["period"]> = {
  read(json, reading) {
    if (json.kind !== "number") return periodObject.read(json, reading);
    const ms = json.value as number;
    const resolutionMs = RESOLUTIONS_MS.find((step) => ms % step === 0 && ms / step <= MOST_STEPS);
    return resolutionMs !== undefined && ms >= 0
      ? { steps: ms / resolutionMs, resolutionMs }
      : reading.error(json, "must be up to 63 steps of 100, 1000, 10000 or 600000 ms");
  },
  write: periodObject.write,
};

/** Nothing is sent from these values, so one that the standard does not allow is only kept. */
function repeats(leastCount: number, stepMs: number): Codec<Repeats> {
  const shape = {
    count: required("count", integer(0, 8)),
    intervalMs: required("interval", uint32),
  };
  return adjusted(object<Repeats>(shape), (value, json, reading) => {
    // mesh-cfgclient counts the transmissions after the first.
    if (reading.isBlueZ && leastCount === 1 && value.count < 8) value.count++;
    const { count, intervalMs } = value;
    const isInterval =
      intervalMs % stepMs === 0 && intervalMs >= stepMs && intervalMs <= 32 * stepMs;
    if (count >= leastCount && count <= leastCount + 7 && isInterval) return;
    const counts = `a count from ${leastCount} to ${leastCount + 7}`;
    reading.warn(() => json, `should have ${counts}, and 1 to 32 times ${stepMs} ms as interval`);
  });
}

const publish = object<Publish>({
  address: required("address", destination(0, 0xffff)),
  index: required("index", keyIndex),
  ttl: required("ttl", integer(0, 127, 255)),
  period: optional("period", period, () => ({ steps: 0, resolutionMs: 100 })),
  credentials: optional("credentials", integer(0, 1), () => 0),
  retransmit: optional("retransmit", repeats(0, 50), () => ({ count: 0, intervalMs: 50 })),
});

const model = object<Model>({
  modelId: required("modelId", modelId),
  bind: optional("bind", list(keyIndex), none),
  subscribe: optional("subscribe", list(destination(0x8000, 0xffff)), none),
  publish: optional("publish", publish),
});

const element = object<Element>({
  name: optional("name", text),
  index: required("index", integer(0, 254)),
  location: optional("location", hex(), () => 0),
  models: optional("models", list(model), none),
});

const elements = adjusted(list(element), (entries, json, reading) => {
  entries.sort((first, second) => first.index - second.index);
  if (entries.length === 0) reading.error(json, "must have the node's primary element at least");
  if (entries.some(({ index }, at) => index !== at)) {
    reading.error(json, `must have each index from 0 to ${entries.length - 1} once`);
  }
});

const nodeKeys = list(
  object<NodeEntry["netKeys"][number]>({
    index: required("index", keyIndex),
    updated: optional("updated", flag, () => false),
  }),
);

const featureState = integer(0, 2);

export const node = object<NodeEntry>({
  uuid: required("UUID", uuid),
  name: optional("name", text),
  address: required("unicastAddress", unicastAddress),
  deviceKey: optional("deviceKey", key),
  security: optional("security", security, () => "insecure"),
  configComplete: optional("configComplete", flag, () => false),
  excluded: optional("excluded blacklisted", flag, () => false),
  companyId: optional("cid", hex()),
  productId: optional("pid", hex()),
  version: optional("vid", hex()),
  replayEntries: optional("crpl", hex()),
  features: optional(
    "features",
    object<NonNullable<NodeEntry["features"]>>({
      relay: optional("relay", featureState),
      proxy: optional("proxy", featureState),
      friend: optional("friend", featureState),
      lowPower: optional("lowPower", featureState),
    }),
  ),
  secureNetworkBeacon: optional("secureNetworkBeacon", flag),
  defaultTtl: optional("defaultTTL", integer(0, 127)),
  networkTransmit: optional("networkTransmit", repeats(1, 10)),
  relayRetransmit: optional("relayRetransmit", repeats(1, 10)),
  netKeys: required("netKeys", nodeKeys),
  appKeys: optional("appKeys", nodeKeys, none),
  elements: required("elements", elements),
  heartbeatPublication: optional(
    "heartbeatPub",
    object<NonNullable<NodeEntry["heartbeatPublication"]>>({
      address: required("address", hex()),
      periodSeconds: required("period", integer(0, 65_536)),
      ttl: required("ttl", integer(0, 127)),
      index: required("index", keyIndex),
      features: optional("features", list(text), none),
    }),
  ),
  heartbeatSubscription: optional(
    "heartbeatSub",
    object<NonNullable<NodeEntry["heartbeatSubscription"]>>({
      source: required("source", hex(0, 0x7fff)),
      destination: required("destination", hex()),
    }),
  ),
});
