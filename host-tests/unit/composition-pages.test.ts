// The payloads follow Mesh Protocol 4.2.2, 4.2.50 and tables 4.279 to 4.282.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import fc from "fast-check";
import {
  compositionTerm,
  ConfigurationClient,
  ConfigurationServer,
  createBareNode,
  decodeComposition,
  decodeModelRelations,
  decodeModelsMetadata,
  decodeProfiles,
  defineModel,
  GenericOnOffServer,
  LargeCompositionDataClient,
  LargeCompositionDataServer,
  meshProfiles,
  Model,
  Status,
} from "xs-mesh";
import { addNode, filled, fromHex, join, product } from "../support/network.ts";
import { pair, SERVER } from "../support/raw-exchange.ts";

const samples = JSON.parse(
  readFileSync(new URL("../vectors/composition.json", import.meta.url), "utf8"),
);
const PROFILE = {
  id: 0x1602,
  version: { x: 1, y: 2, z: 3 },
  elementOffsets: [1, 2, 3],
  additionalData: fromHex("11ff"),
};

function model(id, { companyId, bases = [], companions = [], metadata } = {}) {
  const made = new Model(defineModel({ id, companyId, handlers: [] }));
  for (const base of bases) made.extend(base);
  for (const companion of companions) made.bring(companion);
  return Object.assign(made, { metadata });
}

/** The server is a bare node. `options()` is called at each boot, and `booted` after it. */
function setUp(options, booted = () => {}) {
  const result = pair({
    client: {
      models: () => ({
        large: new LargeCompositionDataClient(),
        config: new ConfigurationClient(),
      }),
    },
  });
  result.server.powerOff();
  const server = result.air.add((board) => {
    const node = createBareNode(board.platform, { product, ...options() });
    booted(node);
    return node;
  });
  return { ...result, server: join(server, SERVER) };
}

describe("composition pages", () => {
  it("gives and reads the specification's sample of page 1", async () => {
    const { data, fields } = samples.compositionData[1];
    const { play } = setUp(() => {
      const [a, c, v] = [new ConfigurationServer(), model(0x1002), model(1, { companyId: 1 })];
      const b = model(0x1001, { bases: [a], companions: [c] });
      const x = model(2, { companyId: 1, bases: [v], companions: [model(3, { companyId: 1 })] });
      return {
        elements: [
          [a, b, v],
          [c, x],
        ],
      };
    });
    await play(
      ["8008 01", `02 01 ${data}`],
      ["8008 02", `02 01 ${data}`],
      ["8008 80", `02 01 ${data}`],
    );
    const expected = fields.elements.map(({ sigModels, vendorModels }) => [
      ...sigModels,
      ...vendorModels,
    ]);
    for (const item of expected.flat()) delete item.format;
    assert.deepEqual(decodeModelRelations(fromHex(data)), expected);
  });

  it("uses the long format for all bases of a model if one is far away", async () => {
    const { play } = setUp(() => {
      const [first, near] = [new ConfigurationServer(), model(0x1000)];
      const many = Array.from({ length: 33 }, (_, index) => model(0x2000 + index));
      return {
        elements: [
          [first],
          [],
          [],
          [],
          [model(0x1001, { bases: [first] })],
          [near, model(0x1001, { bases: [first, near] })],
          [...many, model(0x1001, { bases: [many[32]] })],
        ],
      };
    });
    const page = `0100 00  0000 0000 0000  0100 04 04  0200 00 0a fb00 0000  2200 ${"00".repeat(33)} 06 0020`;
    await play(["8008 01", `02 01 ${page}`]);
    assert.deepEqual(decodeModelRelations(fromHex(page))[5][1].extends[0], {
      elementOffset: -5,
      modelItemIndex: 0,
    });
  });

  it("puts a companion's companions in the same group", async () => {
    const { play } = setUp(() => ({
      elements: [
        [
          new ConfigurationServer(),
          model(1, { companions: [model(2, { companions: [model(3)] })] }),
        ],
      ],
    }));
    await play(["8008 01", "02 01 0400 00 0100 0100 0100"]);
  });

  it("gives and reads page 2", async () => {
    const { data } = samples.compositionData[2];
    const { play } = setUp(() => ({
      features: [meshProfiles([PROFILE])],
      elements: [[new LargeCompositionDataServer()], [], [], []],
    }));
    await play(
      ["8008 02", `02 02 ${data}`],
      ["8008 ff", `02 02 ${data}`],
      ["8074 02 0000", `8075 02 0000 0d00 ${data}`],
    );
    assert.deepEqual(decodeProfiles(fromHex(data)), [PROFILE]);
    assert.throws(
      () => setUp(() => ({ features: [meshProfiles([PROFILE])] })),
      /elementOffsets\[0\]/,
    );
  });

  it("decodes any bytes without throwing, and refuses a page that is cut short", () => {
    const decoders = [decodeModelRelations, decodeProfiles, decodeModelsMetadata];
    const pages = [...samples.compositionData.slice(1), samples.modelsMetadata[0]];
    decoders.forEach((decode, index) => {
      assert.equal(decode(fromHex(pages[index].data).slice(0, -1)), undefined);
      fc.assert(
        fc.property(fc.uint8Array(), (page) => void decode(page)),
        { seed: 1 },
      );
    });
  });
});

