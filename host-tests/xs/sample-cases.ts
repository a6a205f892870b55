// The crypto values of the specification's samples, as calls and their results.

import fs from "node:fs";
import type { Call } from "./programs/crypto-calls.ts";

export type Case = readonly [call: Call, expected: unknown];

export const readVectors = (name: string) =>
  JSON.parse(fs.readFileSync(new URL(`../vectors/${name}.json`, import.meta.url), "utf8"));

export const zeros = (length: number) => "00".repeat(length);
const number = (hex: string) => parseInt(hex, 16);
const octet = (value: number) => value.toString(16).padStart(2, "0");
const ascii = (text: string) => Buffer.from(text).toString("hex");

export function ccmCases(key, nonce, plaintext, sealed, ...additionalData): Case[] {
  const micSize = (sealed.length - plaintext.length) / 2;
  const end = 1 + sealed.length / 2;
  return [
    [["ccmSeal", { key }, nonce, plaintext, micSize, ...additionalData], sealed],
    [["ccmOpen", { key }, nonce, `ff${sealed}ff`, 1, end, micSize, ...additionalData], plaintext],
  ];
}

export function networkCases(keys, nonceType, ivIndex, clear, pdu): Case[] {
  const common = [{ key: keys.encryptionKey }, { key: keys.privacyKey }, nonceType, ivIndex];
  return [
    [
      ["sealNetworkPdu", ...common, `${clear}ff`, clear.length / 2, zeros(31), 2],
      { length: pdu.length / 2, output: `0000${pdu}`.padEnd(62, "0") },
    ],
    [
      ["openNetworkPdu", ...common, `${pdu}ff`, pdu.length / 2, zeros(29)],
      { length: clear.length / 2, output: clear.padEnd(58, "0") },
    ],
  ];
}

const credentials = ({ nid, encryptionKey, privacyKey }) => ({
  nid: number(nid),
  encryptionKey,
  privacyKey,
});

function functionCase(sample): Case {
  const parameters = [sample.m, sample.n, sample.salt, sample.p].filter(Boolean);
  const call: Call = [sample.function, ...parameters];
  if (sample.function === "k2") return [call, credentials(sample)];
  return [call, sample.function === "k4" ? number(sample.output) : sample.output];
}

function keyCase(sample): Case {
  const { derivation, netKey } = sample;
  if (derivation === "aid") return [["k4", sample.appKey], number(sample.aid)];
  if (derivation === "networkId") return [["k3", netKey], sample.networkId];
  if (derivation === "virtualAddress") {
    return [["virtualAddress", sample.labelUuid], number(sample.virtualAddress)];
  }
  if (sample.p) return [["k2", netKey, sample.p], credentials(sample)];
  const text = { identityKey: "nkik", beaconKey: "nkbk", privateBeaconKey: "nkpk" }[derivation];
  return [["deriveFromNetKey", netKey, { text }], sample[derivation]];
}

function messageCases(sample): Case[] {
  const { ctl, ttl, src, dst } = sample;
  const cases = sample.pdus.flatMap(({ ivi, seq, lowerTransportPdu, networkPdu }) => {
    const flags = octet((ivi << 7) | number(sample.nid)) + octet((ctl << 7) | number(ttl));
    const clear = flags + seq + src + dst + lowerTransportPdu;
    return networkCases(sample, 0, number(sample.ivIndex), clear, networkPdu);
  });
  if (sample.kind !== "access") return cases;
  const key = sample.akf ? sample.appKey : sample.devKey;
  const label = sample.labelUuid ? [sample.labelUuid] : [];
  const { transportNonce, accessPayload, upperTransportPdu } = sample;
  return [...cases, ...ccmCases(key, transportNonce, accessPayload, upperTransportPdu, ...label)];
}

function provisioningCases(sample): Case[] {
  const { ecdhSecret, authValue, confirmationSalt, confirmationKey, provisioningSalt } = sample;
  const usesHmac = sample.algorithm.includes("HMAC");
  const side = (own: string, peer: string): Case[] => [
    [
      ["createKeyPair", sample[`${own}PrivateKey`]],
      { privateKey: {}, publicKey: sample[`${own}PublicKey`] },
    ],
    [
      ["sharedSecret", { privateKey: sample[`${own}PrivateKey`] }, sample[`${peer}PublicKey`]],
      ecdhSecret,
    ],
    [
      usesHmac
        ? ["hmacSha256", confirmationKey, sample[`${own}Random`]]
        : ["cmac", { key: confirmationKey }, sample[`${own}Random`] + authValue],
      sample[`${own}Confirmation`],
    ],
  ];
  const sealed = sample.encryptedProvisioningData + sample.provisioningDataMic;
  return [
    ...side("provisioner", "device"),
    ...side("device", "provisioner"),
    [[usesHmac ? "s2" : "s1", sample.confirmationInputs], confirmationSalt],
    [
      usesHmac
        ? ["k5", ecdhSecret + authValue, confirmationSalt, ascii("prck256")]
        : ["k1", ecdhSecret, confirmationSalt, ascii("prck")],
      confirmationKey,
    ],
    [["s1", confirmationSalt + sample.provisionerRandom + sample.deviceRandom], provisioningSalt],
    [["k1", ecdhSecret, provisioningSalt, ascii("prsk")], sample.sessionKey],
    [["k1", ecdhSecret, provisioningSalt, ascii("prdk")], sample.deviceKey],
    ...ccmCases(sample.sessionKey, sample.sessionNonce, sample.provisioningData, sealed),
  ];
}

function beaconCases(beacons): Case[] {
  return [
    ...beacons.unprovisioned
      .filter(({ uri }) => uri)
      .map(({ uriData, uriS1 }) => [["s1", uriData], uriS1]),
    ...beacons.secure.map(({ beaconKey, flags, networkId, ivIndex, cmac }) => [
      ["cmac", { key: beaconKey }, flags + networkId + ivIndex],
      cmac,
    ]),
    ...beacons.private.flatMap((sample) => {
      const sealed = sample.obfuscatedData + sample.authenticationTag;
      return ccmCases(
        sample.privateBeaconKey,
        sample.random,
        sample.flags + sample.ivIndex,
        sealed,
      );
    }),
  ];
}

export const sampleCases: Record<string, () => Case[]> = {
  "gives the samples of s1, s2 and k1 to k5": () => readVectors("functions").map(functionCase),
  "derives the sample keys": () => readVectors("keys").map(keyCase),
  "seals and opens the sample messages": () => readVectors("messages").flatMap(messageCases),
  "gives the values of the sample provisioning": () =>
    readVectors("provisioning").flatMap(provisioningCases),
  "authenticates the sample beacons": () => beaconCases(readVectors("beacons")),
};
