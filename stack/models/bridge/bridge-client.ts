import {
  expects,
  type RequestExpectation,
  type RequestOptions as Options,
} from "../../access/client-model.ts";
import { defineModel } from "../../access/definition.ts";
import {
  type BridgingEntry,
  type BridgingPattern,
  checkRules,
  type SubnetPair,
} from "../../core/bridge/bridging-table.ts";
import { ask } from "../foundation/configuration-request.ts";
import { PrimaryClient } from "../shared/primary-element.ts";
import * as bridge from "./bridge-messages.ts";

interface SubnetFilter {
  /** Only pairs that have this subnet. All unless given. */
  readonly netKeyIndex?: number;
  /** Only pairs that have it as their first, or their second. Either unless given. */
  readonly position?: 1 | 2;
  readonly startIndex?: number;
}

/** Configures the subnet bridges whose keys are in `node.deviceKeys` (Mesh Protocol 4.4.10). */
export class BridgeConfigurationClient extends PrimaryClient {
  constructor() {
    super(definition);
  }

  async subnetBridgeGet(address: number, options?: Options): Promise<boolean> {
    return (
      await ask(this, address, bridge.SubnetBridgeGet, {}, bridge.SubnetBridgeStatus, options)
    ).subnetBridge;
  }

  async subnetBridgeSet(
    address: number,
    subnetBridge: boolean,
    options?: Options,
  ): Promise<boolean> {
    return (
      await ask(
        this,
        address,
        bridge.SubnetBridgeSet,
        { subnetBridge },
        bridge.SubnetBridgeStatus,
        options,
      )
    ).subnetBridge;
  }

  async bridgingTableAdd(address: number, entry: BridgingEntry, options?: Options): Promise<void> {
    checkRules(entry);
    const { directions, netKeyIndex1, netKeyIndex2, address1, address2 } = entry;
    const expected = {
      netKeyIndex1,
      netKeyIndex2,
      address1,
      address2,
      currentDirections: directions,
    };
    await ask(
      this,
      address,
      bridge.BridgingTableAdd,
      entry,
      bridge.BridgingTableStatus,
      repeating(expected, options),
    );
  }

  async bridgingTableRemove(
    address: number,
    pattern: BridgingPattern,
    options?: Options,
  ): Promise<void> {
    const { netKeyIndex1, netKeyIndex2, address1 = 0, address2 = 0 } = pattern;
    const fields = { netKeyIndex1, netKeyIndex2, address1, address2, currentDirections: 0 };
    await ask(
      this,
      address,
      bridge.BridgingTableRemove,
      fields,
      bridge.BridgingTableStatus,
      repeating(fields, options),
    );
  }

  /** The pairs of subnets that have entries, as many from `startIndex` on as a message holds. */
  async bridgedSubnetsGet(
    address: number,
    { netKeyIndex, position, startIndex = 0 }: SubnetFilter = {},
    options?: Options,
  ): Promise<readonly SubnetPair[]> {
    const filter = netKeyIndex === undefined ? 0 : (position ?? 3);
    const fields = { filter, netKeyIndex: netKeyIndex ?? 0, startIndex };
    const { bridgedSubnets } = await ask(
      this,
      address,
      bridge.BridgedSubnetsGet,
      fields,
      bridge.BridgedSubnetsList,
      repeating(fields, options),
    );
    return bridgedSubnets;
  }

  /** The entries of a pair of subnets, as many from `startIndex` on as a message holds. */
  async bridgingTableGet(
    address: number,
    { netKeyIndex1, netKeyIndex2, startIndex = 0 }: SubnetPair & { readonly startIndex?: number },
    options?: Options,
  ): Promise<BridgingEntry[]> {
    const fields = { netKeyIndex1, netKeyIndex2, startIndex };
    const { bridgedAddresses } = await ask(
      this,
      address,
      bridge.BridgingTableGet,
      fields,
      bridge.BridgingTableList,
      repeating(fields, options),
    );
    return bridgedAddresses.map((addresses) => ({ netKeyIndex1, netKeyIndex2, ...addresses }));
  }

  async bridgingTableSizeGet(address: number, options?: Options): Promise<number> {
    return (
      await ask(
        this,
        address,
        bridge.BridgingTableSizeGet,
        {},
        bridge.BridgingTableSizeStatus,
        options,
      )
    ).size;
  }
}

/** Only a reply that repeats these fields answers the request. */
function repeating<Fields extends object>(
  fields: Fields,
  options: Options | undefined,
): RequestExpectation<Fields> {
  const names = Object.keys(fields) as (keyof Fields)[];
  return { ...options, matches: (reply) => names.every((name) => reply[name] === fields[name]) };
}

const definition = defineModel<BridgeConfigurationClient>({
  id: 0x0009,
  deviceKey: "client",
  handlers: [
    expects(bridge.SubnetBridgeStatus),
    expects(bridge.BridgingTableStatus),
    expects(bridge.BridgedSubnetsList),
    expects(bridge.BridgingTableList),
    expects(bridge.BridgingTableSizeStatus),
  ],
});
