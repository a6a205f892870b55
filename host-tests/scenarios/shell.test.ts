import assert from "node:assert/strict";
import light from "../../firmware/apps/light.ts";
import relay from "../../firmware/apps/relay.ts";
import sensor from "../../firmware/apps/sensor.ts";
import shell from "../../firmware/apps/shell.ts";
import wallSwitch from "../../firmware/apps/switch.ts";
import { Air } from "../../host/simulator/index.ts";
import { addTerminal, play, withShell } from "../support/terminal.ts";

const hex = (bytes) => Buffer.from(bytes).toString("hex");
const at = (x) => ({ position: { x, y: 0 } });
const DEFAULT_KEY = "0123456789abcdef0123456789abcdef";

function room(...apps) {
  const air = new Air({ collisions: false });
  const terminal = addTerminal(air);
  return { air, terminal, devices: apps.map((app, index) => air.add(app, at(index + 1))) };
}

describe("the shell", () => {
  it("takes Zephyr's walk-through as it is typed", async () => {
    const { air, terminal } = room();
    const other = addTerminal(air, withShell(light), at(5));
    await other.type("mesh prov local 0 0x0002", "mesh test listen on");
    const key = Buffer.from(DEFAULT_KEY, "hex");
    assert.equal(other.device.node.appKeys.add(0, 0, key), 0);
    await other.type("mesh net bind-local");
    await play(
      terminal,
      `mesh init => is not provisioned
      mesh prov local 0 0x0001 => Provisioned as 0x0001
      mesh target dst => 0x0001
      mesh models cfg get-comp => 0x0001 Configuration Client
      mesh models cfg appkey add 0 0 => Done
      mesh test net-send 82020100 => Sent
      mesh wait 1`,
    );
    assert.equal(other.device.led.on, false);
    await terminal.type("mesh target dst 0xffff", "mesh test net-send 82020100", "mesh wait 1");
    assert.equal(other.device.led.on, true);
    assert.match(other.take(), /source: 0x0001, destination: 0xffff, .*payload: 82020100/);
  });

  it("takes Zephyr's steps for a provisioner, over both bearers", async () => {
    const { terminal, devices } = room(light, light);
    const [first, second] = devices.map(({ uuid }) => hex(uuid));
    await play(
      terminal,
      `mesh cdb create 11:22 0x33
      mesh prov local 1 1 => Error: NetKeyIdx must be 0
      mesh prov local 0 1 5
      mesh prov local 0 1 => Error: This node is in a network
      mesh cdb create 44 => Error: This node is in a network with another key
      mesh prov beacon-listen on`,
    );
    const heard = (await terminal.type("mesh wait 10")).split("\n");
    assert.deepEqual(
      heard.map((line) => line.split(/ +/, 2).join(" ")).sort(),
      ["PB-ADV", "PB-GATT"].flatMap((name) => [`${name} ${first}`, `${name} ${second}`]).sort(),
    );
    await play(
      terminal,
      `mesh prov beacon-listen off
      mesh prov remote-adv ${first.replace(/../g, "$& ")} 0 0x10 0 => node 0x0010
      mesh models cfg target get => 0x0010
      mesh models cfg get-comp => 0x1300 Light Lightness Server
      mesh prov remote-gatt ${second} 0 0 5 => node 0x0002
      mesh cdb show => NetKey 0  key: 11223300000000000000000000000000
      mesh cdb subnet-add 1
      mesh cdb app-key-add 1 7 aa
      mesh models cfg netkey add 1
      mesh models cfg appkey add 1 7 bb => Error: The database has another key
      mesh models cfg appkey add 1 7
      mesh cdb app-key-del 7 => Error: Node 0x0002 has AppKey 7
      mesh cdb node-add ff 0 2 0 cc => Added node 0x0003
      mesh cdb show => elements: 2, uuid: ff000000000000000000000000000000, deviceKey: cc00
      mesh cdb node-del 2
      mesh cdb app-key-del 7
      mesh cdb subnet-del 1
      mesh cdb clear`,
    );
    assert.deepEqual(devices[1].node.appKeys.list(), [7]);
    assert.equal(devices[1].node.iv.index, 5);
    assert.deepEqual((await terminal.type("mesh cdb show")).match(/^\w+ \w+/gm), [
      "Node 0x0001",
      "NetKey 0",
    ]);
  });

  it("provisions another shell with each kind of OOB", async () => {
    const { air, terminal } = room();
    const other = addTerminal(air, shell, at(5));
    await terminal.type("mesh net create");
    await other.type("mesh prov uuid dd:dd", "mesh prov static-oob 0102", "mesh prov pb-gatt off");
    const provision = "mesh prov remote-adv dddd 0 0 0";
    const valueOn = async (side) => {
      await air.until(() => /Enter \w+ on/.test(side.raw));
      return /Enter (\w+) on/.exec(side.take())[1];
    };
    const finish = async () => {
      assert.match(await terminal.type("mesh wait"), /Provisioned node/);
      assert.match(await other.type("mesh reset-local"), /Reset/);
    };

    await terminal.type("mesh prov auth-method output 8 6");
    assert.match(await terminal.type(provision), /mesh prov input-num/);
    await play(terminal, "mesh prov input-num 12x => Error: The OOB value must be 1 to 6 digits");
    await terminal.type(`mesh prov input-num ${await valueOn(other)}`);
    await finish();
    await play(terminal, "mesh prov input-num 1 => Error: No provisioning is waiting");

    await terminal.type("mesh prov auth-method input 8 4");
    const [, letters] = /Enter (\w{4}) on the device/.exec(await terminal.type(provision));
    await air.until(() => other.raw.includes("input-str"));
    await other.type(`mesh prov input-str ${letters}`);
    await finish();

    await play(
      terminal,
      `mesh prov auth-method static 0103
      ${provision} => Error
      mesh prov auth-method static 0102
      mesh prov remote-pub-key ${"11".repeat(64)}
      ${provision} => Error
      ${provision} => Provisioned node
      mesh prov auth-method none`,
    );
  });

  it("adds, groups and removes devices, and a switch then works a light", async () => {
    const { air, terminal, devices } = room(light, wallSwitch, sensor);
    const [lamp, button] = devices;
    await play(
      terminal,
      `mesh net add => Error: This node is in no network yet; "mesh net create"
      mesh net create "My flat"
      mesh net add 1 => Error: No devices are listed
      mesh net add => Error: Several devices ask
      mesh net add 4 => Error: Device must be from 1 to 3
      mesh net add 1 lamp => Added node 0x0002
      mesh net add ${hex(button.uuid)} => Added node 0x0003
      mesh net name 3 "wall switch"
      mesh net group lamp hall => Node 0x0002 is in "hall", 0xc000
      mesh net group "wall switch" hall
      mesh net group lump hall => Error: No node has that name
      mesh net add => Added node 0x0004
      mesh models sensor get => 0x004f PresentAmbientTemperature: 21
      mesh net configure lamp => groups: 0xc000
      mesh net scan 3 => No device asks
      mesh net show => Group 0xc000 "hall"`,
    );
    button.button.press();
    button.button.release();
    await air.until(() => lamp.led.on);
    await play(terminal, "mesh net remove lamp => Removed node 0x0002.");
    await air.until(() => !lamp.node.isProvisioned, { seconds: 1 });
    assert.deepEqual(terminal.device.errors, []);
  });

  it("goes on with a key refresh after a silent node and a restart", async () => {
    const { terminal, devices } = room(light, light, relay);
    await terminal.type("mesh net create", "mesh net scan 3", "mesh net add 1", "mesh net add 2");
    await terminal.type("mesh net add 3", "mesh models cfg timeout 5");
    const keys = async () => (await terminal.type("mesh cdb show")).match(/(?<=key: )\w+/g);
    const before = await keys();
    devices[1].powerOff();
    const stopped = await terminal.attempt("mesh net refresh-keys");
    assert.match(
      stopped,
      /distributing keys, NetKey 0, 2 of 3\nError: .* at 0x0003 .*Run it again/,
    );
    terminal.device.restart();
    devices[1].powerOn();
    devices[2].powerOff();
    await play(
      terminal,
      `mesh net show => NetKey 0 is in phase 1
      mesh net remove 4 => Error: No reply from 0x0004
      mesh net remove 4 force => may have the keys
      mesh net refresh-keys => revoking keys, NetKey 0, 2 of 2
      mesh target dst 3
      mesh models onoff set on => onOff: on`,
    );
    assert.deepEqual(
      (await keys()).filter((key) => before.includes(key)),
      [],
    );
    assert.ok(!before.some((key) => stopped.includes(key)));
  });

  it("works the node's own features", async () => {
    const { air, terminal, devices } = room(relay);
    const { node } = terminal.device;
    await play(
      terminal,
      `mesh prov pb-adv off
      mesh net create
      mesh net add
      mesh test health-srv add-fault 3
      mesh test health-srv add-fault 4
      mesh test health-srv del-fault 3
      mesh proxy identity-enable
      mesh proxy solicit 0 => Sent
      mesh proxy connect 0 => Connected
      mesh proxy filter-add 0xc000 0xc001 => size: 2
      mesh proxy filter-remove 0xc001 => size: 1
      mesh proxy filter-set reject => type: reject
      mesh proxy disconnect 1 => Error: There is no connection
      mesh proxy disconnect 0
      mesh lpn set on
      mesh wait 10 => The friendship with 0x0002 has begun
      mesh lpn poll => no more messages
      mesh lpn set off
      mesh wait 5
      mesh stat clear
      mesh stat get => sent: 0`,
    );
    const health = node.elements[0].models.find(({ id }) => id === 2);
    assert.deepEqual(health.currentFaults(), [4]);
    assert.deepEqual(
      [node.provisioning.pbAdv, node.gattProxy.advertisesIdentity(0)],
      [false, true],
    );
    assert.equal(devices[0].node.gattProxy.connections, 0);

    let reply;
    air.listen(({ sender, data }) => sender === devices[0] && data[1] === 0x2a && (reply = data));
    await terminal.type("mesh models cfg ttl", "mesh wait 1");
    node.flush();
    await terminal.type("mesh test rpl-clear");
    terminal.device.restart();
    air.inject(reply);
    await air.run({ ms: 100 });
    const { received, replayed } = terminal.device.node.counters;
    assert.deepEqual({ received, replayed }, { received: 1, replayed: 0 });
    await play(
      terminal,
      `mesh test iv-update => Error: The state must last 96 hours
      mesh test iv-update-test on
      mesh test iv-update => ivIndex: 1, updating: on
      mesh test iv-update => ivIndex: 1, updating: off`,
    );
  });

  it("says which model, feature or binding the node lacks", async () => {
    const air = new Air();
    await play(
      addTerminal(air, withShell(light), { gatt: false }),
      `mesh models cfg ttl => Error: This app does not have the Configuration Client model
      mesh models ctl get => Error: This app does not have the Light CTL Client model
      mesh net scan => Error: This app does not have the Provisioner feature
      mesh lpn poll => Error: This app does not have the Low Power feature
      mesh prov pb-gatt on => Error: This radio does not support PB-GATT`,
    );
    await play(
      addTerminal(air),
      `mesh prov local 0 1
      mesh models onoff get => Error: This node's Generic OnOff Client is not bound to AppKey 0; it does not
      mesh models cfg appkey add 0 0
      mesh models onoff get => Error: This node's Generic OnOff Client is not bound to AppKey 0; "mesh net
      mesh models onoff instance-set 1 => Error: Element 1 does not have
      mesh target dst 0xc000
      mesh models cfg ttl => Error: The target 0xc000 is not one node`,
    );
  });

  it("gives up a command at Ctrl-C, and takes the next", async () => {
    const { air, terminal } = room();
    await terminal.type("mesh net create", "mesh target dst 9");
    for (const line of [
      "mesh models onoff get",
      "mesh net scan",
      "mesh wait 99",
      "mesh prov remote-adv 01 0 0 0",
    ]) {
      terminal.press(`${line}\rmesh reset-local\r`);
      await air.run({ seconds: 1 });
      terminal.press("\x03");
      await air.run({ seconds: 2 });
      assert.match(terminal.take(), /Error: .*cancelled$/);
    }
    assert.match(await terminal.type("mesh init"), /has the address 0x0001/);
  });
});
