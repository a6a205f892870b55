import type { Timer } from "../../platform.ts";
import { decodeSecurityState } from "../beacons/secure-beacon-format.ts";
import type { Reception } from "../bearer/advertising-bearer.ts";
import {
  AD_MESH_BEACON,
  AD_URI,
  buildAdvertisingData,
  MAXIMUM_ADVERTISING_DATA,
} from "../bearer/advertising-data.ts";
import { TRANSMIT_ONCE } from "../bearer/transmit.ts";
import type { Core, Feature } from "../core.ts";
import { equalBytes } from "../support/bytes.ts";
import { checkRange, MeshError } from "../support/errors.ts";
import { Signal } from "../support/signal.ts";
import { Status } from "../support/status.ts";
import { capabilitiesOf, type DeviceAuthentication } from "./device-options.ts";
import { type DeviceHost, DeviceSession } from "./device-session.ts";
import { ProvisioningError, ProvisioningErrorCode } from "./errors.ts";
import type { LinkFactory, ProvisioningLink } from "./link.ts";
import { HEADER_SIZE, LINK_ID_SIZE, LINK_OPEN } from "./pb-adv-format.ts";
import { PbAdvLink } from "./pb-adv-link.ts";
import type { NetworkData } from "./pdus.ts";
import { encodeUnprovisionedBeacon, encodeUri, hashUri } from "./unprovisioned-beacon.ts";

export interface ProvisioneeOptions extends DeviceAuthentication {
  /** Whether the device starts out sending beacons and taking PB-ADV links. True unless given. */
  readonly pbAdv?: boolean;
  /** 2000 unless given. */
  readonly beaconIntervalMs?: number;
  /** Where a person finds the OOB data: the bits of Mesh Protocol table 3.78. 0 unless given. */
  readonly oobInformation?: number;
  /** Its hash goes in the beacon. The URI itself follows each beacon if one packet can hold it. */
  readonly uri?: string;
}

/** Lets a provisioner add this device to a network, over one link at a time. */
export class Provisionee {
  readonly onLinkOpen: Signal;
  /** Follows every `onLinkOpen`. It is the time to stop showing or asking for an OOB value. */
  readonly onLinkClose: Signal;
  /** The device can be provisioned again once the link has closed. */
  readonly onFailure: Signal<MeshError>;
  /** @internal */
  readonly oobInformation: number;
  /** @internal */
  declare readonly uriData?: Uint8Array;
  /** @internal */
  authentication!: DeviceAuthentication;
  /**
   * What the device asks to be provisioned as.
   * @internal
   */
  uuid: Uint8Array;
  private readonly beaconIntervalMs: number;
  /** Exists only while the device sends beacons. */
  private beaconTimer?: Timer;
  private isPbAdvOn: boolean;
  private isCommitting = false;
  private session?: DeviceSession;
  private pbAdvLink?: PbAdvLink;

  /** @internal */
  constructor(
    private readonly core: Core,
    options: ProvisioneeOptions,
  ) {
    const { environment } = core;
    const { pbAdv = true, beaconIntervalMs = 2000, oobInformation = 0, uri } = options;
    checkRange("beaconIntervalMs", beaconIntervalMs, 100, 3_600_000);
    checkRange("oobInformation", oobInformation, 0, 0xffff);
    core.provisionee = this;
    this.oobInformation = oobInformation;
    this.isPbAdvOn = pbAdv;
    this.beaconIntervalMs = beaconIntervalMs;
    this.onLinkOpen = new Signal(environment);
    this.onLinkClose = new Signal(environment);
    this.onFailure = new Signal(environment);
    this.setAuthentication(options);
    this.uuid = core.platform.deviceUuid;
    if (uri !== undefined) this.uriData = encodeUri(uri);

    core.onAwake.listen(this.followNode, this);
    core.onReset.listen(this.followNode, this);
    core.onProvisioned.listen(this.followNode, this);
    core.bearer.onProvisioningPacket.listen(this.receive, this);
  }

  get pbAdv(): boolean {
    return this.isPbAdvOn;
  }

  /** Switches the beacon and PB-ADV links on or off, until the next restart. */
  setPbAdv(enabled: boolean): void {
    if (enabled === this.isPbAdvOn) return;
    this.isPbAdvOn = enabled;
    this.scheduleBeacon();
    if (!enabled && this.pbAdvLink !== undefined && this.isAvailable) this.cancelSession();
  }

