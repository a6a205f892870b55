import assert from "node:assert/strict";
import { Cancellation, createNode, provisioner, ProvisioningErrorCode as Code } from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { key, setUp } from "../support/provisioning-network.ts";
import { vectors } from "../support/provisioning-peer.ts";
import { fromHex } from "../support/provisioning-samples.ts";

const privateKey = fromHex(vectors.provisioning[0].devicePrivateKey);
const publicKey = fromHex(vectors.provisioning[0].devicePublicKey);
const never = () => new Promise(() => {});

/** A person who carries a value from one side to the other. */
function person() {
  let tell;
  const seen = new Promise((resolve) => (tell = resolve));
  const read = async (request) => {
    const { action, size, value } = await seen;
    assert.deepEqual(request, { action, size });
    return String(value).toLowerCase();
  };
  return { seen, show: tell, read };
}

describe("provisioning", () => {
  it("finds a device, provisions it, and reaches it after both have restarted", async () => {
    const { air, hub, addDevice, provision, assertReachable } = setUp();
    const lamp = addDevice({}, 2);
    const attention = [];
    lamp.node.attention.onChange.listen((on) => attention.push(on));
    const { uuid } = await air.until(
      new Promise((resolve) => hub.node.provisioner.onUnprovisioned.listen(resolve)),
    );
    const { deviceKey, ...node } = await provision({ uuid }, { attentionSeconds: 5 });
    assert.deepEqual(node, { uuid: lamp.uuid, address: 2, elementCount: 2 });
    assert.equal(deviceKey.length, 16);
    assert.deepEqual(attention, [true, false]);
    hub.restart();
    lamp.restart();
    assert.deepEqual(hub.node.provisioner.list(), [node]);
    await assertReachable(lamp);
  });

  it("needs no timer on the device afterwards", async () => {
    const { air, hub, addDevice, provision } = setUp();
    const lamp = addDevice();
    await provision(lamp);
    hub.node.suspend();
    lamp.node.beacons.setEnabled(false);
    await air.run({ seconds: 1 });
    // Only the IV Index counts its hours.
    assert.ok(air.nextEventUs - air.nowUs > 3000e6);
  });

  for (const algorithm of ["cmac-aes128", "hmac-sha256"]) {
    for (const keyIsOob of [false, true]) {
      const succeeds = async (offered, authentication) => {
        const { addDevice, provision, assertReachable } = setUp();
        const lamp = addDevice({ ...offered, algorithms: [algorithm], privateKey });
        await provision(lamp, {
          authentication: {
            ...authentication,
            publicKey: keyIsOob ? async () => publicKey : undefined,
          },
        });
        await assertReachable(lamp);
      };
      const variant = `${algorithm}${keyIsOob ? " and an OOB public key" : ""}`;

      it(`works without OOB and with each type of static OOB, with ${variant}`, async () => {
        await succeeds({}, {});
        for (const staticOob of [key(7), 123456, "Secret"]) {
          await succeeds(
            { staticOob },
            { staticOob: keyIsOob ? async () => staticOob : staticOob },
          );
        }
      });

      it(`works with each output and input action, with ${variant}`, async () => {
        for (const [method, actions] of [
          ["outputOob", ["blink", "beep", "vibrate", "numeric", "alphanumeric"]],
          ["inputOob", ["push", "twist", "numeric", "alphanumeric"]],
        ]) {
          for (const action of actions) {
            const { seen, show, read } = person();
            const size = action.endsWith("numeric") ? 8 : 1;
            await succeeds(
              { [method]: { actions: [action], size, show, read } },
              { [method]: { show, read } },
            );
            const { value, ...request } = await Promise.race([seen, {}]);
            assert.deepEqual(request, { action, size });
            assert.equal(typeof value, action === "alphanumeric" ? "string" : "number");
          }
        }
      });
    }

    it(`fails on a wrong value or key, with a fresh value each time, with ${algorithm}`, async () => {
      const { addDevice, provision } = setUp();
      const shown = [];
      const show = ({ value }) => shown.push(value);
      const lamp = addDevice({
        algorithms: [algorithm],
        privateKey,
        staticOob: key(7),
        outputOob: { actions: ["numeric"], size: 6, show },
        inputOob: { actions: ["numeric"], size: 6, read: () => 1 },
      });
      const wrongKey = fromHex(vectors.provisioning[0].provisionerPublicKey);
      const [outputOob, inputOob] = [{ read: () => 1 }, { show }];
      for (const authentication of [
        { staticOob: key(8) },
        { outputOob },
        { outputOob },
        { inputOob },
        { inputOob },
        { publicKey: wrongKey },
      ]) {
        await assert.rejects(provision(lamp, { authentication }), {
          name: "ProvisioningError",
          errorCode: Code.ConfirmationFailed,
        });
      }
      assert.equal(new Set(shown).size, 4);
      assert.equal((await provision(lamp, { authentication: { staticOob: key(7) } })).address, 2);
    });
  }

  it("never falls back to less authentication unless it is told that it may", async () => {
    const { addDevice, provision } = setUp();
    const lamp = addDevice();
    await assert.rejects(provision(lamp, { authentication: { staticOob: 1 } }), /none of the OOB/);
    await assert.rejects(provision(lamp, { authentication: { publicKey } }), /no OOB public key/);
    await provision(lamp, { authentication: { staticOob: 1, publicKey, optional: true } });
    const lock = addDevice({ staticOob: 1, oobRequired: true });
    await assert.rejects(provision(lock), { code: "refused", message: /requires an OOB method/ });
    await provision(lock, { authentication: { staticOob: 1 } });
  });

  it("gives a person two minutes, and ignores an answer that comes later", async () => {
    for (const method of ["outputOob", "inputOob"]) {
      const { air, hub, addDevice, begin, provision } = setUp();
      let value, answer;
      const show = (display) => (value = display.value);
      const read = () => new Promise((resolve) => (answer = () => resolve(value)));
      const lamp = addDevice({ [method]: { actions: ["numeric"], size: 4, show, read } });
      const options = { authentication: { [method]: { show, read } } };
      await assert.rejects(provision(lamp, options), { code: "timeout" });
      assert.ok(air.now > 120_000 && air.now < 123_000);
      const late = answer;
      const promise = begin(lamp, options);
      await air.run({ seconds: 118 });
      late();
      await air.run({ seconds: 1 });
      assert.equal(lamp.node.isProvisioned, false);
      answer();
      await air.until(promise);
      assert.deepEqual([...hub.errors, ...lamp.errors], []);
    }
  });

  it("passes on what goes wrong in a callback, on either side", async () => {
    const { addDevice, provision } = setUp();
    const broken = new Error("The keypad is broken");
    const read = () => Promise.reject(broken);
    const offer = { actions: ["numeric"], size: 4, show() {}, read };
    const lamp = addDevice({ outputOob: offer, inputOob: offer });
    const attempt = (authentication) => provision(lamp, { authentication });
    await assert.rejects(attempt({ outputOob: { read } }), broken);
    for (const typed of ["12345", "12a", "", -1, 1.5, undefined]) {
      await assert.rejects(attempt({ outputOob: { read: () => typed } }), /must be 1 to 4 digits/);
    }
    await assert.rejects(attempt({ inputOob: offer }), { errorCode: Code.UnexpectedError });
    assert.deepEqual(lamp.errors, [broken]);
  });

  it("gets through 30% loss", async () => {
    for (let seed = 1; seed <= 12; seed++) {
      const { air, addDevice, provision, assertReachable } = setUp({ air: { seed, loss: 0.3 } });
      const lamp = addDevice();
      await provision(lamp);
      air.loss = 0;
      await assertReachable(lamp);
    }
  });

  it("serves several devices at once, up to its number of links", async () => {
    const { air, addDevice, begin, assertReachable } = setUp({ options: { links: 3 } });
    const lamps = [addDevice(), addDevice(), addDevice()];
    const first = begin(lamps[0]);
    await assert.rejects(begin(lamps[0]), { code: "busy", message: /already/ });
    const all = Promise.all([first, begin(lamps[1]), begin(lamps[2])]);
    await assert.rejects(begin(addDevice()), { code: "busy", message: /links/ });
    assert.deepEqual((await air.until(all)).map(({ address }) => address).sort(), [2, 3, 4]);
    for (const lamp of lamps) await assertReachable(lamp);
  });

  it("can be cancelled before or at any moment, and begun again at once", async () => {
    const { air, addDevice, begin } = setUp();
    const lamp = addDevice({ outputOob: { actions: ["beep"], size: 1, show() {} } });
    await assert.rejects(begin(lamp, { signal: AbortSignal.abort() }), { code: "cancelled" });
    for (const ms of [0, 60, 150, 400, 5000]) {
      const signal = new Cancellation();
      const promise = begin(lamp, { signal, authentication: { outputOob: { read: never } } });
      await air.run({ ms });
      signal.cancel();
      await assert.rejects(air.until(promise, { seconds: 1 }), { code: "cancelled" });
    }
    await air.until(begin(lamp), { seconds: 5 });
  });

  it("fails when the provisioner is suspended or reset, and while it is", async () => {
    for (const action of ["suspend", "reset"]) {
      const { air, hub, addDevice, begin } = setUp();
      const lamp = addDevice();
      const promise = begin(lamp);
      await air.run({ ms: 300 });
      hub.node[action]();
      await assert.rejects(promise, { code: "not-running" });
      await assert.rejects(begin(lamp), { code: "not-running" });
    }
  });

  it("ends although the process stands still for a minute while the link closes", async () => {
    const air = new Air();
    let stalledMs = 0;
    const { node } = air.add(({ platform }) => {
      const clock = { ...platform.clock, now: () => platform.clock.now() + stalledMs };
      const product = { companyId: 0xffff, productId: 1, version: 1 };
      return createNode({ ...platform, clock }, { product, features: [provisioner()] });
    });
    node.provision({ address: 1, netKey: key(1), deviceKey: key(2) });
    const signal = new Cancellation();
    const promise = node.provisioner.provision({ uuid: key(3), signal });
    signal.cancel();
    await air.run({ ms: 60 });
    stalledMs = 60_000;
    await assert.rejects(air.until(promise, { seconds: 5 }), { code: "cancelled" });
  });

  it("hands over the chosen subnet with the state of Key Refresh and IV Update", async () => {
    const { hub, addDevice, provision, assertReachable } = setUp();
    const { subnets, iv } = hub.node;
    subnets.add(5, key(5));
    subnets.update(5, key(6));
    const early = addDevice();
    await provision(early, { netKeyIndex: 5 });
    assert.equal(early.node.subnets.phase(5), 0);
    await assertReachable(early);

    subnets.setPhase(5, 2);
    iv.testMode = true;
    iv.beginUpdate();
    const late = addDevice();
    let state;
    const { node } = late;
    node.onProvisioned.listen(
      () => (state = [node.subnets.phase(5), node.iv.index, node.iv.updating]),
    );
    await provision(late, { netKeyIndex: 5 });
    assert.deepEqual(state, [2, 1, true]);
    await assertReachable(late);
  });

  it("names the argument that is wrong, before it opens a link", async () => {
    const { addDevice, begin } = setUp();
    const lamp = addDevice();
    for (const [options, code, message] of [
      [{ uuid: "abc" }, "invalid-argument", /uuid/],
      [{ address: 0x8000 }, "invalid-argument", /address/],
      [{ address: 1 }, "invalid-argument", /0x0001 is in use/],
      [{ attentionSeconds: 256 }, "invalid-argument", /attentionSeconds/],
      [{ netKeyIndex: 9 }, "no-key", /network key 9/],
      [{ authentication: { staticOob: "" } }, "invalid-argument", /staticOob/],
      [{ authentication: { publicKey: key(1) } }, "invalid-argument", /publicKey/],
      [{ authentication: { outputOob: () => 1 } }, "invalid-argument", /outputOob.read/],
    ]) {
      await assert.rejects(begin(lamp, options), { code, message });
    }
  });
});
