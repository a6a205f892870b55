import { ClientModel, type RequestOptions as Options } from "../../access/client-model.ts";
import type { FieldsOf } from "../../access/codec/message.ts";
import {
  type Composition,
  decodeComposition,
  type ModelIdentifier,
} from "../../access/composition.ts";
import {
  completePublication,
  type PublicationSettings,
  type PublicationState,
} from "../../access/publication.ts";
import { formatAddress, UNASSIGNED_ADDRESS } from "../../core/address.ts";
import type { Transmit } from "../../core/bearer/transmit.ts";
import type { Destination } from "../../core/link.ts";
import { MeshError } from "../../core/support/errors.ts";
import type { FeatureState } from "./configuration-fields.ts";
import * as config from "./configuration-messages.ts";
import { ask, definition } from "./configuration-request.ts";

/** A model of the node that is being configured. */
export interface RemoteModel extends ModelIdentifier {
  /** The primary element unless given. */
  readonly elementAddress?: number;
}

type Page = FieldsOf<typeof config.ConfigCompositionDataStatus>;
type RelayStatus = FieldsOf<typeof config.ConfigRelayStatus>;
type PublicationStatus = FieldsOf<typeof config.ConfigModelPublicationStatus>;
type Publication = PublicationState & { readonly destination: number };
type HeartbeatPublication = FieldsOf<typeof config.ConfigHeartbeatPublicationSet>;
type HeartbeatSubscription = FieldsOf<typeof config.ConfigHeartbeatSubscriptionSet>;
type HeartbeatCounts = Omit<FieldsOf<typeof config.ConfigHeartbeatSubscriptionStatus>, "status">;

/**
 * Configures the nodes whose keys are in `node.deviceKeys`, and its own (Mesh Protocol 4.4.2). Each
 * method is named after its message, and takes the node's primary address first.
 */
export class ConfigurationClient extends ClientModel {
  constructor() {
    super(definition);
  }

  /** Page 0, decoded. */
  async compositionDataGet(address: number, options?: Options): Promise<Composition> {
    const { data } = await this.compositionDataPageGet(address, 0, options);
    const composition = decodeComposition(data);
    if (composition !== undefined) return composition;
    throw new MeshError("refused", `The composition of ${formatAddress(address)} is cut short`);
  }

  /** That page or, if the node lacks it, the nearest below. */
  compositionDataPageGet(address: number, page: number, options?: Options): Promise<Page> {
    return ask(
      this,
      address,
      config.ConfigCompositionDataGet,
      { page },
      config.ConfigCompositionDataStatus,
      options,
    );
  }

  async beaconGet(address: number, options?: Options): Promise<boolean> {
    return (
      await ask(this, address, config.ConfigBeaconGet, {}, config.ConfigBeaconStatus, options)
    ).beacon;
  }

  async beaconSet(address: number, beacon: boolean, options?: Options): Promise<boolean> {
    return (
      await ask(
        this,
        address,
        config.ConfigBeaconSet,
        { beacon },
        config.ConfigBeaconStatus,
        options,
      )
    ).beacon;
  }

  async defaultTtlGet(address: number, options?: Options): Promise<number> {
    return (
      await ask(
        this,
        address,
        config.ConfigDefaultTtlGet,
        {},
        config.ConfigDefaultTtlStatus,
        options,
      )
    ).ttl;
  }

  async defaultTtlSet(address: number, ttl: number, options?: Options): Promise<number> {
    return (
      await ask(
        this,
        address,
        config.ConfigDefaultTtlSet,
        { ttl },
        config.ConfigDefaultTtlStatus,
        options,
      )
    ).ttl;
  }

  async networkTransmitGet(address: number, options?: Options): Promise<Transmit> {
    return (
      await ask(
        this,
        address,
        config.ConfigNetworkTransmitGet,
        {},
        config.ConfigNetworkTransmitStatus,
        options,
      )
    ).transmit;
  }

  async networkTransmitSet(
    address: number,
    transmit: Transmit,
    options?: Options,
  ): Promise<Transmit> {
    return (
      await ask(
        this,
        address,
        config.ConfigNetworkTransmitSet,
        { transmit },
        config.ConfigNetworkTransmitStatus,
        options,
      )
    ).transmit;
  }

