// A view that shows frames from the program, and draws over them.

import { fractionsOn } from "./clauses.js";
import { SELECTION_FILL, button, clamp, download, make, selectionColour, short } from "./dom.js";
import { ask, replyTo } from "./link.js";
import { Panel } from "./panel.js";

/** @import { Axis, Facts, Frame, Order } from "./protocol.js" */
/** @import { Drawing, Margins, Pair, Pin, RangeClause, Rectangle } from "./types.js" */
/** @import { Heard } from "./link.js" */
/** @import { Export, Layout } from "./panel.js" */
/** @import { Session } from "./state.js" */

const TEXT_SIZE = 13;
const LEAST_TEXT_SIZE = 6;
const LEAST_SIDE = 60;
const MOST_SIDE = 4096;
/** A margin grows by this much more than it must, so that it seldom has to again. */
const SPARE_MARGIN = 6;
/** It shrinks again once it is this much more than is needed. The labels at the sides change with every zoom. */
const IDLE_MARGINS = { left: 40, top: 12, right: 40, bottom: 12 };
const TIP_OFFSET = 14;
const DARK_BACKGROUND = "#16181d";

/**
 * A frame: one PNG, or several strips of these lengths in bytes.
 * @type {(bytes: Blob, lengths: number[] | null) => Promise<ImageBitmap>}
 */
async function decode(bytes, lengths) {
  if (!lengths) return createImageBitmap(bytes);
  const decoding = [];
  let start = 0;
  for (const length of lengths) {
    decoding.push(createImageBitmap(bytes.slice(start, start + length)));
    start += length;
  }
  const strips = await Promise.all(decoding);
  const height = strips.reduce((sum, strip) => sum + strip.height, 0);
  const whole = new OffscreenCanvas(strips[0]?.width ?? 1, height);
  let top = 0;
  for (const strip of strips) {
    whole.getContext("2d")?.drawImage(strip, 0, top);
    top += strip.height;
    strip.close();
  }
  return whole.transferToImageBitmap();
}

/** @template {Facts} [ToolFacts=Facts] */
export class Picture extends Panel {
  /** The latest frame. @type {{ frame: Frame, serial: number, image: ImageBitmap, png: Blob } | undefined} */
  shown;
  /** @override */
  cost = 1;
  /** A box that is being dragged, as two corners in fractions. @type {[Pair, Pair] | undefined} */
  box;
  /** A lasso that is being drawn, in fractions. @type {Pair[]} */
  lasso = [];
  /** The keyboard's pointer, while it is in use. @type {Pair | undefined} */
  cursor;
  /** The least room around the data. @type {Margins} */
  leastMargins = { left: 48, top: 10, right: 16, bottom: 42 };
  /** How many panels the figure has side by side. */
  panelCount = 1;
  /** The size that the option `view` was last drawn at. @type {{ width: number, height: number } | undefined} */
  viewSize;
  /** Whether a button of the pointer is down on it. The data then stays where it is. */
  isPressed = false;
  /** Where the tip was last asked for, and what shows it again. @type {(() => void) | undefined} */
  renewTip;
  /** Whether anything is drawn over the frame. */
  hasOverlay = false;
  /** Whether the latest request was for a moving picture. */
  wasMoving = false;

  /**
   * @param {Session} session
   * @param {Layout} layout
   */
  constructor(session, layout) {
    super(session, layout);
    this.canvas = make("canvas", { tabIndex: 0, role: "img", ariaLabel: this.title });
    this.tip = make("div", { className: "tip", hidden: true });
    this.command = make("code", { className: "popover", hidden: true, tabIndex: 0 });
    this.stage.prepend(this.canvas);
    this.stage.append(this.tip, this.command);
    this.element.classList.add("picture");
    this.canvas.addEventListener("pointerdown", () => {
      this.isPressed = true;
      // A tip that is on its way is for a place that the pointer is leaving.
      this.renewTip = undefined;
      this.closePopovers();
    });
    this.canvas.addEventListener("lostpointercapture", () => (this.isPressed = false));
    const helpButton = this.popoverButton("?", "Show the notes, the gestures and the keys", this.help);
    helpButton.ariaLabel = "Help";
    this.pinButton = button("Pin", "Keep a copy to compare with", () => this.pin());
    this.actions.append(
      button("PNG", "Save this picture", () => void this.savePng()),
      button("Export", "Save the selection, or the numbers", () => void this.export()),
      this.popoverButton("Command", "Show the command that draws this", this.command),
      this.pinButton,
      helpButton,
    );
  }

