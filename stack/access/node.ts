import type { Attention } from "../core/attention.ts";
import type { SecureBeacons } from "../core/beacons/secure-beacons.ts";
import type { Transmit } from "../core/bearer/transmit.ts";
import type { SubnetBridge } from "../core/bridge/subnet-bridge.ts";
import { Core, type CoreOptions, type Feature, type ProvisioningData } from "../core/core.ts";
import type { Friend } from "../core/friendship/friend.ts";
import type { LowPower } from "../core/friendship/low-power.ts";
import type { AppKeys } from "../core/keys/app-keys.ts";
import type { DeviceKeys } from "../core/keys/device-keys.ts";
import type { Subnets } from "../core/keys/subnets.ts";
import type { Destination, SendOptions } from "../core/link.ts";
import type { IvIndex } from "../core/network/iv-index.ts";
import type { Relay } from "../core/network/relay.ts";
import type { OnDemandProxy } from "../core/privacy/on-demand-proxy.ts";
import type { PrivateBeacons } from "../core/privacy/private-beacons.ts";
import type { PrivateProxy } from "../core/privacy/private-proxy.ts";
import type { GattProxy } from "../core/proxy/gatt-proxy.ts";
import type { ReplayList } from "../core/replay/replay-list.ts";
import type { Counters, Environment } from "../core/support/environment.ts";
import { whenSent } from "../core/support/sending.ts";
import type { Signal } from "../core/support/signal.ts";
import type { Status } from "../core/support/status.ts";
import type { HeartbeatPublisher } from "../core/transport/heartbeat-publisher.ts";
import type { HeartbeatSubscriber } from "../core/transport/heartbeat-subscriber.ts";
import type { SarStates } from "../core/transport/sar-states.ts";
import type { Platform } from "../platform.ts";
import { AccessLayer, type RawMessage } from "./access-layer.ts";
import type { CompositionTerm } from "./composition-term.ts";
import { checkProduct, type Composition, describe, type Product } from "./composition.ts";
import { arrangeElements, type Element, type ElementDeclaration } from "./elements.ts";

export interface BareNodeOptions<
  Features extends readonly Feature[] = readonly Feature[],
> extends CoreOptions {
  readonly product: Product;
  readonly features?: Features;
  /** The primary element first. One empty element unless given. */
  readonly elements?: readonly ElementDeclaration[];
}

export interface RawSendOptions extends SendOptions {
  readonly appKeyIndex: number;
  /** The element that sends; the primary unless given. */
  readonly elementIndex?: number;
}

/** The properties that a list of features gives a node. */
export type FeatureApis<Features> = Features extends readonly [Feature<infer Api>, ...infer Rest]
  ? Api & FeatureApis<Rest>
  : unknown;

/**
 * A node's runtime API, which the Configuration Server calls too. A change gives a status code of
 * the specification, and is stored before it takes effect. A value out of range throws.
 */
export class MeshNode {
  /** Present with the feature of that name. */
  declare readonly relay?: Relay;
  declare readonly friend?: Friend;
  declare readonly lowPower?: LowPower;
  declare readonly gattProxy?: GattProxy;
  declare readonly privateBeacons?: PrivateBeacons;
  declare readonly privateProxy?: PrivateProxy;
  declare readonly onDemandProxy?: OnDemandProxy;
  declare readonly subnetBridge?: SubnetBridge;
  /**
   * Composition Data Page 2, from `meshProfiles`.
   * @internal
   */
  declare readonly profileRecords?: readonly Uint8Array[];
  /**
   * From `compositionTerm`.
   * @internal
   */
  declare term?: CompositionTerm;

