// How many rows are selected, and a sample of them.

import { button, grouped, table } from "./dom.js";
import { ask } from "./link.js";
import { Panel } from "./panel.js";

/** @import { Order, Reply } from "./types.js" */
/** @import { Session } from "./state.js" */

const MOST_COLUMNS = 16;

/** The order that exports the selection. @type {(session: Session) => Order} */
export function selectedRows({ files, brushes }) {
  const [first] = files.table?.filter(({ kind }) => kind !== "text") ?? [];
  return { command: "pcp", options: { "--axes": first && `${first.key},${first.key}`, "--brush": brushes } };
}

export class Rows extends Panel {
  /** @param {Session} session */
  constructor(session) {
    super(session, "rows", "Selection", [1, 0.3]);
    this.columns = (session.files.table ?? []).slice(0, MOST_COLUMNS);
    this.actions.replaceChildren(
      button("Clear", "Remove every brush", () => {
        session.state.brushes = [];
        session.changed();
      }),
      button("Export", "Save the selected rows", () => void this.export()),
    );
    this.canvas.hidden = this.footer.hidden = true;
  }

  /** @override */
  selection() {
    return selectedRows(this.session);
  }

  /** @override */
  refresh() {
    const spec = { axes: this.columns.map(({ key }) => key), brush: this.session.brushes };
    if (this.sent === JSON.stringify(spec)) return;
    [this.sent, this.element.ariaBusy] = [JSON.stringify(spec), "true"];
    this.serial = ask(this.name, { ask: "rows", set: this.session.set, command: "pcp", spec }, (reply, bytes) => void this.receive(reply, bytes, 1));
  }

  /** @override @type {(facts: Reply) => string} */
  describe({ selected, rows, sample = [] }) {
    this.stage.querySelector(".scroll")?.remove();
    this.stage.prepend(table(this.columns.map(({ name }) => name), sample));
    if (!selected) this.say(rows ? "No row passes all the brushes." : "The table has no rows.");
    return [`${grouped(selected)} of ${grouped(rows)} rows`, ...this.session.brushes].join(" · ");
  }
}