  /**
   * Throws if no capabilities can be made of it. It counts from the next link on.
   * @internal
   */
  setAuthentication(authentication: DeviceAuthentication): void {
    capabilitiesOf(authentication, this.core.identity.elementCount);
    this.authentication = authentication;
  }

  /**
   * Begins a session for any bearer, which then calls `opened`. Undefined if there can be none.
   * @internal
   */
  accept<Link extends ProvisioningLink>(
    createLink: LinkFactory<Link>,
  ): DeviceSession<Link> | undefined {
    if (this.session !== undefined || !this.isAvailable) return undefined;
    const { core, authentication } = this;
    const host: DeviceHost = {
      attention: core.attention,
      authentication,
      capabilities: capabilitiesOf(authentication, core.identity.elementCount),
      commit: (data, deviceKey) => this.commit(data, deviceKey),
      opened: () => this.onLinkOpen.emit(),
      failed: (error) => this.onFailure.emit(error),
      closed: () => {
        this.session = this.pbAdvLink = undefined;
        this.onLinkClose.emit();
      },
    };
    return (this.session = new DeviceSession(core.environment, host, createLink));
  }

  /** @internal */
  get hasLink(): boolean {
    return this.session !== undefined;
  }

  private get isAvailable(): boolean {
    return this.core.isAwake && !this.core.identity.isProvisioned;
  }

  /** A session outlives no change in the node's life but the one that it makes itself. */
  private followNode(): void {
    this.scheduleBeacon();
    const { isRunning } = this.core;
    if (this.isCommitting && isRunning) return;
    this.cancelSession();
    if (!isRunning) this.pbAdvLink?.drop();
  }

  private cancelSession(): void {
    this.session?.abort(new MeshError("cancelled", "The device gave up provisioning"));
  }

  private scheduleBeacon(): void {
    const { environment } = this.core;
    this.beaconTimer?.stop();
    this.beaconTimer = undefined;
    if (!this.isPbAdvOn || !this.isAvailable) return;
    this.beaconTimer = environment.clock.createTimer(() => this.sendBeacon());
    // Devices on one mains switch all start at the same moment.
    this.beaconTimer.start(environment.jitter(20, 200));
  }

  private sendBeacon(): void {
    const { uuid, oobInformation, uriData } = this;
    const { environment, bearer } = this.core;
    this.beaconTimer!.start(this.beaconIntervalMs + environment.jitter(0, 50));
    if (this.session?.hasBegun) return;
    const send = (type: number, payload: Uint8Array): boolean =>
      bearer.advertiser.send(buildAdvertisingData({ type, payload }), TRANSMIT_ONCE);
    const uriHash = uriData && hashUri(environment.crypto, uriData);
    send(AD_MESH_BEACON, encodeUnprovisionedBeacon({ uuid, oobInformation, uriHash }));
    if (uriData && uriData.length + 2 <= MAXIMUM_ADVERTISING_DATA) send(AD_URI, uriData);
  }

  private receive({ payload: packet }: Reception): void {
    if (this.pbAdvLink !== undefined) return this.pbAdvLink.receive(packet);
    const { environment, bearer } = this.core;
    if (!this.isPbAdvOn || packet[HEADER_SIZE] !== LINK_OPEN) return;
    if (!equalBytes(packet.subarray(HEADER_SIZE + 1), this.uuid)) return;
    const linkId = packet.slice(0, LINK_ID_SIZE);
    this.pbAdvLink = this.accept(
      (listener) => new PbAdvLink(environment, bearer.advertiser, listener, linkId),
    )?.link;
    this.pbAdvLink?.receive(packet);
  }

  private commit(data: NetworkData, deviceKey: Uint8Array): void {
    const { address, flags, ivIndex } = data;
    if (address === 0 || address + this.core.identity.elementCount > 0x8000) {
      const cause = "an element would have no unicast address";
      throw new ProvisioningError(ProvisioningErrorCode.CannotAssignAddresses, cause);
    }
    this.isCommitting = true;
    const status = this.core.provision({
      ...data,
      ...decodeSecurityState(flags, ivIndex),
      deviceKey,
    });
    this.isCommitting = false;
    if (status !== Status.Success) {
      throw new ProvisioningError(ProvisioningErrorCode.OutOfResources, "nothing could be stored");
    }
  }
}

/** Gives the node `node.provisioning`. */
export function provisionee(
  options: ProvisioneeOptions = {},
): Feature<{ provisioning: Provisionee }> {
  return { attach: (core) => ({ provisioning: new Provisionee(core, options) }) };
}