  readonly elements: readonly Element[];
  readonly subnets: Subnets;
  readonly appKeys: AppKeys;
  readonly deviceKeys: DeviceKeys;
  readonly iv: IvIndex;
  readonly beacons: SecureBeacons;
  readonly replay: ReplayList;
  readonly sar: SarStates;
  readonly heartbeatPublication: HeartbeatPublisher;
  readonly heartbeatSubscription: HeartbeatSubscriber;
  readonly attention: Attention;
  readonly counters: Readonly<Counters>;
  /** Gives the primary address. */
  readonly onProvisioned: Signal<number>;
  readonly onReset: Signal;
  /** Every access message for this node that decrypts, before any model sees it. */
  readonly onMessage: Signal<RawMessage>;
  /** @internal */
  readonly core: Core;
  private readonly product: Product;

  /** @internal */
  constructor(platform: Platform, options: BareNodeOptions) {
    this.product = options.product;
    checkProduct(options.product);
    this.elements = arrangeElements(options.elements ?? [[]]);
    const core = (this.core = new Core(platform, this.elements.length, options));
    this.subnets = core.subnets;
    this.appKeys = core.appKeys;
    this.deviceKeys = core.deviceKeys;
    this.iv = core.iv;
    this.beacons = core.beacons;
    this.replay = core.replay;
    this.sar = core.sar;
    this.heartbeatPublication = core.heartbeatPublication;
    this.heartbeatSubscription = core.heartbeatSubscription;
    this.attention = core.attention;
    this.counters = core.environment.counters;
    this.onProvisioned = core.onProvisioned;
    this.onReset = core.onReset;
    for (const feature of options.features ?? []) Object.assign(this, feature.attach(core));

    const access = new AccessLayer(core.environment, core, core.capacities, this.elements);
    this.onMessage = access.onMessage;
    for (const model of access.models) model.attachToNode?.(this);
    access.boot(this, () => core.resume());
  }

  /** @internal */
  get environment(): Environment {
    return this.core.environment;
  }

  get uuid(): Uint8Array {
    return this.core.platform.deviceUuid;
  }

  get isProvisioned(): boolean {
    return this.core.identity.isProvisioned;
  }

  /** The primary element's address; 0 until the node is provisioned. */
  get address(): number {
    return this.core.address;
  }

  get composition(): Composition {
    return describe(
      this.product,
      this.replay.capacity,
      this.core.features.supported,
      this.elements,
    );
  }

  get defaultTtl(): number {
    return this.core.sender.defaultTtl;
  }

  setDefaultTtl(ttl: number): Status {
    return this.core.sender.setDefaultTtl(ttl);
  }

  get networkTransmit(): Transmit {
    return this.core.network.transmit.value;
  }

  setNetworkTransmit(transmit: Transmit): Status {
    return this.core.network.setTransmit(transmit);
  }

  /** Joins a network without a provisioner. `CannotSet` if the node is in one already. */
  provision(data: ProvisioningData): Status {
    return this.core.provision(data);
  }

  /** Leaves the network and erases all that is stored. */
  reset(): Status {
    return this.core.reset();
  }

  /** Switches the radio off, stops the node's timers, fails what is being sent, and flushes. */
  suspend(): Status {
    return this.core.suspend();
  }

  resume(): void {
    this.core.resume();
  }

  /** Stores what is otherwise written on a timer. Call it before cutting the power. */
  flush(): Status {
    return this.core.flush();
  }

  /** Sends an opcode and its parameters without a model. The promise need not be awaited. */
  send(destination: Destination, payload: Uint8Array, options: RawSendOptions): Promise<void> {
    const message = { elementIndex: 0, ...options, destination, payload: new Uint8Array(payload) };
    return whenSent((done) => this.core.send(message, done));
  }

  /** Makes `onMessage` hear a group or label that no model subscribes to. It is not stored. */
  listenTo(destination: Destination): () => void {
    let isListening = true;
    this.core.subscribe(destination);
    return () => {
      if (isListening) this.core.unsubscribe(destination);
      isListening = false;
    };
  }
}

/** A node with exactly the models and features given: no foundation models, no provisioning. */
export function createBareNode<const Features extends readonly Feature[] = []>(
  platform: Platform,
  options: BareNodeOptions<Features>,
): MeshNode & FeatureApis<Features> {
  return new MeshNode(platform, options) as MeshNode & FeatureApis<Features>;
}
