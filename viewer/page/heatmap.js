// The density of two columns. A box in it is a range of each.

import { fractionOf, shortText, valueAt, zoomedSpan } from "./axis.js";
import { boxOn, lassoOn, wrapIntoView } from "./clauses.js";
import { grouped, toggleButton } from "./dom.js";
import { listen, panning } from "./gestures.js";
import { Picture } from "./picture.js";

/** @import { Axis, Clause, Frame, HeatmapFacts } from "./protocol.js" */
/** @import { Drawing, Options, Pair } from "./types.js" */
/** @import { Session } from "./state.js" */

const HINT =
  "Shift-drag or Enter: box · Alt-drag: lasso · Drag or arrows: move · Wheel or +/−: zoom · C: point with the keys · Space: a corner, and Enter: end the box or lasso · Esc: clear · Double-click or 0: reset";

/** The options of a figure that is of the selected rows alone, and in which none can be selected. */
const OF_STILL_FIGURES = ["projection", "sky", "trend"];

/** @extends {Picture<HeatmapFacts>} */
export class Heatmap extends Picture {
  /** Whether a plain drag makes a lasso. */
  isLassoOn = false;
  /** Whether an exact frame has counted some rows. Until then, a frame may be of the first rows alone. */
  hasAllRows = false;

  /** @param {Session} session */
  constructor(session) {
    const defaults = /** @type {Options} */ ({ ...session.files.heatmap });
    super(session, { name: "heatmap", title: "Heatmap", share: [0.46, 0.7], tool: "heatmap", defaults });
    this.numbers = (session.files.table ?? []).filter(({ kind }) => kind !== "text");
    this.hint = HINT;
    this.panning = panning(this);
    listen(this, {
      ...this.panning,
      box: (from, to) => this.facts && this.select(...boxOn("table", this.columns, this.facts.axes, from, to)),
      isBoxLive: true,
      startsLasso: (event) => event.altKey || (this.isLassoOn && !event.shiftKey),
      lasso: (path) => this.facts && this.select(lassoOn(this.columns, this.facts.axes, path)),
      clear: () => this.select(),
      hover: (at) => void this.probe(at, this.placeLines(at)),
    });
  }

  get isStill() {
    return OF_STILL_FIGURES.some((name) => this.options[name]);
  }

  /** A still figure has no axes for the pointer. @override */
  get facts() {
    return super.facts?.axes && super.facts;
  }

  /** The names of the columns across and up. @returns {[string, string]} */
  get columns() {
    /** @type {(key: Options[string]) => string} */
    const nameOf = (key) => this.session.column(key)?.name ?? String(key);
    return [nameOf(this.options.x), nameOf(this.options.y)];
  }

  /** @type {(at: Pair) => string[]} */
  placeLines(at) {
    const axes = this.facts?.axes ?? [];
    return axes.map((axis, side) => `${this.columns[side]}: ${shortText(axis, valueAt(axis, at[side] ?? 0))}`);
  }

  /** Whether a clause is drawn on these axes. @type {(clause: Clause) => boolean} */
  isOwn(clause) {
    if (clause.kind === "lasso") return clause.columns.join("\n") === this.columns.join("\n");
    return clause.kind === "range" && clause.of === "table" && !clause.group && this.columns.includes(clause.column);
  }

  /** Puts some clauses in place of those on these axes. @type {(...clauses: Clause[]) => void} */
  select(...clauses) {
    this.session.replaceClauses((clause) => this.isOwn(clause), ...clauses);
  }

  /** @override @type {(factors: Pair) => void} */
  widenView([across, up]) {
    if (this.options.geo || this.options.cells) this.panning.show(zoomedSpan(0.5, 1 / across), zoomedSpan(0.5, 1 / up));
  }

  /** The columns that can tell rows apart. */
  get labels() {
    return (this.session.files.table ?? []).filter(({ kind }) => kind === "text" || kind === "integer");
  }

  /** @override */
  makeControls() {
    const { form, numbers } = this;
    const lasso = toggleButton(form.control("lasso").label, "Select by drawing around some rows", this.isLassoOn, () => {
      this.isLassoOn = !this.isLassoOn;
      this.showControls();
    });
    return [form.select("x", numbers), form.select("y", numbers), form.select("category", this.labels, "none"), ...(this.isStill ? [] : [lasso])];
  }

  /** @override */
  makeRareControls() {
    const { form } = this;
    const statistic = this.options.weight ? [form.menu("statistic", { unset: "sum", without: ["count"] })] : [];
    return [
      form.select("weight", this.numbers, "none"),
      ...statistic,
      form.select("line_by", this.labels, "none"),
      form.menu("kernel"),
      form.slider("sigma", { low: 0, high: 12, step: 0.25, unset: 1.5 }),
      form.menu("scale"),
      form.menu("colours"),
      this.rangeControl(),
      ...["contour", "trend", "projection"].map((name) => form.menu(name, { unset: "none" })),
      ...["sky", "geo", "log_x", "log_y", "cells", "share"].map((name) => form.check(name)),
    ];
  }

