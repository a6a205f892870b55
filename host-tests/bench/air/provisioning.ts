import assert from "node:assert/strict";
import { createNode, pbGattClient, provisioner } from "xs-mesh";
import light from "../../../firmware/apps/light.ts";
import { product } from "../../support/network.ts";
import { percentile, Site, type Variant } from "./site.ts";

const RUNS = 9;

/** The median milliseconds from the provisioner's call to its result, without OOB. */
export async function measureProvisioning(variant: Variant, bearer: "PB-ADV" | "PB-GATT") {
  const timesMs = [];
  for (let seed = 1; seed <= RUNS; seed++) {
    const site = new Site(variant, { seed });
    const { air } = site;
    const features = [provisioner(), pbGattClient()];
    const { node } = site.add(({ platform }) => createNode(platform, { product, features }), 0);
    const lamp = site.addUnprovisioned(light, 5);
    await site.pause(5000);
    const startMs = air.now;
    const options = {
      uuid: lamp.uuid,
      bearer: bearer === "PB-GATT" ? node.pbGattClient : undefined,
    };
    const { address } = await air.until(node.provisioner.provision(options));
    timesMs.push(air.now - startMs);
    assert.equal(lamp.node.address, address);
    site.checkForErrors();
  }
  return percentile(timesMs, 50);
}
