// Starts the real program, and a browser on its address. MYRIA names the program.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { after } from "node:test";
import { chromium } from "playwright-core";

assert(process.env.MYRIA && process.env.MYRIA_TEST_DATA, "MYRIA must name the program, and MYRIA_TEST_DATA the real files");
const PROGRAM = resolve(process.env.MYRIA);
const MPIRUN = "--oversubscribe --allow-run-as-root --mca btl self,vader --mca oob_tcp_if_include lo -n".split(" ");

export const real = (name) => resolve(process.env.MYRIA_TEST_DATA, name);

export function folder(context) {
  const path = mkdtempSync(join(tmpdir(), "myria-"));
  context.after(() => rmSync(path, { recursive: true }));
  return path;
}

export const run = (cwd, ...words) => JSON.parse(execFileSync(PROGRAM, [...words, "--json"], { cwd, stdio: "pipe" }));

/** The rows of a CSV without quoted commas, as objects. */
export function records(text) {
  const [names, ...lines] = text.trim().split(/\r?\n/).map((line) => line.split(","));
  return lines.map((cells) => Object.fromEntries(names.map((name, at) => [name, cells[at]])));
}

/** Whether a point is in a polygon: a ray to its right crosses an odd number of edges. */
export function isInside([x, y], corners) {
  const crossed = corners.filter(([x0, y0], at) => {
    const [x1, y1] = corners.at(at - 1);
    return y0 > y !== y1 > y && x < x0 + ((y - y0) / (y1 - y0)) * (x1 - x0);
  });
  return crossed.length % 2 === 1;
}

/** Whether a row is in a box, or one of its images in a periodic space of this side is. */
export const isInBox = (row, ends, side) =>
  ends.every(([low, high], at) => {
    const beyondLow = Number(row["xyz"[at]]) - low;
    return beyondLow - side * Math.floor(beyondLow / side) <= high - low;
  });

/** A command's words, as a shell reads them. */
const wordsOf = (command) => command.match(/(?:'[^']*'|\\.|[^\s'])+/g).map((word) => word.replace(/'([^']*)'|\\(.)/g, "$1$2"));

/** The tests of one file share a browser. */
let launching;
after(async () => (await launching)?.close());

function browser() {
  const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"]).toString().trim();
  return (launching ??= chromium.launch({ executablePath }));
}

/** Runs in the page. It keeps the socket, and each view's latest answer with its bytes. */
function overhear() {
  globalThis.lastAnswers = {};
  globalThis.WebSocket = class extends WebSocket {
    constructor(...given) {
      super(...given);
      globalThis.lastSocket = this;
      this.addEventListener("message", ({ data }) => {
        const end = 4 + new DataView(data).getUint32(0, true);
        const answer = JSON.parse(new TextDecoder().decode(data.slice(4, end)));
        if (!("progress" in answer)) globalThis.lastAnswers[answer.panel] = { answer, bytes: new Uint8Array(data, end) };
      });
    }
  };
}