  /** What to draw, or why there is nothing. @returns {Drawing | string} */
  drawing() {
    return "";
  }

  /**
   * Takes in a new frame, and gives the line beside the title. A frame may be late, for an earlier request.
   * @type {(facts: ToolFacts, frame: Frame, isLate: boolean) => string}
   */
  takeIn() {
    return "";
  }

  /** Draws over the frame. @type {(pen: CanvasRenderingContext2D) => void} */
  overlay() {}

  /** Widens the option `view` by these factors across and up, if the picture is one that must keep its shape. @type {(factors: Pair) => void} */
  widenView() {}

  /** @override @returns {Export | string} */
  exported() {
    const drawing = this.drawing();
    return typeof drawing === "string" ? drawing : { ask: "export", ...this.order(drawing) };
  }

  /** Writes the colour bar as it is into the options, so that it holds through time. @type {(withScale: boolean) => void} */
  holdColours(withScale) {
    const bar = this.shown?.frame.bar;
    if (!bar || this.options.colour_range || short(bar.ends[0]) === short(bar.ends[1])) return;
    this.options.colour_range = bar.ends.map(short).join(":");
    if (withScale) this.options.scale ||= bar.scale ?? "";
    this.form.showValues();
  }

  /** The control for the ends of the colours. */
  rangeControl() {
    return this.form.colourRange(() => this.shown?.frame.bar?.ends);
  }

  /** What is known of the latest frame. They are the facts of the tool that it asked. */
  get facts() {
    return /** @type {ToolFacts | undefined} */ (this.shown?.frame.facts);
  }

  /** The room around the data as it is now. It follows the axes and the legend. */
  get margins() {
    return this.session.state.margins[this.name] ?? this.leastMargins;
  }

  /** The size that there is for the data on the stage. */
  get size() {
    const { left, top, right, bottom } = this.margins;
    const width = Math.floor(this.stage.clientWidth / this.panelCount) - left - right;
    const height = this.stage.clientHeight - top - bottom;
    return { width: Math.max(LEAST_SIDE, width), height: Math.max(LEAST_SIDE, height) };
  }

  /** Where the data is on the stage. A frame is never stretched, so that is the latest frame's size. @returns {Rectangle} */
  get area() {
    const { left, top } = this.margins;
    const { area, ratio = 1 } = this.shown?.frame ?? {};
    return area ? [left, top, area[2] / ratio, area[3] / ratio] : [left, top, this.size.width, this.size.height];
  }

  /** A place on the stage, from fractions across and up the data. @type {(at: Pair) => Pair} */
  place([x, y]) {
    const [left, top, width, height] = this.area;
    return [left + x * width, top + (1 - y) * height];
  }

  /** The fractions across and up the data that the pointer is at. @type {(event: MouseEvent) => Pair} */
  fractions(event) {
    const [left, top, width, height] = this.area;
    const stage = this.stage.getBoundingClientRect();
    return [(event.clientX - stage.left - left) / width, 1 - (event.clientY - stage.top - top) / height];
  }

  /** Those fractions in whichever of two panels side by side they are in. @type {(at: Pair) => { at: Pair, isSecond: boolean }} */
  inOwnPanel([x, y]) {
    const { frame, image } = this.shown ?? {};
    const pitch = frame?.area && image && frame.panels === 2 ? image.width / 2 / frame.area[2] : Infinity;
    const isSecond = x > (1 + pitch) / 2;
    return { at: [isSecond ? x - pitch : x, y], isSecond };
  }

  /** A frame's pixels for each of the page's. A moving picture does with one. @type {(isMoving: boolean) => number} */
  ratio(isMoving) {
    return Math.min(isMoving ? 1 : devicePixelRatio, MOST_SIDE / Math.max(this.size.width, this.size.height));
  }

