// Parallel coordinates. An axis goes by its place from the left, and a height is a fraction up the picture.

import { endsOf, fractionOf, isCategorical, ordered, partOf, rangeText, spanOf, textAt, zoomedSpan } from "./axis.js";
import { SELECTION_COLOUR, button, clamp, grouped, labelled, make, short } from "./dom.js";
import { ZOOM_KEYS, isShortcut, redrawing } from "./gestures.js";
import { Picture } from "./picture.js";
import { selectedRows } from "./rows.js";
import { listOf, toggled } from "./state.js";

/** @import { Axis, Frame, PcpFacts } from "./protocol.js" */
/** @import { Brush, Drawing, Member, Pair } from "./types.js" */
/** @import { Session } from "./state.js" */

/**
 * @typedef {object} Press
 * @property {number} place
 * @property {Pair} start
 * @property {boolean} isOnName Whether it began above the axis.
 * @property {Brush | undefined} brush The one that it began on, or has made.
 * @property {Pair | undefined} firstSpan Where the one that it began on was.
 * @property {boolean} hasMoved
 */

const PALETTE = ["#e15759", "#4e79a7", "#f28e2b", "#59a14f", "#b07aa1", "#17becf", "#edc948", "#ff9da7", "#9c755f", "#6a3d9a", "#1b9e77", "#797979"];
const HINT =
  "Drag an axis: brush · Click it: clear · Drag a name: reorder · Click it: flip · Wheel: range · Alt-click: priority · Keys: arrows, B, F, L, P, +/−, Esc";
/** A press that moves by no more than this fraction is a click. */
const CLICK_SLACK = 0.008;
/** The fractions of an axis that the keyboard's new brush covers. @type {Pair} */
const MIDDLE_SPAN = [0.4, 0.6];
/** The fraction that an arrow moves a brush by. */
const KEY_STEP = 0.025;
const BRUSH_PIXELS = 10;
/** The straight pieces that a highlighted row is drawn with between two axes. */
const CURVE_PIECES = 16;

/** @type {(along: number) => number} */
const smoothStep = (along) => along * along * (3 - 2 * along);

/** @extends {Picture<PcpFacts>} */
export class Parallel extends Picture {
  /** The place of the axis that the keyboard is on. */
  focused = 0;
  /** The group that new brushes are for, or none for all. */
  brushedMember = "";
  /** @type {Press | undefined} */
  press;

  /** @param {Session} session */
  constructor(session) {
    super(session, { name: "pcp", title: "Parallel coordinates", share: [0.55, 0.66], tool: "pcp" });
    this.columns = session.files.table ?? [];
    this.margins = { left: 76, top: 76, right: 200, bottom: 24 };
    this.hint = HINT;
    this.moved = redrawing(this);
    const { canvas } = this;
    canvas.onpointerdown = (event) => this.onPress(event);
    canvas.onpointermove = (event) => this.onMove(this.fractions(event));
    canvas.onpointerup = (event) => this.onRelease(event);
    canvas.onkeydown = (event) => this.onKey(event);
    canvas.onwheel = (event) => this.onWheel(event);
    canvas.onfocus = canvas.onblur = () => this.paint();
  }

  get axes() {
    return this.facts?.axes ?? [];
  }

  /** Those of the axes' columns. */
  get keys() {
    return this.axes.map((axis) => this.columns.find(({ name }) => name === axis.name)?.key ?? "");
  }

  get shownMembers() {
    return this.session.state.members.filter((member) => member.shown);
  }

  /** @type {(place: number) => string} */
  keyAt(place) {
    return this.keys[place] ?? "";
  }

  /** @type {(option: "flip" | "log", place: number) => void} */
  toggle(option, place) {
    this.options[option] = toggled(listOf(this.options[option]), this.keyAt(place));
  }

  /** The place of the axis that is nearest to a fraction across. @type {(x: number) => number} */
  nearestPlace(x) {
    const last = this.axes.length - 1;
    return clamp(Math.round(x * last), 0, last);
  }

  /** From a height to a fraction of an axis, or back. They differ if it is flipped. @type {(place: number, y: number) => number} */
  along(place, y) {
    return listOf(this.options.flip).includes(this.keyAt(place)) ? 1 - y : y;
  }

  /** Those that can be changed now. @type {(place: number) => Brush[]} */
  brushesAt(place) {
    return this.session.state.brushes.filter(({ key, member }) => key === this.keyAt(place) && member === this.brushedMember);
  }