  /** @override @type {(name: string) => void} */
  adjust(name) {
    const { options, session } = this;
    if (["geo", "log_x", "log_y", "x", "y", "trend"].includes(name) && (options.projection || options.sky)) {
      Object.assign(options, { projection: "", sky: false, view: "" });
    }
    if (name === "projection" || name === "sky") Object.assign(options, { log_x: false, log_y: false, trend: "", view: "" });
    if (name === "trend") options.line_by = "";
    if (name === "line_by") options.trend = "";
    if (name === "geo") Object.assign(options, { log_x: false, log_y: false, view: "" });
    if (["x", "y", "log_x", "log_y"].includes(name)) Object.assign(options, { geo: false, view: "" });
    if (name === "x" || name === "y") options.cells = options.share = [options.x, options.y].every((key) => session.column(key)?.isCoordinate);
    if (["weight", "category", "line_by"].includes(name)) Object.assign(options, { statistic: "", colour_range: "" });
    if (name === "category") Object.assign(options, { line_by: "", share: false });
    if (name === "line_by") options.category = "";
    if (name !== "sigma") this.showControls();
  }

  /** The categories that have their colours already, and keep them among fewer rows. A list cannot hold a comma. */
  get categoryOrder() {
    const { session } = this;
    const names = session.categoryOrders.get(session.column(this.options.category)?.name ?? "") ?? [];
    return names.some((name) => name.includes(",")) ? [] : names.slice(0, session.welcome.palette.length);
  }

  /** @override @returns {Drawing | string} */
  drawing() {
    if (this.numbers.length < 2 || !this.options.x || !this.options.y) return "A heatmap needs two columns of numbers or times.";
    const options = { ...this.options };
    const isExtreme = options.statistic === "min" || options.statistic === "max";
    // Extremes and paths are not smoothed, and the stamp has a width of its own.
    if (isExtreme || options.line_by) Object.assign(options, { sigma: "", kernel: "" });
    if (options.kernel === "stamp") options.sigma = "";
    if (options.line_by) Object.assign(options, { statistic: "", cells: false });
    if (this.isStill) Object.assign(options, { cells: false, share: false });
    if (options.projection || options.sky) options.geo = false;
    if (this.isStill || this.session.state.filters.length) options.category_order = this.categoryOrder;
    return { command: "heatmap", options };
  }

  /** @override */
  exported() {
    return this.selectedRows("table");
  }

  /** @override @type {(facts: HeatmapFacts, frame: Frame, isLate: boolean) => string} */
  takeIn({ drawn, rows, selected, categories }, { exact, estimated }, isLate) {
    this.hint = this.facts ? HINT : "Rows are selected in the other views";
    if (!this.facts) return this.session.state.selection.length ? "the selected rows" : "";
    if (exact && !isLate) this.shareColours(categories);
    this.hasAllRows ||= exact && rows > 0;
    if (!this.hasAllRows) return `the first ${grouped(rows)} rows…`;
    if (selected === null) return `${grouped(drawn)} of ${grouped(rows)} rows in view`;
    return `${estimated ? "about " : ""}${grouped(selected)} selected · ${grouped(drawn)} in view`;
  }

  /** Has the other views give these categories the colours that they have here. @type {(categories: string[]) => void} */
  shareColours(categories) {
    const { session } = this;
    const column = session.column(this.options.category)?.name;
    if (!column || String(session.categoryOrders.get(column)) === String(categories)) return;
    session.categoryOrders.set(column, categories);
    session.refresh();
  }

  /** @override @type {(pen: CanvasRenderingContext2D) => void} */
  overlay(pen) {
    if (!this.facts) return;
    const { axes } = this.facts;
    const { session, columns } = this;
    if (!this.lasso.length) this.drawLassos(pen, axes);
    if (!this.box) this.drawRanges(pen, columns.map((column) => session.rangeOf("table", column)), axes);
    const [x = NaN, y = NaN] = columns.map((column) => session.hovered.get(column));
    this.drawDot(pen, [fractionOf(axes[0], x + wrapIntoView(axes[0], x)), fractionOf(axes[1], y)]);
  }

  /** @type {(pen: CanvasRenderingContext2D, axes: [Axis, Axis]) => void} */
  drawLassos(pen, [across, up]) {
    for (const clause of this.session.state.selection) {
      // On axes of another kind, its edges would not be straight.
      if (clause.kind !== "lasso" || !this.isOwn(clause) || clause.scales.join() !== [across.kind, up.kind].join()) continue;
      const wrap = wrapIntoView(across, clause.corners[0]?.[0] ?? 0);
      this.drawPath(pen, clause.corners.map(([x, y]) => [fractionOf(across, x + wrap), fractionOf(up, y)]), true);
    }
  }
}
