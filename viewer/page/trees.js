// Merger trees, and the list of their anomalies.

import { ordered, textAt } from "./axis.js";
import { button, grouped, short, table } from "./dom.js";
import { listen, panning } from "./gestures.js";
import { replyTo } from "./link.js";
import { Panel } from "./panel.js";
import { Picture } from "./picture.js";

/** @import { Halo, TreesFacts } from "./protocol.js" */
/** @import { Drawing, Options, Pair } from "./types.js" */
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

/** Makes a halo the one that every view shows, and goes to its time. @type {(session: Session, halo: Halo) => void} */
function follow(session, halo) {
  const { state, files } = session;
  state.halos = halo.id ? [halo.id] : [];
  const snapshot = snapshotOf(session, halo);
  if (files.snapshots[snapshot]) state.snapshot = snapshot;
  session.options("trees").select = "";
  if (halo.id) Object.assign(session.options("particles"), { select: "", centre: "", magnify: "" });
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
    super(session, { name: "trees", title: "Merger trees", share: [width, 0.64], tool: "trees" });
    this.hint = "Click a halo: follow it · Shift-drag or Enter: select · Drag or arrows: move · Wheel or +/−: zoom · Esc: clear";
    this.form.addOwn("beside", `Beside ${session.files.compare}`, "Draws the matching trees of the second catalogue alongside.");
    listen(this, {
      ...panning(this),
      box: (from, to) => this.selectBox(from, to),
      clear: () => follow(session, NO_HALO),
      click: (at) => void this.haloAt("click", at).then((halo) => follow(session, halo)),
      hover: (at) => void this.hover(at),
    });
  }

  /** @type {(channel: string, at: Pair) => Promise<Halo>} */
  async haloAt(channel, at) {
    const { answer } = await replyTo(`trees ${channel}`, { ask: "probe", at, ...this.order(this.drawing()) });
    return answer && "cells" in answer ? answer : NO_HALO;
  }

  /** @type {(at: Pair) => Promise<void>} */
  async hover(at) {
    const { cells } = await this.haloAt("hover", at);
    if (this.canvas.matches(":hover")) this.showTip(at, cells.map(([name, cell]) => `${name}: ${shortCell(cell)}`));
  }

  /** @type {(from: Pair, to: Pair) => void} */
  selectBox(from, to) {
    if (!this.facts) return;
    const [across, up] = this.facts.axes;
    const endsAcross = ordered(from[0], to[0]).map((fraction) => textAt(across, fraction));
    const endsUp = ordered(from[1], to[1]).map((fraction) => textAt(up, fraction));
    this.options.select = [...endsAcross, ...endsUp].join();
    this.session.state.halos = [];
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
    const { halos, compare } = this.session.files;
    const columns = (halos ?? []).filter(({ kind }) => kind !== "text");
    return [
      form.select("x", columns, "time"),
      form.select("y", columns, "mass"),
      form.check("linear"),
      // The other plots have views of their own.
      form.menu("plot", { without: ["history", "speed"] }),
      button("◀", "The tree before", () => this.stepTree(-1)),
      form.text("tree", "all"),
      button("▶", "The next tree", () => this.stepTree(1)),
      ...(compare ? [form.check("beside")] : []),
    ];
  }

  /** @override @type {(name: string) => void} */
  adjust(name) {
    if (["x", "y", "linear"].includes(name)) Object.assign(this.options, { view: "", select: "" });
    this.showControls();
  }

  /** @override @returns {Drawing} */
  drawing() {
    const { beside, ...own } = this.options;
    const linked = { halo: this.session.state.halos, all: !own.tree };
    return { command: "trees", compare: Boolean(beside), options: { ...own, ...thresholds(this.session), ...linked } };
  }

  /** @override @type {(facts: TreesFacts) => string} */
  takeIn(facts) {
    this.session.panels.find((panel) => panel instanceof Anomalies)?.show(facts);
    const counts = `${grouped(facts.halos)} halos in ${grouped(facts.roots)} trees`;
    return facts.selected ? `${counts} · ${grouped(facts.selected)} selected` : counts;
  }
}

/** It asks for nothing, since the frames of the trees bring its list. */
export class Anomalies extends Panel {
  /** What is listed, as text. */
  listed = "";

  /**
   * @param {Session} session
   * @param {number} width
   */
  constructor(session, width) {
    super(session, { name: "anomalies", title: "Anomalies", share: [width, 0.36], tool: "trees" });
    this.actions.hidden = true;
  }

  /** @override */
  makeControls() {
    return THRESHOLDS.map((name) => this.form.text(name));
  }

  /** @type {(id: string) => Promise<void>} */
  async followId(id) {
    const order = this.order({ command: "trees", options: { halo: id } });
    const { answer } = await replyTo("anomalies", { ask: "halo", ...order });
    follow(this.session, answer ?? NO_HALO);
  }

  /** @type {(facts: TreesFacts) => void} */
  show(facts) {
    const listed = JSON.stringify([facts.anomalies, facts.thresholds]);
    if (listed === this.listed) return;
    this.listed = listed;
    for (const name of THRESHOLDS) {
      this.controls.querySelector(`input[name=${name}]`)?.setAttribute("placeholder", short(facts.thresholds[name] ?? 0));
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
      `${grouped(facts.heavy_births)} heavy births`,
      `${grouped(facts.missed_progenitors)} missed`,
      `${grouped(facts.tidal_disruptions)} disrupted`,
    ];
    this.setStatus(counts.join(" · "));
  }
}
