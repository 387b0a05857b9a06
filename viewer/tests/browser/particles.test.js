import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import test from "node:test";

import { folder, isInBox, real, records, run, view } from "./support.js";

const series = real("gadget-hdf5/lcdm_gas_series");
const SIDE = 50_000;
const snapshots = readdirSync(series).filter((name) => name.endsWith(".hdf5")).sort().map((name) => join(series, name));

for (const ranks of [1, 3]) {
  test(`particles, trees and plots follow each other on ${ranks} ranks`, async (context) => {
    const cwd = folder(context);
    const found = run(cwd, "halos", ...snapshots, "--min", "10", "-o", "halos.csv");
    run(cwd, "halos", ...snapshots, "--min", "100", "-o", "coarse.csv");
    const halos = records(readFileSync(join(cwd, "halos.csv"), "utf8"));
    const { page, panel, rest, shot, selection } = await view(context, cwd, [...snapshots, "halos.csv", "--compare", "coarse.csv"], { ranks, colorScheme: "dark" });
    const [particles, trees, anomalies, history, speed] = ["particles", "trees", "anomalies", "history", "speed"].map(panel);
    await rest();
    assert.equal((await trees.counts())[0], found.halos);

    const mass = halos.map((halo) => Number(halo.mass)).sort((a, b) => a - b)[halos.length >> 1];
    await anomalies.fill("Birth", String(mass));
    const births = halos.filter((halo) => Number(halo.mass) >= mass && halos.every((other) => other.descendant !== halo.id));
    assert.equal((await anomalies.counts())[0], births.length);
    const id = await anomalies.element.locator("tbody button").first().textContent();
    await anomalies.press(id);
    const born = births.find((halo) => halo.id === id);
    assert.equal(await particles.element.getByLabel("Time", { exact: true }).inputValue(), born.snapshot);
    assert.equal((await particles.counts())[0], Number(born.particles));
    for (const each of [particles, speed]) assert.equal((await each.exported()).length, Number(born.particles));
    assert.deepEqual((await trees.exported()).map((halo) => halo.id), [id]);
    for (const each of [history, speed]) assert.deepEqual(await each.option("--halo"), [id]);
    await particles.fill("Time", String(snapshots.length - 1));
    await shot(`halo-${ranks}`);
    await particles.choose("Colour by", "speed");
    assert.equal((await particles.answer()).facts.selected, Number(born.particles));
    if (ranks === 1) await particles.reproduces();
    await shot(`halo-by-speed-${ranks}`);
    await particles.choose("Colour by", "");
    if (ranks === 1) for (const each of [particles, trees, history, speed]) await each.reproduces();

    const whole = await speed.exported();
    await selection.type("vx > 0");
    const forward = whole.filter(({ vx }) => vx > 0);
    assert(forward.length < whole.length);
    assert.deepEqual([await speed.exported(), await speed.option("--selection")], [forward, ["vx > 0"]]);
    if (ranks === 1) await speed.reproduces();
    await shot(`speeds-${ranks}`);
    await selection.press("Remove vx > 0");

    await selection.press("Filter");
    const [picked, all, shown] = await trees.counts();
    assert(picked === 1 && all === halos.length && shown < all / 4);
    assert.deepEqual(await history.option("--halo"), [id]);
    await selection.press(`Remove only halo ${id}`);
    await anomalies.press(id);
    await particles.fill("Time", String(snapshots.length - 1));

    await selection.press("Clear");
    await particles.press("Select");
    await particles.drag([0.3, 0.2], [0.7, 0.8]);
    await particles.drag([0.35, 0.5], [0.7, 0.5]);
    const [{ ends }] = await selection.clauses();
    const inside = (row) => isInBox(row, ends, SIDE);
    const exported = records((await particles.saved("Export")).toString());
    assert(exported.length > 100 && exported.every(inside));
    assert.equal((await particles.counts())[0], exported.length);
    const expected = halos.filter((halo) => Number(halo.snapshot) === snapshots.length - 1 && inside(halo)).map((halo) => halo.id);
    assert.deepEqual((await trees.exported()).map((halo) => halo.id).sort(), expected.sort());

    await particles.drag([0.5, 0.5], [0.35, 0.4]);
    await particles.wheel([0.5, 0.5], -300);
    await particles.drag([0.5, 0.5], [0.55, 0.5], "Shift");
    assert.deepEqual([Math.round(parseFloat((await particles.option("--orbit"))[0])), (await particles.option("--centre")).length], [30, 1]);
    assert(Number((await particles.option("--magnify"))[0]) > 1.3);
    await particles.choose("Draw", "discs");
    await particles.choose("Colour by", "speed");
    await particles.press("More");
    await particles.element.locator(".transfer").press("ArrowDown");
    await particles.press("More");
    await particles.key("ArrowLeft");
    assert(parseFloat((await particles.option("--opacity"))[0]) < 0.3);
    await shot(`discs-${ranks}`);
    if (ranks > 1) return;

    await particles.reproduces();
    await particles.press("Pin");
    await particles.choose("Type", "1");
    await particles.choose("Draw", "sheet");
    assert.deepEqual([await panel("pin").option("--method"), await particles.option("--method")], [["discs"], ["sheet"]]);
    await panel("pin").press("Close");
    assert((await particles.answer()).facts.selected > 0);
    await shot("sheet");
    await particles.choose("Draw", "");
    await particles.element.getByRole("button", { name: "Play" }).click();
    await particles.element.getByText(snapshots[1].split("/").at(-1)).first().waitFor({ state: "attached" });
    await particles.press("Pause");
    await particles.choose("Type", "");

    await trees.key("Escape");
    await trees.press("▶");
    const heaviest = halos.filter((halo) => halo.descendant === "-1").sort((a, b) => b.mass - a.mass)[0];
    /** Where a halo is, in fractions of the axes. */
    const placeOf = async (halo) => {
      const [time, mass] = (await trees.answer()).facts.axes;
      return [(halo.snapshot - time.low) / (time.high - time.low), Math.log(halo.mass / mass.low) / Math.log(mass.high / mass.low)];
    };
    const top = await placeOf(heaviest);
    assert.match(await trees.hover(top), new RegExp(`^id: ${heaviest.id}\\n`));
    await trees.click(top);
    assert.deepEqual(await particles.option("--halo"), [heaviest.id]);
    await trees.drag([0.9, top[1] - 0.07], [1, 1], "Shift");
    const ranges = await selection.clauses();
    const boxed = halos.filter((halo) => ranges.every(({ column, spans: [[low, high]] }) => low <= Number(halo[column]) && Number(halo[column]) <= high));
    assert(ranges.length === 2 && boxed.some((halo) => halo.id === heaviest.id));
    assert.deepEqual([(await trees.counts())[0], (await trees.exported()).length], [boxed.length, boxed.length]);
    await trees.element.getByLabel("Beside coarse.csv").check();
    await rest();
    await trees.reproduces();
    await shot("compare");
    const pitch = await page.evaluate(() => {
      const { answer, bytes } = globalThis.lastAnswers.trees;
      return new DataView(bytes.buffer, bytes.byteOffset).getUint32(16) / 2 / answer.area[2];
    });
    const [counterpart] = records(readFileSync(join(cwd, "coarse.csv"), "utf8")).toSorted((a, b) => b.mass - a.mass);
    const [across, up] = await placeOf(counterpart);
    assert.match(await trees.hover([pitch + across, up]), new RegExp(`^id: ${counterpart.id}\\n`));
    await trees.click([pitch + across, up]);
    assert.deepEqual(await selection.clauses(), [{ kind: "halo", id: heaviest.id }]);
    await trees.tick("Beside coarse.csv", false);
    const size = await trees.option("--size");
    const corner = await trees.element.boundingBox();
    await page.mouse.move(corner.x + corner.width - 6, corner.y + corner.height - 6);
    await page.mouse.down();
    await page.mouse.move(corner.x + corner.width - 6, corner.y + corner.height - 26);
    await page.mouse.up();
    await rest();
    assert(Math.abs(size[0].split("x")[1] - (await trees.option("--size"))[0].split("x")[1] - 20) <= 1);
  });
}

