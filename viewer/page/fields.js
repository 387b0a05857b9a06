// A field, perhaps with some of its blocks reduced, and the scores that choose them.

import { short } from "./dom.js";
import { listen, orbiting } from "./gestures.js";
import { Panel } from "./panel.js";
import { transferEditor } from "./transfer.js";

/** @import { Pair, Reply } from "./types.js" */
/** @import { Session } from "./state.js" */

const METRICS = ["range", "trilinear", "entropy", "local-entropy", "bytewise", "predictive", "zfp", "lz"];
const NOTHING = "This file has no variable that varies along two or three dimensions besides time.";
/** The options that only some ways of drawing take. @type {Record<string, string[]>} */
const OWN_OPTIONS = {
  slice: ["--axis", "--at", "--view", "--colours", "--colour-range"],
  iso: ["--iso", "--orbit", "--magnify"],
  volume: ["--opacity", "--orbit", "--magnify", "--colours", "--colour-range", "--scale"],
};

/** The field that both views show. */
function chosen(/** @type {Session} */ session) {
  const [options, scoring] = [session.options("field", {}), session.options("scores", {})];
  const file = Number(options.file || 0);
  const variables = session.files.fields[file]?.variables ?? [];
  const variable = variables.find(({ name }) => name === options["--var"]) ?? variables[0];
  const slice = variable?.time ? `${variable.time}=${Math.min(Number(options.step || 0), variable.steps - 1)}` : "";
  const block = scoring["--block"] || (Math.max(...(variable?.shape ?? [])) > 160 ? 16 : 8);
  return { file, variables, variable, shared: { "--var": variable?.name, "--slice": slice, "--metric": scoring["--metric"], "--block": block } };
}

export class Field extends Panel {
  /** What the controls were built for. */
  built = "";
  /** What the engine draws of this variable when it is left to choose, once it has said. */
  usualRender = "";

  /** @param {Session} session */
  constructor(session) {
    super(session, "field", "Field", [0.45, 1]);
    this.hint = "Drag or arrows: orbit, or move a slice · Wheel or +/−: zoom · Double-click or 0: reset";
    const turning = orbiting(this);
    listen(this, {
      drag: (by, shifted) => (this.render === "slice" ? this.move((axis) => [-by[axis], 1 - by[axis]]) : turning.drag(by, shifted)),
      zoom: (factor, at) => (this.render === "slice" ? this.move((axis) => [at[axis] - at[axis] / factor, at[axis] + (1 - at[axis]) / factor]) : turning.zoom(factor, at)),
      hover: (at) => void this.probe(at, []),
      reset: () => {
        turning.reset();
        delete this.options["--view"];
      },
    });
  }

  /** Shows a part of the slice, between two fractions of each axis. @param {(axis: 0 | 1) => Pair} ends */
  move(ends) {
    const edges = this.options["--view"] ? String(this.options["--view"]).split(",").map(Number) : this.facts?.edges;
    if (!edges || this.isReduced) return;
    const [left = 0, right = 1, bottom = 0, top = 1] = edges;
    /** @type {(axis: 0 | 1, from: number, to: number) => number[]} */
    const places = (axis, from, to) => {
      const isLog = this.facts?.axes?.[axis]?.kind === "log";
      return ends(axis).map((fraction) => (isLog ? from * (to / from) ** fraction : from + fraction * (to - from)));
    };
    this.options["--view"] = [...places(0, left, right), ...places(1, bottom, top)].join();
  }

  get isReduced() {
    return Number(this.options["--reduce"] || 0) > 0;
  }

  /** The way of drawing, or nothing while the engine has yet to choose it. */
  get render() {
    return chosen(this.session).variable?.shape[0] === 1 ? "slice" : String(this.options["--render"] || this.usualRender);
  }

