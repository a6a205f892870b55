import assert from "node:assert/strict";
import { ConfigurationClient, GenericOnOffClient, provisioner } from "xs-mesh";
import sensor from "../../firmware/apps/sensor.ts";
import { addNode, APP_KEY, filled, fromHex, toHex } from "../support/network.ts";
import { COMPANY_ID, ON_OFF_CLIENT, ON_OFF_SERVER, VENDOR_MODEL } from "./bluez/application.ts";
import {
  addAppKey,
  awaitPhase,
  CLIENT,
  deliver,
  expectStatus,
  littleEndian,
  longest,
  onOffSet,
  SERVER,
  useAppKey,
} from "./bluez/messages.ts";
import { describeStories } from "./bluez/stories.ts";

const NEW_NET_KEY = filled(0x5a);
const NEW_APP_KEY = filled(0x6b);
/** The Label UUID of Mesh Protocol 8.3.22, and its virtual address. */
const LABEL = "0073e7e4d8b9440faf8415df4c56c0e1";
const VIRTUAL_ADDRESS = 0xb529;

describeStories("A network with BlueZ", {
  "BlueZ and xs-mesh run light"(step) {
    const LIGHT = 0x0100;
    const ELEMENT = littleEndian(LIGHT);
    let bluez, light, uuid;
    let isOn = false;
    const toLight = (request, status) => expectStatus(bluez, LIGHT, request, status);
    const toBluez = (request, status) => expectStatus(bluez, 1, request, status);

    /** Has BlueZ turn the light over, and checks the status and the light itself. */
    async function toggle(send = (payload) => bluez.send(LIGHT, payload), destination = 1) {
      const payload = onOffSet((isOn = !isOn));
      const data = isOn ? "820401" : "820400";
      const status = { event: "MessageReceived", source: LIGHT, destination, data };
      await bluez.exchange(() => send(payload), status);
      await light.events.take({ event: "onoff", on: isOn }, 5000);
    }

    async function killAndRestart(room) {
      assert.equal(light.errors, "");
      await light.kill("SIGKILL");
      light = await room.startApp("light");
      await light.events.take({ event: "ready", uuid, address: LIGHT });
      isOn = false;
    }

    step("BlueZ provisions the light without OOB", async (room) => {
      [bluez, light] = await Promise.all([room.startBluez(), room.startApp("light")]);
      await bluez.createNetwork();
      ({ uuid } = await light.events.take({ event: "ready" }));
      assert.equal((await bluez.provision(uuid, LIGHT)).elements, 1);
      await light.events.take({ event: "provisioned", address: LIGHT });
    });

    step("BlueZ configures and switches it", async () => {
      const composition = /^0200ffff01000100....07000000..00000002000010/;
      assert.match(await bluez.configure(LIGHT, "800800", "02"), composition);
      await toLight("800d 09", "800e 09");
      await toLight("8024 0a", "8025 0a");
      await useAppKey(bluez, 1, APP_KEY);
      await addAppKey(bluez, LIGHT, APP_KEY, [SERVER]);
      await toLight(`803d ${ELEMENT} 0700 ${SERVER}`, `803e 03 ${ELEMENT} 0700 ${SERVER}`);
      await toggle();
      await toggle();
    });

    step("BlueZ sets its Level and its Lightness, which are bound", async () => {
      await addAppKey(bluez, LIGHT, APP_KEY, ["0210", "0013"]);
      const exchange = (request, data) =>
        bluez.exchange(() => bluez.send(LIGHT, request), { event: "MessageReceived", data });
      await exchange("8206004080", "82080040");
      await light.events.take({ event: "onoff", on: true }, 5000);
      await exchange("824b", "824e00c0");
      await exchange("824c001081", "824e0010");
      await exchange("8205", "82080090");
      isOn = true;
      await toggle();
    });

    step("the light follows a group", async () => {
      await toLight(`801b ${ELEMENT} 01c0 ${SERVER}`, `801f 00 ${ELEMENT} 01c0 ${SERVER}`);
      await toggle((payload) => bluez.send(0xc001, payload));
    });

    step("the light follows a virtual address, and publishes to it", async () => {
      const virtual = littleEndian(VIRTUAL_ADDRESS);
      for (const [to, element, model] of [
        [toLight, ELEMENT, SERVER],
        [toBluez, "0100", CLIENT],
      ]) {
        await to(`8020 ${element} ${LABEL} ${model}`, `801f 00 ${element} ${virtual} ${model}`);
        const rest = `0000 05 00 00 ${model}`;
        await to(`801a ${element} ${LABEL} ${rest}`, `8019 00 ${element} ${virtual} ${rest}`);
      }
      await toggle((payload) => bluez.publish(ON_OFF_CLIENT, payload), LABEL);
    });

    // BlueZ's replay list would drop the answers if a sequence number came again.
    step("the light answers after being killed and restarted", async (room) => {
      await killAndRestart(room);
      await toLight("800c", "800e 09");
      await toggle((payload) => bluez.send(0xc001, payload));
    });

    step("BlueZ refreshes the keys, and the light is killed halfway", async (room) => {
      await bluez.manage("UpdateSubnet", "q", 0);
      await bluez.manage("UpdateAppKey", "q", 0);
      for (const address of [1, LIGHT]) {
        assert.equal(await bluez.sendNewKey(address, "AddNetKey"), "8044000000");
        assert.equal(await bluez.sendNewKey(address, "AddAppKey"), "800300000000");
      }
      await toLight("8015 0000", "8017 00 0000 01");
      await toggle();
      await killAndRestart(room);
      await toLight("8016 0000 02", "8017 00 0000 02");
      await toBluez("8016 0000 02", "8017 00 0000 02");
      await bluez.manage("SetKeyPhase", "qy", 0, 2);
      await toggle();
      // The light learns of the end from BlueZ's beacon. BlueZ has only the new keys by then.
      await toBluez("8016 0000 03", "8017 00 0000 00");
      await bluez.manage("SetKeyPhase", "qy", 0, 3);
      await awaitPhase(
        async () => Number((await bluez.configure(LIGHT, "8015 0000", "8017")).at(-1)),
        0,
      );
      await toggle();
    });

    step("BlueZ resets the light, which asks to be provisioned again", async () => {
      await toLight("8049", "804a");
      await light.events.take({ event: "reset" });
      await bluez.waitForBeacon(uuid);
      assert.deepEqual([await light.kill("SIGTERM"), light.errors], [0, ""]);
    });
  },

  "BlueZ and the sensor app"(step) {
    step("BlueZ provisions it, and reads its temperature and battery", async (room) => {
      const bluez = await room.startBluez();
      await bluez.createNetwork();
      const device = room.air.add(sensor);
      Object.assign(device.readings, { temperatureCelsius: -3.5, batteryPercent: 87 });
      await bluez.provision(toHex(device.uuid), 0x0100);
      await useAppKey(bluez, 1, APP_KEY);
      await addAppKey(bluez, 0x0100, APP_KEY, ["0011", "0c10"]);
      // Format A, one octet, property 0x004f; then -7 half degrees.
      assert.equal(await bluez.request(0x0100, "8231"), "52e009f9");
      const battery = { event: "MessageReceived", data: /^822457/ };
      await bluez.exchange(() => bluez.send(0x0100, "8223"), battery);
    });
  },

  "our provisioner and BlueZ"(step) {
    const BLUEZ = 0x0200;
    const server = { id: ON_OFF_SERVER };
    const vendor = { companyId: COMPANY_ID, id: VENDOR_MODEL };
    let bluez, ours;

    /** The test answers for BlueZ's OnOff Server. */
    async function switchBluez(destination, received = destination) {
      bluez.events.clear();
      const status = ours.onOff.set(destination, { on: true });
      const set = {
        event: "MessageReceived",
        source: 1,
        destination: received,
        data: /^820201..$/,
      };
      const answered = bluez.events.take(set).then(() => bluez.send(1, "820401"));
      assert.equal((await Promise.all([status, answered]))[0].on, true);
    }

    step("ours finds and provisions BlueZ", async (room) => {
      bluez = await room.startBluez();
      ours = addNode(room.air, 1, {
        features: [provisioner()],
        models: () => ({ config: new ConfigurationClient(), onOff: new GenericOnOffClient() }),
      });
      const found = new Promise((resolve) => ours.node.provisioner.onUnprovisioned.listen(resolve));
      await bluez.askToJoin();
      const { uuid } = await found;
      assert.equal(toHex(uuid), toHex(bluez.uuid));
      await ours.node.provisioner.provision({ uuid, address: BLUEZ });
      await bluez.attach();
      assert.deepEqual(await bluez.property("Addresses"), [BLUEZ]);
    });

    step("ours configures and switches BlueZ", async () => {
      const { config } = ours;
      const { companyId, productId, version, elements } = await config.compositionDataGet(BLUEZ);
      assert.deepEqual([companyId, productId, version], [COMPANY_ID, 2, 3]);
      assert.deepEqual(elements[0].models, [{ id: 0 }, server, { id: ON_OFF_CLIENT }, vendor]);
      await config.appKeyAdd(BLUEZ, 0, 0, APP_KEY);
      await config.modelAppBind(BLUEZ, server, 0);
      await config.modelAppBind(BLUEZ, vendor, 0);
      assert.deepEqual(await config.modelAppGet(BLUEZ, vendor), [0]);
      await assert.rejects(config.modelAppBind(BLUEZ, server, 7), { status: 0x03 });
      await config.relaySet(BLUEZ, true, { count: 1, intervalSteps: 2 });
      assert.equal((await bluez.property("Features")).Relay.value, true);
      await config.relaySet(BLUEZ, false, { count: 0, intervalSteps: 0 });
      await switchBluez(BLUEZ);
    });

    step("380 octets go to BlueZ", async () => {
      const data = longest(1);
      await ours.node.send(BLUEZ, fromHex(data), { appKeyIndex: 0 });
      await bluez.events.take({ event: "MessageReceived", source: 1, data });
    });

    step("380 octets come from BlueZ", async () => {
      const data = longest(2);
      assert.equal((await deliver(() => bluez.send(1, data), ours, data, 20_000)).source, BLUEZ);
    });

    step("BlueZ follows a group and a virtual address", async () => {
      await ours.config.modelSubscriptionAdd(BLUEZ, server, 0xc002);
      await switchBluez(0xc002);
      await ours.config.modelSubscriptionAdd(BLUEZ, server, fromHex(LABEL));
      const addresses = await ours.config.modelSubscriptionGet(BLUEZ, server);
      assert.deepEqual(addresses.toSorted(), [VIRTUAL_ADDRESS, 0xc002]);
      await switchBluez(fromHex(LABEL), LABEL);
    });

    step("BlueZ publishes to a group of ours", async () => {
      ours.onOff.subscriptions.add(0xc003);
      await ours.config.modelPublicationSet(BLUEZ, server, { destination: 0xc003, appKeyIndex: 0 });
      const context = await deliver(() => bluez.publish(ON_OFF_SERVER, "820400"), ours, "820400");
      assert.equal(context.destination, 0xc003);
    });

    step("ours refreshes the keys, and BlueZ follows its beacons", async () => {
      const { config, node } = ours;
      await config.netKeyUpdate(BLUEZ, 0, NEW_NET_KEY);
      await config.appKeyUpdate(BLUEZ, 0, 0, NEW_APP_KEY);
      assert.equal(node.subnets.update(0, NEW_NET_KEY), 0);
      assert.equal(node.appKeys.update(0, 0, NEW_APP_KEY), 0);
      assert.equal(await config.keyRefreshPhaseGet(BLUEZ, 0), 1);
      for (const transition of [2, 3]) {
        assert.equal(node.subnets.setPhase(0, transition), 0);
        await awaitPhase(() => config.keyRefreshPhaseGet(BLUEZ, 0), transition % 3);
        await switchBluez(BLUEZ);
      }
      assert.deepEqual(ours.errors, []);
    });
  },
});
