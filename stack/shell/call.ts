import type { Model } from "../access/model.ts";
import { formatAddress } from "../core/address.ts";
import type { Cancellation } from "../core/support/cancellation.ts";
import { MeshError } from "../core/support/errors.ts";
import { Status } from "../core/support/status.ts";
import type { NetworkDatabase } from "../database/network-database.ts";
import { nameOf } from "./format.ts";
import { modelName } from "./model-names.ts";
import { invalid } from "./parameter.ts";
import type { AnyNode, Session } from "./session.ts";

const FEATURE_NAMES = Object.freeze({
  lowPower: "Low Power",
  gattProxy: "GATT Proxy",
  provisioning: "Provisionee",
  provisioner: "Provisioner",
  pbGatt: "PB-GATT",
  pbGattClient: "PB-GATT Client",
  proxyClient: "Proxy Client",
  solicitation: "Solicitation",
});

/** One run of a command. What it asks for and the node lacks ends it with an error that says so. */
export class Call {
  readonly node: AnyNode;

  constructor(
    readonly session: Session,
    readonly signal: Cancellation,
    /** Gives the prompt back while the command goes on. */
    readonly goToBackground: () => void,
  ) {
    this.node = session.node;
  }

  get database(): NetworkDatabase {
    this.feature("provisioner");
    this.model(0x0001);
    return this.session.findDatabase()!;
  }

  /** The database, of a node that is in a network. */
  get network(): NetworkDatabase {
    const { database } = this;
    this.expectProvisioned();
    return database;
  }

  expectProvisioned(): void {
    if (this.node.isProvisioned) return;
    const start = this.session.findDatabase() ? "mesh net create" : "mesh prov local 0 <Addr>";
    throw new MeshError("not-running", `This node is in no network yet; "${start}" begins one`);
  }

  feature<Name extends keyof typeof FEATURE_NAMES>(name: Name): NonNullable<AnyNode[Name]> {
    const feature = this.node[name];
    if (feature === undefined) {
      throw invalid(`This app does not have the ${FEATURE_NAMES[name]} feature`);
    }
    if ("supported" in feature && !feature.supported) {
      throw new MeshError("radio", `This radio does not support ${FEATURE_NAMES[name]}`);
    }
    return feature;
  }

  /** The instances of a SIG model; at least one. */
  models(id: number): Model[] {
    const all = this.node.elements.flatMap(({ models }) => models);
    const found = all.filter((model) => model.id === id && model.companyId === undefined);
    if (found.length === 0) throw invalid(`This app does not have the ${modelName(id)} model`);
    return found;
  }

  /** By identifier, not by class, so that an app's bundle gains no model from the shell. */
  model<Kind extends Model>(id: number): Kind {
    const all = this.models(id);
    const chosen = this.session.instances.get(id);
    return (all.find(({ elementIndex }) => elementIndex === chosen) ?? all[0]) as Kind;
  }

  /** The address of a node or a group, from the database if it is given by name. */
  addressOf(named: number | string, withGroups = false): number {
    if (typeof named === "number") return named;
    const { network } = this;
    const groups = withGroups ? network.groups().filter(({ name }) => name === named) : [];
    const found = [
      ...network.store.selectNodes(({ name }) => name === named),
      ...groups.map(({ address }) => address),
    ];
    if (found.length === 0) throw invalid(`No node${withGroups ? " or group" : ""} has that name`);
    if (typeof found[0] !== "number") throw invalid("That group is a label, not an address");
    if (found.length === 1) return found[0];
    throw invalid(`Several have that name; give an address, such as ${formatAddress(found[0])}`);
  }
}

/** For the result of a change to this node. */
export function expectSuccess(status: Status): void {
  if (status === Status.Success) return;
  const code = status === Status.StorageFailure ? "storage" : "refused";
  throw new MeshError(code, `This node refused the change: ${nameOf(Status, status)}`);
}