test("a box reaches across the periodic edge, follows the time, and takes the place of other halos", async (context) => {
  const cwd = folder(context);
  run(cwd, "halos", ...snapshots, "--type", "1", "-o", "halos.csv");
  const halos = records(readFileSync(join(cwd, "halos.csv"), "utf8"));
  const { page, panel, rest, shot, selection } = await view(context, cwd, [...snapshots, "halos.csv"]);
  const [particles, trees] = ["particles", "trees"].map(panel);
  const last = snapshots.length - 1;
  const agree = async (snapshot, all) => {
    const [{ ends }, ...others] = await selection.clauses();
    const boxed = halos.filter((halo) => Number(halo.snapshot) === snapshot && isInBox(halo, ends, SIDE));
    const counts = [all.filter((row) => isInBox(row, ends, SIDE)).length, boxed.length];
    assert.deepEqual([(await particles.counts())[0], (await trees.counts())[0], others], [...counts, []]);
    assert.deepEqual([(await particles.exported()).length, (await trees.exported()).length], counts);
    return counts;
  };
  await rest();
  const late = await particles.exported();
  await particles.fill("Time", String(last - 1));
  const earlier = await particles.exported();
  await particles.fill("Time", String(last));

  await trees.drag([0.5, 0.1], [1, 0.9], "Shift");
  await selection.press("Clear");
  await particles.drag([0.8, 0.5], [0.51, 0.5], "Shift");
  await particles.wheel([0.5, 0.5], -400);
  await particles.press("Select");
  await particles.drag([0.35, 0.1], [0.75, 0.7]);
  await shot("side");
  await particles.drag([0.01, 0.5], [0.99, 0.5]);
  const [{ ends: [across, , depth] }] = await selection.clauses();
  assert(across[0] < SIDE && across[1] > SIDE && depth[1] - depth[0] > SIDE, String([across, depth]));
  assert((await agree(last, late)).every((count) => count > 0));
  await shot("periodic");
  await particles.fill("Time", String(last - 1));
  await agree(last - 1, earlier);
  assert.match(await page.locator("body > header").textContent(), new RegExp(snapshots[last - 1].split("/").at(-1)));

  await selection.press("Clear");
  await particles.press("Select");
  await particles.drag([0.5, 0.5], [0.52, 0.52]);
  await particles.drag([0.5, 0.5], [0.52, 0.5]);
  assert.equal((await agree(last - 1, earlier))[1], 0);
});

