// What the views of one set of files share.

/** @import { Description, Options, State, Welcome } from "./types.js" */
/** @import { Panel } from "./panel.js" */

export class Session {
  /**
   * @param {number} set
   * @param {Welcome} welcome
   * @param {Description} files
   */
  constructor(set, welcome, files) {
    this.set = set;
    this.welcome = welcome;
    this.files = files;
    this.key = `${location.pathname}${set}`;
    const fresh = { tab: "", options: {}, sizes: {}, brushes: [], members: [], halos: [], pins: [] };
    /** @type {State} */
    this.state = { ...fresh, snapshot: files.snapshots.length - 1, ...JSON.parse(sessionStorage.getItem(this.key) ?? "{}") };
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
   * Keeps the state, and redraws the views that it changes. While the pointer moves, only `mover` does.
   * @type {(mover?: Panel) => void}
   */
  changed(mover) {
    sessionStorage.setItem(this.key, JSON.stringify(this.state));
    (mover ? [mover] : this.panels).forEach((panel) => panel.refresh(Boolean(mover)));
  }

  get colourMaps() {
    return Object.keys(this.welcome.colours);
  }

  /** The brushes that hold for all the rows, as values of `--brush`. */
  get brushes() {
    return this.state.brushes.filter(({ member }) => !member).map(({ key, text }) => `${key}=${text}`);
  }
}
