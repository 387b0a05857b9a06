import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "node:test";

import { folder, real, records, run, view } from "./support.js";

const QUAKES = real("tables/earthquakes-23k.csv");
const quakes = records(readFileSync(QUAKES, "utf8"));

/** Counts the frames that each view has been sent. */
const countFrames = (page) =>
  page.evaluate(() => {
    globalThis.framesOf = {};
    globalThis.lastSocket.addEventListener("message", ({ data }) => {
      const end = 4 + new DataView(data).getUint32(0, true);
      const { panel, facts } = JSON.parse(new TextDecoder().decode(data.slice(4, end)));
      if (data.byteLength > end) (globalThis.framesOf[panel] ??= []).push(facts.detail ?? 1);
    });
  });

test("a box past the date line, and a lasso, select the rows in them", async (context) => {
  const { panel, rest, shot, selection } = await view(context, folder(context), [QUAKES]);
  const [heatmap, pcp, rows] = ["heatmap", "pcp", "rows"].map(panel);
  await rest();
  await heatmap.drag([0.8, 0.5], [0.3, 0.5]);
  const place = async (at) => (await heatmap.hover(at)).split("\n", 2).map((line) => Number(line.split(": ")[1]));
  const [west, east] = (await heatmap.option("--view"))[0].split(",").map(Number);
  const across = (longitude) => (longitude - west) / (east - west);
  assert(across(300) < 1);
  await heatmap.drag([across(275), 0.2], [across(300), 0.45], "Shift");
  const [south, north] = (await selection.clauses()).find(({ column }) => column === "Latitude").spans[0];
  const chile = quakes.filter(({ Longitude: x, Latitude: y }) => x >= -85 && x <= -60 && y >= south && y <= north).length;
  assert(chile > 1000 && Math.abs((await rows.counts())[0] - chile) < 10);
  await shot("pacific");

  await selection.press("Clear");
  await heatmap.press("Lasso");
  await heatmap.trace([[across(150), 0.25], [across(200), 0.25], [across(200), 0.45], [across(150), 0.45]]);
  const [[, low], [, high]] = [await place([0.5, 0.25]), await place([0.5, 0.45])];
  const lassoed = quakes.filter(({ Longitude: x, Latitude: y }) => (x >= 150 || x <= -160) && y >= low && y <= high).length;
  const [selected] = await rows.counts();
  assert(lassoed > 1000 && Math.abs(selected / lassoed - 1) < 0.03, `${selected} for ${lassoed}`);
  assert.equal((await pcp.counts())[0], selected);
  await heatmap.choose("Colours", "magma");
  await pcp.fill("Priority", "Magnitude=9");
  assert.equal(records((await rows.saved("Export")).toString()).length, selected);
  await heatmap.reproduces();
  await shot("lasso");
});

test("histograms filter while they are dragged, the table sorts, and the address reopens it all", async (context) => {
  const { page, panel, rest, shot } = await view(context, folder(context), [QUAKES]);
  const [heatmap, pcp, rows, columns] = ["heatmap", "pcp", "rows", "histograms"].map(panel);
  await rest();
  const bars = await columns.element.getByLabel("Histogram of Latitude").boundingBox();
  await countFrames(page);
  await page.mouse.move(bars.x + 0.1 * bars.width, bars.y + 5);
  await page.mouse.down();
  const counts = [];
  for (const end of [0.4, 0.6, 0.8]) {
    await page.mouse.move(bars.x + end * bars.width, bars.y + 5);
    await rest();
    counts.push((await pcp.counts())[0]);
  }
  await page.mouse.up();
  assert(counts[0] > 0 && counts[0] < counts[1] && counts[1] < counts[2]);
  const frames = await page.evaluate(() => globalThis.framesOf);
  assert(frames.pcp.length >= 3 && frames.heatmap.length >= 3);
  await columns.fill("Range of Latitude", "");
  await columns.fill("Range of Magnitude", "7:");
  const great = quakes.map((row) => Number(row.Magnitude)).filter((magnitude) => magnitude >= 7);
  assert.equal((await rows.counts())[0], great.length);
  await columns.element.locator(".card", { hasText: "Magnitude" }).getByRole("button").click();
  await heatmap.fill("Range", "0.001:0.1");
  assert.deepEqual([await pcp.option("--log"), await heatmap.option("--colour-range")], [["Magnitude"], ["0.001:0.1"]]);

  await rows.press("Magnitude");
  await rows.press(/^Magnitude\s*\S$/);
  const cells = rows.element.locator("tbody tr");
  assert.equal(Number(await cells.first().locator("td").last().textContent()), Math.max(...great));
  const shown = () => pcp.element.locator(".stage > canvas").evaluate((canvas) => canvas.toDataURL());
  const unlit = await shown();
  await cells.first().hover();
  assert.notEqual(await shown(), unlit);
  await shot("columns");
  const listed = await cells.count();
  await cells.last().scrollIntoViewIfNeeded();
  await rest();
  assert((await cells.count()) > listed);

  const [address, command] = [page.url(), await pcp.command()];
  await page.goto("about:blank");
  await page.goto(address);
  await rest();
  assert.equal(await pcp.command(), command);
});

