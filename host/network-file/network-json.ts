/** Between the standard JSON and the database's description of a network. */

import type { NetworkDescription as Network } from "#wire";
import type { Finding, JsonValue } from "../input/index.ts";
import { Reading } from "./codecs.ts";
import { Consistency } from "./consistency.ts";
import { network as schema } from "./network-schema.ts";

export interface NetworkFile {
  readonly network: Network;
  /** The first of `warningCount`. */
  readonly warnings: readonly Finding[];
  readonly warningCount: number;
}

/** That of 1.0.0 is the one in the Bluetooth SIG's example. */
export const SCHEMA_IDS = Object.freeze({
  "1.0.0": "http://www.bluetooth.com/specifications/assigned-numbers/meshprofile/cdb-schema.json#",
  "1.0.1": "https://www.bluetooth.com/specifications/specs/mesh-cdb-1-0-1-schema.json#",
});
export type SchemaVersion = keyof typeof SCHEMA_IDS;

const JSON_SCHEMA = "http://json-schema.org/draft-04/schema#";
const BLUEZ_PROVISIONER = "BlueZ mesh-cfgclient";

/** Throws a `JsonError` with the first errors. */
export function readNetwork(json: JsonValue): NetworkFile {
  // The library of nRF Mesh for iOS stores the network inside an object of its own.
  const outer = json.members();
  const root = (outer.has("meshUUID") ? undefined : outer.get("meshNetwork")) ?? json;
  const names = [...root.members().keys()];
  if (!names.some((name) => /^(meshUUID|netKeys|nodes)$/i.test(name))) {
    throw root.error('this is no Mesh Configuration Database: it has no "meshUUID"');
  }
  const reading = new Reading(isWrittenByBlueZ(root));
  const network = schema.read(root, reading);
  reading.finish();
  new Consistency(network, root, reading).check();
  reading.finish();

  if (root !== json && outer.size > 1) {
    // The wrapper's other properties stay under its name, which no network uses.
    outer.delete("meshNetwork");
    const rest = [...outer].map(([name, value]) => value.asMember(name));
    network.unknown = [...(network.unknown ?? []), `"meshNetwork": {${rest.join(", ")}}`];
  }
  // Its values are the standard's now, and must not be taken for mesh-cfgclient's again.
  if (reading.isBlueZ) network.schemaId = network.schemaVersion = undefined;
  return { network, warnings: reading.warnings, warningCount: reading.warningCount };
}

/** In the version that the network came in, or else 1.0.1, unless one is given. */
export function formatNetwork(network: Network, version?: SchemaVersion): string {
  const schemaVersion = version ?? network.schemaVersion ?? "1.0.1";
  const ownId = schemaVersion === network.schemaVersion ? network.schemaId : undefined;
  const { timestamp = now() } = network;
  const complete = {
    ...network,
    schema: network.schema ?? JSON_SCHEMA,
    schemaId: ownId ?? SCHEMA_IDS[schemaVersion === "1.0.0" ? "1.0.0" : "1.0.1"],
    schemaVersion,
    timestamp,
    netKeys: network.netKeys.map((key) => ({ ...key, timestamp: key.timestamp ?? timestamp })),
  };
  return `${schema.write(complete, "")}\n`;
}

/** Whole seconds, as the profile gives the format. */
export function now(): string {
  return new Date().toISOString().replace(/\.\d+/, "");
}

/** Any other app that has saved the file since has added itself, or changed the version or id. */
function isWrittenByBlueZ(root: JsonValue): boolean {
  const members = root.members();
  const provisioners = members.get("provisioners")?.items() ?? [];
  return (
    provisioners.length === 1 &&
    provisioners[0].members().get("provisionerName")?.value === BLUEZ_PROVISIONER &&
    (members.get("version")?.value ?? "1.0.0") === "1.0.0" &&
    members.get("id")?.value !== SCHEMA_IDS["1.0.0"]
  );
}