test("a galaxy is framed, turned and mapped from the controls", async (context) => {
  const cwd = folder(context);
  run(cwd, "sample", "galaxy", "-n", "30000");
  run(cwd, "halos", "galaxy.myria", "--properties", "-o", "halos.csv");
  const { panel, rest, shot } = await view(context, cwd, ["galaxy.myria", "halos.csv"]);
  const particles = panel("particles");
  await rest();
  await particles.choose("Type", "0");
  await particles.fill("Width", "40");
  await particles.tick("Edge-on");
  await particles.choose("Colour by", "v_los");
  /** The number that ends the tip at a place. */
  const probed = async (at) => Number((await particles.hover(at)).split(": ").at(-1));
  assert((await probed([0.75, 0.5])) > 100 && (await probed([0.25, 0.5])) < -100);

  await particles.drag([0.5, 0.5], [0.25, 0.5], "Shift");
  assert(Math.abs((await particles.valueAt(0, 0.5)) - 10) < 0.5);
  assert((await probed([0.5, 0.5])) > 100);
  await particles.key("0");
  for (const label of ["Dispersion", "Scale bar", "Halos", "Face-on"]) await particles.tick(label);
  await particles.fill("Centre", "halo:0");
  assert.deepEqual([await particles.option("--std"), await particles.option("--circles")], [["v_los"], ["halos.csv"]]);
  await particles.choose("Colour by", "");
  await particles.fill("Plane", "0");
  assert.match((await particles.answer()).label, /^density/);
  await shot("galaxy");
});
