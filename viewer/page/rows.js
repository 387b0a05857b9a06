// The selected rows, in any order. The row under the pointer is highlighted in the other views.

import { button, countText, grouped, make, table } from "./dom.js";
import { timeStepper } from "./form.js";
import { ask } from "./link.js";
import { Panel } from "./panel.js";

/** @import { Column, Listing, Question, Rows as ListedRows } from "./protocol.js" */
/** @import { Answers, Asking } from "./link.js" */
/** @import { Session } from "./state.js" */

/** The columns that are listed at a time. */
const PAGE_COLUMNS = 16;
const FIRST_ROWS = 50;

/** @type {(session: Session) => Column[]} */
export function listedColumns({ files, state }) {
  const all = files.table ?? [];
  const first = state.firstColumn < all.length ? state.firstColumn : 0;
  return all.slice(first, first + PAGE_COLUMNS);
}

/** Says which columns are listed, and turns to the others, if there are more. @type {(session: Session) => HTMLElement[]} */
export function columnPager(session) {
  const { state } = session;
  const all = session.files.table ?? [];
  if (all.length <= PAGE_COLUMNS) return [];
  const listed = listedColumns(session);
  const first = all.findIndex((column) => column === listed[0]);
  const pages = Math.ceil(all.length / PAGE_COLUMNS);
  /** @type {(text: string, title: string, by: number) => HTMLElement} */
  const turner = (text, title, by) =>
    button(text, title, () => {
      state.firstColumn = PAGE_COLUMNS * ((first / PAGE_COLUMNS + by + pages) % pages);
      session.options("rows").sort = undefined;
      session.rebuild();
    });
  const place = make("span", { className: "faint" }, `columns ${first + 1}–${first + listed.length} of ${all.length}`);
  return [turner("◀", "The columns before", -1), place, turner("▶", "The next columns", 1)];
}

/**
 * Asks what a view without a picture shows, unless that was the last thing it asked.
 * @template {Question["ask"]} Ask
 * @param {Panel} panel
 * @param {Asking<Ask>} question
 * @param {(answer: Answers[Ask]) => void} show
 */
export function askToShow(panel, question, show) {
  const wanted = JSON.stringify(question);
  if (panel.sent === wanted) return;
  panel.sent = wanted;
  panel.setBusy(true);
  panel.serial = ask(panel.name, question, ({ answer, error, progress, serial }) => {
    panel.showProgress(progress, true);
    if (progress) return;
    panel.sayError(error);
    if (answer) show(answer);
    if (serial === panel.serial) panel.setBusy(!error && panel.session.isDragging);
  });
}

export class Rows extends Panel {
  /** How many rows are listed, which grows as they are scrolled. */
  count = FIRST_ROWS;
  /** @override */
  cost = 2;
  /** The order and the selection that they were listed for, as text. */
  listedFor = "";

  /** @param {Session} session */
  constructor(session) {
    super(session, { name: "rows", title: "Rows", share: [0.54, 0.3] });
    this.columns = listedColumns(session);
    this.actions.append(...columnPager(session), button("Export", "Save the selected rows", () => void this.export()));
  }

  /** @override */
  makeControls() {
    return this.session.files.timed ? [timeStepper(this.session).element] : [];
  }

  /** @override */
  exported() {
    return this.selectedRows("table");
  }

  /** @override */
  refresh() {
    const { sort, down } = this.options;
    /** @type {Listing} */
    const sorting = { sort: typeof sort === "number" ? sort : null, down: Boolean(down) };
    const listedFor = JSON.stringify([sorting, this.session.inquiry]);
    if (listedFor !== this.listedFor) this.count = FIRST_ROWS;
    this.listedFor = listedFor;
    const listing = { ...sorting, count: this.count };
    const columns = this.columns.map(({ key }) => key);
    askToShow(this, { ask: "rows", ...this.session.scope, columns, listing }, (rows) => this.show(rows));
  }

  /** A column's name, which sorts upwards, downwards and then not at all. @type {(name: string, at: number) => HTMLElement} */
  heading(name, at) {
    const { options } = this;
    const heading = button(name, "Sort by this column", () => {
      if (options.sort !== at) Object.assign(options, { sort: at, down: false });
      else if (!options.down) options.down = true;
      else Object.assign(options, { sort: undefined, down: false });
      this.session.changed();
    });
    if (options.sort === at) heading.className = options.down ? "down" : "up";
    return heading;
  }

  /** @type {(listed: ListedRows) => void} */
  show({ selected, rows, estimated, most, sample, places }) {
    const { session, columns } = this;
    const list = table(columns.map(({ name }, at) => this.heading(name, at)), sample);
    this.replaceList(list, sample.length > FIRST_ROWS);
    list.onscroll = () => {
      const isNearEnd = list.scrollTop + 2 * list.clientHeight >= list.scrollHeight;
      if (!isNearEnd || sample.length >= Math.min(selected, most)) return;
      this.count = 2 * sample.length;
      this.refresh();
    };
    /** @type {(row: HTMLTableRowElement | null) => void} */
    const point = (row) => {
      // The headings are the table's first row.
      const values = (row && places[row.rowIndex - 1]) ?? [];
      session.hover(new Map(values.map((value, at) => [columns[at]?.name ?? "", value ?? NaN])));
    };
    list.onpointerover = ({ target }) => point(target instanceof Element ? target.closest("tr") : null);
    list.onpointerleave = () => point(null);
    if (!selected && !estimated) this.say(rows ? "No row is selected." : "The table has no rows.");
    const count = `${countText(selected, rows, estimated)} rows`;
    this.setStatus(selected > most && sample.length >= most ? `${count} · the first ${grouped(most)} are listed, and Export has all` : count);
  }

  /**
   * A list that only continues the last one stays scrolled as far down. The keyboard stays on its heading.
   * @type {(list: HTMLElement, isContinued: boolean) => void}
   */
  replaceList(list, isContinued) {
    const earlier = this.stage.querySelector(".scroll");
    const { scrollTop = 0, scrollLeft = 0 } = earlier ?? {};
    const focused = [...(earlier?.querySelectorAll("button") ?? [])].findIndex((heading) => heading === document.activeElement);
    const hadFocus = earlier === document.activeElement;
    earlier?.remove();
    list.tabIndex = 0;
    this.stage.prepend(list);
    (hadFocus ? list : list.querySelectorAll("button")[focused])?.focus({ preventScroll: true });
    list.scrollTo(scrollLeft, isContinued ? scrollTop : 0);
  }
}
