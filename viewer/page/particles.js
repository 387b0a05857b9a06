// Particles through time.

import { ordered, spelled, valueAt } from "./axis.js";
import { button, grouped, labelled, short, timeSlider } from "./dom.js";
import { listen, orbiting } from "./gestures.js";
import { answer } from "./link.js";
import { Panel } from "./panel.js";
import { transferEditor } from "./transfer.js";

/** @import { Pair, Reply } from "./types.js" */
/** @import { Session } from "./state.js" */

const HINTS = [
  "Drag or arrows: orbit · With Shift: pan · Click: centre on a particle · Wheel or +/−: zoom · Double-click or 0: reset · Esc: clear",
  "Step 1 of 2: drag a box, or press Enter for the middle",
  "Step 2 of 2: this is the view from the side; drag across the depth to keep",
];

export class Particles extends Panel {
  /** 0, or the step of a selection. */
  step = 0;
  /** The box of the first step. @type {string[]} */
  face = [];
  playing = false;
  /** A double click resets the view, and overrules its own single clicks. */
  resets = 0;

  /** @param {Session} session */
  constructor(session) {
    super(session, "particles", "Particles", session.files.halos ? [0.5, 0.64] : [1, 1]);
    this.hint = HINTS[0] ?? "";
    this.time = timeSlider(session);
    const orbit = orbiting(this);
    listen(this, {
      ...orbit,
      drag: (by, shifted) => (this.step ? undefined : shifted ? this.pan(by) : orbit.drag(by, shifted)),
      zoom: (factor, at) => {
        this.pan([(0.5 - at[0]) * (1 - 1 / factor), (0.5 - at[1]) * (1 - 1 / factor)]);
        orbit.zoom(factor, at);
      },
      reset: () => {
        this.resets++;
        orbit.reset();
      },
      click: (at) => void this.centreOn(at),
      hover: (at) => void this.probe(at, []),
      boxes: () => this.step > 0,
      box: (from, to) => this.select(from, to),
      clear: () => this.clear(),
    });
  }

  /** The halo whose particles are shown, unless a box of particles chose it. */
  get halo() {
    const { files, state } = this.session;
    return files.members && state.halos.length === 1 && !this.options["--select"] && !this.step ? state.halos[0] : undefined;
  }

  /** @type {(by: Pair) => void} */
  pan([x, y]) {
    const [camera, [, , width, height]] = [this.facts?.camera, this.area];
    if (!camera || (!x && !y)) return;
    // The zoom runs ahead of the frames.
    const span = (camera.height * (camera.magnify ?? 1)) / Number(this.options["--magnify"] || 1);
    const from = this.options["--centre"] ? String(this.options["--centre"]).split(",").map(Number) : camera.target;
    const [right, up] = camera.axes;
    const to = from.map((place, axis) => place - span * ((x * width * (right[axis] ?? 0)) / height + y * (up[axis] ?? 0)));
    this.options["--centre"] = to.map((place) => Number(place.toPrecision(10))).join();
  }

  /** @type {(at: Pair) => Promise<void>} */
  async centreOn([x, y]) {
    const [camera, [, , width, height]] = [this.facts?.camera, this.area];
    if (!camera || this.step) return;
    const pixel = camera.height / height;
    const sight = { ...camera, offset: [(x - 0.5) * width * pixel, (y - 0.5) * height * pixel], reach: 6 * pixel };
    const { resets } = this;
    const [{ centre }] = await answer("particles pick", { ask: "pick", sight, ...this.body(this.order()) });
    if (!centre || this.resets !== resets) return;
    this.options["--centre"] = centre.map((place) => Number(place.toPrecision(10))).join();
    this.session.changed();
  }

  /** Whether the selection can be tinted. Otherwise its box is drawn. */
  get tints() {
    return !this.options["--mean"] && !this.options["--method"];
  }

  /** @type {(step: number) => void} */
  enter(step) {
    [this.step, this.hint] = [step, HINTS[step] ?? ""];
    this.showControls();
    this.session.changed();
  }

  clear() {
    [this.options["--select"], this.session.state.halos] = ["", []];
    this.enter(0);
  }

  /** @type {(from: Pair, to: Pair) => void} */
  select(from, to) {
    const [{ camera, axes: [across, up] = [] } = {}, [, , width, height]] = [this.facts, this.area];
    if (!camera || !across || !up || !this.step) return;
    if (this.step === 1) {
      const [x, y] = [ordered(from[0], to[0]), ordered(from[1], to[1])];
      this.face = [...x.map((end) => spelled(across, valueAt(across, end))), ...y.map((end) => spelled(up, valueAt(up, end)))];
      return this.enter(2);
    }
    /** @type {(at: Pair) => number} */
    const depth = ([x]) => Number((camera.target[2] + ((x - 0.5) * camera.height * width * camera.axes[0][2]) / height).toPrecision(8));
    const box = [...this.face.map(Number), ...ordered(depth(from), depth(to))];
    Object.assign(this.options, { "--select": box.join() });
    this.session.state.halos = [];
    this.enter(0);
    if (this.session.files.halos) void this.findHalos(box);
  }

  /** @type {(box: number[]) => Promise<void>} */
  async findHalos(box) {
    const { set, files, state } = this.session;
    const time = files.snapshots[state.snapshot]?.time;
    const [{ ids = [] }] = await answer("particles within", { ask: "within", set, command: "trees", box, time, file: state.snapshot });
    state.halos = ids;
    this.session.changed();
  }

