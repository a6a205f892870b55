import type { Platform } from "../platform.ts";
import { Attention } from "./attention.ts";
import { NetworkSecurity } from "./beacons/network-security.ts";
import { SecureBeacons } from "./beacons/secure-beacons.ts";
import { AdvertisingBearer } from "./bearer/advertising-bearer.ts";
import { type Capacities, resolveCapacities } from "./capacities.ts";
import { FeatureStates } from "./features.ts";
import { AppKeys } from "./keys/app-keys.ts";
import { CredentialTable } from "./keys/credentials.ts";
import { DeviceKeys } from "./keys/device-keys.ts";
import { Identity } from "./keys/identity.ts";
import { checkKeyIndex, KEY_SIZE } from "./keys/key-values.ts";
import { Subnets } from "./keys/subnets.ts";
import type { CoreLink, CoreListener, Destination, OutgoingMessage } from "./link.ts";
import { IvIndex } from "./network/iv-index.ts";
import { Network } from "./network/network.ts";
import { SEQUENCE_LIMIT, SequenceNumbers } from "./network/sequence-numbers.ts";
import type { PrivateBeacons } from "./privacy/private-beacons.ts";
import type { PrivateProxy } from "./privacy/private-proxy.ts";
import type { Provisionee } from "./provisioning/provisionee.ts";
import type { GattClientBearer } from "./proxy/gatt-client-bearer.ts";
import type { GattProxy } from "./proxy/gatt-proxy.ts";
import type { GattServerBearer } from "./proxy/gatt-server-bearer.ts";
import type { ProxyClientPrivacy } from "./proxy/privacy-hooks.ts";
import { ReplayList } from "./replay/replay-list.ts";
import { Environment, type Lifecycle } from "./support/environment.ts";
import { checkLength, checkRange, type Completion } from "./support/errors.ts";
import { NONE } from "./support/none.ts";
import { Signal } from "./support/signal.ts";
import { Status } from "./support/status.ts";
import { storageError } from "./support/stored-record.ts";
import { AccessCipher } from "./transport/access-cipher.ts";
import { HeartbeatPublisher } from "./transport/heartbeat-publisher.ts";
import { HeartbeatSubscriber } from "./transport/heartbeat-subscriber.ts";
import { Inbox } from "./transport/inbox.ts";
import { SarStates } from "./transport/sar-states.ts";
import { Subscriptions } from "./transport/subscriptions.ts";
import { TransportReceiver } from "./transport/transport-receiver.ts";
import { TransportSender } from "./transport/transport-sender.ts";

/** An optional part of the stack. What `attach` gives becomes properties of the node. */
export interface Feature<Api extends object = object> {
  /** @internal */
  attach(core: Core): Api;
  /** Never set: it carries the type. */
  readonly api?: Api;
}

export interface CoreOptions {
  readonly capacities?: Partial<Capacities>;
  /**
   * How long the replay list may wait to be stored; 600 unless given. After a power cut, messages
   * of that time can be replayed once. A shorter time wears the flash more.
   */
  readonly replayStoreSeconds?: number;
}

/** What a provisioner gives a device (Mesh Protocol 5.4.2.5), and the device key that they agree. */
export interface ProvisioningData {
  readonly address: number;
  readonly netKey: Uint8Array;
  readonly deviceKey: Uint8Array;
  /** 0 unless given. */
  readonly netKeyIndex?: number;
  /** 0 unless given. */
  readonly ivIndex?: number;
  readonly ivUpdate?: boolean;
  /** The subnet is in phase 2 of Key Refresh, and `netKey` is its new key. */
  readonly keyRefresh?: boolean;
  /** The first one to use, if the address has sent under this IV Index before. 0 unless given. */
  readonly sequenceNumber?: number;
}

