// What the views of one set of files share.

/** @import { Axis, Description, Order, Welcome } from "./protocol.js" */
/** @import { Drawing, Options, State } from "./types.js" */
/** @import { Panel } from "./panel.js" */

/** Browsers limit how often an address may change, so it waits until the state has stood for so many milliseconds. */
const ADDRESS_DELAY = 200;

/** What the address holds after its `#`. @type {() => Partial<State> & { set?: number }} */
export function inAddress() {
  try {
    return JSON.parse(decodeURIComponent(location.hash.slice(1)) || "{}") ?? {};
  } catch {
    return {};
  }
}

/** The numbers of an option that has commas between them, unless it is empty. @type {(value: Options[string]) => number[] | undefined} */
export const numbersOf = (value) => (value ? String(value).split(",").map(Number) : undefined);

/** The items of an option that is kept as a list. @type {(value: Options[string]) => string[]} */
export const listOf = (value) => (Array.isArray(value) ? value : []);

/** A list without an item that it has, or else with it. @type {(list: string[], item: string) => string[]} */
export const toggled = (list, item) => (list.includes(item) ? list.filter((other) => other !== item) : [...list, item]);

export class Session {
  /** The values of the row that the pointer is on, by their columns' keys. @type {Map<string, number>} */
  hovered = new Map();
  /** The axis that spans each column, by its key, once its histogram has come. @type {Map<string, Axis>} */
  columnAxes = new Map();
  /** @type {Panel[]} */
  panels = [];
  /** Builds the open tab again. */
  rebuild = () => {};
  addressTimer = 0;

  /**
   * @param {number} set
   * @param {Welcome} welcome
   * @param {Description} files
   */
  constructor(set, welcome, files) {
    this.set = set;
    this.welcome = welcome;
    this.files = files;
    const snapshot = files.snapshots.length - 1;
    const fresh = { tab: "", options: {}, sizes: {}, brushes: [], lasso: null, members: [], halos: [], snapshot, pins: [] };
    const saved = inAddress();
    /** @type {State} */
    this.state = saved.set === set ? { ...fresh, ...saved } : fresh;
  }

  /** The options of the view with this name. @type {(name: string, defaults?: Options) => Options} */
  options(name, defaults = {}) {
    return (this.state.options[name] ??= defaults);
  }

  /** A drawing as the program takes it. @type {(drawing: Drawing) => Order} */
  order({ options, ...others }) {
    const given = Object.entries(options).filter(([, value]) => value !== undefined && value !== false && String(value) !== "");
    return { ...others, set: this.set, spec: Object.fromEntries(given) };
  }

  /**
   * Keeps the state in the address, and redraws the views that it changes. One that is moving may be drawn roughly.
   * @type {(movingPanel?: Panel) => void}
   */
  changed(movingPanel) {
    clearTimeout(this.addressTimer);
    this.addressTimer = setTimeout(() => this.saveInAddress(), ADDRESS_DELAY);
    this.panels.forEach((panel) => panel.refresh(panel === movingPanel));
  }

  saveInAddress() {
    const saved = JSON.stringify({ ...this.state, set: this.set });
    history.replaceState(null, "", `#${encodeURIComponent(saved)}`);
  }

  close() {
    clearTimeout(this.addressTimer);
    this.panels.forEach((panel) => panel.close());
  }

  /** @type {(values: Map<string, number>) => void} */
  hover(values) {
    this.hovered = values;
    this.panels.forEach((panel) => panel.paint());
  }

  /** The brushes that are for all the rows, and not for one group. */
  get sharedBrushes() {
    return this.state.brushes.filter(({ member }) => !member);
  }

  /** The options that select rows for every view of the table. */
  get selecting() {
    return { brush: this.sharedBrushes.map(({ key, text }) => `${key}=${text}`), lasso: this.state.lasso?.texts ?? [] };
  }

  /** The snapshot that is the table, if that goes with the time. */
  get tableFile() {
    return this.files.timed ? { file: this.state.snapshot } : {};
  }
}
