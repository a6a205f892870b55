import { printable } from "../input/index.ts";
import type { Figures } from "./figures.ts";
import { assumptions, count, distance, latency, lifetime, percent, plural } from "./wording.ts";

/** The main figures, for a terminal. */
export function formatSummary(figures: Figures): string {
  const { seconds, messages, delivery, byHops, nodes, battery } = figures;
  const lines = [
    `${plural(nodes.length, "node")} sent ${plural(messages, "message")} in ${count(seconds)} s.`,
  ];
  if (delivery.expected > 0) {
    const rows = [
      ...byHops.map((row) => ({ ...row, label: distance(row.hops) })),
      { ...delivery, label: "All" },
    ];
    const cells = rows.map((row) => [
      row.label,
      `${count(row.delivered)} of ${count(row.expected)}`,
      percent(row.percent),
      ...[row.medianMs, row.p95Ms, row.longestMs].map(latency),
    ]);
    lines.push("", ...table([["Distance", "Delivered", "", "Median", "95%", "Longest"], ...cells]));
  }
  const busiest = nodes.reduce((a, b) => (b.advertisingPercent > a.advertisingPercent ? b : a));
  const share = `${busiest.advertisingPercent.toFixed(1)}% of the time`;
  lines.push("", `The busiest node is ${busiest.name}, which advertises ${share}.`);
  const dropped = nodes.reduce((sum, node) => sum + node.dropped, 0);
  if (dropped > 0) lines.push(`Nodes dropped ${plural(dropped, "packet")} for lack of room.`);
  const [first] = nodes
    .filter((node) => node.battery)
    .sort((a, b) => a.battery!.days - b.battery!.days);
  if (first !== undefined) {
    lines.push(
      `The first battery to run out is that of ${first.name}: ${lifetime(first.battery!.days)},`,
      `assuming ${assumptions(battery)}.`,
    );
  }
  for (const { name, errors } of nodes) lines.push(...errors.map((e) => `${name} reported: ${e}`));
  return lines.map(printable).join("\n");
}

function table(rows: readonly (readonly string[])[]): string[] {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell: string, column: number): string =>
    column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]);
  return rows.map((row) => `  ${row.map(pad).join("  ")}`);
}
