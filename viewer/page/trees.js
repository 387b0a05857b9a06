// Merger trees, and the list of their anomalies.

import { boxOn } from "./clauses.js";
import { button, grouped, make, short, table } from "./dom.js";
import { listen, panning } from "./gestures.js";
import { replyTo } from "./link.js";
import { Panel } from "./panel.js";
import { Picture } from "./picture.js";

/** @import { Clause, Halo, TreesFacts } from "./protocol.js" */
/** @import { Drawing, Options, Pair } from "./types.js" */
/** @import { Export } from "./panel.js" */
/** @import { Session } from "./state.js" */

/** @type {Halo} */
const NO_HALO = { id: null, cells: [] };
const THRESHOLDS = /** @type {const} */ (["heavy_birth", "mass_gap", "disruption"]);

/** The number of the snapshot that is nearest to a halo's time, or else the one that it names. @type {(session: Session, halo: Halo) => number} */
function snapshotOf({ files }, halo) {
  const cells = new Map(halo.cells);
  const time = Number(cells.get("time") ?? cells.get("scale") ?? NaN);
  const gaps = files.snapshots.map((snapshot) => Math.abs((snapshot.time ?? NaN) - time));
  return gaps.every(Number.isFinite) ? gaps.indexOf(Math.min(...gaps)) : Number(cells.get("snapshot"));
}

/** Whether a gesture made a clause to choose halos. @type {(clause: Clause) => boolean} */
const choosesHalos = (clause) => clause.kind === "halo" || clause.kind === "box" || (clause.kind === "range" && clause.of === "halos");

/** Makes a halo the one that every view shows, and goes to its time. @type {(session: Session, halo: Halo) => void} */
function follow(session, halo) {
  const { state, files } = session;
  session.replaceClauses(choosesHalos, ...(halo.id ? [{ kind: /** @type {const} */ ("halo"), id: halo.id }] : []));
  const snapshot = snapshotOf(session, halo);
  if (files.snapshots[snapshot]) state.snapshot = snapshot;
  if (halo.id) Object.assign(session.options("particles"), { centre: "", magnify: "" });
  session.changed();
}

/** A cell with few digits, unless it is a whole number or text. @type {(cell: string | null) => string} */
function shortCell(cell) {
  const isFraction = cell?.includes(".") && Number.isFinite(Number(cell));
  return isFraction ? short(Number(cell)) : (cell ?? "");
}

/** @type {(session: Session) => Options} */
export const thresholds = (session) => session.options("anomalies");

/** @extends {Picture<TreesFacts>} */
export class Trees extends Picture {
  /** @param {Session} session */
  constructor(session) {
    const width = session.files.snapshots.length ? 0.5 : 1;
    // Beside the particles there is no room for two.
    const isCompared = Boolean(session.files.compare) && width === 1;
    super(session, { name: "trees", title: "Merger trees", share: [width, 0.66], tool: "trees", defaults: { beside: isCompared } });
    this.hint = "Click a halo: follow it · Shift-drag or Enter: select · Drag or arrows: move · Wheel or +/−: zoom · C: point with the keys · Esc: clear";
    this.form.addOwn("beside", `Beside ${session.files.compare}`, "Draws the matching trees of the second catalogue alongside.");
    listen(this, {
      ...panning(this),
      box: (from, to) => this.selectBox(from, to),
      clear: () => follow(session, NO_HALO),
      click: (at) => void this.haloAt("click", at).then((halo) => follow(session, halo)),
      hover: (at) => void this.hover(at),
    });
  }

  /** @type {(channel: string, place: Pair) => Promise<Halo>} */
  async haloAt(channel, place) {
    const { at, isSecond } = this.inOwnPanel(place);
    const { answer } = await replyTo(`trees ${channel}`, { ask: "probe", at, second: isSecond, ...this.order(this.drawing()) });
    return answer && "cells" in answer ? answer : NO_HALO;
  }

  /** @type {(at: Pair) => Promise<void>} */
  async hover(at) {
    const { cells } = await this.haloAt("hover", at);
    if (this.isPointedAt) this.showTip(at, cells.map(([name, cell]) => `${name}: ${shortCell(cell)}`));
  }

  /** The names of the properties across and up. @returns {[string, string]} */
  get columns() {
    const [time = "", mass = ""] = this.facts?.names ?? [];
    /** @type {(key: Options[string]) => string | undefined} */
    const nameOf = (key) => this.session.files.halos?.find((column) => column.key === key)?.name;
    return [nameOf(this.options.x) ?? time, nameOf(this.options.y) ?? mass];
  }

  /** @type {(from: Pair, to: Pair) => void} */
  selectBox(from, to) {
    if (!this.facts) return;
    const { session, columns } = this;
    // A time that comes from the names of files, or from a redshift, is no column that a test could name.
    const isColumn = (/** @type {string} */ name) => session.files.halos?.some((column) => [column.name, `-${column.name}`].includes(name));
    const ranges = boxOn("halos", columns, this.facts.axes, from, to).filter(({ column }) => isColumn(column));
    session.replaceClauses((clause) => choosesHalos(clause) && clause.kind !== "box", ...ranges);
  }

  /** @override @type {(pen: CanvasRenderingContext2D) => void} */
  overlay(pen) {
    if (this.facts) this.drawRanges(pen, this.columns.map((column) => this.session.rangeOf("halos", column)), this.facts.axes);
  }

  /** The selected halos, or with no selection the trees that are shown. @override @returns {Export} */
  exported() {
    const isSelected = this.session.summary?.counts.some(({ of }) => of === "halos");
    return isSelected ? this.selectedRows("halos") : { ask: "download", ...this.order({ ...this.drawing(), compare: false }) };
  }

