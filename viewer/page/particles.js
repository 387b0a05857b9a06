// Particles through time.

import { ordered, textAt } from "./axis.js";
import { button, grouped, labelledTime, short, timeSlider, toggleButton } from "./dom.js";
import { listen, orbiting } from "./gestures.js";
import { replyTo } from "./link.js";
import { Picture } from "./picture.js";
import { numbersOf } from "./state.js";
import { transferEditor } from "./transfer.js";

/** @import { Camera, Frame, Sight, SplatFacts } from "./protocol.js" */
/** @import { Drawing, Pair } from "./types.js" */
/** @import { Session } from "./state.js" */
/** @typedef {[number, number, number, number, number, number]} Box The ends along x, y and z. */

/** A box is selected in two steps: its face, and then its depth. */
const HINTS = {
  none: "Drag or arrows: orbit · With Shift: pan · Click: centre on a particle · Wheel or +/−: zoom · Double-click or 0: reset · Esc: clear",
  face: "Step 1 of 2: drag a box, or press Enter for the middle",
  depth: "Step 2 of 2: this is the view from the side; drag across the depth to keep",
};
/** A click finds particles within so many pixels. */
const PICK_REACH = 6;
/** The milliseconds that each snapshot is shown for while they play. */
const PLAY_PAUSE = 350;

/** @type {(point: number[]) => string} */
const pointText = (point) => point.map((place) => Number(place.toPrecision(10))).join();

/** @type {(a: number[], b: number[]) => number} */
const dot = (a, b) => a.reduce((sum, part, axis) => sum + part * (b[axis] ?? 0), 0);

/** @extends {Picture<SplatFacts>} */
export class Particles extends Picture {
  /** What is being selected of a box. @type {keyof HINTS} */
  step = "none";
  /** The ends along x and y, from the first step. @type {[number, number, number, number]} */
  face = [0, 0, 0, 0];
  isPlaying = false;
  /** A double click resets the view, and overrules its own single clicks. */
  resetCount = 0;

  /** @param {Session} session */
  constructor(session) {
    super(session, { name: "particles", title: "Particles", share: session.files.halos ? [0.5, 0.64] : [1, 1], tool: "splat" });
    this.hint = HINTS.none;
    this.timeSlider = timeSlider(session);
    const camera = orbiting(this);
    listen(this, {
      drag: (by, isShifted) => {
        if (this.isSelecting) return;
        if (isShifted) this.pan(by);
        else camera.drag(by);
      },
      zoom: (factor, [x, y]) => {
        // What is under the pointer stays there.
        const shrinkage = 1 - 1 / factor;
        this.pan([(0.5 - x) * shrinkage, (0.5 - y) * shrinkage]);
        camera.zoom(factor);
      },
      reset: () => {
        this.resetCount++;
        camera.reset();
      },
      click: (at) => void this.centreOn(at),
      hover: (at) => void this.probe(at, []),
      startsBox: () => this.isSelecting,
      box: (from, to) => {
        if (this.step === "face") this.selectFace(from, to);
        else if (this.step === "depth") this.selectDepth(from, to);
      },
      clear: () => this.clear(),
    });
  }

  get isSelecting() {
    return this.step !== "none";
  }

  /** The halo whose particles are shown, unless a box of particles chose it. */
  get halo() {
    const { files, state } = this.session;
    const hasBox = this.options.select || this.isSelecting;
    return files.members && state.halos.length === 1 && !hasBox ? state.halos[0] : undefined;
  }

  /** Whether the selection can be tinted. Otherwise its box is drawn. */
  get canTint() {
    return !this.options.mean && !this.options.method;
  }

  /** The picture's width over its height. */
  get aspect() {
    return this.size.width / this.size.height;
  }

  /** @type {(by: Pair) => void} */
  pan([x, y]) {
    const camera = this.facts?.camera;
    if (!camera || (!x && !y)) return;
    // The zoom runs ahead of the frames.
    const height = (camera.height * (camera.magnify ?? 1)) / Number(this.options.magnify || 1);
    const width = height * this.aspect;
    const [right, up] = camera.axes;
    const centre = numbersOf(this.options.centre) ?? camera.target;
    this.options.centre = pointText(centre.map((place, axis) => place - x * width * (right[axis] ?? 0) - y * height * (up[axis] ?? 0)));
  }