  /** @override */
  close() {
    super.close();
    this.playing = false;
  }

  advance() {
    const { state, files } = this.session;
    if (!this.playing) return;
    state.snapshot = (state.snapshot + 1) % files.snapshots.length;
    this.session.changed();
  }

  /** @override */
  fields() {
    const { form, options, session } = this;
    const columns = (session.files.particles ?? []).filter(({ kind }) => kind !== "text");
    /** @type {(wanted: string) => boolean} */
    const has = (wanted) => columns.some(({ name }) => name === wanted);
    const play = button(this.playing ? "Pause" : "Play", "Step through the snapshots", () => {
      this.playing = !this.playing;
      this.showControls();
      this.advance();
    });
    const select = button("Select", "Choose a box, and then its depth", () => this.enter(this.step ? 0 : 1));
    select.ariaPressed = String(this.step > 0);
    const colours = session.welcome.colours[String(options["--colours"] || "plasma")] ?? [];
    const methods = ["discs", "sheet"];
    return [
      ...(session.files.snapshots.length > 1 ? [labelled("Time", this.time), play] : []),
      form.select("Draw", "--method", methods, "sprites"),
      ...(has("type") ? [form.select("Type", "--type", ["0", "1", "2", "3", "4", "5"], "all")] : []),
      form.select("Colour by", "--mean", [...(has("vx") ? ["speed", "variance"] : []), ...columns], "mass"),
      form.select("Colours", "--colours", session.colourMaps, "auto"),
      form.text("Range", "--colour-range", "low:high"),
      ...(options["--method"] === "discs" ? [transferEditor(form, colours, Array(9).fill(0.3))] : []),
      select,
      button("Clear", "Drop the selection", () => this.clear()),
    ];
  }

  /** @override @type {(flag: string) => void} */
  adjust(flag) {
    const { options } = this;
    if (flag === "--mean") Object.assign(options, { "--colour-range": "", "--method": options["--method"] === "sheet" ? "" : options["--method"] });
    if (flag === "--method") Object.assign(options, { "--opacity": "", "--colour-range": "", "--mean": options[flag] === "sheet" ? "" : options["--mean"] });
    if (flag !== "--opacity") this.showControls();
  }

  /** @override */
  order() {
    const { state } = this.session;
    this.time.valueAsNumber = state.snapshot;
    const aimed = this.step ? { "--orbit": this.step === 2 ? "90,0" : "" } : {};
    // A halo is tinted on the mass, unless something else is asked for.
    const chosen = this.tints ? { "--halo": this.halo } : { "--select": "" };
    return { command: "splat", file: state.snapshot, options: { ...this.options, ...aimed, ...chosen, "--square": true } };
  }

  /** @override */
  selection() {
    const [{ "--select": box, "--type": type }, { state }] = [this.options, this.session];
    if (this.halo) return { command: "trees", options: { "--halo": this.halo } };
    const ends = box ? String(box).split(",") : [];
    const brushes = [..."xyz"].filter(() => box).map((name, at) => `${name}=${ends[2 * at]}:${ends[2 * at + 1]}`);
    return { command: "pcp", file: state.snapshot, options: { "--axes": "x,y", "--brush": type ? [...brushes, `type=${type}`] : brushes } };
  }

  /** @override @type {(facts: Reply) => string} */
  describe({ rows, selected, detail = 1, exact, serial, command = "" }) {
    const { files, state } = this.session;
    if (exact && serial === this.serial && this.playing) setTimeout(() => serial === this.serial && this.advance(), 350);
    const { name, time } = files.snapshots[state.snapshot] ?? {};
    const parts = [name, typeof time === "number" && `time ${short(time)}`, `${grouped(rows)} particles`];
    const chosen = typeof selected === "number" && `${grouped(selected)} ${command.includes("--halo") ? `in halo ${this.halo}` : "selected"}`;
    const untinted = !this.tints && (this.options["--select"] ? "the box is still selected" : this.halo && `halo ${this.halo} is still selected`);
    return [...parts, chosen, untinted, detail < 1 && `${(100 * detail).toPrecision(2)}% drawn`].filter(Boolean).join(" · ");
  }

  /** @type {(pen: CanvasRenderingContext2D, camera: NonNullable<Reply["camera"]>) => void} */
  drawBox(pen, { target, axes, height }) {
    const ends = String(this.options["--select"]).split(",").map(Number);
    const spans = [(height * this.area[2]) / this.area[3], height];
    /** @type {(corner: number) => Pair} */
    const place = (corner) => {
      const offset = target.map((centre, axis) => (ends[2 * axis + ((corner >> axis) & 1)] ?? 0) - centre);
      const [x = 0, y = 0] = spans.map((span, at) => 0.5 + offset.reduce((sum, part, axis) => sum + part * (axes[at]?.[axis] ?? 0), 0) / span);
      return [x, y];
    };
    for (let corner = 0; corner < 8; corner++) {
      for (const bit of [1, 2, 4].filter((bit) => !(corner & bit))) this.trace(pen, [place(corner), place(corner | bit)]);
    }
  }

  /** @override @type {(pen: CanvasRenderingContext2D) => void} */
  overlay(pen) {
    const camera = this.facts?.camera;
    if (camera && !this.tints && this.options["--select"]) this.drawBox(pen, camera);
    if (this.step !== 2 || !camera) return;
    const [low = 0, high = 0] = this.face.slice(2).map((end) => 0.5 + (Number(end) - camera.target[1]) / camera.height);
    this.outline(pen, [0, low], [1, high]);
  }
}
