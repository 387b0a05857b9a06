// Times drags in the viewer, in a real browser: node benches/gestures.mjs PROGRAM TABLE...
// A table is a file, or a number of rows of `myria sample points`.
// It needs `npm ci` in viewer/, and Chromium on the path or named by CHROMIUM.
//
// A step lasts from a move of the pointer until every view has its answer to that move, before it is painted.
// A release lasts until every view has its exact answer.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { createInterface } from "node:readline";

const { chromium } = createRequire(new URL("../viewer/", import.meta.url))("playwright-core");
const [program, ...tables] = process.argv.slice(2);
const STEPS = 12;

/** Runs in the page. It notes when the pointer was last used, and when the last of the requests was answered. */
function overhear() {
  const waiting = new Map();
  const clock = { used: 0, answered: 0, isMoving: false };
  globalThis.clock = clock;
  for (const type of ["pointermove", "pointerup"]) {
    addEventListener(type, ({ buttons }) => Object.assign(clock, { used: performance.now(), answered: 0, isMoving: buttons > 0 }), true);
  }
  globalThis.WebSocket = class extends WebSocket {
    constructor(address) {
      super(address);
      this.addEventListener("message", ({ data }) => {
        const reply = JSON.parse(new TextDecoder().decode(data.slice(4, 4 + new DataView(data).getUint32(0, true))));
        const isDone = !("progress" in reply) && (clock.isMoving || reply.exact !== false);
        if (!isDone || waiting.get(reply.panel) !== reply.serial) return;
        waiting.delete(reply.panel);
        if (!waiting.size) clock.answered ||= performance.now();
      });
    }

    send(text) {
      const { panel, serial, ask } = JSON.parse(text);
      if (ask !== "probe") waiting.set(panel, serial);
      super.send(text);
    }
  };
}

const atRest = (page) => page.waitForFunction(() => document.querySelector(".card") && !document.querySelector('[aria-busy="true"]'));

/** The milliseconds from the pointer's last use to the last answer. */
async function answered(page) {
  await page.waitForFunction(() => globalThis.clock.answered);
  return page.evaluate(() => globalThis.clock.answered - globalThis.clock.used);
}

/** Drags between two places, which are fractions of an element's width and height. */
async function drag(page, { selector, from, to, key }) {
  const { x, y, width, height } = await page.locator(selector).first().boundingBox();
  const moveTo = (part) => page.mouse.move(x + width * (from[0] + part * (to[0] - from[0])), y + height * (from[1] + part * (to[1] - from[1])));
  await moveTo(0);
  if (key) await page.keyboard.down(key);
  await page.mouse.down();
  const steps = [];
  for (let step = 1; step <= STEPS; step++) {
    await moveTo(step / STEPS);
    steps.push(await answered(page));
  }
  await page.mouse.up();
  if (key) await page.keyboard.up(key);
  const release = await answered(page);
  await atRest(page);
  return { first: steps[0], median: steps.toSorted((a, b) => a - b)[STEPS / 2], release };
}

const DRAGS = {
  "a range on a histogram": { selector: ".card canvas", from: [0.2, 0.5], to: [0.7, 0.5] },
  "a box on the heatmap": { selector: "#heatmap .stage", from: [0.3, 0.2], to: [0.7, 0.7], key: "Shift" },
  "a brush on an axis": { selector: "#pcp .stage", from: [0.9, 0.3], to: [0.9, 0.8] },
};

async function timeDrags(browser, file) {
  const server = spawn(resolve(program), ["view", "--no-open", file], { stdio: ["ignore", "pipe", "ignore"] });
  try {
    const [address] = await once(createInterface(server.stdout), "line");
    const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
    page.setDefaultTimeout(600_000);
    await page.addInitScript(overhear);
    await page.goto(address);
    for (const [name, gesture] of Object.entries(DRAGS)) {
      await atRest(page);
      const { first, median, release } = await drag(page, gesture);
      console.log(`| ${[name, basename(file), ...[first, median, release].map(Math.round)].join(" | ")} |`);
      await page.getByRole("button", { name: "Clear", exact: true }).click();
    }
    await page.close();
  } finally {
    server.kill();
  }
}

if (!tables.length) throw new Error("usage: node benches/gestures.mjs PROGRAM TABLE...");
const folder = mkdtempSync(join(tmpdir(), "myria-"));
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? execFileSync("which", ["chromium"]).toString().trim() });
try {
  console.log("| drag | table | first step, ms | median step, ms | release, ms |\n|---|---|---|---|---|");
  for (const table of tables) {
    const isSample = /^\d+$/.test(table);
    const file = isSample ? join(folder, `${table}.parquet`) : table;
    if (isSample) execFileSync(resolve(program), ["sample", "points", "-n", table, "-o", file], { stdio: "ignore" });
    await timeDrags(browser, file);
  }
} finally {
  await browser.close();
  rmSync(folder, { recursive: true });
}
