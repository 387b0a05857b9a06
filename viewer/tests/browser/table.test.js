import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "node:test";

import { folder, real, records, run, view } from "./support.js";

const passes = (brushes) => (row) =>
  brushes.every((brush) => {
    const [name, low, high] = brush.split(/[=:]/);
    return row[name] !== "" && Number(low) <= Number(row[name]) && Number(row[name]) <= Number(high);
  });

for (const ranks of [1, 3]) {
  test(`a heatmap, parallel coordinates and rows share a selection on ${ranks} ranks`, async (context) => {
    const [cwd, file] = [folder(context), real("tables/earthquakes-23k.csv")];
    const all = records(readFileSync(file, "utf8"));
    const { page, panel, rest, shot, selection } = await view(context, cwd, [file], { ranks, deviceScaleFactor: ranks > 1 ? 1 : 2 });
    const [heatmap, pcp, rows] = ["heatmap", "pcp", "rows"].map(panel);
    const brushesNow = async () => (await selection.clauses()).map(({ column, spans }) => `${column}=${spans[0].join(":")}`);
    const agree = async (brushes) => {
      const given = await brushesNow();
      const count = all.filter(passes(given)).length;
      assert(given.length === brushes && count > 0, given.join());
      assert.deepEqual(await Promise.all([heatmap, pcp, rows].map(async (each) => (await each.counts())[0])), [count, count, count]);
      return count;
    };
    await rest();
    assert.deepEqual(await heatmap.counts(), [all.length, all.length]);
    await heatmap.drag([0.75, 0.3], [0.98, 0.7], "Shift");
    const boxed = await agree(2);
    await pcp.drag([1, 0.2], [1, 0.6]);
    const brushed = await agree(3);
    await shot(`table-${ranks}`);
    await pcp.drag([1, 0.4], [1, 0.3]);
    const moved = await agree(3);
    assert(brushed < moved && moved < boxed);
    const exported = records((await rows.saved("Export")).toString());
    assert(exported.length === moved && exported.every(passes(await brushesNow())));
    assert((await rows.element.locator("tbody tr").count()) > 20);
    if (ranks === 1) for (const each of [heatmap, pcp]) await each.reproduces();
    await page.reload();
    await rest();
    assert.equal(await agree(3), moved);
    await page.evaluate(() => globalThis.lastSocket.close());
    await pcp.click([1, 0.3]);
    assert.equal(await agree(2), boxed);

    const before = await heatmap.hover([0.88, 0.62]);
    await heatmap.wheel([0.88, 0.62], -600);
    const [west, east, south, north] = (await heatmap.option("--view"))[0].split(",").map(Number);
    assert(Math.abs(west + 0.88 * (east - west) - Number(before.match(/Longitude: (\S+)/)[1])) < 1 && east - west < 200);
    const seen = all.filter(passes([`Longitude=${west}:${east}`, `Latitude=${south}:${north}`])).length;
    assert(Math.abs((await heatmap.counts())[1] - seen) <= 1);
    await heatmap.drag([0.5, 0.5], [0.75, 0.5]);
    assert(Math.abs(Number((await heatmap.option("--view"))[0].split(",")[0]) - west + (east - west) / 4) < 1);
  });
}

test("names stay text, a bad option is an error, and axes follow the pointer and the keys", async (context) => {
  const [cwd, name] = [folder(context), "<img src=x onerror=alert(1)>'$(touch owned)"];
  const lines = Array.from({ length: 100 }, (_, row) => `${row % 2},${row % 2},${row},${row < 25 ? "<b>few" : "many"}`);
  writeFileSync(join(cwd, "it's.csv"), [`x,y,${name},kind`, ...lines].join("\n"));
  const { page, panel, rest } = await view(context, cwd, ["it's.csv"]);
  const [heatmap, pcp, rows] = ["heatmap", "pcp", "rows"].map(panel);
  await rest();
  assert.equal(await rows.element.locator("th").nth(2).textContent(), name);
  await heatmap.choose("Weight", { label: name });
  await heatmap.choose("as", "max");
  await heatmap.choose("Colours", "magma");
  await heatmap.reproduces();
  await heatmap.choose("as", "mean");
  await heatmap.fill("Width", "12");
  // The view has a margin around the points, and is centred on 0.5, 0.5.
  const further = (await heatmap.hover([0.9, 0.9])).split("\n", 2).map((line) => Number(line.split(": ")[1]));
  assert.match(await heatmap.hover(further.map((value) => 0.5 + 0.4 * 0.5 / (value - 0.5))), /: 50$/);
  await pcp.drag([1, 0.1], [1, 0.4]);
  assert.deepEqual(await rows.counts(), [25, 100]);
  await pcp.reproduces();
  assert.equal(await page.locator("img, b").count(), 0);
  const key = `\`${name}\``;
  await pcp.drag([0, 1.05], [1, 1.05]);
  await pcp.click([0, 1.05]);
  assert.deepEqual([await pcp.option("--axes"), await pcp.option("--flip")], [[`y,${key},kind,x`], ["y"]]);
  await pcp.key("ArrowRight");
  await pcp.key("b");
  assert.equal((await rows.counts())[0], 0);
  await pcp.key("Escape");
  await pcp.wheel([1 / 3, 0.5], -500);
  assert.match((await pcp.option("--range"))[0].replace(key, ""), /^=2\d/);
  await pcp.fill("Opacity, typed", "0.001");
  assert.deepEqual(await pcp.option("--alpha"), ["0.001"]);
  await pcp.click([1 / 3, 0.5], "Alt");
  assert.match((await pcp.option("--priority"))[0].replace(key, ""), /^=(49|50)/);
  await assert.rejects(pcp.fill("Priority", "nothing=1"), /nothing/);
  await pcp.fill("Priority", "");
  const { error } = await page.evaluate(async () => {
    const { replyTo } = await import("./link.js");
    return replyTo("test", { ask: "draw", command: "heatmap", spec: { trace: "other.csv" } });
  });
  assert.match(error, /does not take/);
});

