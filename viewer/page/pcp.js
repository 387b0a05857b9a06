// Parallel coordinates. An axis goes by its place from the left, and a height is a fraction up the picture.

import { endsOf, fractionOf, isCategorical, ordered, partOf, rangeText, spanOf, textAt, zoomedSpan } from "./axis.js";
import { rangeOn, spansOn } from "./clauses.js";
import { button, clamp, countText, grouped, labelled, make, selectionColour, short } from "./dom.js";
import { ZOOM_KEYS, isShortcut, redrawing } from "./gestures.js";
import { Picture } from "./picture.js";
import { listOf, toggled } from "./state.js";

/** @import { Axis, Frame, PcpFacts } from "./protocol.js" */
/** @import { Drawing, Group, Member, Pair } from "./types.js" */
/** @import { Session } from "./state.js" */

/**
 * @typedef {object} Press
 * @property {number} place
 * @property {Pair} start
 * @property {boolean} isOnName Whether it began above the axis.
 * @property {number} brush The number among those of its axis of the one that it began on, or that it makes.
 * @property {Pair | undefined} firstSpan Where the one that it began on was.
 * @property {boolean} hasMoved
 */

/** The groups that are drawn at first. */
const FIRST_MEMBERS = 12;
/** The colour of a group that the heatmap counts among its others. */
const OTHER_COLOUR = "#797979";
const HINT =
  "Drag an axis: brush · Click it: clear · Drag a name: reorder · Click it: flip · Wheel: range · Alt-click: priority · Left, right: choose an axis, or with Shift move it · B: brush · Up, down: move the brush, or with Shift resize it · F: flip · L: log · P: priority · +/−: range · Esc: clear";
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
  /** The filters that the groups were listed under, as text. @type {string | undefined} */
  filters;

  /** @param {Session} session */
  constructor(session) {
    super(session, { name: "pcp", title: "Parallel coordinates", share: [0.54, 0.7], tool: "pcp" });
    this.columns = session.files.table ?? [];
    this.leastMargins = { left: 56, top: 48, right: 150, bottom: 16 };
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

  /** @type {(place: number) => string} */
  nameAt(place) {
    return this.axes[place]?.name ?? "";
  }

  /** The name of the column that groups the rows. */
  get groupColumn() {
    return this.session.column(this.options.group)?.name ?? String(this.options.group ?? "");
  }

  /** The group that new brushes are for. @returns {Group | null} */
  get brushedGroup() {
    return this.brushedMember ? [this.groupColumn, this.brushedMember] : null;
  }

  /** @type {(member: Member) => string} */
  colourOf({ name, colour }) {
    return colour || this.session.colourOf(this.groupColumn, name) || OTHER_COLOUR;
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

  /** The ends of the brushes that can be changed now. @type {(place: number) => Pair[]} */
  brushesAt(place) {
    const axis = this.axes[place];
    return axis ? spansOn(this.session.rangeOf("table", this.nameAt(place), this.brushedGroup), axis) : [];
  }

  /** @type {(place: number, brushes: Pair[]) => void} */
  setBrushes(place, brushes) {
    const axis = this.axes[place];
    const column = this.nameAt(place);
    const clause = axis && brushes.length ? rangeOn("table", column, axis, brushes, this.brushedGroup) : undefined;
    this.session.setRange("table", column, clause, this.brushedGroup);
  }

  /**
   * Moves the brush with some number to two fractions of its axis. The number after the last adds one.
   * @type {(place: number, brush: number, span: Pair) => void}
   */
  moveBrush(place, brush, span) {
    const axis = this.axes[place];
    if (axis) this.setBrushes(place, this.brushesAt(place).toSpliced(brush, 1, endsOf(axis, span)));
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
    const spans = this.brushesAt(place).map((ends) => spanOf(axis, ends));
    const firstSpan = spans.find(([low, high]) => low <= fraction && fraction <= high);
    const brush = firstSpan ? spans.indexOf(firstSpan) : spans.length;
    this.press = { place, start: [x, y], isOnName: y > 1, brush, firstSpan, hasMoved: false };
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
    if (isOnName) {
      this.box = [[x - 0.004, 0], [x + 0.004, 1]];
      return this.paint();
    }
    this.moveBrush(place, brush, firstSpan ? [firstSpan[0] + to - from, firstSpan[1] + to - from] : ordered(from, to));
    this.session.dragged();
  }

  /** @type {(event: PointerEvent) => void} */
  onRelease(event) {
    const { press } = this;
    this.press = this.box = undefined;
    if (!press) return;
    const [x, y] = this.fractions(event);
    const { place, isOnName, brush, firstSpan, hasMoved } = press;
    if (isOnName && hasMoved) this.moveAxis(place, this.nearestPlace(x));
    else if (isOnName) this.toggle("flip", place);
    else if (!hasMoved && event.altKey) this.prioritise(place, y);
    else if (!hasMoved) this.setBrushes(place, firstSpan ? this.brushesAt(place).toSpliced(brush, 1) : []);
    this.session.changed();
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
    const brushes = this.brushesAt(place);
    const last = brushes.at(-1);
    const [low, high] = last ? spanOf(axis, last) : MIDDLE_SPAN;
    if (key === "ArrowLeft" || key === "ArrowRight") {
      this.focused = clamp(place + (key === "ArrowLeft" ? -1 : 1), 0, this.axes.length - 1);
      if (shiftKey) this.moveAxis(place, this.focused);
    } else if (key === "ArrowUp" || key === "ArrowDown") {
      const upwards = this.along(place, 1) - this.along(place, 0);
      const stride = isCategorical(axis) ? 1 / (axis.high - axis.low) : KEY_STEP;
      const step = upwards * (key === "ArrowUp" ? stride : -stride);
      // With Shift its ends go opposite ways.
      this.moveBrush(place, Math.max(0, brushes.length - 1), ordered(shiftKey ? low - step : low + step, high + step));
    } else if (key === "b") this.moveBrush(place, brushes.length, MIDDLE_SPAN);
    else if (key === "f") this.toggle("flip", place);
    else if (key === "l") this.toggle("log", place);
    else if (key === "p") this.prioritise(place, this.along(place, (low + high) / 2));
    else if (ZOOM_KEYS[key]) this.zoom(place, ZOOM_KEYS[key], 0.5);
    else if (key === "Escape") this.setBrushes(place, []);
    else return;
    event.preventDefault();
    if (key === "ArrowUp" || key === "ArrowDown") this.session.dragged();
    else if (!ZOOM_KEYS[key]) this.session.changed();
  }

  /** A menu that adds the axis of a column, or removes it. */
  axesMenu() {
    const { form, options } = this;
    const items = this.columns.map(({ key, name }) => make("option", { value: key }, name));
    const menu = make("select", {}, make("option", {}, "add/remove"), ...items);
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
    const colour = make("input", { type: "color", value: this.colourOf(member), ariaLabel: `Colour of ${member.name}` });
    const alpha = make("input", { type: "text", value: member.alpha, placeholder: "opacity", ariaLabel: `Opacity of ${member.name}` });
    shown.onchange = colour.onchange = alpha.onchange = ({ target }) => {
      Object.assign(member, { shown: shown.checked, alpha: alpha.value.trim() }, target === colour && { colour: colour.value });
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
    return [this.axesMenu(), form.select("group", groups, "none"), ...(options.group ? [this.brushedMemberMenu()] : [])];
  }

  /** @override */
  makeRareControls() {
    const { form, session, options } = this;
    const controls = [
      form.slider("alpha", { low: -9, high: 0, step: 0.05, unset: this.facts?.alpha ?? 0.1, isLog: true }),
      form.menu("shade"),
      form.check("curves"),
      form.text("priority", "col=value"),
      button("Reset", "Restore the axes and the opacity", () => {
        Object.keys(options).forEach((name) => delete options[name]);
        form.set("group", "");
      }),
    ];
    if (!options.group) return controls;
    const members = session.state.members.map((member) => this.memberControls(member));
    return [...controls, make("span", { className: "break" }), ...members];
  }

  /** @override @type {(name: string) => void} */
  adjust(name) {
    const { options, session } = this;
    if (name === "priority" && options.priority) Object.assign(options, { group: "", shade: "" });
    else if (options.group || options.shade) options.priority = "";
    if (name === "group" || !options.group) session.state.members = [];
    if (name !== "alpha") this.showControls();
  }

  /** @override @returns {Drawing | string} */
  drawing() {
    if (this.columns.length < 2) return "Parallel coordinates need two columns.";
    const { options, shownMembers } = this;
    const areAllHidden = this.session.state.members.length > 0 && !shownMembers.length;
    const linked = {
      group: areAllHidden ? "" : options.group,
      member: shownMembers.map((member) => `${member.name}:${this.colourOf(member)}:${member.alpha}`),
      log: listOf(options.log).filter((key) => !this.facts || this.keys.includes(key)),
      bins: this.size.height > 300 ? 512 : 256,
    };
    return { command: "pcp", options: { ...options, ...linked } };
  }

  /** @override */
  exported() {
    return this.selectedRows("table");
  }

  /** @override @type {(facts: PcpFacts, frame: Frame, isLate: boolean) => string} */
  takeIn(facts, { estimated }, isLate) {
    if (!isLate) this.takeInMembers(facts.members);
    const alpha = this.rareControls.querySelector("input[name=alpha]");
    if (!estimated) alpha?.setAttribute("placeholder", short(Number((facts.alpha ?? 1).toPrecision(2))));
    this.form.showValues();
    const groups = this.shownMembers.map(({ name }, at) => `${name}: ${grouped(facts.memberRows[at])}`);
    return [`${countText(facts.selected, facts.rows, estimated)} rows`, ...groups].join(" · ");
  }

  /** Lists the groups that the rows have now, which come from the commonest. @type {(names: string[]) => void} */
  takeInMembers(names) {
    const { session, groupColumn } = this;
    const { state, categoryOrders } = session;
    if (!names.length) return;
    const isNew = !categoryOrders.has(groupColumn);
    if (isNew) categoryOrders.set(groupColumn, names);
    if (state.members.length && !isNew) return;
    if (!state.members.length) state.members = names.map((name, at) => ({ name, colour: "", alpha: "", shown: at < FIRST_MEMBERS }));
    this.showControls();
    session.refresh();
  }

  /** A filter may leave a group no rows, so the groups are found again. @override */
  takeInSummary() {
    const { state } = this.session;
    const filters = JSON.stringify(state.filters);
    const isFilteredAnew = this.filters !== undefined && this.filters !== filters;
    this.filters = filters;
    if (!isFilteredAnew || !state.members.length) return;
    state.members = [];
    this.refresh(false);
  }

  /** @override @type {(pen: CanvasRenderingContext2D) => void} */
  overlay(pen) {
    this.drawHoveredRow(pen);
    this.axes.forEach((axis, place) => this.drawOnAxis(pen, axis, place));
  }

  /** @type {(pen: CanvasRenderingContext2D) => void} */
  drawHoveredRow(pen) {
    const { hovered } = this.session;
    const heights = this.axes.map((axis, place) => this.along(place, fractionOf(axis, hovered.get(this.nameAt(place)) ?? NaN)));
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

  /** Draws the brushes, and the keyboard's focus. @type {(pen: CanvasRenderingContext2D, axis: Axis, place: number) => void} */
  drawOnAxis(pen, axis, place) {
    const { selection, members } = this.session.state;
    const x = place / (this.axes.length - 1);
    const halfWidth = BRUSH_PIXELS / 2 / this.size.width;
    for (const range of selection) {
      if (range.kind !== "range" || range.of !== "table" || range.column !== this.nameAt(place)) continue;
      const member = members.find(({ name }) => name === range.group?.[1]);
      pen.strokeStyle = member ? this.colourOf(member) : selectionColour();
      for (const [low, high] of spansOn(range, axis).map((ends) => spanOf(axis, ends))) {
        this.drawBox(pen, [x - halfWidth, this.along(place, low || 0)], [x + halfWidth, this.along(place, high || 0)]);
      }
    }
    if (place !== this.focused || !this.canvas.matches(":focus-visible")) return;
    pen.strokeStyle = selectionColour();
    this.drawBox(pen, [x - 2 * halfWidth, 0], [x + 2 * halfWidth, 1]);
  }
}
