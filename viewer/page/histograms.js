// A histogram of each column, on which a range can be dragged or typed.

import { endsOf, ordered, rangeText, shown, spanOf } from "./axis.js";
import { button, clamp, make } from "./dom.js";
import { Panel } from "./panel.js";
import { askOfTable } from "./rows.js";

/** @import { Axis, Pair, Reply } from "./types.js" */
/** @import { Session } from "./state.js" */

/** The ends of a range that was typed. The program says if it is none. @type {(axis: Axis, text: string) => Pair} */
function typedEnds({ kind, categories = [], low, high }, text) {
  const parts = categories.includes(text) ? [text] : text.split(text.includes("..") || kind === "time" ? ".." : ":");
  /** @type {(part: string | undefined, open: number) => number} */
  const value = (part, open) => {
    if (!part?.trim()) return open;
    if (categories.length) return categories.indexOf(part.trim());
    return kind === "time" ? Date.parse(part) * 1e6 : Number(part);
  };
  return [value(parts[0], low), value(parts.at(-1), high)];
}

/** One column's histogram. */
class Card {
  /** @type {number | undefined} */
  start;

  /**
   * @param {Session} session
   * @param {string} key
   * @param {Axis} axis
   */
  constructor(session, key, axis) {
    this.session = session;
    this.key = key;
    this.axis = axis;
    const name = axis.name ?? "";
    this.canvas = make("canvas", { role: "img", ariaLabel: `Histogram of ${name}` });
    this.range = make("input", { type: "text", ariaLabel: `Range of ${name}` });
    this.range.onchange = () => this.select(this.range.value.trim() ? typedEnds(this.axis, this.range.value.trim()) : undefined, this.range.value.trim());
    this.log = button("log", `Make the axis of ${name} logarithmic`, () => this.toggleLog());
    this.element = make("div", { className: "card" }, make("header", {}, make("span", { className: "grow", title: name }, name), this.log), this.canvas, this.range);
    const at = (/** @type {PointerEvent} */ event) => clamp(event.offsetX / this.canvas.clientWidth, -0.01, 1.01);
    this.canvas.onpointerdown = (event) => {
      this.start = at(event);
      this.canvas.setPointerCapture(event.pointerId);
    };
    this.canvas.onpointermove = (event) => {
      if (this.start === undefined || Math.abs(at(event) - this.start) < 0.01) return;
      const ends = endsOf(this.axis, ordered(this.start, at(event)));
      this.select(ends, rangeText(this.axis, ends));
    };
    this.canvas.onpointerup = (event) => {
      if (Math.abs(at(event) - (this.start ?? Infinity)) < 0.01) this.select(undefined, "");
      this.start = undefined;
    };
  }

  /** @type {(ends: Pair | undefined, text: string) => void} */
  select(ends, text) {
    const { session, key } = this;
    const others = session.state.brushes.filter((brush) => brush.member || brush.key !== key);
    session.state.brushes = ends ? [...others, { key, ends, text, member: "" }] : others;
    session.changed();
    this.paint();
  }

  toggleLog() {
    const logs = logColumns(this.session);
    this.session.options("pcp", {})["--log"] = logs.includes(this.key) ? logs.filter((key) => key !== this.key) : [...logs, this.key];
    this.session.changed();
  }

  paint() {
    const { axis, canvas, session } = this;
    const { all = [], chosen = [], categories = [] } = axis;
    const brushes = session.state.brushes.filter(({ key, member }) => key === this.key && !member);
    if (document.activeElement !== this.range) this.range.value = brushes[0]?.text ?? "";
    this.range.placeholder = categories.length ? rangeText(axis, [0, categories.length - 1]) : [axis.low, axis.high].map((end) => shown(axis, end)).join(axis.kind === "time" ? ".." : ":");
    this.log.hidden = categories.length > 0 || axis.kind === "time" || axis.high <= 0;
    this.log.ariaPressed = String(axis.kind === "log");
    const width = (canvas.width = Math.round(canvas.clientWidth * devicePixelRatio));
    const height = (canvas.height = Math.round(canvas.clientHeight * devicePixelRatio));
    const pen = canvas.getContext("2d");
    if (!pen) return;
    const most = Math.max(1, ...all);
    const edge = (/** @type {number} */ bin) => Math.round((bin * width) / all.length);
    /** @type {(counts: number[], colour: string) => void} */
    const bars = (counts, colour) => {
      pen.fillStyle = getComputedStyle(canvas).getPropertyValue(colour);
      // Heights are square roots, so that a tail or a small selection shows.
      counts.forEach((count, bin) => pen.fillRect(edge(bin), height, edge(bin + 1) - edge(bin) - Number(all.length < 25), -Math.ceil(height * Math.sqrt(count / most))));
    };
    bars(all, "--line");
    bars(chosen, "--accent");
    Object.assign(pen, { strokeStyle: "#e08600", fillStyle: "#ffaa0030", lineWidth: 1.5 * devicePixelRatio });
    for (const [from = 0, to = 1] of brushes.map(({ ends }) => spanOf(axis, ends).map((end) => clamp(end, 0, 1) * width))) {
      pen.fillRect(from, 0, to - from, height);
      pen.strokeRect(from, 0, to - from, height);
    }
  }
}

/** The columns whose axes are logarithmic, here and in the parallel coordinates. @type {(session: Session) => string[]} */
function logColumns(session) {
  const logs = session.options("pcp", {})["--log"];
  return Array.isArray(logs) ? logs : [];
}

export class Histograms extends Panel {
  /** By the keys of their columns. @type {Map<string, Card>} */
  cards = new Map();

  /** @param {Session} session */
  constructor(session) {
    super(session, "histograms", "Columns", [0.45, 0.34]);
    this.actions.replaceChildren();
    this.canvas.hidden = this.footer.hidden = true;
    this.grid = make("div", { className: "scroll cards" });
    this.stage.prepend(this.grid);
  }

  /** @override */
  refresh() {
    askOfTable(this, { ask: "histograms" }, { log: logColumns(this.session) });
  }

  /** @override @type {(facts: Reply) => string} */
  describe({ histograms = [] }) {
    for (const { axis: plain, all, chosen } of histograms) {
      const axis = { ...plain, all, chosen };
      const key = this.session.files.table?.find(({ name }) => name === axis.name)?.key ?? "";
      const card = this.cards.get(key) ?? new Card(this.session, key, axis);
      if (!this.cards.has(key)) this.grid.append(card.element);
      this.cards.set(key, Object.assign(card, { axis }));
    }
    return "Drag or type a range · Click: clear";
  }

  /** @override */
  paint() {
    this.cards?.forEach((card) => card.paint());
  }
}
