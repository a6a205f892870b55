import assert from "node:assert/strict";
import { createPublicKey } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import { ConfigurationClient, provisioner } from "xs-mesh";
import { AirServer } from "../../host/hci/air-server.ts";
import { Air } from "../../host/simulator/index.ts";
import { addNode, APP_KEY, fromHex } from "../support/network.ts";
import { createWorkFolder, textIn, xsMesh } from "../support/update-commands.ts";
import { addLight, GROUP, loadPayload, versionOf } from "../support/updates.ts";

describe("xs-mesh update send, in real time on a virtual controller", function () {
  this.timeout(180_000);

  it("waits to be provisioned, can be interrupted, and gives a result for each target", async () => {
    const folder = createWorkFolder();
    const server = new AirServer(new Air({ collisions: false }));
    let run;
    try {
      const [key, image] = [folder.path("key"), folder.path("light.image")];
      const { app, mod } = folder.writeLight(2);
      await xsMesh("update", "keygen", key);
      await xsMesh("update", "pack", mod, "--app", app, "--key", key, "--out", image);
      const der = createPublicKey(fs.readFileSync(`${key}.pub`)).export({
        type: "spki",
        format: "der",
      });
      const load = (payload) => loadPayload(textIn(payload));
      const updates = { publicKey: der.subarray(-64), xsVersion: 0x1103, load };
      const lights = [0x10, 0x11].map((address) => addLight(server.air, address, { updates }));
      addLight(server.air, 0x12);
      const hci = await server.serve({ path: folder.path("air") });
      const send = (...flags) =>
        (run = xsMesh(
          "update",
          "send",
          image,
          "--hci",
          hci,
          "--state",
          folder.path("state"),
          "--group",
          String(GROUP),
          ...flags,
        ));

      send("--to", "0x10-0x12", "--json");
      const nextEvent = async () =>
        JSON.parse(String(await once(run.child.stdout, "data")).split("\n")[0]);
      const { event, uuid } = await nextEvent();
      assert.equal(event, "waiting");
      const models = () => ({ client: new ConfigurationClient() });
      const phone = addNode(server.air, 1, {
        models,
        features: [provisioner({ addressRange: { low: 0x200, high: 0x2ff } })],
      });
      const { address } = await phone.node.provisioner.provision({ uuid: fromHex(uuid) });
      await phone.client.appKeyAdd(address, 0, 0, APP_KEY);
      assert.equal((await nextEvent()).event, "progress");
      run.child.kill("SIGINT");
      assert.deepEqual(await run.then(({ status, stderr }) => [status, stderr]), [
        1,
        "xs-mesh: The update was interrupted. The same command resumes it.\n",
      ]);

      const { status, stdout, stderr } = await send("--to", "0x10-0x12");
      assert.match(
        stdout,
        /\[#{30}\] 100%\n0x0010 {2}updated\n0x0011 {2}updated\n0x0012 {2}refused the image: metadata check failed\n$/,
      );
      assert.deepEqual([status, stderr], [1, "xs-mesh: 1 of 3 targets failed\n"]);
      assert.deepEqual(lights.map(versionOf), [2, 2]);

      const again = await send("--to", "16,17", "--json");
      assert.equal(again.status, 0);
      assert.deepEqual(
        again.stdout
          .trim()
          .split("\n")
          .map((line) => JSON.parse(line).outcome),
        ["up-to-date", "up-to-date"],
      );
    } finally {
      run?.child.kill("SIGKILL");
      await server.close();
      folder.remove();
    }
  });
});