/** Builds the layers below access and leads them through the node's life. The state is theirs. */
export class Core implements CoreLink {
  readonly environment: Environment;
  readonly capacities: Capacities;
  readonly identity: Identity;
  readonly bearer: AdvertisingBearer;
  readonly features: FeatureStates;
  readonly attention: Attention;
  readonly credentials: CredentialTable;
  readonly subnets: Subnets;
  readonly appKeys: AppKeys;
  readonly deviceKeys: DeviceKeys;
  readonly iv: IvIndex;
  readonly sequence: SequenceNumbers;
  readonly network: Network;
  readonly security: NetworkSecurity;
  readonly beacons: SecureBeacons;
  readonly replay: ReplayList;
  readonly subscriptions: Subscriptions;
  readonly sar: SarStates;
  readonly inbox: Inbox;
  readonly cipher: AccessCipher;
  readonly sender: TransportSender;
  readonly receiver: TransportReceiver;
  readonly heartbeatPublication: HeartbeatPublisher;
  readonly heartbeatSubscription: HeartbeatSubscriber;

  /** Gives the primary address. */
  readonly onProvisioned: Signal<number>;
  readonly onReset: Signal;
  /** True once the radio may be used, provisioned or not; false before it is switched off. */
  readonly onAwake: Signal<boolean>;
  isAwake = false;
  /** Provisioned and awake. False from the first step of a reset, whose callbacks must begin nothing. */
  isRunning = false;

  /** What features share, set by the first that has use for it. */
  declare provisionee?: Provisionee;
  declare gattServer?: GattServerBearer;
  declare gattClient?: GattClientBearer;
  declare gattProxy?: GattProxy;
  declare privateBeacons?: PrivateBeacons;
  declare privateProxy?: PrivateProxy;
  declare proxyClientPrivacy?: ProxyClientPrivacy;

  /** From the lowest layer to the highest. */
  private readonly modules: Lifecycle[];
  private isChanging = false;
  private deferred: readonly (() => Status | void)[] = NONE;

  /** Loads the stored state, and throws if that is damaged. Nothing runs before `resume`. */
  constructor(
    readonly platform: Platform,
    elementCount: number,
    options: CoreOptions,
  ) {
    const { replayStoreSeconds = 600 } = options;
    checkRange("replayStoreSeconds", replayStoreSeconds, 0, 86_400);
    const environment = (this.environment = new Environment(platform));
    const capacities = (this.capacities = resolveCapacities(options.capacities));
    this.onProvisioned = new Signal(environment);
    this.onReset = new Signal(environment);
    this.onAwake = new Signal(environment);

    this.identity = new Identity(environment, elementCount);
    const isProvisioned = this.identity.isProvisioned;
    this.bearer = new AdvertisingBearer(environment, platform.radio, capacities.advertisements);
    this.features = new FeatureStates(environment);
    this.attention = new Attention(environment);
    this.credentials = new CredentialTable(platform.crypto, this.bearer);
    this.subnets = new Subnets(environment, this.credentials, capacities.subnets);
    if (isProvisioned && this.subnets.all.length === 0) throw storageError("key.net", "is missing");
    this.appKeys = new AppKeys(environment, this.subnets, capacities.appKeys);
    this.deviceKeys = new DeviceKeys(environment, capacities.deviceKeys);
    this.iv = new IvIndex(environment, this.subnets, isProvisioned);
    this.sequence = new SequenceNumbers(environment, this.iv, isProvisioned);

    // Each module's "parts" type names the few of these properties that it may use.
    this.network = new Network(environment, this, capacities.messageCache);
    this.security = new NetworkSecurity(this.subnets, this.iv);
    this.beacons = new SecureBeacons(environment, this);
    const replayStoreMs = replayStoreSeconds * 1000;
    this.replay = new ReplayList(environment, this.iv, capacities.replayEntries, replayStoreMs);
    this.subscriptions = new Subscriptions(environment, this.features);
    this.sar = new SarStates(environment);
    this.inbox = new Inbox(environment, capacities.loopbackMessages);
    this.cipher = new AccessCipher(platform.crypto, this);
    this.sender = new TransportSender(environment, this, capacities.segmentedMessages);
    this.receiver = new TransportReceiver(environment, this, capacities.reassemblies);
    this.network.receiver = this.receiver;
    this.heartbeatPublication = new HeartbeatPublisher(environment, this);
    this.heartbeatSubscription = new HeartbeatSubscriber(environment, this);

    this.modules = [
      this.identity,
      this.attention,
      this.subnets,
      this.appKeys,
      this.deviceKeys,
      this.iv,
      this.network,
      this.beacons,
      this.replay,
      this.sar,
      this.inbox,
      this.sender,
      this.receiver,
      this.heartbeatPublication,
      this.heartbeatSubscription,
    ];
    this.appKeys.followSubnets();
    this.bearer.open(this.network.receive);
    this.bearer.acceptNids(this.credentials.nids());
  }

