// The density of two columns. A box in it is a brush on each.

import { fractionOf, longitudeWraps, ordered, rangeText, shortText, valueAt, valueText } from "./axis.js";
import { grouped, toggleButton } from "./dom.js";
import { listen, panning } from "./gestures.js";
import { Picture } from "./picture.js";
import { selectedRows } from "./rows.js";

/** @import { Axis, Column, Frame, HeatmapFacts } from "./protocol.js" */
/** @import { Drawing, Options, Pair } from "./types.js" */
/** @import { Session } from "./state.js" */

const MOST_CORNERS = 120;
const HINT = "Drag or arrows: move · Wheel or +/−: zoom · Shift-drag or Enter: box · Alt-drag: lasso · Esc: clear · Double-click or 0: reset";

/** The columns that are shown first. @type {(columns: Column[]) => Options} */
function firstAxes(columns) {
  /** @type {(pattern: RegExp) => Column | undefined} */
  const named = (pattern) => columns.find(({ name }) => pattern.test(name));
  const longitude = named(/^(lon|lng|long|longitude)$/i);
  const latitude = named(/^(lat|latitude)$/i);
  if (longitude && latitude) return { x: longitude.key, y: latitude.key, geo: true };
  const realsFirst = [...columns.filter(({ kind }) => kind === "real"), ...columns.filter(({ kind }) => kind !== "real")];
  const x = named(/^x$/i) ?? realsFirst[0];
  const y = named(/^y$/i) ?? realsFirst.find((column) => column !== x);
  return { x: x?.key, y: y?.key };
}

/** On a map, the multiple of 360 degrees that brings a longitude nearest to the middle. @type {(axis: Axis, value: number) => number} */
function wrapIntoView(axis, value) {
  const middle = axis.low / 2 + axis.high / 2;
  return axis.kind === "longitude" ? 360 * Math.round((middle - value) / 360) : 0;
}

/** @extends {Picture<HeatmapFacts>} */
export class Heatmap extends Picture {
  /** Whether a plain drag makes a lasso. */
  isLassoOn = false;
  /** Whether an exact frame has counted some rows. Until then, a frame may be of the first rows alone. */
  hasAllRows = false;

  /** @param {Session} session */
  constructor(session) {
    const numbers = (session.files.table ?? []).filter(({ kind }) => kind !== "text");
    // The coordinates of a grid are a lattice, which says little.
    const variableNames = session.files.fields[0]?.variables.map(({ name }) => name) ?? [];
    const variables = numbers.filter(({ name }) => variableNames.includes(name));
    const defaults = firstAxes(variables.length > 1 ? variables : numbers);
    super(session, { name: "heatmap", title: "Heatmap", share: [0.45, 0.66], tool: "heatmap", defaults });
    this.numbers = numbers;
    this.hint = HINT;
    listen(this, {
      ...panning(this),
      box: (from, to) => this.selectBox(from, to),
      isBoxLive: true,
      startsLasso: (event) => event.altKey || this.isLassoOn,
      lasso: (path) => this.selectLasso(path),
      clear: () => this.clearSelection(),
      hover: (at) => void this.probe(at, this.placeLines(at)),
    });
  }

  /** Those of the columns across and up. @returns {[string, string]} */
  get keys() {
    return [String(this.options.x), String(this.options.y)];
  }

  /** @type {(at: Pair) => string[]} */
  placeLines(at) {
    const axes = this.facts?.axes ?? [];
    return axes.map((axis, side) => `${this.keys[side]}: ${shortText(axis, valueAt(axis, at[side] ?? 0))}`);
  }

  clearSelection() {
    const { state } = this.session;
    state.brushes = state.brushes.filter(({ key, member }) => member || !this.keys.includes(key));
    state.lasso = null;
  }

  /** @type {(from: Pair, to: Pair) => void} */
  selectBox(from, to) {
    this.clearSelection();
    if (!this.facts) return;
    const [across, up] = this.facts.axes;
    this.addBrushes(this.keys[0], across, ordered(from[0], to[0]));
    this.addBrushes(this.keys[1], up, ordered(from[1], to[1]));
  }

  /** @type {(key: string, axis: Axis, span: Pair) => void} */
  addBrushes(key, axis, [from, to]) {
    const [low, high] = ordered(valueAt(axis, from), valueAt(axis, to));
    for (const wrap of this.wraps(axis, [low, high])) {
      /** @type {Pair} */
      const ends = [low + wrap, high + wrap];
      this.session.state.brushes.push({ key, ends, text: rangeText(axis, ends), member: "" });
    }
  }

  /**
   * What to add to some values to find them in the table. On a map, a place has a longitude every 360 degrees.
   * @type {(axis: Axis, ends: Pair) => number[]}
   */
  wraps(axis, [low, high]) {
    if (axis.kind !== "longitude") return [0];
    const column = this.session.columnAxes.get(this.keys[0]);
    /** @type {(wrap: number) => boolean} */
    const meetsColumn = (wrap) => !column || (low + wrap <= column.high && high + wrap >= column.low);
    const wraps = longitudeWraps([low, high]).filter(meetsColumn);
    return wraps.length ? wraps : [0];
  }

  /** @type {(path: Pair[]) => void} */
  selectLasso(path) {
    if (!this.facts) return;
    const [across, up] = this.facts.axes;
    const { keys } = this;
    this.clearSelection();
    const step = Math.ceil(path.length / MOST_CORNERS);
    /** @type {Pair[]} */
    const corners = path.filter((_, at) => at % step === 0).map(([x, y]) => [valueAt(across, x), valueAt(up, y)]);
    /** @type {(wrap: number) => string} */
    const polygonText = (wrap) => {
      const numbers = corners.flatMap(([x, y]) => [valueText(across, x + wrap), valueText(up, y)]);
      return `${keys.join()}=${numbers.join()}`;
    };
    const xs = corners.map(([x]) => x);
    const wraps = this.wraps(across, [Math.min(...xs), Math.max(...xs)]);
    this.session.state.lasso = { keys, corners, texts: wraps.map(polygonText) };
  }

