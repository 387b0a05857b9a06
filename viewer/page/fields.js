// A field, perhaps with some of its blocks reduced, and the scores that choose them.

import { draggedSpan, ordered, zoomedSpan } from "./axis.js";
import { short } from "./dom.js";
import { listen, orbiting } from "./gestures.js";
import { Picture } from "./picture.js";
import { numbersOf } from "./state.js";
import { transferEditor } from "./transfer.js";

/** @import { Axis, Facts, FieldFacts, Frame } from "./protocol.js" */
/** @import { Drawing, Options, Pair, Rectangle } from "./types.js" */
/** @import { Session } from "./state.js" */

const NO_VARIABLE = "This file has no variable that varies along two or three dimensions besides time.";
/** A field with a longer side than this has larger blocks. */
const LONG_SIDE = 160;
/** The options that each way of drawing takes from the controls and the gestures. @type {Record<string, string[]>} */
const OPTIONS_OF_RENDER = {
  slice: ["axis", "at", "view", "colours", "colour_range"],
  iso: ["iso", "orbit", "magnify"],
  volume: ["opacity", "orbit", "magnify", "colours", "colour_range", "scale"],
};

/** The field that both views show, and how its blocks are scored. */
function chosenField(/** @type {Session} */ session) {
  const options = session.options("field");
  const file = Number(options.file || 0);
  const variables = session.files.fields[file]?.variables ?? [];
  const variable = variables.find(({ name }) => name === options.var) ?? variables[0];
  const slice = variable?.time ? `${variable.time}=${Math.min(Number(options.step || 0), variable.steps - 1)}` : "";
  const { metric, block } = session.options("scores");
  const defaultBlock = Math.max(...(variable?.shape ?? [])) > LONG_SIDE ? "16" : "8";
  return { file, variables, variable, slice, scoring: { metric, block: block || defaultBlock } };
}

/** The edges at two fractions of the way between two others. @type {(axis: Axis | undefined, edges: Pair, span: Pair) => number[]} */
function edgesOfSpan(axis, [from, to], span) {
  return span.map((fraction) => (axis?.kind === "log" ? from * (to / from) ** fraction : from + fraction * (to - from)));
}

/** @extends {Picture<FieldFacts>} */
export class Field extends Picture {
  /** What the controls were built for, as text. */
  builtFor = "";
  /** What the engine draws of this variable when it is left to choose, once it has said. */
  defaultRender = "";

  /** @param {Session} session */
  constructor(session) {
    super(session, { name: "field", title: "Field", share: [0.45, 1], tool: "insitu" });
    this.hint = "Drag or arrows: orbit, or move a slice · Wheel or +/−: zoom · Double-click or 0: reset";
    this.form.addOwn("file", "File", "The file that is shown.");
    this.form.addOwn("step", this.form.control("slice").label, "The step that is shown.");
    const camera = orbiting(this);
    listen(this, {
      drag: ([x, y]) => {
        if (this.render === "slice") this.showPart(draggedSpan(x), draggedSpan(y));
        else camera.drag([x, y]);
      },
      zoom: (factor, [x, y]) => {
        if (this.render === "slice") this.showPart(zoomedSpan(x, factor), zoomedSpan(y, factor));
        else camera.zoom(factor);
      },
      hover: (at) => void this.probe(at, []),
      reset: () => {
        camera.reset();
        this.unset("view");
      },
    });
  }

  /** Shows the part of the slice between two fractions of each axis. @type {(across: Pair, up: Pair) => void} */
  showPart(across, up) {
    const edges = numbersOf(this.options.view) ?? this.facts?.edges;
    if (!edges || this.isReduced) return;
    const [left = 0, right = 1, bottom = 0, top = 1] = edges;
    const axes = this.facts?.axes;
    this.options.view = [...edgesOfSpan(axes?.[0], [left, right], across), ...edgesOfSpan(axes?.[1], [bottom, top], up)].join();
  }

  /** @type {(...names: string[]) => void} */
  unset(...names) {
    for (const name of names) delete this.options[name];
  }

  get isReduced() {
    return Number(this.options.reduce || 0) > 0;
  }

  get isFlat() {
    return chosenField(this.session).variable?.shape[0] === 1;
  }

  /** The way of drawing, or nothing while the engine has yet to choose it. */
  get render() {
    return this.isFlat ? "slice" : String(this.options.render || this.defaultRender);
  }

