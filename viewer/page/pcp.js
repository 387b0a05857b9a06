// Parallel coordinates.

import { endsOf, fractionOf, ordered, part, rangeText, spanOf, spelled, valueAt } from "./axis.js";
import { button, clamp, grouped, labelled, make, short } from "./dom.js";
import { mover } from "./gestures.js";
import { Panel } from "./panel.js";
import { selectedRows } from "./rows.js";

/** @import { Axis, Brush, Member, Pair, Reply } from "./types.js" */
/** @import { Session } from "./state.js" */

const PALETTE = ["#e15759", "#4e79a7", "#f28e2b", "#59a14f", "#b07aa1", "#17becf", "#edc948", "#ff9da7", "#9c755f", "#6a3d9a", "#1b9e77", "#797979"];

export class Parallel extends Panel {
  /** The axis that the keyboard is on. */
  current = 0;
  /** The group that new brushes are for. */
  target = "";
  /** @type {{ at: number, start: Pair, brush: Brush | undefined, ends: Pair | undefined, far: boolean } | undefined} */
  held;

  /** @param {Session} session */
  constructor(session) {
    super(session, "pcp", "Parallel coordinates", [0.55, 0.66]);
    this.columns = session.files.table ?? [];
    this.margins = [76, 76, 200, 24];
    this.hint = "Drag an axis: brush · Click it: clear · Drag a name: reorder · Click it: flip · Wheel: range · Alt-click: priority · Keys: arrows, B, F, L, P, +/−, Esc";
    this.moved = mover(this);
    const { canvas } = this;
    canvas.onpointerdown = (event) => this.press(event);
    canvas.onpointermove = (event) => this.drag(this.fractions(event));
    canvas.onpointerup = (event) => this.release(event);
    canvas.onkeydown = (event) => this.key(event);
    canvas.onfocus = canvas.onblur = () => this.paint();
    canvas.onwheel = (event) => {
      event.preventDefault();
      const [x, y] = this.fractions(event);
      this.zoom(this.nearest(x), 2 ** (-event.deltaY / (event.deltaMode ? 15 : 500)), y);
    };
  }

  get axes() {
    return this.facts?.axes ?? [];
  }

  get keys() {
    return this.axes.map((axis) => this.columns.find(({ name }) => name === axis.name)?.key ?? "");
  }

  /** @type {(flag: string) => string[]} */
  list(flag) {
    const value = this.options[flag];
    return Array.isArray(value) ? value : [];
  }

  /** @type {(flag: string, key: string) => void} */
  toggle(flag, key) {
    const list = this.list(flag);
    this.options[flag] = list.includes(key) ? list.filter((other) => other !== key) : [...list, key];
  }

  /** @type {(x: number) => number} */
  nearest(x) {
    return clamp(Math.round(x * (this.axes.length - 1)), 0, this.axes.length - 1);
  }

  /** From a height in the picture to a fraction of an axis, or back. @type {(at: number, y: number) => number} */
  along(at, y) {
    return this.list("--flip").includes(this.keys[at] ?? "") ? 1 - y : y;
  }

  /** @type {(at: number) => Brush[]} */
  brushes(at) {
    return this.session.state.brushes.filter(({ key, member }) => key === this.keys[at] && member === this.target);
  }

  /** Sets a brush between two fractions of its axis, and adds it if it is new. @type {(at: number, brush: Brush | undefined, span: Pair) => Brush | undefined} */
  brush(at, brush, span) {
    const [axis, key] = [this.axes[at], this.keys[at]];
    if (!axis || !key) return undefined;
    const ends = endsOf(axis, span);
    const set = Object.assign(brush ?? { key, member: this.target }, { ends, text: rangeText(axis, ends) });
    if (!brush) this.session.state.brushes.push(set);
    this.moved();
    return set;
  }

  /** @type {(axis: Axis, brush: Brush) => Pair} */
  span(axis, { ends }) {
    return spanOf(axis, ends);
  }

  /** @type {(gone: Brush[]) => void} */
  remove(gone) {
    this.session.state.brushes = this.session.state.brushes.filter((brush) => !gone.includes(brush));
  }

  /** @type {(from: number, to: number) => void} */
  reorder(from, to) {
    const { keys } = this;
    keys.splice(to, 0, ...keys.splice(from, 1));
    [this.options["--axes"], this.current] = [keys.join(","), to];
  }

  /** @type {(at: number, factor: number, y: number) => void} */
  zoom(at, factor, y) {
    const [axis, key, centre] = [this.axes[at], this.keys[at], this.along(at, y)];
    if (!axis || axis.categories?.length) return;
    const next = Object.assign(axis, part(axis, [centre - centre / factor, centre + (1 - centre) / factor]));
    const others = this.list("--range").filter((range) => !range.startsWith(`${key}=`));
    this.options["--range"] = [...others, `${key}=${rangeText(next, [next.low, next.high])}`];
    this.moved();
  }

