// Controls that each set one option. The program gives their labels, help, defaults and choices.

import { labelled, make, short } from "./dom.js";

/** @import { Control } from "./protocol.js" */
/** @import { Options } from "./types.js" */
/** @typedef {{ key: string, name: string, meaning?: string }} Choice */

export class Form {
  /**
   * @param {Options} options
   * @param {Record<string, Control>} controls By the names of their options.
   * @param {(name: string, isMoving: boolean) => void} onChange
   */
  constructor(options, controls, onChange) {
    this.options = options;
    this.controls = { ...controls };
    this.onChange = onChange;
  }

  /** Describes a control for something that is the view's own, and no option of its tool. @type {(name: string, label: string, help: string) => void} */
  addOwn(name, label, help) {
    this.controls[name] = { label, help, default: null, choices: [] };
  }

  /** @type {(name: string) => Control} */
  control(name) {
    const control = this.controls[name];
    if (!control) throw new Error(`the option ${name} has no control`);
    return control;
  }

  /** @type {(name: string, input: HTMLElement) => HTMLElement} */
  labelled(name, input) {
    const { label, help } = this.control(name);
    return labelled(label, help, input);
  }

  /** @type {(name: string, value: Options[string], isMoving?: boolean) => void} */
  set(name, value, isMoving = false) {
    this.options[name] = value;
    this.onChange(name, isMoving);
  }

  /**
   * A menu of the option's own choices, `without` some. The first leaves it unset, and is called as its default is.
   * @type {(name: string, how?: { unset?: string, without?: string[] }) => HTMLElement}
   */
  menu(name, { unset = this.control(name).default ?? "auto", without = [] } = {}) {
    const others = this.control(name).choices.filter((choice) => choice.name !== unset && !without.includes(choice.name));
    return this.select(name, others.map((choice) => ({ ...choice, key: choice.name })), unset);
  }

  /**
   * A menu of choices that depend on the data. If the option may be left `unset`, that is the name of a first one.
   * @type {(name: string, choices: (string | Choice)[], unset?: string) => HTMLElement}
   */
  select(name, choices, unset) {
    /** @type {Choice[]} */
    const listed = choices.map((choice) => (typeof choice === "string" ? { key: choice, name: choice } : choice));
    if (unset !== undefined) listed.unshift({ key: "", name: unset });
    const items = listed.map((choice) => make("option", { value: choice.key, title: choice.meaning ?? "" }, choice.name));
    const select = make("select", {}, ...items);
    const chosen = String(this.options[name] ?? "");
    select.selectedIndex = Math.max(0, listed.findIndex(({ key }) => key === chosen));
    select.onchange = () => this.set(name, select.value);
    return this.labelled(name, select);
  }

  /** @type {(name: string) => HTMLElement} */
  check(name) {
    const input = make("input", { type: "checkbox", checked: Boolean(this.options[name]) });
    input.onchange = () => this.set(name, input.checked);
    return this.labelled(name, input);
  }

  /** @type {(name: string, placeholder?: string) => HTMLElement} */
  text(name, placeholder = "") {
    const input = make("input", { type: "text", name, placeholder, value: String(this.options[name] ?? "") });
    input.onchange = () => this.set(name, input.value.trim());
    return this.labelled(name, input);
  }

  /**
   * A slider whose place is the value, or its logarithm. It shows the value `unset` until it is moved.
   * @type {(name: string, range: { low: number, high: number, step: number, unset: number, isLog?: boolean }) => HTMLElement}
   */
  slider(name, { low, high, step, unset, isLog }) {
    const value = Number(this.options[name] ?? unset);
    const input = make("input", { type: "range", min: String(low), max: String(high), step: String(step) });
    input.valueAsNumber = isLog ? Math.log10(value) : value;
    const chosen = () => short(isLog ? 10 ** input.valueAsNumber : input.valueAsNumber);
    input.oninput = () => this.set(name, chosen(), true);
    input.onchange = () => this.set(name, chosen());
    return this.labelled(name, input);
  }

  /** The colour map and the values at its ends. @type {() => HTMLElement[]} */
  colours() {
    return [this.menu("colours"), this.text("colour_range", "low:high")];
  }
}
