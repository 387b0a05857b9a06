// What every view has: a frame from the program, controls, and ways to take it away.

import { Form, button, download, make, short } from "./dom.js";
import { answer, ask } from "./link.js";
import { spec } from "./spec.js";

/** @import { Options, Order, Pair, Reply } from "./types.js" */
/** @import { Session } from "./state.js" */

const TEXT_SIZE = 14;
const MOST_SIDE = 4096;

/**
 * A frame: one PNG, or several strips of these lengths in bytes.
 * @type {(bytes: Blob, strips?: number[]) => Promise<ImageBitmap>}
 */
async function decode(bytes, strips) {
  if (!strips) return createImageBitmap(bytes);
  let [start, top] = [0, 0];
  const parts = await Promise.all(strips.map((length) => createImageBitmap(bytes.slice(start, (start += length)))));
  const whole = new OffscreenCanvas(parts[0]?.width ?? 1, parts.reduce((sum, { height }) => sum + height, 0));
  for (const part of parts) {
    whole.getContext("2d")?.drawImage(part, 0, top);
    top += part.height;
    part.close();
  }
  return whole.transferToImageBitmap();
}

export class Panel {
  /** The latest frame's facts. @type {Reply | undefined} */
  facts;
  /** @type {{ image: ImageBitmap, png: Blob, ratio: number } | undefined} */
  frame;
  /** A box that is being dragged, as two corners in fractions. @type {[Pair, Pair] | undefined} */
  box;
  /** The room around the data at the left, top, right and bottom. It grows to fit the axes and the legend. */
  margins = [56, 14, 20, 48];
  /** Whether the figure is two side by side. */
  twin = false;
  /** Its style until it was resized. @type {string | undefined} */
  usualSize;
  /** A lasso that is being drawn, in fractions. @type {Pair[]} */
  loop = [];
  hint = "";
  /** The latest request, and whether it was for a moving picture. */
  sent = "";
  wasMoving = false;
  serial = 0;

  /**
   * @param {Session} session
   * @param {string} name
   * @param {string} title
   * @param {Pair} share Of the window's width and height, until it is resized.
   * @param {Options} usual
   */
  constructor(session, name, title, share, usual = {}) {
    this.session = session;
    this.name = name;
    this.title = title;
    this.options = session.options(name, usual);
    this.form = new Form(this.options, (flag, moving) => {
      this.adjust(flag);
      session.changed(moving ? this : undefined);
    });
    this.canvas = make("canvas", { tabIndex: 0, role: "img", ariaLabel: title });
    this.notice = make("p", { className: "notice", role: "status" }, "Loading…");
    this.progress = make("progress", { hidden: true });
    this.tip = make("div", { className: "tip", hidden: true });
    this.stage = make("div", { className: "stage" }, this.canvas, this.progress, this.notice, this.tip);
    this.controls = make("div", { className: "controls" });
    this.status = make("span", { className: "grow faint status" });
    this.command = make("code", { hidden: true, tabIndex: 0 });
    this.footer = make("footer");
    this.exporting = make("progress", { hidden: true, ariaLabel: "Export" });
    this.cancel = Object.assign(button("Cancel", "Stop the export", () => this.stopExport()), { hidden: true });
    this.actions = make("span", { className: "group" },
      button("PNG", "Save this picture", () => this.facts?.exact && this.frame && download(this.frame.png, `${name}.png`)),
      button("Export", "Save the selection, or the numbers", () => void this.export()),
      button("Command", "Show the command that draws this", () => (this.command.hidden = !this.command.hidden)),
      button("Pin", "Keep a copy to compare with", () => this.pin()),
    );
    const header = make("header", {}, make("h2", {}, title), this.status, this.exporting, this.cancel, this.actions);
    this.element = make("section", { className: "panel", id: name, ariaLabel: title }, header, this.controls, this.command, this.stage, this.footer);
    const { style } = this.element;
    const usualSize = share.map((part) => `calc(${100 * part}% - ${8 * (1 - part) + 0.1}px)`);
    [style.width = "", style.height = ""] = session.state.sizes[name] ?? usualSize;
    this.observer = new ResizeObserver(() => {
      this.usualSize ??= session.state.sizes[name] ? "" : style.cssText;
      if (style.cssText !== this.usualSize) session.state.sizes[name] = [style.width, style.height];
      this.paint();
      session.changed();
    });
    this.observer.observe(this.stage);
  }

