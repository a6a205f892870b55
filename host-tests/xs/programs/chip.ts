// A chip for the firmware's entry point to boot on: Moddable's modules, over a simulated device.

import { NorFlash, Nvs } from "../../support/memories.ts";
import { radioNatives, vendorCryptoNatives } from "./chip-natives.ts";

export class Chip {
  id = Uint8Array.of(1, 2, 3, 4, 5, 6, 7, 8);
  flash = new NorFlash();
  nvs = new Nvs();
  log = [];
  /** The share of the time that the LED's pin is high, or the NeoPixel's value out of 255. */
  output = 0;
  outputChanges = 0;
  isPwmOpen = false;
  isScanning = false;
  /** How often a timer has woken the engine. */
  wakeUps = 0;
  restarts = 0;
  /** The simulated board, anew at each boot. */
  board;

  /** `name` is esp32 or nrf52. Call this before the entry point is imported. */
  constructor(name, config) {
    this.name = name;
    this.config = config;
    const hostNative = globalThis.native;
    const HostNative = globalThis.Native;
    Object.assign(globalThis, {
      native: (symbol) => this.natives?.[symbol] ?? hostNative(symbol),
      Native: (symbol) => (symbol === "xs_mesh_key_destructor" ? HostNative(symbol) : Object),
      trace: (text) => this.log.push(text.trimEnd()),
      moddableModules: { ...this.timeModules(), ...this.pinModules(), ...this.storageModules() },
    });
  }

  powerOn(board) {
    const { radio, crypto } = board.platform;
    this.board = board;
    this.natives = {
      ...radioNatives(radio),
      ...vendorCryptoNatives(crypto),
      xs_mesh_radio_scan: (on) => radio.scan((this.isScanning = on)),
      xs_mesh_chip_id: () => this.id.slice().buffer,
      xs_mesh_restart: () => this.restarts++,
    };
  }

  setOutput(output) {
    if (output !== this.output) this.outputChanges++;
    this.output = output;
  }

  timeModules() {
    const clock = () => this.board.platform.clock;
    const period = this.name === "nrf52" ? 4_194_304_000 : 2 ** 32;
    const schedule = (timer, ms, repeatMs) => Object.assign(timer, { repeatMs }).port.start(ms);
    const repeat = (callback, ms) => {
      const timer = {};
      timer.port = clock().createTimer(() => {
        this.wakeUps++;
        timer.port.start(timer.repeatMs);
        callback();
      });
      schedule(timer, ms, ms);
      return timer;
    };
    return {
      // The counter overflows 3 s after each boot, and is signed.
      time: {
        get ticks() {
          return ((clock().now() + period - 3000) % period) | 0;
        },
      },
      timer: { repeat, schedule },
    };
  }

  pinModules() {
    const { led, button } = this.config.mesh;
    const check = (pin, expected) => {
      if (pin !== expected) throw new Error(`Nothing is on pin ${pin}`);
    };
    const openPwm = ({ pin }) => {
      check(pin, led.pin);
      this.isPwmOpen = true;
      return {
        write: (value) => {
          if (!(value >= 0 && value <= 1023)) throw new RangeError("bad value");
          this.setOutput(this.name === "nrf52" ? 1 - value / 1023 : value / 1023);
        },
        close: () => (this.isPwmOpen = false),
      };
    };
    const openStrand = ({ pin }) => {
      check(pin, led.pin);
      let color;
      return {
        makeRGB: (red) => red,
        setPixel: (_index, value) => (color = value),
        update: () => this.setOutput(color / 255),
      };
    };
    const openMonitor = ({ pin, mode, edge }) => {
      check(pin, button.pin);
      let isPressed = false;
      const monitor = { read: () => Number(mode === 1 && !isPressed) };
      this.board.button.listen((pressed) => {
        isPressed = pressed;
        if (edge & (pressed ? 2 : 1)) monitor.onChanged();
      });
      return monitor;
    };
    return {
      "mc/config": this.config,
      "pins/digital": {
        InputPullUp: 1,
        InputPullDown: 2,
        write: (pin, value) => (check(pin, led.pin), this.isPwmOpen || this.setOutput(value)),
      },
      "pins/digital/monitor": asClass(openMonitor),
      "pins/pwm": asClass(openPwm),
      neopixel: asClass(openStrand),
    };
  }

  storageModules() {
    return { flash: asClass(() => this.flash), preference: this.nvs };
  }
}

function asClass(create) {
  return function (options) {
    return create(options);
  };
}
