/** The provisioning samples of the specification, between real nodes. Nothing here needs Node. */

import { createBareNode, provisionee, provisioner } from "xs-mesh";
import { Air, type CryptoFactory } from "../../host/simulator/index.ts";

export interface ProvisioningSample {
  readonly algorithm: string;
  readonly provisionerPrivateKey: string;
  readonly devicePrivateKey: string;
  readonly provisionerRandom: string;
  readonly deviceRandom: string;
  readonly authValue: string;
  readonly deviceKey: string;
  readonly netKey: string;
  readonly netKeyIndex: string;
  readonly ivIndex: string;
  readonly unicastAddress: string;
  readonly pdus: readonly { from: string; pdu: string }[];
}

interface PacketSample {
  readonly from: string;
  readonly pdus: readonly string[];
  readonly acknowledgment?: string;
}

interface BeaconSample {
  readonly deviceUuid: string;
  readonly oobInformation: string;
  readonly uri?: string;
  readonly uriData?: string;
  readonly uriHash?: string;
  readonly beacon: string;
}

/** The contents of provisioning.json, pb-adv.json and beacons.json. */
export interface ProvisioningVectors {
  readonly provisioning: readonly ProvisioningSample[];
  readonly pbAdv: { readonly provisioning: readonly PacketSample[] };
  readonly beacons: { readonly unprovisioned: readonly BeaconSample[] };
}

export const SAMPLE_LINK_ID = "23af5850";
export const SAMPLE_UUID = "70cf7c9732a345b691494810d2e9cbf4";
const product = { companyId: 0xffff, productId: 1, version: 1 };

export function fromHex(text: string): Uint8Array {
  return Uint8Array.from(text.match(/../g) ?? [], (pair) => parseInt(pair, 16));
}

export function toHex(bytes: ArrayLike<number>): string {
  return Array.from(bytes, (octet) => octet.toString(16).padStart(2, "0")).join("");
}

/** A back end whose Link ID, key pair and random number are those of a sample. */
function scripted(createCrypto: CryptoFactory, privateKey: string, random: string): CryptoFactory {
  const values = [SAMPLE_LINK_ID, random].map(fromHex);
  return (source) => {
    const crypto = createCrypto(source);
    const overrides = {
      random: (length: number) =>
        values.find((value) => value.length === length)?.slice() ?? crypto.random(length),
      createKeyPair: () => crypto.createKeyPair(fromHex(privateKey)),
    };
    return new Proxy(crypto, { get: (_, name) => overrides[name] ?? crypto[name].bind(crypto) });
  };
}

function staticOobOf(sample: ProvisioningSample): Uint8Array | undefined {
  return sample.algorithm.includes("HMAC") ? fromHex(sample.authValue) : undefined;
}

export function addSampleDevice(air: Air, createCrypto: CryptoFactory, sample: ProvisioningSample) {
  const staticOob = staticOobOf(sample);
  const options = staticOob ? { staticOob } : { algorithms: ["cmac-aes128"] };
  return air.add(
    (board) => createBareNode(board.platform, { product, features: [provisionee(options)] }),
    {
      name: "device",
      uuid: fromHex(SAMPLE_UUID),
      crypto: scripted(createCrypto, sample.devicePrivateKey, sample.deviceRandom),
    },
  );
}

/** `provision` begins the exchange of the sample. */
export function addSampleProvisioner(
  air: Air,
  createCrypto: CryptoFactory,
  sample: ProvisioningSample,
) {
  const station = air.add(
    (board) => createBareNode(board.platform, { product, features: [provisioner()] }),
    {
      name: "provisioner",
      crypto: scripted(createCrypto, sample.provisionerPrivateKey, sample.provisionerRandom),
    },
  );
  station.node.provision({
    address: 1,
    netKey: fromHex(sample.netKey),
    netKeyIndex: parseInt(sample.netKeyIndex, 16),
    ivIndex: parseInt(sample.ivIndex, 16),
    deviceKey: new Uint8Array(16),
  });
  const provision = () =>
    station.node.provisioner.provision({
      uuid: fromHex(SAMPLE_UUID),
      address: parseInt(sample.unicastAddress, 16),
      authentication: { staticOob: staticOobOf(sample) },
    });
  return { station, provision };
}

function expectSame(what: string, actual: unknown, expected: unknown): void {
  const [got, wanted] = [JSON.stringify(actual), JSON.stringify(expected)];
  if (got !== wanted) throw new Error(`${what}: got ${got}, expected ${wanted}`);
}