  /** What to draw, or why there is nothing. @returns {Order | string} */
  order() {
    return "";
  }

  /** What Export saves. @returns {Order | string} */
  selection() {
    return this.order();
  }

  /** @returns {HTMLElement[]} */
  fields() {
    return [];
  }

  /** Follows a change to an option. @type {(flag: string) => void} */
  adjust() {}

  /** Takes in a new frame's facts, and gives the line above it. @type {(facts: Reply) => string} */
  describe() {
    return "";
  }

  /** Draws over the frame. @type {(pen: CanvasRenderingContext2D) => void} */
  overlay() {}

  close() {
    this.observer.disconnect();
  }

  /** Builds the controls again, and keeps the keyboard on the one that had it. */
  showControls() {
    const all = () => [...this.controls.querySelectorAll("input, select, button")];
    const focused = document.activeElement ? all().indexOf(document.activeElement) : -1;
    this.controls.replaceChildren(...this.fields());
    const next = all()[focused];
    if (next instanceof HTMLElement) next.focus();
    this.footer.title = this.footer.textContent = this.hint;
  }

  /** The data's left, top, width and height on the stage. @returns {[number, number, number, number]} */
  get area() {
    const [left = 0, top = 0, right = 0, bottom = 0] = this.twin ? [70, 40, this.facts?.anomalies ? 160 : 80, 50] : this.margins;
    const width = this.stage.clientWidth / (this.twin ? 2 : 1) - left - right;
    return [left, top, Math.max(60, width), Math.max(60, this.stage.clientHeight - top - bottom)];
  }

  /** A place on the stage, from fractions across and up the data. @type {(at: Pair) => Pair} */
  place([x, y]) {
    const [left, top, width, height] = this.area;
    return [left + x * width, top + (1 - y) * height];
  }

  /** The other way. @type {(event: MouseEvent) => Pair} */
  fractions(event) {
    const [[left, top, width, height], stage] = [this.area, this.stage.getBoundingClientRect()];
    return [(event.clientX - stage.left - left) / width, 1 - (event.clientY - stage.top - top) / height];
  }

  /** Device pixels for each of the page's. A moving picture does with one. @type {(moving: boolean) => number} */
  ratio(moving) {
    return Math.min(moving ? 1 : devicePixelRatio, MOST_SIDE / Math.max(...this.area));
  }

  /** A request for an order, at this panel's size and in the page's colours. @type {(order: Order, moving?: boolean) => object} */
  body({ options, ...order }, moving = false) {
    const ratio = this.ratio(moving);
    const look = {
      "--size": this.area.slice(2).map((side) => Math.floor(side * ratio)).join("x"),
      "--text-size": Math.max(6, Math.round(TEXT_SIZE * ratio)),
      "--background": document.documentElement.dataset.theme === "dark" ? "#16181d" : "",
    };
    return { ...order, set: this.session.set, spec: spec(order.command, { ...options, ...look }), moving };
  }

  /** @type {(text: string, error?: boolean) => void} */
  say(text, error = false) {
    Object.assign(this.notice, { textContent: text, hidden: !text, className: error ? "notice error" : "notice" });
  }

  /** @type {(moving: boolean) => void} */
  refresh(moving) {
    const order = this.order();
    if (typeof order === "string") {
      [this.frame, this.facts, this.sent, this.serial, this.element.ariaBusy] = [undefined, undefined, "", 0, "false"];
      this.status.textContent = this.command.textContent = "";
      this.say(order);
      return this.paint();
    }
    this.twin = Boolean(order.compare) || order.command === "score";
    const [body, ratio] = [{ ask: "draw", ...this.body(order, moving) }, this.ratio(moving)];
    const wanted = JSON.stringify({ ...body, moving: false });
    // Only heatmaps and particles have a rough form, which is replaced at rest.
    const isRough = this.wasMoving && !moving && ["heatmap", "splat"].includes(order.command);
    if ((this.sent === wanted && !isRough) || !this.stage.clientWidth) return;
    [this.sent, this.wasMoving, this.element.ariaBusy] = [wanted, moving, "true"];
    this.serial = ask(this.name, body, (reply, bytes) => void this.receive(reply, bytes, ratio));
  }