  /** @override */
  makeControls() {
    const { form, numbers } = this;
    const labels = (this.session.files.table ?? []).filter(({ kind }) => kind === "text" || kind === "integer");
    const statistic = this.options.weight ? [form.menu("statistic", { unset: "sum", without: ["count"] })] : [];
    const lasso = toggleButton(form.control("lasso").label, "Select by drawing around some rows", this.isLassoOn, () => {
      this.isLassoOn = !this.isLassoOn;
      this.showControls();
    });
    return [
      form.select("x", numbers),
      form.select("y", numbers),
      form.select("weight", numbers, "none"),
      ...statistic,
      form.select("category", labels, "none"),
      form.select("line_by", labels, "none"),
      form.menu("kernel"),
      form.slider("sigma", { low: 0, high: 12, step: 0.25, unset: 1.5 }),
      form.menu("scale"),
      ...form.colours(),
      form.check("geo"),
      form.check("log_x"),
      form.check("log_y"),
      lasso,
    ];
  }

  /** @override @type {(name: string) => void} */
  adjust(name) {
    const { options } = this;
    if (name === "geo") Object.assign(options, { log_x: false, log_y: false, view: "" });
    if (["x", "y", "log_x", "log_y"].includes(name)) Object.assign(options, { geo: false, view: "" });
    if (["weight", "category", "line_by"].includes(name)) Object.assign(options, { statistic: "", colour_range: "" });
    if (name === "category") options.line_by = "";
    if (name === "line_by") options.category = "";
    if (name !== "sigma") this.showControls();
  }

  /** @override @returns {Drawing | string} */
  drawing() {
    if (this.numbers.length < 2) return "A heatmap needs two columns of numbers or times.";
    const options = { ...this.options };
    const isExtreme = options.statistic === "min" || options.statistic === "max";
    // Extremes and paths are not smoothed, and the stamp has a width of its own.
    if (isExtreme || options.line_by) Object.assign(options, { sigma: "", kernel: "" });
    if (options.kernel === "stamp") options.sigma = "";
    if (options.line_by) options.statistic = "";
    else Object.assign(options, this.session.selecting);
    return { command: "heatmap", ...this.session.tableFile, options };
  }

  /** @override */
  exported() {
    return selectedRows(this.session);
  }

  /** @override @type {(facts: HeatmapFacts, frame: Frame) => string} */
  takeIn({ drawn, rows }, { exact }) {
    this.hasAllRows ||= exact && rows > 0;
    return this.hasAllRows ? `${grouped(drawn)} of ${grouped(rows)} rows in view` : `the first ${grouped(rows)} rows…`;
  }

  /** @override @type {(pen: CanvasRenderingContext2D) => void} */
  overlay(pen) {
    if (!this.facts) return;
    const { axes } = this.facts;
    this.drawLasso(pen, axes);
    this.drawHoveredRow(pen, axes);
    this.drawBrushes(pen, axes);
  }

  /** @type {(pen: CanvasRenderingContext2D, axes: [Axis, Axis]) => void} */
  drawLasso(pen, [across, up]) {
    const { lasso } = this.session.state;
    const isBeingDrawn = this.lasso.length > 0;
    if (lasso?.keys.join() !== this.keys.join() || isBeingDrawn) return;
    const wrap = wrapIntoView(across, lasso.corners[0]?.[0] ?? 0);
    this.drawPath(pen, lasso.corners.map(([x, y]) => [fractionOf(across, x + wrap), fractionOf(up, y)]), true);
  }

  /** @type {(pen: CanvasRenderingContext2D, axes: [Axis, Axis]) => void} */
  drawHoveredRow(pen, [across, up]) {
    const [xValue = NaN, yValue = NaN] = this.keys.map((key) => this.session.hovered.get(key));
    const x = fractionOf(across, xValue + wrapIntoView(across, xValue));
    const y = fractionOf(up, yValue);
    // A line that is this short is a dot.
    this.highlight(pen, [[x, y], [x + 1e-4, y]], 8);
  }

  /** @type {(pen: CanvasRenderingContext2D, axes: [Axis, Axis]) => void} */
  drawBrushes(pen, [across, up]) {
    const spansAcross = this.brushSpans(this.keys[0], across);
    const spansUp = this.brushSpans(this.keys[1], up);
    if (!spansAcross.length && !spansUp.length) return;
    if (!spansAcross.length) spansAcross.push([0, 1]);
    if (!spansUp.length) spansUp.push([0, 1]);
    pen.fillStyle = "transparent";
    for (const [left, right] of spansAcross) {
      for (const [bottom, top] of spansUp) this.drawBox(pen, [Math.max(left, 0), bottom], [Math.min(right, 1), top]);
    }
  }

  /** The fractions of an axis that each brush on its column covers. @type {(key: string, axis: Axis) => Pair[]} */
  brushSpans(key, axis) {
    const brushes = this.session.sharedBrushes.filter((brush) => brush.key === key);
    return brushes.map(({ ends: [low, high] }) => {
      const wrap = wrapIntoView(axis, low / 2 + high / 2);
      return ordered(fractionOf(axis, low + wrap), fractionOf(axis, high + wrap));
    });
  }
}
