// Merger trees, and the list of their anomalies.

import { ordered, spelled, valueAt, viewText } from "./axis.js";
import { button, grouped, short, table } from "./dom.js";
import { listen, panning } from "./gestures.js";
import { answer } from "./link.js";
import { Panel } from "./panel.js";

/** @import { Options, Pair, Reply } from "./types.js" */
/** @import { Session } from "./state.js" */

/** Makes a halo the one that every view shows, and goes to its time. @type {(session: Session, halo: Reply) => void} */
function choose(session, { id, cells = [] }) {
  const { state, files } = session;
  state.halos = id ? [id] : [];
  const cell = new Map(cells);
  const time = Number(cell.get("time") ?? cell.get("scale") ?? NaN);
  const gaps = files.snapshots.map((snapshot) => Math.abs((snapshot.time ?? NaN) - time));
  const nearest = gaps.every(Number.isFinite) ? gaps.indexOf(Math.min(...gaps)) : Number(cell.get("snapshot"));
  if (files.snapshots[nearest]) state.snapshot = nearest;
  session.options("trees", {})["--select"] = "";
  if (id) Object.assign(session.options("particles", {}), { "--select": "", "--centre": "", "--magnify": "" });
  session.changed();
}

/** @type {(session: Session) => Options} */
export const thresholds = (session) => session.options("anomalies", {});

export class Trees extends Panel {
  /** @param {Session} session */
  constructor(session) {
    super(session, "trees", "Merger trees", [session.files.snapshots.length ? 0.5 : 1, 0.64]);
    this.hint = "Click a halo: follow it · Shift-drag or Enter: select · Drag or arrows: move · Wheel or +/−: zoom · Esc: clear";
    listen(this, {
      ...panning(this, viewText),
      box: (from, to) => this.select([ordered(from[0], to[0]), ordered(from[1], to[1])]),
      clear: () => choose(session, { panel: null, serial: 0 }),
      click: (at) => void this.haloAt("click", at).then((halo) => choose(session, halo)),
      hover: (at) => void this.hover(at),
    });
  }

  /** @type {(channel: string, at: Pair) => Promise<Reply>} */
  async haloAt(channel, at) {
    return (await answer(`trees ${channel}`, { ask: "probe", at, ...this.body(this.order()) }))[0];
  }

  /** @type {(at: Pair) => Promise<void>} */
  async hover(at) {
    const { cells = [] } = await this.haloAt("hover", at);
    /** @type {(cell: string | null) => string} */
    const brief = (cell) => (cell?.includes(".") && Number.isFinite(Number(cell)) ? short(Number(cell)) : (cell ?? ""));
    if (this.canvas.matches(":hover")) this.showTip(at, cells.map(([name, cell]) => `${name}: ${brief(cell)}`));
  }

  /** @type {(box: Pair[]) => void} */
  select(box) {
    const ends = (this.facts?.axes ?? []).flatMap((axis, at) => (box[at] ?? []).map((end) => spelled(axis, valueAt(axis, end))));
    [this.options["--select"], this.session.state.halos] = [ends.join(), []];
  }

  /** @type {(by: number) => void} */
  step(by) {
    const count = (this.facts?.roots ?? 0) + 1;
    this.options["--view"] = "";
    this.form.set("--tree", (Number(this.options["--tree"] || 0) + by + count) % count || "");
  }

  /** @override */
  fields() {
    const [{ form }, { halos, compare }] = [this, this.session.files];
    const columns = (halos ?? []).filter(({ kind }) => kind !== "text");
    return [
      form.select("x", "-x", columns, "time"),
      form.select("y", "-y", columns, "mass"),
      form.check("Linear", "--linear"),
      form.select("Draw", "--plot", ["density"], "lines"),
      button("◀", "The tree before", () => this.step(-1)),
      form.text("Tree", "--tree", "all"),
      button("▶", "The next tree", () => this.step(1)),
      ...(compare ? [form.check(`Beside ${compare}`, "compare")] : []),
    ];
  }

  /** @override @type {(flag: string) => void} */
  adjust(flag) {
    if (["-x", "-y", "--linear"].includes(flag)) this.options["--view"] = this.options["--select"] = "";
    this.showControls();
  }

  /** @override */
  order() {
    const { options, session } = this;
    const linked = { "--halo": session.state.halos.join(), "--all": !options["--tree"] };
    return { command: "trees", compare: Boolean(options.compare), options: { ...options, ...thresholds(session), ...linked } };
  }

  /** @override @type {(facts: Reply) => string} */
  describe(facts) {
    this.session.panels.forEach((panel) => panel instanceof Anomalies && panel.list(facts));
    return `${grouped(facts.halos)} halos in ${grouped(facts.roots)} trees${facts.selected ? ` · ${grouped(facts.selected)} selected` : ""}`;
  }
}

export class Anomalies extends Panel {
  /**
   * @param {Session} session
   * @param {number} width
   */
  constructor(session, width) {
    super(session, "anomalies", "Anomalies", [width, 0.36]);
    this.canvas.hidden = this.footer.hidden = this.actions.hidden = true;
  }

  /** @override */
  fields() {
    const { form } = this;
    return [form.text("Birth", "--heavy-birth", ""), form.text("Gap", "--mass-gap", ""), form.text("Lost", "--disruption", "")];
  }

  /** The trees bring the list. @override */
  refresh() {}

  /** @type {(id: string) => Promise<void>} */
  async follow(id) {
    const [halo] = await answer("anomalies", { ask: "halo", set: this.session.set, command: "trees", spec: { halo: [id] } });
    choose(this.session, halo);
  }

  /** @type {(facts: Reply) => void} */
  list({ anomalies = [], names = ["", ""], thresholds, heavy_births, missed_progenitors, tidal_disruptions }) {
    if (this.sent === JSON.stringify([anomalies, thresholds])) return;
    this.sent = JSON.stringify([anomalies, thresholds]);
    const usual = Object.values(thresholds ?? {});
    this.controls.querySelectorAll("input").forEach((input, at) => (input.placeholder = short(usual[at] ?? 0)));
    const rows = anomalies.map(({ kind, id, time, amount }) => [kind, button(id, "Follow this halo", () => void this.follow(id)), short(time), short(amount)]);
    this.stage.querySelector(".scroll")?.remove();
    this.stage.prepend(table(["kind", "halo", names[0] ?? "", "amount"], rows));
    this.say(rows.length ? "" : "Nothing passes these thresholds.");
    this.status.textContent = `${grouped(heavy_births)} heavy births · ${grouped(missed_progenitors)} missed · ${grouped(tidal_disruptions)} disrupted`;
  }
}
