import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { scenarioFolder, switchOn } from "../support/scenario-files.ts";

const OFFLINE = ["gpu", "quic", "background-networking", "component-update", "sync"];

describe("the report, in Chromium", function () {
  this.timeout(180_000);
  const { path, write } = scenarioFolder();
  let browser;
  let complaints: string[];

  before(async () => {
    const executablePath = execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
    const args = ["--no-first-run", ...OFFLINE.map((name) => `--disable-${name}`)];
    browser = await chromium.launch({ executablePath, args });
  });
  after(() => browser?.close());
  afterEach(() => assert.deepEqual(complaints, []));

  async function open(scenario: string) {
    const file = path("report.html");
    const words = ["--import=tsx", "host/cli/main.ts", "sim", scenario, "--json", "--report", file];
    const lines = execFileSync(process.execPath, words, { encoding: "utf8" }).trim().split("\n");
    const page = await browser.newPage();
    const url = pathToFileURL(file).href;
    complaints = [];
    page.on("pageerror", (error) => complaints.push(error.message));
    page.on("console", (message) => complaints.push(message.text()));
    page.on("request", (request) => request.url() === url || complaints.push(request.url()));
    await page.goto(url);
    const count = (state: string) => page.locator(`#map [data-state="${state}"]`).count();
    return { page, count, figures: JSON.parse(lines.at(-2)) };
  }

  it("shows 256 nodes, plays a flood, and sorts and filters the loads", async () => {
    const { page, count, figures } = await open("examples/scenarios/office.json");
    assert.equal(await page.locator("#map .node").count(), 256);
    assert.equal(
      await page.locator(".tiles b").first().innerText(),
      `${figures.delivery.percent}%`,
    );
    assert.equal(await page.locator("#delivery tbody tr").count(), figures.byHops.length);
    assert.equal(await page.locator("#battery tbody tr").count(), 15);
    assert.match(await page.innerText("#battery p"), /assumes 220 mAh/);

    assert.equal(await count("delivered"), 240);
    await page.locator("#time").fill("0");
    assert.equal(await count("delivered"), 0);
    await page.locator("#time").fill("20");
    const midway = await count("delivered");
    assert.ok(midway > 20 && midway < 220 && (await page.locator(".wave").count()) > 0);
    await page.click("#play");
    await page.getByText("Delivered to 240 of 240").waitFor();
    await page.getByRole("button", { name: "Play" }).waitFor();

    const label = await page
      .locator("option", { hasText: /^20.5 s.*lights · missed/ })
      .textContent();
    await page.selectOption("#view", { label });
    const missed = await page.locator('#map [data-state="missed"] title').allTextContents();
    assert.ok(missed.includes("light 109: missed it, without power"));
    await page.selectOption("#view", "load");
    assert.equal(await page.isVisible("#play"), false);

    await page.getByRole("button", { name: "Heard" }).click();
    const names = page.locator("#load tbody tr:visible th");
    const most = figures.nodes.reduce((a, b) => (b.heard > a.heard ? b : a));
    assert.equal(await names.first().innerText(), most.name);
    await page.fill("#filter", "Sensor 1");
    assert.equal(await names.count(), 7);

    await page.setViewportSize({ width: 380, height: 700 });
    assert.equal(await page.evaluate("document.documentElement.scrollWidth"), 380);
  });

  it("shows the tour, with the phone where it stood for each message", async () => {
    const { page, count } = await open("tour");
    const phone = page.locator("#map .node", { hasText: "the phone" });
    const atHome = await phone.getAttribute("transform");
    await page.selectOption("#view", { index: 1 });
    assert.notEqual(await phone.getAttribute("transform"), atHome);
    assert.deepEqual([await count("origin"), await count("delivered")], [1, 1]);
  });

  it("keeps names as text", async () => {
    const name = `</script></title><b id="planted" title="'$&">&amp;<!--`;
    const nodes = [
      { app: "phone" },
      { app: "light", name, x: 5, subscribe: `${name} group` },
      { app: "sensor", name: `${name}\u202e`, x: 7 },
    ];
    const script = [switchOn(`${name} group`)];
    const { page } = await open(write({ title: name, seconds: 1, nodes, script }));
    assert.equal(await page.locator("#planted").count(), 0);
    assert.deepEqual([await page.title(), await page.innerText("h1")], [name, name]);
    const texts = (selector: string) => page.locator(selector).allTextContents();
    const trimmed = (await texts("#load tbody th")).map((text) => text.trim());
    assert.deepEqual(trimmed, ["phone", name, `${name}\\u202e`]);
    assert.equal((await texts("#battery td.text"))[0].trim(), name);
    assert.ok((await texts("#map title"))[1].startsWith(`${name}: delivered`));
    assert.ok((await texts("option"))[1].endsWith(`phone → ${name} group`));
  });

  it("shows a lone node that sends nothing", async () => {
    const { page } = await open(write({ seconds: 1, nodes: [{ app: "relay" }] }));
    assert.equal(await page.isVisible("#map .shape"), true);
    assert.doesNotMatch(await page.innerText("body"), /NaN|undefined|Infinity/);
  });
});
