import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { packImage } from "#wire";
import { loadApp } from "../../host/cli/load-app.ts";
import { findBoard } from "../../host/firmware/boards.ts";
import { bundle } from "../../host/firmware/bundle.ts";
import { writeProject } from "../../host/firmware/project.ts";
import { compositionOf } from "../../host/update/pack.ts";
import { createSigner } from "../support/signing.ts";
import { BUILD } from "./build-host.ts";
import { BUILD_TIMEOUT_MS, loadOnXs } from "./run-on-xs.ts";

const FOLDER = path.join(BUILD, "firmware-ports");
const MODELS = [0, 2, 0x1000, 0x1400, 0x1402];
const { publicKey, sign } = createSigner();

function write(name, text) {
  fs.writeFileSync(path.join(FOLDER, name), text);
  return path.join(FOLDER, name);
}

const writeLamp = (version, { start = "", more = "" } = {}) =>
  write(
    `lamp-${version}.mjs`,
    `import * as mesh from "xs-mesh";
    export default (board) => {
      ${start}
      const onChange = (on) => board.led.write(on && ${version / 10});
      return mesh.createNode(board.platform, {
        product: { companyId: 0xffff, productId: 1, version: ${version} },
        elements: [[new mesh.GenericOnOffServer({ onChange }), mesh.firmwareUpdate(board), ${more}]],
      });
    };`,
  );

async function pack(app, kind, payload) {
  const composition = compositionOf(await loadApp(app));
  return [...packImage({ kind, payload, composition, xsVersion: 0x1108 }, sign)];
}

/** Does the linker's job: gives each bare name a file, of the project or with a stand-in. */
function link(name, code) {
  return code.replace(/(?<=\b(?:from|import) ?)"([\w:/-]+)"/g, (_, module) => {
    if (module === "app" || module === "xs-mesh") return `"${name}-${module}.js"`;
    const file = `${module.replace(/\W/g, "-")}.js`;
    write(file, `export default moddableModules["${module}"];`);
    return `"${file}"`;
  });
}

describe("the firmware's optional ports on XS", function () {
  this.timeout(BUILD_TIMEOUT_MS);
  let onXs;
  before(async () => (onXs = await loadOnXs("firmware-ports")));

  /** Gives a function that runs a scenario on the firmware. */
  async function build(name, app, boardName, mods) {
    const board = findBoard(boardName);
    const manifest = await writeProject(app, board, path.join(FOLDER, name), [], mods);
    for (const module of ["main", "app", ...(mods ? ["xs-mesh"] : [])]) {
      const code = fs.readFileSync(path.join(manifest, `../${module}.js`), "utf8");
      write(`${name}-${module}.js`, link(name, code));
    }
    const { config } = JSON.parse(fs.readFileSync(board.manifest, "utf8"));
    return (scenario, input) => onXs({ chipName: board.chip, config, name, scenario, ...input });
  }

  for (const [board, slots] of [
    ["esp32", { mod0: 16384, mod1: 16384, nextota: 16384 }],
    ["nrf52840-dk", { [0xe9000]: 0x3000, [0xec000]: 0x3000 }],
  ]) {
    describe(`on ${board}`, () => {
      let live;
      before(async () => {
        live = await build(board, writeLamp(1), board, { publicKey, kept: [], models: MODELS });
      });

      it("runs mods over its own stack, and keeps the last one that works", async () => {
        const apps = [
          writeLamp(2),
          writeLamp(3),
          writeLamp(4, { start: 'if (globalThis.moddableModules) throw new Error("A slip");' }),
          writeLamp(5, { more: "new mesh.GenericOnOffClient()" }),
        ];
        const mods = [];
        for (const [index, app] of apps.slice(0, 3).entries()) {
          const { code } = await bundle(app, { importsStack: true });
          mods.push(path.basename(write(`${board}-mod-${index}.js`, link(board, code))));
        }
        const images = await Promise.all(
          apps.map((app, index) => pack(app, "mod", new Uint8Array(101).fill(index))),
        );
        const seen = await live("mods", { mods, images });
        assert.deepEqual(seen.steps, ["applied 2", "applied 3", "apply-failed 3", "refused 3"]);
        assert.equal(seen.version, 3);
        assert.deepEqual(Object.fromEntries(seen.slots), slots);
        assert.match(seen.log.join(), /threw as it started.*A slip.*lacks model 0?x?1001/s);
      });

      if (board !== "esp32") return;
      it("lets the bootloader start whole firmware only once it is applied", async () => {
        const image = await pack(writeLamp(2), "firmware", new Uint8Array(200).fill(0xe9));
        const seen = await live("wholeFirmware", { images: [image] });
        assert.deepEqual(seen, ["verified", 0xff, 0xe9, true, false]);
      });
    });
  }

  it("refuses every update without a public key, and says why", async () => {
    const live = await build("keyless", writeLamp(1), "nrf52840-dk");
    const images = [await pack(writeLamp(2), "mod", new Uint8Array(8))];
    const { steps, log } = await live("mods", { images });
    assert.deepEqual(steps, ["refused 1"]);
    assert.match(log[0], /built without a public key/);
  });

  it("opens the serial port at its first use, and measures", async () => {
    const app = write(
      "ports.mjs",
      "export default ({ serial, readings }) => { globalThis.ports = { serial, readings }; };",
    );
    const live = await build("ports", app, "nrf52840-dk");
    assert.deepEqual(await live("serialAndReadings"), {
      isOpenUnused: false,
      pins: [6, 8],
      received: [7, 8],
      sent: 14 * 300,
      isInOrder: true,
      measured: [
        [null, null],
        [0, 25],
        [21.25, 100],
      ],
    });
  });
});
