// A field, perhaps with some of its blocks reduced, and the scores that choose them.

import { draggedSpan, ordered, shortText, valueAt, zoomedSpan } from "./axis.js";
import { clamp, short, toggleButton } from "./dom.js";
import { Player, Stepper, nearest } from "./form.js";
import { listen, orbiting } from "./gestures.js";
import { Picture } from "./picture.js";
import { numbersOf } from "./state.js";
import { transferEditor } from "./transfer.js";

/** @import { Axis, Dimension, Facts, FieldFacts, Frame } from "./protocol.js" */
/** @import { Drawing, Options, Pair } from "./types.js" */
/** @import { Export } from "./panel.js" */
/** @import { Session } from "./state.js" */

const NO_VARIABLE = "This file has no variable that varies along two or three dimensions besides time.";
/** A field with a longer side than this has larger blocks. */
const LONG_SIDE = 160;
const LEVEL_STEPS = 200;
/** The options that only a slice with no block reduced takes. */
const OF_FIGURES = ["projection", "contour", "contour_levels", "vectors", "streamlines"];
/** The options that each way of drawing takes from the controls and the gestures. @type {Record<string, string[]>} */
const OPTIONS_OF_RENDER = {
  slice: ["axis", "at", "view", "colours", "colour_range", "levels", ...OF_FIGURES],
  iso: ["iso", "orbit", "magnify"],
  volume: ["opacity", "orbit", "magnify", "colours", "colour_range", "scale"],
};
/** The options after whose change the picture is of other numbers. */
const OF_OTHER_NUMBERS = ["file", "var", "over", "statistic", "anomaly"];

/** What the index along a dimension is kept under, among the options. @type {(dimension: Dimension) => string} */
const stepOption = ({ name }) => `step of ${name}`;

/** @type {(options: Options, dimension: Dimension) => number} */
const indexAlong = (options, dimension) => Math.min(Number(options[stepOption(dimension)] || 0), dimension.len - 1);

/** The field that both views show, and how its blocks are scored. */
function chosenField(/** @type {Session} */ session) {
  const options = session.options("field");
  const file = Number(options.file || 0);
  const { variables = [], dimensions = [] } = session.files.fields[file] ?? {};
  const variable = variables.find(({ name }) => name === options.var) ?? variables[0];
  const stepped = (variable?.steps ?? []).filter((name) => name !== options.over);
  const steps = stepped.flatMap((name) => dimensions.filter((dimension) => dimension.name === name));
  const slice = steps.map((dimension) => `${dimension.name}=${indexAlong(options, dimension)}`);
  const { metric, block } = session.options("scores");
  const defaultBlock = Math.max(...(variable?.shape ?? [])) > LONG_SIDE ? "16" : "8";
  return { file, variables, variable, steps, slice, scoring: { metric, block: block || defaultBlock } };
}

/** The edges at two fractions of the way between two others. @type {(axis: Axis | undefined, edges: Pair, span: Pair) => number[]} */
function edgesOfSpan(axis, [from, to], span) {
  return span.map((fraction) => (axis?.kind === "log" ? from * (to / from) ** fraction : from + fraction * (to - from)));
}

/** The largest size within another that has this width over its height. @type {(room: { width: number, height: number }, aspect: number) => typeof room} */
const fitted = ({ width, height }, aspect) => ({
  width: Math.round(Math.min(width, height * aspect)),
  height: Math.round(Math.min(height, width / aspect)),
});

/** Whether the scores are shown beside the field. @type {(session: Session) => boolean} */
export const showsScores = (session) => Boolean(session.options("field").scores);

/** @extends {Picture<FieldFacts>} */
export class Field extends Picture {
  /** What the controls were built for, as text. */
  builtFor = "";
  /** What the engine draws of this variable when it is left to choose, once it has said. */
  defaultRender = "";
  /** Those of the dimensions that one entry is shown of. @type {Stepper[]} */
  steppers = [];
  /** The dimension that it was reduced over before the latest change. */
  over = this.options.over;

