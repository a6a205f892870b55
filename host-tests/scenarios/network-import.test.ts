import assert from "node:assert/strict";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { refreshKeys, removeNode } from "xs-mesh";
import { importNetwork } from "#wire";
import {
  loadNetworkFile,
  readNetworkFile,
  saveNetworkFile,
} from "../../host/network-file/index.ts";
import { Air } from "../../host/simulator/index.ts";
import { addHub, addUnprovisioned, managedNetwork } from "../support/managed-network.ts";
import { filled, fromHex } from "../support/network.ts";

const FIXTURE = "host-tests/fixtures/network.json";
const jsonOf = (path) => JSON.parse(fs.readFileSync(path, "utf8"));
const addresses = (hub) => hub.database.nodes().map(({ address }) => address);

describe("a network that moves by file", () => {
  let folder: string;
  let path: string;
  beforeEach(() => (path = join((folder = fs.mkdtempSync(join(tmpdir(), "xs-mesh-"))), "n.json")));
  afterEach(() => fs.rmSync(folder, { recursive: true }));

  it("keeps all of the file through a restart and later changes", async () => {
    const air = new Air({ seed: 1 });
    const hub = addHub(air);
    const expected = jsonOf(FIXTURE);
    const entry = expected.nodes[1];
    const lamp = addUnprovisioned(air);
    const keys = { netKey: fromHex(expected.netKeys[0].key), deviceKey: fromHex(entry.deviceKey) };
    lamp.node.provision({ address: 0x0a, ivIndex: 3, ...keys });
    lamp.node.appKeys.add(0, 0, fromHex(expected.appKeys[0].key));
    loadNetworkFile(hub.node, FIXTURE);
    hub.restart();
    assert.deepEqual([hub.node.iv.index, hub.node.subnets.phase(5)], [3, 1]);
    const run = (promise) => air.until(promise, { seconds: 60 });
    const model = { id: 0x1000 };
    await run(hub.config.networkTransmitSet(0x0a, { count: 1, intervalSteps: 2 }));
    await run(hub.config.modelAppBind(0x0a, model, 0));
    await run(hub.config.modelPublicationSet(0x0a, model, { destination: 0xc001, appKeyIndex: 0 }));
    Object.assign(entry.networkTransmit, { count: 2, interval: 30 });
    Object.assign(entry.elements[0].models[1].publish, {
      address: "C001",
      period: { numberOfSteps: 0, resolution: 100 },
      retransmit: { count: 0, interval: 50 },
    });

    saveNetworkFile(hub.node, path);
    const saved = jsonOf(path);
    assert.equal(saved.nodes.pop().UUID, saved.provisioners.pop().UUID);
    assert.notEqual(saved.timestamp, expected.timestamp);
    assert.deepEqual(saved, { ...expected, timestamp: saved.timestamp });
    assert.deepEqual(readNetworkFile(path).warnings, []);
  });

  it("is saved for its owner alone, and whole or not at all", async () => {
    const { hub } = await managedNetwork();
    fs.writeFileSync(path, "earlier", { mode: 0o644 });
    const earlier = fs.openSync(path, "r");
    fs.symlinkSync(path, join(folder, "link"));
    saveNetworkFile(hub.node, join(folder, "link"));
    assert.equal(fs.readFileSync(earlier, "utf8"), "earlier");
    fs.closeSync(earlier);
    assert.deepEqual([fs.statSync(path).mode & 0o777, jsonOf(path).meshName], [0o600, "Home"]);
    assert.throws(() => saveNetworkFile(hub.node, join(folder, "no", "n.json")), /no such file/);
    assert.deepEqual(fs.readdirSync(folder), ["link", "n.json"]);
  });

  it("never sends from an address that another provisioner may have used", async () => {
    const { air, hub, add, reaches } = await managedNetwork();
    const lamp = await add();
    saveNetworkFile(hub.node, path);
    await add();
    const [second, third] = [addHub(air), addHub(air)];
    const used = new Set();
    for (const computer of [second, third, second, hub]) {
      computer.node.reset();
      loadNetworkFile(computer.node, path);
      assert.ok(computer.node.address > 0x1fff);
      assert.ok(await reaches(lamp, computer));
      used.add(computer.node.address);
    }
    assert.equal(used.size, 4);
    assert.deepEqual(hub.database.header().exclusions, [{ ivIndex: 0, addresses: [1] }]);
    assert.ok((await add(undefined, {}, hub)).address > 0x1fff);
  });

  it("needs a range from the user if it is partial, or others have all addresses", () => {
    const { network } = readNetworkFile(FIXTURE);
    const hub = addHub(new Air({ seed: 1 }));
    assert.throws(() => importNetwork(hub.database, { ...network, partial: true }), /Only part/);
    network.provisioners[0].unicastRanges = [{ low: 1, high: 0x7fff }];
    assert.throws(() => importNetwork(hub.database, network), /have all addresses/);
    const within = (low, high) => () =>
      importNetwork(hub.database, network, { unicastRange: { low, high } });
    assert.throws(within(0x0a, 0x0c), /no room for this node/);
    within(7, 0x0c)();
    assert.equal(hub.node.address, 9);
    assert.deepEqual(
      hub.database.header().provisioners.map(({ unicastRanges }) => unicastRanges),
      [
        [
          { low: 1, high: 6 },
          { low: 0x0d, high: 0x7fff },
        ],
        [{ low: 7, high: 0x0c }],
      ],
    );
  });

  it("leaves the node as it was if it does not fit or cannot be stored", () => {
    const air = new Air({ seed: 1 });
    const [small, broken] = [addHub(air, { capacities: { deviceKeys: 2 } }), addHub(air)];
    assert.throws(
      () => loadNetworkFile(small.node, FIXTURE),
      /network.json: .* capacities.deviceKeys/,
    );
    const set = broken.flash.set.bind(broken.flash);
    broken.flash.set = (name, value) =>
      name.startsWith("db.g") ? assert.fail() : set(name, value);
    assert.throws(() => loadNetworkFile(broken.node, FIXTURE), { code: "storage" });
    for (const hub of [small, broken])
      assert.deepEqual([hub.node.isProvisioned, hub.flash.names()], [false, []]);
  });

  it("comes back to its first provisioner, which keeps its address and its own changes", async () => {
    const { air, hub, run, add, reaches } = await managedNetwork();
    await add();
    saveNetworkFile(hub.node, path);
    const second = addHub(air);
    loadNetworkFile(second.node, path);
    const theirs = await add(undefined, {}, second);
    saveNetworkFile(second.node, path);
    await run(removeNode(hub.database, 2));
    const ours = await add();
    hub.database.updateNode(ours.address, { excluded: true });
    const described = hub.database.export();
    const nodes = described.nodes.map((node) => ({ ...node, excluded: false }));
    importNetwork(hub.database, { ...described, nodes });
    assert.equal(hub.database.node(ours.address).excluded, true);
    hub.database.updateNode(ours.address, { excluded: false });

    loadNetworkFile(hub.node, path);
    assert.deepEqual(addresses(hub), [1, ours.address, theirs.address, second.node.address]);
    await run(refreshKeys(hub.database));
    assert.deepEqual(
      [await reaches(theirs), await reaches(ours), await reaches(theirs, second)],
      [true, true, true],
    );
    assert.throws(
      () => loadNetworkFile(hub.node, path),
      /NetKey 0 is not the one that this node has/,
    );
    assert.throws(() => loadNetworkFile(hub.node, FIXTURE), /in another network/);
  });

  it("follows a file in which nodes have moved, or were removed together", async () => {
    const { hub } = await managedNetwork();
    const { database } = hub;
    for (const address of [30, 10, 20, 12]) {
      const uuid = filled(address);
      database.addNode({ uuid, address, elementCount: 2, netKeyIndex: 0, deviceKey: uuid });
    }
    const described = database.export();
    const nodes = [database.node(1), { ...database.node(20), address: 40 }];
    const exclusions = [{ ivIndex: 0, addresses: [11, 12] }];
    importNetwork(database, { ...described, nodes, exclusions });
    assert.deepEqual(addresses(hub), [1, 30, 40]);
    assert.deepEqual(database.header().exclusions[0].addresses, [10, 11, 12, 13, 20, 21]);
    assert.throws(
      () => importNetwork(database, { ...described, nodes: [{ ...nodes[1], address: 29 }] }),
      /another node at 0x001e/,
    );
  });

  it("has its Key Refresh finished by another provisioner", async () => {
    const { air, hub, run, add, reaches } = await managedNetwork();
    const lamps = [await add(), await add()];
    lamps[1].powerOff();
    await assert.rejects(run(refreshKeys(hub.database)), { code: "timeout" });
    saveNetworkFile(hub.node, path);
    hub.powerOff();
    lamps[1].powerOn();
    const second = addHub(air);
    loadNetworkFile(second.node, path);
    await run(refreshKeys(second.database, { skip: [1] }));
    assert.deepEqual(second.database.netKeys()[0].key, fromHex(jsonOf(path).netKeys[0].key));
    for (const lamp of lamps)
      assert.ok(lamp.node.subnets.phase(0) === 0 && (await reaches(lamp, second)));
  });
});
