// The pointer and the keyboard, as the same few gestures. Places are fractions across and up the data.

import { draggedSpan, partOf, viewText, zoomedSpan } from "./axis.js";
import { clamp } from "./dom.js";
import { numbersOf } from "./state.js";

/** @import { Axis, HeatmapFacts, TreesFacts } from "./protocol.js" */
/** @import { Pair } from "./types.js" */
/** @import { Panel } from "./panel.js" */
/** @import { Picture } from "./picture.js" */

/**
 * @typedef {object} Gestures
 * @property {(by: Pair, isShifted: boolean) => void} [drag]
 * @property {(factor: number, at: Pair) => void} [zoom]
 * @property {(event: PointerEvent) => boolean} [startsBox]
 * @property {(from: Pair, to: Pair) => void} [box]
 * @property {boolean} [isBoxLive] Whether a box selects while it is dragged.
 * @property {(event: PointerEvent) => boolean} [startsLasso]
 * @property {(corners: Pair[]) => void} [lasso]
 * @property {(at: Pair) => void} [click]
 * @property {(at: Pair) => void} [hover]
 * @property {() => void} [reset]
 * @property {() => void} [clear]
 */

/** @typedef {{ start: Pair, last: Pair, makesBox: boolean, makesLasso: boolean, hasMoved: boolean }} Press */

/** How long after the last move the exact picture is asked for, in milliseconds. */
const REST = 140;
/** A press that moves by no more than this fraction is a click. */
const CLICK_SLACK = 0.006;
/** The degrees that a camera turns by in a drag across the whole picture. */
const ORBIT_DEGREES = 200;

/** The drag that each arrow stands for. @type {Record<string, Pair>} */
const ARROWS = { ArrowLeft: [0.05, 0], ArrowRight: [-0.05, 0], ArrowUp: [0, -0.05], ArrowDown: [0, 0.05] };

/** The fraction that an arrow moves the keyboard's pointer by, and with Shift. */
const CURSOR_STEP = 0.04;
const FINE_CURSOR_STEP = 0.005;
const CURSOR_PROMPT = "Arrows: move, finely with Shift · Space: mark a corner · Enter: click, or close the box or the lasso · Esc: stop";

/** The factor that each key zooms by. @type {Record<string, number>} */
export const ZOOM_KEYS = { "+": 1.25, "=": 1.25, "-": 0.8 };

/** Whether a key is meant for the browser. @type {(event: KeyboardEvent) => boolean} */
export const isShortcut = (event) => event.ctrlKey || event.metaKey || event.altKey;

/** @type {(panel: Picture<any>, at: Pair) => boolean} */
const isInside = (panel, at) => panel.inOwnPanel(at).at.every((fraction) => fraction >= 0 && fraction <= 1);

/** What to call when a view has moved. It is then drawn roughly, and exactly once it rests. @type {(panel: Panel) => () => void} */
export function redrawing(panel) {
  let timer = 0;
  return () => {
    panel.session.changed(panel);
    clearTimeout(timer);
    timer = setTimeout(() => panel.session.changed(), REST);
  };
}

/** @type {(panel: Picture<any>, gestures: Gestures) => void} */
export function listen(panel, gestures) {
  const moved = redrawing(panel);
  listenToDrags(panel, gestures, moved);
  const { canvas } = panel;
  canvas.oncontextmenu = (event) => event.preventDefault();
  canvas.onpointerleave = () => (panel.tip.hidden = true);
  canvas.ondblclick = () => {
    gestures.reset?.();
    panel.session.changed();
  };
  canvas.onwheel = (event) => {
    event.preventDefault();
    // A wheel reports pixels, or else lines.
    const deltaToDouble = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 300 : 10;
    gestures.zoom?.(2 ** (-event.deltaY / deltaToDouble), panel.inOwnPanel(panel.fractions(event)).at);
    panel.tip.hidden = true;
    moved();
  };
  canvas.onkeydown = (event) => {
    if (isShortcut(event)) return;
    const { key } = event;
    if (panel.cursor || key === "c") return useCursor(panel, gestures, event);
    if (ARROWS[key]) gestures.drag?.(ARROWS[key], event.shiftKey);
    else if (ZOOM_KEYS[key]) gestures.zoom?.(ZOOM_KEYS[key], [0.5, 0.5]);
    else if (key === "0") gestures.reset?.();
    else if (key === "Escape") gestures.clear?.();
    else if (key === "Enter") gestures.box?.([0.25, 0.25], [0.75, 0.75]);
    else return;
    event.preventDefault();
    if (key === "Escape" || key === "Enter") panel.session.changed();
    else moved();
  };
  canvas.onblur = () => panel.cursor && dropCursor(panel);
}

/** @type {(panel: Picture<any>) => void} */
function dropCursor(panel) {
  panel.cursor = undefined;
  panel.lasso = [];
  panel.tip.hidden = true;
  if (panel.prompt === CURSOR_PROMPT) panel.prompt = "";
  panel.showNotes(panel.notes);
  panel.paint();
}

/**
 * The keyboard as a pointer. With no corner marked it clicks, with one it makes a box, and with more a lasso.
 * @type {(panel: Picture<any>, gestures: Gestures, event: KeyboardEvent) => void}
 */