  /** @type {(reply: Reply, bytes: Blob, ratio: number) => Promise<void>} */
  async receive(reply, bytes, ratio) {
    this.progress.hidden = reply.progress === undefined;
    if (reply.progress !== undefined) {
      this.progress.value = reply.progress;
      return this.say(this.frame ? "" : `${reply.label}… ${Math.round(100 * reply.progress)}%`);
    }
    const image = bytes.size ? await decode(bytes, reply.strips) : undefined;
    if (!this.serial || reply.serial < (this.facts?.serial ?? 0) || (reply.serial === this.facts?.serial && this.facts.exact && !reply.exact)) return image?.close();
    this.say(reply.error ?? "", Boolean(reply.error));
    if (!reply.error) {
      this.frame?.image.close();
      [this.facts, this.frame] = [reply, image && { image, png: new Blob([bytes], { type: "image/png" }), ratio }];
      this.status.title = this.status.textContent = this.describe(reply);
      this.command.textContent = reply.command ?? "";
      this.paint();
    }
    if (reply.serial !== this.serial || reply.exact === false) return;
    this.element.ariaBusy = "false";
    if (image && reply.area) this.fit(image, reply.area, ratio);
  }

  /** @type {(image: ImageBitmap, area: [number, number, number, number], ratio: number) => void} */
  fit(image, [left, top, width, height], ratio) {
    const needed = [left, top, image.width - left - width, image.height - top - height].map((side) => side / ratio);
    if (needed.some((side, at) => side > (this.margins[at] ?? 0))) {
      this.margins = needed.map((side, at) => Math.max(Math.ceil(side + 8), this.margins[at] ?? 0));
      this.refresh(false);
    }
  }

