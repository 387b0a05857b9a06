// A histogram of each column, on which a range can be dragged or typed.

import { NANOSECONDS_IN_A_MILLISECOND, endsOf, isCategorical, ordered, rangeText, shortText, spanOf } from "./axis.js";
import { SELECTION_COLOUR, button, clamp, make } from "./dom.js";
import { Panel } from "./panel.js";
import { askToShow, tableOrder } from "./rows.js";
import { listOf, toggled } from "./state.js";

/** @import { Axis, Histogram } from "./protocol.js" */
/** @import { Pair } from "./types.js" */
/** @import { Session } from "./state.js" */

/** A press that moves by less than this fraction is a click. */
const CLICK_SLACK = 0.01;
/** Fewer bars than this have gaps between them. */
const FEW_BARS = 25;

/** The ends of a range that was typed. The program says if it is none. @type {(axis: Axis, text: string) => Pair} */
function typedEnds({ kind, categories = [], low, high }, text) {
  const separator = text.includes("..") || kind === "time" ? ".." : ":";
  const parts = categories.includes(text) ? [text] : text.split(separator);
  /** @type {(part: string | undefined, openEnd: number) => number} */
  const value = (part, openEnd) => {
    if (!part?.trim()) return openEnd;
    if (categories.length) return categories.indexOf(part.trim());
    return kind === "time" ? Date.parse(part) * NANOSECONDS_IN_A_MILLISECOND : Number(part);
  };
  return [value(parts[0], low), value(parts.at(-1), high)];
}

/** The whole of an axis, as a range would be typed. @type {(axis: Axis) => string} */
function wholeRangeText(axis) {
  if (axis.categories?.length) return rangeText(axis, [0, axis.categories.length - 1]);
  return [axis.low, axis.high].map((end) => shortText(axis, end)).join(axis.kind === "time" ? ".." : ":");
}

/** The columns whose axes are logarithmic, here and in the parallel coordinates. @type {(session: Session) => string[]} */
const logColumns = (session) => listOf(session.options("pcp").log);

/** One column's histogram. */
class Card {
  /**
   * @param {Session} session
   * @param {string} key
   * @param {Histogram} histogram
   */
  constructor(session, key, histogram) {
    this.session = session;
    this.key = key;
    this.histogram = histogram;
    const name = histogram.axis.name ?? "";
    this.canvas = make("canvas", { role: "img", ariaLabel: `Histogram of ${name}` });
    this.range = make("input", { type: "text", ariaLabel: `Range of ${name}` });
    this.range.onchange = () => {
      const text = this.range.value.trim();
      this.select(text ? typedEnds(this.axis, text) : undefined, text);
    };
    this.logButton = button("log", `Make the axis of ${name} logarithmic`, () => this.toggleLog());
    const header = make("header", {}, make("span", { className: "grow", title: name }, name), this.logButton);
    this.element = make("div", { className: "card" }, header, this.canvas, this.range);
    this.listenToDrags();
  }

  get axis() {
    return this.histogram.axis;
  }

  listenToDrags() {
    const { canvas } = this;
    /** It may be a little outside, so that a drag takes in the end. @type {(event: PointerEvent) => number} */
    const fraction = (event) => clamp(event.offsetX / canvas.clientWidth, -0.01, 1.01);
    /** @type {number | undefined} */
    let start;
    canvas.onpointerdown = (event) => {
      start = fraction(event);
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      if (start === undefined || Math.abs(fraction(event) - start) < CLICK_SLACK) return;
      const ends = endsOf(this.axis, ordered(start, fraction(event)));
      this.select(ends, rangeText(this.axis, ends));
    };
    canvas.onpointerup = (event) => {
      if (start !== undefined && Math.abs(fraction(event) - start) < CLICK_SLACK) this.select(undefined, "");
      start = undefined;
    };
  }

  /** Replaces the column's brushes with one, or with none. @type {(ends: Pair | undefined, text: string) => void} */
  select(ends, text) {
    const { session, key } = this;
    const others = session.state.brushes.filter((brush) => brush.member || brush.key !== key);
    session.state.brushes = ends ? [...others, { key, ends, text, member: "" }] : others;
    session.changed();
    this.paint();
  }

  toggleLog() {
    this.session.options("pcp").log = toggled(logColumns(this.session), this.key);
    this.session.changed();
  }

  paint() {
    const { axis, canvas } = this;
    const brushes = this.session.sharedBrushes.filter(({ key }) => key === this.key);
    if (document.activeElement !== this.range) this.range.value = brushes[0]?.text ?? "";
    this.range.placeholder = wholeRangeText(axis);
    this.logButton.hidden = isCategorical(axis) || axis.kind === "time" || axis.high <= 0;
    this.logButton.ariaPressed = String(axis.kind === "log");
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    const pen = canvas.getContext("2d");
    if (!pen) return;
    this.drawBars(pen, this.histogram.all, "--line");
    this.drawBars(pen, this.histogram.chosen, "--accent");
    Object.assign(pen, { strokeStyle: SELECTION_COLOUR, fillStyle: "#ffaa0030", lineWidth: 1.5 * devicePixelRatio });
    for (const { ends } of brushes) {
      const [left = 0, right = 0] = spanOf(axis, ends).map((fraction) => clamp(fraction, 0, 1) * canvas.width);
      pen.fillRect(left, 0, right - left, canvas.height);
      pen.strokeRect(left, 0, right - left, canvas.height);
    }
  }

  /** @type {(pen: CanvasRenderingContext2D, counts: number[], cssColour: string) => void} */
  drawBars(pen, counts, cssColour) {
    const { width, height } = this.canvas;
    const most = Math.max(1, ...this.histogram.all);
    const gap = counts.length < FEW_BARS ? 1 : 0;
    /** @type {(bin: number) => number} */
    const edge = (bin) => Math.round((bin * width) / counts.length);
    pen.fillStyle = getComputedStyle(this.canvas).getPropertyValue(cssColour);
    counts.forEach((count, bin) => {
      // Heights are square roots, so that a tail or a small selection shows.
      const barHeight = Math.ceil(height * Math.sqrt(count / most));
      pen.fillRect(edge(bin), height - barHeight, edge(bin + 1) - edge(bin) - gap, barHeight);
    });
  }
}

export class Histograms extends Panel {
  /** By the keys of their columns. @type {Map<string, Card>} */
  cards = new Map();

  /** @param {Session} session */
  constructor(session) {
    super(session, { name: "histograms", title: "Columns", share: [0.45, 0.34] });
    this.grid = make("div", { className: "scroll cards" });
    this.stage.prepend(this.grid);
  }

  /** @override */
  refresh() {
    const order = tableOrder(this.session, { log: logColumns(this.session) });
    askToShow(this, { ask: "histograms", ...order }, ({ histograms }) => this.show(histograms));
  }

  /** @type {(histograms: Histogram[]) => void} */
  show(histograms) {
    const { session } = this;
    for (const histogram of histograms) {
      const key = session.files.table?.find(({ name }) => name === histogram.axis.name)?.key ?? "";
      session.columnAxes.set(key, histogram.axis);
      let card = this.cards.get(key);
      if (!card) {
        card = new Card(session, key, histogram);
        this.cards.set(key, card);
        this.grid.append(card.element);
      }
      card.histogram = histogram;
    }
    this.setStatus("Drag or type a range · Click: clear");
    this.paint();
  }

  /** @override */
  paint() {
    this.cards.forEach((card) => card.paint());
  }
}
