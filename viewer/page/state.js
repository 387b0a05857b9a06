// What the views of one set of files share.

/** @import { Description, Options, State, Welcome } from "./types.js" */
/** @import { Panel } from "./panel.js" */

/** What the address holds after its `#`. @type {() => Partial<State> & { set?: number }} */
export function inAddress() {
  try {
    return JSON.parse(decodeURIComponent(location.hash.slice(1)) || "{}") ?? {};
  } catch {
    return {};
  }
}

export class Session {
  /** The values of the row that the pointer is on, by their columns' keys. @type {Map<string, number>} */
  hovered = new Map();
  saving = 0;

  /**
   * @param {number} set
   * @param {Welcome} welcome
   * @param {Description} files
   */
  constructor(set, welcome, files) {
    this.set = set;
    this.welcome = welcome;
    this.files = files;
    const fresh = { tab: "", options: {}, sizes: {}, brushes: [], lasso: null, members: [], halos: [], pins: [] };
    const saved = inAddress();
    /** @type {State} */
    this.state = { ...fresh, snapshot: files.snapshots.length - 1, ...(saved.set === set ? saved : {}) };
    /** @type {Panel[]} */
    this.panels = [];
    /** Builds the open tab again. */
    this.rebuild = () => {};
  }

  /** @type {(name: string, usual: Options) => Options} */
  options(name, usual) {
    return (this.state.options[name] ??= usual);
  }

  /**
   * Keeps the state in the address, and redraws the views that it changes. The `mover` may be drawn roughly.
   * @type {(mover?: Panel) => void}
   */
  changed(mover) {
    // Browsers limit how often an address may change.
    clearTimeout(this.saving);
    this.saving = setTimeout(() => history.replaceState(null, "", `#${encodeURIComponent(JSON.stringify({ ...this.state, set: this.set }))}`), 200);
    this.panels.forEach((panel) => panel.refresh(panel === mover));
  }

  close() {
    clearTimeout(this.saving);
    this.panels.forEach((panel) => panel.close());
  }

  /** @type {(values: Map<string, number>) => void} */
  hover(values) {
    this.hovered = values;
    this.panels.forEach((panel) => panel.paint());
  }

  get colourMaps() {
    return Object.keys(this.welcome.colours);
  }

  /** The options that select rows for every view of the table. */
  get selecting() {
    const brushes = this.state.brushes.filter(({ member }) => !member).map(({ key, text }) => `${key}=${text}`);
    return { "--brush": brushes, "--lasso": this.state.lasso?.texts ?? [] };
  }

  /** The snapshot that is the table, if that goes with the time. */
  get tableFile() {
    return this.files.timed ? { file: this.state.snapshot } : {};
  }
}
