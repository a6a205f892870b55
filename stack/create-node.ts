import { withPrimaryModels } from "./access/elements.ts";
import {
  type BareNodeOptions,
  createBareNode,
  type FeatureApis,
  type MeshNode,
} from "./access/node.ts";
import type { Feature } from "./core/core.ts";
import { provisionee, type ProvisioneeOptions } from "./core/provisioning/provisionee.ts";
import { ConfigurationServer, HealthServer } from "./models/foundation/index.ts";
import type { Platform } from "./platform.ts";

export interface NodeOptions<
  Features extends readonly Feature[],
> extends BareNodeOptions<Features> {
  /** How the device lets itself be provisioned. Without OOB, over PB-ADV, unless given. */
  readonly provisioning?: ProvisioneeOptions;
}

/**
 * Starts a node from its stored state, or a device that asks to be provisioned. The primary
 * element gets the Configuration Server, and a Health Server unless the app lists its own.
 */
export function createNode<const Features extends readonly Feature[] = []>(
  platform: Platform,
  options: NodeOptions<Features>,
): MeshNode & FeatureApis<[ReturnType<typeof provisionee>, ...Features]> {
  return createBareNode<[ReturnType<typeof provisionee>, ...Features]>(platform, {
    ...options,
    features: [
      provisionee(options.provisioning),
      ...(options.features ?? ([] as unknown as Features)),
    ],
    elements: withPrimaryModels(options.elements, [new ConfigurationServer(), new HealthServer()]),
  });
}
