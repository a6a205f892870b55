import assert from "node:assert/strict";
import {
  addDevice,
  addToGroup,
  Cancellation,
  configureNode,
  createNetwork,
  friend,
  GenericOnOffClient,
  GenericOnOffServer,
  lowPower,
  OpcodesAggregatorServer,
  refreshKeys,
  relay,
  removeNode,
  SceneServer,
} from "xs-mesh";
import { addHub, addUnprovisioned, managedNetwork } from "../support/managed-network.ts";
import { filled } from "../support/network.ts";

const ON_OFF = { id: 0x1000 };
const LABEL = filled(0x1a);
const modelOf = (hub, address, id = 0x1000) =>
  hub.database.node(address).elements[0].models.find(({ modelId }) => modelId.id === id);
const keysOf = ({ database }) =>
  [...database.netKeys(), ...database.appKeys()].map(({ key }) => key);

describe("the network database", () => {
  it("scans for a device, and adds it with its keys and bindings", async () => {
    const { air, hub, run, reaches } = await managedNetwork();
    await assert.rejects(createNetwork(hub.database), /in a network already/);
    await assert.rejects(run(addDevice(hub.database)), /No device asks/);
    const [lamp, other] = [addUnprovisioned(air), addUnprovisioned(air)];
    await assert.rejects(run(addDevice(hub.database)), /2 devices ask/);
    other.powerOff();
    const steps = new Set();
    const onProgress = ({ step }) => steps.add(step);
    const entry = await run(addDevice(hub.database, { name: "Küche 💡", onProgress }));
    assert.deepEqual(
      [...steps],
      ["scanning", "provisioning", "reading composition", "adding keys", "binding"],
    );
    hub.restart();
    assert.deepEqual(hub.database.node(2), entry);
    const { name, uuid, security, configComplete, companyId, appKeys } = entry;
    assert.deepEqual(
      [name, uuid, security, configComplete, companyId, appKeys],
      ["Küche 💡", lamp.uuid, "insecure", true, 0xffff, [{ index: 0, updated: false }]],
    );
    assert.deepEqual(
      entry.elements[0].models.map(({ bind }) => bind),
      [[], [0], [0]],
    );
    assert.equal(hub.database.netKeys()[0].minSecurity, "insecure");
    assert.ok(await reaches(Object.assign(lamp, { address: 2 })));
    assert.deepEqual(hub.errors, []);
  });

  it("knows a secure provisioning from one with a short number", async () => {
    const { hub, add } = await managedNetwork();
    const securityWith = async (size) => {
      let shown;
      const number = new Promise((resolve) => (shown = resolve));
      const outputOob = { actions: ["numeric"], size, show: ({ value }) => shown(value) };
      const authentication = { outputOob: { read: () => number } };
      const { address } = await add(() => ({ provisioning: { outputOob } }), { authentication });
      return [hub.database.node(address).security, hub.database.netKeys()[0].minSecurity];
    };
    assert.deepEqual(await securityWith(6), ["secure", "secure"]);
    assert.deepEqual(await securityWith(5), ["insecure", "insecure"]);
  });

  it("says where a device is that joined but was not configured, and finishes later", async () => {
    const { air, hub, run } = await managedNetwork();
    const lamp = addUnprovisioned(air);
    const onProgress = ({ step }) => step === "binding" && lamp.powerOff();
    const adding = addDevice(hub.database, { uuid: lamp.uuid, onProgress });
    await assert.rejects(run(adding), /has joined as 0x0002, but is not configured/);
    assert.equal(hub.database.node(2).configComplete, false);
    lamp.powerOn();
    assert.equal((await run(configureNode(hub.database, 2))).configComplete, true);
    assert.deepEqual(modelOf(hub, 2).bind, [0]);
  });

  it("says so when its replay list has no room for another node", async () => {
    const { air, add } = await managedNetwork();
    const small = addHub(air, { capacities: { replayEntries: 1 } });
    await createNetwork(small.database);
    await add(undefined, {}, small);
    await assert.rejects(add(undefined, {}, small), /raise capacities.replayEntries/);
  });

  it("follows each configuration reply, and no refusal", async () => {
    const { hub, run, add } = await managedNetwork();
    await add(() => ({ features: [relay(), friend()] }));
    const { config, database } = hub;
    const heartbeats = { destination: 1, countLog: 0, periodLog: 4, ttl: 5, features: 5 };
    const publication = { destination: LABEL, appKeyIndex: 7, periodSteps: 3, periodResolution: 2 };
    for (const request of [
      () => config.defaultTtlSet(2, 9),
      () => config.beaconSet(2, false),
      () => config.relaySet(2, true, { count: 1, intervalSteps: 4 }),
      () => config.networkTransmitSet(2, { count: 0, intervalSteps: 0 }),
      () => config.friendSet(2, false),
      () => config.netKeyAdd(2, 3, filled(3)),
      () => config.appKeyAdd(2, 3, 7, filled(7)),
      () => config.modelAppBind(2, ON_OFF, 7),
      () => config.modelPublicationSet(2, ON_OFF, publication),
      () => config.modelSubscriptionAdd(2, ON_OFF, 0xc001),
      () => config.modelSubscriptionOverwrite(2, ON_OFF, LABEL),
      () => config.modelSubscriptionAdd(2, ON_OFF, 0xc002),
      () => config.heartbeatPublicationSet(2, { ...heartbeats, netKeyIndex: 3 }),
      () => config.heartbeatSubscriptionSet(2, { source: 1, destination: 2, periodLog: 5 }),
      () => config.modelPublicationGet(2, ON_OFF),
      () => config.modelSubscriptionGet(2, ON_OFF),
      () => config.compositionDataGet(2),
    ]) {
      await run(request());
    }
    await assert.rejects(run(config.modelAppBind(2, ON_OFF, 8)), /InvalidAppKeyIndex/);
    const node = database.node(2);
    assert.deepEqual(
      [node.defaultTtl, node.secureNetworkBeacon, node.relayRetransmit, node.networkTransmit],
      [9, false, { count: 2, intervalMs: 50 }, { count: 1, intervalMs: 10 }],
    );
    assert.deepEqual(node.features, { relay: 1, proxy: 2, friend: 0, lowPower: 2 });
    assert.deepEqual(node.heartbeatPublication, {
      address: 1,
      periodSeconds: 8,
      ttl: 5,
      index: 3,
      features: ["relay", "friend"],
    });
    assert.deepEqual(node.heartbeatSubscription, { source: 1, destination: 2 });
    assert.deepEqual(modelOf(hub, 2), {
      modelId: ON_OFF,
      bind: [0, 7],
      subscribe: [LABEL, 0xc002],
      publish: {
        address: LABEL,
        index: 7,
        ttl: 255,
        credentials: 0,
        period: { steps: 3, resolutionMs: 10_000 },
        retransmit: { count: 0, intervalMs: 50 },
      },
    });
    assert.deepEqual(
      database.groups().map(({ address }) => address),
      [LABEL, 0xc001, 0xc002],
    );
    assert.deepEqual(
      [database.netKeys()[1].key, database.appKeys()[1].key],
      [filled(3), filled(7)],
    );
    assert.throws(() => database.deleteNetKey(3), /Node 0x0002 has NetKey 3/);
    assert.throws(() => database.deleteGroup(0xc002), /Node 0x0002 has the group/);

    await run(config.netKeyDelete(2, 3));
    await run(config.modelSubscriptionDelete(2, ON_OFF, LABEL));
    assert.deepEqual(modelOf(hub, 2), { modelId: ON_OFF, bind: [0], subscribe: [0xc002] });
    assert.equal(database.node(2).heartbeatPublication, undefined);
    database.deleteNetKey(3);
    database.deleteGroup(LABEL);
    assert.deepEqual([keysOf(hub).length, database.groups().length, hub.errors], [2, 2, []]);
  });

  it("follows aggregated requests, and scene registers", async () => {
    const { hub, run, add } = await managedNetwork();
    await add(() => ({
      elements: [[new GenericOnOffServer(), new SceneServer(), new OpcodesAggregatorServer()]],
    }));
    const { config, scene, aggregator, database } = hub;
    await run(
      aggregator.aggregate(2, () => [
        config.defaultTtlSet(2, 11),
        config.modelSubscriptionAdd(2, ON_OFF, 0xc005),
      ]),
    );
    assert.deepEqual([database.node(2).defaultTtl, modelOf(hub, 2).subscribe], [11, [0xc005]]);
    assert.equal(database.addScene({ name: "Evening" }).number, 1);
    await run(
      aggregator.aggregate(2, () => [1, 5].map((sceneNumber) => scene.store(2, { sceneNumber }))),
    );
    await run(scene.delete(2, { sceneNumber: 5 }));
    const scenes = () => database.scenes().map(({ name, addresses }) => [name, addresses]);
    assert.deepEqual(scenes(), [
      ["Evening", [2]],
      ["Scene 5", []],
    ]);
    await run(removeNode(database, 2));
    assert.deepEqual(scenes(), [
      ["Evening", []],
      ["Scene 5", []],
    ]);
  });

  it("puts a lamp and its switch in a group, and in the group's parent", async () => {
    const { air, hub, run, add } = await managedNetwork();
    const lamp = await add();
    const button = new GenericOnOffClient();
    const wallSwitch = await add(() => ({ elements: [[button]] }));
    const floor = hub.database.addGroup({ name: "Floor" });
    hub.database.addGroup({ name: "Kitchen", parentAddress: floor.address });
    await run(addToGroup(hub.database, lamp.address, "Kitchen"));
    await run(addToGroup(hub.database, wallSwitch.address, "Kitchen", { publish: true }));
    assert.deepEqual(modelOf(hub, lamp.address).subscribe, [0xc001, 0xc000]);
    button.setUnacknowledged(undefined, { on: true });
    await air.until(() => lamp.led.on, { seconds: 1 });
    assert.equal((await run(addToGroup(hub.database, lamp.address, "New"))).address, 0xc002);
    await assert.rejects(addToGroup(hub.database, 9, "New"), /0x0009 is no node's address/);
  });

  it("removes a node, by force if it is silent, and excludes its address", async () => {
    const { hub, run, add } = await managedNetwork();
    const [first, second] = [await add(), await add()];
    assert.equal(await run(removeNode(hub.database, 2)), true);
    await run(() => !first.node.isProvisioned);
    second.powerOff();
    await assert.rejects(run(removeNode(hub.database, 3)), { code: "timeout" });
    assert.equal(await run(removeNode(hub.database, 3, { force: true })), false);
    await assert.rejects(removeNode(hub.database, 1), /this provisioner itself/);
    assert.deepEqual(
      hub.database.nodes().map(({ address }) => address),
      [1],
    );
    assert.deepEqual(hub.database.header().exclusions, [{ ivIndex: 0, addresses: [2, 3] }]);
    assert.deepEqual(
      hub.flash.names().filter((name) => name.startsWith("db.n.")),
      ["db.n.0001"],
    );
  });
});

describe("refreshing a network's keys", () => {
  const assertDone = (hub, before) => {
    const keys = keysOf(hub);
    assert.ok(keys.every((key, at) => !Buffer.from(key).equals(before[at])));
    assert.ok(hub.database.netKeys().every(({ phase, oldKey }) => phase === 0 && !oldKey));
    for (const name of hub.flash.names()) {
      const record = Buffer.from(hub.flash.get(name));
      assert.ok(!before.some((key) => record.includes(key)), `${name} has a revoked key`);
      assert.ok(name.startsWith("key.") || !keys.some((key) => record.includes(key)), name);
    }
  };

  it("reaches every subnet and node but the excluded", async () => {
    const { hub, run, add, reaches } = await managedNetwork({ loss: 0.1 });
    hub.database.addAppKey({ netKeyIndex: hub.database.addNetKey().index });
    const [both, plain, stolen] = [
      await add(undefined, { appKeyIndexes: [0, 1] }),
      await add(),
      await add(),
    ];
    hub.database.updateNode(stolen.address, { excluded: true });
    const before = keysOf(hub);
    const steps = [];
    const onProgress = ({ step, netKeyIndex, done, total }) =>
      done === total && steps.push(`${netKeyIndex}: ${step} ${total}`);
    const refreshing = refreshKeys(hub.database, { onProgress });
    await assert.rejects(refreshKeys(hub.database), { code: "busy" });
    await run(refreshing);
    const names = ["distributing", "switching", "revoking"];
    assert.deepEqual(
      steps,
      [0, 1].flatMap((index) => names.map((name) => `${index}: ${name} keys ${2 - index}`)),
    );
    assertDone(hub, before);
    assert.deepEqual(
      [await reaches(both), await reaches(plain), await reaches(stolen)],
      [true, true, false],
    );
    assert.deepEqual([both.node.subnets.phase(0), both.node.subnets.phase(1)], [0, 0]);
  });

  it("stops for a node that is off, and goes on with the same keys", async () => {
    const { hub, run, add, reaches } = await managedNetwork();
    const [near, off] = [await add(), await add()];
    const before = keysOf(hub);
    off.powerOff();
    await assert.rejects(run(refreshKeys(hub.database)), /while distributing keys, at 0x0003 /);
    const chosen = keysOf(hub);
    off.powerOn();
    assert.deepEqual([await reaches(near), await reaches(off)], [true, true]);
    const late = await add();
    await run(refreshKeys(hub.database));
    assertDone(hub, before);
    assert.deepEqual(keysOf(hub), chosen);
    assert.deepEqual(
      [await reaches(near), await reaches(off), await reaches(late)],
      [true, true, true],
    );
  });

  it("loses no node, whenever the provisioner's power fails", async () => {
    const { air, hub, run, add, reaches } = await managedNetwork();
    const lamps = [await add(), await add()];
    for (let write = 1, wasCut = true; wasCut; write++) {
      const before = keysOf(hub);
      hub.flash.losePowerAtWrite(write, write % 2 ? "old" : "new");
      let hasEnded = false;
      refreshKeys(hub.database).then(
        () => (hasEnded = true),
        () => {},
      );
      await air.until(() => hasEnded || !hub.powered, { seconds: 600 });
      if ((wasCut = !hub.powered)) {
        hub.powerOn();
        await run(refreshKeys(hub.database));
      } else {
        assert.ok(write > 20);
        hub.flash.losePowerAtWrite(1e6);
      }
      assertDone(hub, before);
      for (const lamp of lamps) assert.ok(await reaches(lamp), `after a cut at write ${write}`);
    }
  }).timeout(30_000);

  it("waits for a Low Power node that polls every half hour, until cancelled", async () => {
    const { air, hub, run, add } = await managedNetwork();
    await add(() => ({ features: [friend()] }));
    const sleep = { enabled: false, pollTimeoutMs: 5_400_000 };
    const sleeper = await add(() => ({ features: [lowPower(sleep)] }));
    sleeper.node.lowPower.setEnabled(true);
    await air.run({ seconds: 120 });
    const before = keysOf(hub);
    const signal = new Cancellation();
    const onProgress = ({ step }) => step.startsWith("waiting") && signal.cancel();
    await assert.rejects(run(refreshKeys(hub.database, { signal, onProgress })), {
      code: "cancelled",
    });
    const start = air.now;
    await run(refreshKeys(hub.database), 4 * 3600);
    assert.ok(air.now - start > 1_000_000);
    assertDone(hub, before);
    await run(hub.onOff.set(sleeper.address, { on: true }, { timeoutMs: 3_600_000 }), 3600);
    assert.deepEqual([sleeper.led.on, sleeper.node.subnets.phase(0)], [true, 0]);
  });
});
