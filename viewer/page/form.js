// Controls that each set one option. The program gives their labels, help, defaults and choices.

import { button, labelled, make, short } from "./dom.js";

/** @import { Control } from "./protocol.js" */
/** @import { Options } from "./types.js" */
/** @typedef {{ key: string, name: string, meaning?: string }} Choice */
/** @import { Session } from "./state.js" */

/** The milliseconds that each step is shown for while they play. */
const PLAY_PAUSE = 350;

export class Form {
  /** What shows each option's value in its box, by its name. @type {Map<string, () => void>} */
  showers = new Map();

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
    this.showValues();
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

  /** @type {(name: string, placeholder?: string, completed?: (text: string) => string) => HTMLElement} */
  text(name, placeholder = "", completed = String) {
    return this.labelled(name, this.textBox(name, placeholder, completed));
  }

  /** @type {(name: string, placeholder: string, completed: (text: string) => string) => HTMLInputElement} */
  textBox(name, placeholder, completed) {
    const input = make("input", { type: "text", name, placeholder });
    input.onchange = () => this.set(name, completed(input.value.trim()));
    const show = () => document.activeElement !== input && (input.value = String(this.options[name] ?? ""));
    this.showers.set(name, show);
    show();
    return input;
  }

  /** Shows the options that have changed by other means than their own boxes. */
  showValues() {
    this.showers.forEach((show) => show());
  }

  /**
   * A slider whose place is the value, or its logarithm, and a box to type it in. It shows the value `unset` until it is used.
   * @type {(name: string, range: { low: number, high: number, step: number, unset: number, isLog?: boolean }) => HTMLElement}
   */
  slider(name, { low, high, step, unset, isLog }) {
    const input = make("input", { type: "range", min: String(low), max: String(high), step: String(step) });
    const box = this.textBox(name, short(unset), (text) => text);
    Object.assign(box, { className: "short", ariaLabel: `${this.control(name).label}, typed` });
    const showText = this.showers.get(name);
    const show = () => {
      const value = parseFloat(String(this.options[name] || box.placeholder));
      input.valueAsNumber = isLog ? Math.log10(value) : value;
      showText?.();
    };
    this.showers.set(name, show);
    show();
    const chosen = () => short(isLog ? 10 ** input.valueAsNumber : input.valueAsNumber);
    input.oninput = () => this.set(name, chosen(), true);
    input.onchange = () => this.set(name, chosen());
    return make("span", { className: "group" }, this.labelled(name, input), box);
  }

  /** The values at the ends of the colours. An end that is left open stays as the bar has it. @type {(ends: () => number[] | undefined) => HTMLElement} */
  colourRange(ends) {
    /** @type {(text: string) => string} */
    const completed = (text) => {
      const [low, high] = ends() ?? [];
      return low === undefined || high === undefined ? text : text.replace(/^:/, `${short(low)}:`).replace(/:$/, `:${short(high)}`);
    };
    return this.text("colour_range", "low:high", completed);
  }
}

/** A slider that stops at each of some entries, with a box in which one can be typed. */
export class Stepper {
  /**
   * @param {{ label: string, help: string }} control
   * @param {string[]} entries What each is called.
   * @param {(index: number) => void} onStep
   * @param {(number: number) => void} [onNumber] Takes a typed number that is no entry. Without it, the nearest is taken.
   */
  constructor({ label, help }, entries, onStep, onNumber) {
    this.entries = entries;
    this.slider = make("input", { type: "range", min: "0", max: String(entries.length - 1) });
    this.box = make("input", { type: "text", ariaLabel: `${label}, typed` });
    this.box.style.width = `${Math.min(20, entries.reduce((most, entry) => Math.max(most, entry.length), 3)) + 3}ch`;
    /** @type {(index: number) => void} */
    const step = (index) => {
      this.show(index);
      onStep(index);
    };
    this.slider.oninput = () => step(this.slider.valueAsNumber);
    this.box.onchange = () => {
      const text = this.box.value.trim();
      const number = text ? Number(text) : NaN;
      const named = this.named(text);
      if (named >= 0) step(named);
      else if (!Number.isFinite(number)) this.show(this.slider.valueAsNumber);
      else if (onNumber) onNumber(number);
      else step(nearest(entries.map(parseFloat), number));
    };
    this.element = make("span", { className: "group" }, labelled(label, help, this.slider), this.box);
  }

  /** The entry that some text names: in full, without its unit, or for a date by its start. @type {(text: string) => number} */
  named(text) {
    const exact = this.entries.findIndex((entry) => entry === text || entry.startsWith(`${text} `));
    return exact < 0 && /^\d+-\d/.test(text) ? this.entries.findIndex((entry) => entry.startsWith(text)) : exact;
  }

  /** @type {(index: number, text?: string) => void} */
  show(index, text = this.entries[index] ?? "") {
    this.slider.valueAsNumber = index;
    this.box.value = text;
  }
}

/** The place of the value that is nearest to another. @type {(values: number[], wanted: number) => number} */
export const nearest = (values, wanted) =>
  values.reduce((best, value, at) => (Math.abs(value - wanted) < Math.abs((values[best] ?? NaN) - wanted) ? at : best), 0);

/** A button that goes from one step to the next for as long as it is on. */
export class Player {
  isPlaying = false;
  timer = 0;

  /** @param {() => void} advance */
  constructor(advance) {
    this.advance = advance;
    this.element = button("Play", "Go through the steps", () => (this.isPlaying ? this.stop() : this.start()));
  }

  start() {
    this.isPlaying = true;
    this.element.textContent = "Pause";
    this.advance();
  }

  stop() {
    this.isPlaying = false;
    this.element.textContent = "Play";
    clearTimeout(this.timer);
  }

  /** Goes on after a pause, now that a step is shown. */
  goOn() {
    clearTimeout(this.timer);
    if (this.isPlaying) this.timer = setTimeout(this.advance, PLAY_PAUSE);
  }
}

/** A slider of the snapshots. @type {(session: Session, beforeStep?: () => void) => Stepper} */
export function timeStepper(session, beforeStep) {
  const { state, files } = session;
  const entries = files.snapshots.map(({ time }, at) => (time === null ? String(at) : short(time)));
  const stepper = new Stepper({ label: "Time", help: "The snapshot that is shown." }, entries, (index) => {
    beforeStep?.();
    state.snapshot = index;
    session.changed();
  });
  stepper.show(state.snapshot);
  return stepper;
}
