// Starts the real program, and a browser on its address. MYRIA names the program.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import { createInterface } from "node:readline";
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

export async function view(context, cwd, files, { ranks = 1, ...options } = {}) {
  const words = [PROGRAM, "view", "--no-open", ...files];
  const [program, ...line] = ranks > 1 ? ["mpirun", ...MPIRUN, String(ranks), ...words] : words;
  const server = spawn(program, line, { cwd, stdio: ["ignore", "pipe", "ignore"] });
  context.after(() => server.kill());
  const [address] = await Promise.race([once(createInterface(server.stdout), "line"), once(server, "exit")]);
  const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"]).toString().trim();
  const browser = await chromium.launch({ executablePath });
  context.after(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1500, height: 900 }, ...options });
  const complaints = [];
  page.setDefaultTimeout(180_000);
  page.on("console", (message) => complaints.push(message.text()));
  page.on("pageerror", (error) => complaints.push(error.stack));
  await page.addInitScript(() => {
    globalThis.WebSocket = class extends WebSocket {
      constructor(...given) {
        super(...given);
        globalThis.lastSocket = this;
      }
    };
  });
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
    return {
      element,
      command,
      saved,
      status: () => element.locator(".status").textContent(),
      /** The whole numbers in the line above the view. */
      counts: async () => (await element.locator(".status").textContent()).match(/\d[\d,]*/g).map((text) => Number(text.replaceAll(",", ""))),
      option: async (flag) => [...(await command()).matchAll(new RegExp(` '?${flag}=([^ ']*)`, "g"))].map((match) => match[1]),
      hover: async (at) => {
        await element.locator(".tip").evaluate((tip) => (tip.hidden = true));
        await page.mouse.move(...(await place(at)));
        return element.locator(".tip:not([hidden])").textContent();
      },
      choose: act((label, value) => element.getByLabel(label, { exact: true }).selectOption(value)),
      fill: act(async (label, value) => {
        await element.getByLabel(label, { exact: true }).fill(value);
        await element.getByLabel(label, { exact: true }).blur();
      }),
      press: act((label) => element.getByRole("button", { name: label, exact: true }).first().click()),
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
        const env = { ...process.env, PATH: dirname(PROGRAM) + delimiter + process.env.PATH };
        execFileSync("sh", ["-c", `${await command()} -o again.png`], { cwd, env, stdio: "pipe" });
        assert((await saved("PNG")).equals(readFileSync(join(cwd, "again.png"))), await command());
      },
    };
  };
  const shot = (name) => process.env.MYRIA_SHOTS && page.screenshot({ path: join(process.env.MYRIA_SHOTS, `${name}.png`) });
  return { page, panel, rest, shot, server };
}