describe("Large Composition Data", () => {
  const large = () => ({
    elements: [
      [new LargeCompositionDataServer()],
      ...Array.from({ length: 99 }, () => [
        model(0x1000),
        model(0x1002),
        model(1, { companyId: 1 }),
      ]),
    ],
  });

  it("gives and reads the specification's sample of metadata", async () => {
    const { data } = samples.modelsMetadata[0];
    const entries = (id, hex) => [{ id, data: fromHex(hex) }];
    const expected = [
      [
        { id: 0, metadata: entries(1, "00112233445566") },
        { id: 1, metadata: entries(2, "00112233") },
        { companyId: 0x136, id: 1, metadata: entries(3, "001122334455") },
      ],
      [{ companyId: 0x136, id: 2, metadata: entries(4, "0011223344") }],
    ];
    const { play } = setUp(() => {
      const [[first, ...others], second] = expected.map((models) =>
        models.map((each) => model(each.id, each)),
      );
      const server = Object.assign(new ConfigurationServer(), { metadata: first.metadata });
      return { elements: [[server, ...others, new LargeCompositionDataServer()], second] };
    });
    await play(
      ["8076 00 0000", `8077 00 0000 3a00 ${data}`],
      ["8076 ff 3800", "8077 00 3800 3a00 3344"],
      ["8076 00 3a00", "8077 00 3a00 3a00"],
    );
    assert.deepEqual(decodeModelsMetadata(fromHex(data)), expected);
  });

  it("extends the Configuration Server, and answers for an offset or a page that is not there", async () => {
    const { play } = setUp(() => ({ elements: [[new LargeCompositionDataServer()]] }));
    await play(
      ["8074 00 0a00", "8075 00 0a00 1200 0000 02 00 1200 0000"],
      ["8074 01 0000", "8075 01 0000 0500 0200 0408 00"],
      ["8074 7f 0300", "8075 01 0300 0500 08 00"],
      ["8074 00 ffff", "8075 00 ffff 1200"],
      ["8074 00 00"],
      ["8076 00 0000 00"],
    );
  });

  it("gives the client all of a page of which the Configuration Server gives whole elements", async () => {
    const { air, client, server } = setUp(large);
    const portion = await air.until(client.large.largeCompositionDataGet(SERVER, 0, 5));
    assert.deepEqual([portion.data.length, portion.totalSize], [373, 18 + 99 * 12]);
    const { data } = await air.until(client.large.readCompositionPage(SERVER, 0));
    assert.deepEqual(decodeComposition(data), server.node.composition);
    const whole = await air.until(client.large.readCompositionPage(SERVER, 0xff));
    const start = await air.until(client.config.compositionDataPageGet(SERVER, 1));
    assert.equal(decodeModelRelations(whole.data).length, 100);
    assert.deepEqual(
      decodeModelRelations(start.data),
      decodeModelRelations(whole.data).slice(0, 75),
    );
  });

  it("refuses bad metadata when the node is created", () => {
    const elements = [
      [new LargeCompositionDataServer(), model(7, { metadata: [{ id: -1, data: filled(0) }] })],
    ];
    assert.throws(() => setUp(() => ({ elements })), /An id in the metadata of model 0007/);
  });

  const withClient = () =>
    pair({ client: { models: () => ({ large: new LargeCompositionDataClient() }) } });

  it("has a client that asks from where each portion ended, and ignores one from elsewhere", async () => {
    const { air, client, serve } = withClient();
    const call = client.large.readMetadataPage(SERVER, 0x80);
    await serve("8076 80 0000", "8077 00 0000 0300 aabb");
    await serve("8076 80 0200", "8077 00 0000 0300 aabb", "8077 00 0200 0300 cc");
    assert.deepEqual(await air.until(call), { page: 0, data: fromHex("aabbcc") });
  });

  it("has a client that gives up on portions that do not fit together", async () => {
    for (const second of [
      "01 0200 0300",
      "01 0200 0400 cc",
      "01 0200 0300 ccdd",
      "00 0200 0300 cc",
    ]) {
      const { air, client, serve } = withClient();
      const refusal = assert.rejects(client.large.readCompositionPage(SERVER, 1), /do not fit/);
      await serve("8074 01 0000", "8075 01 0000 0300 aabb");
      await serve("8074 01 0200", `8075 ${second}`);
      await air.until(refusal);
    }
  });
});