  /**
   * Moves a brush to two fractions of its axis, or without one adds a new one there.
   * @type {(place: number, brush: Brush | undefined, span: Pair) => Brush | undefined}
   */
  setBrush(place, brush, span) {
    const axis = this.axes[place];
    const key = this.keyAt(place);
    if (!axis || !key) return undefined;
    const ends = endsOf(axis, span);
    const changed = Object.assign(brush ?? { key, member: this.brushedMember }, { ends, text: rangeText(axis, ends) });
    if (!brush) this.session.state.brushes.push(changed);
    this.moved();
    return changed;
  }

  /** @type {(unwanted: Brush[]) => void} */
  removeBrushes(unwanted) {
    const { state } = this.session;
    state.brushes = state.brushes.filter((brush) => !unwanted.includes(brush));
  }

  /** @type {(from: number, to: number) => void} */
  moveAxis(from, to) {
    const { keys } = this;
    const taken = keys.splice(from, 1);
    keys.splice(to, 0, ...taken);
    this.options.axes = keys;
    this.focused = to;
  }

  /** @type {(place: number, factor: number, y: number) => void} */
  zoom(place, factor, y) {
    const axis = this.axes[place];
    if (!axis || isCategorical(axis)) return;
    // The axis changes at once, so that the next zoom builds on this one before its frame has come.
    Object.assign(axis, partOf(axis, zoomedSpan(this.along(place, y), factor)));
    const key = this.keyAt(place);
    const others = listOf(this.options.range).filter((range) => !range.startsWith(`${key}=`));
    this.options.range = [...others, `${key}=${rangeText(axis, [axis.low, axis.high])}`];
    this.moved();
  }

  /** @type {(place: number, y: number) => void} */
  prioritise(place, y) {
    const axis = this.axes[place];
    if (!axis) return;
    const priority = `${this.keyAt(place)}=${textAt(axis, this.along(place, y))}`;
    Object.assign(this.options, { priority, group: "", shade: "" });
    this.adjust("group");
  }

  /** @type {(event: PointerEvent) => void} */
  onPress(event) {
    const [x, y] = this.fractions(event);
    const place = this.nearestPlace(x);
    const axis = this.axes[place];
    if (!axis) return;
    const fraction = this.along(place, y);
    const brush = this.brushesAt(place).find(({ ends }) => {
      const [low, high] = spanOf(axis, ends);
      return low <= fraction && fraction <= high;
    });
    this.press = { place, start: [x, y], isOnName: y > 1, brush, firstSpan: brush && spanOf(axis, brush.ends), hasMoved: false };
    this.focused = place;
    this.canvas.setPointerCapture(event.pointerId);
  }

  /** @type {(to: Pair) => void} */
  onMove([x, y]) {
    const { press } = this;
    const isOnName = press ? press.isOnName : y > 1;
    this.canvas.style.cursor = isOnName ? "grab" : "crosshair";
    if (!press) return;
    const { place, start, brush, firstSpan } = press;
    press.hasMoved ||= Math.hypot(x - start[0], y - start[1]) > CLICK_SLACK;
    if (!press.hasMoved) return;
    const from = this.along(place, start[1]);
    const to = this.along(place, clamp(y, -0.01, 1.01));
    if (isOnName) this.box = [[x - 0.004, 0], [x + 0.004, 1]];
    else if (firstSpan) this.setBrush(place, brush, [firstSpan[0] + to - from, firstSpan[1] + to - from]);
    else press.brush = this.setBrush(place, brush, ordered(from, to));
    this.paint();
  }

  /** @type {(event: PointerEvent) => void} */
  onRelease(event) {
    const { press } = this;
    this.press = this.box = undefined;
    if (!press) return;
    const [x, y] = this.fractions(event);
    const { place, isOnName, brush, hasMoved } = press;
    if (isOnName && hasMoved) this.moveAxis(place, this.nearestPlace(x));
    else if (isOnName) this.toggle("flip", place);
    else if (!hasMoved && event.altKey) this.prioritise(place, y);
    else if (!hasMoved) this.removeBrushes(brush ? [brush] : this.brushesAt(place));
    this.session.changed();
    this.paint();
  }

  /** @type {(event: WheelEvent) => void} */
  onWheel(event) {
    event.preventDefault();
    const [x, y] = this.fractions(event);
    // A wheel reports pixels, or else lines.
    const deltaToDouble = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 500 : 15;
    this.zoom(this.nearestPlace(x), 2 ** (-event.deltaY / deltaToDouble), y);
  }

