// Two plots of the halo that is followed.

import { Picture } from "./picture.js";
import { thresholds } from "./trees.js";

/** @import { TreesFacts } from "./protocol.js" */
/** @import { Drawing } from "./types.js" */
/** @import { Export } from "./panel.js" */
/** @import { Session } from "./state.js" */

const NO_HALO = "Click a halo in the trees or the anomalies, or select particles around one.";

/** @extends {Picture<TreesFacts>} */
export class Plot extends Picture {
  /**
   * @param {Session} session
   * @param {"history" | "speed"} name
   * @param {number} width
   */
  constructor(session, name, width) {
    super(session, { name, title: name === "history" ? "History" : "Speeds", share: [width, 0.34] });
  }

  /** The heaviest that is selected. */
  get halo() {
    const { state, summary } = this.session;
    return [...state.selection, ...state.filters].find((clause) => clause.kind === "halo")?.id ?? summary?.halo;
  }

  /** @override */
  takeInSummary() {
    this.refresh(false);
  }

  /** For speeds, the halo's selected particles. For a history, the halo with its progenitors and descendants. @override @returns {Export | string} */
  exported() {
    const drawing = this.drawing();
    if (typeof drawing === "string") return drawing;
    if (this.name !== "speed") return { ask: "download", ...this.order(drawing) };
    const { scope } = this.session;
    const others = scope.inquiry.selection.filter(({ kind }) => kind !== "halo");
    const inquiry = { ...scope.inquiry, selection: [{ kind: /** @type {const} */ ("halo"), id: String(this.halo) }, ...others] };
    return { ask: "selected", ...scope, inquiry, subject: "particles" };
  }

  /** The tree that is shown alone. Without a halo, the history is that of its root. */
  get tree() {
    return this.session.state.options.trees?.tree;
  }

  /** @override @returns {Drawing | string} */
  drawing() {
    const { halo, tree, session } = this;
    if (!halo && (!tree || this.name === "speed")) return NO_HALO;
    const chosen = halo ? { halo } : { tree };
    return { command: "trees", options: { plot: this.name, ...chosen, ...thresholds(session) } };
  }

  /** @override */
  takeIn() {
    return this.halo ? `halo ${this.halo}` : `tree ${this.tree}`;
  }
}
