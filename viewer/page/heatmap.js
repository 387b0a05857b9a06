// The density of two columns. A box in it is a brush on each.

import { fractionOf, ordered, rangeText, shown, spelled, turns, valueAt, viewText } from "./axis.js";
import { button, grouped } from "./dom.js";
import { listen, panning } from "./gestures.js";
import { Panel } from "./panel.js";
import { selectedRows } from "./rows.js";

/** @import { Axis, Column, Options, Pair, Reply } from "./types.js" */
/** @import { Session } from "./state.js" */

const MOST_CORNERS = 120;

/** @type {(columns: Column[]) => Options} */
function usual(columns) {
  /** @type {(pattern: RegExp) => Column | undefined} */
  const named = (pattern) => columns.find(({ name }) => pattern.test(name));
  const [longitude, latitude] = [named(/^(lon|lng|long|longitude)$/i), named(/^(lat|latitude)$/i)];
  const likely = [...columns.filter(({ kind }) => kind === "real"), ...columns.filter(({ kind }) => kind !== "real")];
  const x = named(/^x$/i) ?? likely[0];
  const y = named(/^y$/i) ?? likely.find((column) => column !== x);
  if (longitude && latitude) return { "-x": longitude.key, "-y": latitude.key, "--geo": true };
  return { "-x": x?.key, "-y": y?.key };
}

export class Heatmap extends Panel {
  /** Whether a plain drag makes a lasso. */
  isRinging = false;
  /** How many there are, once all have been read. */
  rows = 0;

  /** @param {Session} session */
  constructor(session) {
    const numbers = (session.files.table ?? []).filter(({ kind }) => kind !== "text");
    // The coordinates of a grid are a lattice, which says little.
    const variables = numbers.filter(({ name }) => session.files.fields[0]?.variables.some((variable) => variable.name === name));
    super(session, "heatmap", "Heatmap", [0.45, 0.66], usual(variables.length > 1 ? variables : numbers));
    this.numbers = numbers;
    this.hint = "Drag or arrows: move · Wheel or +/−: zoom · Shift-drag or Enter: box · Alt-drag: lasso · Esc: clear · Double-click or 0: reset";
    listen(this, {
      ...panning(this, viewText),
      box: (from, to) => this.select([ordered(from[0], to[0]), ordered(from[1], to[1])]),
      isLive: true,
      rings: (alt) => alt || this.isRinging,
      lasso: (corners) => this.ring(corners),
      clear: () => this.select([]),
      hover: (at) => void this.probe(at, (this.facts?.axes ?? []).map((axis, index) => `${this.keys[index]}: ${shown(axis, valueAt(axis, at[index] ?? 0))}`)),
    });
  }

  get keys() {
    return [String(this.options["-x"]), String(this.options["-y"])];
  }

  /** @type {(box: Pair[]) => void} */
  select(box) {
    const { state } = this.session;
    state.brushes = state.brushes.filter(({ key, member }) => member || !this.keys.includes(key));
    state.lasso = null;
    box.forEach(([from, to], at) => {
      const [axis, key = ""] = [this.facts?.axes?.[at], this.keys[at]];
      if (!axis) return;
      const [low, high] = [valueAt(axis, from), valueAt(axis, to)];
      for (const turn of this.turns(axis, [low, high])) {
        /** @type {Pair} */
        const ends = [low + turn, high + turn];
        state.brushes.push({ key, ends, text: rangeText(axis, ends), member: "" });
      }
    });
  }

  /** The shifts by which some values are in the table. On a map, a place has a longitude in each turn. @type {(axis: Axis, ends: Pair) => number[]} */
  turns(axis, [low, high]) {
    if (axis.kind !== "longitude") return [0];
    const name = this.numbers.find(({ key }) => key === this.keys[0])?.name;
    const held = this.session.panels.find((panel) => panel.name === "histograms")?.facts?.axes?.find((other) => other.name === name);
    const met = turns([low, high]).filter((turn) => !held || (low + turn <= held.high && high + turn >= held.low));
    return met.length ? met : [0];
  }

  /** @type {(loop: Pair[]) => void} */
  ring(loop) {
    const [[across, up] = [], { keys }] = [this.facts?.axes, this];
    if (!across || !up) return;
    this.select([]);
    const step = Math.ceil(loop.length / MOST_CORNERS);
    /** @type {Pair[]} */
    const corners = loop.filter((_, at) => at % step === 0).map(([x, y]) => [valueAt(across, x), valueAt(up, y)]);
    const places = corners.map(([x]) => x);
    const text = (/** @type {number} */ turn) => `${keys.join()}=${corners.flatMap(([x, y]) => [spelled(across, x + turn), spelled(up, y)]).join()}`;
    this.session.state.lasso = { keys, corners, texts: this.turns(across, [Math.min(...places), Math.max(...places)]).map(text) };
  }

