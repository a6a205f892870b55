import { defineModel } from "../../access/definition.ts";
import { Model } from "../../access/model.ts";
import { bigEndian, concatBytes, equalBytes } from "../../core/support/bytes.ts";
import { checkRange } from "../../core/support/errors.ts";
import { Status } from "../../core/support/status.ts";
import type { RecordReader } from "../../core/support/stored-record.ts";
import type { Timer } from "../../platform.ts";
import { type BoundStates, fromStored } from "../shared/bound-states.ts";
import { onRequest, onSet } from "../shared/handlers.ts";
import { SetupServer } from "../shared/setup-server.ts";
import type { State } from "../shared/state.ts";
import { AT_ONCE } from "../shared/transition-fields.ts";
import { sharedDefaultTransitionTime } from "./default-transition-time-server.ts";
import { GenericOnOffServer, type GenericOnOffServerOptions } from "./on-off-server.ts";
import { OnPowerUp } from "./on-power-up.ts";
import * as messages from "./power-on-off-messages.ts";

export interface PowerUpOptions {
  /** As the device is shipped; `OnPowerUp.Off` unless given. */
  readonly onPowerUp?: OnPowerUp;
}

/** How long a changed state waits to be stored, so that dimming does not wear the flash. */
const STORE_DELAY_MS = 10_000;
/** A stored speed is in these parts of a step in a millisecond. */
const RATE_SCALE = 0x100000;

/** What a state was doing when the power went. */
interface KnownValue {
  readonly value: number;
  readonly rate: number;
}

/**
 * An OnOff Server that knows what to do at power-up (Mesh Model 3.3.4, 3.3.5). It stores, in one
 * record, all the states that are bound to that server.
 */
export class GenericPowerOnOffServer extends Model {
  readonly onOff: GenericOnOffServer;
  /** @internal */
  readonly setupServer: Model;
  /** @internal */
  restores = false;
  private behaviour!: OnPowerUp;
  private readonly initialBehaviour: OnPowerUp;
  private readonly group: BoundStates;
  /** Exists only while a change waits to be stored. */
  private timer: Timer | undefined;
  /** The states from before the power cut, until they have been used. */
  private known: readonly (KnownValue | undefined)[] | undefined;

  constructor(
    options: GenericOnOffServerOptions & PowerUpOptions = {},
    /** @internal */
    state?: State,
  ) {
    super(definition);
    this.initialBehaviour = options.onPowerUp ?? OnPowerUp.Off;
    this.adopt(this.initialBehaviour);
    this.onOff = this.extend(new GenericOnOffServer(options, state));
    this.setupServer = this.bring(new SetupServer(setup, this, sharedDefaultTransitionTime()));
    this.group = this.onOff.group;
    this.group.keeper = this;
  }

  get onPowerUp(): OnPowerUp {
    return this.behaviour;
  }

  setOnPowerUp(onPowerUp: OnPowerUp): Status {
    if (onPowerUp === this.behaviour) return Status.Success;
    const status = this.configure(() => this.adopt(onPowerUp));
    if (status === Status.Success) this.usedPublication?.sendStatusSoon();
    return status;
  }

  /** @internal */
  configure(change: () => void): Status {
    const { behaviour, group } = this;
    const before = group.states.map(({ defaultValue, minimum, maximum }) => ({
      defaultValue,
      minimum,
      maximum,
    }));
    change();
    const status = this.save();
    if (status === Status.Success) return status;
    this.adopt(behaviour);
    group.states.forEach((state, index) => Object.assign(state, before[index]));
    return status;
  }

  /** @internal */
  storeSoon(): void {
    if (this.timer !== undefined || this.attachedHost === undefined) return;
    this.timer = this.createTimer(() => this.flush());
    this.timer.start(STORE_DELAY_MS);
  }

  /** @internal */
  override flush(): Status {
    if (this.timer === undefined) return Status.Success;
    const status = this.save();
    if (status === Status.Success) this.stopWaiting();
    else this.timer?.start(STORE_DELAY_MS);
    return status;
  }

  /** @internal */
  override prepare(): void {
    this.known = this.record("d").load((reader) => this.read(reader));
  }

  /**
   * By now every model has its stored state. It happens without a network too.
   * @internal
   */
  override ready(): void {
    this.powerUp(this.known ?? []);
    this.known = undefined;
  }

