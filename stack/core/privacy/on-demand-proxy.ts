import { isUnicast } from "../address.ts";
import { isSolicitation, SOLICITATION_PDU_OFFSET } from "../bearer/advertising-data.ts";
import type { Core, Feature } from "../core.ts";
import { checkRange } from "../support/errors.ts";
import { Status } from "../support/status.ts";
import { StoredState } from "../support/stored-record.ts";
import { AdvertisingWindows } from "./advertising-windows.ts";
import { needs } from "./needs.ts";
import type { PrivateProxy } from "./private-proxy.ts";
import { openSolicitation } from "./solicitation-format.ts";
import { SolicitationReplayList } from "./solicitation-replay-list.ts";

export interface OnDemandProxyOptions {
  /** Sources that the node can take solicitations from; 16 unless given. */
  readonly replayEntries?: number;
}

/** The On-Demand Private GATT Proxy state, and solicitations (Mesh Protocol 4.2.47, 6.9.2). */
export class OnDemandProxy {
  private readonly privateProxy: PrivateProxy;
  private readonly state: StoredState<{ seconds: number }>;
  private readonly replayList: SolicitationReplayList;
  private readonly windows: AdvertisingWindows;
  /** The solicited subnets that the connected clients may have come for. */
  private served: readonly number[] = [];
  private connections = 0;
  private running = false;

  /** @internal */
  constructor(
    private readonly core: Core,
    { replayEntries = 16 }: OnDemandProxyOptions,
  ) {
    checkRange("replayEntries", replayEntries, 1, 255);
    this.privateProxy = needs("onDemandProxy()", "privateProxy()", core.privateProxy);
    this.state = new StoredState(core.environment, "private.demand", { seconds: 0 });
    this.replayList = new SolicitationReplayList(core.environment, replayEntries);
    this.windows = new AdvertisingWindows(core);
    this.privateProxy.onDemand = this;
    this.privateProxy.proxy.onConnectionChange.listen((count) => this.followClients(count));
    core.bearer.serviceData = (data) => this.receive(data);
    core.addModule(this);
  }

  /** False on a radio that has no GATT server, or cannot hear solicitations. */
  get supported(): boolean {
    const { radio } = this.core.platform;
    return this.privateProxy.supported && radio.acceptSolicitations !== undefined;
  }

  /** How long the node advertises after a solicitation, or after a client has left. 0 is off. */
  get seconds(): number {
    return this.supported ? this.state.value.seconds : 0;
  }

  setSeconds(seconds: number): Status {
    checkRange("seconds", seconds, 0, 0xff);
    if (!this.supported) return Status.FeatureNotSupported;
    const status = this.state.set({ seconds });
    this.listen();
    return status;
  }

  /** Takes `length` sources from `start` on out of the replay list, so that they can be used anew. */
  clearReplayEntries(start: number, length = 1): Status {
    checkRange("start", start, 1, 0x7fff);
    checkRange("length", length, 1, 0x8000 - start);
    return this.replayList.remove(start, length);
  }

  /** @internal */
  advertises(netKeyIndex: number): boolean {
    return this.isOnDemand && this.windows.isOpen(netKeyIndex);
  }

  /** @internal */
  start(): void {
    this.running = true;
    this.listen();
  }

  /** @internal */
  stop(): void {
    this.running = false;
    this.listen();
  }

  /** @internal */
  clear(): void {
    this.state.clear();
    this.replayList.clear();
  }

  private get isListening(): boolean {
    return this.running && this.seconds > 0;
  }

  private get isOnDemand(): boolean {
    return this.isListening && !this.privateProxy.enabled && !this.privateProxy.proxy.enabled;
  }

  private listen(): void {
    this.core.platform.radio.acceptSolicitations?.(this.isListening);
    if (!this.isListening) this.windows.closeAll();
  }

  /** A PDU that comes while the node is a proxy anyway is recorded too, or it could be replayed. */
  private receive(data: Uint8Array): void {
    if (!this.isListening) return;
    const { crypto, counters } = this.core.environment;
    if (!isSolicitation(data)) return void counters.malformed++;
    const pdu = data.subarray(SOLICITATION_PDU_OFFSET);
    for (const { netKeyIndex, current, next } of this.core.subnets.all) {
      for (const key of [current, next]) {
        const solicitation = key && openSolicitation(crypto, key.credentials, pdu);
        if (solicitation === undefined) continue;
        if (!isUnicast(solicitation.ssrc)) counters.malformed++;
        else if (this.replayList.admit(solicitation)) this.advertise([netKeyIndex]);
        return;
      }
    }
    counters.unauthenticated++;
  }

  private followClients(count: number): void {
    const known = this.core.subnets.list();
    const hasLeft = count < this.connections;
    this.connections = count;
    if (hasLeft) {
      // A client that came without soliciting may be of any subnet.
      const served = known.filter((index) => this.served.includes(index));
      this.advertise(served.length > 0 ? served : known);
      if (count === 0) this.served = [];
    } else {
      this.served = known.filter((index) => this.served.includes(index) || this.advertises(index));
      this.windows.closeAll();
    }
  }

  private advertise(netKeyIndexes: readonly number[]): void {
    if (!this.isOnDemand) return;
    for (const index of netKeyIndexes) this.windows.open(index, this.seconds * 1000);
    this.core.gattServer!.refresh();
  }
}

/** Lets a proxy stay silent until a client solicits it, and gives the node `node.onDemandProxy`. */
export function onDemandProxy(
  options: OnDemandProxyOptions = {},
): Feature<{ onDemandProxy: OnDemandProxy }> {
  return { attach: (core) => ({ onDemandProxy: new OnDemandProxy(core, options) }) };
}
