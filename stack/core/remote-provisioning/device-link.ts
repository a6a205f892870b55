import type { LinkListener, OutgoingLink } from "../provisioning/link.ts";
import { LINK_ID_SIZE } from "../provisioning/pb-adv-format.ts";
import { PbAdvLink } from "../provisioning/pb-adv-link.ts";
import { equalBytes } from "../support/bytes.ts";
import type { DeviceFinder } from "./device-finder.ts";

/** Three Link Open messages. */
const PB_ADV_TRIAL_MS = 3000;

/**
 * The last hop of PB-Remote (Mesh Protocol 5.2.3.3). It begins with PB-ADV, and changes to PB-GATT
 * if the device has sent no beacon and no answer but advertises the service.
 */
export class DeviceLink implements OutgoingLink {
  private link: OutgoingLink;
  /** These two are unset once the bearer is chosen. */
  private stopWatching: (() => void) | undefined = undefined;
  private gattFrom: number | undefined;

  constructor(
    private readonly finder: DeviceFinder,
    uuid: Uint8Array,
    timeoutMs: number,
    private readonly listener: Required<LinkListener>,
  ) {
    const { environment, bearer } = finder.core;
    const linkId = environment.crypto.random(LINK_ID_SIZE);
    const link: OutgoingLink = new PbAdvLink(
      environment,
      bearer.advertiser,
      {
        opened: () => {
          this.choose();
          listener.opened();
        },
        received: (pdu) => listener.received(pdu),
        delivered: () => listener.delivered(),
        closed: (reason) => {
          if (this.link !== link) return;
          this.choose();
          listener.closed(reason);
        },
      },
      linkId,
      uuid,
    );
    this.link = link;
    this.gattFrom = environment.clock.now() + Math.min(PB_ADV_TRIAL_MS, timeoutMs / 3);
    this.stopWatching = finder.watch((device, isBeacon) => {
      if (this.gattFrom === undefined || !equalBytes(device.uuid, uuid)) return;
      if (isBeacon) this.choose();
      else if (environment.clock.now() >= this.gattFrom) this.changeToGatt(uuid);
    });
  }

  /** PB-GATT has no reason for closing. */
  get hasReasons(): boolean {
    return this.link instanceof PbAdvLink;
  }

  /** Takes any PB-ADV packet. */
  receive(packet: Uint8Array): void {
    if (this.link instanceof PbAdvLink) this.link.receive(packet);
  }

  /** A connection delivers or else ends, so on PB-GATT `delivered` comes before this returns. */
  send(pdu: Uint8Array): void {
    this.link.send(pdu);
    if (!this.hasReasons) this.listener.delivered();
  }

  close(reason: number): void {
    this.choose();
    this.link.close(reason);
  }

  drop(): void {
    this.link.drop();
  }

  private changeToGatt(uuid: Uint8Array): void {
    const abandoned = this.link;
    this.link = this.finder.gatt!.linkTo(uuid)(this.listener);
    this.choose();
    abandoned.drop();
  }

  private choose(): void {
    this.stopWatching?.();
    this.stopWatching = this.gattFrom = undefined;
  }
}
