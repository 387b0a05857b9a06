// What every view has: a title, controls, a stage that can be resized, and an export.

import { button, download, make, progressText } from "./dom.js";
import { Form } from "./form.js";
import { ask, replyTo } from "./link.js";

/** @import { Order, Progress, Tool } from "./protocol.js" */
/** @import { Drawing, Options, Pair } from "./types.js" */
/** @import { Session } from "./state.js" */

/**
 * @typedef {object} Layout
 * @property {string} name What its options and its size are kept under.
 * @property {string} title
 * @property {Pair} share Of the window's width and height, until it is resized.
 * @property {Tool} [tool] The one whose options its controls set.
 * @property {Options} [defaults]
 */

/** The pixels between two views, as in the style sheet. */
const GAP = 8;

/**
 * A share of the window in CSS, less that share's part of the gaps, and a little more so that rounding breaks no row.
 * @type {(share: number) => string}
 */
const cssLength = (share) => `calc(${100 * share}% - ${GAP * (1 - share) + 0.1}px)`;

export class Panel {
  /** The gestures and the keys, which are listed at its foot. */
  hint = "";
  /** The latest request as text, so that it is not made twice. */
  sent = "";
  /** That request's serial, or 0 if no reply is wanted. */
  serial = 0;

  /**
   * @param {Session} session
   * @param {Layout} layout
   */
  constructor(session, { name, title, share, tool, defaults }) {
    this.session = session;
    this.name = name;
    this.title = title;
    this.options = session.options(name, defaults);
    this.form = new Form(this.options, session.welcome.controls[tool ?? ""] ?? {}, (option, isMoving) => {
      this.adjust(option);
      session.changed(isMoving ? this : undefined);
    });
    this.notice = make("p", { className: "notice", role: "status" }, "Loading…");
    this.progressBar = make("progress", { hidden: true });
    this.stage = make("div", { className: "stage" }, this.progressBar, this.notice);
    this.controls = make("div", { className: "controls" });
    this.status = make("span", { className: "grow faint status" });
    this.footer = make("footer");
    this.exportBar = make("progress", { hidden: true, ariaLabel: "Export" });
    this.cancelButton = button("Cancel", "Stop the export", () => this.stopExport());
    this.cancelButton.hidden = true;
    this.actions = make("span", { className: "group" });
    const header = make("header", {}, make("h2", {}, title), this.status, this.exportBar, this.cancelButton, this.actions);
    this.element = make("section", { className: "panel", id: name, ariaLabel: title }, header, this.controls, this.stage, this.footer);
    this.resizeObserver = this.keepSize(share);
  }

  /** Gives it its size, and keeps another in the state if its corner is dragged. @type {(share: Pair) => ResizeObserver} */
  keepSize(share) {
    const { sizes } = this.session.state;
    const { style } = this.element;
    style.width = sizes[this.name]?.[0] ?? cssLength(share[0]);
    style.height = sizes[this.name]?.[1] ?? cssLength(share[1]);
    const firstStyle = style.cssText;
    const observer = new ResizeObserver(() => {
      if (style.cssText !== firstStyle || sizes[this.name]) sizes[this.name] = [style.width, style.height];
      this.paint();
      this.session.changed();
    });
    observer.observe(this.stage);
    return observer;
  }

  /** Asks the program for what the state now calls for. @type {(isMoving: boolean) => void} */
  refresh() {}

  paint() {}

  /** @returns {HTMLElement[]} */
  makeControls() {
    return [];
  }

  /** Keeps the other options right after this one has changed. @type {(name: string) => void} */
  adjust() {}

  /** What Export saves, or why there is nothing. @returns {Drawing | string} */
  exported() {
    return "";
  }

  /** @type {(drawing: Drawing) => Order} */
  order(drawing) {
    return this.session.order(drawing);
  }

  close() {
    this.resizeObserver.disconnect();
  }

  /** Builds the controls again, and keeps the keyboard on the one that had it. */
  showControls() {
    const inputs = () => [...this.controls.querySelectorAll("input, select, button")];
    const focused = document.activeElement ? inputs().indexOf(document.activeElement) : -1;
    this.controls.replaceChildren(...this.makeControls());
    const next = inputs()[focused];
    if (next instanceof HTMLElement) next.focus();
    this.footer.title = this.footer.textContent = this.hint;
    this.footer.hidden = !this.hint;
  }

  /** Sets the line beside the title. @type {(text: string) => void} */
  setStatus(text) {
    this.status.title = this.status.textContent = text;
  }

  /** @type {(isBusy: boolean) => void} */
  setBusy(isBusy) {
    this.element.ariaBusy = String(isBusy);
  }

  /** Puts some text on the stage, or takes it away. @type {(text: string) => void} */
  say(text) {
    Object.assign(this.notice, { textContent: text, hidden: !text, className: "notice" });
  }

  /** The same for an error, if there is one. @type {(error: string | undefined) => void} */
  sayError(error) {
    this.say(error ?? "");
    this.notice.classList.toggle("error", Boolean(error));
  }

  /** Shows how far a request has come, or that it is done. @type {(progress: Progress | undefined, inWords: boolean) => void} */
  showProgress(progress, inWords) {
    this.progressBar.hidden = !progress;
    if (!progress) return;
    this.progressBar.value = progress.progress;
    this.say(inWords ? progressText(progress) : "");
  }

  async export() {
    const drawing = this.exported();
    if (typeof drawing === "string") return this.say(drawing);
    if (document.querySelector("#lost:not([hidden])")) return this.sayError("Nothing can be exported until Myria is back.");
    const hasRows = drawing.command === "pcp" || drawing.command === "trees";
    this.exportBar.removeAttribute("value");
    this.exportBar.hidden = this.cancelButton.hidden = false;
    const { answer, error, bytes } = await replyTo(`${this.name} export`, { ask: hasRows ? "download" : "export", ...this.order(drawing) }, {
      onProgress: ({ progress }) => (this.exportBar.value = progress),
      isTriedOnce: true,
    });
    this.exportBar.hidden = this.cancelButton.hidden = true;
    this.sayError(error);
    if (!answer) return;
    if ("download" in answer) make("a", { href: answer.download, download: `${this.name}.csv` }).click();
    else download(bytes, `${this.name}.npy`);
  }

  stopExport() {
    this.exportBar.hidden = this.cancelButton.hidden = true;
    ask(`${this.name} export`, { ask: "cancel" }, () => {});
  }
}
