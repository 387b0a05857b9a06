// The frame of the page: the samples, the tabs and the theme.

import { SelectionBar } from "./bar.js";
import { button, make, progressText, toggleButton } from "./dom.js";
import { Field, Scores, showsScores } from "./fields.js";
import { Heatmap } from "./heatmap.js";
import { Histograms } from "./histograms.js";
import { connect, news, replyTo } from "./link.js";
import { Particles } from "./particles.js";
import { Parallel } from "./pcp.js";
import { Pinned } from "./picture.js";
import { Plot } from "./plots.js";
import { Rows } from "./rows.js";
import { Session, inAddress } from "./state.js";
import { Anomalies, Trees } from "./trees.js";

/** @import { Description, Subject, Welcome } from "./protocol.js" */
/** @import { Panel } from "./panel.js" */
/** @typedef {{ name: string, subjects: Subject[], panels: (session: Session) => Panel[] }} Tab */

const LOST = "Myria has stopped, or cannot be reached. The views are as they last were. If it was started again, open the new address that it printed.";
const ADVICE = "A sample is written to the folder myria-samples when you first open it. For your own data, run: myria view FILE";

const nav = make("nav");
const main = make("main");
const barPlace = make("div");
const title = make("span", { className: "faint" });
const message = make("span", { className: "grow faint", role: "status", id: "news" });
const lost = make("p", { id: "lost", role: "alert", hidden: true }, LOST);
/** @type {Session | undefined} */
let openSession;

/** @type {(theme: string) => void} */
function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
  openSession?.changed();
}

function switchTheme() {
  const next = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
  sessionStorage.setItem("theme", next);
  setTheme(next);
}

/** @type {Tab["panels"]} */
function particlePanels(session) {
  const { snapshots, halos, members } = session.files;
  const hasSpeeds = members && snapshots.length > 0;
  const width = hasSpeeds ? 1 / 3 : 1 / 2;
  /** @type {Panel[]} */
  const panels = [];
  if (snapshots.length) panels.push(new Particles(session));
  if (halos) panels.push(new Trees(session), new Anomalies(session, width), new Plot(session, "history", width));
  if (hasSpeeds) panels.push(new Plot(session, "speed", width));
  return panels;
}

/** @type {Tab["panels"]} */
const fieldPanels = (session) => [new Field(session), ...(showsScores(session) ? [new Scores(session)] : [])];

/** @type {Tab["panels"]} */
const tablePanels = (session) => [new Heatmap(session), new Parallel(session), new Histograms(session), new Rows(session)];

/** The tabs that suit the files, the likeliest first. @type {(files: Description) => Tab[]} */
function tabsFor({ table, snapshots, halos, fields, first }) {
  /** @type {Subject[]} */
  const inSpace = [];
  if (snapshots.length) inSpace.push("particles");
  if (halos) inSpace.push("halos");
  /** @type {Tab[]} */
  const tabs = [];
  if (inSpace.length) tabs.push({ name: snapshots.length ? "Particles" : "Trees", subjects: inSpace, panels: particlePanels });
  if (fields.length) tabs.push({ name: "Field", subjects: ["field"], panels: fieldPanels });
  if (table) tabs.push({ name: "Table", subjects: ["table"], panels: tablePanels });
  return first === "table" ? tabs.reverse() : tabs;
}

/** Names what is shown, which for snapshots goes with the time. @type {(session: Session) => void} */
function showTitle({ files, state, welcome }) {
  const isOfSnapshot = files.timed || (state.tab === "Particles" && files.snapshots.length > 1);
  const parts = [(isOfSnapshot && files.snapshots[state.snapshot]?.name) || files.title];
  document.title = `${parts[0]} · Myria`;
  if (welcome.ranks > 1) parts.push(`${welcome.ranks} ranks`);
  if (welcome.backend === "gpu") parts.push("GPU");
  title.textContent = parts.join(" · ");
}

/** Builds the views of the tab that the state names. @type {(session: Session, bar: SelectionBar) => void} */
function build(session, bar) {
  const { state, welcome } = session;
  const tabs = tabsFor(session.files);
  const openTab = tabs.find(({ name }) => name === state.tab) ?? tabs[0];
  session.panels.forEach((panel) => panel.close());
  state.tab = openTab?.name ?? "";
  bar.showSubjects(openTab?.subjects ?? []);
  const pins = state.pins.filter(({ tab }) => tab === state.tab);
  session.panels = [...(openTab?.panels(session) ?? []), ...pins.map((pin) => new Pinned(session, pin))];
  const buttons = tabs.map(({ name }) =>
    toggleButton(name, `Show the ${name.toLowerCase()}`, name === state.tab, () => {
      state.tab = name;
      build(session, bar);
      nav.querySelector(/** @type {"button"} */ ("[aria-pressed=true]"))?.focus();
    }),
  );
  if (welcome.samples.length) buttons.unshift(button("Samples", "Choose another sample", () => offerSamples(welcome)));
  nav.replaceChildren(...buttons);
  main.replaceChildren(...session.panels.map(({ element }) => element));
  session.panels.forEach((panel) => panel.showControls());
  session.changed();
}

/** Shows the set of files with this number. @type {(welcome: Welcome, set: number) => Promise<void>} */
async function open(welcome, set) {
  const notice = make("p", { className: "notice", role: "status" }, "Opening…");
  main.replaceChildren(notice);
  const saved = inAddress();
  const inquiry = { definitions: (saved.set === set && saved.definitions) || [] };
  const { answer: files, error } = await replyTo("files", { ask: "describe", set, inquiry }, {
    onProgress: (progress) => (notice.textContent = progressText(progress)),
  });
  if (!files) return void Object.assign(notice, { textContent: error, className: "notice error" });
  const session = new Session(set, welcome, files);
  openSession = session;
  const bar = new SelectionBar(session);
  barPlace.replaceChildren(bar.element);
  session.onRefresh = () => {
    showTitle(session);
    bar.refresh();
  };
  session.rebuild = () => build(session, bar);
  session.rebuild();
}

/** @type {(welcome: Welcome) => void} */
function offerSamples(welcome) {
  openSession?.close();
  openSession = undefined;
  title.textContent = "";
  barPlace.replaceChildren();
  history.replaceState(null, "", location.pathname);
  const cards = welcome.samples.map(({ name, about }, set) =>
    make("button", { onclick: () => void open(welcome, set) }, make("strong", {}, name), make("span", { className: "faint" }, about)),
  );
  const advice = make("p", { className: "faint" }, ADVICE);
  nav.replaceChildren();
  main.replaceChildren(make("div", { className: "samples" }, make("h2", {}, "Choose a sample"), ...cards, advice));
}

const prefersDark = matchMedia("(prefers-color-scheme: dark)").matches;
setTheme(sessionStorage.getItem("theme") ?? (prefersDark ? "dark" : "light"));
const theme = button("Theme", "Switch between light and dark", switchTheme);
document.body.append(make("header", {}, make("h1", {}, "Myria"), nav, title, message, theme), lost, barPlace, main);
addEventListener("hashchange", () => location.reload());
news.addEventListener("lost", (event) => (lost.hidden = !(event instanceof CustomEvent && event.detail)));
news.addEventListener("news", (event) => (message.title = message.textContent = event instanceof CustomEvent ? event.detail : ""));
connect();

const { answer: welcome, error } = await replyTo("welcome", { ask: "welcome" });
const { set } = inAddress();
if (!welcome) main.replaceChildren(make("p", { className: "notice error" }, error ?? ""));
else if (welcome.samples.length && set === undefined) offerSamples(welcome);
else await open(welcome, Number(set ?? 0));
