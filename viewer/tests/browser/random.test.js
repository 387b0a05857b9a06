// Gestures at random. After each, every view must count what this file works out itself, and draw what its command does.
// MYRIA_SEED and MYRIA_GESTURES choose others, and more.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "node:test";

import { folder, isInBox, isInside, records, run, view } from "./support.js";

const SEED = Number(process.env.MYRIA_SEED ?? 1);
const GESTURES = Number(process.env.MYRIA_GESTURES ?? 12);

/** Lehmer's generator. */
function chance(seed) {
  let state = 12_345 * seed;
  const next = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  const between = (low, high) => low + (high - low) * next();
  return { next, between, oneOf: (list) => list[Math.floor(next() * list.length)], span: () => [between(0.05, 0.4), between(0.6, 0.95)] };
}

/** Makes each gesture once in a random order, and then again, with a check after each. */
async function play(random, gestures, check) {
  const made = [];
  let waiting = [];
  while (made.length < GESTURES) {
    if (!waiting.length) waiting = Object.keys(gestures);
    const name = random.oneOf(waiting);
    waiting = waiting.filter((other) => other !== name);
    made.push(name);
    try {
      await gestures[name]();
      await check();
    } catch (cause) {
      throw new Error(`with seed ${SEED}, after ${made.join(", ")}`, { cause });
    }
  }
}

const numberIn = (cell) => (cell === "" ? NaN : Number(cell));

/** Whether a row passes a clause. The only tests that are typed here are `NAME > NUMBER`. */
function passes(row, clause) {
  if (clause.kind === "test") return numberIn(row[clause.text.split(" ")[0]]) > Number(clause.text.split(" ")[2]);
  if (clause.kind === "box") return isInBox(row, clause.ends, clause.period[0]);
  if (clause.kind === "lasso") {
    const onScreen = (point) => point.map((value, side) => (clause.scales[side] === "log" ? Math.log(value) : value));
    return isInside(onScreen(clause.columns.map((name) => numberIn(row[name]))), clause.corners.map(onScreen));
  }
  const cell = row[clause.column];
  return clause.words.some(([first, last]) => first <= cell && cell <= last) || clause.spans.some(([low, high]) => low <= numberIn(cell) && numberIn(cell) <= high);
}

const passing = (rows, clauses) => rows.filter((row) => clauses.every((clause) => passes(row, clause)));

/** The gestures that suit any table. `axes` are the columns that the heatmap may have. */
function tableGestures({ page, panel, rest, selection }, random, all, axes) {
  const [heatmap, pcp, columns] = ["heatmap", "pcp", "histograms"].map(panel);
  const pressIfEnabled = async (name) => (await selection.clauses()).length && selection.press(name);
  return {
    box: async () => {
      const [across, up] = [random.span(), random.span()];
      await heatmap.drag([across[0], up[0]], [across[1], up[1]], "Shift");
      const [x, y] = await Promise.all(["x", "y"].map((label) => heatmap.element.getByLabel(label, { exact: true }).inputValue()));
      if (x === y) return;
      const [[low]] = (await selection.clauses()).find(({ column }) => column === x).spans;
      assert((await heatmap.valueAt(0, across[0] - 0.01)) < low && low < (await heatmap.valueAt(0, across[0] + 0.01)));
    },
    lasso: async () => {
      const [across, up] = [random.span(), random.span()];
      await heatmap.press("Lasso");
      await heatmap.trace([[across[0], up[0]], [across[1], random.next()], [random.next(), up[1]], [across[0], up[1]]]);
      await heatmap.press("Lasso");
    },
    brush: async () => {
      const count = (await pcp.answer()).facts.axes.length;
      const x = Math.floor(random.next() * count) / (count - 1);
      await pcp.drag(...random.span().map((y) => [x, y]));
    },
    histogram: async () => {
      const canvas = columns.element.getByLabel(`Histogram of ${random.oneOf(axes)}`, { exact: true });
      await canvas.scrollIntoViewIfNeeded();
      const { x, y, width } = await canvas.boundingBox();
      const [from, to] = random.span();
      await page.mouse.move(x + from * width, y + 5);
      await page.mouse.down();
      await page.mouse.move(x + to * width, y + 5, { steps: 3 });
      await page.mouse.up();
      await rest();
    },
    type: async () => {
      const name = random.oneOf(axes);
      const values = all.map((row) => numberIn(row[name])).filter(Number.isFinite).sort((a, b) => a - b);
      await selection.type(`${name} > ${values[values.length >> 3].toFixed(1)}37`);
    },
    axis: () => heatmap.choose(random.oneOf(["x", "y"]), random.oneOf(axes)),
    zoom: () => heatmap.wheel([random.between(0.3, 0.7), random.between(0.3, 0.7)], -200),
    filter: async () => (await selection.clauses("filters")).length || passing(all, await selection.clauses()).length < 20 || pressIfEnabled("Filter"),
    clear: () => pressIfEnabled("Clear"),
    reload: () => page.reload().then(rest),
  };
}

