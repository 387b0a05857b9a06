// A histogram of each column, on which a range can be dragged or typed.

import { endsOf, isCategorical, ordered, rangeText, shortText, spanOf } from "./axis.js";
import { rangeOn, spansOn } from "./clauses.js";
import { SELECTION_FILL, button, clamp, countText, make, selectionColour } from "./dom.js";
import { replyTo } from "./link.js";
import { Panel } from "./panel.js";
import { askToShow, columnPager, listedColumns } from "./rows.js";
import { listOf, toggled } from "./state.js";

/** @import { Clause, Column, Histogram, Histograms as Answer } from "./protocol.js" */
/** @import { Session } from "./state.js" */

/** A bar that is at least so many pixels wide has its category written on it. */
const LABELLED_WIDTH = 11;
/** A press that moves by less than this fraction is a click. */
const CLICK_SLACK = 0.01;
/** Fewer bars than this have gaps between them. */
const FEW_BARS = 25;

/** All of a column's values, as a range would be typed. @type {(histogram: Histogram) => string} */
function wholeRangeText({ axis, ends, dates }) {
  if (dates) return dates.join("..");
  if (axis.categories?.length) return rangeText(axis, [0, axis.categories.length - 1]);
  return (ends ?? []).map((end) => shortText(axis, end)).join(":");
}

/** The columns whose axes are logarithmic, here and in the parallel coordinates. @type {(session: Session) => string[]} */
const logColumns = (session) => listOf(session.options("pcp").log);

/** One column's histogram. */
class Card {
  /**
   * @param {Panel} panel
   * @param {Column} column
   * @param {Histogram} histogram
   */
  constructor(panel, column, histogram) {
    const { name } = column;
    this.panel = panel;
    this.session = panel.session;
    this.column = column;
    this.histogram = histogram;
    this.canvas = make("canvas", { role: "img", ariaLabel: `Histogram of ${name}` });
    this.range = make("input", { type: "text", ariaLabel: `Range of ${name}` });
    this.range.onchange = () => void this.selectTyped(this.range.value.trim());
    this.logButton = button("log", `Make the axis of ${name} logarithmic`, () => this.toggleLog());
    const header = make("header", {}, make("span", { className: "grow", title: name }, name), this.logButton);
    this.element = make("div", { className: "card" }, header, this.canvas, this.range);
    this.listenToDrags();
  }

  get axis() {
    return this.histogram.axis;
  }

  listenToDrags() {
    const { canvas, session } = this;
    /** It may be a little outside, so that a drag takes in the end. @type {(event: PointerEvent) => number} */
    const fraction = (event) => clamp(event.offsetX / canvas.clientWidth, -0.01, 1.01);
    /** @type {number | undefined} */
    let start;
    canvas.onpointerdown = (event) => {
      start = fraction(event);
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      canvas.title = this.describeBar(fraction(event));
      if (start === undefined || Math.abs(fraction(event) - start) < CLICK_SLACK) return;
      this.select(rangeOn("table", this.column.name, this.axis, [endsOf(this.axis, ordered(start, fraction(event)))]));
      session.dragged();
    };
    canvas.onpointerup = (event) => {
      if (start !== undefined && Math.abs(fraction(event) - start) < CLICK_SLACK) this.select(undefined);
      start = undefined;
      session.changed();
    };
  }

  /** The category and the counts at a fraction of the axis. @type {(fraction: number) => string} */
  describeBar(fraction) {
    const { all, chosen } = this.histogram;
    const { categories = [] } = this.axis;
    const bin = clamp(Math.floor(fraction * all.length), 0, all.length - 1);
    const counts = `${countText(chosen[bin] ?? 0, all[bin] ?? 0, false)} rows in this bar`;
    return [categories[Math.floor(fraction * categories.length)], counts].filter(Boolean).join("\n");
  }

  /** @type {(clause: Clause | undefined) => void} */
  select(clause) {
    this.session.setRange("table", this.column.name, clause);
  }

  /** The program reads what was typed. A mistake is shown here, and changes no view. @type {(text: string) => Promise<void>} */
  async selectTyped(text) {
    const { session, range } = this;
    range.ariaBusy = "true";
    const { answer, error } = text ? await replyTo(`range ${this.column.name}`, { ask: "range", ...session.scope, column: this.column.name, text }) : {};
    range.ariaBusy = "false";
    range.ariaInvalid = String(Boolean(error));
    this.panel.sayError(error);
    if (error) return;
    this.select(answer);
    session.changed();
  }

  toggleLog() {
    this.session.options("pcp").log = toggled(logColumns(this.session), this.column.key);
    this.session.changed();
  }

