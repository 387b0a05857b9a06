import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "node:test";

import { folder, run, view } from "./support.js";

const choices = (panel, label) => panel.element.getByLabel(label, { exact: true }).locator("option").allTextContents();

test("controls have the help and the choices of their options, and a wrong value names its control", async (context) => {
  const cwd = folder(context);
  run(cwd, "sample", "cosmology", "-n", "512", "-o", "run");
  const { page, panel, rest } = await view(context, cwd, ["run/snapshot_007"], { viewport: { width: 1100, height: 600 } });
  const [particles, heatmap, pcp] = ["particles", "heatmap", "pcp"].map(panel);
  await rest();
  assert.deepEqual(await choices(particles, "Draw"), ["points", "grid", "discs", "sheet"]);
  await particles.choose("Draw", "grid");
  assert.deepEqual(await particles.option("--method"), ["grid"]);

  await page.getByRole("button", { name: "Table" }).click();
  await rest();
  assert.deepEqual(await choices(heatmap, "Kernel"), ["gaussian", "stamp", "epanechnikov", "quartic"]);
  assert.deepEqual(await choices(pcp, "Lines"), ["blend", "saturation", "density"]);
  const help = await heatmap.element.locator("label", { hasText: "Width" }).getAttribute("title");
  assert.match(help, /^The kernel's standard deviation in bins.* The default is 1.5/);
  assert.equal(await page.locator(".controls > label:not([title$='.'])").count(), 0);
  for (const [each, label] of [[heatmap, "Kernel"], [heatmap, "Scale"], [pcp, "Lines"]]) {
    for (const name of (await choices(each, label)).slice(1)) {
      const before = await each.command();
      await each.choose(label, name);
      assert.notEqual(await each.command(), before);
    }
  }
  await assert.rejects(heatmap.fill("Range", "wide"), /the control “Range” cannot be "wide"/);
});

test("a box on a map is one brush on the longitudes that the table has", async (context) => {
  const cwd = folder(context);
  const places = Array.from({ length: 100 }, (_, row) => `${-80 + row / 10},${row % 10}`);
  writeFileSync(join(cwd, "t.csv"), ["lon,lat", ...places].join("\n"));
  const { panel, rest, selection } = await view(context, cwd, ["t.csv"]);
  const heatmap = panel("heatmap");
  await rest();
  await heatmap.key("Enter");
  assert.deepEqual((await selection.clauses()).map(({ column }) => column), ["lon", "lat"]);
  assert.doesNotMatch((await heatmap.option("--selection")).join(), / or /);
});
