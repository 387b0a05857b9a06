// The pointer and the keyboard, as the same few gestures. Places are fractions across and up the data.

import { part } from "./axis.js";

/** @import { Axis, Pair } from "./types.js" */
/** @import { Panel } from "./panel.js" */

/**
 * @typedef {object} Gestures
 * @property {(by: Pair, shifted: boolean) => void} [drag]
 * @property {(factor: number, at: Pair) => void} [zoom]
 * @property {(shifted: boolean) => boolean} [boxes] Whether a drag makes a box.
 * @property {(from: Pair, to: Pair) => void} [box]
 * @property {boolean} [isLive] Whether a box selects while it is dragged.
 * @property {(alt: boolean) => boolean} [rings] Whether a drag makes a lasso.
 * @property {(corners: Pair[]) => void} [lasso]
 * @property {(at: Pair) => void} [click]
 * @property {(at: Pair) => void} [hover]
 * @property {() => void} [reset]
 * @property {() => void} [clear]
 */

/** How long after the last move the exact picture is asked for, in milliseconds. */
const REST = 140;

/** @type {Record<string, Pair>} */
const ARROWS = { ArrowLeft: [0.05, 0], ArrowRight: [-0.05, 0], ArrowUp: [0, -0.05], ArrowDown: [0, 0.05] };

/** @type {(at: Pair) => boolean} */
export const inside = (at) => at.every((fraction) => fraction >= 0 && fraction <= 1);

/** @type {(panel: Panel) => () => void} */
export function mover(panel) {
  let timer = 0;
  return () => {
    panel.session.changed(panel);
    clearTimeout(timer);
    timer = setTimeout(() => panel.session.changed(), REST);
  };
}

/** @type {(panel: Panel, gestures: Gestures) => void} */
export function listen(panel, gestures) {
  const [{ canvas, session }, moved] = [panel, mover(panel)];
  /** @type {{ start: Pair, last: Pair, boxing: boolean, ringing: boolean, far: boolean } | undefined} */
  let held;
  canvas.oncontextmenu = (event) => event.preventDefault();
  canvas.onpointerdown = (event) => {
    const at = panel.fractions(event);
    held = { start: at, last: at, boxing: Boolean(gestures.boxes?.(event.shiftKey)), ringing: Boolean(gestures.rings?.(event.altKey)), far: false };
    canvas.setPointerCapture(event.pointerId);
    panel.tip.hidden = true;
  };
  canvas.onpointermove = (event) => {
    const at = panel.fractions(event);
    if (!held) return inside(at) && !panel.twin ? gestures.hover?.(at) : panel.showTip(at, []);
    held.far ||= Math.hypot(at[0] - held.start[0], at[1] - held.start[1]) > 0.006;
    if (!held.far) return;
    if (held.boxing) {
      panel.box = [held.start, at];
      if (gestures.isLive) gestures.box?.(...panel.box);
      if (gestures.isLive) session.changed();
      panel.paint();
    } else if (held.ringing) {
      panel.loop = [...(panel.loop.length ? panel.loop : [held.start]), at];
      if (panel.loop.length > 2) gestures.lasso?.(panel.loop);
      session.changed();
      panel.paint();
    } else {
      gestures.drag?.([at[0] - held.last[0], at[1] - held.last[1]], event.shiftKey || event.buttons > 1);
      moved();
    }
    held.last = at;
  };
  canvas.onpointerup = () => {
    if (panel.box) gestures.box?.(...panel.box);
    else if (held && !held.far && !panel.twin) gestures.click?.(held.start);
    [held, panel.box, panel.loop] = [undefined, undefined, []];
    panel.paint();
    session.changed();
  };
  canvas.onpointercancel = () => (held = panel.box = undefined);
  canvas.onpointerleave = () => (panel.tip.hidden = true);
  canvas.ondblclick = () => {
    gestures.reset?.();
    session.changed();
  };
  canvas.onwheel = (event) => {
    event.preventDefault();
    gestures.zoom?.(2 ** (-event.deltaY / (event.deltaMode ? 10 : 300)), panel.fractions(event));
    panel.tip.hidden = true;
    moved();
  };
  canvas.onkeydown = (event) => {
    const { key } = event;
    const by = ARROWS[key];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (by) gestures.drag?.(by, event.shiftKey);
    else if (["+", "=", "-"].includes(key)) gestures.zoom?.(key === "-" ? 0.8 : 1.25, [0.5, 0.5]);
    else if (key === "0") gestures.reset?.();
    else if (key === "Escape") gestures.clear?.();
    else if (key === "Enter") gestures.box?.([0.25, 0.25], [0.75, 0.75]);
    else return;
    event.preventDefault();
    moved();
  };
}

/**
 * Dragging and zooming two axes. They run ahead of the frames, so each step builds on the last.
 * @type {(panel: Panel, spell: (axes: Axis[]) => string) => Gestures}
 */
export function panning(panel, spell) {
  /** @type {Axis[]} */
  let ahead = [];
  /** @type {(ends: (at: 0 | 1) => Pair) => void} */
  const move = (ends) => {
    const axes = ahead.length && spell(ahead) === panel.options["--view"] ? ahead : (panel.facts?.axes ?? []);
    ahead = axes.map((axis, at) => part(axis, ends(at ? 1 : 0)));
    panel.options["--view"] = spell(ahead);
  };
  return {
    drag: (by) => move((axis) => [-by[axis], 1 - by[axis]]),
    zoom: (factor, at) => move((axis) => [at[axis] - at[axis] / factor, at[axis] + (1 - at[axis]) / factor]),
    reset: () => (panel.options["--view"] = ""),
    boxes: (shifted) => shifted,
  };
}

/**
 * Turning a camera, and zooming it.
 * @type {(panel: Panel) => Required<Pick<Gestures, "drag" | "zoom" | "reset">>}
 */
export function orbiting({ options }) {
  return {
    drag: ([x, y]) => {
      const [right = 0, up = 0] = String(options["--orbit"] || "0,0").split(",").map(Number);
      options["--orbit"] = `${((right - 200 * x) % 360).toFixed(1)},${((up - 200 * y) % 360).toFixed(1)}`;
    },
    zoom: (factor) => (options["--magnify"] = Math.min(Math.max(Number(options["--magnify"] || 1) * factor, 0.05), 1e6).toPrecision(4)),
    reset: () => Object.assign(options, { "--orbit": "", "--magnify": "", "--centre": "" }),
  };
}