  relayGet(address: number, options?: Options): Promise<RelayStatus> {
    return ask(this, address, config.ConfigRelayGet, {}, config.ConfigRelayStatus, options);
  }

  relaySet(
    address: number,
    relay: boolean,
    retransmit: Transmit,
    options?: Options,
  ): Promise<RelayStatus> {
    return ask(
      this,
      address,
      config.ConfigRelaySet,
      { relay, retransmit },
      config.ConfigRelayStatus,
      options,
    );
  }

  async gattProxyGet(address: number, options?: Options): Promise<FeatureState> {
    return (
      await ask(this, address, config.ConfigGattProxyGet, {}, config.ConfigGattProxyStatus, options)
    ).gattProxy;
  }

  async gattProxySet(
    address: number,
    gattProxy: boolean,
    options?: Options,
  ): Promise<FeatureState> {
    return (
      await ask(
        this,
        address,
        config.ConfigGattProxySet,
        { gattProxy },
        config.ConfigGattProxyStatus,
        options,
      )
    ).gattProxy;
  }

  async friendGet(address: number, options?: Options): Promise<FeatureState> {
    return (
      await ask(this, address, config.ConfigFriendGet, {}, config.ConfigFriendStatus, options)
    ).friend;
  }

  async friendSet(address: number, friend: boolean, options?: Options): Promise<FeatureState> {
    return (
      await ask(
        this,
        address,
        config.ConfigFriendSet,
        { friend },
        config.ConfigFriendStatus,
        options,
      )
    ).friend;
  }

  async nodeIdentityGet(
    address: number,
    netKeyIndex: number,
    options?: Options,
  ): Promise<FeatureState> {
    return (
      await ask(
        this,
        address,
        config.ConfigNodeIdentityGet,
        { netKeyIndex },
        config.ConfigNodeIdentityStatus,
        options,
      )
    ).identity;
  }

  async nodeIdentitySet(
    address: number,
    netKeyIndex: number,
    identity: boolean,
    options?: Options,
  ): Promise<FeatureState> {
    return (
      await ask(
        this,
        address,
        config.ConfigNodeIdentitySet,
        { netKeyIndex, identity },
        config.ConfigNodeIdentityStatus,
        options,
      )
    ).identity;
  }

  /** In milliseconds; 0 if the node is no friend of `lpnAddress`. */
  async lowPowerNodePollTimeoutGet(
    address: number,
    lpnAddress: number,
    options?: Options,
  ): Promise<number> {
    return (
      (
        await ask(
          this,
          address,
          config.ConfigLowPowerNodePollTimeoutGet,
          { lpnAddress },
          config.ConfigLowPowerNodePollTimeoutStatus,
          options,
        )
      ).pollTimeout * 100
    );
  }

  async nodeReset(address: number, options?: Options): Promise<void> {
    await ask(this, address, config.ConfigNodeReset, {}, config.ConfigNodeResetStatus, options);
  }

  heartbeatPublicationGet(address: number, options?: Options): Promise<HeartbeatPublication> {
    return ask(
      this,
      address,
      config.ConfigHeartbeatPublicationGet,
      {},
      config.ConfigHeartbeatPublicationStatus,
      options,
    );
  }

  heartbeatPublicationSet(
    address: number,
    publication: HeartbeatPublication,
    options?: Options,
  ): Promise<HeartbeatPublication> {
    return ask(
      this,
      address,
      config.ConfigHeartbeatPublicationSet,
      publication,
      config.ConfigHeartbeatPublicationStatus,
      options,
    );
  }

  heartbeatSubscriptionGet(address: number, options?: Options): Promise<HeartbeatCounts> {
    return ask(
      this,
      address,
      config.ConfigHeartbeatSubscriptionGet,
      {},
      config.ConfigHeartbeatSubscriptionStatus,
      options,
    );
  }

  heartbeatSubscriptionSet(
    address: number,
    subscription: HeartbeatSubscription,
    options?: Options,
  ): Promise<HeartbeatCounts> {
    return ask(
      this,
      address,
      config.ConfigHeartbeatSubscriptionSet,
      subscription,
      config.ConfigHeartbeatSubscriptionStatus,
      options,
    );
  }