  paint() {
    const [{ canvas, stage, frame, facts }, pen] = [this, this.canvas.getContext("2d")];
    if (!pen) return;
    canvas.dataset.area = JSON.stringify(this.area);
    canvas.width = Math.round(stage.clientWidth * devicePixelRatio);
    canvas.height = Math.round(stage.clientHeight * devicePixelRatio);
    if (!frame) return;
    const [left, top, width, height] = this.area.map((side) => side * devicePixelRatio);
    const { image } = frame;
    if (facts?.area && left && top && width && height) {
      const [x, y, across, down] = facts.area;
      // A frame of the size that was asked for is shown pixel for pixel.
      const [wide, tall] = [Math.floor(width) / across, Math.floor(height) / down];
      pen.drawImage(image, Math.round(left - x * wide), Math.round(top - y * tall), image.width * wide, image.height * tall);
    } else {
      const scale = Math.min(devicePixelRatio / frame.ratio, canvas.width / image.width, canvas.height / image.height);
      pen.drawImage(image, 0, 0, image.width * scale, image.height * scale);
    }
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { strokeStyle: "#e08600", fillStyle: "#ffaa0022", lineWidth: 1.5 });
    this.overlay(pen);
    if (this.box) this.outline(pen, ...this.box);
    this.trace(pen, this.loop, true);
  }

  /** Draws a line through some fractions, within the data. @type {(pen: CanvasRenderingContext2D, points: Pair[], closed?: boolean) => void} */
  trace(pen, points, closed) {
    pen.save();
    pen.beginPath();
    pen.rect(...this.area);
    pen.clip();
    pen.beginPath();
    points.forEach((point) => pen.lineTo(...this.place(point)));
    if (closed) pen.closePath();
    pen.stroke();
    pen.restore();
  }

  /** The same for the row that the pointer is on, so that it shows on any colour. @type {(pen: CanvasRenderingContext2D, points: Pair[], width: number) => void} */
  light(pen, points, width) {
    pen.save();
    for (const [strokeStyle, lineWidth] of [["white", width + 3], ["#e0004d", width]]) {
      Object.assign(pen, { strokeStyle, lineWidth, lineCap: "round", lineJoin: "round" });
      this.trace(pen, points);
    }
    pen.restore();
  }

  /** Shows the value under the pointer, below some `lines` about its place. @type {(at: Pair, lines: string[]) => Promise<void>} */
  async probe(at, lines) {
    const [order, { grid, label, exact } = { exact: false }] = [this.order(), this.facts];
    if (typeof order === "string" || !exact || !label) return;
    const [{ value }] = await answer(`${this.name} probe`, { ask: "probe", of: grid, at, ...this.body(order) });
    if (this.canvas.matches(":hover")) this.showTip(at, [...lines, `${label}: ${typeof value === "number" ? short(value) : "none"}`]);
  }

  /** @type {(pen: CanvasRenderingContext2D, from: Pair, to: Pair) => void} */
  outline(pen, from, to) {
    /** @type {(at: Pair) => Pair} */
    const inside = ([x, y]) => this.place([Math.min(Math.max(x, -0.02), 1.02), Math.min(Math.max(y, 0), 1)]);
    const [[x0, y0], [x1, y1]] = [inside(from), inside(to)];
    pen.fillRect(x0, y0, x1 - x0, y1 - y0);
    pen.strokeRect(x0, y0, x1 - x0, y1 - y0);
  }

  /** @type {(at: Pair, lines: string[]) => void} */
  showTip(at, lines) {
    Object.assign(this.tip, { hidden: !lines.length, textContent: lines.join("\n") });
    const [[x, y], { offsetWidth, offsetHeight }] = [this.place(at), this.tip];
    this.tip.style.left = `${x + 14 + offsetWidth < this.stage.clientWidth ? x + 14 : x - 14 - offsetWidth}px`;
    this.tip.style.top = `${Math.max(0, Math.min(y + 14, this.stage.clientHeight - offsetHeight))}px`;
  }

  async export() {
    const order = this.selection();
    if (typeof order === "string") return this.say(order);
    if (document.querySelector("#lost:not([hidden])")) return this.say("Nothing can be exported until Myria is back.", true);
    const hasRows = ["pcp", "trees"].includes(order.command);
    this.exporting.removeAttribute("value");
    this.exporting.hidden = this.cancel.hidden = false;
    const show = (/** @type {Reply} */ { progress = 0 }) => void (this.exporting.value = progress);
    const [reply, bytes] = await answer(`${this.name} export`, { ask: hasRows ? "download" : "export", ...this.body(order) }, show, true);
    this.exporting.hidden = this.cancel.hidden = true;
    this.say(reply.error ?? "", Boolean(reply.error));
    if (reply.download) make("a", { href: reply.download, download: `${this.name}.csv` }).click();
    else if (!reply.error) download(bytes, `${this.name}.npy`);
  }

  stopExport() {
    this.exporting.hidden = this.cancel.hidden = true;
    ask(`${this.name} export`, { ask: "cancel" }, () => {});
  }

  pin() {
    const [order, { state }] = [this.order(), this.session];
    if (typeof order === "string") return;
    state.pins.push({ tab: state.tab, title: this.title, name: `pin-${Date.now()}`, order: structuredClone(order) });
    this.session.rebuild();
  }
}

/** A view as it was when it was pinned. */
export class Pinned extends Panel {
  /**
   * @param {Session} session
   * @param {Session["state"]["pins"][number]} pinned
   */
  constructor(session, pinned) {
    super(session, pinned.name, `${pinned.title}, pinned`, [0.5, 0.6]);
    this.pinned = pinned;
    const unpin = button("Close", "Remove this copy", () => {
      session.state.pins = session.state.pins.filter((other) => other !== pinned);
      session.rebuild();
    });
    this.actions.lastElementChild?.replaceWith(unpin);
  }

  /** @override */
  order() {
    return this.pinned.order;
  }
}
