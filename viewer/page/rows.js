// The selected rows, in any order. The row under the pointer is highlighted in the other views.

import { button, grouped, labelledTime, table, timeSlider } from "./dom.js";
import { ask } from "./link.js";
import { Panel } from "./panel.js";

/** @import { Column, Listing, Order, Question, Rows as ListedRows } from "./protocol.js" */
/** @import { Drawing, Options } from "./types.js" */
/** @import { Answers, Asking } from "./link.js" */
/** @import { Session } from "./state.js" */

const MOST_COLUMNS = 16;
const FIRST_ROWS = 50;
const MOST_ROWS = 6400;

/** @type {(session: Session) => Column[]} */
const listedColumns = (session) => (session.files.table ?? []).slice(0, MOST_COLUMNS);

/** The cheapest picture that has the selection, for exporting that. @type {(session: Session) => Drawing} */
export function selectedRows({ files, selecting, tableFile }) {
  const column = files.table?.find(({ spansRows, kind }) => spansRows && kind !== "text");
  return { command: "pcp", ...tableFile, options: { axes: column && [column.key, column.key], bins: 1, ...selecting } };
}

/** What a question about the table's first columns and its selection is asked with. @type {(session: Session, options?: Options) => Order} */
export function tableOrder(session, options) {
  const axes = listedColumns(session).map(({ key }) => key);
  return session.order({ command: "pcp", ...session.tableFile, options: { axes, ...session.selecting, ...options } });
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
    if (serial === panel.serial) panel.setBusy(false);
  });
}

export class Rows extends Panel {
  /** How many rows are listed, which grows as they are scrolled. */
  count = FIRST_ROWS;
  /** The order and the selection that they were listed for, as text. */
  listedFor = "";

  /** @param {Session} session */
  constructor(session) {
    super(session, { name: "rows", title: "Selection", share: [0.55, 0.34] });
    this.columns = listedColumns(session);
    this.actions.append(
      button("Clear", "Remove every brush", () => {
        Object.assign(session.state, { brushes: [], lasso: null });
        session.changed();
      }),
      button("Export", "Save the selected rows", () => void this.export()),
    );
  }

  /** @override */
  makeControls() {
    return this.session.files.timed ? [labelledTime(timeSlider(this.session))] : [];
  }

  /** @override */
  exported() {
    return selectedRows(this.session);
  }

  /** @override */
  refresh() {
    const { sort, down } = this.options;
    /** @type {Listing} */
    const sorting = { sort: typeof sort === "number" ? sort : null, down: Boolean(down) };
    const listedFor = JSON.stringify([sorting, this.session.selecting]);
    if (listedFor !== this.listedFor) this.count = FIRST_ROWS;
    this.listedFor = listedFor;
    const listing = { ...sorting, count: this.count };
    askToShow(this, { ask: "rows", listing, ...tableOrder(this.session) }, (rows) => this.show(rows));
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
  show({ selected, rows, sample, places }) {
    const { session, columns } = this;
    const list = table(columns.map(({ name }, at) => this.heading(name, at)), sample);
    this.replaceList(list, sample.length > FIRST_ROWS);
    list.onscroll = () => {
      const isNearEnd = list.scrollTop + 2 * list.clientHeight >= list.scrollHeight;
      if (!isNearEnd || sample.length >= Math.min(selected, MOST_ROWS)) return;
      this.count = 2 * sample.length;
      this.refresh();
    };
    list.onpointerover = ({ target }) => {
      const row = target instanceof Element ? target.closest("tr") : null;
      // The headings are the table's first row.
      const values = (row && places[row.rowIndex - 1]) ?? [];
      session.hover(new Map(values.map((value, at) => [columns[at]?.key ?? "", value ?? NaN])));
    };
    list.onpointerleave = () => session.hover(new Map());
    if (!selected) this.say(rows ? "No row passes all the brushes." : "The table has no rows.");
    const parts = [`${grouped(selected)} of ${grouped(rows)} rows`, ...session.selecting.brush];
    if (session.state.lasso) parts.push("in the lasso");
    this.setStatus(parts.join(" · "));
  }

  /** A list that only continues the last one stays scrolled as far down. @type {(list: HTMLElement, isContinued: boolean) => void} */
  replaceList(list, isContinued) {
    const earlier = this.stage.querySelector(".scroll");
    const { scrollTop = 0, scrollLeft = 0 } = earlier ?? {};
    earlier?.remove();
    this.stage.prepend(list);
    list.scrollTo(scrollLeft, isContinued ? scrollTop : 0);
  }
}