  async netKeyAdd(
    address: number,
    netKeyIndex: number,
    netKey: Uint8Array,
    options?: Options,
  ): Promise<void> {
    await ask(
      this,
      address,
      config.ConfigNetKeyAdd,
      { netKeyIndex, netKey },
      config.ConfigNetKeyStatus,
      options,
    );
  }

  async netKeyUpdate(
    address: number,
    netKeyIndex: number,
    netKey: Uint8Array,
    options?: Options,
  ): Promise<void> {
    await ask(
      this,
      address,
      config.ConfigNetKeyUpdate,
      { netKeyIndex, netKey },
      config.ConfigNetKeyStatus,
      options,
    );
  }

  async netKeyDelete(address: number, netKeyIndex: number, options?: Options): Promise<void> {
    await ask(
      this,
      address,
      config.ConfigNetKeyDelete,
      { netKeyIndex },
      config.ConfigNetKeyStatus,
      options,
    );
  }

  async netKeyGet(address: number, options?: Options): Promise<readonly number[]> {
    return (await ask(this, address, config.ConfigNetKeyGet, {}, config.ConfigNetKeyList, options))
      .netKeyIndexes;
  }

  async appKeyAdd(
    address: number,
    netKeyIndex: number,
    appKeyIndex: number,
    appKey: Uint8Array,
    options?: Options,
  ): Promise<void> {
    await ask(
      this,
      address,
      config.ConfigAppKeyAdd,
      { netKeyIndex, appKeyIndex, appKey },
      config.ConfigAppKeyStatus,
      options,
    );
  }

  async appKeyUpdate(
    address: number,
    netKeyIndex: number,
    appKeyIndex: number,
    appKey: Uint8Array,
    options?: Options,
  ): Promise<void> {
    await ask(
      this,
      address,
      config.ConfigAppKeyUpdate,
      { netKeyIndex, appKeyIndex, appKey },
      config.ConfigAppKeyStatus,
      options,
    );
  }

  async appKeyDelete(
    address: number,
    netKeyIndex: number,
    appKeyIndex: number,
    options?: Options,
  ): Promise<void> {
    await ask(
      this,
      address,
      config.ConfigAppKeyDelete,
      { netKeyIndex, appKeyIndex },
      config.ConfigAppKeyStatus,
      options,
    );
  }

  async appKeyGet(
    address: number,
    netKeyIndex: number,
    options?: Options,
  ): Promise<readonly number[]> {
    return (
      await ask(
        this,
        address,
        config.ConfigAppKeyGet,
        { netKeyIndex },
        config.ConfigAppKeyList,
        options,
      )
    ).appKeyIndexes;
  }

  async keyRefreshPhaseGet(
    address: number,
    netKeyIndex: number,
    options?: Options,
  ): Promise<number> {
    return (
      await ask(
        this,
        address,
        config.ConfigKeyRefreshPhaseGet,
        { netKeyIndex },
        config.ConfigKeyRefreshPhaseStatus,
        options,
      )
    ).phase;
  }

  /** Gives the new phase. A node ignores transition 2 in phase 0, so that call times out. */
  async keyRefreshPhaseSet(
    address: number,
    netKeyIndex: number,
    transition: 2 | 3,
    options?: Options,
  ): Promise<number> {
    return (
      await ask(
        this,
        address,
        config.ConfigKeyRefreshPhaseSet,
        { netKeyIndex, transition },
        config.ConfigKeyRefreshPhaseStatus,
        options,
      )
    ).phase;
  }

  async modelAppBind(
    address: number,
    model: RemoteModel,
    appKeyIndex: number,
    options?: Options,
  ): Promise<void> {
    await ask(
      this,
      address,
      config.ConfigModelAppBind,
      { ...target(address, model), appKeyIndex },
      config.ConfigModelAppStatus,
      options,
    );
  }

  async modelAppUnbind(
    address: number,
    model: RemoteModel,
    appKeyIndex: number,
    options?: Options,
  ): Promise<void> {
    await ask(
      this,
      address,
      config.ConfigModelAppUnbind,
      { ...target(address, model), appKeyIndex },
      config.ConfigModelAppStatus,
      options,
    );
  }