  /** @type {(at: number, y: number) => void} */
  prioritise(at, y) {
    const axis = this.axes[at];
    if (!axis) return;
    Object.assign(this.options, { "--priority": `${this.keys[at]}=${spelled(axis, valueAt(axis, this.along(at, y)))}`, "--group": "", "--shade": "" });
    this.adjust("--group");
  }

  /** @type {(event: PointerEvent) => void} */
  press(event) {
    const start = this.fractions(event);
    const at = this.nearest(start[0]);
    const [axis, y] = [this.axes[at], this.along(at, start[1])];
    if (!axis) return;
    const brush = this.brushes(at).find((brush) => this.span(axis, brush)[0] <= y && y <= this.span(axis, brush)[1]);
    [this.held, this.current] = [{ at, start, brush, ends: brush && this.span(axis, brush), far: false }, at];
    this.canvas.setPointerCapture(event.pointerId);
  }

  /** @type {(to: Pair) => void} */
  drag([x, y]) {
    const { held } = this;
    this.canvas.style.cursor = (held?.start[1] ?? y) > 1 ? "grab" : "crosshair";
    if (!held || !(held.far ||= Math.hypot(x - held.start[0], y - held.start[1]) > 0.008)) return;
    const [from, to] = [this.along(held.at, held.start[1]), this.along(held.at, clamp(y, -0.01, 1.01))];
    if (held.start[1] > 1) this.box = [[x - 0.004, 0], [x + 0.004, 1]];
    else if (held.ends) this.brush(held.at, held.brush, [held.ends[0] + to - from, held.ends[1] + to - from]);
    else held.brush = this.brush(held.at, held.brush, ordered(from, to));
    this.paint();
  }

  /** @type {(event: PointerEvent) => void} */
  release(event) {
    const [{ held }, [x, y]] = [this, this.fractions(event)];
    [this.held, this.box] = [undefined, undefined];
    if (!held) return;
    if (held.start[1] > 1 && held.far) this.reorder(held.at, this.nearest(x));
    else if (held.start[1] > 1) this.toggle("--flip", this.keys[held.at] ?? "");
    else if (!held.far && event.altKey) this.prioritise(held.at, y);
    else if (!held.far) this.remove(held.brush ? [held.brush] : this.brushes(held.at));
    this.session.changed();
    this.paint();
  }

  /** @type {(event: KeyboardEvent) => void} */
  key(event) {
    const [{ current: at }, { key, shiftKey }] = [this, event];
    const [axis, brush] = [this.axes[at], this.brushes(at).at(-1)];
    if (!axis || event.ctrlKey || event.metaKey || event.altKey) return;
    const [low, high] = brush ? this.span(axis, brush) : [0.4, 0.6];
    const next = clamp(at + (key === "ArrowLeft" ? -1 : 1), 0, this.axes.length - 1);
    const step = (this.along(at, 1) - this.along(at, 0)) * (key === "ArrowUp" ? 0.025 : -0.025);
    if (key === "ArrowLeft" || key === "ArrowRight") {
      if (shiftKey) this.reorder(at, next);
      this.current = next;
    } else if (key === "ArrowUp" || key === "ArrowDown") this.brush(at, brush, ordered(low + (shiftKey ? -step : step), high + step));
    else if (key === "b") this.brush(at, undefined, [0.4, 0.6]);
    else if (key === "f") this.toggle("--flip", this.keys[at] ?? "");
    else if (key === "l") this.toggle("--log", this.keys[at] ?? "");
    else if (key === "p") this.prioritise(at, this.along(at, (low + high) / 2));
    else if (["+", "=", "-"].includes(key)) this.zoom(at, key === "-" ? 0.8 : 1.25, 0.5);
    else if (key === "Escape") this.remove(this.brushes(at));
    else return;
    event.preventDefault();
    this.moved();
    this.paint();
  }

  /** @type {(member: Member) => HTMLElement} */
  memberFields(member) {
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
    return make("span", { className: "group" }, make("label", {}, shown, member.name), ...(member.shown ? [colour, alpha, raise] : []));
  }

