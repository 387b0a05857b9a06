// Particles through time.

import { ordered, roundedOn, valueAt } from "./axis.js";
import { grouped, labelled, make, short, toggleButton } from "./dom.js";
import { Player, timeStepper } from "./form.js";
import { listen, orbiting } from "./gestures.js";
import { replyTo } from "./link.js";
import { Picture } from "./picture.js";
import { numbersOf } from "./state.js";
import { transferEditor } from "./transfer.js";

/** @import { Axis, Camera, Frame, Sight, SplatFacts } from "./protocol.js" */
/** @import { Drawing, Pair } from "./types.js" */
/** @import { Session } from "./state.js" */

const HINT =
  "Drag or arrows: orbit · With Shift: pan · Click: centre on a particle · Wheel or +/−: zoom · C: point with the keys · Double-click or 0: reset · Esc: clear";
/** A box is selected in two steps: its face, and then its depth. */
const PROMPTS = {
  none: "",
  face: "Step 1 of 2: drag a box, or press Enter for the middle",
  depth: "Step 2 of 2: this is the view from the side; drag across the depth to keep",
};
/** The options that make a picture's coordinates count from its centre. */
const FRAMING = ["width", "face_on", "edge_on"];
/** What is unset for a sheet, and for a grid or discs. */
const UNLIKE_SHEET = { mean: "", dispersion: false, face_on: false, edge_on: false };
const UNLIKE_CELLS = { dispersion: false, plane: "" };
/** A click finds particles within so many pixels. */
const PICK_REACH = 6;

/** @type {(point: number[]) => string} */
const pointText = (point) => point.map((place) => Number(place.toPrecision(10))).join();

/** @type {(a: number[], b: number[]) => number} */
const dot = (a, b) => a.reduce((sum, part, axis) => sum + part * (b[axis] ?? 0), 0);

/** @extends {Picture<SplatFacts>} */
export class Particles extends Picture {
  /** What is being selected of a box. @type {keyof PROMPTS} */
  step = "none";
  /** From the first step: the ends along x and y, and the depth that the camera was aimed at. @type {{ x: Pair, y: Pair, z: number }} */
  face = { x: [0, 0], y: [0, 0], z: 0 };
  /** A double click resets the view, and overrules its own single clicks. */
  resetCount = 0;
  /** The columns that the program can derive, such as `temperature`. @type {string[]} */
  derived = [];

