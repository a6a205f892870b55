import assert from "node:assert/strict";
import {
  BlobMode,
  BlobStatus,
  Cancellation,
  MemoryBlob,
  UpdateEffect,
  UpdatePhase,
  UpdateStatus,
} from "xs-mesh";
import { createPortableCrypto } from "xs-mesh/porting";
import { Air } from "../../host/simulator/index.ts";
import { addFriend, befriend } from "../support/friendship.ts";
import { filled } from "../support/network.ts";
import { createSigner } from "../support/signing.ts";
import { updateFloor } from "../support/update-floor.ts";
import {
  addLight,
  addUpdater,
  GROUP,
  imageOf,
  modelOf,
  packLight,
  versionOf,
} from "../support/updates.ts";

const { publicKey, sign } = createSigner();
const pack = (light, signer = sign) => imageOf(packLight(signer, light));

function setUp({ count = 1, updates, ...options } = {}) {
  const air = new Air({ seed: 1 });
  const updater = addUpdater(air);
  const lights = Array.from({ length: count }, (_, index) =>
    addLight(air, 0x10 + 2 * index, { updates: { publicKey, ...updates }, ...options }),
  );
  const targets = lights.map(({ address }) => address);
  const update = (image, more) => {
    const all = { targets, group: GROUP, imageIndex: image.imageIndex, ...more };
    return air.until(updater.client.update(image, all), { hours: 1 });
  };
  const outcomes = async (...words) => (await update(...words)).map(({ outcome }) => outcome);
  /** The version whose code drives the first light's LED, when it is switched over the air. */
  const liveVersion = async () => {
    await air.until(updater.onOff.set(targets[0], { on: false }));
    await air.until(updater.onOff.set(targets[0], { on: true }));
    return 1 / lights[0].led.level;
  };
  return { air, updater, lights, light: lights[0], targets, update, outcomes, liveVersion };
}

