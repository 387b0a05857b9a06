// The selected rows, in any order. The row under the pointer is lit in the other views.

import { button, grouped, labelled, table, timeSlider } from "./dom.js";
import { ask } from "./link.js";
import { Panel } from "./panel.js";
import { spec } from "./spec.js";

/** @import { Order, Reply } from "./types.js" */
/** @import { Session } from "./state.js" */

export const MOST_COLUMNS = 16;
const FIRST_ROWS = 50;
const MOST_ROWS = 6400;

/** The order that exports the selection. @type {(session: Session) => Order} */
export function selectedRows({ files, selecting, tableFile }) {
  const column = files.table?.find(({ spansRows, kind }) => spansRows && kind !== "text");
  return { command: "pcp", ...tableFile, options: { "--axes": column && `${column.key},${column.key}`, "--bins": 1, ...selecting } };
}

/**
 * Asks something about the table's columns in place of a frame, unless it was the last thing asked.
 * @type {(panel: Panel, question: object, more?: object) => void}
 */
export function askOfTable(panel, question, more) {
  const { set, files, selecting, tableFile } = panel.session;
  const axes = (files.table ?? []).slice(0, MOST_COLUMNS).map(({ key }) => key);
  const body = { ...question, set, ...tableFile, command: "pcp", spec: { axes, ...spec("pcp", selecting), ...more } };
  if (panel.sent === JSON.stringify(body)) return;
  [panel.sent, panel.element.ariaBusy] = [JSON.stringify(body), "true"];
  panel.serial = ask(panel.name, body, (reply, bytes) => void panel.receive(reply, bytes, 1));
}

export class Rows extends Panel {
  /** How many rows are listed, which grows as they are scrolled. */
  count = FIRST_ROWS;
  /** What they were listed for. */
  listed = "";

  /** @param {Session} session */
  constructor(session) {
    super(session, "rows", "Selection", [0.55, 0.34]);
    this.columns = (session.files.table ?? []).slice(0, MOST_COLUMNS);
    this.actions.replaceChildren(
      button("Clear", "Remove every brush", () => {
        Object.assign(session.state, { brushes: [], lasso: null });
        session.changed();
      }),
      button("Export", "Save the selected rows", () => void this.export()),
    );
    this.canvas.hidden = this.footer.hidden = true;
  }

  /** @override */
  fields() {
    return this.session.files.timed ? [labelled("Time", timeSlider(this.session))] : [];
  }

  /** @override */
  selection() {
    return selectedRows(this.session);
  }

  /** @override */
  refresh() {
    const order = { sort: this.options.sort, down: Boolean(this.options.down) };
    const listed = JSON.stringify([order, this.session.selecting]);
    if (listed !== this.listed) [this.listed, this.count] = [listed, FIRST_ROWS];
    askOfTable(this, { ask: "rows", listing: { ...order, count: this.count } });
  }

  /** A column's name, which sorts upwards, downwards and then not at all. @type {(name: string, at: number) => HTMLElement} */
  heading(name, at) {
    const { options } = this;
    const heading = button(name, "Sort by this column", () => {
      const isSorted = options.sort === at;
      Object.assign(options, { sort: isSorted && options.down ? undefined : at, down: isSorted && !options.down });
      this.session.changed();
    });
    if (options.sort === at) heading.className = options.down ? "down" : "up";
    return heading;
  }

  /** @override @type {(facts: Reply) => string} */
  describe({ selected = 0, rows, sample = [], places = [] }) {
    const { session, columns } = this;
    const earlier = this.stage.querySelector(".scroll");
    const { scrollTop = 0, scrollLeft = 0 } = earlier ?? {};
    const list = table(columns.map(({ name }, at) => this.heading(name, at)), sample);
    earlier?.remove();
    this.stage.prepend(list);
    list.scrollTo(scrollLeft, sample.length > FIRST_ROWS ? scrollTop : 0);
    list.onscroll = () => {
      if (list.scrollTop + 2 * list.clientHeight < list.scrollHeight || sample.length >= Math.min(selected, MOST_ROWS)) return;
      this.count = 2 * sample.length;
      this.refresh();
    };
    list.onpointerover = ({ target }) => {
      const values = places[((target instanceof Element && target.closest("tr")?.rowIndex) || 0) - 1] ?? [];
      session.hover(new Map(values.map((value, at) => [columns[at]?.key ?? "", value ?? NaN])));
    };
    list.onpointerleave = () => session.hover(new Map());
    if (!selected) this.say(rows ? "No row passes all the brushes." : "The table has no rows.");
    return [`${grouped(selected)} of ${grouped(rows)} rows`, ...session.selecting["--brush"], ...(session.state.lasso ? ["in the lasso"] : [])].join(" · ");
  }
}
