// A view that shows frames from the program, and draws over them.

import { SELECTION_COLOUR, button, clamp, download, make, short } from "./dom.js";
import { ask, replyTo } from "./link.js";
import { Panel } from "./panel.js";

/** @import { Facts, Frame, Order } from "./protocol.js" */
/** @import { Drawing, Pair, Pin, Rectangle } from "./types.js" */
/** @import { Heard } from "./link.js" */
/** @import { Layout } from "./panel.js" */
/** @import { Session } from "./state.js" */
/** @typedef {{ left: number, top: number, right: number, bottom: number }} Margins */

const TEXT_SIZE = 14;
const LEAST_TEXT_SIZE = 6;
const LEAST_SIDE = 60;
const MOST_SIDE = 4096;
/** A margin grows by this much more than it must, so that it seldom has to again. */
const SPARE_MARGIN = 8;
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
  /** The latest frame, with its pixels for each of the page's. @type {{ frame: Frame, serial: number, image: ImageBitmap, png: Blob, ratio: number } | undefined} */
  shown;
  /** A box that is being dragged, as two corners in fractions. @type {[Pair, Pair] | undefined} */
  box;
  /** A lasso that is being drawn, in fractions. @type {Pair[]} */
  lasso = [];
  /** The room around the data. It grows to fit the axes and the legend. @type {Margins} */
  margins = { left: 56, top: 14, right: 20, bottom: 48 };
  /** Whether the figure is two side by side. */
  isPair = false;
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
    this.command = make("code", { hidden: true, tabIndex: 0 });
    this.stage.prepend(this.canvas);
    this.stage.append(this.tip);
    this.stage.before(this.command);
    this.actions.append(
      button("PNG", "Save this picture", () => this.savePng()),
      button("Export", "Save the selection, or the numbers", () => void this.export()),
      button("Command", "Show the command that draws this", () => (this.command.hidden = !this.command.hidden)),
      button("Pin", "Keep a copy to compare with", () => this.pin()),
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

  /** @override */
  exported() {
    return this.drawing();
  }

  /** What is known of the latest frame. They are the facts of the tool that it asked. */
  get facts() {
    return /** @type {ToolFacts | undefined} */ (this.shown?.frame.facts);
  }

  /** Where the data is on the stage. @returns {Rectangle} */
  get area() {
    const hasLegend = "anomalies" in (this.shown?.frame.facts ?? {});
    const marginsOfPair = { left: 70, top: 40, right: hasLegend ? 160 : 80, bottom: 50 };
    const { left, top, right, bottom } = this.isPair ? marginsOfPair : this.margins;
    const width = this.stage.clientWidth / (this.isPair ? 2 : 1) - left - right;
    const height = this.stage.clientHeight - top - bottom;
    return [left, top, Math.max(LEAST_SIDE, width), Math.max(LEAST_SIDE, height)];
  }

  /** The data's size on the stage. */
  get size() {
    const [, , width, height] = this.area;
    return { width, height };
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

  /** A frame's pixels for each of the page's. A moving picture does with one. @type {(isMoving: boolean) => number} */
  ratio(isMoving) {
    return Math.min(isMoving ? 1 : devicePixelRatio, MOST_SIDE / Math.max(...this.area));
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
    const drawing = this.drawing();
    if (typeof drawing === "string") return this.showNothing(drawing);
    this.isPair = Boolean(drawing.compare) || drawing.command === "score";
    const order = this.order(drawing, isMoving);
    const wanted = JSON.stringify(order);
    // Only heatmaps and particles have a rough form, which is replaced at rest.
    const hasRoughForm = drawing.command === "heatmap" || drawing.command === "splat";
    const needsExactForm = hasRoughForm && this.wasMoving && !isMoving;
    if ((this.sent === wanted && !needsExactForm) || !this.stage.clientWidth) return;
    this.sent = wanted;
    this.wasMoving = isMoving;
    this.setBusy(true);
    const ratio = this.ratio(isMoving);
    this.serial = ask(this.name, { ask: "draw", ...order, moving: isMoving }, (heard) => void this.receive(heard, ratio));
  }

  /** @type {(reason: string) => void} */
  showNothing(reason) {
    this.shown = undefined;
    this.sent = "";
    this.serial = 0;
    this.command.textContent = "";
    this.setBusy(false);
    this.setStatus("");
    this.say(reason);
    this.paint();
  }

  /** Whether a reply is no longer wanted. Frames may take different times to decode. @type {(heard: Heard<Frame>) => boolean} */
  isOvertaken({ serial, answer }) {
    if (!this.serial) return true;
    if (!this.shown) return false;
    return serial === this.shown.serial ? this.shown.frame.exact && !answer?.exact : serial < this.shown.serial;
  }

  /** @type {(heard: Heard<Frame>, ratio: number) => Promise<void>} */
  async receive(heard, ratio) {
    const { answer: frame, serial, bytes } = heard;
    this.showProgress(heard.progress, !this.shown);
    if (heard.progress) return;
    const image = frame && (await decode(bytes, frame.strips));
    if (this.isOvertaken(heard)) return image?.close();
    this.sayError(heard.error);
    if (frame && image) {
      this.shown?.image.close();
      this.shown = { frame, serial, image, png: new Blob([bytes], { type: "image/png" }), ratio };
      this.setStatus(this.takeIn(/** @type {ToolFacts} */ (frame.facts), frame, serial !== this.serial));
      this.command.textContent = frame.command;
      this.paint();
    }
    if (serial !== this.serial || (frame && !frame.exact)) return;
    this.setBusy(false);
    if (image && frame.area) this.growMargins(image, frame.area, ratio);
  }

  /** Makes room for all that an image has around its data. @type {(image: ImageBitmap, area: Rectangle, ratio: number) => void} */
  growMargins(image, [left, top, width, height], ratio) {
    const needed = { left, top, right: image.width - left - width, bottom: image.height - top - height };
    const sides = /** @type {const} */ (["left", "top", "right", "bottom"]);
    if (sides.every((side) => needed[side] / ratio <= this.margins[side])) return;
    for (const side of sides) this.margins[side] = Math.max(Math.ceil(needed[side] / ratio + SPARE_MARGIN), this.margins[side]);
    this.refresh(false);
  }

  /** @override */
  paint() {
    const { canvas, stage } = this;
    const pen = canvas.getContext("2d");
    if (!pen) return;
    canvas.dataset.area = JSON.stringify(this.area);
    canvas.width = Math.round(stage.clientWidth * devicePixelRatio);
    canvas.height = Math.round(stage.clientHeight * devicePixelRatio);
    if (!this.shown) return;
    const { frame, image, ratio } = this.shown;
    if (frame.area) {
      this.drawAligned(pen, image, frame.area);
    } else {
      const scale = Math.min(devicePixelRatio / ratio, canvas.width / image.width, canvas.height / image.height);
      pen.drawImage(image, 0, 0, image.width * scale, image.height * scale);
    }
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { strokeStyle: SELECTION_COLOUR, fillStyle: "#ffaa0022", lineWidth: 1.5 });
    this.overlay(pen);
    if (this.box) this.drawBox(pen, ...this.box);
    this.drawPath(pen, this.lasso, true);
  }

  /**
   * Draws an image so that its data covers the view's area. One of the size that was asked for is shown pixel for pixel.
   * @type {(pen: CanvasRenderingContext2D, image: ImageBitmap, data: Rectangle) => void}
   */
  drawAligned(pen, image, [dataLeft, dataTop, dataWidth, dataHeight]) {
    const [left, top, width, height] = this.area;
    const scaleX = Math.floor(width * devicePixelRatio) / dataWidth;
    const scaleY = Math.floor(height * devicePixelRatio) / dataHeight;
    const x = Math.round(left * devicePixelRatio - dataLeft * scaleX);
    const y = Math.round(top * devicePixelRatio - dataTop * scaleY);
    pen.drawImage(image, x, y, image.width * scaleX, image.height * scaleY);
  }

  /** Draws a line through some fractions, within the data. @type {(pen: CanvasRenderingContext2D, points: Pair[], isClosed?: boolean) => void} */
  drawPath(pen, points, isClosed) {
    pen.save();
    pen.beginPath();
    pen.rect(...this.area);
    pen.clip();
    pen.beginPath();
    points.forEach((point) => pen.lineTo(...this.place(point)));
    if (isClosed) pen.closePath();
    pen.stroke();
    pen.restore();
  }

  /** The same with a white edge, so that it shows on any colour. @type {(pen: CanvasRenderingContext2D, points: Pair[], width: number) => void} */
  highlight(pen, points, width) {
    pen.save();
    Object.assign(pen, { strokeStyle: "white", lineWidth: width + 3, lineCap: "round", lineJoin: "round" });
    this.drawPath(pen, points);
    Object.assign(pen, { strokeStyle: "#e0004d", lineWidth: width });
    this.drawPath(pen, points);
    pen.restore();
  }

  /** It may stand out a little at the sides, as a brush on an outer axis does. @type {(pen: CanvasRenderingContext2D, from: Pair, to: Pair) => void} */
  drawBox(pen, from, to) {
    /** @type {(at: Pair) => Pair} */
    const corner = ([x, y]) => this.place([clamp(x, -0.02, 1.02), clamp(y, 0, 1)]);
    const [x0, y0] = corner(from);
    const [x1, y1] = corner(to);
    pen.fillRect(x0, y0, x1 - x0, y1 - y0);
    pen.strokeRect(x0, y0, x1 - x0, y1 - y0);
  }

  /** Shows the value under the pointer, below some `lines` about its place. @type {(at: Pair, lines: string[]) => Promise<void>} */
  async probe(at, lines) {
    const drawing = this.drawing();
    const frame = this.shown?.frame;
    if (typeof drawing === "string" || !frame?.exact || !frame.label) return;
    const { answer } = await replyTo(`${this.name} probe`, { ask: "probe", of: frame.grid, at, ...this.order(drawing) });
    const value = answer && "value" in answer ? answer.value : null;
    if (this.canvas.matches(":hover")) this.showTip(at, [...lines, `${frame.label}: ${value === null ? "none" : short(value)}`]);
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

  savePng() {
    if (this.shown?.frame.exact) download(this.shown.png, `${this.name}.png`);
  }

  pin() {
    const drawing = this.drawing();
    if (typeof drawing === "string") return;
    const { state } = this.session;
    state.pins.push({ tab: state.tab, title: this.title, name: `pin-${Date.now()}`, drawing: structuredClone(drawing) });
    this.session.rebuild();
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
    this.actions.lastElementChild?.replaceWith(unpin);
  }

  /** @override */
  drawing() {
    return this.pinned;
  }
}