  /** @param {Session} session */
  constructor(session) {
    super(session, { name: "field", title: "Field", share: [1, showsScores(session) ? 0.64 : 1], tool: "insitu" });
    this.hint = "Drag or arrows: orbit, or move a slice · Wheel or +/−: zoom · C: point with the keys · Double-click or 0: reset";
    this.form.addOwn("file", "File", "The file that is shown.");
    this.player = new Player(() => this.advance());
    const camera = orbiting(this);
    listen(this, {
      drag: ([x, y]) => {
        if (this.render === "slice") this.showPart(draggedSpan(x), draggedSpan(y));
        else if (this.render) camera.drag([x, y]);
      },
      zoom: (factor, [x, y]) => {
        if (this.render === "slice") this.showPart(zoomedSpan(x, factor), zoomedSpan(y, factor));
        else if (this.render) camera.zoom(factor);
      },
      hover: (at) => void this.probe(at, this.placeLines(at)),
      reset: () => {
        camera.reset();
        this.unset("view");
      },
    });
  }

  /** A slice with one unit on both axes keeps its shape. @override */
  get size() {
    const aspect = this.render === "slice" && this.facts?.aspect;
    return aspect ? fitted(super.size, aspect) : super.size;
  }

  /** @type {(at: Pair) => string[]} */
  placeLines([x, y]) {
    const { axes, names, edges } = this.facts ?? {};
    if (!axes || !names || !edges) return [];
    const [across, up] = axes;
    // Depths and pressures run downwards.
    const fractionUp = edges[2] > edges[3] ? 1 - y : y;
    return [`${names[0]}: ${shortText(across, valueAt(across, x))}`, `${names[1]}: ${shortText(up, valueAt(up, fractionUp))}`];
  }

  /** Shows the part of the slice between two fractions of each axis. @type {(across: Pair, up: Pair) => void} */
  showPart(across, up) {
    const edges = numbersOf(this.options.view) ?? this.facts?.edges;
    // The view is then one of a projection that is not shown.
    if (!edges || (this.isReduced && this.options.projection)) return;
    const [left = 0, right = 1, bottom = 0, top = 1] = edges;
    const axes = this.facts?.axes;
    this.options.view = [...edgesOfSpan(axes?.[0], [left, right], across), ...edgesOfSpan(axes?.[1], [bottom, top], up)].join();
  }

  /** @override @type {(factors: Pair) => void} */
  widenView([across, up]) {
    if (this.facts?.is_map) this.showPart(zoomedSpan(0.5, 1 / across), zoomedSpan(0.5, 1 / up));
  }

  /** @type {(...names: string[]) => void} */
  unset(...names) {
    for (const name of names) delete this.options[name];
  }

  get isReduced() {
    return Number(this.options.reduce || 0) > 0;
  }

  /** The way of drawing, or nothing while the engine has yet to choose it. */
  get render() {
    return String(this.options.render || this.defaultRender);
  }

  /** @override */
  close() {
    super.close();
    this.player.stop();
  }

  /** Writes what the engine chose for this picture into the options, so that it holds at other steps. */
  holdLook() {
    const { options, facts, render } = this;
    if (render === "iso") options.iso ||= facts?.levels.map(short).join();
    else if (!options.levels) this.holdColours(render === "volume");
    if (render === "volume") options.opacity ||= facts?.opacity.join();
    this.form.showValues();
  }

  /** @type {(dimension: Dimension, index: number) => void} */
  stepTo(dimension, index) {
    this.holdLook();
    this.options[stepOption(dimension)] = index;
    this.session.changed();
  }

  advance() {
    const [dimension] = chosenField(this.session).steps;
    if (!dimension) return this.player.stop();
    const next = (indexAlong(this.options, dimension) + 1) % dimension.len;
    this.steppers[0]?.show(next);
    this.stepTo(dimension, next);
  }

  /** @type {(dimension: Dimension) => Stepper} */
  stepperOf(dimension) {
    const { name, len, entries } = dimension;
    const names = entries.length ? entries : Array.from({ length: len }, (_, index) => String(index));
    const stepper = new Stepper({ label: name, help: `The entry along ${name} that is shown.` }, names, (index) => this.stepTo(dimension, index));
    stepper.show(indexAlong(this.options, dimension));
    return stepper;
  }

  /** @override */
  makeControls() {
    const { form, render, options } = this;
    const { variables, variable, steps } = chosenField(this.session);
    const files = this.session.files.fields.map(({ name }, at) => ({ key: String(at), name }));
    const controls = files.length > 1 ? [form.select("file", files)] : [];
    controls.push(form.select("var", variables.map(({ name }) => name)));
    this.steppers = steps.map((dimension) => this.stepperOf(dimension));
    controls.push(...this.steppers.flatMap(({ element }, at) => (at ? [element] : [element, this.player.element])));
    if (options.render || this.facts?.directions?.length) controls.push(form.menu("render"));
    if (render === "volume") controls.push(this.opacityEditor(), this.rangeControl());
    else if (render === "slice") controls.push(...this.placeStepper());
    else if (render === "iso") controls.push(...this.levelSlider());
    if (render === "slice" && (this.facts?.is_map || options.projection)) controls.push(form.menu("projection", { unset: "none" }));
    controls.push(form.select("over", variable?.dimensions ?? [], "nothing"));
    if (options.over) controls.push(form.menu("statistic", { unset: "mean" }));
    return controls;
  }