  /** The output stays as it is. */
  protected override onReset(): void {
    this.stopWaiting();
    this.adopt(this.initialBehaviour);
    for (const state of this.group.states) {
      state.last = state.kind.maximum;
      state.defaultValue = state.kind.initial;
      state.minimum = state.limits.minimum;
      state.maximum = state.limits.maximum;
    }
  }

  private stopWaiting(): void {
    this.timer?.stop();
    this.timer = undefined;
  }

  private adopt(behaviour: OnPowerUp): void {
    checkRange("onPowerUp", behaviour, OnPowerUp.Off, OnPowerUp.Restore);
    this.behaviour = behaviour;
    this.restores = behaviour === OnPowerUp.Restore;
  }

  /** 3.3.4.2, and each state's binding with Generic OnPowerUp. */
  private powerUp(known: readonly (KnownValue | undefined)[]): void {
    const { group, behaviour } = this;
    group.controller?.powerUp();
    for (const state of group.states) {
      if (group.isControlled(state)) continue;
      const restored = this.restores ? known[state.kind.key] : undefined;
      let value = state.defaultValue;
      if (state.kind.hasOff) value = behaviour === OnPowerUp.Default ? value || state.last : 0;
      // A colour has nothing to fade from, and a move goes on from where it was.
      state.aim(restored?.value ?? value, state.kind.hasOff && !restored?.rate ? {} : AT_ONCE);
      if (restored?.rate) state.move(restored.rate);
    }
    group.commit(false);
  }

  /** Gives the values to restore, by the keys of their states. */
  private read(reader: RecordReader): KnownValue[] {
    const known: KnownValue[] = [];
    this.adopt(Math.min(reader.number(1), OnPowerUp.Restore) as OnPowerUp);
    while (!reader.atEnd) {
      const state = this.group.find(reader.number(1));
      const numbers = [2, 2, 2, 2, 2].map((size) => reader.number(size));
      const rate = (reader.number(4) | 0) / RATE_SCALE;
      if (state === undefined) continue;
      const [defaultValue, minimum, maximum, last, value] = numbers.map((bits) =>
        fromStored(state, bits),
      );
      // Through the limits, which a later firmware may have narrowed.
      const range = { minimum: state.limit(minimum), maximum: state.limit(maximum) };
      Object.assign(state, range, { defaultValue, last });
      known[state.kind.key] = { value, rate };
    }
    return known;
  }

  /** Leaves out what no power-up would use, and writes nothing that is stored already. */
  private save(): Status {
    const { group } = this;
    const fields = group.states.flatMap((state) => {
      const isRestored = this.restores && !group.isControlled(state);
      const value = !isRestored ? 0 : state.isMove ? state.present : state.target;
      const rate = isRestored && state.isMove ? Math.round(state.rate * RATE_SCALE) : 0;
      const numbers = [state.defaultValue, state.minimum, state.maximum, state.last, value];
      return [[state.kind.key], ...numbers.map((each) => bigEndian(each, 2)), bigEndian(rate, 4)];
    });
    const data = concatBytes([this.behaviour], ...fields);
    const stored = this.loadData();
    // The controller's goes first, so that a failure leaves this record as `configure` found it.
    return (
      group.controller?.save() ||
      (stored !== undefined && equalBytes(stored, data) ? Status.Success : this.storeData(data))
    );
  }
}

const status = (server: GenericPowerOnOffServer): { onPowerUp: number } => server;

const definition = defineModel<GenericPowerOnOffServer>({
  id: 0x1006,
  publishStatus: (server) => server.publish(messages.GenericOnPowerUpStatus, server),
  handlers: [onRequest(messages.GenericOnPowerUpGet, messages.GenericOnPowerUpStatus, status)],
});

const setup = defineModel<SetupServer<GenericPowerOnOffServer>>({
  id: 0x1007,
  handlers: onSet(
    messages.GenericOnPowerUpSet,
    messages.GenericOnPowerUpSetUnacknowledged,
    ({ server }, fields) => server.setOnPowerUp(fields.onPowerUp as OnPowerUp),
    messages.GenericOnPowerUpStatus,
    ({ server }) => server,
  ),
});
