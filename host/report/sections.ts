/** The parts of the page that need no script. */

import { hexNumber } from "../decoder/decoded.ts";
import type { Figures, NodeFigures } from "./figures.ts";
import { type Html, html } from "./html.ts";
import { assumptions, count, distance, latency, lifetime, percent, plural } from "./wording.ts";

const ROLES = { relay: "Relay", lowPower: "Low Power", node: "Node" };

function bar(share: number, kind = ""): Html {
  const width = (100 * Math.min(1, share || 0)).toFixed(1);
  return html`<span class="bar ${kind}"><i style="width:${width}%"></i></span>`;
}

export function headline({ delivery, messages, nodes }: Figures): Html {
  const busiest = nodes.reduce((a, b) => (b.advertisingPercent > a.advertisingPercent ? b : a));
  const days = Math.min(...nodes.map(({ battery }) => battery?.days ?? Infinity));
  const sleepers = nodes.filter(({ battery }) => battery).length;
  const tile = (label: string, value: string, note: string): Html =>
    html`<div>
      <dt>${label}</dt>
      <dd><b>${value}</b><span>${note}</span></dd>
    </div>`;
  const { delivered, expected } = delivery;
  const deliveries = `${count(delivered)} of ${count(expected)}, from ${plural(messages, "message")}`;
  return html`<dl class="tiles">
    ${tile("Delivered", percent(delivery.percent), deliveries)}
    ${tile("Median latency", latency(delivery.medianMs), `95% within ${latency(delivery.p95Ms)}`)}
    ${tile("Busiest radio", `${busiest.advertisingPercent.toFixed(1)}%`, busiest.name)}
    ${sleepers > 0 && tile("Shortest battery life", lifetime(days), `of ${plural(sleepers, "Low Power node")}`)}
  </dl>`;
}

export function deliverySection({ byHops }: Figures): Html {
  const awake = byHops.filter(({ hops }) => hops !== "lowPower");
  const scale = Math.max(1, ...awake.map(({ longestMs = 0 }) => longestMs));
  const at = (ms: number): string => `${((100 * ms) / scale).toFixed(1)}%`;
  const rows = byHops.map(({ hops, medianMs, p95Ms = 0, longestMs = 0, ...row }) => {
    const spread =
      medianMs !== undefined &&
      hops !== "lowPower" &&
      html`<span class="spread">
        <i class="longest" style="width:${at(longestMs)}"></i>
        <i class="p95" style="width:${at(p95Ms)}"></i>
        <i class="median" style="width:${at(medianMs)}"></i>
      </span>`;
    const times = [medianMs, p95Ms, longestMs].map((ms) => (row.delivered ? ms : undefined));
    return html`<tr>
      <th scope="row">${distance(hops)}</th>
      <td>${count(row.delivered)} of ${count(row.expected)}</td>
      <td class="${row.delivered < row.expected && "bad"}">${percent(row.percent)}</td>
      <td class="chart">${bar(row.delivered / row.expected, "delivery")}</td>
      ${times.map((ms) => html`<td>${latency(ms)}</td>`)}
      <td class="chart wide">${spread}</td>
    </tr>`;
  });
  const table = html`<div class="scroll">
    <table>
      <thead>
        <tr>
          <th>Distance</th>
          <th>Delivered</th>
          <th>Share</th>
          <td></td>
          <th><i class="key median"></i>Median</th>
          <th><i class="key p95"></i>95%</th>
          <th><i class="key longest"></i>Longest</th>
          <td></td>
        </tr>
      </thead>
      <tbody>
        ${rows}
      </tbody>
    </table>
  </div>`;
  return html`<section id="delivery">
    <h2>Delivery and latency by hop</h2>
    <p>
      Each message counts once for each node that it was addressed to. Distance is the shortest path
      over relays. Latency runs from the first packet; a Low Power node's includes the wait for its
      poll.
    </p>
    ${rows.length > 0 ? table : html`<p>No message was addressed to a node.</p>`}
  </section>`;
}

export function batterySection({ nodes, battery, seconds }: Figures): Html | undefined {
  const sleepers = nodes.flatMap(({ name, battery }) => (battery ? { name, ...battery } : []));
  if (sleepers.length === 0) return undefined;
  const longest = Math.max(...sleepers.map(({ days }) => days));
  const rows = sleepers
    .sort((a, b) => a.days - b.days)
    .map(
      ({ name, friend, transmitMs, receiveMs, meanMicroamps, days }) =>
        html`<tr>
          <th scope="row">${name}</th>
          <td class="text ${friend === undefined && "bad"}">${friend ?? "None"}</td>
          <td>${count(transmitMs)} ms</td>
          <td>${count(receiveMs)} ms</td>
          <td>${count(meanMicroamps)} µA</td>
          <td>${lifetime(days)}</td>
          <td class="chart wide">${bar(days / longest)}</td>
        </tr>`,
    );
  const heads = ["Sending", "Listening", "Mean current", "Estimated life"];
  return html`<section id="battery">
    <h2>Batteries of Low Power nodes</h2>
    <p>
      The radio times are the simulated controller's, over ${count(seconds)} s. The estimate takes
      that traffic to go on, and assumes ${assumptions(battery)}. It leaves out the processor,
      sensors, flash writes and the cell's own discharge, so a real battery runs out sooner. In a
      short run, one lost poll weighs heavily.
    </p>
    <div class="scroll">
      <table>
        <thead>
          <tr>
            <th>Node</th>
            <th class="text">Friend</th>
            ${heads.map((head) => html`<th>${head}</th>`)}
            <td></td>
          </tr>
        </thead>
        <tbody>
          ${rows}
        </tbody>
      </table>
    </div>
  </section>`;
}

export function loadSection({ nodes }: Figures): Html {
  const most = Math.max(...nodes.map(({ advertisingPercent }) => advertisingPercent));
  const number = (value: number, isBad = false): Html =>
    html`<td class="${isBad && value > 0 && "bad"}" data-value="${value}">${count(value)}</td>`;
  const row = (node: NodeFigures): Html =>
    html`<tr>
      <th scope="row">
        ${node.name}${node.errors.map((error) => html`<small class="bad">${error}</small>`)}
      </th>
      <td data-value="${node.address}">${hexNumber(node.address, 4)}</td>
      <td>${ROLES[node.role]}</td>
      <td data-value="${node.advertisingPercent}">
        ${node.advertisingPercent.toFixed(2)}% ${bar(node.advertisingPercent / most, "inline")}
      </td>
      ${[node.advertisements, node.heard, node.relayed].map((value) => number(value))}
      ${[node.dropped, node.missed].map((value) => number(value, true))} ${number(node.flashWrites)}
    </tr>`;
  const heads = ["Node", "Address", "Role", "Advertising", "Sent", "Heard", "Relayed"]
    .concat("Dropped", "Missed", "Flash writes")
    .map((head) => html`<th><button type="button">${head}</button></th>`);
  return html`<section id="load">
    <div class="heading">
      <h2>Load of each node</h2>
      <input id="filter" type="search" placeholder="Find a node" aria-label="Find a node" />
    </div>
    <p>
      A node is deaf while it advertises. Sent and heard count advertising events of every kind.
      Dropped packets met a full queue or list. Missed messages were addressed to the node and did
      not arrive.
    </p>
    <div class="scroll">
      <table>
        <thead>
          <tr>
            ${heads}
          </tr>
        </thead>
        <tbody>
          ${nodes.map(row)}
        </tbody>
      </table>
    </div>
  </section>`;
}