  /** @override */
  makeRareControls() {
    const { form, render, session } = this;
    const directions = this.facts?.directions ?? [];
    const controls = [form.select("anomaly", chosenField(session).variable?.dimensions ?? [], "none")];
    if (render === "slice" && directions.length) controls.push(form.select("axis", directions, "auto"));
    if (render !== "iso") controls.push(form.menu("colours"));
    if (render === "slice") controls.push(this.rangeControl(), form.text("levels", "low:high:step"), ...this.layerControls());
    const scores = toggleButton("Scores", "Show the scores that choose the blocks to reduce", showsScores(session), () => {
      this.options.scores = !this.options.scores;
      delete session.state.sizes[this.name];
      session.rebuild();
    });
    return [...controls, form.slider("reduce", { low: 0, high: 100, step: 1, unset: 0 }), scores];
  }

  /** @returns {HTMLElement[]} */
  layerControls() {
    const { form } = this;
    const names = chosenField(this.session).variables.map(({ name }) => name);
    return [form.select("contour", names, "none"), form.text("contour_levels", "low:high:step"), form.text("vectors", "u,v"), form.text("streamlines", "u,v")];
  }

  opacityEditor() {
    const { facts } = this;
    const colours = this.session.welcome.colours[String(this.options.colours || facts?.colour_map || "viridis")] ?? [];
    return transferEditor(this.form, colours, facts?.opacity?.length ? facts.opacity : [0, 1]);
  }

  /** A slider that stops at the file's own places. One between them can be typed. @returns {HTMLElement[]} */
  placeStepper() {
    const { across, place = 0 } = this.facts ?? {};
    if (!across || across.places.length < 2) return [];
    const { places, names, name } = across;
    /** @type {(at: number | undefined) => void} */
    const moveTo = (at) => this.form.set("at", String(at));
    const control = this.form.control("at");
    const stepper = new Stepper({ ...control, label: `${control.label} (${name})` }, names, (index) => moveTo(places[index]), moveTo);
    const index = nearest(places, place ?? 0);
    stepper.show(index, places[index] === place ? names[index] : short(place ?? 0));
    return [stepper.element];
  }

  /** A slider over the values, if they are known and differ. @returns {HTMLElement[]} */
  levelSlider() {
    const { values = [], levels = [] } = this.facts ?? {};
    const [low, high] = ordered(values[0] ?? 0, values[1] ?? 0);
    return low < high ? [this.form.slider("iso", { low, high, step: (high - low) / LEVEL_STEPS, unset: levels.at(-1) ?? 0 })] : [];
  }

  /** Has that slider follow the picture, without building it again under the pointer. */
  followLevels() {
    const { values = [], levels = [] } = this.facts ?? {};
    const box = this.controls.querySelector(/** @type {"input"} */ ("input[name=iso]"));
    const slider = box?.parentElement?.querySelector("input");
    if (!box || !slider || this.options.iso) return;
    const [low, high] = ordered(values[0] ?? 0, values[1] ?? 0);
    Object.assign(slider, { min: String(low), max: String(high), step: String((high - low) / LEVEL_STEPS) });
    box.placeholder = short(levels.at(-1) ?? 0);
    this.form.showValues();
  }

  /** @override @type {(name: string) => void} */
  adjust(name) {
    if (OF_OTHER_NUMBERS.includes(name)) this.unset("iso", "colour_range", "opacity", "scale");
    if (OF_OTHER_NUMBERS.includes(name)) this.unset("levels");
    if (name === "levels") this.unset("colour_range");
    if (name === "colour_range") this.unset("levels");
    if (name === "contour") this.unset("contour_levels");
    if (name === "projection") this.unset("view");
    if (name === "file") this.unset("contour", "contour_levels", "vectors", "streamlines");
    // Reducing over time or the members leaves the field its shape.
    const { steps = [] } = chosenField(this.session).variable ?? {};
    const isAlongSpace = (/** @type {Options[string]} */ over) => Boolean(over) && !steps.includes(String(over));
    const losesAxis = name === "over" && [this.over, this.options.over].some(isAlongSpace);
    if (name === "file" || name === "axis" || losesAxis) this.unset("projection");
    if (name === "render") this.unset("colour_range", "opacity", "scale");
    if (name === "file" || name === "var") this.unset("over", "anomaly");
    this.over = this.options.over;
    const hasOtherShape = name === "file" || name === "var" || losesAxis;
    if (!this.options.over) this.unset("statistic");
    if (hasOtherShape) {
      this.unset("render", "axis", "statistic");
      this.defaultRender = "";
    }
    if (hasOtherShape || name === "axis") this.unset("at", "view");
    // The opacities that are edited are those of the range that is shown.
    if (name === "opacity") this.holdColours(true);
    if (OF_OTHER_NUMBERS.includes(name) || name === "render" || name === "colours") this.showControls();
  }