  /** @type {(event: KeyboardEvent) => void} */
  onKey(event) {
    const { key, shiftKey } = event;
    const place = this.focused;
    const axis = this.axes[place];
    if (!axis || isShortcut(event)) return;
    const brush = this.brushesAt(place).at(-1);
    const [low, high] = brush ? spanOf(axis, brush.ends) : MIDDLE_SPAN;
    if (key === "ArrowLeft" || key === "ArrowRight") {
      this.focused = clamp(place + (key === "ArrowLeft" ? -1 : 1), 0, this.axes.length - 1);
      if (shiftKey) this.moveAxis(place, this.focused);
    } else if (key === "ArrowUp" || key === "ArrowDown") {
      const upwards = this.along(place, 1) - this.along(place, 0);
      const step = upwards * (key === "ArrowUp" ? KEY_STEP : -KEY_STEP);
      // With Shift its ends go opposite ways.
      this.setBrush(place, brush, ordered(shiftKey ? low - step : low + step, high + step));
    } else if (key === "b") this.setBrush(place, undefined, MIDDLE_SPAN);
    else if (key === "f") this.toggle("flip", place);
    else if (key === "l") this.toggle("log", place);
    else if (key === "p") this.prioritise(place, this.along(place, (low + high) / 2));
    else if (ZOOM_KEYS[key]) this.zoom(place, ZOOM_KEYS[key], 0.5);
    else if (key === "Escape") this.removeBrushes(this.brushesAt(place));
    else return;
    event.preventDefault();
    this.moved();
    this.paint();
  }

  /** A menu that adds the axis of a column, or removes it. */
  axesMenu() {
    const { form, options } = this;
    const items = this.columns.map(({ key, name }) => make("option", { value: key }, name));
    const menu = make("select", {}, make("option", {}, "add or remove"), ...items);
    menu.onchange = () => {
      const keys = toggled(this.keys, menu.value);
      options.flip = listOf(options.flip).filter((key) => keys.includes(key));
      options.range = listOf(options.range).filter((range) => keys.some((key) => range.startsWith(`${key}=`)));
      form.set("axes", keys);
      menu.selectedIndex = 0;
    };
    return form.labelled("axes", menu);
  }

  brushedMemberMenu() {
    const names = this.shownMembers.map(({ name }) => name);
    const items = names.map((name) => make("option", { value: name }, name));
    const menu = make("select", {}, make("option", { value: "" }, "all rows"), ...items);
    menu.value = this.brushedMember;
    menu.onchange = () => (this.brushedMember = menu.value);
    return labelled("Brush", "The group that new brushes are for.", menu);
  }

  /** @type {(member: Member) => HTMLElement} */
  memberControls(member) {
    const { session } = this;
    const shown = make("input", { type: "checkbox", checked: member.shown, ariaLabel: `Show ${member.name}` });
    const colour = make("input", { type: "color", value: member.colour, ariaLabel: `Colour of ${member.name}` });
    const alpha = make("input", { type: "text", value: member.alpha, placeholder: "opacity", ariaLabel: `Opacity of ${member.name}` });
    shown.onchange = colour.onchange = alpha.onchange = () => {
      Object.assign(member, { shown: shown.checked, colour: colour.value, alpha: alpha.value.trim() });
      this.showControls();
      session.changed();
    };
    const raise = button("↑", `Draw ${member.name} on top`, () => {
      session.state.members = [...session.state.members.filter((other) => other !== member), member];
      this.showControls();
      session.changed();
    });
    const group = make("span", { className: "group" }, make("label", {}, shown, member.name));
    if (member.shown) group.append(colour, alpha, raise);
    return group;
  }

  /** @override */
  makeControls() {
    const { form, session, options } = this;
    if (!this.shownMembers.some(({ name }) => name === this.brushedMember)) this.brushedMember = "";
    const groups = session.files.files > 1 ? [...this.columns, "file"] : this.columns;
    const controls = [
      this.axesMenu(),
      form.slider("alpha", { low: -9, high: 0, step: 0.05, unset: this.facts?.alpha ?? 0.1, isLog: true }),
      form.menu("shade"),
      form.select("group", groups, "none"),
      form.check("curves"),
      form.text("priority", "col=value"),
      button("Reset", "Restore the axes and the opacity", () => {
        Object.keys(options).forEach((name) => delete options[name]);
        form.set("group", "");
      }),
    ];
    if (!options.group) return controls;
    const members = session.state.members.map((member) => this.memberControls(member));
    return [...controls, make("span", { className: "break" }), this.brushedMemberMenu(), ...members];
  }