  async modelAppGet(
    address: number,
    model: RemoteModel,
    options?: Options,
  ): Promise<readonly number[]> {
    const fields = target(address, model);
    const [request, reply] =
      model.companyId === undefined
        ? [config.ConfigSigModelAppGet, config.ConfigSigModelAppList]
        : [config.ConfigVendorModelAppGet, config.ConfigVendorModelAppList];
    return (await ask(this, address, request, fields, reply, options)).appKeyIndexes;
  }

  /** A label is listed as its virtual address. */
  async modelSubscriptionGet(
    address: number,
    model: RemoteModel,
    options?: Options,
  ): Promise<readonly number[]> {
    const fields = target(address, model);
    const [request, reply] =
      model.companyId === undefined
        ? [config.ConfigSigModelSubscriptionGet, config.ConfigSigModelSubscriptionList]
        : [config.ConfigVendorModelSubscriptionGet, config.ConfigVendorModelSubscriptionList];
    return (await ask(this, address, request, fields, reply, options)).addresses;
  }

  async modelSubscriptionAdd(
    address: number,
    model: RemoteModel,
    destination: Destination,
    options?: Options,
  ): Promise<void> {
    const request =
      typeof destination === "number"
        ? config.ConfigModelSubscriptionAdd
        : config.ConfigModelSubscriptionVirtualAddressAdd;
    await ask<object, object>(
      this,
      address,
      request,
      subscription(address, model, destination),
      config.ConfigModelSubscriptionStatus,
      options,
    );
  }

  async modelSubscriptionDelete(
    address: number,
    model: RemoteModel,
    destination: Destination,
    options?: Options,
  ): Promise<void> {
    const request =
      typeof destination === "number"
        ? config.ConfigModelSubscriptionDelete
        : config.ConfigModelSubscriptionVirtualAddressDelete;
    await ask<object, object>(
      this,
      address,
      request,
      subscription(address, model, destination),
      config.ConfigModelSubscriptionStatus,
      options,
    );
  }

  async modelSubscriptionOverwrite(
    address: number,
    model: RemoteModel,
    destination: Destination,
    options?: Options,
  ): Promise<void> {
    const request =
      typeof destination === "number"
        ? config.ConfigModelSubscriptionOverwrite
        : config.ConfigModelSubscriptionVirtualAddressOverwrite;
    await ask<object, object>(
      this,
      address,
      request,
      subscription(address, model, destination),
      config.ConfigModelSubscriptionStatus,
      options,
    );
  }

  async modelSubscriptionDeleteAll(
    address: number,
    model: RemoteModel,
    options?: Options,
  ): Promise<void> {
    await ask(
      this,
      address,
      config.ConfigModelSubscriptionDeleteAll,
      target(address, model),
      config.ConfigModelSubscriptionStatus,
      options,
    );
  }

  /** Undefined if the model does not publish. A label is given as its virtual address. */
  async modelPublicationGet(
    address: number,
    model: RemoteModel,
    options?: Options,
  ): Promise<Publication | undefined> {
    return published(
      await ask(
        this,
        address,
        config.ConfigModelPublicationGet,
        target(address, model),
        config.ConfigModelPublicationStatus,
        options,
      ),
    );
  }

  /** Undefined disables the publication. */
  async modelPublicationSet(
    address: number,
    model: RemoteModel,
    settings: PublicationSettings | undefined,
    options?: Options,
  ): Promise<Publication | undefined> {
    const state = completePublication(settings ?? { destination: 0, appKeyIndex: 0, ttl: 0 });
    const request =
      typeof state.destination === "number"
        ? config.ConfigModelPublicationSet
        : config.ConfigModelPublicationVirtualAddressSet;
    const fields = { ...target(address, model), ...state };
    return published(
      await ask<typeof fields, PublicationStatus>(
        this,
        address,
        request,
        fields,
        config.ConfigModelPublicationStatus,
        options,
      ),
    );
  }
}

function target(address: number, { elementAddress = address, id, companyId }: RemoteModel) {
  return { elementAddress, model: { id, companyId } };
}

function subscription(address: number, model: RemoteModel, destination: Destination): object {
  return {
    ...target(address, model),
    [typeof destination === "number" ? "address" : "label"]: destination,
  };
}

function published(status: Omit<PublicationStatus, "status">): Publication | undefined {
  return status.destination === UNASSIGNED_ADDRESS
    ? undefined
    : (completePublication(status) as Publication);
}
