// Elements, and numbers as text. Text only ever enters the page as text nodes.

/** @import { Progress } from "./protocol.js" */

/** The colour that a selection is outlined in. No category has it. */
export const selectionColour = () => (document.documentElement.dataset.theme === "dark" ? "#ffffff" : "#111111");
export const SELECTION_FILL = "#80808020";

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

/** A button that shows whether it is on. @type {(text: string, title: string, isOn: boolean, action: () => void) => HTMLButtonElement} */
export const toggleButton = (text, title, isOn, action) => make("button", { title, ariaPressed: String(isOn), onclick: action }, text);

/** A control with its name before it, and its help as a tooltip. @type {(text: string, help: string, control: HTMLElement) => HTMLElement} */
export function labelled(text, help, control) {
  control.ariaLabel = text;
  return make("label", { title: help }, make("span", {}, text), control);
}

/** A whole number with its thousands apart. @type {(count: number | null | undefined) => string} */
export const grouped = (count) => (count ?? 0).toLocaleString("en");

/** How many of some are selected. @type {(selected: number | null, all: number, isEstimated: boolean) => string} */
export const countText = (selected, all, isEstimated) => `${isEstimated ? "about " : ""}${grouped(selected)} of ${grouped(all)}`;

/** A number to five digits. @type {(value: number) => string} */
export function short(value) {
  const rounded = Number(value.toPrecision(5));
  return Math.abs(rounded) >= 1e7 ? rounded.toExponential() : String(rounded);
}

/** @type {(progress: Progress) => string} */
export const progressText = ({ label, progress }) => `${label}… ${Math.round(100 * progress)}%`;

/** @type {(value: number, low: number, high: number) => number} */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** @type {(head: (string | Node)[], rows: (string | Node)[][]) => HTMLElement} */
export function table(head, rows) {
  const body = rows.map((row) => make("tr", {}, ...row.map((cell) => make("td", {}, cell))));
  const names = make("tr", {}, ...head.map((name) => make("th", {}, name)));
  return make("div", { className: "scroll" }, make("table", {}, make("thead", {}, names), make("tbody", {}, ...body)));
}

/** @type {(blob: Blob, name: string) => void} */
export function download(blob, name) {
  const href = URL.createObjectURL(blob);
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