  /** @override @type {(name: string) => void} */
  adjust(name) {
    const { options, session } = this;
    if (name === "priority" && options.priority) Object.assign(options, { group: "", shade: "" });
    else if (options.group || options.shade) options.priority = "";
    if (name === "group" || !options.group) {
      session.state.members = [];
      session.state.brushes = session.sharedBrushes;
    }
    if (name !== "alpha") this.showControls();
  }

  /** @override @returns {Drawing | string} */
  drawing() {
    if (this.columns.length < 2) return "Parallel coordinates need two columns.";
    const { options, shownMembers } = this;
    const { selecting, state, tableFile } = this.session;
    const areAllHidden = state.members.length > 0 && !shownMembers.length;
    const memberBrushes = state.brushes.filter(({ member }) => shownMembers.some(({ name }) => name === member));
    const linked = {
      group: areAllHidden ? "" : options.group,
      member: shownMembers.map(({ name, colour, alpha }) => `${name}:${colour}:${alpha}`),
      member_brush: memberBrushes.map(({ member, key, text }) => `${member}:${key}=${text}`),
      ...selecting,
      context: selecting.brush.length > 0 || selecting.lasso.length > 0,
      log: listOf(options.log).filter((key) => !this.facts || this.keys.includes(key)),
      bins: this.size.height > 300 ? 512 : 256,
    };
    return { command: "pcp", ...tableFile, options: { ...options, ...linked } };
  }

  /** @override */
  exported() {
    return selectedRows(this.session);
  }

  /** @override @type {(facts: PcpFacts, frame: Frame, isLate: boolean) => string} */
  takeIn(facts, _frame, isLate) {
    const { state } = this.session;
    if (!isLate && facts.members.length && !state.members.length) {
      state.members = facts.members.map((name, at) => ({ name, colour: PALETTE[at % PALETTE.length] ?? "", alpha: "", shown: at < PALETTE.length }));
      this.showControls();
      this.session.changed();
    }
    const alpha = facts.alpha ?? 1;
    const slider = this.controls.querySelector("input[type=range]");
    if (slider instanceof HTMLInputElement && !this.options.alpha) slider.valueAsNumber = Math.log10(alpha);
    const groups = this.shownMembers.map(({ name }, at) => `${name}: ${grouped(facts.memberRows[at])}`);
    const rows = `${grouped(facts.selected)} of ${grouped(facts.rows)} rows`;
    return [rows, `opacity ${short(Number(alpha.toPrecision(2)))}`, ...groups].join(" · ");
  }

  /** @override @type {(pen: CanvasRenderingContext2D) => void} */
  overlay(pen) {
    this.drawHoveredRow(pen);
    this.axes.forEach((axis, place) => this.drawOnAxis(pen, axis, place));
  }

  /** @type {(pen: CanvasRenderingContext2D) => void} */
  drawHoveredRow(pen) {
    const { hovered } = this.session;
    const heights = this.axes.map((axis, place) => this.along(place, fractionOf(axis, hovered.get(this.keyAt(place)) ?? NaN)));
    const gaps = heights.length - 1;
    for (let place = 0; place < gaps; place++) {
      const from = heights[place] ?? NaN;
      const to = heights[place + 1] ?? NaN;
      /** @type {Pair[]} */
      const points = Array.from({ length: CURVE_PIECES + 1 }, (_, piece) => {
        const across = piece / CURVE_PIECES;
        const rise = this.options.curves ? smoothStep(across) : across;
        return [(place + across) / gaps, from + (to - from) * rise];
      });
      this.highlight(pen, points, 2);
    }
  }

  /** Draws the brushes that the frame lacks, and the keyboard's focus. @type {(pen: CanvasRenderingContext2D, axis: Axis, place: number) => void} */
  drawOnAxis(pen, axis, place) {
    const { brushes, members } = this.session.state;
    const x = place / (this.axes.length - 1);
    const halfWidth = BRUSH_PIXELS / 2 / this.size.width;
    for (const brush of brushes.filter(({ key }) => key === this.keyAt(place))) {
      // The frame shows the brushes of all the rows, but may be a step behind the pointer.
      if (!brush.member && brush !== this.press?.brush) continue;
      const [low, high] = spanOf(axis, brush.ends);
      pen.strokeStyle = members.find(({ name }) => name === brush.member)?.colour ?? SELECTION_COLOUR;
      this.drawBox(pen, [x - halfWidth, this.along(place, low)], [x + halfWidth, this.along(place, high)]);
    }
    if (place !== this.focused || !this.canvas.matches(":focus-visible")) return;
    pen.strokeStyle = SELECTION_COLOUR;
    this.drawBox(pen, [x - 2 * halfWidth, 0], [x + 2 * halfWidth, 1]);
  }
}
