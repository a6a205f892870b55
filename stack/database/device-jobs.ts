/** The common jobs on one device. Each leaves out what is done, so it can be run again. */

import type { ModelIdentifier } from "../access/composition.ts";
import { sameDestination } from "../access/destination.ts";
import { formatAddress } from "../core/address.ts";
import type { Destination } from "../core/link.ts";
import type { ProvisionOptions, UnprovisionedDevice } from "../core/provisioning/provisioner.ts";
import { equalBytes } from "../core/support/bytes.ts";
import { checkRange, MeshError } from "../core/support/errors.ts";
import { Status } from "../core/support/status.ts";
import type { RemoteModel } from "../models/foundation/configuration-client.ts";
import { StatusError } from "../models/foundation/status-error.ts";
import type { AppKeyEntry, GroupEntry, ModelEntry, NodeEntry } from "./entries.ts";
import { Job, type JobOptions, mayPass } from "./job.ts";
import type { NetworkDatabase } from "./network-database.ts";
import { missingKey } from "./network-keys.ts";
import { sameModel } from "./node-states.ts";

export interface ScanOptions extends JobOptions {
  /** 10,000 unless given, which is two beacons of most devices. */
  readonly scanMs?: number;
}

export interface GroupOptions extends JobOptions {
  /** All elements unless given. */
  readonly elementIndex?: number;
  /** All but the foundation and update models unless given. */
  readonly models?: readonly ModelIdentifier[];
  /** The standard client models also publish to the group, as a switch must. */
  readonly publish?: boolean;
}

export interface ConfigureOptions extends JobOptions {
  /** The lowest of the node's subnet unless given. */
  readonly appKeyIndexes?: readonly number[];
}

export interface AddDeviceOptions
  extends Omit<ProvisionOptions, "uuid">, ScanOptions, ConfigureOptions {
  /** Without it, the one device that a scan finds. */
  readonly uuid?: Uint8Array;
  readonly name?: string;
}

/** Mesh Model's clients that a user works: generic, scene and light. */
const CONTROLS: readonly number[] = Object.freeze([
  0x1001, 0x1003, 0x1008, 0x100b, 0x1205, 0x1302, 0x1305, 0x1309, 0x130e, 0x1311,
]);

/** The devices that ask to be provisioned, the strongest first. */
export async function scanForDevices(
  database: NetworkDatabase,
  options: ScanOptions = {},
): Promise<UnprovisionedDevice[]> {
  const { scanMs = 10_000 } = options;
  checkRange("scanMs", scanMs, 1, 0x7fffffff);
  const job = new Job(database.store, options);
  const devices: UnprovisionedDevice[] = [];
  job.report("scanning");
  const stop = database.provisioner.onUnprovisioned.listen((device) => {
    const at = devices.findIndex(({ uuid }) => equalBytes(uuid, device.uuid));
    if (at >= 0) devices[at] = device;
    else if (devices.length < database.store.core.capacities.deviceKeys) devices.push(device);
  });
  await job.pause(scanMs).finally(stop);
  return devices.sort((first, second) => second.rssi - first.rssi);
}

/** Provisions a device and configures it. If only that fails, `configureNode` finishes the job. */
export async function addDevice(
  database: NetworkDatabase,
  options: AddDeviceOptions = {},
): Promise<NodeEntry> {
  const job = new Job(database.store, options);
  for (const index of options.appKeyIndexes ?? []) appKeyOf(database, index);
  let { uuid } = options;
  if (uuid === undefined) {
    const devices = await scanForDevices(database, options);
    if (devices.length === 0) throw new MeshError("timeout", "No device asks to be provisioned");
    // A guess could give the network's keys to a neighbour's device.
    if (devices.length > 1) {
      const problem = `${devices.length} devices ask to be provisioned; give the UUID of one`;
      throw new MeshError("invalid-argument", problem);
    }
    uuid = devices[0].uuid;
  }
  job.report("provisioning");
  const { address } = await database.provisioner.provision({ ...options, uuid });
  database.updateNode(address, { name: options.name });
  return configureNode(database, address, options).catch((cause: unknown) => {
    if (!(cause instanceof MeshError)) throw cause;
    const state = `the device has joined as ${formatAddress(address)}, but is not configured`;
    throw new MeshError(cause.code, `${cause.message}; ${state}`, { cause });
  });
}