test("a narrow window holds every view, any category can be brushed, and a stopped program is plain to see", async (context) => {
  const cwd = folder(context);
  const kinds = ["a", "b", "c", "x..y", "z"];
  writeFileSync(join(cwd, "t.csv"), ["u,v,kind", ...Array.from({ length: 100 }, (_, row) => `${row / 7},${row % 9},${kinds[row % 5]}`)].join("\n"));
  const { page, panel, rest, shot, server } = await view(context, cwd, ["t.csv"], { viewport: { width: 700, height: 900 } });
  const [pcp, rows, columns] = ["pcp", "rows", "histograms"].map(panel);
  await rest();
  const edges = await page.locator(".panel, .panel button:visible").evaluateAll((all) => all.map((each) => each.getBoundingClientRect().right));
  assert(Math.max(...edges) <= 700);
  await columns.fill("Range of kind", "x..y");
  assert.equal((await rows.counts())[0], 20);
  await pcp.choose("Group", "kind");
  assert.equal((await pcp.option("--member")).length, 5);
  await shot("narrow");
  await assert.rejects(pcp.fill("Priority", "u"), /the control “Priority”/);
  server.kill();
  await page.getByRole("alert").waitFor();
  await rows.element.getByRole("button", { name: "Export" }).click();
  assert.match(await rows.element.locator(".notice.error").textContent(), /Nothing can be exported/);
  await shot("stopped");
});

test("an export can be cancelled, and the views go on meanwhile", async (context) => {
  const cwd = folder(context);
  run(cwd, "sample", "points", "-n", "600000", "-o", "stars.parquet");
  const { page, panel, rest } = await view(context, cwd, ["stars.parquet"]);
  const [heatmap, rows] = ["heatmap", "rows"].map(panel);
  await rest();
  const downloads = [];
  page.on("download", (download) => downloads.push(download));
  await rows.element.evaluate((element) => {
    for (const name of ["Export", "Cancel"]) [...element.querySelectorAll("button")].find((button) => button.textContent === name && !button.hidden).click();
  });
  await heatmap.wheel([0.5, 0.5], -600);
  assert((await heatmap.counts())[0] < 600_000);
  assert.equal((await rows.saved("Export")).toString().trim().split("\n").length, 600_001);
  assert.equal(downloads.length, 1);
});

test("particles are probed, centred and zoomed at the pointer, and keep their selection", async (context) => {
  const cwd = folder(context);
  const cloud = Array.from({ length: 64 }, (_, row) => `${10 * (row % 4)},${10 * ((row >> 2) % 4)},${10 * (row >> 4)},${row}`);
  writeFileSync(join(cwd, "t.csv"), ["x,y,z,heat", ...cloud, "15,15,7,1"].join("\n"));
  const { page, panel, rest } = await view(context, cwd, ["t.csv"]);
  const particles = panel("particles");
  await rest();
  const centre = async () => (await particles.option("--centre"))[0].split(",").map(Number);
  assert.match(await particles.hover([0.5, 0.5]), /: [\d.]+(e-\d+)?$/);
  await particles.click([0.5, 0.5]);
  assert.deepEqual(await centre(), [15, 15, 7]);
  await particles.wheel([0.7, 0.5], -300);
  const [x, y] = await centre();
  assert(x > 16 && Math.abs(y - 15) < 0.1);
  await particles.key("0");
  await particles.press("Select");
  await particles.drag([0.45, 0.45], [0.55, 0.55]);
  await particles.drag([0.1, 0.5], [0.9, 0.5]);
  const selected = await particles.saved("Export");
  await particles.choose("Colour by", "heat");
  assert.equal((await particles.counts())[0], records(selected.toString()).length);
  assert(selected.includes("15,15,7") && selected.equals(await particles.saved("Export")));
  await countFrames(page);
  await particles.drag([0.5, 0.5], [0.3, 0.4]);
  assert((await page.evaluate(() => globalThis.framesOf.particles)).every((detail) => detail === 1));
  assert.doesNotMatch(await particles.element.locator("footer").textContent(), /--widen/);
});

test("the table follows the time", async (context) => {
  const cwd = folder(context);
  run(cwd, "sample", "cosmology", "-n", "512", "-o", "run");
  const { page, panel, rest } = await view(context, cwd, ["run/snapshot_000", "run/snapshot_007"]);
  await page.getByRole("button", { name: "Table" }).click();
  await rest();
  const [heatmap, rows] = ["heatmap", "rows"].map(panel);
  const late = await rows.element.locator("tbody").textContent();
  await rows.fill("Time", "0");
  assert.match(await heatmap.command(), /snapshot_000/);
  assert.notEqual(await rows.element.locator("tbody").textContent(), late);
});
