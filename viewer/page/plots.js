// Two plots of the halo that is followed.

import { Picture } from "./picture.js";
import { thresholds } from "./trees.js";

/** @import { TreesFacts } from "./protocol.js" */
/** @import { Drawing } from "./types.js" */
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
    super(session, { name, title: name === "history" ? "Mass history" : "Speeds", share: [width, 0.36] });
  }

  get halo() {
    return this.session.state.halos[0];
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
    return { command: "trees", file: Math.max(session.state.snapshot, 0), options: { plot: this.name, ...chosen, ...thresholds(session) } };
  }

  /** @override */
  takeIn() {
    return this.halo ? `halo ${this.halo}` : `tree ${this.tree}`;
  }
}