describe("an update over the mesh", () => {
  it("brings a 4 KB app to 20 lights over three hops with 10% loss in 2 minutes", async () => {
    const { air, updater, lights, results, seconds, mostIn10Seconds } = await updateFloor({
      seed: 1,
    });
    assert.deepEqual(
      results.map(({ outcome }) => outcome),
      Array(20).fill("applied"),
    );
    assert.ok(seconds < 120, `${seconds} s`);
    assert.ok(mostIn10Seconds < 100, `${mostIn10Seconds} PDUs in 10 s`);

    // The old keys, binding and subscription reach the new code, which has a dimmer LED.
    air.loss = 0;
    updater.onOff.setUnacknowledged(GROUP, { on: true }, { ttl: 2 });
    await air.run({ seconds: 1 });
    assert.equal(lights.filter(({ led }) => led.on).length, 14, "Six are beyond two hops");
    updater.onOff.setUnacknowledged(GROUP, { on: true }, { ttl: 3 });
    await air.run({ seconds: 1 });
    assert.deepEqual(
      lights.map(({ led }) => led.level),
      Array(20).fill(0.5),
    );
    assert.deepEqual(
      lights.flatMap(({ errors }) => errors),
      [],
    );
  });

  it("loses a block to a target that restarts, and one time-out to a target that dies", async () => {
    const image = pack({ version: 2, size: 9000 });
    const runWith = async (trouble) => {
      const { air, updater, lights, outcomes } = setUp({ count: 3 });
      let pending = trouble;
      const onProgress = (share) => {
        if (share < 0.85) return;
        pending?.(lights[1]);
        pending = undefined;
      };
      const results = await outcomes(image, { onProgress });
      return { results, ms: air.now, pdus: updater.node.counters.sent, lights, outcomes };
    };
    const calm = await runWith(undefined);
    const restart = await runWith((light) => light.restart());
    assert.deepEqual(restart.results, ["applied", "applied", "applied"]);
    // A block is 364 PDUs, and the light had nearly two.
    assert.ok(restart.pdus - calm.pdus < 450, `${restart.pdus} PDUs against ${calm.pdus}`);

    const death = await runWith((light) => light.powerOff());
    assert.deepEqual(death.results, ["applied", "timeout", "applied"]);
    assert.ok(death.ms - calm.ms < 40_000, `${death.ms} ms against ${calm.ms}`);
    death.lights[1].powerOn();
    assert.deepEqual(await death.outcomes(image), ["up-to-date", "applied", "up-to-date"]);
  });

  it("updates a Low Power node in pull mode, within its friend's small queue", async () => {
    const features = "mesh.lowPower()";
    const { air, light, outcomes } = setUp({ features, position: { x: 40, y: 0 } });
    const keeper = addFriend(air, 2, { queueSize: 8 });
    await befriend(air, light);
    const discards = new Set();
    const onProgress = () => discards.add(keeper.node.counters.friendQueueDiscards);
    const image = pack({ version: 2, size: 4096, features });
    assert.deepEqual(await outcomes(image, { mode: BlobMode.Pull, onProgress }), ["applied"]);
    assert.deepEqual([versionOf(light), light.node.lowPower.friendAddress], [2, 2]);
    assert.equal(discards.size, 1, "The friend drops nothing from the first chunk to the last");
  });

  it("keeps a verified image over a restart until it is applied, and leaves bystanders alone", async () => {
    const { air, updater, lights, targets, outcomes, liveVersion } = setUp({ count: 3 });
    const image = pack({ version: 2 });
    const two = { targets: targets.slice(0, 2), group: GROUP };
    assert.deepEqual(await outcomes(image, { ...two, apply: false }), ["verified", "verified"]);
    lights[0].restart();
    assert.equal(await liveVersion(), 1);
    const [cancelled] = await air.until(updater.client.cancel({ targets: [targets[1]] }));
    assert.equal(cancelled.outcome, "cancelled");
    const results = await air.until(updater.client.apply(image, two));
    assert.deepEqual(
      results.map(({ outcome }) => outcome),
      ["applied", "apply-failed"],
    );
    assert.deepEqual([await liveVersion(), ...lights.map(versionOf)], [2, 2, 1, 1]);
    const images = await air.until(updater.client.getImages(targets[0]));
    assert.deepEqual(images, [{ firmwareId: image.firmwareId, uri: "" }]);
  });

  it("takes over from an abandoned update only when told to", async () => {
    const { update, outcomes } = setUp();
    await update(pack({ version: 2 }), { apply: false });
    const [refusal] = await update(pack({ version: 3 }));
    assert.deepEqual([refusal.outcome, refusal.status], ["refused", UpdateStatus.WrongPhase]);
    assert.deepEqual(await outcomes(pack({ version: 3 }), { takeOver: true }), ["applied"]);
  });

  it("tells the effect on the composition, and leaves the network for more elements", async () => {
    const { light, update } = setUp();
    const models = "new mesh.GenericOnOffClient()";
    const [changed] = await update(pack({ version: 2, models }));
    assert.deepEqual(
      [changed.outcome, changed.effect],
      ["applied", UpdateEffect.CompositionChanged],
    );
    assert.deepEqual(modelOf(light, 0x1000).bindings.list(), [0]);
    const [left] = await update(pack({ version: 3, elements: `[${models}]` }));
    assert.deepEqual([left.outcome, left.effect], ["applied", UpdateEffect.Unprovisioned]);
    light.restart();
    assert.deepEqual([light.node.isProvisioned, versionOf(light)], [false, 3]);
  });

  it("replaces the whole firmware, which leaves the old mod behind", async () => {
    const { light, outcomes, liveVersion } = setUp({ updates: { firmwareSlotSize: 8192 } });
    await outcomes(pack({ version: 2 }));
    const broken = pack({ version: 3, kind: "firmware", start: "throw 1;" });
    assert.deepEqual([...(await outcomes(broken)), await liveVersion()], ["apply-failed", 2]);
    assert.deepEqual(await outcomes(pack({ version: 4, kind: "firmware" })), ["applied"]);
    light.restart();
    assert.equal(await liveVersion(), 4);
  });

  it("uses the Crypto port's hash and verifier", async () => {
    let hashed = 0;
    const crypto = (random) => ({
      ...createPortableCrypto(random),
      createSha256: () => ({
        update: (data) => (hashed += data.length),
        digest: () => filled(7, 32),
      }),
      verifySignature: (key, digest) => key !== publicKey || digest[0] !== 7,
    });
    const image = pack({ version: 2 });
    assert.deepEqual(await setUp({ crypto }).outcomes(image), ["verification-failed"]);
    assert.equal(hashed, image.source.size - 64);
  });
});

