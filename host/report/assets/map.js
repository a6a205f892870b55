/* global document */

const SVG = "http://www.w3.org/2000/svg";
const WIDTH = 1000;
const MOST_LABELS = 40;

export function draw(parent, tag, attributes = {}, text) {
  const element = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

/** A relay is a disc, a Low Power node a diamond, and any other a square. */
export function drawShape(parent, role, r) {
  if (role === "relay") return draw(parent, "circle", { class: "shape", r });
  const half = r * 0.82;
  const box = { x: -half, y: -half, width: 2 * half, height: 2 * half, rx: r / 4 };
  const transform = `rotate(${role === "lowPower" ? 45 : 0})`;
  return draw(parent, "rect", { class: "shape", ...box, transform });
}

/** Draws the nodes to scale. What it shows on them is up to the player. */
export class NetworkMap {
  constructor(svg, { nodes, floods, range }) {
    this.nodes = nodes;
    const moves = floods.flatMap(({ moved }) => moved.map(([, x, y]) => ({ x, y })));
    const [left, width] = extent([...nodes, ...moves].map(({ x }) => x));
    const [top, depth] = extent([...nodes, ...moves].map(({ y }) => y));
    const hasLabels = nodes.length <= MOST_LABELS;
    const [sides, ends] = hasLabels ? [150, 120] : [60, 76];
    const scale = Math.min((WIDTH - sides) / width, (500 - ends) / depth, WIDTH / 2.5 / range);
    const height = Math.max(240, depth * scale + ends);
    this.reach = range * scale;
    this.project = (x, y) => [
      WIDTH / 2 + (x - left - width / 2) * scale,
      height / 2 - 8 + (y - top - depth / 2) * scale,
    ];
    const room = Math.sqrt(((width * scale + 40) * (depth * scale + 40)) / nodes.length);
    this.radius = Math.max(2.5, Math.min(11, room / 5.5));

    svg.setAttribute("viewBox", `0 0 ${WIDTH} ${height}`);
    [this.waves, this.edges] = [draw(svg, "g"), draw(svg, "g")];
    this.ring = draw(svg, "circle", { class: "reach", r: this.reach, visibility: "hidden" });
    this.marks = nodes.map((node, index) => this.drawNode(svg, node, index, hasLabels));
    const rule = Math.min(this.reach, WIDTH / 2);
    draw(svg, "path", { class: "rule", d: `M14 ${height - 18}v5h${rule}v-5` });
    const caption = `radio range, ${range} m`;
    draw(svg, "text", { class: "caption", x: 22 + rule, y: height - 11 }, caption);
  }

  drawNode(svg, { name, role }, index, hasLabel) {
    const group = draw(svg, "g", { class: "node" });
    drawShape(group, role, this.radius);
    const title = draw(group, "title");
    const label = name.length > 20 ? `${name.slice(0, 19)}…` : name;
    if (hasLabel) draw(group, "text", { y: this.radius + 16 }, label);
    group.addEventListener("pointerenter", () => this.point(index));
    group.addEventListener("pointerleave", () => this.point(undefined));
    return { group, title };
  }

  /** Puts each node where it ended, but for those in `moved`, and wipes the rest. */
  reset(moved = []) {
    this.points = this.nodes.map(({ x, y }) => this.project(x, y));
    for (const [node, x, y] of moved) this.points[node] = this.project(x, y);
    this.marks.forEach(({ group }, index) => {
      group.setAttribute("transform", `translate(${this.points[index]})`);
    });
    this.edges.replaceChildren();
    this.waves.replaceChildren();
  }

  /** `shade` goes from 0 to 1. */
  paint(index, state, shade, detail) {
    const { group, title } = this.marks[index];
    const text = `${this.nodes[index].name}: ${detail}`;
    if (group.dataset.state === state && title.textContent === text) return;
    group.dataset.state = state;
    group.style.setProperty("--shade", `${100 * shade}%`);
    title.textContent = text;
  }

  addEdge(from, to, shade) {
    const [[x1, y1], [x2, y2]] = [this.points[from], this.points[to]];
    const edge = draw(this.edges, "line", { class: "edge", x1, y1, x2, y2 });
    edge.style.setProperty("--shade", `${100 * shade}%`);
    return edge;
  }

  /** Each wave is a node, and how far its ring has spread, from 0 to 1. */
  showWaves(waves) {
    this.waves.replaceChildren();
    const strength = Math.min(0.7, 2 / Math.sqrt(waves.length));
    for (const [node, spread] of waves) {
      const [cx, cy] = this.points[node];
      const r = this.radius + (this.reach - this.radius) * Math.sqrt(spread);
      const opacity = strength * (1 - spread);
      draw(this.waves, "circle", { class: "wave", cx, cy, r: Math.max(0, r), opacity });
    }
  }

  /** Shows how far a node's radio reaches. */
  point(index) {
    this.ring.setAttribute("visibility", index === undefined ? "hidden" : "visible");
    if (index !== undefined)
      this.ring.setAttribute("transform", `translate(${this.points[index]})`);
  }
}

function extent(values) {
  const least = values.reduce((a, b) => Math.min(a, b));
  return [least, values.reduce((a, b) => Math.max(a, b)) - least];
}
