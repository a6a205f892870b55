import { ClientModel, type RequestOptions as Options } from "../../access/client-model.ts";
import type { FieldsOf } from "../../access/codec/message.ts";
import { type Composition, decodeComposition } from "../../access/composition.ts";
import { formatAddress } from "../../core/address.ts";
import type { Transmit } from "../../core/bearer/transmit.ts";
import { MeshError } from "../../core/support/errors.ts";
import type { FeatureState } from "./configuration-fields.ts";
import * as config from "./configuration-messages.ts";
import { ask } from "./configuration-request.ts";

type Page = FieldsOf<typeof config.ConfigCompositionDataStatus>;
type RelayStatus = FieldsOf<typeof config.ConfigRelayStatus>;
type HeartbeatPublication = FieldsOf<typeof config.ConfigHeartbeatPublicationSet>;
type HeartbeatSubscription = FieldsOf<typeof config.ConfigHeartbeatSubscriptionSet>;
type HeartbeatCounts = Omit<FieldsOf<typeof config.ConfigHeartbeatSubscriptionStatus>, "status">;

/** The Configuration Client's methods for the states of a whole node. */
export abstract class NodeProcedures extends ClientModel {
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
}
