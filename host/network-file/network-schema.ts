/** The mesh object (Mesh Configuration Database Profile 2.1). */

import type { NetworkDescription as Network } from "#wire";
import {
  adjusted,
  type Codec,
  flag,
  hex,
  integer,
  list,
  object,
  optional,
  required,
  scalar,
  text,
} from "./codecs.ts";
import {
  destination,
  key,
  keyIndex,
  node,
  none,
  security,
  uint32,
  unicastAddress,
  uuid,
} from "./node-schema.ts";

type Provisioner = Network["provisioners"][number];
type Range = Provisioner["unicastRanges"][number];

const blank = (): string => "";

const DATE_TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d(?:\.\d+)?) ?(?:Z|([+-]\d\d):?(\d\d))$/i;

/** Brought into the form of RFC 3339. Nothing depends on it, so other text is only kept. */
const timestamp: Codec<string> = {
  read(json, reading) {
    const written = text.read(json, reading);
    const [, date, time, hours, minutes] = DATE_TIME.exec(`${written}`.trim()) ?? [];
    if (date !== undefined) return `${date}T${time}${hours ? `${hours}:${minutes}` : "Z"}`;
    reading.warn(() => json, "should be a date, time and zone such as 2024-09-17T14:57:11Z");
    return written;
  },
  write: text.write,
};

function ranges(low: string, high: string, number: Codec<number>): Codec<Range[]> {
  const range = object<Range>({ low: required(low, number), high: required(high, number) });
  return list(
    adjusted(range, (value, json, reading) => {
      if (value.low > value.high) reading.error(json, `"${low}" is above "${high}"`);
    }),
  );
}

const provisioner = object<Provisioner>({
  name: optional("provisionerName", text, blank),
  uuid: required("UUID", uuid),
  unicastRanges: required(
    "allocatedUnicastRange",
    ranges("lowAddress", "highAddress", unicastAddress),
  ),
  groupRanges: optional(
    "allocatedGroupRange",
    ranges("lowAddress", "highAddress", hex(0xc000, 0xffff)),
    none,
  ),
  sceneRanges: optional("allocatedSceneRange", ranges("firstScene", "lastScene", hex(1)), none),
});

const netKey = object<Network["netKeys"][number]>({
  name: optional("name", text, blank),
  index: required("index", keyIndex),
  key: optional("key", key),
  oldKey: optional("oldKey", key),
  phase: optional("phase", integer(0, 2), () => 0),
  minSecurity: optional("minSecurity", security, () => "insecure"),
  timestamp: optional("timestamp", timestamp),
});

const appKey = object<Network["appKeys"][number]>({
  name: optional("name", text, blank),
  index: required("index", keyIndex),
  boundNetKey: required("boundNetKey", keyIndex),
  key: optional("key", key),
  oldKey: optional("oldKey", key),
});

const group = object<Network["groups"][number]>({
  name: optional("name", text, blank),
  address: required("address", destination(0xc000, 0xffff)),
  parentAddress: optional("parentAddress", destination(0, 0xffff), () => 0),
});

const scene = object<Network["scenes"][number]>({
  name: optional("name", text, blank),
  number: required("number scene", hex(1)),
  addresses: optional("addresses", list(unicastAddress), none),
});

const exclusion = object<Network["exclusions"][number]>({
  ivIndex: required("ivIndex", uint32),
  addresses: required("addresses", list(unicastAddress)),
});

const version = scalar("a version 1.x, such as 1.0.1", (value) =>
  typeof value === "string" && /^\s*1\.\d/.test(value) ? value.trim() : undefined,
);

const ivIndex: Codec<number | string> = {
  read: (json, reading) => (json.kind === "text" ? text : uint32).read(json, reading),
  write: (value, indent) => (typeof value === "string" ? text.write(value, indent) : `${value}`),
};

export const network = object<Network>({
  schema: optional("$schema", text),
  schemaId: optional("id", text),
  schemaVersion: optional("version", version),
  uuid: required("meshUUID", uuid),
  name: optional("meshName", text, blank),
  timestamp: optional("timestamp", timestamp),
  partial: optional("partial", flag, () => false),
  ivIndex: optional("ivIndex", ivIndex),
  netKeys: required("netKeys", list(netKey)),
  appKeys: optional("appKeys", list(appKey), none),
  provisioners: required("provisioners", list(provisioner)),
  nodes: required("nodes", list(node)),
  groups: optional("groups", list(group), none),
  scenes: optional("scenes", list(scene), none),
  exclusions: optional("networkExclusions", list(exclusion), none),
});