  get address(): number {
    return this.identity.address;
  }

  addModule(module: Lifecycle): void {
    this.modules.push(module);
  }

  attach(listener: CoreListener): void {
    this.inbox.accessListener = listener;
    this.appKeys.onDelete.listen(listener.appKeyDeleted, listener);
    this.addModule(listener);
  }

  send(message: OutgoingMessage, done?: Completion): void {
    this.sender.sendAccess(message, done);
  }

  subscribe(destination: Destination): void {
    this.subscriptions.add(destination);
  }

  unsubscribe(destination: Destination): void {
    this.subscriptions.remove(destination);
  }

  hasAppKey(appKeyIndex: number): boolean {
    return this.appKeys.find(appKeyIndex) !== undefined;
  }

  isInFixedGroup(address: number): boolean {
    return this.features.isInFixedGroup(address);
  }

  provision(data: ProvisioningData): Status {
    const { address, netKey, deviceKey, netKeyIndex = 0, ivIndex = 0, sequenceNumber = 0 } = data;
    checkRange("address", address, 1, 0x8000 - this.identity.elementCount);
    checkLength("netKey", netKey, KEY_SIZE);
    checkLength("deviceKey", deviceKey, KEY_SIZE);
    checkKeyIndex("netKeyIndex", netKeyIndex);
    checkRange("ivIndex", ivIndex, 0, 0xffffffff);
    checkRange("sequenceNumber", sequenceNumber, 0, SEQUENCE_LIMIT - 1);
    return this.change(() => {
      if (this.identity.isProvisioned) return Status.CannotSet;
      // Success is 0, so the chain stops at the first failure.
      const status =
        this.identity.beginChange() ||
        this.iv.join(ivIndex, data.ivUpdate ?? false) ||
        this.sequence.join(sequenceNumber) ||
        this.subnets.join(netKeyIndex, netKey, data.keyRefresh ? 2 : 0) ||
        this.identity.commit(address, deviceKey);
      if (status !== Status.Success) {
        this.erase();
        return status;
      }
      if (this.isAwake) this.startModules();
      this.isChanging = false;
      this.onProvisioned.emit(address);
      return status;
    });
  }

  reset(): Status {
    return this.change(() => {
      const status = this.identity.beginChange();
      if (status !== Status.Success) return status;
      this.stopModules();
      const erased = this.erase();
      this.isChanging = false;
      this.onReset.emit();
      return erased;
    });
  }

  suspend(): Status {
    return this.change(() => this.sleep());
  }

  /** This and `wake` are for use inside a `change`. */
  sleep(): Status {
    if (!this.isAwake) return Status.Success;
    this.isAwake = this.isRunning = false;
    this.onAwake.emit(false);
    this.stopModules();
    this.bearer.scan(false);
    return this.flush();
  }

  flush(): Status {
    let status: Status = Status.Success;
    for (const module of this.modules) status = module.flush?.() || status;
    return status;
  }

  resume(): void {
    this.change(() => this.wake());
  }

  wake(): void {
    if (this.isAwake) return;
    this.isAwake = true;
    this.bearer.scan(true);
    if (this.identity.isProvisioned) this.startModules();
    this.onAwake.emit(true);
  }

  /** An app's callback may ask for a change when half the modules have heard of another. It waits. */
  change(step: () => Status | void): Status {
    if (this.isChanging) {
      this.deferred = this.deferred.concat(step);
      return Status.Success;
    }
    this.isChanging = true;
    try {
      return step() ?? Status.Success;
    } finally {
      const deferred = this.deferred;
      this.deferred = NONE;
      this.isChanging = false;
      for (const next of deferred) this.change(next);
    }
  }

  private startModules(): void {
    this.isRunning = true;
    for (const module of this.modules) module.start?.();
  }

  /** From the bottom up, so that nothing that is told of the stop can still send. */
  private stopModules(): void {
    this.isRunning = false;
    for (const module of this.modules) module.stop?.();
    this.bearer.advertiser.cancel();
  }

  private erase(): Status {
    const status = this.identity.eraseRecords();
    for (const module of this.modules) module.clear?.();
    return status;
  }
}