  /** @param {Session} session */
  constructor(session) {
    super(session, { name: "particles", title: "Particles", share: session.files.halos ? [0.5, 0.66] : [1, 1], tool: "splat" });
    this.hint = HINT;
    this.time = timeStepper(session, () => this.holdColours(false));
    this.player = new Player(() => this.advance());
    this.form.addOwn("dispersion", "Dispersion", "Shows the standard deviation of what gives the colours, in place of its mean.");
    this.form.addOwn("halos", "Halos", "Draws the halos of the catalogue as circles.");
    const camera = orbiting(this);
    listen(this, {
      drag: (by, isShifted) => {
        if (this.isSelecting) return;
        if (isShifted) this.pan(by);
        else camera.drag(by);
      },
      zoom: (factor, [x, y]) => {
        if (this.step === "depth") return;
        // What is under the pointer stays there.
        const shrinkage = 1 - 1 / factor;
        this.pan([(0.5 - x) * shrinkage, (0.5 - y) * shrinkage]);
        camera.zoom(factor);
      },
      reset: () => {
        this.resetCount++;
        const centre = this.isAnchored ? this.options.centre : "";
        camera.reset();
        Object.assign(this.options, { centre, pan: "" });
      },
      click: (at) => void this.centreOn(at),
      hover: (at) => void this.probe(at, this.placeLines(at)),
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

  /** Whether the picture's coordinates count from its centre, and so are not the data's. */
  get isFramed() {
    return FRAMING.some((name) => this.options[name]);
  }

  /** Whether the centre stays with an object while the camera moves. */
  get isAnchored() {
    return this.isFramed || /^[a-z]/i.test(String(this.options.centre ?? ""));
  }

  /** Whether the picture itself shows which particles are selected. Otherwise a box is outlined. */
  get showsSelection() {
    return !this.options.streams;
  }

  /** @type {(at: Pair) => string[]} */
  placeLines(at) {
    const isTurned = this.step === "depth" || (this.options.orbit && this.step === "none");
    const names = isTurned ? ["right", "up"] : ["x", "y"];
    return (this.facts?.axes ?? []).map((axis, side) => `${names[side]}: ${short(valueAt(axis, at[side] ?? 0))}`);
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
    const name = this.isAnchored ? "pan" : "centre";
    const from = numbersOf(this.options[name]) ?? (this.isAnchored ? [0, 0, 0] : camera.target);
    this.options[name] = pointText(from.map((place, axis) => place - x * width * (right[axis] ?? 0) - y * height * (up[axis] ?? 0)));
  }

  /** @type {(at: Pair) => Promise<void>} */
  async centreOn([x, y]) {
    const camera = this.facts?.camera;
    if (!camera || this.isSelecting || this.isFramed) return;
    const { target, axes, period, height } = camera;
    const pixel = height / this.size.height;
    /** @type {Sight} */
    const sight = { target, axes, period, offset: [(x - 0.5) * height * this.aspect, (y - 0.5) * height], reach: PICK_REACH * pixel };
    const { resetCount } = this;
    const { answer } = await replyTo("particles pick", { ask: "pick", sight, ...this.order(this.drawing()) });
    if (!answer?.centre || this.resetCount !== resetCount) return;
    Object.assign(this.options, { centre: pointText(answer.centre), pan: "" });
    this.form.showValues();
    this.session.changed();
  }

  /** @type {(step: keyof PROMPTS) => void} */
  goTo(step) {
    this.step = step;
    this.prompt = PROMPTS[step];
    this.showControls();
    if (this.isSelecting) this.canvas.focus({ preventScroll: true });
    this.session.changed();
  }

  /** Stops selecting, or else drops the box or the halo. */
  clear() {
    if (!this.isSelecting) this.session.replaceClauses(({ kind }) => kind === "box" || kind === "halo");
    this.goTo("none");
  }

  /** @type {(from: Pair, to: Pair) => void} */
  selectFace(from, to) {
    if (!this.facts) return;
    const [across, up] = this.facts.axes;
    /** @type {(axis: Axis, first: number, second: number) => Pair} */
    const ends = (axis, first, second) => ordered(roundedOn(axis, valueAt(axis, first)), roundedOn(axis, valueAt(axis, second)));
    const face = { x: ends(across, from[0], to[0]), y: ends(up, from[1], to[1]), z: this.facts.camera.target[2] };
    if (face.x[0] === face.x[1] || face.y[0] === face.y[1]) return;
    this.face = face;
    this.goTo("depth");
  }

  /** @type {(from: Pair, to: Pair) => void} */
  selectDepth(from, to) {
    if (!this.facts) return;
    const { target, axes, height, period } = this.facts.camera;
    const [right] = axes;
    /** From the side, z runs across the picture. @type {(at: Pair) => number} */
    const z = ([x]) => Number((target[2] + (x - 0.5) * height * this.aspect * right[2]).toPrecision(6));
    const isReplaced = (/** @type {{ kind: string }} */ { kind }) => kind === "box" || kind === "halo";
    this.session.replaceClauses(isReplaced, { kind: "box", ends: [this.face.x, this.face.y, ordered(z(from), z(to))], period });
    this.goTo("none");
  }

  /** @override */
  close() {
    super.close();
    this.player.stop();
  }

  advance() {
    const { state, files } = this.session;
    this.holdColours(false);
    state.snapshot = (state.snapshot + 1) % files.snapshots.length;
    this.session.changed();
  }

  /** A menu of the types that the snapshots have. Its choice is a filter, so that every view has the same particles. */
  typeMenu() {
    const { session } = this;
    const items = session.files.types.map(({ number, name }) => make("option", { value: String(number) }, name));
    const menu = make("select", {}, make("option", { value: "" }, "all"), ...items);
    menu.value = String(session.state.filters.find((clause) => clause.kind === "type")?.number ?? "");
    menu.onchange = () => {
      const others = session.state.filters.filter(({ kind }) => kind !== "type");
      session.state.filters = menu.value ? [...others, { kind: "type", number: Number(menu.value) }] : others;
      session.changed();
    };
    return labelled("Type", "The particles that every view has.", menu);
  }

  /** @override */
  makeControls() {
    const { form, session } = this;
    const columns = (session.files.particles ?? []).filter(({ kind }) => kind !== "text");
    const derived = [...(columns.some(({ name }) => name === "vx") ? ["speed", "variance"] : []), ...this.derived];
    const time = session.files.snapshots.length > 1 ? [this.time.element, this.player.element] : [];
    const toggleSelecting = () => this.goTo(this.isSelecting ? "none" : "face");
    const select = toggleButton(form.control("select").label, "Choose a box, and then its depth", this.isSelecting, toggleSelecting);
    return [...time, form.select("mean", [...derived, ...columns], "mass"), ...(this.isFramed ? [] : [select])];
  }

  /** Those that frame an object, cut through it and explain the picture. */
  frameControls() {
    const { form, options, session } = this;
    const hasVelocities = session.files.particles?.some(({ name }) => name === "vx");
    return [
      form.text("centre", "densest"),
      form.text("width", "all"),
      ...(hasVelocities ? [form.check("face_on"), form.check("edge_on")] : []),
      form.text("plane", "none"),
      ...(options.mean ? [form.check("dispersion")] : []),
      ...(options.method === "sheet" ? [form.check("streams")] : []),
      ...(session.files.halos ? [form.check("halos")] : []),
      form.check("scale_bar"),
    ];
  }

  /** @override */
  makeRareControls() {
    const { form, options, session } = this;
    const controls = [form.menu("method"), ...(session.files.types.length > 1 ? [this.typeMenu()] : []), form.menu("colours"), this.rangeControl()];
    controls.push(...this.frameControls());
    if (options.method !== "discs") return controls;
    const colours = session.welcome.colours[String(options.colours || "plasma")] ?? [];
    return [...controls, transferEditor(form, colours, Array(9).fill(0.3))];
  }

  /** @override @type {(name: string) => void} */
  adjust(name) {
    const { options } = this;
    if (["mean", "method", "dispersion", "plane", "streams"].includes(name)) options.colour_range = "";
    if (FRAMING.includes(name) || name === "centre") Object.assign(options, { pan: "", magnify: "" });
    if (options.face_on && name === "face_on") Object.assign(options, { edge_on: false, orbit: "" });
    if (options.edge_on && name === "edge_on") Object.assign(options, { face_on: false, orbit: "" });
    if (options.method === "sheet" && (name === "face_on" || name === "edge_on")) options.method = "";
    if (name === "dispersion" || (name === "plane" && options.plane && options.method !== "sheet")) options.method = "";
    if (name === "method" && options.method) Object.assign(options, options.method === "sheet" ? UNLIKE_SHEET : UNLIKE_CELLS);
    if (name === "method") options.opacity = "";
    // A sheet shows mass alone.
    if (name === "mean" && options.method === "sheet") options.method = "";
    if (options.method !== "sheet") options.streams = false;
    if (name !== "opacity") this.showControls();
  }

  /** @override @type {(isMoving: boolean) => void} */
  refresh(isMoving) {
    if (document.activeElement !== this.time.box) this.time.show(this.session.state.snapshot);
    super.refresh(isMoving);
  }

  /** @override @returns {Drawing} */
  drawing() {
    const { dispersion, halos, ...own } = this.options;
    const spread = dispersion ? { mean: "", std: own.mean } : {};
    // A halo can be the centre only if the program is told of the catalogue.
    const circles = Boolean(halos) || /halo:/i.test(String(own.centre));
    const options = { ...own, ...spread, square: true };
    if (this.step === "none") return { command: "splat", circles, options };
    // A new box is drawn among all the particles, and not within a halo's own view.
    const inquiry = { ...this.session.inquiry, selection: [] };
    return { command: "splat", circles, inquiry, options: { ...options, ...(this.step === "face" ? { orbit: "" } : this.sideView()) } };
  }

  /** The options that show the whole depth of what has been boxed, and nothing in front of it or behind. */
  sideView() {
    const { x, y, z } = this.face;
    const halfWidth = (x[1] - x[0]) / 2;
    const centre = pointText([x[0] + halfWidth, (y[0] + y[1]) / 2, z]);
    // A slab is given along z, and turns with the camera.
    return { orbit: "90,0", magnify: "", colour_range: "", plane: "", streams: false, pan: "", centre, slab: `${z - halfWidth}:${z + halfWidth}` };
  }

  /** @override */
  exported() {
    return this.selectedRows("particles");
  }

  /** @override @type {(facts: SplatFacts, frame: Frame, isLate: boolean) => string} */
  takeIn(facts, { exact }, isLate) {
    if (exact && !isLate) this.player.goOn();
    if (facts.derived.join() !== this.derived.join()) {
      this.derived = facts.derived;
      this.showControls();
    }
    return this.statusText(facts);
  }

  /** @override */
  takeInSummary() {
    if (this.facts) this.setStatus(this.statusText(this.facts));
  }

  /** @type {(facts: SplatFacts) => string} */
  statusText({ rows, selected, detail }) {
    const { summary } = this.session;
    const counted = selected ?? summary?.counts.find(({ of }) => of === "particles")?.selected;
    const parts = [counted === undefined ? `${grouped(rows)} particles` : `${grouped(counted)} of ${grouped(rows)} particles`];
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
    const box = this.session.state.selection.find((clause) => clause.kind === "box");
    if (box && !this.showsSelection && !this.isSelecting && !this.isFramed) this.drawEdges(pen, camera, box.ends.flat());
    if (this.step !== "depth") return;
    const [bottom, top] = this.face.y;
    /** @type {(y: number) => number} */
    const fractionUp = (y) => 0.5 + (y - camera.target[1]) / camera.height;
    this.drawBox(pen, [0, fractionUp(bottom)], [1, fractionUp(top)]);
  }
}
