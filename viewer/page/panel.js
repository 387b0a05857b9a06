// What every view has: a title, controls, a stage that can be resized, and an export.

import { button, download, make, progressText, toggleButton } from "./dom.js";
import { Form } from "./form.js";
import { ask, replyTo } from "./link.js";

/** @import { Order, Progress, Subject, Tool } from "./protocol.js" */
/** @import { Drawing, Options, Pair } from "./types.js" */
/** @import { Asking } from "./link.js" */
/** @import { Session } from "./state.js" */
/** @typedef {Asking<"export"> | Asking<"download"> | Asking<"selected">} Export */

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
  /** The gestures and the keys. */
  hint = "";
  /** What the user is to do next, while a gesture has several steps. */
  prompt = "";
  /** What the program has said of what is shown now. @type {string[]} */
  notes = [];
  /** How slow its answers are beside those of other views. */
  cost = 0;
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
    this.rareControls = make("div", { className: "controls popover", hidden: true });
    this.moreButton = this.popoverButton("More", "Show the other controls", this.rareControls);
    this.help = make("div", { className: "popover help", hidden: true, tabIndex: 0 });
    this.status = make("span", { className: "grow faint status" });
    this.footer = make("footer");
    this.exportBar = make("progress", { hidden: true, ariaLabel: "Export" });
    this.cancelButton = button("Cancel", "Stop the export", () => this.stopExport());
    this.cancelButton.hidden = true;
    this.actions = make("span", { className: "group" });
    this.enlargeButton = button("⤢", "Fill the window with this view, or go back", () => this.toggleEnlarged());
    this.enlargeButton.ariaLabel = "Enlarge";
    const header = make("header", {}, make("h2", {}, title), this.status, this.exportBar, this.cancelButton, this.actions, this.enlargeButton);
    this.stage.append(this.rareControls, this.help);
    this.element = make("section", { className: "panel", id: name, ariaLabel: title }, header, this.controls, this.stage, this.footer);
    this.element.classList.toggle("enlarged", session.state.enlarged === name);
    this.element.addEventListener("keydown", ({ key }) => key === "Escape" && this.closePopovers());
    this.resizeObserver = this.keepSize(share);
  }

  /** A button that lays something over the stage, so that the picture keeps its size. @type {(text: string, title: string, popover: HTMLElement) => HTMLButtonElement} */
  popoverButton(text, title, popover) {
    const opener = toggleButton(text, title, false, () => {
      const isOpening = popover.hidden;
      this.closePopovers();
      popover.hidden = !isOpening;
      opener.ariaPressed = String(isOpening);
    });
    opener.className = "opener";
    return opener;
  }

  closePopovers() {
    for (const popover of this.stage.querySelectorAll(".popover")) popover.setAttribute("hidden", "");
    for (const opener of this.element.querySelectorAll(".opener")) opener.ariaPressed = "false";
  }

  toggleEnlarged() {
    const { state, panels } = this.session;
    state.enlarged = state.enlarged === this.name ? "" : this.name;
    panels.forEach(({ element, name }) => element.classList.toggle("enlarged", state.enlarged === name));
    this.element.scrollIntoView({ block: "nearest" });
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
      this.session.refresh();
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

  /** Those that stay folded away. @returns {HTMLElement[]} */
  makeRareControls() {
    return [];
  }

  /** Follows the session's latest summary of the selection. */
  takeInSummary() {}

  /** Keeps the other options right after this one has changed. @type {(name: string) => void} */
  adjust() {}

  /** What Export saves, or why there is nothing. @returns {Export | string} */
  exported() {
    return "";
  }

  /** The export of the selected rows. @type {(subject: Subject) => Export} */
  selectedRows(subject) {
    return { ask: "selected", ...this.session.scope, subject };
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
    const inputs = () => [this.controls, this.rareControls].flatMap((part) => [...part.querySelectorAll("input, select, button, canvas")]);
    const focused = document.activeElement ? inputs().indexOf(document.activeElement) : -1;
    const rare = this.makeRareControls();
    this.controls.replaceChildren(...this.makeControls(), ...(rare.length ? [this.moreButton] : []));
    this.rareControls.replaceChildren(...rare);
    const next = inputs()[focused];
    if (next instanceof HTMLElement) next.focus();
    this.showNotes(this.notes);
  }

  /** Replaces what is said at its foot. That is its hint while there is no note. @type {(notes: string[]) => void} */
  showNotes(notes) {
    this.notes = notes;
    this.footer.title = this.footer.textContent = this.prompt || notes.join(" · ") || this.hint;
    this.footer.className = this.prompt ? "prompt" : notes.length ? "notes" : "";
    const lines = [...notes, ...this.hint.split(" · ")].filter(Boolean);
    this.help.replaceChildren(...lines.map((line, at) => make("p", { className: at < notes.length ? "notes" : "" }, line)));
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
    const question = this.exported();
    if (typeof question === "string") return this.say(question);
    if (document.querySelector("#lost:not([hidden])")) return this.sayError("Nothing can be exported without Myria.");
    this.exportBar.removeAttribute("value");
    this.exportBar.hidden = this.cancelButton.hidden = false;
    const { answer, error, bytes } = await replyTo(`${this.name} export`, question, {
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
