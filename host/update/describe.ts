import { BlobStatus, UpdateEffect, UpdateStatus } from "xs-mesh";
import type { UpdateResult } from "#wire";

const BAR_WIDTH = 30;

export function progressBar(share: number): string {
  const bar = "#".repeat(Math.floor(share * BAR_WIDTH)).padEnd(BAR_WIDTH, ".");
  return `[${bar}] ${Math.floor(share * 100)}%`;
}

export function isSuccess({ outcome }: UpdateResult): boolean {
  return outcome === "applied" || outcome === "verified" || outcome === "up-to-date";
}

export function describeResult(result: UpdateResult): string {
  return `0x${result.address.toString(16).padStart(4, "0")}  ${describeOutcome(result)}`;
}

function describeOutcome({ outcome, status, transferStatus, effect }: UpdateResult): string {
  switch (outcome) {
    case "applied":
      if (effect === UpdateEffect.None) return "updated";
      return effect === UpdateEffect.Unprovisioned
        ? "has left the network with its update: provision it again"
        : "updated, and its composition has changed: configure it again";
    case "verified":
      return "has verified the image, and waits to apply it";
    case "up-to-date":
      return "runs this version already";
    case "cancelled":
      return "cancelled";
    case "verification-failed":
      return "failed: the image is damaged, or not signed with the node's key";
    case "apply-failed":
      return "failed: it does not run the new version after applying it";
    case "timeout":
      return "failed: no answer";
    case "refused":
      return status === UpdateStatus.Success
        ? `refused the transfer: ${inWords(BlobStatus, transferStatus)}`
        : `refused the image: ${inWords(UpdateStatus, status)}`;
  }
}

function inWords(codes: Readonly<Record<string, number>>, code: number): string {
  const name = Object.keys(codes).find((name) => codes[name] === code) ?? `status ${code}`;
  return name.replace(/(?<=[a-z])(?=[A-Z])/g, " ").toLowerCase();
}