  /** @override */
  makeControls() {
    const { form, render } = this;
    const { variables, variable } = chosenField(this.session);
    const files = this.session.files.fields.map(({ name }, at) => ({ key: String(at), name }));
    const controls = [];
    if (files.length > 1) controls.push(form.select("file", files));
    controls.push(form.select("var", variables.map(({ name }) => name)));
    if (variable && variable.steps > 1) controls.push(form.slider("step", { low: 0, high: variable.steps - 1, step: 1, unset: 0 }));
    controls.push(form.menu("render"));
    if (render === "slice" && !this.isFlat) controls.push(form.select("axis", ["x", "y", "z"], "auto"));
    if (render === "volume") controls.push(this.opacityEditor());
    else if (render === "slice") controls.push(...this.placeSlider("at", this.facts?.heights));
    else controls.push(...this.placeSlider("iso", this.facts?.values));
    controls.push(form.slider("reduce", { low: 0, high: 100, step: 1, unset: 0 }));
    if (render !== "iso") controls.push(...form.colours());
    return controls;
  }

  opacityEditor() {
    const { facts } = this;
    const colours = this.session.welcome.colours[String(this.options.colours || facts?.colour_map || "viridis")] ?? [];
    return transferEditor(this.form, colours, facts?.opacity.length ? facts.opacity : [0, 1]);
  }

  /** A slider between two ends, if they are known and differ. @type {(name: string, ends?: (number | null)[]) => HTMLElement[]} */
  placeSlider(name, ends = []) {
    const [low, high] = ordered(ends[0] ?? 0, ends[1] ?? 0);
    return low < high ? [this.form.slider(name, { low, high, step: (high - low) / 200, unset: this.facts?.place ?? 0 })] : [];
  }

  /** @override @type {(name: string) => void} */
  adjust(name) {
    const { options, facts } = this;
    const isAnotherVariable = name === "var" || name === "file";
    if (isAnotherVariable) {
      this.unset("iso", "colour_range", "opacity", "scale", "axis");
      this.defaultRender = "";
    }
    if (isAnotherVariable || name === "axis") this.unset("at", "view");
    // The opacities that are edited are those of the range that is shown.
    if (name === "opacity" && !options.colour_range && facts?.ends) {
      Object.assign(options, { colour_range: facts.ends.join(":"), scale: facts.scale ?? "" });
    }
    if (isAnotherVariable || name === "render" || name === "colours") this.showControls();
  }

  /** @override @returns {Drawing | string} */
  drawing() {
    const { file, variable, slice, scoring } = chosenField(this.session);
    if (!variable) return NO_VARIABLE;
    /** @type {Options} */
    const options = { var: variable.name, slice, render: this.options.render };
    for (const name of OPTIONS_OF_RENDER[this.render] ?? []) options[name] = this.options[name];
    if (!this.isReduced) return { command: "field", file, options };
    return { command: "insitu", file, options: { ...options, ...scoring, render: this.render, view: "", reduce: this.options.reduce } };
  }

  /** @override @type {(facts: FieldFacts, frame: Frame, isLate: boolean) => string} */
  takeIn({ reduced, place, render }, _frame, isLate) {
    const { file, variable, slice } = chosenField(this.session);
    if (!isLate && !this.options.render) this.defaultRender = render ?? "";
    const builtFor = JSON.stringify([file, variable?.name, this.render, this.options.axis]);
    if (!isLate && builtFor !== this.builtFor) {
      this.builtFor = builtFor;
      this.showControls();
    }
    const parts = slice ? [slice] : [];
    if (this.render === "iso") parts.push(`level ${short(place ?? 0)}`);
    if (this.render === "slice") parts.push(`at ${short(place ?? 0)}`);
    parts.push(`${Math.round(reduced)}% of the blocks reduced`);
    return parts.join(" · ");
  }
}

/** @extends {Picture<Facts>} */
export class Scores extends Picture {
  /** @param {Session} session */
  constructor(session) {
    super(session, { name: "scores", title: "Scores", share: [0.55, 1], tool: "score" });
  }

  /** The maps keep about the field's shape. @override @returns {Rectangle} */
  get area() {
    const [left, top, width, height] = super.area;
    const [, rows, columns] = chosenField(this.session).variable?.shape ?? [1, 1, 1];
    const heightOfShape = Math.max(width / 2, (width * rows) / columns);
    return [left, top, width, Math.min(height, heightOfShape)];
  }

  /** @override */
  makeControls() {
    return [this.form.menu("metric"), this.form.select("block", ["4", "8", "16", "32"], "auto")];
  }

  /** @override @returns {Drawing | string} */
  drawing() {
    const { file, variable, slice, scoring } = chosenField(this.session);
    return variable ? { command: "score", file, options: { var: [variable.name], slice, ...scoring } } : NO_VARIABLE;
  }
}