describe("a term", () => {
  const OLD = { 0: "ffff 0100 0100 2000 0000 0000 0200 0000 1200", 1: "0200 00 0400" };
  const NEW = {
    0: "ffff 0100 0200 2000 0000 0000 0200 0000 1200 0000 0100 0010",
    1: "0200 00 0400 0100 00",
    2: "0216 010203 01 01 0000",
  };

  /** `update()` boots a firmware with another version, a second element, a profile and metadata. */
  function updatable() {
    let isUpdated = false;
    const result = setUp(() => {
      const primary = [new ConfigurationServer(), new LargeCompositionDataServer()];
      if (!isUpdated) return { elements: [primary] };
      const onOff = Object.assign(new GenericOnOffServer(), {
        metadata: [{ id: 5, data: fromHex("aa") }],
      });
      return {
        product: { ...product, version: 2 },
        features: [meshProfiles([{ id: 0x1602, version: PROFILE.version, elementOffsets: [1] }])],
        elements: [primary, [onOff]],
      };
    }, compositionTerm);
    const update = () => {
      isUpdated = true;
      result.server.restart();
    };
    return { ...result, update, term: () => compositionTerm(result.server.node) };
  }

  it("keeps the pages through an update, and has the new ones as 128 to 130 until the next begins", async () => {
    const { server, play, update, term } = updatable();
    await play(["8008 80", `02 80 ${OLD[0]}`], ["8008 ff", `02 81 ${OLD[1]}`]);
    assert.equal(term().hasChanged, false);
    update();
    assert.deepEqual([term().hasChanged, term().elementCount], [true, 1]);
    await play(
      ["8008 00", `02 00 ${OLD[0]}`],
      ["8008 7f", `02 01 ${OLD[1]}`],
      ["8008 80", `02 80 ${NEW[0]}`],
      ["8008 81", `02 81 ${NEW[1]}`],
      ["8008 ff", `02 82 ${NEW[2]}`],
      ["8074 81 0000", `8075 81 0000 0800 ${NEW[1]}`],
      ["8076 7f 0000", "8077 00 0000 0200 0000"],
      ["8076 ff 0000", "8077 80 0000 0c00 0000 0100 0010 01 0100 0500 aa"],
    );
    assert.equal(term().begin(), Status.Success);
    server.restart();
    assert.deepEqual([term().hasChanged, term().elementCount], [false, 2]);
    await play(
      ["8008 00", `02 00 ${NEW[0]}`],
      ["8008 02", `02 02 ${NEW[2]}`],
      ["8076 00 0b00", "8077 00 0b00 0c00 aa"],
    );
  });

  it("gives a new element no address before the next term, as that may be another node's", async () => {
    const { air, client, server, play, update, term } = updatable();
    update();
    const neighbour = addNode(air, SERVER + 1);
    const hears = async () => {
      let isHeard = false;
      server.node.onMessage.listen(() => (isHeard = true));
      client.node.send(SERVER + 1, fromHex("8201"), { appKeyIndex: 0 });
      await air.run({ seconds: 1 });
      return isHeard;
    };
    assert.equal(await hears(), false);
    await play(["803d 0212 0000 0010", "803e 01 0212 0000 0010"]);
    neighbour.powerOff();
    term().begin();
    assert.equal(await hears(), true);
    await play(["803d 0212 0000 0010", "803e 00 0212 0000 0010"]);
  });

  it("stays if the next cannot be stored, and ends with a reset", async () => {
    const { server, update, term } = updatable();
    update();
    server.flash.failing = true;
    assert.equal(term().begin(), Status.StorageFailure);
    assert.equal(term().hasChanged, true);
    server.flash.failing = false;
    server.node.reset();
    join(server, SERVER);
    assert.deepEqual([term().hasChanged, term().elementCount], [false, 2]);
  });
});