  /** @override */
  fields() {
    const [{ form, numbers }, all] = [this, this.session.files.table ?? []];
    const weighted = this.options["--weight"] ? [form.select("as", "--statistic", ["sum", "mean", "min", "max"])] : [];
    const labels = all.filter(({ kind }) => kind === "text" || kind === "integer");
    const lasso = button("Lasso", "Select by drawing around some rows", () => {
      this.isRinging = !this.isRinging;
      this.showControls();
    });
    lasso.ariaPressed = String(this.isRinging);
    return [
      form.select("x", "-x", numbers),
      form.select("y", "-y", numbers),
      form.select("Weight", "--weight", numbers, "none"),
      ...weighted,
      form.select("Category", "--category", labels, "none"),
      form.select("Paths", "--line-by", labels, "none"),
      form.select("Kernel", "--kernel", ["epanechnikov", "quartic", "stamp"], "gaussian"),
      form.slider("Width", "--sigma", { low: 0, high: 12, step: 0.25, usual: 1.5 }),
      form.select("Scale", "--scale", ["linear", "log", "sqrt", "asinh", "equalised"], "auto"),
      form.select("Colours", "--colours", this.session.colourMaps, "auto"),
      form.text("Range", "--colour-range", "low:high"),
      form.check("Map", "--geo"),
      form.check("Log x", "--log-x"),
      form.check("Log y", "--log-y"),
      lasso,
    ];
  }

  /** @override @type {(flag: string) => void} */
  adjust(flag) {
    const { options } = this;
    if (flag === "--geo") options["--log-x"] = options["--log-y"] = false;
    if (["-x", "-y", "--log-x", "--log-y"].includes(flag)) options["--geo"] = false;
    if (["-x", "-y", "--log-x", "--log-y", "--geo"].includes(flag)) options["--view"] = "";
    if (["--weight", "--category", "--line-by"].includes(flag)) options["--statistic"] = options["--colour-range"] = "";
    if (flag === "--category") options["--line-by"] = "";
    if (flag === "--line-by") options["--category"] = "";
    if (flag !== "--sigma") this.showControls();
  }

  /** @override */
  order() {
    if (this.numbers.length < 2) return "A heatmap needs two columns of numbers or times.";
    const plain = ["min", "max"].includes(String(this.options["--statistic"]));
    const fixed = plain ? { "--sigma": "", "--kernel": "" } : this.options["--kernel"] === "stamp" ? { "--sigma": "" } : {};
    const linked = this.options["--line-by"] ? { "--sigma": "", "--kernel": "", "--statistic": "" } : this.session.selecting;
    return { command: "heatmap", ...this.session.tableFile, options: { ...this.options, ...fixed, ...linked } };
  }

  /** @override */
  selection() {
    return selectedRows(this.session);
  }

  /** @override @type {(facts: Reply) => string} */
  describe({ drawn, rows = 0, exact }) {
    this.rows = Math.max(this.rows, exact ? rows : 0);
    return this.rows ? `${grouped(drawn)} of ${grouped(rows)} rows in view` : `the first ${grouped(rows)} rows…`;
  }

  /** @override @type {(pen: CanvasRenderingContext2D) => void} */
  overlay(pen) {
    const [[across, up] = [], { hovered, state }, { keys }] = [this.facts?.axes, this.session, this];
    if (!across || !up) return;
    /** @type {(x: number) => number} */
    const turnInto = (x) => (across.kind === "longitude" ? 360 * Math.round((across.low / 2 + across.high / 2 - x) / 360) : 0);
    const [x = [], y = []] = [across, up].map((axis, at) =>
      state.brushes
        .filter(({ key, member }) => !member && key === keys[at])
        .map(({ ends }) => ends.map((end) => fractionOf(axis, end + (at ? 0 : turnInto(ends[0] / 2 + ends[1] / 2))))),
    );
    const corners = state.lasso?.keys.join() === keys.join() && !this.loop.length ? state.lasso.corners : [];
    this.trace(pen, corners.map(([x, y]) => [fractionOf(across, x + turnInto(corners[0]?.[0] ?? 0)), fractionOf(up, y)]), true);
    const [east = NaN, north = NaN] = keys.map((key) => hovered.get(key));
    /** @type {Pair} */
    const dot = [fractionOf(across, east + turnInto(east)), fractionOf(up, north)];
    this.light(pen, [dot, [dot[0] + 1e-4, dot[1]]], 8);
    pen.fillStyle = "transparent";
    for (const [left = 0, right = 1] of x.length ? x : y.length ? [[]] : []) {
      for (const [low = 0, high = 1] of y.length ? y : [[]]) this.outline(pen, [Math.max(left, 0), low], [Math.min(right, 1), high]);
    }
  }
}
