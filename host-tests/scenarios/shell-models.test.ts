import assert from "node:assert/strict";
import * as mesh from "xs-mesh";
import relay from "../../firmware/apps/relay.ts";
import shell from "../../firmware/apps/shell.ts";
import { Air } from "../../host/simulator/index.ts";
import { addTerminal, play, withShell } from "../support/terminal.ts";

const product = { companyId: 0xffff, productId: 9, version: 1 };
const appOf = (elements, features = []) =>
  withShell((board) =>
    mesh.createNode(board.platform, { product, features, elements: elements() }),
  );

/** The second device is node 0x0002, and the target. */
async function pair(app) {
  const air = new Air({ collisions: false });
  const terminal = addTerminal(air);
  const other = addTerminal(air, app, { position: { x: 20, y: 0 } });
  await terminal.type("mesh net create", "mesh net scan 1", "mesh net add 1");
  /** Each line of the script is a command under `mesh models` and this prefix. */
  const models = (prefix, script) =>
    play(terminal, script.replace(/^ *(?=\S)(?! |mesh )/gm, `mesh models ${prefix} `));
  return { air, terminal, other, models };
}

describe("the shell's model commands", () => {
  it("configure a node", async () => {
    const server = new mesh.GenericOnOffServer();
    const vendor = new mesh.Model(
      mesh.defineModel({ id: 1, companyId: 0x59, publishes: true, handlers: [] }),
    );
    const features = [mesh.relay(), mesh.friend(), mesh.gattProxy()];
    const { other, models } = await pair(appOf(() => [[server, vendor]], features));
    const { node } = other.device;
    await models(
      "cfg",
      `get-comp => 0x0001 of company 0x0059
      get-comp 1 => Composition page 1
      beacon off => beacon: off
      beacon => beacon: off
      friend disable => friend: disabled
      gatt-proxy => gattProxy: enabled
      ttl 0x20 => ttl: 32
      ttl => ttl: 32
      relay 1 3 50 => relay: enabled, count: 3, intervalMs: 50
      relay => count: 3
      net-transmit-param 1 30
      net-transmit-param => count: 1, intervalMs: 30
      node-id 0 1 => enabled
      node-id 0 => enabled
      polltimeout-get 9 => pollTimeoutMs: 0
      netkey add 1 aa
      netkey get => 0 1
      appkey add 1 2 bb
      appkey get 1 => appKeyIndexes: 2
      netkey upd 1 cc
      appkey upd 1 2 dd
      krp 1 => phase: 1
      krp 1 2 => phase: 2
      krp 1 3 => phase: 0
      model app-bind 2 2 1 0x59
      model app-get 2 1 0x59 => 0 2
      model app-unbind 2 2 1 0x59
      model app-bind 2 0 0x1234 => Error: Node 0x0002
      appkey del 1 2
      netkey del 1
      model pub 2 0x1000 => does not publish
      model pub 2 1 0x59 0xc001 0 off 5 0 0 0 0 => destination: 0xc001
      model pub 2 1 0x59 => destination: 0xc001
      model pub 2 1 0x59 0 0 off 5 0 0 0 0 => does not publish
      model pub-va 2 0073e7e4d8b9440faf8415df4c56c0e1 0 off 5 0 0 0 50 0x1000 => 0xb529
      model pub 2 0x1000 0xc002 0 on 255 2 6 1 150 => Error: Node 0x0002 refused the request: FeatureNotSupported
      model pub 2 0x1000 0xc002 0 off 255 2 6 1 150
      model sub-add 2 0xc003 0x1000
      model sub-add-va 2 00 73 e7 e4 d8 b9 44 0f af 84 15 df 4c 56 c0 e1 0x1000
      model sub-get 2 0x1000 => 0xc003 0xb529
      model sub-del 2 0xc003 0x1000
      model sub-del-va 2 0073e7e4-d8b9-440f-af84-15df4c56c0e1 0x1000
      model sub-get 2 0x1000 => none
      model sub-ow-va 2 01 0x1000
      model sub-del-all 2 0x1000
      model sub-ow 2 0xc004 0x1000
      hb-pub 0xc005 255 5 6 3 0
      hb-pub => destination: 0xc005, countLog: 255, periodLog: 5, ttl: 6, features: 3
      hb-sub 1 2 8
      hb-sub => source: 0x0001, destination: 0x0002`,
    );
    assert.deepEqual(node.relay.retransmit, { count: 3, intervalSteps: 4 });
    assert.deepEqual(server.subscriptions.list(), [0xc004]);
    assert.deepEqual(server.publication.get(), {
      destination: 0xc002,
      appKeyIndex: 0,
      friendshipCredentials: false,
      ttl: 255,
      periodResolution: 2,
      periodSteps: 6,
      retransmitCount: 1,
      retransmitIntervalSteps: 2,
    });
    await other.type("mesh test health-srv add-fault 7");
    await models(
      "health",
      `instance set 0
      instance get-all => Element 0, in use
      fault-get 0xffff => faults: 7
      fault-test 0xffff 0 => testId: 0
      fault-test-unack 0xffff 0 => Sent
      fault-clear-unack 0xffff
      fault-clear 0xffff => faults: none
      period-set 2 => divisor: 2
      period-set-unack 3
      period-get => divisor: 3
      attention-set 9 => attentionSeconds: 9
      attention-set-unack 0
      attention-get => attentionSeconds: 0
      mesh models cfg reset
      mesh wait 1`,
    );
    assert.equal(node.isProvisioned, false);
  });

  it("reach each Mesh 1.1 server of the shell app", async () => {
    const { other, models } = await pair(shell);
    const { node } = other.device;
    await models(
      "",
      `sar tx-set 1 2 3 4 5 6 7
      sar tx-get => segmentIntervalStep: 1
      sar rx-set 8 2 3 4 1
      sar rx-get => segmentsThreshold: 8
      prb priv-beacon-set on 7
      prb priv-beacon-set on 0
      prb priv-beacon-get => privateBeacon: on, randomUpdateIntervalSteps: 7
      cfg gatt-proxy off
      prb priv-gatt-proxy-set on => enabled
      prb priv-gatt-proxy-get => enabled
      prb priv-node-id-set 0 1 => enabled
      prb priv-node-id-get 0 => enabled
      od_priv_proxy od-priv-gatt-proxy 30
      od_priv_proxy od-priv-gatt-proxy => seconds: 30
      sol_pdu_rpl sol-pdu-rpl-clear 5 1 3 => Done
      sol_pdu_rpl sol-pdu-rpl-clear 5 0 => Sent
      lcd large-comp-data-get 0 2 => data: 05000100
      lcd models-metadata-get 0 0 => page: 0
      cfg netkey add 1 aa
      brg set enable
      brg get => on
      brg table-size-get => 16
      brg table-add 2 0 1 5 6
      brg table-add 1 0 1 7 0xc000
      brg subnets-get 2 1 0 => netKeyIndex1: 0, netKeyIndex2: 1
      brg subnets-get 1 1 0 => None
      brg table-remove 0 1 7 0
      brg table-get 0 1 0 => address1: 0x0005`,
    );
    assert.deepEqual(Object.values(node.sar.transmitter), [1, 2, 3, 4, 5, 6, 7]);
    assert.deepEqual(Object.values(node.sar.receiver), [8, 2, 3, 4, 1]);
    assert.equal(node.subnetBridge.list().length, 1);

    const opcodes = [];
    node.onMessage.listen(({ payload }) => opcodes.push((payload[0] << 8) | payload[1]));
    await models(
      "",
      `opagg seq-send => Error: There is no sequence
      opagg seq-start 2
      cfg ttl 5
      opagg seq-abort
      opagg seq-start 2
      cfg ttl 9 => Item 1
      cfg appkey get 3 => Item 2
      cfg beacon => Item 3
      opagg seq-send => Error: 1 of 3 items failed`,
    );
    assert.deepEqual(opcodes, [0x8072, 0x800d, 0x8001, 0x8009]);
    assert.equal(node.defaultTtl, 9);
  });

  it("provision and refresh remotely", async () => {
    const { air, other, models } = await pair(shell);
    const far = air.add(relay, { position: { x: 45, y: 0 } });
    const uuid = Buffer.from(far.uuid).toString("hex");
    await models(
      "rpr",
      `scan-caps => maxScannedItems: 16
      scan 5 => ${uuid}
      scan-get => idle
      scan-stop
      scan-ext 5 ${uuid} 0x24 => uuid: ${uuid}
      scan-srv => structures: none
      link-get => idle
      link-close => idle
      provision-remote ${uuid} 0 0x20 => node 0x0020
      mesh models cfg ttl => 7
      mesh target dst 2
      reprovision-remote 2 => Node 0x0002 has a new device key
      reprovision-remote 0x30 => Node 0x0030
      mesh models cfg ttl => 7`,
    );
    assert.deepEqual([far.node.address, other.device.node.address], [0x20, 0x30]);
  });

  it("send a BLOB in the background", async () => {
    const { other, models } = await pair(shell);
    await other.type("mesh models blob srv rx 0x0102030405060708 3");
    await models(
      "blob cli",
      `tx 1 100 12 64 => Error: There are no targets
      target 2
      bounds => maxChunkSize
      tx 72623859790382856 900 12 64 0 push => background
      tx 1 100 12 64 => Error: A transfer is under way
      mesh wait 4
      tx-suspend => Suspended
      tx-get => blobId: 0807060504030201, size: 900
      tx-resume
      mesh wait => address: 0x0002, outcome: done`,
    );
    await play(other, "mesh models blob srv progress => phase: Complete, percent: 100");
    await other.type("mesh models blob srv rx 2");
    await models("blob cli", "tx 2 9000 12 64\nmesh wait 4\ntx-cancel => done");
    await play(other, "mesh models blob srv progress => Inactive");
    await other.type("mesh models blob srv rx 3", "mesh models blob srv rx-cancel");
    await models("blob cli", "tx 3 90 12 64\nmesh wait => Error: 1 of 1 targets failed");
  });

  it("update a node, directly and through a distributor", async () => {
    const image = {
      firmwareId: Uint8Array.of(1, 0, 0),
      check: () => ({ status: 0 }),
      open: () => new mesh.MemoryBlob(new Uint8Array(1000)),
      verify: () => true,
      apply(metadata) {
        image.firmwareId = metadata;
        server.applied();
      },
    };
    const server = new mesh.FirmwareUpdateServer([image]);
    const { air, other, models } = await pair(appOf(() => [[server]]));
    await models(
      "dfu",
      `slot add 300 010001 010001 => slot: 0
      slot add 200 010002 010002 => slot: 1
      slot get 1 => size: 200, firmwareId: 010002
      cli target-imgs => imageIndex: 0, firmwareId: 010000
      cli target-check 0 0 => status: Success
      cli target 2 0
      cli send 1
      cli cancel => cancelled
      cli send 0
      cli suspend
      cli resume
      mesh wait => verified
      cli progress => active: off, percent: 100
      cli target-state => VerificationSucceeded
      cli confirm => Error: 1 of 1 targets failed`,
    );
    await play(other, "mesh models dfu srv progress => VerificationSucceeded, percent: 100");
    await play(other, "mesh models dfu srv applied => Error: No image is being applied");
    await models(
      "dfu",
      "cli apply => applied\ncli confirm => applied\nslot del 0\nslot get 0 => Error: Slot 0 is empty",
    );

    const slots = [new mesh.MemoryBlob(new Uint8Array(500))];
    air.add(appOf(() => [[new mesh.FirmwareDistributionServer({ slots })]]));
    await models(
      "dfd",
      `mesh net add
      capabilities-get => maxImageSize: 500
      upload 1 => imageIndex: 0
      fw-get 010002 => imageIndex: 0
      fw-get-by-idx 0 => firmwareId: 010002
      receivers-add 0x0002,0;9,0
      receivers-get 1 1 => address: 0x0009
      receivers-delete-all
      receivers-add 2,0
      start 0 0 0 false => phase: TransferActive
      suspend => TransferSuspended
      start 0 0 0 false
      mesh wait 60
      get => TransferSucceeded
      apply
      mesh wait 60
      receivers-get 0 9 => ApplySucceeded
      cancel => Idle
      fw-delete 010002 => count: 0
      fw-delete-all`,
    );
    assert.deepEqual([...image.firmwareId], [1, 0, 2]);
  });

  it("work lights, scenes and time", async () => {
    const { models } = await pair(
      appOf(() => {
        const ctl = new mesh.LightCtlServer();
        const { light } = ctl;
        const colours = [new mesh.LightHslServer({ light }), new mesh.LightXylServer({ light })];
        const others = [new mesh.SceneServer(), new mesh.TimeServer(), new mesh.SchedulerServer()];
        return [[ctl, ...colours, ...others], [new mesh.LightLcServer({ light })]];
      }),
    );
    await models(
      "",
      `onoff set on 1000 50 => targetOn: on
      onoff set-unack off => Sent
      lvl set -100 => level: -100
      lvl delta-set 300 => level: 200
      lvl move-set 0
      ponoff set 2 => onPowerUp: 2
      lightness linear-set 0xffff => lightness: 65535
      lightness last-get => 65535
      lightness default-set 7 => lightness: 7
      lightness range-set 1 60000 => lightnessMin: 1, lightnessMax: 60000
      ctl set 100 3000 -5 => lightness: 100, temperature: 3000
      ctl default-set 1 2000 -3 => lightness: 1, temperature: 2000, deltaUv: -3
      ctl range-set 900 9000 => temperatureMin: 900, temperatureMax: 9000
      hsl set 1 2 3 => lightness: 1, hue: 2, saturation: 3
      hsl target-get => targetHue: 2
      hsl default-get => hue
      hsl range-set 1 2 3 4 => hueMin: 1, hueMax: 2, saturationMin: 3, saturationMax: 4
      xyl set 4 5 6 => lightness: 4, x: 5, y: 6
      xyl target-get => targetX: 5
      xyl default-set 1 2 3 => y: 3
      xyl range-set 1 2 3 4 => xMin: 1, xMax: 2, yMin: 3, yMax: 4
      scene store 5 => scenes: 5
      scene recall 6 => Error: The server refused the request: Scene Not Found
      scene recall-unack 5 0
      scene get => currentScene: 5
      scene delete-unack 5
      scene register-get => scenes: none
      dtt set 500 => transitionTimeMs: 500
      time get => does not know
      time set 800000000 60 => zoneOffsetMinutes: 60
      time role-set relay
      time role-get => relay
      time zone-set 120 900000000
      time zone-get => current: 60, next: 120
      time delta-set 38 900000000
      time delta-get => current: 37, next: 38
      sched set 3 on 7 30 135 => daysOfWeek: 1 3 5, action: on
      sched list => entries: 3
      sched get 3 => hour: 7, minute: 30
      mesh target dst 3
      ctl temp-set 4000 1 0 => temperature: 4000, deltaUv: 1
      mesh target dst 4
      hsl hue-set 2 0 => hue: 2
      mesh target dst 5
      hsl saturation-set 3 0 => saturation: 3
      mesh target dst 6
      ctrl mode-set on => mode: on
      ctrl om-set off => mode: off
      ctrl set on 0 => onOff: on
      ctrl prop-set luxOn 12.5 => luxOn: 12.5
      ctrl prop-set-unack runOnMs 900
      ctrl prop-get runOnMs => 900`,
    );
  });

  it("work sensors, properties and the other generic servers", async () => {
    const columns = () => [0, 6, 12].map((x) => ({ x, width: 6, y: x + 1 }));
    const threshold = new mesh.PropertyState(mesh.MotionThreshold, { value: 20 });
    const sensors = [
      { property: mesh.MotionSensed, read: () => 50, settings: [threshold] },
      { property: mesh.rawProperty(0x0900), read: () => Uint8Array.of(0xa1) },
      { property: mesh.AverageAmbientTemperatureInAPeriodOfDay, columns },
    ];
    const { models } = await pair(
      appOf(() => [
        [
          new mesh.SensorServer({ sensors }),
          new mesh.GenericPowerLevelServer(),
          new mesh.GenericBatteryServer({ read: () => ({ levelPercent: 80 }) }),
          new mesh.GenericLocationServer(),
          new mesh.GenericUserPropertyServer({
            admin: [new mesh.PropertyState(mesh.DesiredAmbientTemperature, { value: 20 })],
            manufacturer: [
              new mesh.PropertyState(mesh.rawProperty(14), { value: Uint8Array.of(1) }),
            ],
          }),
          new mesh.GenericClientPropertyServer({ properties: [{ id: 0x4f }] }),
        ],
      ]),
    );
    await models(
      "",
      `sensor get => 0x0900: a1
      sensor get 0x42 => MotionSensed: 50
      sensor desc-get => propertyId: 0x0042
      sensor col-get 1 6 => y: 7
      sensor series-get 1 12 24 => x: 12
      sensor series-get 0x900 => Error: The shell knows no columns
      sensor cadence-set 0x42 2 off 1.5 3 1024 => deltaDown: 1.5, deltaUp: 3
      sensor cadence-get 0x42 => minIntervalMs: 1024
      sensor settings-get 0x42 => 0x0043
      sensor setting-set 0x42 0x43 64 => MotionThreshold: 50
      sensor setting-get 0x42 0x43 => 50
      plvl set 9 => power: 9
      plvl last-get => power: 9
      plvl default-set 8 => power: 8
      plvl range-set 2 7 => powerMin: 2, powerMax: 7
      battery get => levelPercent: 80, minutesToDischarge: unknown
      loc global-set 0 -180 12 => altitudeMeters: 12
      loc local-set-unack 1.5 -2
      loc local-get => northMeters: 1.5, eastMeters: -2
      prop list admin => 0x0071
      prop client-list => 0x004f
      prop admin-set 0x71 read-write 20 => access: read-write, value: 20
      prop user-set 0x71 22
      prop get user 0x71 => value: 22
      prop manufacturer-set 14 none => access: none`,
    );
  });
});