  paint() {
    const { axis, canvas, range } = this;
    const clause = this.session.rangeOf("table", this.column.name);
    const spans = spansOn(clause, axis);
    const isTyping = document.activeElement === range || range.ariaBusy === "true";
    if (!isTyping) range.value = clause?.typed ?? spans.map((ends) => rangeText(axis, ends)).join(", ");
    range.placeholder = wholeRangeText(this.histogram);
    range.title = range.value || range.placeholder;
    this.logButton.hidden = isCategorical(axis) || axis.kind === "time" || axis.high <= 0;
    this.logButton.ariaPressed = String(axis.kind === "log");
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    const pen = canvas.getContext("2d");
    if (!pen) return;
    const style = getComputedStyle(canvas);
    const [faded = "", accent = "", ink = ""] = ["--line", "--accent", "--ink"].map((name) => style.getPropertyValue(name));
    this.drawBars(pen, this.histogram.all, () => faded);
    this.drawBars(pen, this.histogram.chosen, (bin) => this.session.colourOf(this.column.name, this.categoryOf(bin)) ?? accent);
    this.drawLabels(pen, ink, style.getPropertyValue("--panel"));
    Object.assign(pen, { strokeStyle: selectionColour(), fillStyle: SELECTION_FILL, lineWidth: 1.25 * devicePixelRatio });
    for (const ends of spans) {
      const [left = 0, right = 0] = spanOf(axis, ends).map((fraction) => clamp(fraction || 0, 0, 1) * canvas.width);
      pen.fillRect(left, 0, right - left, canvas.height);
      pen.strokeRect(left, 0, right - left, canvas.height);
    }
  }

  /** The category of a bar, if each has one. @type {(bin: number) => string} */
  categoryOf(bin) {
    const { categories = [] } = this.axis;
    return (categories.length === this.histogram.all.length && categories[bin]) || "";
  }

  /** @type {(pen: CanvasRenderingContext2D, counts: number[], colourOf: (bin: number) => string) => void} */
  drawBars(pen, counts, colourOf) {
    const { width, height } = this.canvas;
    const most = Math.max(1, ...this.histogram.all);
    const gap = counts.length < FEW_BARS ? 1 : 0;
    /** @type {(bin: number) => number} */
    const edge = (bin) => Math.round((bin * width) / counts.length);
    counts.forEach((count, bin) => {
      // No bar is a hairline, so that a tail or a small selection shows.
      const barHeight = count && Math.max(2 * devicePixelRatio, Math.ceil((height * count) / most));
      pen.fillStyle = colourOf(bin);
      pen.fillRect(edge(bin), height - barHeight, edge(bin + 1) - edge(bin) - gap, barHeight);
    });
  }

  /** Writes each category on its bar: across if it fits, and else upwards. @type {(pen: CanvasRenderingContext2D, ink: string, edge: string) => void} */
  drawLabels(pen, ink, edge) {
    const { clientWidth, clientHeight } = this.canvas;
    const bars = this.histogram.all.length;
    const barWidth = clientWidth / bars;
    if (!this.categoryOf(0) || barWidth < LABELLED_WIDTH) return;
    for (let bin = 0; bin < bars; bin++) {
      const word = this.categoryOf(bin);
      pen.save();
      Object.assign(pen, { font: "10px system-ui, sans-serif", fillStyle: ink, strokeStyle: edge, lineWidth: 3, lineJoin: "round", textBaseline: "middle" });
      const fitsAcross = pen.measureText(word).width < barWidth;
      pen.scale(devicePixelRatio, devicePixelRatio);
      pen.translate((bin + 0.5) * barWidth, clientHeight - (fitsAcross ? 7 : 2));
      if (fitsAcross) pen.textAlign = "center";
      else pen.rotate(-Math.PI / 2);
      pen.strokeText(word, 0, 0);
      pen.fillText(word, 0, 0);
      pen.restore();
    }
  }
}

export class Histograms extends Panel {
  /** By the names of their columns. @type {Map<string, Card>} */
  cards = new Map();

  /** @param {Session} session */
  constructor(session) {
    super(session, { name: "histograms", title: "Columns", share: [0.46, 0.3] });
    this.grid = make("div", { className: "scroll cards" });
    this.stage.prepend(this.grid);
    this.actions.append(...columnPager(session));
  }

  /** @override */
  refresh() {
    const { session } = this;
    const columns = listedColumns(session).map(({ key }) => key);
    askToShow(this, { ask: "histograms", ...session.scope, columns, log: logColumns(session) }, (answer) => this.show(answer));
  }

  /** @type {(answer: Answer) => void} */
  show({ histograms, estimated }) {
    const columns = listedColumns(this.session);
    for (const histogram of histograms) {
      const column = columns.find(({ name }) => name === histogram.axis.name);
      if (!column) continue;
      let card = this.cards.get(column.name);
      if (!card) {
        card = new Card(this, column, histogram);
        this.cards.set(column.name, card);
        this.grid.append(card.element);
      }
      // A sample would make the bars of all the rows tremble.
      card.histogram = estimated ? { ...histogram, all: card.histogram.all } : histogram;
    }
    const left = columns.filter(({ name }) => !this.cards.has(name)).map(({ name }) => name);
    this.setStatus(left.length ? `too many categories for a histogram: ${left.join(", ")}` : "Drag or type a range · Click: clear");
    this.paint();
  }

  /** @override */
  paint() {
    this.cards.forEach((card) => card.paint());
  }
}