function useCursor(panel, gestures, event) {
  const { key, shiftKey } = event;
  const [x, y] = panel.cursor ?? [0.5, 0.5];
  const arrow = ARROWS[key];
  if (!arrow && !["c", " ", "Enter", "Escape"].includes(key)) return;
  event.preventDefault();
  if (key === "Enter" || key === "Escape") {
    const corners = panel.lasso;
    dropCursor(panel);
    if (key === "Escape") return;
    if (!corners[0]) gestures.click?.([x, y]);
    else if (corners.length > 1 && gestures.lasso) gestures.lasso([...corners, [x, y]]);
    else gestures.box?.(corners[0], [x, y]);
    return panel.session.changed();
  }
  const step = shiftKey ? FINE_CURSOR_STEP : CURSOR_STEP;
  // An arrow drags the data the other way.
  const [across = 0, up = 0] = arrow?.map((by) => -step * Math.sign(by)) ?? [];
  panel.cursor = [clamp(x + across, 0, 1), clamp(y + up, 0, 1)];
  if (key === " ") panel.lasso.push(panel.cursor);
  panel.prompt ||= CURSOR_PROMPT;
  panel.showNotes(panel.notes);
  hoverAt(panel, gestures, panel.cursor);
  panel.paint();
}

/** Shows the tip for a place, now and whenever the picture changes. @type {(panel: Picture<any>, gestures: Gestures, at: Pair) => void} */
function hoverAt(panel, gestures, at) {
  panel.renewTip = () => gestures.hover?.(at);
  panel.renewTip();
}

/** @type {(panel: Picture<any>, gestures: Gestures, moved: () => void) => void} */
function listenToDrags(panel, gestures, moved) {
  const { canvas, session } = panel;
  /** @type {Press | undefined} */
  let press;
  canvas.onpointerdown = (event) => {
    const at = panel.fractions(event);
    const makesBox = Boolean(gestures.startsBox?.(event));
    const makesLasso = Boolean(gestures.startsLasso?.(event));
    press = { start: at, last: at, makesBox, makesLasso, hasMoved: false };
    canvas.setPointerCapture(event.pointerId);
    panel.tip.hidden = true;
  };
  canvas.onpointermove = (event) => {
    const at = panel.fractions(event);
    if (!press) return isInside(panel, at) ? hoverAt(panel, gestures, at) : panel.showTip(at, []);
    press.hasMoved ||= Math.hypot(at[0] - press.start[0], at[1] - press.start[1]) > CLICK_SLACK;
    if (!press.hasMoved) return;
    if (press.makesBox) {
      panel.box = [press.start, at];
      if (gestures.isBoxLive) {
        gestures.box?.(...panel.box);
        session.dragged();
      }
      panel.paint();
    } else if (press.makesLasso) {
      if (!panel.lasso.length) panel.lasso.push(press.start);
      panel.lasso.push(at);
      if (panel.lasso.length > 2) gestures.lasso?.(panel.lasso);
      session.dragged();
      panel.paint();
    } else {
      const isShifted = event.shiftKey || event.buttons > 1;
      gestures.drag?.([at[0] - press.last[0], at[1] - press.last[1]], isShifted);
      moved();
    }
    press.last = at;
  };
  canvas.onpointerup = () => {
    const shift = panel.box ? panel.box[0][0] - panel.inOwnPanel(panel.box[0]).at[0] : 0;
    if (panel.box) gestures.box?.([panel.box[0][0] - shift, panel.box[0][1]], [panel.box[1][0] - shift, panel.box[1][1]]);
    else if (press && !press.hasMoved && isInside(panel, press.start)) gestures.click?.(press.start);
    press = panel.box = undefined;
    panel.lasso = [];
    session.changed();
  };
  canvas.onpointercancel = () => (press = panel.box = undefined);
}

/**
 * Dragging and zooming two axes.
 * @type {(panel: Picture<HeatmapFacts> | Picture<TreesFacts>) => Gestures & { show: (across: Pair, up: Pair) => void }}
 */
export function panning(panel) {
  /** The gestures run ahead of the frames, so each builds on the axes that the last asked for. @type {[Axis, Axis] | undefined} */
  let asked;
  /** @type {(across: Pair, up: Pair) => void} */
  const show = (across, up) => {
    const axes = asked && viewText(asked) === panel.options.view ? asked : panel.facts?.axes;
    asked = axes && [partOf(axes[0], across), partOf(axes[1], up)];
    panel.options.view = viewText(asked ?? []);
  };
  return {
    show,
    drag: ([x, y]) => show(draggedSpan(x), draggedSpan(y)),
    zoom: (factor, [x, y]) => show(zoomedSpan(x, factor), zoomedSpan(y, factor)),
    reset: () => (panel.options.view = ""),
    startsBox: (event) => event.shiftKey,
  };
}

/**
 * Turning a camera, and zooming it.
 * @type {(panel: Panel) => { drag: (by: Pair) => void, zoom: (factor: number) => void, reset: () => void }}
 */
export function orbiting({ options }) {
  /** @type {(degrees: number, by: number) => string} */
  const turned = (degrees, by) => ((degrees - ORBIT_DEGREES * by) % 360).toFixed(1);
  return {
    drag: ([x, y]) => {
      const [right = 0, up = 0] = numbersOf(options.orbit) ?? [];
      options.orbit = `${turned(right, x)},${turned(up, y)}`;
    },
    zoom: (factor) => (options.magnify = clamp(Number(options.magnify || 1) * factor, 0.05, 1e6).toPrecision(4)),
    reset: () => Object.assign(options, { orbit: "", magnify: "", centre: "" }),
  };
}