async function checkTable({ panel, selection }, random, all, names) {
  const [heatmap, pcp, rows, columns] = ["heatmap", "pcp", "rows", "histograms"].map(panel);
  const clauses = await selection.clauses();
  const kept = passing(all, await selection.clauses("filters"));
  const wanted = passing(kept, clauses);
  for (const each of [pcp, rows]) assert.deepEqual(await each.counts(), [wanted.length, kept.length]);
  if (clauses.length) assert.equal((await heatmap.counts())[0], wanted.length);
  for (const { axis, chosen } of (await columns.answer()).histograms) {
    assert.equal(chosen.reduce((sum, count) => sum + count, 0), wanted.filter((row) => row[axis.name] !== "").length, axis.name);
  }
  const identity = (row) => names.map((name) => Number(row[name])).join();
  assert.deepEqual((await rows.exported()).map(identity), wanted.map(identity));
  await random.oneOf([heatmap, pcp]).reproduces();
}

test("random gestures on a table", async (context) => {
  const cwd = folder(context);
  const random = chance(SEED);
  const line = (_, id) => {
    const gappy = random.next() < 0.1 ? "" : random.between(-5, 5);
    return [Math.exp(random.between(0, 6)), Math.exp(random.between(-2, 2)), gappy, ["ash", "elm", "oak"][id % 3], id].join();
  };
  const text = ["size,ratio,gappy,kind,id", ...Array.from({ length: 2000 }, line)].join("\n");
  writeFileSync(join(cwd, "t.csv"), text);
  const all = records(text);
  const viewer = await view(context, cwd, ["t.csv"]);
  await viewer.rest();
  const gestures = tableGestures(viewer, random, all, ["size", "ratio", "gappy"]);
  const log = () => viewer.panel("heatmap").tick(random.oneOf(["Log x", "Log y"]));
  await play(random, { ...gestures, log }, () => checkTable(viewer, random, all, ["id"]));
});

test("random gestures on a grid", async (context) => {
  const cwd = folder(context);
  const random = chance(SEED + 1);
  run(cwd, "sample", "storm", "-n", "6000", "-o", "storm.nc");
  const viewer = await view(context, cwd, ["storm.nc"]);
  const field = viewer.panel("field");
  await viewer.rest();
  const onField = {
    time: () => field.fill("time", String(Math.floor(random.between(0, 10)))),
    draw: () => field.choose("Draw", random.oneOf(["slice", "volume", "iso"])),
    drag: () => field.drag(random.span(), random.span()),
    zoom: () => field.wheel(random.span(), -200),
  };
  await play(random, onField, field.reproduces);

  await viewer.openTab("Table");
  const all = await viewer.panel("rows").exported();
  const axes = ["x", "y", "z"];
  await play(random, tableGestures(viewer, random, all, axes), () => checkTable(viewer, random, all, axes));
});

test("random gestures on particles and their halos", async (context) => {
  const cwd = folder(context);
  const random = chance(SEED + 2);
  const snapshots = ["run/snapshot_006", "run/snapshot_007"];
  run(cwd, "sample", "cosmology", "-n", "4096", "-o", "run");
  run(cwd, "halos", ...snapshots, "--min", "5", "-o", "halos.csv");
  const halos = records(readFileSync(join(cwd, "halos.csv"), "utf8"));
  const { panel, rest, selection } = await view(context, cwd, [...snapshots, "halos.csv"]);
  const [particles, trees] = ["particles", "trees"].map(panel);
  await rest();
  const all = [];
  let time = 0;
  for (time of [0, 1]) {
    await particles.fill("Time", String(time));
    all.push(await particles.exported());
  }
  const gestures = {
    box: async () => {
      const [across, up, depth] = [random.span(), random.span(), random.span()];
      await particles.press("Select");
      await particles.drag([across[0], up[0]], [across[1], up[1]]);
      await particles.drag([depth[0], 0.5], [depth[1], 0.5]);
    },
    time: () => particles.fill("Time", String((time = 1 - time))),
    type: () => selection.type(`vx > ${random.between(-200, 0).toFixed(2)}`),
    pan: () => particles.drag(random.span(), random.span().reverse(), "Shift"),
    orbit: () => particles.drag([0.5, 0.5], random.span()),
    colour: () => particles.choose("Colour by", random.oneOf(["", "speed"])),
    clear: async () => (await selection.clauses()).length && selection.press("Clear"),
  };
  await play(random, gestures, async () => {
    const clauses = await selection.clauses();
    const wanted = passing(all[time], clauses).map(({ id }) => id);
    assert.equal((await particles.counts())[0], wanted.length, JSON.stringify(clauses));
    assert.deepEqual((await particles.exported()).map(({ id }) => id), wanted);
    const box = clauses.find(({ kind }) => kind === "box");
    const boxed = box ? passing(halos, [box]).filter(({ snapshot }) => Number(snapshot) === time) : halos;
    assert.equal((await trees.counts())[0], boxed.length);
    await random.oneOf([particles, trees]).reproduces();
  });
});
