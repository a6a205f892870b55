import type { ModelIdentifier } from "../access/composition.ts";
import { formatAddress } from "../core/address.ts";

/**
 * From each identifier on, the names follow one another. "*" stands for a server and its client,
 * and "+" for those with a setup server between them.
 */
const RUNS = Object.freeze({
  0x0000:
    "Configuration *,Health *,Remote Provisioning *,Directed Forwarding Configuration *," +
    "Bridge Configuration *,Mesh Private Beacon *,On-Demand Private Proxy *,SAR Configuration *," +
    "Opcodes Aggregator *,Large Composition Data *,Solicitation PDU RPL Configuration *",
  0x1000:
    "Generic OnOff *,Generic Level *,Generic Default Transition Time *,Generic Power OnOff +," +
    "Generic Power Level +,Generic Battery *,Generic Location +,Generic Admin Property Server," +
    "Generic Manufacturer Property Server,Generic User Property Server," +
    "Generic Client Property Server,Generic Property Client",
  0x1100: "Sensor +",
  0x1200: "Time +,Scene +,Scheduler +",
  0x1300:
    "Light Lightness +,Light CTL +,Light CTL Temperature Server,Light HSL +,Light HSL Hue Server," +
    "Light HSL Saturation Server,Light xyL +,Light LC +",
  0x1400: "BLOB Transfer *,Firmware Update *,Firmware Distribution *",
});

function expand(name: string): string[] {
  const stem = name.slice(0, -1);
  if (name.endsWith("*")) return [`${stem}Server`, `${stem}Client`];
  return name.endsWith("+") ? [`${stem}Server`, `${stem}Setup Server`, `${stem}Client`] : [name];
}

export function modelName(id: number): string {
  const run: string = RUNS[(id & 0xff00) as keyof typeof RUNS] ?? "";
  return run.split(",").flatMap(expand)[id & 0xff] || "unknown model";
}

export function describeModel({ id, companyId }: ModelIdentifier): string {
  const name = companyId === undefined ? modelName(id) : `of company ${formatAddress(companyId)}`;
  return `${formatAddress(id)} ${name}`;
}
