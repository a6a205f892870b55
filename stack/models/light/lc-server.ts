import { invalidField } from "../../access/codec/fields.ts";
import type { Model } from "../../access/model.ts";
import { concatBytes, equalBytes } from "../../core/support/bytes.ts";
import { MeshError } from "../../core/support/errors.ts";
import { Status } from "../../core/support/status.ts";
import { type RecordReader, storageError } from "../../core/support/stored-record.ts";
import type { Timer } from "../../platform.ts";
import { GenericOnOffServer } from "../generic/on-off-server.ts";
import type { ActiveScene, SceneMember } from "../shared/scene-member.ts";
import { SetupServer } from "../shared/setup-server.ts";
import { StateServer } from "../shared/state-server.ts";
import type { Timing, TransitionOptions } from "../shared/transition-fields.ts";
import { lcDefinition, lcSetupDefinition } from "./lc-handlers.ts";
import { LcMachine } from "./lc-machine.ts";
import { type LcPhase, PHASES } from "./lc-phases.ts";
import {
  decodeProperties,
  DEFAULT_PROPERTIES,
  encodeProperties,
  type LcProperties,
  type LcPropertyName,
  withChanges,
} from "./lc-properties.ts";
import { LightLightnessServer } from "./lightness-server.ts";

export interface LightLcServerOptions {
  /** The light to control. For a colour light, its `light`. */
  readonly light: LightLightnessServer;
  /** Ships with the controller on. That needs a light with `onPowerUp: OnPowerUp.Restore`. */
  readonly mode?: boolean;
  /** As the device is shipped. */
  readonly properties?: Partial<LcProperties>;
}

/** The flags of a record or a scene. */
const MODE = 1;
const OCCUPANCY_MODE = 2;
const LIGHT_ON = 4;

/** On the controller's element, a Set is an event for the state machine (6.2.3.3.1). */
class LcOnOffServer extends GenericOnOffServer {
  controller!: LightLcServer;

  override get sceneMember(): undefined {
    return undefined;
  }

  override turn(on: boolean, timing: Timing): void {
    this.controller.turn(on, timing);
  }
}

/**
 * Controls a light from occupancy and daylight (Mesh Model 6.5). It needs an element of its own,
 * and gets a new one if it is listed with its light.
 */
export class LightLcServer extends StateServer {
  readonly light: LightLightnessServer;
  /** The Light LC Light OnOff state. */
  readonly onOff: GenericOnOffServer;
  /** Change them with `setOccupancyMode` and `setProperties`. */
  occupancyMode = true;
  properties: LcProperties;
  /**
   * The modes that have changed and are not published yet.
   * @internal
   */
  untold = { mode: false, occupancyMode: false };
  /**
   * The property that was set last, which the setup server publishes.
   * @internal
   */
  lastProperty: LcPropertyName = "runOnMs";
  private readonly setupServer: Model;
  private readonly initialProperties: LcProperties;
  private storedFlags: number;
  private machine: LcMachine | undefined;
  private delayTimer!: Timer;
  private delayed: { readonly on: boolean; readonly fadeMs: number | undefined } | undefined;
  private occupancyTimer!: Timer;
  private occupancyAt = Infinity;

  constructor(options: LightLcServerOptions) {
    const light = options?.light;
    if (!(light instanceof LightLightnessServer))
      throw invalidField("light", "a LightLightnessServer");
    if (light.group.controller !== undefined) {
      throw new MeshError("invalid-argument", "The light has a controller already");
    }
    if (options.mode && !light.group.keeper!.restores) {
      throw invalidField("onPowerUp", "Restore for a controller that is on at power-up");
    }
    const onOff = new LcOnOffServer();
    super(lcDefinition, onOff.states);
    this.placement = "after-first-base";
    this.light = this.extend(light);
    this.onOff = this.extend(onOff);
    this.setupServer = this.bring(new SetupServer(lcSetupDefinition, this));
    this.properties = withChanges(DEFAULT_PROPERTIES, options.properties ?? {});
    this.initialProperties = this.properties;
    this.storedFlags = options.mode ? MODE : 0;
    onOff.controller = light.group.controller = this;
  }

  get phase(): LcPhase {
    return this.machine?.phase ?? "off";
  }

  /** Whether the controller drives the light. Any other change of the light turns it off. */
  get mode(): boolean {
    return this.phase !== "off";
  }

  setMode(mode: boolean): void {
    if (typeof mode !== "boolean") throw invalidField("mode", "true or false");
    if (mode !== this.mode) this.restart(mode ? MODE : 0);
  }

  /** Whether occupancy brings the light out of standby. */
  setOccupancyMode(mode: boolean): Status {
    if (typeof mode !== "boolean") throw invalidField("mode", "true or false");
    return this.configure(mode, this.properties);
  }

  setProperties(changes: Partial<LcProperties>): Status {
    const status = this.configure(this.occupancyMode, withChanges(this.properties, changes));
    const [name] = Object.keys(changes) as LcPropertyName[];
    if (status !== Status.Success || name === undefined) return status;
    this.lastProperty = name;
    this.setupServer.publication.sendStatusSoon();
    return status;
  }

  /** As a wall switch would: fades on and starts the timer, or fades to standby. */
  set(on: boolean, options?: TransitionOptions): void {
    this.onOff.set(on, options);
  }

  /** A local sensor saw someone, `agoMs` ago. That counts once the occupancy delay has passed. */
  reportOccupancy(agoMs = 0): void {
    const waitMs = this.properties.occupancyDelayMs - agoMs;
    if (waitMs === 0) return this.running.handle("occupancy");
    if (!(waitMs > 0) || this.now() + waitMs >= this.occupancyAt) return;
    this.occupancyAt = this.now() + waitMs;
    this.occupancyTimer.start(waitMs);
  }

