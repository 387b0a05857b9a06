// Two plots of the halo that is followed.

import { Panel } from "./panel.js";
import { thresholds } from "./trees.js";

/** @import { Session } from "./state.js" */

export class Plot extends Panel {
  /**
   * @param {Session} session
   * @param {"history" | "speed"} name
   * @param {number} width
   */
  constructor(session, name, width) {
    super(session, name, name === "history" ? "Mass history" : "Speeds", [width, 0.36]);
    this.footer.hidden = true;
  }

  /** @override */
  order() {
    const { halos, snapshot, options } = this.session.state;
    const [halo, tree] = [halos[0], options.trees?.["--tree"]];
    if (!halo && (!tree || this.name === "speed")) return "Click a halo in the trees or the anomalies, or select particles around one.";
    const chosen = halo ? { "--halo": halo } : { "--tree": tree };
    return { command: "trees", file: Math.max(snapshot, 0), options: { "--plot": this.name, ...chosen, ...thresholds(this.session) } };
  }

  /** @override */
  describe() {
    const { halos, options } = this.session.state;
    return halos[0] ? `halo ${halos[0]}` : `tree ${options.trees?.["--tree"]}`;
  }
}
