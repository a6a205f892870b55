import type { MeshNode } from "xs-mesh";

/** What a running app reports. Scripts depend on these names and fields. */
export type RunEvent =
  /** `address` is there if the node is in a network already. */
  | { readonly event: "ready"; readonly uuid: string; readonly address?: number }
  | { readonly event: "provisioned"; readonly address: number }
  | { readonly event: "onoff"; readonly on: boolean }
  /** The share of the full light, from 0 to 1. */
  | { readonly event: "level"; readonly level: number }
  | { readonly event: "attention"; readonly on: boolean }
  /** `address` is the peer's: the friend's, or the Low Power node's. */
  | { readonly event: "friendship"; readonly established: boolean; readonly address: number }
  | { readonly event: "reset" }
  /** A line of a command's answer. */
  | { readonly event: "output"; readonly text: string };

export function watchNode(node: MeshNode, report: (event: RunEvent) => void): void {
  node.onProvisioned.listen((address) => report({ event: "provisioned", address }));
  node.onReset.listen(() => report({ event: "reset" }));
  node.attention.onChange.listen((on) => report({ event: "attention", on }));
  for (const side of [node.friend, node.lowPower]) {
    const event = "friendship";
    side?.onEstablished.listen(({ address }) => report({ event, established: true, address }));
    side?.onTerminated.listen(({ address }) => report({ event, established: false, address }));
  }
}

const formatAddress = (address: number): string => `0x${address.toString(16).padStart(4, "0")}`;

export function describeEvent(event: RunEvent): string {
  switch (event.event) {
    case "ready":
      return event.address === undefined
        ? `Ready. Device ${event.uuid} is not provisioned yet.`
        : `Ready. Device ${event.uuid} has the address ${formatAddress(event.address)}.`;
    case "provisioned":
      return `Provisioned with the address ${formatAddress(event.address)}.`;
    case "onoff":
      return `The light is ${event.on ? "on" : "off"}.`;
    case "level":
      return `The light is at ${Math.round(event.level * 100)}%.`;
    case "attention":
      return event.on ? "Attention: this is the device." : "Attention has ended.";
    case "friendship":
      return `The friendship with ${formatAddress(event.address)} has ${event.established ? "begun" : "ended"}.`;
    case "reset":
      return "Reset. The node has left its network and forgotten its keys.";
    case "output":
      return event.text;
  }
}