  /** Goes round the trees by their ranks, where 0 stands for all of them. @type {(by: number) => void} */
  stepTree(by) {
    const choices = (this.facts?.roots ?? 0) + 1;
    const next = (Number(this.options.tree || 0) + by + choices) % choices;
    this.options.view = "";
    this.form.set("tree", next || "");
  }

  /** @override */
  makeControls() {
    const { form } = this;
    return [
      button("◀", "The tree before", () => this.stepTree(-1)),
      form.text("tree", "all"),
      button("▶", "The next tree", () => this.stepTree(1)),
      ...(this.session.files.compare ? [form.check("beside")] : []),
    ];
  }

  /** @override */
  makeRareControls() {
    const { form } = this;
    const columns = (this.session.files.halos ?? []).filter(({ kind }) => kind !== "text");
    // The other plots have views of their own.
    const plot = form.menu("plot", { without: ["history", "speed"] });
    return [form.select("x", columns, "time"), form.select("y", columns, "mass"), form.check("linear"), plot];
  }

  /** @override @type {(name: string) => void} */
  adjust(name) {
    if (["x", "y", "linear"].includes(name)) this.options.view = "";
    // Two catalogues, each with its legend, need the whole width.
    const isNarrow = this.session.files.snapshots.length > 0;
    if (name === "beside" && isNarrow && Boolean(this.options.beside) !== (this.session.state.enlarged === this.name)) this.toggleEnlarged();
    this.showControls();
  }

  /** @override @returns {Drawing} */
  drawing() {
    const { beside, ...own } = this.options;
    return { command: "trees", compare: Boolean(beside), options: { ...own, ...thresholds(this.session) } };
  }

  /** @override @type {(facts: TreesFacts) => string} */
  takeIn(facts) {
    this.session.panels.find((panel) => panel instanceof Anomalies)?.show(facts);
    const { halos, roots, picked, drawn, outside, skipped } = facts;
    const shown = drawn + outside + skipped;
    const all = shown < halos ? `${grouped(halos)} halos` : `${grouped(halos)} halos in ${grouped(roots)} trees`;
    const part = shown < halos ? [`${grouped(shown)} in ${this.options.tree ? `tree ${this.options.tree}` : "their trees"}`] : [];
    if (picked !== null) return [`${grouped(picked)} of ${all}`, ...part].join(" · ");
    return shown < halos ? `${grouped(shown)} halos in tree ${this.options.tree} of ${grouped(roots)}` : all;
  }
}

/** It asks for nothing, since the frames of the trees bring its list. */
export class Anomalies extends Panel {
  /** What is listed, as text. */
  listed = "";
  /** The thresholds that the program last used, by their names. @type {Record<string, string>} */
  usual = {};

  /**
   * @param {Session} session
   * @param {number} width
   */
  constructor(session, width) {
    super(session, { name: "anomalies", title: "Anomalies", share: [width, 0.34], tool: "trees" });
  }

  /** @override */
  makeControls() {
    return THRESHOLDS.map((name) => {
      const input = make("input", { type: "text", name, className: "short", value: String(this.options[name] ?? ""), placeholder: this.usual[name] ?? "" });
      input.onchange = () => void this.setThreshold(name, input);
      return this.form.labelled(name, input);
    });
  }

  /** Other views draw with these too, so a mistake is caught and shown here. @type {(name: string, input: HTMLInputElement) => Promise<void>} */
  async setThreshold(name, input) {
    const value = input.value.trim().replace(/^([\d.]+)\s*%$/, (whole, percent) => (name === "disruption" ? String(percent / 100) : whole));
    input.ariaBusy = "true";
    const { error } = await replyTo("anomalies check", { ask: "check", ...this.order({ command: "trees", options: { [name]: value } }) });
    input.ariaBusy = "false";
    input.ariaInvalid = String(Boolean(error));
    this.sayError(error);
    if (!error) this.form.set(name, value);
  }

  /** @type {(id: string) => Promise<void>} */
  async followId(id) {
    const order = this.order({ command: "trees", options: { halo: id } });
    const { answer } = await replyTo("anomalies", { ask: "halo", ...order });
    // It may be in another tree than the one that is shown.
    const trees = this.session.panels.find((panel) => panel instanceof Trees);
    if (trees?.options.tree) Object.assign(trees.options, { tree: "", view: "" });
    trees?.form.showValues();
    follow(this.session, answer ?? NO_HALO);
  }

  /** @type {(facts: TreesFacts) => void} */
  show(facts) {
    const listed = JSON.stringify([facts.anomalies, facts.thresholds]);
    if (listed === this.listed) return;
    this.listed = listed;
    for (const name of THRESHOLDS) {
      const usual = (this.usual[name] = short(facts.thresholds[name] ?? 0));
      this.controls.querySelector(`input[name=${name}]`)?.setAttribute("placeholder", usual);
    }
    const rows = facts.anomalies.map(({ kind, id, time, amount }) => [
      kind,
      button(id, "Follow this halo", () => void this.followId(id)),
      time === null ? "" : short(time),
      amount === null ? "" : short(amount),
    ]);
    const [timeName] = facts.names;
    this.stage.querySelector(".scroll")?.remove();
    this.stage.prepend(table(["kind", "halo", timeName, "amount"], rows));
    this.say(rows.length ? "" : "Nothing passes these thresholds.");
    const counts = [
      `${grouped(facts.heavy_births)} heavy at birth`,
      `${grouped(facts.missed_progenitors)} missed`,
      `${grouped(facts.tidal_disruptions)} disrupted`,
    ];
    const all = facts.heavy_births + facts.missed_progenitors + facts.tidal_disruptions;
    if (rows.length < all) counts.unshift(`the largest ${grouped(rows.length)} listed`);
    this.setStatus(counts.join(" · "));
  }
}
