import config from "mc/config";
import type { MeshNode } from "xs-mesh";
import type { Board, Button, Clock, Crypto, Platform } from "xs-mesh/porting";
import { chipStorageKey, deviceUuid } from "./chip-identity.ts";
import { BoardClock } from "./clock.ts";
import { log, logError, outliveUnhandledErrors } from "./log.ts";
import { createChipCrypto } from "./native-crypto.ts";
import { PinButton } from "./pin-button.ts";
import { createNativeRadio } from "./radio.ts";
import { type LedDriver, StatusLed } from "./status-led.ts";
import { SecureSettings } from "./storage/secure-settings.ts";
import { type Checksum, createChecksum, type Store } from "./storage/store.ts";

declare function native<Result>(name: string): (...parameters: unknown[]) => Result;

/** firmware/platform/chip.c */
const NATIVE = Object.freeze({
  chipId() {
    return native<ArrayBuffer>("xs_mesh_chip_id").call(this);
  },
  restart() {
    native("xs_mesh_restart").call(this);
  },
});

const LONG_PRESS_MS = 10_000;
const ATTENTION_BLINK_MS = 250;
const FAULT_BLINK_MS = 1000;
const RESET_BLINK_MS = 50;
const RESET_SHOWN_MS = 1000;

/** What an app's file exports. */
export interface AppModule {
  default(board: Board): MeshNode;
  /** Gives the 16 octets that stored keys are encrypted under, in place of `chipKey`. */
  storageKey?(chipKey: Uint8Array): Uint8Array;
}

/** What differs between chips. */
export interface Chip {
  /** Where `Time.ticks` returns to 0. */
  readonly ticksPeriod: number;
  readonly led: LedDriver;
  openStore(checksum: Checksum): Store;
}

/** Starts the app. If it cannot start, the board blinks, and a long press erases the settings. */
export function boot(app: AppModule, chip: Chip): void {
  outliveUnhandledErrors();
  const clock = new BoardClock(chip.ticksPeriod, logError);
  const led = new StatusLed(clock, chip.led);
  const button = new PinButton(config.mesh.button, clock, logError);
  let store: Store | undefined;
  try {
    const crypto = createChipCrypto();
    store = chip.openStore(createChecksum(crypto));
    const node = app.default({ platform: createPlatform(app, crypto, store, clock), led, button });
    if (typeof node?.reset !== "function") {
      throw new TypeError("The app must return the node that createNode gives");
    }
    serve(node, clock, led, button);
  } catch (error) {
    logError(error);
    log("The node has not started. Nothing is erased unless the button is held for 10 seconds.");
    led.blink(FAULT_BLINK_MS);
    onLongPress(button, clock, () => {
      log("Erasing the settings, as the button was held.");
      store?.eraseAll();
      led.blink(RESET_BLINK_MS);
      // At the release, since the button is also the pin that calls up an ESP32's bootloader.
      button.listen(() => NATIVE.restart());
    });
  }
}

function createPlatform(app: AppModule, crypto: Crypto, store: Store, clock: Clock): Platform {
  const chipId = new Uint8Array(NATIVE.chipId());
  const chipKey = chipStorageKey(crypto, chipId);
  const storageKey = app.storageKey === undefined ? chipKey : app.storageKey(chipKey);
  const platform = {
    radio: createNativeRadio(),
    crypto,
    settings: new SecureSettings(store, crypto, storageKey),
    clock,
    deviceUuid: deviceUuid(crypto, chipId),
    reportError: logError,
  };
  chipId.fill(0);
  chipKey.fill(0);
  return platform;
}

function serve(node: MeshNode, clock: Clock, led: StatusLed, button: Button): void {
  const showAttention = (): void =>
    node.attention.remainingSeconds > 0 ? led.blink(ATTENTION_BLINK_MS) : led.stopBlinking();
  node.attention.onChange.listen(showAttention);
  showAttention();
  onLongPress(button, clock, () => {
    log("Resetting the node, as the button was held.");
    // A status other than Success, which is 0, has been reported with its cause.
    if (node.reset()) return;
    led.blink(RESET_BLINK_MS);
    clock.createTimer(showAttention).start(RESET_SHOWN_MS);
  });
}

function onLongPress(button: Button, clock: Clock, action: () => void): void {
  const timer = clock.createTimer(action);
  button.listen((pressed) => (pressed ? timer.start(LONG_PRESS_MS) : timer.stop()));
}
