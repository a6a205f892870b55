import type { Core } from "../core.ts";
import { keyHasValue } from "../keys/key-values.ts";
import { capabilitiesOf } from "../provisioning/device-options.ts";
import { type DeviceHost, DeviceSession } from "../provisioning/device-session.ts";
import { ProvisioningError, ProvisioningErrorCode } from "../provisioning/errors.ts";
import { CLOSE_SUCCESS, type LinkListener } from "../provisioning/link.ts";
import type { NetworkData } from "../provisioning/pdus.ts";
import { REFRESH_ADDRESS, type RefreshResult, type RefreshState } from "./refresh-state.ts";

/**
 * The Node Provisioning Protocol Interface: the node in the device's role (Mesh Protocol 3.11.8).
 * Each step calls the app, so it must be inside a `core.change`, which makes a reset wait for its end.
 */
export class NodeInterface {
  private readonly session: DeviceSession;
  private result: RefreshResult | undefined = undefined;
  private isClosed = false;

  /** The listener's `closed` tells of a protocol timeout, and of nothing else. */
  constructor(
    private readonly core: Core,
    private readonly state: RefreshState,
    readonly procedure: number,
    /** What the node will have afterwards. */
    private readonly elementCount: number,
    listener: Pick<LinkListener, "received" | "closed">,
  ) {
    // A refresh is authenticated as provisioning is, and the app hears of it likewise.
    const { provisionee } = core;
    const { authentication = {} } = provisionee ?? {};
    const host: DeviceHost = {
      attention: core.attention,
      authentication,
      capabilities: capabilitiesOf(authentication, elementCount),
      commit: (data, deviceKey) => this.accept(data, deviceKey),
      opened: () => provisionee?.onLinkOpen.emit(),
      failed: (error) => provisionee?.onFailure.emit(error),
      closed: () => provisionee?.onLinkClose.emit(),
    };
    this.session = new DeviceSession(core.environment, host, () => ({
      send: (pdu) => {
        if (!this.isClosed) listener.received(pdu);
      },
      close: (reason) =>
        core.change(() => {
          state.deleteCandidate();
          this.close(reason);
          listener.closed(reason);
        }),
    }));
    this.session.opened();
  }

  send(pdu: Uint8Array): void {
    this.session.received(pdu);
  }

  /** Gives whether a refresh has taken effect; undefined if none was due. */
  close(reason: number): boolean | undefined {
    const result = this.result;
    if (this.isClosed) return undefined;
    this.isClosed = true;
    this.session.closed(reason);
    if (result === undefined) return undefined;
    const isDone = reason === CLOSE_SUCCESS ? this.state.commit(result) : undefined;
    if (isDone === undefined && this.procedure !== REFRESH_ADDRESS) this.state.deleteCandidate();
    result.deviceKey.fill(0);
    return isDone;
  }

  /** Tables 3.86 to 3.88 */
  private accept(data: NetworkData, deviceKey: Uint8Array): void {
    const { environment, subnets, iv, identity } = this.core;
    const { procedure } = this;
    const { address } = data;
    const end = address + this.elementCount;
    const subnet = subnets.find(data.netKeyIndex);
    const isOurKey = [subnet?.current, subnet?.next].some(
      (netKey) => netKey !== undefined && keyHasValue(environment.crypto, netKey.key, data.netKey),
    );
    const addressFits =
      procedure === REFRESH_ADDRESS
        ? end <= identity.address || address >= identity.address + identity.elementCount
        : address === identity.address;
    if (!isOurKey || data.ivIndex !== iv.index || !addressFits) {
      const cause = "the NetKey, IV Index or address does not suit the node";
      throw new ProvisioningError(ProvisioningErrorCode.InvalidData, cause);
    }
    if (address === 0 || end > 0x8000) {
      const cause = "an element would have no unicast address";
      throw new ProvisioningError(ProvisioningErrorCode.CannotAssignAddresses, cause);
    }
    this.result = { procedure, address, deviceKey: deviceKey.slice() };
  }
}
