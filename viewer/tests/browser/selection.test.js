import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "node:test";

import { folder, isInside, real, records, run, view } from "./support.js";

const TAXIS = real("tables/taxis.csv");
const taxis = records(readFileSync(TAXIS, "utf8"));

/** The selected rows, once every view of a table has counted the same. */
async function selected(panel) {
  const counts = await Promise.all(["heatmap", "pcp", "rows"].map(async (name) => (await panel(name).counts())[0]));
  assert.equal(new Set(counts).size, 1, String(counts));
  return counts[0];
}

test("a lasso on log axes has the rows within its outline, and a typed day is the whole day", async (context) => {
  const { panel, rest, shot, selection } = await view(context, folder(context), [TAXIS]);
  const [heatmap, pcp, columns] = ["heatmap", "pcp", "histograms"].map(panel);
  await rest();
  await heatmap.choose("x", "distance");
  await heatmap.choose("y", "fare");
  await heatmap.tick("Log x");
  await heatmap.tick("Log y");
  await heatmap.press("Lasso");
  const outline = [[0.3, 0.02], [0.98, 0.8], [0.3, 0.8]];
  await heatmap.trace(outline);
  const { axes } = (await heatmap.answer()).facts;
  const onScreen = (row) => [row.distance, row.fare].map((value, side) => Math.log(value / axes[side].low) / Math.log(axes[side].high / axes[side].low));
  const within = taxis.filter((row) => isInside(onScreen(row), outline)).length;
  const lassoed = await selected(panel);
  assert(within > 500 && Math.abs(lassoed - within) < 0.03 * within, `${lassoed} for ${within}`);
  await shot("log-lasso");
  await selection.press("Clear");

  for (const [text, days] of [["2019-03-05", /^2019-03-05/], ["2019-03-05..2019-03-06", /^2019-03-0[56]/]]) {
    await columns.fill("Range of pickup", text);
    assert.equal(await selected(panel), taxis.filter(({ pickup }) => days.test(pickup)).length);
  }
  await selection.press("Clear");
  await columns.element.locator(".card", { hasText: "tip" }).getByRole("button").click();
  await columns.fill("Range of fare", ">=7");
  assert.equal(await selected(panel), taxis.filter(({ fare }) => fare >= 7).length);
  assert.equal((await pcp.counts())[1], taxis.length);
});

test("a test can be typed, changed, made a filter and copied, and a column can be defined", async (context) => {
  const cwd = folder(context);
  const { page, panel, rest, shot, selection } = await view(context, cwd, [TAXIS], { permissions: ["clipboard-read", "clipboard-write"] });
  const [heatmap, rows] = ["heatmap", "rows"].map(panel);
  await rest();
  await selection.type("tipp > 3");
  assert.match(await selection.element.locator(".mistake").textContent(), /tipp/);
  assert.deepEqual(await rows.counts(), [taxis.length, taxis.length]);
  await selection.type("share = tip / fare");
  await selection.type("share > 0.3");
  await selection.press("share > 0.3");
  await selection.type("share > 0.25");
  const generous = taxis.filter(({ tip, fare }) => tip / fare > 0.25);
  assert.equal(await selected(panel), generous.length);

  await selection.press("Filter");
  await selection.type("color == 'green'");
  const green = generous.filter(({ color }) => color === "green");
  assert.deepEqual(await rows.counts(), [green.length, generous.length]);
  assert.deepEqual((await rows.exported()).map(({ share }) => Number(share)), green.map(({ tip, fare }) => tip / fare));
  await heatmap.choose("y", "share");
  await heatmap.reproduces();
  await shot("bar");
  await selection.press("Copy");
  const copied = await page.evaluate(() => navigator.clipboard.readText());
  assert.equal(run(cwd, "pcp", TAXIS, "--where=tip / fare > 0.25", `--selection=${copied}`).selected, green.length);
});

test("a gap, a column on both axes and a name that is a number all give the right rows", async (context) => {
  const cwd = folder(context);
  const lines = Array.from({ length: 100 }, (_, row) => `${row},${1000 + row},${-row},${row % 4 ? row : ""}`);
  writeFileSync(join(cwd, "t.csv"), ["u,T=K,1,gappy", ...lines].join("\n"));
  const { panel, rest, selection } = await view(context, cwd, ["t.csv"]);
  const [heatmap, pcp, rows, columns] = ["heatmap", "pcp", "rows", "histograms"].map(panel);
  await rest();
  await columns.fill("Range of 1", "-19:-10");
  await columns.fill("Range of T=K", "1012:");
  assert.deepEqual([await selected(panel), (await pcp.counts())[1]], [8, 100]);
  assert.deepEqual(await rows.element.locator("tbody tr").first().locator("td").allTextContents(), ["12", "1012", "-12", ""]);
  await selection.press("Clear");

  await heatmap.choose("x", "u");
  await heatmap.choose("y", "u");
  await heatmap.drag([0.2, 0.4], [0.6, 0.8], "Shift");
  const shared = (await heatmap.valueAt(0, 0.6)) - (await heatmap.valueAt(1, 0.4));
  assert(Math.abs((await selected(panel)) - shared) < 2);

  await selection.press("Clear");
  for (const key of ["c", "Space", ...Array(5).fill("ArrowRight"), "Space", ...Array(5).fill("ArrowUp"), "Enter"]) await heatmap.key(key);
  assert.deepEqual((await selection.clauses()).map(({ kind }) => kind), ["lasso"]);
});

test("the export of a grid has the rows and the columns that the page shows", async (context) => {
  const { panel, rest, shot, selection, openTab } = await view(context, folder(context), [real("netcdf/uvt.nc")]);
  const rows = panel("rows");
  await rest();
  await shot("grid-field");
  await openTab("Table");
  const exported = await rows.exported();
  assert.deepEqual([exported.length, (await rows.counts())[0]], [114_688, 114_688]);
  for (const name of await rows.element.locator("thead button").allTextContents()) assert(name in exported[0], name);
  await selection.type("U > 20");
  assert.equal(await selected(panel), exported.filter(({ U }) => U > 20).length);
  await shot("grid-table");
  await openTab("Field");
  await panel("field").choose("Draw", "iso");
  const cell = ({ lat, lon, lev, U }) => [lat, lon, lev, U].map(Number).join();
  assert.deepEqual((await panel("field").exported()).map(cell), exported.filter(({ U }) => U > 20).map(cell));
});
