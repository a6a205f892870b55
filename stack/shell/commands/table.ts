/** The one table of commands. Names and arguments are Zephyr's wherever it has the command. */

import { type Entries, group } from "../command.ts";
import { aggregatorCommands } from "./aggregator.ts";
import { blobCommands } from "./blob.ts";
import { configurationCommands } from "./configuration.ts";
import { databaseCommands } from "./database.ts";
import { distributionCommands } from "./distribution.ts";
import * as foundation from "./foundation.ts";
import * as general from "./general.ts";
import { genericGroups, onOffAndLevelGroups } from "./generic.ts";
import { lightGroups } from "./light.ts";
import { networkCommands } from "./network.ts";
import { provisioningCommands } from "./provisioning.ts";
import { remoteProvisioningCommands } from "./remote-provisioning.ts";
import { sceneAndTimeGroups } from "./scenes-and-time.ts";
import { sensorCommands } from "./sensor.ts";
import { updateCommands } from "./update.ts";

export function meshCommands(modelGroups: () => Entries): Entries {
  return {
    ...general.nodeCommands(),
    net: group("The common jobs: make a network, add devices, group them", networkCommands),
    target: group("Where messages go, and with which keys", general.targetCommands),
    models: group("Send the messages of a client model to the target", modelGroups),
    prov: group("Provision this node and others, step by step", provisioningCommands),
    cdb: group("Edit the network database, without sending anything", databaseCommands),
    lpn: group("The Low Power feature", general.lowPowerCommands),
    proxy: group("GATT proxy connections", general.proxyCommands),
    test: group("Raw messages, IV Update and faults", general.testCommands),
    stat: group("Counts of what was sent, received and dropped", general.statisticsCommands),
  };
}

/** As many as fit an nRF52840. */
export function basicModelGroups(): Entries {
  return {
    cfg: group("Configuration", configurationCommands),
    health: group("Health", foundation.healthCommands),
    ...onOffAndLevelGroups(),
  };
}

export function allModelGroups(): Entries {
  return {
    ...basicModelGroups(),
    sar: group("SAR Configuration", foundation.sarCommands),
    prb: group("Private beacons and private proxy", foundation.privateBeaconCommands),
    od_priv_proxy: group("On-Demand Private Proxy", foundation.onDemandProxyCommands),
    sol_pdu_rpl: group("The replay list of solicitations", foundation.solicitationCommands),
    lcd: group("Large Composition Data", foundation.largeCompositionCommands),
    brg: group("Subnet Bridge", foundation.bridgeCommands),
    opagg: group("Opcodes Aggregator", aggregatorCommands),
    rpr: group("Remote Provisioning", remoteProvisioningCommands),
    blob: group("BLOB Transfer", blobCommands),
    dfu: group("Firmware Update", updateCommands),
    dfd: group("Firmware Distribution", distributionCommands),
    ...genericGroups(),
    ...lightGroups(),
    sensor: group("Sensor", sensorCommands),
    ...sceneAndTimeGroups(),
  };
}
