// What the views of one set of files share.

/** @import { Clause, Column, Description, Inquiry, Order, Subject, Summary, Welcome } from "./protocol.js" */
/** @import { Drawing, Group, Options, RangeClause, State } from "./types.js" */
/** @import { Panel } from "./panel.js" */

/** A selection that is dragged is worked out exactly once it has stood for so many milliseconds, or is let go. */
const DRAG_REST = 500;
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
  /** The values of the row that the pointer is on, by their columns' names. @type {Map<string, number>} */
  hovered = new Map();
  /** The categories of some columns in the order of their colours, by the columns' names. @type {Map<string, string[]>} */
  categoryOrders = new Map();
  /** @type {Panel[]} */
  panels = [];
  /** Has the frame of the page follow the state. */
  onRefresh = () => {};
  /** What the program last made of the selection. @type {Summary | undefined} */
  summary;
  /** Whether the selection is being dragged, so that a sample of the rows will do. */
  isDragging = false;
  /** Builds the open tab again. */
  rebuild = () => {};
  addressTimer = 0;
  dragTimer = 0;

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
    const asked = { definitions: [], filters: [], selection: [] };
    const fresh = { tab: "", options: {}, sizes: {}, margins: {}, enlarged: "", ...asked, members: [], snapshot, firstColumn: 0, pins: [] };
    const saved = inAddress();
    /** @type {State} */
    this.state = saved.set === set ? { ...fresh, ...saved } : fresh;
  }

  /** The options of the view with this name. @type {(name: string, defaults?: Options) => Options} */
  options(name, defaults = {}) {
    return (this.state.options[name] ??= defaults);
  }

  /** What holds for every view. @returns {Required<Inquiry>} */
  get inquiry() {
    const { definitions, filters, selection } = this.state;
    return { definitions, filters, selection };
  }

  /** What a question about the table, the particles or the halos is asked with. */
  get scope() {
    const file = this.state.snapshot < 0 ? null : this.state.snapshot;
    return { set: this.set, file, inquiry: this.inquiry, dragging: this.isDragging };
  }

  /** A drawing as the program takes it. @type {(drawing: Drawing) => Order} */
  order({ options, ...others }) {
    const given = Object.entries(options).filter(([, value]) => value !== undefined && value !== false && String(value) !== "");
    const dragging = this.isDragging && !others.inquiry;
    return { ...this.scope, ...others, dragging, spec: Object.fromEntries(given) };
  }

  /**
   * Keeps the state in the address, and redraws the views that it changes. One that is moving may be drawn roughly.
   * @type {(movingPanel?: Panel) => void}
   */
  changed(movingPanel) {
    clearTimeout(this.dragTimer);
    this.isDragging = false;
    this.refresh(movingPanel);
  }

  /** The same for a step of a drag that changes the selection. */
  dragged() {
    clearTimeout(this.dragTimer);
    this.dragTimer = setTimeout(() => this.changed(), DRAG_REST);
    this.isDragging = true;
    this.refresh();
  }

  /** @type {(movingPanel?: Panel) => void} */
  refresh(movingPanel) {
    this.saveSoon();
    this.onRefresh();
    // Counts come soonest, so they are asked for first.
    for (const panel of this.panels.toSorted((a, b) => a.cost - b.cost)) {
      panel.refresh(panel === movingPanel);
      panel.paint();
    }
  }

  saveSoon() {
    clearTimeout(this.addressTimer);
    this.addressTimer = setTimeout(() => this.saveInAddress(), ADDRESS_DELAY);
  }

  saveInAddress() {
    const saved = JSON.stringify({ ...this.state, set: this.set });
    history.replaceState(null, "", `#${encodeURIComponent(saved)}`);
  }

  close() {
    clearTimeout(this.addressTimer);
    clearTimeout(this.dragTimer);
    this.panels.forEach((panel) => panel.close());
  }

  /** @type {(values: Map<string, number>) => void} */
  hover(values) {
    this.hovered = values;
    this.panels.forEach((panel) => panel.paint());
  }

  /** Takes the clauses that are `unwanted` out of the selection, and puts others in. @type {(unwanted: (clause: Clause) => boolean, ...clauses: Clause[]) => void} */
  replaceClauses(unwanted, ...clauses) {
    const { selection } = this.state;
    const place = selection.findIndex(unwanted);
    const kept = selection.filter((clause) => !unwanted(clause));
    this.state.selection = kept.toSpliced(place < 0 ? kept.length : place, 0, ...clauses);
  }

  /** The clause with the ranges of a column, for all the rows or for a group. @type {(of: Subject, column: string, group?: Group | null) => RangeClause | undefined} */
  rangeOf(of, column, group) {
    const ranges = this.state.selection.filter((clause) => clause.kind === "range");
    return ranges.find((range) => range.of === of && range.column === column && String(range.group ?? "") === String(group ?? ""));
  }

  /** Puts a clause in its place, or with none takes it out. @type {(of: Subject, column: string, clause: Clause | undefined, group?: Group | null) => void} */
  setRange(of, column, clause, group) {
    const earlier = this.rangeOf(of, column, group);
    this.replaceClauses((other) => other === earlier, ...(clause ? [clause] : []));
  }

  /** The table's column that an option names. @type {(key: Options[string]) => Column | undefined} */
  column(key) {
    return this.files.table?.find((column) => column.key === key);
  }

  /** The colour that a category has in every view, if its column colours any. @type {(column: string, category: string) => string | undefined} */
  colourOf(column, category) {
    const place = this.categoryOrders.get(column)?.indexOf(category) ?? -1;
    return this.welcome.palette[place];
  }
}