  /** At this view's size, and in the page's colours. @override @type {(drawing: Drawing, isMoving?: boolean) => Order} */
  order(drawing, isMoving = false) {
    const ratio = this.ratio(isMoving);
    const { width, height } = this.size;
    const look = {
      size: `${Math.floor(width * ratio)}x${Math.floor(height * ratio)}`,
      text_size: Math.max(LEAST_TEXT_SIZE, Math.round(TEXT_SIZE * ratio)),
      background: document.documentElement.dataset.theme === "dark" ? DARK_BACKGROUND : "",
    };
    return super.order({ ...drawing, options: { ...drawing.options, ...look } });
  }

  /** @override @type {(isMoving: boolean) => void} */
  refresh(isMoving) {
    if (!this.stage.clientWidth) return;
    this.keepShape();
    const drawing = this.drawing();
    if (typeof drawing === "string") return this.showNothing(drawing);
    const isRough = isMoving || (this.session.isDragging && !drawing.inquiry);
    const order = this.order(drawing, isRough);
    const wanted = JSON.stringify(order);
    // Only these have a rough form, which is replaced at rest.
    const hasRoughForm = ["heatmap", "pcp", "splat"].includes(drawing.command);
    const needsExactForm = hasRoughForm && this.wasMoving && !isMoving;
    if (this.sent === wanted && !needsExactForm) return;
    this.sent = wanted;
    this.wasMoving = isMoving;
    this.setBusy(true);
    this.serial = ask(this.name, { ask: "draw", ...order, moving: isMoving, ratio: this.ratio(isRough) }, (heard) => void this.receive(heard));
  }

  /** Shows more or less of a map when its room changes, in place of stretching it. */
  keepShape() {
    const { size, viewSize } = this;
    this.viewSize = size;
    const isResized = viewSize && (size.width !== viewSize.width || size.height !== viewSize.height);
    if (isResized && this.options.view) this.widenView([size.width / viewSize.width, size.height / viewSize.height]);
  }

  /** @type {(reason: string) => void} */
  showNothing(reason) {
    this.shown = undefined;
    this.sent = "";
    this.serial = 0;
    this.command.textContent = "";
    this.setBusy(false);
    this.setStatus("");
    this.showNotes([]);
    this.say(reason);
    this.paint();
  }

  /** Whether a reply is no longer wanted. Frames may take different times to decode. @type {(heard: Heard<Frame>) => boolean} */
  isOvertaken({ serial, answer }) {
    if (!this.serial) return true;
    if (!this.shown) return false;
    return serial === this.shown.serial ? this.shown.frame.exact && !answer?.exact : serial < this.shown.serial;
  }

  /** @type {(heard: Heard<Frame>) => Promise<void>} */
  async receive(heard) {
    const { answer: frame, serial, bytes } = heard;
    this.showProgress(heard.progress, !this.shown);
    if (heard.progress) return;
    const image = frame && (await decode(bytes, frame.strips));
    if (this.isOvertaken(heard)) return image?.close();
    this.sayError(heard.error);
    if (frame && image) {
      this.shown?.image.close();
      this.shown = { frame, serial, image, png: new Blob([bytes], { type: "image/png" }) };
      this.setStatus(this.takeIn(/** @type {ToolFacts} */ (frame.facts), frame, serial !== this.serial));
      this.command.textContent = frame.command;
      if (frame.exact) this.showNotes(frame.notes);
      this.paint();
    }
    if (serial !== this.serial || (frame && !frame.exact)) return;
    this.setBusy(false);
    if (!image) return;
    if (!this.tip.hidden) this.renewTip?.();
    if (!this.isPressed) this.fitMargins(image, frame);
  }

  /** Makes just the room that an image needs around its data. @type {(image: ImageBitmap, frame: Frame) => void} */
  fitMargins(image, { area, panels, ratio }) {
    if (!area) return;
    const [left, top, width, height] = area;
    const around = { left, top, right: image.width / panels - left - width, bottom: image.height - top - height };
    const fitted = { ...this.margins };
    for (const side of /** @type {const} */ (["left", "top", "right", "bottom"])) {
      const needed = around[side] / ratio;
      const fits = needed <= fitted[side] && fitted[side] <= needed + IDLE_MARGINS[side];
      if (!fits) fitted[side] = Math.max(Math.ceil(needed + SPARE_MARGIN), this.leastMargins[side]);
    }
    this.session.state.margins[this.name] = fitted;
    this.session.saveSoon();
    this.panelCount = panels;
    this.refresh(false);
  }

