// The frame of the page: the samples, the tabs and the theme.

import { button, make } from "./dom.js";
import { Field, Scores } from "./fields.js";
import { Heatmap } from "./heatmap.js";
import { Histograms } from "./histograms.js";
import { answer, connect, news } from "./link.js";
import { Pinned } from "./panel.js";
import { Particles } from "./particles.js";
import { Parallel } from "./pcp.js";
import { Plot } from "./plots.js";
import { Rows } from "./rows.js";
import { Session, inAddress } from "./state.js";
import { Anomalies, Trees } from "./trees.js";

/** @import { Description, Welcome } from "./types.js" */
/** @import { Panel } from "./panel.js" */

const [tabs, main, title] = [make("nav"), make("main"), make("span", { className: "faint" })];
const message = make("span", { className: "grow faint", role: "status", id: "news" });
const lost = make("p", { id: "lost", role: "alert", hidden: true }, "Myria has stopped, or cannot be reached. The views are as they last were, and will go on if it comes back.");
/** @type {Session | undefined} */
let current;

/** @type {(theme: string) => void} */
function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
  current?.changed();
}

/** The tabs that suit the files, the likeliest first. @type {(session: Session) => [string, () => Panel[]][]} */
function layouts(session) {
  const { table, snapshots, halos, members, fields } = session.files;
  const linked = members && snapshots.length > 0;
  const width = linked ? 1 / 3 : 0.5;
  const trees = () => [new Trees(session), new Anomalies(session, width), new Plot(session, "history", width)];
  const particles = () => [
    ...(snapshots.length ? [new Particles(session)] : []),
    ...(halos ? trees() : []),
    ...(linked ? [new Plot(session, "speed", width)] : []),
  ];
  /** @type {[unknown, string, () => Panel[]][]} */
  const all = [
    [snapshots.length || halos, snapshots.length ? "Particles" : "Trees", particles],
    [fields.length, "Field", () => [new Field(session), new Scores(session)]],
    [table, "Table", () => [new Heatmap(session), new Parallel(session), new Histograms(session), new Rows(session)]],
  ];
  // Flat grids and ensembles open as tables.
  const [largest] = fields[0]?.variables ?? [];
  const volumes = largest && largest.shape[0] > 1 && !/member|ensemble|realization|number/i.test(largest.time ?? "");
  const suited = all.filter(([suits]) => suits);
  return (fields.length && !volumes ? suited.reverse() : suited).map(([, name, panels]) => [name, panels]);
}

/** @type {(session: Session) => void} */
function build(session) {
  const [{ state }, all] = [session, layouts(session)];
  const [open = "", panels] = all.find(([name]) => name === state.tab) ?? all[0] ?? [];
  session.panels.forEach((panel) => panel.close());
  state.tab = open;
  session.panels = [...(panels?.() ?? []), ...state.pins.filter(({ tab }) => tab === open).map((pin) => new Pinned(session, pin))];
  const tab = (/** @type {string} */ name) => {
    const element = button(name, `Show the ${name.toLowerCase()}`, () => {
      state.tab = name;
      build(session);
    });
    return Object.assign(element, { ariaPressed: String(name === open) });
  };
  const back = session.welcome.samples.length ? [button("Samples", "Choose another sample", () => offer(session.welcome))] : [];
  tabs.replaceChildren(...back, ...all.map(([name]) => tab(name)));
  main.replaceChildren(...session.panels.map(({ element }) => element));
  session.panels.forEach((panel) => panel.showControls());
}

/** @type {(welcome: Welcome, set: number) => Promise<void>} */
async function open(welcome, set) {
  const notice = make("p", { className: "notice", role: "status" }, "Opening…");
  main.replaceChildren(notice);
  const [reply] = await answer("files", { ask: "describe", set }, ({ label, progress = 0 }) => {
    notice.textContent = `${label}… ${Math.round(100 * progress)}%`;
  });
  if (reply.error) return void Object.assign(notice, { textContent: reply.error, className: "notice error" });
  const session = (current = new Session(set, welcome, /** @type {Description} */ (/** @type {unknown} */ (reply))));
  document.title = `${session.files.title} · Myria`;
  title.textContent = session.files.title + (welcome.ranks > 1 ? ` · ${welcome.ranks} ranks` : "") + (welcome.backend === "gpu" ? " · GPU" : "");
  session.rebuild = () => {
    build(session);
    main.lastElementChild?.scrollIntoView();
  };
  build(session);
}

/** @type {(welcome: Welcome) => void} */
function offer(welcome) {
  current?.close();
  [current, title.textContent] = [undefined, ""];
  history.replaceState(null, "", location.pathname);
  const cards = welcome.samples.map(({ name, about }, set) =>
    make("button", { onclick: () => void open(welcome, set) }, make("strong", {}, name), make("span", { className: "faint" }, about)),
  );
  const advice = "A sample is written to the folder myria-samples when you first open it. For your own data, run: myria view FILE";
  tabs.replaceChildren();
  main.replaceChildren(make("div", { className: "samples" }, make("h2", {}, "Choose a sample"), ...cards, make("p", { className: "faint" }, advice)));
}

const theme = button("Theme", "Switch between light and dark", () => {
  const next = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
  sessionStorage.setItem("theme", next);
  setTheme(next);
});
setTheme(sessionStorage.getItem("theme") ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light"));
document.body.append(make("header", {}, make("h1", {}, "Myria"), tabs, title, message, theme), lost, main);
news.addEventListener("lost", (event) => (lost.hidden = !(event instanceof CustomEvent && event.detail)));
addEventListener("hashchange", () => location.reload());
news.addEventListener("news", (event) => (message.title = message.textContent = event instanceof CustomEvent ? event.detail : ""));
connect(200);

const welcome = /** @type {Welcome} */ ((await answer("welcome", { ask: "welcome" }))[0]);
const { set } = inAddress();
if (welcome.samples.length && set === undefined) offer(welcome);
else await open(welcome, Number(set ?? 0));