test("members have their own colours, order and brushes", async (context) => {
  const cwd = folder(context);
  const { rows } = run(cwd, "sample", "ensemble", "-n", "60000");
  const { panel, rest, shot, selection, openTab } = await view(context, cwd, ["ensemble.nc"], { colorScheme: "dark" });
  const pcp = panel("pcp");
  await rest();
  await openTab("Table");
  await pcp.choose("Group", "member");
  assert.equal((await pcp.option("--member")).length, 10);
  for (const name of ["4", "5", "6", "7", "8", "9", "10"]) await pcp.tick(`Show ${name}`, false);
  await pcp.fill("Colour of 1", "#00ff00");
  await pcp.fill("Opacity of 1", "0.02");
  await pcp.press("↑");
  assert.deepEqual((await pcp.option("--member")).map((member) => member.replace(/#(?!00ff00)\w+/, "")), ["2::", "3::", "1:#00ff00:0.02"]);
  await pcp.choose("Brush", "2");
  await pcp.drag([0.1, 0], [0.1, 0.4]);
  const [{ column, spans }] = await selection.clauses();
  const { selected } = run(cwd, "pcp", "ensemble.nc", "--brush=member=2", `--brush=${column}=${spans[0].join(":")}`);
  assert.deepEqual((await pcp.counts()).slice(-6), [2, selected, 3, rows / 10, 1, rows / 10]);
  assert(selected > 0 && selected < rows / 10);
  assert.deepEqual(await panel("rows").counts(), [0.9 * rows + selected, rows]);
  assert.equal((await panel("rows").exported()).length, 0.9 * rows + selected);
  await shot("ensemble");
});

test("a heatmap takes contours, a trend and a projection, which are of the selected rows", async (context) => {
  const cwd = folder(context);
  const places = Array.from({ length: 2000 }, (_, row) => [((row * 137.5) % 360) - 180, (row % 160) - 80, row % 4]);
  writeFileSync(join(cwd, "places.csv"), `lon,lat,kind\n${places.join("\n")}\n`);
  const { panel, rest, shot, selection } = await view(context, cwd, ["places.csv"]);
  const heatmap = panel("heatmap");
  await rest();
  await selection.type("lat > 0");
  for (const [label, flag, value] of [["Contours", "--contour", "density"], ["Trend", "--trend", "median"], ["Projection", "--projection", "robinson"]]) {
    await heatmap.choose(label, value);
    assert.deepEqual(await heatmap.option(flag), [value]);
    await heatmap.reproduces();
    await shot(`heatmap-${value}`);
  }
  assert.deepEqual(await heatmap.option("--where"), ["lat > 0"]);
  await heatmap.tick("Sky");
  await heatmap.reproduces();
  await heatmap.tick("Sky", false);
  await heatmap.choose("Projection", "");
  assert.equal((await heatmap.counts())[0], places.filter(([, lat]) => lat > 0).length);
});

test("a filter keeps the colours, Copy stands alone, and a map comes back as it was", async (context) => {
  const cwd = folder(context);
  const kindOf = (row) => ["cab", "cab", "cab", "bus", "bus", "bike"][row % 6];
  const trips = Array.from({ length: 1200 }, (_, row) => [((row * 137.5) % 360) - 180, (row % 160) - 80, kindOf(row)]);
  writeFileSync(join(cwd, "trips.csv"), `lon,lat,kind\n${trips.join("\n")}\n`);
  const { page, panel, rest, selection } = await view(context, cwd, ["trips.csv"]);
  const heatmap = panel("heatmap");
  await rest();
  await heatmap.wheel([0.5, 0.5], -300);
  await heatmap.choose("Category", "kind");
  const before = await heatmap.option("--view");
  await page.reload();
  await rest();
  assert.deepEqual(await heatmap.option("--view"), before);

  await selection.type("kind != 'cab'");
  await selection.press("Filter");
  assert.deepEqual((await heatmap.answer()).facts.categories, ["cab", "bus", "bike"]);
  await heatmap.reproduces();
  for (const text of ["south = -lat", "far = south > 30", "far"]) await selection.type(text);
  const { expression } = await page.evaluate(() => globalThis.lastAnswers.selection.answer);
  const expected = trips.filter(([, lat, kind]) => kind !== "cab" && lat < -30).length;
  assert.equal(run(cwd, "heatmap", "trips.csv", "--where", expression).drawn, expected);
});
