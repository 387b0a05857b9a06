// Elements and controls. Text only ever enters the page as text nodes.

/** @import { Options } from "./types.js" */
/** @import { Session } from "./state.js" */

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Partial<HTMLElementTagNameMap[K]>} properties
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** @type {(text: string, title: string, action: () => void) => HTMLButtonElement} */
export const button = (text, title, action) => make("button", { title, onclick: action }, text);

/** @type {(text: string, control: HTMLElement) => HTMLElement} */
export function labelled(text, control) {
  control.ariaLabel = text;
  return make("label", {}, make("span", {}, text), control);
}

/** @type {(count: number | undefined) => string} */
export const grouped = (count) => (count ?? 0).toLocaleString("en");

/** @type {(value: number) => string} */
export function short(value) {
  const rounded = Number(value.toPrecision(5));
  return Math.abs(rounded) >= 1e7 ? rounded.toExponential() : String(rounded);
}

/** @type {(value: number, low: number, high: number) => number} */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** @type {(head: (string | Node)[], rows: (string | Node)[][]) => HTMLElement} */
export function table(head, rows) {
  const body = rows.map((row) => make("tr", {}, ...row.map((cell) => make("td", {}, cell))));
  const names = make("tr", {}, ...head.map((name) => make("th", {}, name)));
  return make("div", { className: "scroll" }, make("table", {}, make("thead", {}, names), make("tbody", {}, ...body)));
}

/** A slider of the snapshots. @type {(session: Session) => HTMLInputElement} */
export function timeSlider(session) {
  const slider = make("input", { type: "range", min: "0", max: String(session.files.snapshots.length - 1) });
  slider.valueAsNumber = session.state.snapshot;
  slider.oninput = () => {
    session.state.snapshot = slider.valueAsNumber;
    session.changed();
  };
  return slider;
}

/** @type {(blob: Blob, name: string) => void} */
export function download(blob, name) {
  const href = URL.createObjectURL(blob);
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Controls that each set one option. */
export class Form {
  /**
   * @param {Options} options
   * @param {(flag: string, moving: boolean) => void} changed
   */
  constructor(options, changed) {
    this.options = options;
    this.changed = changed;
  }

  /** @type {(flag: string, value: Options[string], moving?: boolean) => void} */
  set(flag, value, moving = false) {
    this.options[flag] = value;
    this.changed(flag, moving);
  }

  /** @type {(text: string, flag: string, choices: (string | { key: string, name: string })[], none?: string) => HTMLElement} */
  select(text, flag, choices, none) {
    const all = choices.map((choice) => (typeof choice === "string" ? { key: choice, name: choice } : choice));
    const listed = none === undefined ? all : [{ key: "", name: none }, ...all];
    const select = make("select", {}, ...listed.map(({ key, name }) => make("option", { value: key }, name)));
    select.selectedIndex = Math.max(0, listed.findIndex(({ key }) => key === String(this.options[flag] ?? "")));
    select.onchange = () => this.set(flag, select.value);
    return labelled(text, select);
  }

  /** @type {(text: string, flag: string) => HTMLElement} */
  check(text, flag) {
    const input = make("input", { type: "checkbox", checked: Boolean(this.options[flag]) });
    input.onchange = () => this.set(flag, input.checked);
    return labelled(text, input);
  }

  /** @type {(text: string, flag: string, placeholder: string) => HTMLElement} */
  text(text, flag, placeholder) {
    const input = make("input", { type: "text", placeholder, value: String(this.options[flag] ?? "") });
    input.onchange = () => this.set(flag, input.value.trim());
    return labelled(text, input);
  }

  /**
   * A slider whose place is the value, or with `decades` its logarithm.
   * @type {(text: string, flag: string, range: { low: number, high: number, step: number, usual: number, decades?: boolean }) => HTMLElement}
   */
  slider(text, flag, { low, high, step, usual, decades }) {
    const value = Number(this.options[flag] ?? usual);
    const input = make("input", { type: "range", min: String(low), max: String(high), step: String(step) });
    input.valueAsNumber = decades ? Math.log10(value) : value;
    const chosen = () => short(decades ? 10 ** input.valueAsNumber : input.valueAsNumber);
    input.oninput = () => this.set(flag, chosen(), true);
    input.onchange = () => this.set(flag, chosen());
    return labelled(text, input);
  }
}