  /** A local sensor's reading. */
  reportAmbientLux(lux: number): void {
    if (!(lux >= 0 && lux < Infinity)) throw invalidField("lux", `0 or more, not ${lux}`);
    this.running.setAmbientLux(lux);
  }

  /** @internal */
  turn(on: boolean, { transitionTimeMs, delayMs }: Timing): void {
    const machine = this.running;
    const event = on ? "lightOn" : "lightOff";
    const fadeMs = transitionTimeMs ?? undefined;
    this.delayTimer.stop();
    this.delayed = delayMs ? { on, fadeMs } : undefined;
    if (!delayMs) machine.handle(event, fadeMs);
    else this.delayTimer.start(delayMs);
    if (!this.mode) return;
    // The status shows the target during the delay, and no longer that of a Set it replaced.
    const { isOn } = PHASES[this.phase];
    const time = on ? "fadeOnMs" : "fadeStandbyManualMs";
    if (delayMs) this.show(on, { transitionTimeMs: fadeMs ?? this.properties[time], delayMs });
    else if (this.states[0].target !== Number(isOn)) this.show(isOn, { transitionTimeMs: 0 });
  }

  /** @internal */
  entered(fadeMs: number): void {
    const { isOn } = PHASES[this.phase];
    if (this.light.group.keeper!.restores) this.light.group.keeper!.storeSoon();
    this.show(isOn, { transitionTimeMs: fadeMs });
  }

  /** @internal */
  release(): void {
    this.setMode(false);
  }

  /**
   * 6.5.1.2
   * @internal
   */
  powerUp(): void {
    this.restart(this.light.group.keeper!.restores ? this.storedFlags : 0);
  }

  /** @internal */
  save(): Status {
    const data = this.capture();
    if (!this.light.group.keeper!.restores) data[0] &= OCCUPANCY_MODE;
    const stored = this.loadData();
    return stored !== undefined && equalBytes(stored, data) ? Status.Success : this.storeData(data);
  }

  /** @internal */
  override get sceneMember(): SceneMember {
    return this;
  }

  /** @internal */
  capture(): Uint8Array {
    const modes = (this.mode ? MODE : 0) | (this.occupancyMode ? OCCUPANCY_MODE : 0);
    const flags = PHASES[this.phase].isOn ? modes | LIGHT_ON : modes;
    return concatBytes([flags], encodeProperties(this.properties));
  }

  /**
   * 6.5.1.3.2
   * @internal
   */
  recall(reader: RecordReader, transitionTimeMs: number): boolean {
    const flags = this.read(reader);
    const { scene } = this.group;
    this.light.group.keeper!.storeSoon();
    this.watch(undefined);
    this.restart(flags, transitionTimeMs);
    this.watch(scene);
    return this.phase === "fadeOn" && transitionTimeMs > 0;
  }

  /** @internal */
  watch(scene: ActiveScene | undefined): void {
    this.group.scene = scene;
  }

  protected override onAttach(): void {
    const machine = (this.machine = new LcMachine(this, this.light.states[0], this.group.clock));
    this.delayTimer = this.createTimer(() => {
      const { on, fadeMs } = this.delayed!;
      this.turn(on, { transitionTimeMs: fadeMs });
    });
    this.occupancyTimer = this.createTimer(() => {
      this.occupancyAt = Infinity;
      machine.handle("occupancy");
    });
    this.storedFlags = this.record("d").load((reader) => this.read(reader)) ?? this.storedFlags;
  }

  protected override onReset(): void {
    this.occupancyMode = true;
    this.properties = this.initialProperties;
    this.running.forgetAmbientLux();
  }

  private get running(): LcMachine {
    if (this.machine !== undefined) return this.machine;
    throw new MeshError("invalid-argument", `Model ${this.label} is not part of a node`);
  }

  /** Takes over the settings, and gives the flags. */
  private read(reader: RecordReader): number {
    const flags = reader.number(1);
    const properties = decodeProperties(reader.bytes());
    if (properties === undefined) throw storageError(this.record("d").name, "has bad properties");
    this.occupancyMode = (flags & OCCUPANCY_MODE) !== 0;
    this.properties = properties;
    return flags;
  }

  private restart(flags: number, fadeMs?: number): void {
    const machine = this.running;
    this.delayTimer.stop();
    if (Boolean(flags & MODE) !== this.mode) this.changed("mode");
    if (flags & MODE) machine.start((flags & LIGHT_ON) !== 0, fadeMs);
    else if (this.mode) machine.stop();
  }

  private configure(occupancyMode: boolean, properties: LcProperties): Status {
    const before = { occupancyMode: this.occupancyMode, properties: this.properties };
    const data = this.capture();
    Object.assign(this, { occupancyMode, properties });
    if (equalBytes(data, this.capture())) return Status.Success;
    const status = this.save();
    if (status !== Status.Success) Object.assign(this, before);
    else if (occupancyMode !== before.occupancyMode) this.changed("occupancyMode");
    else {
      this.group.scene?.leave();
      this.running.drive(true);
    }
    return status;
  }

  private changed(mode: "mode" | "occupancyMode"): void {
    this.untold[mode] = true;
    this.publication.sendStatusSoon();
    this.group.scene?.leave();
  }

  private show(on: boolean, timing: Timing): void {
    this.states[0].aim(on ? 1 : 0, timing);
    this.group.commit(false);
  }
}
