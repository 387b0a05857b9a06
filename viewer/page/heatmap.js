// The density of two columns. A box in it is a brush on each.

import { fractionOf, ordered, rangeText, shown, valueAt, viewText } from "./axis.js";
import { grouped, short } from "./dom.js";
import { listen, panning } from "./gestures.js";
import { answer } from "./link.js";
import { Panel } from "./panel.js";
import { selectedRows } from "./rows.js";

/** @import { Column, Options, Pair, Reply } from "./types.js" */
/** @import { Session } from "./state.js" */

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
  /** @param {Session} session */
  constructor(session) {
    const numbers = (session.files.table ?? []).filter(({ kind }) => kind !== "text");
    // The coordinates of a grid are a lattice, which says little.
    const variables = numbers.filter(({ name }) => session.files.fields[0]?.variables.some((variable) => variable.name === name));
    super(session, "heatmap", "Heatmap", [0.45, 0.7], usual(variables.length > 1 ? variables : numbers));
    this.numbers = numbers;
    this.hint = "Drag or arrows: move · Wheel or +/−: zoom · Shift-drag or Enter: select · Esc: clear · Double-click or 0: reset";
    listen(this, {
      ...panning(this, viewText),
      box: (from, to) => this.select([ordered(from[0], to[0]), ordered(from[1], to[1])]),
      clear: () => this.select([]),
      hover: (at) => void this.probe(at),
    });
  }

  get keys() {
    return [String(this.options["-x"]), String(this.options["-y"])];
  }

  /** @type {(box: Pair[]) => void} */
  select(box) {
    const { state } = this.session;
    state.brushes = state.brushes.filter(({ key, member }) => member || !this.keys.includes(key));
    box.forEach(([from, to], at) => {
      const [axis, key = ""] = [this.facts?.axes?.[at], this.keys[at]];
      if (!axis) return;
      /** @type {Pair} */
      const ends = [valueAt(axis, from), valueAt(axis, to)];
      state.brushes.push({ key, ends, text: rangeText(axis, ends), member: "" });
    });
  }

  /** @type {(at: Pair) => Promise<void>} */
  async probe(at) {
    const [order, { axes, grid, label, exact } = { axes: undefined }] = [this.order(), this.facts];
    if (typeof order === "string" || !axes || !exact) return;
    const [{ value }] = await answer("heatmap probe", { ask: "probe", of: grid, at, ...this.body(order) });
    const places = axes.map((axis, index) => `${this.keys[index]}: ${shown(axis, valueAt(axis, at[index] ?? 0))}`);
    if (this.canvas.matches(":hover")) this.showTip(at, [...places, `${label}: ${typeof value === "number" ? short(value) : "none"}`]);
  }

  /** @override */
  fields() {
    const [{ form, numbers }, all] = [this, this.session.files.table ?? []];
    const weighted = this.options["--weight"] ? [form.select("as", "--statistic", ["sum", "mean", "min", "max"])] : [];
    return [
      form.select("x", "-x", numbers),
      form.select("y", "-y", numbers),
      form.select("Weight", "--weight", numbers, "none"),
      ...weighted,
      form.select("Category", "--category", all.filter(({ kind }) => kind === "text" || kind === "integer"), "none"),
      form.select("Kernel", "--kernel", ["epanechnikov", "quartic", "stamp"], "gaussian"),
      form.slider("Width", "--sigma", { low: 0, high: 12, step: 0.25, usual: 1.5 }),
      form.select("Scale", "--scale", ["linear", "log", "sqrt", "asinh", "equalised"], "auto"),
      form.select("Colours", "--colours", this.session.colourMaps, "auto"),
      form.check("Map", "--geo"),
      form.check("Log x", "--log-x"),
      form.check("Log y", "--log-y"),
    ];
  }

  /** @override @type {(flag: string) => void} */
  adjust(flag) {
    const { options } = this;
    if (flag === "--geo") options["--log-x"] = options["--log-y"] = false;
    if (["-x", "-y", "--log-x", "--log-y"].includes(flag)) options["--geo"] = false;
    if (["-x", "-y", "--log-x", "--log-y", "--geo"].includes(flag)) options["--view"] = "";
    if (["--weight", "--category"].includes(flag)) options["--statistic"] = "";
    if (flag !== "--sigma") this.showControls();
  }

  /** @override */
  order() {
    if (this.numbers.length < 2) return "A heatmap needs two columns of numbers or times.";
    const plain = ["min", "max"].includes(String(this.options["--statistic"]));
    const fixed = plain ? { "--sigma": "", "--kernel": "" } : this.options["--kernel"] === "stamp" ? { "--sigma": "" } : {};
    return { command: "heatmap", options: { ...this.options, ...fixed, "--brush": this.session.brushes } };
  }

  /** @override */
  selection() {
    return selectedRows(this.session);
  }

  /** @override @type {(facts: Reply) => string} */
  describe({ drawn, rows }) {
    return `${grouped(drawn)} of ${grouped(rows)} rows in view`;
  }

  /** @override @type {(pen: CanvasRenderingContext2D) => void} */
  overlay(pen) {
    const [x = [], y = []] = (this.facts?.axes ?? []).map((axis, at) =>
      this.session.state.brushes
        .filter(({ key, member }) => !member && key === this.keys[at])
        .map(({ ends }) => ends.map((end) => fractionOf(axis, end))),
    );
    pen.fillStyle = "transparent";
    for (const [left = 0, right = 1] of x.length ? x : y.length ? [[]] : []) {
      for (const [low = 0, high = 1] of y.length ? y : [[]]) this.outline(pen, [Math.max(left, 0), low], [Math.min(right, 1), high]);
    }
  }
}