  /** Where the latest image is on the canvas, and how many of the canvas's pixels each of its own takes. */
  get placement() {
    const { canvas, shown } = this;
    if (!shown) return { x: 0, y: 0, scale: 1 };
    const { area, ratio } = shown.frame;
    const scale = devicePixelRatio / ratio;
    if (!area) return { x: 0, y: 0, scale: Math.min(scale, canvas.width / shown.image.width, canvas.height / shown.image.height) };
    const { left, top } = this.margins;
    return { x: Math.round(left * devicePixelRatio - area[0] * scale), y: Math.round(top * devicePixelRatio - area[1] * scale), scale };
  }

  /** @override */
  paint() {
    const { canvas, stage } = this;
    const pen = canvas.getContext("2d");
    if (!pen) return;
    canvas.dataset.area = JSON.stringify(this.area);
    const width = Math.round(stage.clientWidth * devicePixelRatio);
    const height = Math.round(stage.clientHeight * devicePixelRatio);
    if (canvas.width === width && canvas.height === height) pen.reset();
    else Object.assign(canvas, { width, height });
    if (!this.shown) return;
    const { image } = this.shown;
    const { x, y, scale } = this.placement;
    pen.drawImage(image, x, y, image.width * scale, image.height * scale);
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { strokeStyle: selectionColour(), fillStyle: SELECTION_FILL, lineWidth: 1.25 });
    this.hasOverlay = false;
    this.overlay(pen);
    if (this.box) this.drawBox(pen, ...this.box);
    this.drawPath(pen, this.cursor ? [...this.lasso, this.cursor] : this.lasso, true);
    if (this.cursor) this.drawDot(pen, this.cursor);
  }

  /** Strokes the pen's path with an edge in the page's colour, so that it shows on anything. @type {(pen: CanvasRenderingContext2D) => void} */
  strokeWithEdge(pen) {
    this.hasOverlay = true;
    pen.save();
    Object.assign(pen, { strokeStyle: document.documentElement.dataset.theme === "dark" ? DARK_BACKGROUND : "white", lineWidth: pen.lineWidth + 2 });
    pen.stroke();
    pen.restore();
    pen.stroke();
  }

  /** Draws a line through some fractions, within the data. @type {(pen: CanvasRenderingContext2D, points: Pair[], isClosed?: boolean) => void} */
  drawPath(pen, points, isClosed) {
    if (points.length < 2 || points.flat().some(Number.isNaN)) return;
    pen.save();
    pen.beginPath();
    pen.rect(...this.area);
    pen.clip();
    pen.beginPath();
    points.forEach((point) => pen.lineTo(...this.place(point)));
    if (isClosed) pen.closePath();
    this.strokeWithEdge(pen);
    pen.restore();
  }

  /** The same in the colour of the row that is pointed at. @type {(pen: CanvasRenderingContext2D, points: Pair[], width: number) => void} */
  highlight(pen, points, width) {
    pen.save();
    Object.assign(pen, { strokeStyle: "#e0004d", lineWidth: width, lineCap: "round", lineJoin: "round" });
    this.drawPath(pen, points);
    pen.restore();
  }

  /** @type {(pen: CanvasRenderingContext2D, at: Pair) => void} */
  drawDot(pen, [x, y]) {
    // A line that is this short is a dot.
    this.highlight(pen, [[x, y], [x + 1e-4, y]], 8);
  }

  /** Outlines what the ranges of the columns across and up select. @type {(pen: CanvasRenderingContext2D, ranges: (RangeClause | undefined)[], axes: [Axis, Axis]) => void} */
  drawRanges(pen, [rangeAcross, rangeUp], [across, up]) {
    if (!rangeAcross && !rangeUp) return;
    /** @type {Pair[]} */
    const whole = [[-1, 2]];
    /** @type {(fraction: number) => number} */
    const held = (fraction) => clamp(fraction, -1, 2);
    for (const [left = 0, right = 0] of (rangeAcross ? fractionsOn(rangeAcross, across) : whole).map((span) => span.map(held))) {
      for (const [bottom = 0, top = 0] of (rangeUp ? fractionsOn(rangeUp, up) : whole).map((span) => span.map(held))) {
        this.drawPath(pen, [[left, bottom], [right, bottom], [right, top], [left, top]], true);
      }
    }
  }

  /** It may stand out a little at the sides, as a brush on an outer axis does. @type {(pen: CanvasRenderingContext2D, from: Pair, to: Pair) => void} */
  drawBox(pen, from, to) {
    /** @type {(at: Pair) => Pair} */
    const corner = ([x, y]) => this.place([clamp(x, -0.02, 1.02), clamp(y, 0, 1)]);
    const [x0, y0] = corner(from);
    const [x1, y1] = corner(to);
    pen.beginPath();
    pen.rect(x0, y0, x1 - x0, y1 - y0);
    pen.fill();
    this.strokeWithEdge(pen);
  }

  get isPointedAt() {
    return Boolean(this.renewTip) && (Boolean(this.cursor) || this.canvas.matches(":hover"));
  }

  /** Shows the value under the pointer, below some `lines` about its place. @type {(at: Pair, lines: string[]) => Promise<void>} */
  async probe(at, lines) {
    const drawing = this.drawing();
    const frame = this.shown?.frame;
    if (typeof drawing === "string" || !frame?.exact || !frame.label) return;
    const { answer } = await replyTo(`${this.name} probe`, { ask: "probe", of: frame.grid, at, ...this.order(drawing) });
    const value = answer && "value" in answer ? answer.value : null;
    if (this.isPointedAt) this.showTip(at, [...lines, `${frame.label}: ${value === null ? "none" : short(value)}`]);
  }

  /** @type {(at: Pair, lines: string[]) => void} */
  showTip(at, lines) {
    const { tip, stage } = this;
    tip.hidden = !lines.length;
    tip.textContent = lines.join("\n");
    const [x, y] = this.place(at);
    const fitsAtRight = x + TIP_OFFSET + tip.offsetWidth < stage.clientWidth;
    tip.style.left = `${fitsAtRight ? x + TIP_OFFSET : x - TIP_OFFSET - tip.offsetWidth}px`;
    tip.style.top = `${Math.max(0, Math.min(y + TIP_OFFSET, stage.clientHeight - tip.offsetHeight))}px`;
  }

  /** Saves the frame, with any outline that is drawn over it. */
  async savePng() {
    if (!this.shown?.frame.exact) return;
    const { image, png } = this.shown;
    if (!this.hasOverlay) return download(png, `${this.name}.png`);
    const { x, y, scale } = this.placement;
    const copy = new OffscreenCanvas(image.width, image.height);
    const pen = copy.getContext("2d");
    pen?.drawImage(image, 0, 0);
    pen?.drawImage(this.canvas, x, y, image.width * scale, image.height * scale, 0, 0, image.width, image.height);
    download(await copy.convertToBlob(), `${this.name}.png`);
  }

  pin() {
    const drawing = this.drawing();
    if (typeof drawing === "string") return;
    const { state, scope } = this.session;
    const frozen = structuredClone({ file: scope.file ?? undefined, inquiry: scope.inquiry, ...drawing });
    state.pins.push({ tab: state.tab, title: this.title, name: `pin-${Date.now()}`, drawing: frozen });
    this.session.rebuild();
    this.session.panels.at(-1)?.element.scrollIntoView();
  }
}

/** A view as it was when it was pinned. @extends {Picture<Facts>} */
export class Pinned extends Picture {
  /**
   * @param {Session} session
   * @param {Pin} pin
   */
  constructor(session, pin) {
    super(session, { name: pin.name, title: `${pin.title}, pinned`, share: [0.5, 0.6] });
    this.pinned = pin.drawing;
    const unpin = button("Close", "Remove this copy", () => {
      session.state.pins = session.state.pins.filter((other) => other !== pin);
      session.rebuild();
    });
    this.pinButton.replaceWith(unpin);
  }

  /** @override */
  drawing() {
    return this.pinned;
  }
}