  /** @type {(at: Pair) => Promise<void>} */
  async centreOn([x, y]) {
    const camera = this.facts?.camera;
    if (!camera || this.isSelecting) return;
    const { target, axes, period, height } = camera;
    const pixel = height / this.size.height;
    /** @type {Sight} */
    const sight = { target, axes, period, offset: [(x - 0.5) * height * this.aspect, (y - 0.5) * height], reach: PICK_REACH * pixel };
    const { resetCount } = this;
    const { answer } = await replyTo("particles pick", { ask: "pick", sight, ...this.order(this.drawing()) });
    if (!answer?.centre || this.resetCount !== resetCount) return;
    this.options.centre = pointText(answer.centre);
    this.session.changed();
  }

  /** @type {(step: keyof HINTS) => void} */
  goTo(step) {
    this.step = step;
    this.hint = HINTS[step];
    this.showControls();
    this.session.changed();
  }

  clear() {
    this.options.select = "";
    this.session.state.halos = [];
    this.goTo("none");
  }

  /** @type {(from: Pair, to: Pair) => void} */
  selectFace(from, to) {
    if (!this.facts) return;
    const [across, up] = this.facts.axes;
    const endsAcross = ordered(Number(textAt(across, from[0])), Number(textAt(across, to[0])));
    const endsUp = ordered(Number(textAt(up, from[1])), Number(textAt(up, to[1])));
    this.face = [...endsAcross, ...endsUp];
    this.goTo("depth");
  }

  /** @type {(from: Pair, to: Pair) => void} */
  selectDepth(from, to) {
    if (!this.facts) return;
    const { target, axes, height } = this.facts.camera;
    const [right] = axes;
    /** From the side, z runs across the picture. @type {(at: Pair) => number} */
    const z = ([x]) => Number((target[2] + (x - 0.5) * height * this.aspect * right[2]).toPrecision(8));
    /** @type {Box} */
    const box = [...this.face, ...ordered(z(from), z(to))];
    this.options.select = box.join();
    this.session.state.halos = [];
    this.goTo("none");
    if (this.session.files.halos) void this.findHalos(box);
  }

  /** @type {(box: Box) => Promise<void>} */
  async findHalos(box) {
    const { set, files, state } = this.session;
    const time = files.snapshots[state.snapshot]?.time;
    const { answer } = await replyTo("particles within", { ask: "within", set, command: "trees", box, time, file: state.snapshot });
    state.halos = answer?.ids ?? [];
    this.session.changed();
  }

  /** @override */
  close() {
    super.close();
    this.isPlaying = false;
  }

  advance() {
    if (!this.isPlaying) return;
    const { state, files } = this.session;
    state.snapshot = (state.snapshot + 1) % files.snapshots.length;
    this.session.changed();
  }

  togglePlay() {
    this.isPlaying = !this.isPlaying;
    this.showControls();
    this.advance();
  }

  /** @override */
  makeControls() {
    const { form, options, session } = this;
    const columns = (session.files.particles ?? []).filter(({ kind }) => kind !== "text");
    const names = columns.map(({ name }) => name);
    const derived = names.includes("vx") ? ["speed", "variance"] : [];
    const controls = [];
    if (session.files.snapshots.length > 1) {
      controls.push(labelledTime(this.timeSlider));
      controls.push(button(this.isPlaying ? "Pause" : "Play", "Step through the snapshots", () => this.togglePlay()));
    }
    controls.push(form.menu("method"));
    if (names.includes("type")) controls.push(form.select("type", ["0", "1", "2", "3", "4", "5"], "all"));
    controls.push(form.select("mean", [...derived, ...columns], "mass"), ...form.colours());
    if (options.method === "discs") {
      const colours = session.welcome.colours[String(options.colours || "plasma")] ?? [];
      controls.push(transferEditor(form, colours, Array(9).fill(0.3)));
    }
    const toggleSelecting = () => this.goTo(this.isSelecting ? "none" : "face");
    controls.push(toggleButton(form.control("select").label, "Choose a box, and then its depth", this.isSelecting, toggleSelecting));
    controls.push(button("Clear", "Drop the selection", () => this.clear()));
    return controls;
  }

