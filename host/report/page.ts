import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { printable } from "../input/index.ts";
import { PACKAGE_ROOT } from "../firmware/package-root.ts";
import { Html, html } from "./html.ts";
import type { Recording } from "./recorder.ts";
import { batterySection, deliverySection, headline, loadSection } from "./sections.ts";
import { count, plural } from "./wording.ts";

export interface Report extends Recording {
  readonly title: string;
  readonly seed: number;
  readonly groups?: readonly { readonly name: string; readonly address: number }[];
}

const MAP = html`<section id="flood">
  <div class="heading">
    <h2>The network</h2>
    <select id="view" aria-label="What the map shows"></select>
  </div>
  <div id="floor"><svg id="map" role="img" aria-label="A map of the nodes"></svg></div>
  <div id="player">
    <button id="play" type="button">Play</button>
    <input id="time" type="range" step="any" aria-label="Time" />
    <output id="clock"></output>
  </div>
  <div class="footing">
    <p id="status"></p>
    <ul id="legend"></ul>
  </div>
  <noscript><p>The map needs JavaScript.</p></noscript>
</section>`;

const ASSETS = join(PACKAGE_ROOT, "host/report/assets");

async function bundleScript(): Promise<string> {
  const { build } = await import("esbuild");
  const { outputFiles } = await build({
    absWorkingDir: ASSETS,
    entryPoints: ["page.js"],
    bundle: true,
    // The package says that it has no side effects, but these scripts have nothing else.
    ignoreAnnotations: true,
    format: "esm",
    write: false,
  });
  return outputFiles[0].text;
}

/** One file that loads nothing else. Its policy lets no script run but its own. */
export async function renderPage({
  title,
  seed,
  groups = [],
  figures,
  floods,
}: Report): Promise<string> {
  const { nodes, range, seconds } = figures;
  const script = await bundleScript();
  const hash = createHash("sha256").update(script).digest("base64");
  const policy = `default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${hash}'`;
  const data = JSON.stringify({ range, nodes, groups, floods }, (key, value: unknown) =>
    key === "name" ? printable(value as string) : value,
  ).replaceAll("<", "\\u003c");
  const style = new Html(`<style>${readFileSync(join(ASSETS, "page.css"), "utf8")}</style>`);
  const scripts = new Html(
    `<script id="data" type="application/json">${data}</script><script type="module">${script}</script>`,
  );
  const facts = [plural(nodes.length, "node"), `${count(seconds)} s`, `range ${range} m`];
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta http-equiv="Content-Security-Policy" content="${policy}" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${title}</title>
        ${style}
      </head>
      <body>
        <header>
          <h1>${title}</h1>
          <p>${facts.join(" · ")} · seed ${seed} · simulated by xs-mesh, not measured on a radio</p>
        </header>
        <main>
          ${[headline(figures), MAP, deliverySection(figures), batterySection(figures), loadSection(figures)]}
        </main>
        ${scripts}
      </body>
    </html>`.source;
}