describe("an update target", () => {
  const good = packLight(sign, { version: 2 });
  const altered = (at) => imageOf(good.map((octet, index) => (index === at ? octet ^ 1 : octet)));
  const withSource = (octets) => ({ ...imageOf(good), source: new MemoryBlob(octets) });
  const { MetadataCheckFailed: CHECK, InsufficientResources, WrongFirmwareIndex } = UpdateStatus;
  const stackVersionAt = good.length - 65 - imageOf(good).metadata.length + 15;
  const FAILED = "verification-failed";

  // prettier-ignore
  for (const [name, image, expected, reason, updates] of [
    ["a tampered payload", altered(599), FAILED, /altered/],
    ["a tampered manifest", altered(good.length - 67), FAILED, /altered/],
    ["a tampered signature", altered(good.length - 1), FAILED, /altered/],
    ["an unsigned image", pack({ version: 2 }, () => new Uint8Array(64)), FAILED, /not signed/],
    ["another key's image", pack({ version: 2 }, createSigner().sign), FAILED, /not signed/],
    ["a truncated image", withSource(good.slice(0, -1)), FAILED, /cut short/],
    ["an old image under new metadata", withSource(packLight(sign, { version: 1 })), FAILED, /differs from its metadata/],
    ["an oversized image", pack({ version: 2, size: 28 * 1024 }), InsufficientResources, /larger than 28672/],
    ["an older version", pack({ version: 0 }), CHECK, /version 0 is not newer than 1/],
    ["another product's image", pack({ version: 2, composition: { productId: 2 } }), CHECK, /another product/],
    ["a mod for another stack", altered(stackVersionAt + 1), CHECK, /needs xs-mesh 1\.\d+, not 0\./],
    ["a mod for another XS", pack({ version: 2, xsVersion: 0x1102 }), CHECK, /needs XS 17.2, not 17.1/, { xsVersion: 0x1101 }],
    ["a mod with a model that the firmware lacks", imageOf(good), CHECK, /lacks model 1000/, { models: [0, 2, 0x1400, 0x1402] }],
    ["foreign metadata", { ...imageOf(good), metadata: filled(1) }, CHECK, /not an image/],
    ["every image without a public key", imageOf(good), CHECK, /built without a public key/, { publicKey: undefined }],
    ["whole firmware without slots for it", pack({ version: 2, kind: "firmware" }), WrongFirmwareIndex, /^$/],
  ]) {
    it(`refuses ${name}, and runs on`, async () => {
      const { air, updater, light, update, liveVersion } = setUp({ updates });
      const { status: checked } = await air.until(updater.client.checkMetadata(light.address, image));
      assert.equal(checked, expected === FAILED ? UpdateStatus.Success : expected);
      const [{ outcome, status }] = await update(image);
      assert.equal(outcome === "refused" ? status : outcome, expected);
      assert.match(light.errors.at(-1)?.message ?? "", reason);
      await air.until(updater.client.apply(image, { targets: [light.address] }));
      light.restart();
      assert.equal(await liveVersion(), 1);
    });
  }

  it("refuses a BLOB that is larger than its slot, whatever the metadata says", async () => {
    const [{ outcome, transferStatus }] = await setUp().update(
      withSource(new Uint8Array(28 * 1024 + 1)),
    );
    assert.deepEqual([outcome, transferStatus], ["refused", BlobStatus.BlobTooLarge]);
  });

  it("takes an older version if the app allows it", async () => {
    const { outcomes, liveVersion } = setUp({ version: 4, options: "allowOlder: true" });
    assert.deepEqual([...(await outcomes(imageOf(good))), await liveVersion()], ["applied", 2]);
  });

  it("goes back to the last app that worked when a new one throws, and can be updated again", async () => {
    const { light, outcomes, liveVersion } = setUp();
    const throwing = (version) => pack({ version, start: "throw new Error('A slip');" });
    assert.deepEqual([...(await outcomes(throwing(2))), await liveVersion()], ["apply-failed", 1]);
    assert.equal(light.errors[0].cause.message, "A slip");
    assert.deepEqual(await outcomes(pack({ version: 2 })), ["applied"]);
    assert.deepEqual([...(await outcomes(throwing(3))), await liveVersion()], ["apply-failed", 2]);
    assert.deepEqual(
      [...(await outcomes(pack({ version: 4 }))), await liveVersion()],
      ["applied", 4],
    );
  });

  it("goes back from an app that could not be updated again", async () => {
    const { air, light, update, liveVersion } = setUp();
    await update(pack({ version: 2, updatable: false }));
    assert.equal(await liveVersion(), 2);
    await air.run({ seconds: 60 });
    assert.equal(await liveVersion(), 1);
    assert.match(light.errors[0].message, /did not confirm itself/);
  });

  it("gives an app three starts to pass its trial, and takes no update meanwhile", async () => {
    const { air, updater, light, targets } = setUp();
    const signal = new Cancellation();
    const image = pack({ version: 2, options: "trialMs: 20000" });
    updater.client.update(image, { targets, signal }).catch(() => {});
    await air.until(() => versionOf(light) === 2);
    signal.cancel();
    const { status } = await air.until(
      updater.client.checkMetadata(targets[0], pack({ version: 3 })),
    );
    assert.equal(status, UpdateStatus.TemporarilyUnavailable);
    const versions = [1, 2, 3, 4].map(() => (light.restart(), versionOf(light)));
    assert.deepEqual(versions, [2, 2, 1, 1]);
  });

  it("neither confirms nor overwrites a slot when a start on trial cannot be noted", async () => {
    const { air, updater, light, targets, outcomes } = setUp();
    await outcomes(pack({ version: 2 }));
    const signal = new Cancellation();
    updater.client.update(pack({ version: 3 }), { targets, signal }).catch(() => {});
    await air.until(() => versionOf(light) === 3);
    signal.cancel();
    light.flash.failing = (name) => name === "partition";
    light.restart();
    light.flash.failing = false;
    await air.run({ seconds: 10 });
    assert.deepEqual([versionOf(light), await outcomes(pack({ version: 4 }))], [2, ["refused"]]);
    const versions = [1, 2, 3].map(() => (light.restart(), versionOf(light)));
    assert.deepEqual(versions, [3, 3, 2]);
  });

  it("goes back from an app that did not confirm itself, even if that cannot be noted", async () => {
    const { air, light, update } = setUp();
    await update(pack({ version: 2, updatable: false }));
    light.flash.failing = (name) => name === "partition";
    await air.run({ seconds: 60 });
    assert.equal(versionOf(light), 1);
  });

  it("leaves no firmware activated when applying fails, since its slot is then open again", async () => {
    const server = "new mesh.GenericPowerOnOffServer({ onPowerUp: 2 })";
    const { light, outcomes } = setUp({ server, updates: { firmwareSlotSize: 4096 } });
    modelOf(light, 0x1000).set(true);
    light.flash.set("d.00.1006", filled(9, 1));
    assert.deepEqual(await outcomes(pack({ version: 2, kind: "firmware" })), ["apply-failed"]);
    light.flash.remove("d.00.1006");
    light.restart();
    assert.equal(versionOf(light), 1);
  });

  for (const stop of ["suspend", "reset"]) {
    it(`does not apply from inside a ${stop} that comes before its reply has left`, async () => {
      const { air, updater, light, targets } = setUp();
      const image = pack({ version: 2, elements: "[]" });
      updater.client.update(image, { targets }).catch(() => {});
      await air.until(() => modelOf(light, 0x1402).phase === UpdatePhase.Applying);
      light.node[stop]();
      await air.run({ seconds: 1 });
      assert.equal(versionOf(light), 1);
    });
  }

  it("stops verifying when it is reset", async () => {
    const { air, updater, light, targets } = setUp();
    updater.client.update(altered(599), { targets }).catch(() => {});
    await air.until(() => modelOf(light, 0x1402).phase === UpdatePhase.Verifying);
    light.node.reset();
    await air.run({ seconds: 1 });
    assert.deepEqual(light.errors, []);
  });

  for (const kind of ["mod", "firmware"]) {
    it(`boots, and ends up updated, after a power cut at any write for a new ${kind}`, async () => {
      const { air, updater, light, targets, outcomes } = setUp({
        updates: { firmwareSlotSize: 4096 },
      });
      const { flash } = light;
      let version = 1;
      let write = 1;
      // Each round starts from the last one's flash, so both slots hold something to lose.
      for (let wasCut = true; wasCut; write++) {
        for (const leaves of ["old", "new"]) {
          const image = pack({ version: ++version, kind, size: 420 });
          const options = { targets, imageIndex: image.imageIndex, blobId: filled(version, 8) };
          const cutAt = flash.writes + write;
          flash.losePowerAtWrite(write, leaves);
          let result;
          updater.client.update(image, options).then((results) => ([result] = results));
          await air.until(() => result ?? flash.writes >= cutAt);
          wasCut = flash.writes >= cutAt;
          if (!wasCut) flash.losePowerAtWrite(1e9);
          light.powerOn();
          assert.ok([version - 1, version].includes(versionOf(light)), `Write ${write}`);
          await air.until(() => result, { minutes: 2 });
          // Only a cut between storing Apply and confirming may lose the image.
          if (result.outcome !== "applied") {
            assert.deepEqual([result.outcome, versionOf(light)], ["apply-failed", version - 1]);
            assert.deepEqual(await outcomes(image), ["applied"]);
          }
          assert.equal(versionOf(light), version);
        }
      }
      assert.ok(write > 15, `An update has only ${write} writes`);
      assert.deepEqual(modelOf(light, 0x1000).bindings.list(), [0]);
    });
  }
});