export async function view(context, cwd, files, { ranks = 1, ...options } = {}) {
  const words = [PROGRAM, "view", "--no-open", ...files];
  const [program, ...line] = ranks > 1 ? ["mpirun", ...MPIRUN, String(ranks), ...words] : words;
  const server = spawn(program, line, { cwd, stdio: ["ignore", "pipe", "ignore"] });
  context.after(() => server.kill());
  const [address] = await Promise.race([once(createInterface(server.stdout), "line"), once(server, "exit")]);
  const page = await (await browser()).newPage({ viewport: { width: 1280, height: 720 }, ...options });
  context.after(() => page.close());
  const complaints = [];
  page.setDefaultTimeout(180_000);
  page.on("console", (message) => complaints.push(message.text()));
  page.on("pageerror", (error) => complaints.push(error.stack));
  await page.addInitScript(overhear);
  await page.goto(address);

  /** Waits until every view has been at rest for longer than a gesture waits. */
  const rest = async () => {
    await page.waitForFunction(() => {
      const busy = !document.querySelector(".panel") || document.querySelector('[aria-busy="true"]');
      globalThis.calm = busy ? undefined : (globalThis.calm ?? performance.now());
      return performance.now() - globalThis.calm > 400 && delete globalThis.calm;
    });
    assert.deepEqual([...complaints, ...(await page.locator(".notice.error").allTextContents())], []);
  };
  const panel = (name) => {
    const element = page.locator(`section[id^="${name}"]`);
    const command = () => element.locator("code").textContent();
    const saved = async (label) => {
      const [download] = await Promise.all([page.waitForEvent("download"), element.getByRole("button", { name: label, exact: true }).click()]);
      return readFileSync(await download.path());
    };
    /** A place on the page, from fractions across and up the data. */
    const place = async ([x, y]) => {
      const [left, top, width, height] = JSON.parse(await element.locator(".stage > canvas").getAttribute("data-area"));
      const box = await element.locator(".stage").boundingBox();
      return [box.x + left + x * width, box.y + top + (1 - y) * height];
    };
    const act = (action) => async (...given) => {
      await action(...given);
      await rest();
    };
    const holding = async (key, action) => {
      if (key) await page.keyboard.down(key);
      await action();
      if (key) await page.keyboard.up(key);
    };
    /** Does something to a control, which may be behind More. */
    const using = async (control, action) => {
      const more = element.getByRole("button", { name: "More", exact: true });
      const isFolded = !(await control.isVisible());
      if (isFolded) await more.click();
      await action(control);
      if (isFolded && (await more.getAttribute("aria-pressed")) === "true") await more.click();
    };
    const labelled = (label) => element.getByLabel(label, { exact: true });
    const answer = () => page.evaluate((id) => globalThis.lastAnswers[id].answer, name);
    return {
      element,
      answer,
      /** The value at a fraction of a picture's axis, which is 0 across and 1 up. */
      valueAt: async (side, fraction) => {
        const { low, high, kind } = (await answer()).facts.axes[side];
        return kind === "log" ? low * (high / low) ** fraction : low + fraction * (high - low);
      },
      exported: async () => records((await saved("Export")).toString()),
      command,
      saved,
      status: () => element.locator(".status").textContent(),
      /** The whole numbers in the line above the view. */
      counts: async () => (await element.locator(".status").textContent()).match(/\d[\d,]*/g).map((text) => Number(text.replaceAll(",", ""))),
      option: async (flag) => wordsOf(await command()).filter((word) => word.startsWith(`${flag}=`)).map((word) => word.slice(flag.length + 1)),
      hover: async (at) => {
        await element.locator(".tip").evaluate((tip) => (tip.hidden = true));
        await page.mouse.move(...(await place(at)));
        return element.locator(".tip:not([hidden])").textContent();
      },
      choose: act((label, value) => using(labelled(label), (menu) => menu.selectOption(value))),
      tick: act((label, isOn = true) => using(labelled(label), (box) => box.setChecked(isOn))),
      fill: act((label, value) =>
        using(labelled(label), async (input) => {
          await input.fill(value);
          await input.blur();
        }),
      ),
      press: act((name) => using(element.getByRole("button", { name, exact: true, includeHidden: true }).first(), (button) => button.click())),
      key: act((key) => element.locator(".stage > canvas").press(key)),
      click: act((at, key) => holding(key, async () => page.mouse.click(...(await place(at))))),
      wheel: act(async (at, amount) => {
        await page.mouse.move(...(await place(at)));
        await page.mouse.wheel(0, amount);
      }),
      drag: act((from, to, key) =>
        holding(key, async () => {
          await page.mouse.move(...(await place(from)));
          await page.mouse.down();
          await page.mouse.move(...(await place(to)), { steps: 4 });
          await page.mouse.up();
        }),
      ),
      trace: act(async ([first, ...others]) => {
        await page.mouse.move(...(await place(first)));
        await page.mouse.down();
        for (const corner of others) await page.mouse.move(...(await place(corner)));
        await page.mouse.up();
      }),
      /** Checks that the shown command, run in a shell, draws the picture that is shown. */
      reproduces: async () => {
        const frame = await page.evaluate((id) => globalThis.lastAnswers[id].bytes, name);
        const env = { ...process.env, PATH: dirname(PROGRAM) + delimiter + process.env.PATH };
        execFileSync("sh", ["-c", `${await command()} -o again.png`], { cwd, env, stdio: "pipe" });
        assert(Buffer.from(frame).equals(readFileSync(join(cwd, "again.png"))), await command());
      },
    };
  };
  const shot = (name) => process.env.MYRIA_SHOTS && page.screenshot({ path: join(process.env.MYRIA_SHOTS, `${name}.png`) });
  const bar = page.locator("#selection");
  const selection = {
    element: bar,
    /** The clauses, from the page's address. */
    clauses: async (list = "selection") => JSON.parse(decodeURIComponent(new URL(page.url()).hash.slice(1)))[list],
    status: () => bar.locator(".status").textContent(),
    type: async (text) => {
      await bar.getByLabel("Add a test").fill(text);
      await bar.getByLabel("Add a test").press("Enter");
      await rest();
    },
    press: async (label) => {
      await bar.getByRole("button", { name: label, exact: true }).first().click();
      await rest();
    },
  };
  const openTab = async (name) => {
    await page.locator("nav").getByText(name, { exact: true }).click();
    await rest();
  };
  return { page, panel, rest, shot, server, selection, openTab };
}
