// Boots what `xs-mesh build` hands to the linker, and uses its optional ports. Gives what it saw.

import { ConfigurationClient, createNode, FirmwareUpdateClient, GenericOnOffClient } from "xs-mesh";
import { MemoryBlob, provisioner, readImage } from "xs-mesh";
import { Air } from "../../../host/simulator/index.ts";
import { verifySignature } from "../../../stack/portable-crypto/ecdsa.ts";
import { StreamingSha256 } from "../../../stack/portable-crypto/sha256.ts";
import { NorFlash } from "../../support/memories.ts";
import { Chip } from "./chip.ts";

const key = (octet) => new Uint8Array(16).fill(octet);
const erased = (pages) => new NorFlash(4096, new Uint8Array(pages * 4096).fill(0xff));

/** Adds partitions, a bootloader, a UART and sensors. `mods` are apps by their archive's last octet. */
class ChipWithPorts extends Chip {
  partitions = {};
  imageEnd = 0xe8100;
  bootloader = { isActivated: false, isOnTrial: false };
  uart;
  measured = {};

  constructor(name, config, mods) {
    super(name, config);
    this.mods = mods;
    const openFlash = (name, size = 4 * 4096) =>
      name === 0xef000 ? this.flash : (this.partitions[name] ??= unaligned(erased(size / 4096)));
    const openUart = (options) => (this.uart = new Uart(options));
    Object.assign(globalThis.moddableModules, {
      flash: function (...parameters) {
        return openFlash(...parameters);
      },
      "embedded:io/serial": function (options) {
        return openUart(options);
      },
    });
  }

  powerOn(board) {
    super.powerOn(board);
    const { bootloader } = this;
    bootloader.isOnTrial = bootloader.isActivated;
    bootloader.isActivated = false;
    let hash;
    Object.assign(this.natives, {
      xs_mesh_sha256_start: () => (hash = new StreamingSha256()),
      xs_mesh_sha256_update: (data) => hash.update(data),
      xs_mesh_sha256_finish: (digest) => digest.set(hash.digest()),
      xs_mesh_verify_signature: verifySignature,
      xs_mesh_restart: () => this.onRestart(),
      xs_mesh_xs_version: () => 0x1108,
      xs_mesh_image_end: () => this.imageEnd,
      xs_mesh_import_mod: (slot, size) => this.mods[slot.read(size - 1, 1)[0]],
      xs_mesh_ota_activate: () => (bootloader.isActivated = true),
      xs_mesh_ota_is_on_trial: () => bootloader.isOnTrial,
      xs_mesh_ota_confirm: () => (bootloader.isOnTrial = false),
      xs_mesh_die_celsius: () => this.measured.celsius,
      xs_mesh_supply_millivolts: () => this.measured.millivolts,
    });
  }
}

/** Moddable's `Flash` reads any range. */
function unaligned(flash) {
  flash.read = (offset, length) => flash.bytes.slice(offset, offset + length).buffer;
  return flash;
}

class Uart {
  sent = [];
  room = 0;

  constructor(options) {
    this.options = options;
  }

  write(bytes) {
    if ((this.room -= bytes.length) < 0) throw new Error("output full");
    for (const octet of bytes) this.sent.push(octet);
  }

  read() {
    return Uint8Array.of(7, 8).buffer;
  }

  empty() {
    this.options.onWritable((this.room = 128));
  }
}

async function join(chip, main) {
  const air = new Air({ seed: 1 });
  const until = (promise) => air.until(promise, { hours: 1 });
  const models = [new ConfigurationClient(), new GenericOnOffClient(), new FirmwareUpdateClient()];
  const [config, onOff, client] = models;
  const product = { companyId: 0xffff, productId: 9, version: 1 };
  const options = { product, features: [provisioner()], elements: [models] };
  const phone = air.add((board) => createNode(board.platform, options)).node;
  phone.provision({ address: 1, netKey: key(1), deviceKey: key(2) });
  phone.appKeys.add(0, 0, key(3));
  for (const model of [onOff, client, client.blob]) model.bindings.add(0);
  const device = air.add((board) => (chip.powerOn(board), main()));
  chip.onRestart = () => chip.board.platform.clock.createTimer(() => device.restart()).start(0);

  const { onUnprovisioned } = phone.provisioner;
  const { uuid } = await until(new Promise((resolve) => onUnprovisioned.listen(resolve)));
  const { address } = await until(phone.provisioner.provision({ uuid }));
  await until(config.appKeyAdd(address, 0, 0, key(3)));
  for (const id of [0x1000, 0x1400, 0x1402]) await until(config.modelAppBind(address, { id }, 0));
  return {
    device,
    run: (seconds) => air.run({ seconds }),
    async send(octets, more) {
      const image = readImage(new MemoryBlob(Uint8Array.from(octets)));
      const all = { targets: [address], imageIndex: image.imageIndex, ...more };
      return (await until(client.update(image, all)))[0].outcome;
    },
    /** Each version of the app lights the LED to a tenth of its number. */
    async version() {
      for (const on of [false, true]) await until(onOff.set(address, { on }));
      return Math.round(10 * (chip.name === "nrf52" ? 1 - chip.output : chip.output));
    },
  };
}

const SCENARIOS = {
  async mods(chip, main, images) {
    const { send, version, device } = await join(chip, main);
    const steps = [];
    for (const image of images) steps.push(`${await send(image)} ${await version()}`);
    device.restart();
    const slots = Object.entries(chip.partitions).map(([name, flash]) => [name, flash.byteLength]);
    return { steps, version: await version(), slots, log: chip.log };
  },

  async wholeFirmware(chip, main, [image]) {
    const { send, run } = await join(chip, main);
    const spare = chip.partitions.nextota.bytes.fill(0xe9);
    const seen = [await send(image, { apply: false }), spare[0]];
    const { onRestart } = chip;
    chip.onRestart = () => (seen.push(spare[0], chip.bootloader.isActivated), onRestart());
    await send(image, { takeOver: true });
    await run(10);
    return [...seen, chip.bootloader.isOnTrial];
  },

  async serialAndReadings(chip, main) {
    new Air({ seed: 1 }).add((board) => (chip.powerOn(board), main()));
    const { serial, readings } = globalThis.ports;
    const isOpenUnused = chip.uart !== undefined;
    const received = [];
    serial.listen((bytes) => received.push(...bytes));
    const { uart } = chip;
    uart.options.onReadable();
    const bytes = new Uint8Array(300);
    for (let count = 0; count < 20; count++) serial.write(bytes.fill(count));
    for (let turn = 0; turn < 100; turn++) uart.empty();
    const measured = [
      {},
      { celsius: 0, millivolts: 2250 },
      { celsius: 21.25, millivolts: 3300 },
    ].map(
      (values) => (
        (chip.measured = values),
        [readings.temperatureCelsius(), readings.batteryPercent()]
      ),
    );
    return {
      isOpenUnused,
      pins: [uart.options.transmit, uart.options.receive],
      received,
      sent: uart.sent.length,
      isInOrder: uart.sent.every((octet, index) => octet === Math.floor(index / 300)),
      measured,
    };
  },
};

export default async ({ chipName, config, name, mods = [], scenario, images }) => {
  const apps = [];
  const chip = new ChipWithPorts(chipName, config, apps);
  const { default: main } = await import(`${name}-main.js`);
  for (const mod of mods) apps.push((await import(mod)).default);
  return SCENARIOS[scenario](chip, main, images);
};