/** Gives a growing list of the distinct payloads of one AD type that a station sends. */
function record(air: Air, name: string, adType: number): string[] {
  const payloads: string[] = [];
  air.listen(({ sender, data }) => {
    if (sender.name !== name || data[1] !== adType || data[0] !== data.length - 1) return;
    const payload = toHex(data.subarray(2));
    if (!payloads.includes(payload)) payloads.push(payload);
  });
  return payloads;
}

/** The Provisioning PDUs in packets that are in order and without repeats. */
function joinSegments(packets: readonly string[]): string[] {
  const pdus: string[] = [];
  for (const packet of packets) {
    const format = parseInt(packet.slice(10, 12), 16) & 3;
    if (format === 0) pdus.push(packet.slice(18));
    if (format === 2) pdus[pdus.length - 1] += packet.slice(12);
  }
  return pdus;
}

/** What one role sends is what the other receives, so one exchange tests both ways. */
async function runExchange(
  createCrypto: CryptoFactory,
  sample: ProvisioningSample,
  packets: readonly PacketSample[] | undefined,
): Promise<void> {
  const air = new Air({ collisions: false });
  const sent = {
    provisioner: record(air, "provisioner", 0x29),
    device: record(air, "device", 0x29),
  };
  const device = addSampleDevice(air, createCrypto, sample);
  const { station, provision } = addSampleProvisioner(air, createCrypto, sample);
  const result = await air.until(provision());

  for (const role of ["provisioner", "device"] as const) {
    const pdus = sample.pdus.filter(({ from }) => from === role).map(({ pdu }) => pdu);
    expectSame(`The ${role}'s PDUs`, joinSegments(sent[role]), pdus);
    if (packets === undefined) continue;
    const expected = packets.flatMap((step) =>
      step.from === role ? step.pdus : (step.acknowledgment ?? []),
    );
    expectSame(`The ${role}'s packets`, sent[role], expected);
  }
  const { node } = device;
  const { crypto } = node.core.platform;
  const netKeyIndex = parseInt(sample.netKeyIndex, 16);
  const netKey = crypto.exportKey(node.core.subnets.find(netKeyIndex)!.current.key);
  expectSame("The provisioner's device key", toHex(result.deviceKey), sample.deviceKey);
  expectSame(
    "The device key",
    toHex(crypto.exportKey(node.core.identity.deviceKey!)),
    sample.deviceKey,
  );
  expectSame("The network key", toHex(netKey), sample.netKey);
  expectSame("The address", node.address, parseInt(sample.unicastAddress, 16));
  expectSame("The IV Index", node.iv.index, parseInt(sample.ivIndex, 16));
  expectSame("Reported errors", [...device.errors, ...station.errors].map(String), []);
}

async function runBeacon(createCrypto: CryptoFactory, sample: BeaconSample): Promise<void> {
  const air = new Air({ collisions: false });
  const beacons = record(air, "device", 0x2b);
  const uris = record(air, "device", 0x24);
  const oobInformation = parseInt(sample.oobInformation, 16);
  const features = [provisionee({ oobInformation, uri: sample.uri })];
  air.add((board) => createBareNode(board.platform, { product, features }), {
    name: "device",
    uuid: fromHex(sample.deviceUuid),
    crypto: createCrypto,
  });
  const scanner = air.add(
    (board) => createBareNode(board.platform, { product, features: [provisioner()] }),
    { crypto: createCrypto },
  );
  const heard: unknown[] = [];
  scanner.node.provisioner.onUnprovisioned.listen((beacon) => {
    heard.push([
      toHex(beacon.uuid),
      beacon.oobInformation,
      beacon.uriHash && toHex(beacon.uriHash),
    ]);
  });
  await air.run({ seconds: 1 });
  const uriFits = sample.uriData !== undefined && sample.uriData.length <= 2 * 29;
  expectSame("The beacon", beacons, [sample.beacon]);
  expectSame("The URI", uris, uriFits ? [sample.uriData] : []);
  expectSame("The beacon as heard", heard, [[sample.deviceUuid, oobInformation, sample.uriHash]]);
}

/** Rejects at the first mismatch. Gives the number of samples that passed. */
export async function runProvisioningSamples(
  createCrypto: CryptoFactory,
  vectors: ProvisioningVectors,
): Promise<number> {
  const { provisioning, pbAdv, beacons } = vectors;
  for (const sample of provisioning) {
    // The PB-ADV packets of 8.7 carry the exchange of 8.17.1.
    const packets = sample.algorithm.includes("CMAC") ? pbAdv.provisioning : undefined;
    await runExchange(createCrypto, sample, packets);
  }
  for (const sample of beacons.unprovisioned) await runBeacon(createCrypto, sample);
  return provisioning.length + pbAdv.provisioning.length + beacons.unprovisioned.length;
}