/** Reads the node's composition, gives it app keys, and binds them to each model that takes one. */
export async function configureNode(
  database: NetworkDatabase,
  address: number,
  options: ConfigureOptions = {},
): Promise<NodeEntry> {
  const { client, store } = database;
  const job = new Job(store, options);
  let node = database.otherNode(address);
  const isOfNode = ({ boundNetKey }: AppKeyEntry): boolean =>
    node.netKeys.some(({ index }) => index === boundNetKey);
  const appKeys =
    options.appKeyIndexes?.map((index) => appKeyOf(database, index)) ??
    database.appKeys().filter(isOfNode).slice(0, 1);
  job.report("reading composition", address);
  await job.ask(node, (how) => client.compositionDataGet(address, how));
  node = store.requireNode(address);

  for (const [done, appKey] of appKeys.entries()) {
    const { index, boundNetKey, key, oldKey } = appKey;
    job.report("adding keys", address, done, appKeys.length);
    if (node.appKeys.some((held) => held.index === index)) continue;
    const netKey = store.keys.netKey(boundNetKey);
    if (netKey?.key === undefined) throw missingKey("NetKey", boundNetKey);
    // In phase 1 the network still sends with the old keys, and Key Refresh brings the new.
    const inUse = (key: Uint8Array, oldKey = key): Uint8Array =>
      netKey.phase === 1 ? oldKey : key;
    if (!isOfNode(appKey)) {
      const value = inUse(netKey.key, netKey.oldKey);
      await job.ask(node, (how) => client.netKeyAdd(address, boundNetKey, value, how));
    }
    const value = inUse(key!, oldKey);
    await job.ask(node, (how) => client.appKeyAdd(address, boundNetKey, index, value, how));
    node = store.requireNode(address);
  }

  const models = modelsOf(node).filter(({ target }) => !usesDeviceKey(target));
  for (const [done, { target, bind }] of models.entries()) {
    job.report("binding", address, done, models.length);
    for (const { index } of appKeys) {
      if (bind.includes(index)) continue;
      const binding = job.ask(node, (how) => client.modelAppBind(address, target, index, how));
      await unless(Status.CannotBind, binding);
    }
  }
  database.updateNode(address, { configComplete: true });
  return store.requireNode(address);
}

/**
 * Subscribes the node's models to a group and to its parents. The group is an address, a label or
 * a name, and is made if the network does not have it.
 */
export async function addToGroup(
  database: NetworkDatabase,
  address: number,
  group: Destination | string,
  options: GroupOptions = {},
): Promise<GroupEntry> {
  const { client, store } = database;
  const job = new Job(store, options);
  let node = database.otherNode(address);
  if (node.companyId === undefined) {
    job.report("reading composition", address);
    await job.ask(node, (how) => client.compositionDataGet(address, how));
    node = store.requireNode(address);
  }
  const { elementIndex, models: wanted } = options;
  const models = modelsOf(node).filter(
    ({ target }) =>
      (elementIndex === undefined || target.elementAddress === address + elementIndex) &&
      (wanted?.some((model) => sameModel(model, target)) ??
        (target.companyId !== undefined || (target.id >= 0x1000 && target.id < 0x1400))),
  );
  if (models.length === 0) {
    throw new MeshError("invalid-argument", `Node ${formatAddress(address)} has no such models`);
  }
  const entry =
    store.groups.find(group) ??
    database.addGroup(typeof group === "string" ? { name: group } : { address: group });
  const destinations: Destination[] = [];
  for (let at: GroupEntry | undefined = entry; at && !includes(destinations, at.address);) {
    destinations.push(at.address);
    at = store.groups.find(at.parentAddress);
  }

  for (const [done, { target, subscribe, bind }] of models.entries()) {
    job.report("joining group", address, done, models.length);
    for (const to of destinations) {
      if (includes(subscribe, to)) continue;
      const adding = job.ask(node, (how) => client.modelSubscriptionAdd(address, target, to, how));
      await (wanted === undefined ? unless(Status.NotASubscribeModel, adding) : adding);
    }
    if (!options.publish || target.companyId !== undefined || !CONTROLS.includes(target.id))
      continue;
    if (bind.length === 0) {
      throw new MeshError(
        "no-key",
        `Node ${formatAddress(address)} has no app key to publish with`,
      );
    }
    const publication = { destination: entry.address, appKeyIndex: bind[0] };
    await job.ask(node, (how) => client.modelPublicationSet(address, target, publication, how));
  }
  return entry;
}

/**
 * Resets a node and forgets it. With `force`, one that does not answer is forgotten too, and the
 * result is false: it may still have the network's keys, so refresh them.
 */
export async function removeNode(
  database: NetworkDatabase,
  address: number,
  options: JobOptions & { readonly force?: boolean } = {},
): Promise<boolean> {
  const job = new Job(database.store, options);
  const node = database.otherNode(address);
  job.report("resetting", address);
  let isReset = true;
  try {
    await job.ask(node, (how) => database.client.nodeReset(address, how));
  } catch (error) {
    const isSilent = mayPass(error) || (error instanceof MeshError && error.code === "no-key");
    if (!options.force || !isSilent) throw error;
    isReset = false;
  }
  if (database.node(address) !== undefined) database.deleteNode(address);
  return isReset;
}

function appKeyOf(database: NetworkDatabase, index: number): AppKeyEntry {
  const entry = database.store.keys.appKey(index);
  if (entry?.key === undefined) throw missingKey("AppKey", index);
  return entry;
}

function modelsOf({ address, elements }: NodeEntry): (ModelEntry & { target: RemoteModel })[] {
  return elements.flatMap(({ models }, index) =>
    models.map((model) => ({
      ...model,
      target: { ...model.modelId, elementAddress: address + index },
    })),
  );
}

/** Of the foundation models, only health, aggregator and solicitation list ones take app keys. */
function usesDeviceKey({ id, companyId }: ModelIdentifier): boolean {
  return companyId === undefined && id < 0x14 && ![0x02, 0x03, 0x10, 0x11].includes(id);
}

function includes(destinations: readonly Destination[], destination: Destination): boolean {
  return destinations.some((other) => sameDestination(other, destination));
}

/** A status that only says that the model has no use for the setting is no failure. */
async function unless(status: Status, request: Promise<void>): Promise<void> {
  try {
    await request;
  } catch (error) {
    if (!(error instanceof StatusError) || error.status !== status) throw error;
  }
}
