import assert from "node:assert/strict";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import test from "node:test";

import { folder, run, view } from "./support.js";

test("with no file the samples are offered, and the storm can be drawn and reduced", async (context) => {
  const cwd = folder(context);
  mkdirSync(join(cwd, "myria-samples"));
  run(cwd, "sample", "storm", "-n", "200000", "-o", "myria-samples/storm.nc");
  const { page, panel, rest, shot, selection } = await view(context, cwd, []);
  const [field, scores] = ["field", "scores"].map(panel);
  await page.getByRole("button", { name: "Galaxy" }).waitFor();
  await shot("samples");
  await page.getByRole("button", { name: "Storm" }).click();
  await rest();
  await field.fill("time", "9");
  await field.press("Scores");
  await scores.choose("Metric", "trilinear");
  await field.reproduces();
  await field.fill("Reduced", "50");
  assert.deepEqual([await scores.option("--slice"), await field.option("--metric")], [["time=9"], ["trilinear"]]);
  await scores.reproduces();
  const pictures = new Set();
  for (const render of ["", "slice", "volume"]) {
    await field.choose("Draw", render);
    for (const percent of [95, 0]) {
      await field.fill("Reduced", String(percent));
      assert.equal((await field.status()).match(/(\d+)% of the blocks/)?.[1] ?? "0", String(percent));
      pictures.add((await field.saved("PNG")).toString("base64"));
    }
    await shot(`field-${render || "iso"}`);
    if (render !== "slice") continue;
    const { name, places } = (await field.answer()).facts.across;
    for (const end of [0, places.length - 1]) {
      await field.fill(`Place (${name})`, String(end));
      assert.equal((await field.answer()).facts.place, places[end]);
    }
    await field.key("+");
    assert.equal((await field.option("--view")).length, 1);
    const { edges } = (await field.answer()).facts;
    await field.fill("Reduced", "50");
    assert.deepEqual((await field.answer()).facts.edges, edges);
    await field.key("0");
    await field.key("+");
    assert.equal((await field.option("--view")).length, 1);
    await shot("field-reduced");
    await field.fill("Reduced", "0");
    await field.key("0");
  }
  const editor = await field.element.locator(".transfer").boundingBox();
  await page.mouse.move(editor.x + 0.1 * editor.width, editor.y + editor.height / 2);
  await page.mouse.down();
  await page.mouse.move(editor.x + 0.9 * editor.width, editor.y + editor.height / 2, { steps: 3 });
  await page.mouse.up();
  await rest();
  assert.equal(new Set((await field.option("--opacity")).join().split(",")).size, 1);
  await field.key("ArrowLeft");
  assert.equal(pictures.add((await field.saved("PNG")).toString("base64")).size, 7);
  const cells = await field.exported();
  const { name, shape } = (await page.evaluate(() => globalThis.lastAnswers.files.answer)).fields[0].variables[0];
  assert.equal(cells.length, shape[0] * shape[1] * shape[2]);
  assert.deepEqual(Object.keys(cells[0]).toSorted(), [name, "time", "x", "y", "z"].toSorted());
  await selection.type(`${name} > 30`);
  const strong = (await panel("field").exported()).filter((cell) => Number(cell[name]) > 30).length;
  const [selected, all] = (await selection.status()).match(/\d[\d,]*/g).map((text) => Number(text.replaceAll(",", "")));
  assert(strong > 0 && selected > strong && all % cells.length === 0);
  await page.getByRole("button", { name: "Samples" }).click();
  await page.getByRole("button", { name: "Galaxy" }).click();
  await rest();
  assert.equal((await panel("rows").counts())[0], 2_000_000);
  await panel("heatmap").drag([0.5, 0.5], [0.7, 0.7], "Shift");
  await shot("galaxy");
});