  /** The picture with no block reduced. @returns {Drawing | string} */
  plainDrawing() {
    const { file, variable, slice } = chosenField(this.session);
    if (!variable) return NO_VARIABLE;
    const { render, over, statistic, anomaly } = this.options;
    /** @type {Options} */
    const options = { var: variable.name, slice, render, over, statistic, anomaly };
    for (const name of OPTIONS_OF_RENDER[this.render] ?? []) options[name] = this.options[name];
    // The centre that the engine chose for the whole field holds while the view moves.
    const settled = this.facts?.projection;
    if (options.view && settled?.startsWith(`${String(options.projection)}:`)) options.projection = settled;
    return { command: "field", file, options };
  }

  /** @override @returns {Drawing | string} */
  drawing() {
    const plain = this.plainDrawing();
    if (typeof plain === "string" || !this.isReduced) return plain;
    const { scoring } = chosenField(this.session);
    const unset = Object.fromEntries([...OF_FIGURES, ...(this.options.projection ? ["view"] : [])].map((name) => [name, ""]));
    return { ...plain, command: "insitu", options: { ...plain.options, ...unset, ...scoring, render: this.render, reduce: this.options.reduce } };
  }

  /** A slice gives its pixels' numbers. Anything else gives the field's, with their coordinates. @override @returns {Export | string} */
  exported() {
    const plain = this.plainDrawing();
    if (this.render === "slice" || typeof plain === "string") return super.exported();
    return { ask: "download", ...this.order(plain) };
  }

  /** @override @type {(facts: FieldFacts, frame: Frame, isLate: boolean) => string} */
  takeIn({ reduced, levels = [], render, across, where = [] }, _frame, isLate) {
    const { file, variable } = chosenField(this.session);
    if (!isLate && !this.options.render && !this.isReduced) this.defaultRender = render ?? "";
    const builtFor = JSON.stringify([file, variable?.name, this.render, across?.name, ...OF_OTHER_NUMBERS.map((name) => this.options[name])]);
    if (!isLate && builtFor !== this.builtFor) {
      this.builtFor = builtFor;
      this.showControls();
    }
    this.followLevels();
    if (!isLate) this.player.goOn();
    const parts = [...where];
    if (render === "iso") parts.push(`level ${levels.map(short).join(" and ")}`);
    if (this.isReduced) parts.push(`${Math.round(reduced ?? 0)}% of the blocks reduced`);
    const lacksFigure = this.isReduced && render === "slice" && OF_FIGURES.some((name) => this.options[name]);
    if (lacksFigure) parts.push("with no projection or layers");
    return parts.join(" · ");
  }
}

/** @extends {Picture<Facts>} */
export class Scores extends Picture {
  /** @param {Session} session */
  constructor(session) {
    super(session, { name: "scores", title: "Scores", share: [1, 0.36], tool: "score" });
    this.panelCount = 2;
  }

  /** The maps keep about the field's shape. @override */
  get size() {
    const [, rows, columns] = chosenField(this.session).variable?.shape ?? [1, 1, 1];
    return fitted(super.size, clamp(columns / rows, 0.5, 2));
  }

  /** @override */
  makeControls() {
    return [this.form.menu("metric"), this.form.select("block", ["4", "8", "16", "32"], "auto")];
  }

  /** @override @returns {Drawing | string} */
  drawing() {
    const { file, variable, slice, scoring } = chosenField(this.session);
    const { over, anomaly } = this.session.options("field");
    if (over || anomaly) return "Scores are shown for a variable as the file has it, without Over or Anomaly.";
    return variable ? { command: "score", file, options: { var: [variable.name], slice, ...scoring } } : NO_VARIABLE;
  }
}