  /** @override */
  fields() {
    const [{ form, session, facts, render }, { variables, variable }] = [this, chosen(this.session)];
    const files = session.files.fields.map(({ name }, at) => ({ key: String(at), name }));
    const ends = (render === "slice" ? facts?.heights : facts?.values) ?? [];
    const [low, high] = [Math.min(ends[0] ?? 0, ends[1] ?? 0), Math.max(ends[0] ?? 0, ends[1] ?? 0)];
    const place = { low, high, step: (high - low) / 200, usual: facts?.place ?? 0 };
    const colours = session.welcome.colours[String(this.options["--colours"] || facts?.colour_map || "viridis")] ?? [];
    const isSolid = variable?.shape[0] !== 1;
    return [
      ...(files.length > 1 ? [form.select("File", "file", files)] : []),
      form.select("Variable", "--var", variables.map(({ name }) => name)),
      ...(variable && variable.steps > 1 ? [form.slider("Time", "step", { low: 0, high: variable.steps - 1, step: 1, usual: 0 })] : []),
      form.select("Draw", "--render", [{ key: "iso", name: "isosurface" }, "volume", "slice"], "auto"),
      ...(render === "volume" ? [transferEditor(form, colours, facts?.opacity?.length ? facts.opacity : [0, 1])] : []),
      ...(render === "slice" && isSolid ? [form.select("Across", "--axis", ["x", "y", "z"], "auto")] : []),
      ...(render !== "volume" && low < high ? [form.slider(render === "slice" ? "Place" : "Level", render === "slice" ? "--at" : "--iso", place)] : []),
      form.slider("Reduced", "--reduce", { low: 0, high: 100, step: 1, usual: 0 }),
      ...(render === "iso" ? [] : [form.select("Colours", "--colours", session.colourMaps, "auto"), form.text("Range", "--colour-range", "low:high")]),
    ];
  }

  /** @override @type {(flag: string) => void} */
  adjust(flag) {
    const { options, facts } = this;
    if (flag === "--var" || flag === "file") ["--iso", "--colour-range", "--opacity", "--scale", "--axis"].forEach((flag) => delete options[flag]);
    if (flag === "--var" || flag === "file") this.usualRender = "";
    if (["--var", "file", "--axis"].includes(flag)) ["--at", "--view"].forEach((flag) => delete options[flag]);
    // The opacities that are edited are those of the range that is shown.
    if (flag === "--opacity" && !options["--colour-range"] && facts?.ends) Object.assign(options, { "--colour-range": facts.ends.join(":"), "--scale": facts.scale ?? "" });
    if (["--var", "file", "--render", "--colours"].includes(flag)) this.showControls();
  }

  /** @override */
  order() {
    const { file, variable, shared } = chosen(this.session);
    if (!variable) return NOTHING;
    const { "--reduce": reduce, ...given } = this.options;
    const own = OWN_OPTIONS[this.render] ?? [];
    const ofSomeWays = Object.values(OWN_OPTIONS).flat();
    const used = Object.entries(given).filter(([flag]) => own.includes(flag) || !ofSomeWays.includes(flag));
    const picture = { ...Object.fromEntries(used), "--var": shared["--var"], "--slice": shared["--slice"] };
    if (!this.isReduced) return { command: "field", file, options: picture };
    return { command: "insitu", file, options: { ...picture, ...shared, "--render": this.render, "--view": "", "--reduce": reduce, "--steps": 1 } };
  }

  /** @override @type {(facts: Reply) => string} */
  describe({ reduced = 0, place, render = "", serial }) {
    const { file, shared } = chosen(this.session);
    if (serial === this.serial && !this.options["--render"]) this.usualRender = render;
    const built = JSON.stringify([file, shared["--var"], this.render, this.options["--axis"]]);
    if (serial === this.serial && built !== this.built) {
      this.built = built;
      this.showControls();
    }
    const where = { iso: `level ${short(place ?? 0)}`, slice: `at ${short(place ?? 0)}` }[this.render];
    return [shared["--slice"], where, `${Math.round(reduced)}% of the blocks reduced`].filter(Boolean).join(" · ");
  }
}

export class Scores extends Panel {
  /** @param {Session} session */
  constructor(session) {
    super(session, "scores", "Scores", [0.55, 1]);
    this.footer.hidden = true;
  }

  /** The maps keep about the field's shape. @override @returns {[number, number, number, number]} */
  get area() {
    const [[left, top, width, height], [, rows, columns] = [1, 1, 1]] = [super.area, chosen(this.session).variable?.shape];
    return [left, top, width, Math.min(height, Math.max(width / 2, (width * rows) / columns))];
  }

  /** @override */
  fields() {
    return [this.form.select("Metric", "--metric", METRICS, "variance"), this.form.select("Block", "--block", ["4", "8", "16", "32"], "auto")];
  }

  /** @override */
  order() {
    const { file, variable, shared } = chosen(this.session);
    return variable ? { command: "score", file, options: shared } : NOTHING;
  }
}
