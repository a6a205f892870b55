import { expects, type RequestOptions as Options } from "../../access/client-model.ts";
import type { FieldsOf } from "../../access/codec/message.ts";
import { defineModel } from "../../access/definition.ts";
import type { FeatureState } from "../foundation/configuration-fields.ts";
import { ask } from "../foundation/configuration-request.ts";
import { PrimaryClient } from "../shared/primary-element.ts";
import {
  PrivateBeaconGet,
  PrivateBeaconSet,
  PrivateBeaconStatus,
  PrivateGattProxyGet,
  PrivateGattProxySet,
  PrivateGattProxyStatus,
  PrivateNodeIdentityGet,
  PrivateNodeIdentitySet,
  PrivateNodeIdentityStatus,
} from "./private-beacon-messages.ts";

type BeaconState = FieldsOf<typeof PrivateBeaconStatus>;

/** Configures the privacy of the nodes whose keys are in `node.deviceKeys` (Mesh Protocol 4.4.12). */
export class MeshPrivateBeaconClient extends PrimaryClient {
  constructor() {
    super(definition);
  }

  beaconGet(address: number, options?: Options): Promise<BeaconState> {
    return ask(this, address, PrivateBeaconGet, {}, PrivateBeaconStatus, options);
  }

  /** Without `randomUpdateIntervalSteps`, that stays as it is. */
  beaconSet(
    address: number,
    state: FieldsOf<typeof PrivateBeaconSet>,
    options?: Options,
  ): Promise<BeaconState> {
    return ask(this, address, PrivateBeaconSet, state, PrivateBeaconStatus, options);
  }

  async gattProxyGet(address: number, options?: Options): Promise<FeatureState> {
    const reply = ask(this, address, PrivateGattProxyGet, {}, PrivateGattProxyStatus, options);
    return (await reply).privateGattProxy;
  }

  /** Gives "disabled" for as long as the node's GATT Proxy state is enabled. */
  async gattProxySet(address: number, enabled: boolean, options?: Options): Promise<FeatureState> {
    const set = { privateGattProxy: enabled };
    const reply = ask(this, address, PrivateGattProxySet, set, PrivateGattProxyStatus, options);
    return (await reply).privateGattProxy;
  }

  async nodeIdentityGet(
    address: number,
    netKeyIndex: number,
    options?: Options,
  ): Promise<FeatureState> {
    const get = { netKeyIndex };
    return (
      await ask(this, address, PrivateNodeIdentityGet, get, PrivateNodeIdentityStatus, options)
    ).privateIdentity;
  }

  async nodeIdentitySet(
    address: number,
    netKeyIndex: number,
    privateIdentity: boolean,
    options?: Options,
  ): Promise<FeatureState> {
    const set = { netKeyIndex, privateIdentity };
    return (
      await ask(this, address, PrivateNodeIdentitySet, set, PrivateNodeIdentityStatus, options)
    ).privateIdentity;
  }
}

const definition = defineModel<MeshPrivateBeaconClient>({
  id: 0x000b,
  deviceKey: "client",
  handlers: [
    expects(PrivateBeaconStatus),
    expects(PrivateGattProxyStatus),
    expects(PrivateNodeIdentityStatus),
  ],
});
