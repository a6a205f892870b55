import { AccessNonce, APPLICATION_KEY_FLAG, isVirtual, type UpperPdu } from "#wire";
import { hexNumber } from "./decoded.ts";
import type { DeviceKey, Keyring } from "./keyring.ts";
import type { NetworkHeader } from "./network.ts";

export interface OpenedAccess {
  readonly payload: Uint8Array;
  /** Undefined if an application key opened it. */
  readonly deviceKey?: DeviceKey;
  readonly label?: Uint8Array;
}

/** Mesh Protocol 3.6.4.2. Gives the access payload, or the reason why it did not decrypt. */
export function openAccessPdu(
  keyring: Keyring,
  { src, dst, seq, ivIndex }: NetworkHeader,
  { header, longMic, bytes }: UpperPdu,
): OpenedAccess | string {
  const micSize = longMic ? 8 : 4;
  if (bytes.length <= micSize) return "The PDU has no room for an access payload";
  const isDeviceKey = (header & APPLICATION_KEY_FLAG) === 0;
  const aid = header & 0x3f;
  const isLikely = ({ address }: DeviceKey): boolean => address === src || address === dst;
  const keys: readonly DeviceKey[] = isDeviceKey
    ? keyring.deviceKeys.filter(isLikely).concat(keyring.deviceKeys.filter((key) => !isLikely(key)))
    : keyring.appKeys.filter((entry) => entry.aid === aid);
  const needed = isDeviceKey
    ? `the device key of ${hexNumber(dst, 4)} or of ${hexNumber(src, 4)}`
    : `an application key with AID ${hexNumber(aid, 2)}`;
  if (keys.length === 0) return `It needs ${needed}`;
  const labels = isVirtual(dst)
    ? keyring.labels.filter(({ address }) => address === dst).map(({ uuid }) => uuid)
    : [undefined];
  if (labels.length === 0) return `It needs the label of the virtual address ${hexNumber(dst, 4)}`;

  const nonce = new AccessNonce().build(isDeviceKey, longMic, seq, src, dst, ivIndex);
  for (const entry of keys) {
    const { key } = entry;
    for (const label of labels) {
      const payload = keyring.crypto.ccmOpen(key, nonce, bytes, 0, bytes.length, micSize, label);
      if (payload) return { payload, deviceKey: isDeviceKey ? entry : undefined, label };
    }
  }
  const orLabel = isVirtual(dst) ? ", or another label" : "";
  return `The TransMIC is wrong with each key that was given: it needs ${needed}${orLabel}`;
}