  /** @override @type {(name: string) => void} */
  adjust(name) {
    const { options } = this;
    if (name === "mean" || name === "method") options.colour_range = "";
    if (name === "method") options.opacity = "";
    // A sheet shows mass alone.
    if (name === "mean" && options.method === "sheet") options.method = "";
    if (name === "method" && options.method === "sheet") options.mean = "";
    if (name !== "opacity") this.showControls();
  }

  /** @override @type {(isMoving: boolean) => void} */
  refresh(isMoving) {
    this.timeSlider.valueAsNumber = this.session.state.snapshot;
    super.refresh(isMoving);
  }

  /** @override @returns {Drawing} */
  drawing() {
    const options = { ...this.options };
    options.square = true;
    if (this.step === "face") options.orbit = "";
    if (this.step === "depth") options.orbit = "90,0";
    if (this.canTint) options.halo = this.halo;
    else options.select = "";
    return { command: "splat", file: this.session.state.snapshot, options };
  }

  /** @override @returns {Drawing} */
  exported() {
    if (this.halo) return { command: "trees", options: { halo: this.halo } };
    const { select, type } = this.options;
    const ends = numbersOf(select);
    const brush = ends ? ["x", "y", "z"].map((name, axis) => `${name}=${ends[2 * axis]}:${ends[2 * axis + 1]}`) : [];
    if (type) brush.push(`type=${type}`);
    return { command: "pcp", file: this.session.state.snapshot, options: { axes: "x,y", brush } };
  }

  /** @override @type {(facts: SplatFacts, frame: Frame, isLate: boolean) => string} */
  takeIn({ rows, selected, detail }, { exact, command }, isLate) {
    const { files, state } = this.session;
    const { serial } = this;
    if (exact && !isLate && this.isPlaying) setTimeout(() => serial === this.serial && this.advance(), PLAY_PAUSE);
    const snapshot = files.snapshots[state.snapshot];
    const parts = snapshot?.name ? [snapshot.name] : [];
    if (typeof snapshot?.time === "number") parts.push(`time ${short(snapshot.time)}`);
    parts.push(`${grouped(rows)} particles`);
    if (selected !== null) parts.push(`${grouped(selected)} ${command.includes("--halo") ? `in halo ${this.halo}` : "selected"}`);
    if (!this.canTint && this.options.select) parts.push("the box is still selected");
    if (!this.canTint && this.halo) parts.push(`halo ${this.halo} is still selected`);
    if (detail < 1) parts.push(`${(100 * detail).toPrecision(2)}% drawn`);
    return parts.join(" · ");
  }

  /** The twelve edges of a box with these ends. @type {(pen: CanvasRenderingContext2D, camera: Camera, ends: number[]) => void} */
  drawEdges(pen, { target, axes, height }, ends) {
    const [right, up] = axes;
    /** A corner's number has a bit for each axis, which is set at the upper end. @type {(corner: number) => Pair} */
    const fractions = (corner) => {
      const offset = target.map((centre, axis) => (ends[2 * axis + ((corner >> axis) & 1)] ?? 0) - centre);
      return [0.5 + dot(offset, right) / (height * this.aspect), 0.5 + dot(offset, up) / height];
    };
    for (let corner = 0; corner < 8; corner++) {
      for (const bit of [1, 2, 4]) {
        if (!(corner & bit)) this.drawPath(pen, [fractions(corner), fractions(corner | bit)]);
      }
    }
  }

  /** @override @type {(pen: CanvasRenderingContext2D) => void} */
  overlay(pen) {
    const camera = this.facts?.camera;
    if (!camera) return;
    const ends = numbersOf(this.options.select);
    if (ends && !this.canTint) this.drawEdges(pen, camera, ends);
    if (this.step !== "depth") return;
    const [, , bottom, top] = this.face;
    /** @type {(y: number) => number} */
    const fractionUp = (y) => 0.5 + (y - camera.target[1]) / camera.height;
    this.drawBox(pen, [0, fractionUp(bottom)], [1, fractionUp(top)]);
  }
}