  /** @override */
  fields() {
    const { form, session, columns, options } = this;
    const axes = make("select", {}, make("option", {}, "add or remove"), ...columns.map(({ key, name }) => make("option", { value: key }, name)));
    axes.onchange = () => {
      const { keys } = this;
      const next = keys.includes(axes.value) ? keys.filter((key) => key !== axes.value) : [...keys, axes.value];
      options["--flip"] = this.list("--flip").filter((key) => next.includes(key));
      options["--range"] = this.list("--range").filter((range) => next.some((key) => range.startsWith(`${key}=`)));
      form.set("--axes", next.join(","));
      axes.selectedIndex = 0;
    };
    const shown = session.state.members.filter((member) => member.shown);
    const target = make("select", {}, make("option", { value: "" }, "all rows"), ...shown.map(({ name }) => make("option", { value: name }, name)));
    target.value = this.target = shown.some(({ name }) => name === this.target) ? this.target : "";
    target.onchange = () => (this.target = target.value);
    const groups = [...columns, ...(session.files.files > 1 ? ["file"] : [])];
    return [
      labelled("Axes", axes),
      form.slider("Opacity", "--alpha", { low: -9, high: 0, step: 0.05, usual: this.facts?.alpha ?? 0.1, decades: true }),
      form.select("Lines", "--shade", ["saturation", "density"], "blend"),
      form.select("Group", "--group", groups, "none"),
      form.check("Curves", "--curves"),
      form.text("Priority", "--priority", "col=value"),
      button("Reset", "Restore the axes and the opacity", () => {
        Object.keys(options).forEach((flag) => delete options[flag]);
        form.set("--group", "");
      }),
      ...(options["--group"] ? [make("span", { className: "break" }), labelled("Brush", target), ...session.state.members.map((member) => this.memberFields(member))] : []),
    ];
  }

  /** @override @type {(flag: string) => void} */
  adjust(flag) {
    const [{ state }, { options }] = [this.session, this];
    if (flag === "--priority" && options[flag]) options["--group"] = options["--shade"] = "";
    else if (options["--group"] || options["--shade"]) options["--priority"] = "";
    if (flag === "--group" || !options["--group"]) [state.members, state.brushes] = [[], state.brushes.filter(({ member }) => !member)];
    if (flag !== "--alpha") this.showControls();
  }

  /** @override */
  order() {
    const [{ selecting, state, tableFile }, { options }] = [this.session, this];
    if (this.columns.length < 2) return "Parallel coordinates need two columns.";
    const shown = state.members.filter((member) => member.shown);
    const own = state.brushes.filter(({ member }) => shown.some(({ name }) => name === member));
    const linked = {
      "--group": state.members.length && !shown.length ? "" : options["--group"],
      "--member": shown.map(({ name, colour, alpha }) => `${name}:${colour}:${alpha}`),
      "--member-brush": own.map(({ member, key, text }) => `${member}:${key}=${text}`),
      ...selecting,
      "--context": Object.values(selecting).flat().length > 0,
      "--log": this.list("--log").filter((key) => !this.facts || this.keys.includes(key)),
      "--bins": this.area[3] > 300 ? 512 : 256,
    };
    return { command: "pcp", ...tableFile, options: { ...options, ...linked } };
  }

  /** @override */
  selection() {
    return selectedRows(this.session);
  }

  /** @override @type {(facts: Reply) => string} */
  describe({ selected, rows, alpha = 1, members = [], memberRows = [], serial }) {
    const { state } = this.session;
    if (serial === this.serial && members.length && !state.members.length) {
      state.members = members.map((name, at) => ({ name, colour: PALETTE[at % PALETTE.length] ?? "", alpha: "", shown: at < PALETTE.length }));
      this.showControls();
      this.session.changed();
    }
    const slider = this.controls.querySelector("input[type=range]");
    if (slider instanceof HTMLInputElement && !this.options["--alpha"]) slider.valueAsNumber = Math.log10(alpha);
    const groups = state.members.filter(({ shown }) => shown).map(({ name }, at) => `${name}: ${grouped(memberRows[at])}`);
    return [`${grouped(selected)} of ${grouped(rows)} rows`, `opacity ${short(Number(alpha.toPrecision(2)))}`, ...groups].join(" · ");
  }

  /** @override @type {(pen: CanvasRenderingContext2D) => void} */
  overlay(pen) {
    const half = 5 / this.area[2];
    const heights = this.axes.map((axis, at) => this.along(at, fractionOf(axis, this.session.hovered.get(this.keys[at] ?? "") ?? NaN)));
    const steps = Array.from({ length: 17 }, (_, step) => step / 16);
    heights.slice(1).forEach((to, at) => {
      const from = heights[at] ?? NaN;
      const rise = (/** @type {number} */ along) => (this.options["--curves"] ? along * along * (3 - 2 * along) : along);
      this.light(pen, steps.map((along) => [(at + along) / (heights.length - 1), from + (to - from) * rise(along)]), 2);
    });
    this.axes.forEach((axis, at) => {
      const x = at / (this.axes.length - 1);
      // The frame shows the brushes of all the rows, but may be a step behind the pointer.
      for (const brush of this.session.state.brushes.filter(({ key }) => key === this.keys[at])) {
        const [low, high] = this.span(axis, brush);
        pen.strokeStyle = this.session.state.members.find(({ name }) => name === brush.member)?.colour ?? "#e08600";
        if (brush.member || brush === this.held?.brush) this.outline(pen, [x - half, this.along(at, low)], [x + half, this.along(at, high)]);
      }
      if (at === this.current && this.canvas.matches(":focus-visible")) this.outline(pen, [x - 2 * half, 0], [x + 2 * half, 1]);
    });
  }
}
