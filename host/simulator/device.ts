import type { ByteStream } from "xs-mesh";
import { type Board, type Crypto, type Settings, startApp } from "xs-mesh/porting";
import type { Controller } from "./controller.ts";
import { Flash } from "./flash.ts";
import type { Position, Station } from "./medium.ts";
import { PowerCycle } from "./power-cycle.ts";
import { SimulatedRadio } from "./radio.ts";
import type { Timeline } from "./timeline.ts";
import { UpdateHardware, type UpdateOptions } from "./update-hardware.ts";

export type App<Node> = (board: Board) => Node;

/** Makes a Crypto port that takes all its randomness from `random`. */
export type CryptoFactory = (random: (length: number) => Uint8Array) => Crypto;

export interface DeviceParts {
  readonly name: string;
  readonly uuid: Uint8Array;
  readonly hasGatt: boolean;
  readonly updates?: UpdateOptions;
  readonly timeline: Timeline;
  readonly createCrypto: () => Crypto;
  readonly createController: (station: Station) => Controller;
}

/** From an app's request for a restart to the start of the next. */
const RESTART_US = 500_000;

/** A simulated board that runs an app. Its flash and its UUID outlive a power cut. */
export class Device<Node = unknown> implements Station {
  readonly name: string;
  readonly uuid: Uint8Array;
  readonly controller: Controller;
  readonly flash = new Flash(() => this.powerOff());
  /** `level` is the share of the full light, from 0 to 1. */
  readonly led = { on: false, level: 0 };
  /** What the board measures. */
  readonly readings = { temperatureCelsius: 21, batteryPercent: 100 };
  readonly button = {
    press: (): void => this.setButton(true),
    release: (): void => this.setButton(false),
  };
  /** The computer's end of the board's serial port. Octets arrive at once, or are lost. */
  readonly serial: ByteStream = {
    write: (bytes) => this.boardListener?.(bytes.slice()),
    listen: (listener) => void (this.computerListener = listener),
  };
  /** What the node has passed to `reportError`, over all its restarts. */
  readonly errors: unknown[] = [];
  /** While true, the controller refuses to advertise. */
  refusesAdvertising = false;
  /** What the app returned when it last started. */
  node!: Node;
  private cycle: PowerCycle | undefined = undefined;
  private readonly updateHardware: UpdateHardware | undefined;
  private isRestarting = false;
  private isPressed = false;
  private boardListener: ((bytes: Uint8Array) => void) | undefined = undefined;
  private computerListener: ((bytes: Uint8Array) => void) | undefined = undefined;
  private buttonListeners: readonly ((pressed: boolean) => void)[] = [];

  constructor(
    private readonly app: App<Node>,
    private readonly parts: DeviceParts,
  ) {
    this.name = parts.name;
    this.uuid = parts.uuid;
    this.controller = parts.createController(this);
    this.updateHardware = parts.updates && new UpdateHardware(parts.updates, this.flash);
  }

  get position(): Position {
    return this.controller.position;
  }

  set position(position: Position) {
    this.controller.position = position;
  }

  get powered(): boolean {
    return this.cycle !== undefined;
  }

  /** Starts the app afresh, unless it is running. Throws what the app throws. */
  powerOn(): void {
    if (this.powered) return;
    const cycle = new PowerCycle(this.parts.timeline, this.name);
    this.cycle = cycle;
    try {
      const board = this.createBoard(cycle);
      const app = (this.updateHardware?.builtInApp ?? this.app) as App<Node>;
      this.node = startApp(board, app) as Node;
    } catch (error) {
      if (!cycle.powered) return;
      this.powerOff();
      throw error;
    }
  }

  /** A power cut: the node gets no warning. */
  powerOff(): void {
    this.isRestarting = false;
    if (this.cycle === undefined) return;
    this.cycle.powered = false;
    this.cycle = undefined;
    this.controller.reset();
    this.buttonListeners = [];
    this.boardListener = undefined;
    this.setLed(0);
  }

  restart(): void {
    this.powerOff();
    this.powerOn();
  }

  private restartItself(cycle: PowerCycle): void {
    if (!cycle.powered) return;
    this.powerOff();
    this.isRestarting = true;
    this.parts.timeline.after(RESTART_US, () => {
      if (this.isRestarting) this.powerOn();
    });
  }

  private setLed(level: number): void {
    this.led.on = level > 0;
    this.led.level = this.led.on ? Math.min(level, 1) : 0;
  }

  private setButton(pressed: boolean): void {
    if (pressed === this.isPressed) return;
    this.isPressed = pressed;
    for (const listener of this.buttonListeners) {
      try {
        listener(pressed);
      } catch (error) {
        if (this.powered) this.errors.push(error);
      }
    }
  }

  private createBoard(cycle: PowerCycle): Board {
    return {
      platform: {
        radio: new SimulatedRadio(
          this.controller,
          cycle,
          () => this.refusesAdvertising,
          this.parts.hasGatt,
        ),
        crypto: this.parts.createCrypto(),
        settings: this.createSettings(cycle),
        clock: cycle.createClock(),
        deviceUuid: this.uuid.slice(),
        reportError: (error) => {
          if (cycle.powered) this.errors.push(error);
        },
      },
      updates: this.updateHardware?.boot(cycle, () => this.restartItself(cycle)),
      led: {
        write: (level) => {
          if (cycle.powered) this.setLed(Number(level));
        },
      },
      serial: {
        write: (bytes) => {
          if (cycle.powered) this.computerListener?.(bytes.slice());
        },
        listen: (listener) => {
          if (cycle.powered) this.boardListener = listener;
        },
      },
      readings: {
        temperatureCelsius: () => this.readings.temperatureCelsius,
        batteryPercent: () => this.readings.batteryPercent,
      },
      button: {
        listen: (listener) => {
          if (cycle.powered) this.buttonListeners = [...this.buttonListeners, listener];
          return () => {
            this.buttonListeners = this.buttonListeners.filter((other) => other !== listener);
          };
        },
      },
    };
  }

  private createSettings(cycle: PowerCycle): Settings {
    const writable = (): Flash => {
      if (!cycle.powered) throw new Error("The power is off");
      return this.flash;
    };
    return {
      get: (name) => this.flash.get(name),
      set: (name, value) => writable().set(name, value),
      remove: (name) => writable().remove(name),
      names: () => this.flash.names(),
    };
  }
}
