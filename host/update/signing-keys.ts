import {
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  type KeyObject,
  sign,
} from "node:crypto";
import fs from "node:fs";
import { MeshError } from "xs-mesh";
import { withFile } from "./file-blob.ts";

/** Writes a P-256 key pair as PEM, and gives the path of the public key. Replaces no file. */
export function createKeyFiles(path: string): string {
  const publicPath = `${path}.pub`;
  const { privateKey, publicKey } = generateKeyPairSync("ec", {
    namedCurve: "P-256",
    privateKeyEncoding: { type: "pkcs8", format: "pem" },
    publicKeyEncoding: { type: "spki", format: "pem" },
  });
  withFile("write", path, () => fs.writeFileSync(path, privateKey, { flag: "wx", mode: 0o600 }));
  try {
    withFile("write", publicPath, () => fs.writeFileSync(publicPath, publicKey, { flag: "wx" }));
  } catch (error) {
    fs.rmSync(path);
    throw error;
  }
  return publicPath;
}

/** Gives the function that `packImage` signs with. */
export function loadSigner(path: string): (data: Uint8Array) => Uint8Array {
  const key = parseKey(withFile("read", path, () => fs.readFileSync(path)));
  if (key?.asymmetricKeyDetails?.namedCurve !== "prime256v1") {
    const problem = `${path} is not a private P-256 key in PEM without a passphrase`;
    throw new MeshError("invalid-argument", `${problem}. "xs-mesh update keygen" makes one.`);
  }
  return (data) => sign("sha256", data, { key, dsaEncoding: "ieee-p1363" });
}

/** X and Y, from the file of either key of a pair. */
export function loadPublicKey(path: string): Uint8Array {
  const key = parseKey(
    withFile("read", path, () => fs.readFileSync(path)),
    createPublicKey,
  );
  if (key?.asymmetricKeyDetails?.namedCurve !== "prime256v1") {
    const problem = `${path} is not a P-256 key in PEM`;
    throw new MeshError("invalid-argument", `${problem}. "xs-mesh update keygen" makes one.`);
  }
  const { x, y } = key.export({ format: "jwk" });
  return Buffer.concat([x, y].map((half) => Buffer.from(half!, "base64url")));
}

function parseKey(
  pem: Buffer,
  parse: (pem: Buffer) => KeyObject = createPrivateKey,
): KeyObject | undefined {
  try {
    return parse(pem);
  } catch {
    return undefined;
  }
}
