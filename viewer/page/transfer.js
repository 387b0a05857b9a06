// An editor for opacity over the range of a colour map. Heights are square roots, since faint values matter most.

import { clamp, make } from "./dom.js";
import { numbersOf } from "./state.js";

/** @import { Form } from "./form.js" */
/** @import { Pair, Triple } from "./types.js" */

const WIDTH = 220;
const HEIGHT = 44;
const PADDING = 2;
/** The share of the stops at each end that a long stroke may miss. */
const END_SHARE = 0.15;
/** The canvas's pixels for each of the page's. */
const SHARPNESS = 2;
const TITLE = "Opacity from the lowest value to the highest: draw, or use the arrow keys";
/** The stops that each arrow goes across, and the height that it goes up. @type {Record<string, Pair>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 0.1], ArrowDown: [0, -0.1] };

/** @type {(canvas: HTMLCanvasElement, colours: Triple[], stops: number[], current: number) => void} */
function paint(canvas, colours, stops, current) {
  const pen = canvas.getContext("2d");
  if (!pen) return;
  pen.setTransform(SHARPNESS, 0, 0, SHARPNESS, 0, 0);
  const gradient = pen.createLinearGradient(0, 0, WIDTH, 0);
  colours.forEach((colour, at) => gradient.addColorStop(at / (colours.length - 1), `rgb(${colour.join()})`));
  pen.fillStyle = gradient;
  pen.fillRect(0, 0, WIDTH, HEIGHT);
  pen.beginPath();
  Object.assign(pen, { fillStyle: "white", strokeStyle: "white", lineWidth: 1.5, shadowColor: "black", shadowBlur: 3 });
  stops.forEach((opacity, at) => {
    const x = (at * WIDTH) / (stops.length - 1);
    const y = PADDING + (HEIGHT - 2 * PADDING) * (1 - Math.sqrt(opacity));
    const side = at === current ? 7 : 4;
    pen.lineTo(x, y);
    pen.fillRect(x - side / 2, y - side / 2, side, side);
  });
  pen.stroke();
}

/** A stroke across most of the stops is meant for all, so those that it fell short of follow its ends. @type {(stops: number[], stroke: Pair) => void} */
function carryToEnds(stops, [first, last]) {
  if (last - first < (stops.length - 1) / 2) return;
  const reach = Math.max(1, Math.round(END_SHARE * stops.length));
  if (first <= reach) stops.fill(stops[first] ?? 0, 0, first);
  if (last >= stops.length - 1 - reach) stops.fill(stops[last] ?? 0, last);
}

/**
 * Sets the option `opacity`. It shows the stops `unset` until it is used.
 * @type {(form: Form, colours: Triple[], unset: number[]) => HTMLElement}
 */
export function transferEditor(form, colours, unset) {
  const stops = numbersOf(form.options.opacity) ?? [...unset];
  const last = stops.length - 1;
  const size = { width: SHARPNESS * WIDTH, height: SHARPNESS * HEIGHT };
  const canvas = make("canvas", { className: "transfer", tabIndex: 0, title: TITLE, ariaLabel: TITLE, ...size });
  let current = 0;
  /** The least and the greatest stop that the stroke has reached. @type {Pair} */
  let stroke = [0, 0];
  /** @type {(at: number, height: number) => void} */
  const setStop = (at, height) => void (stops[at] = Number((clamp(height, 0, 1) ** 2).toPrecision(2)));
  /** @type {(height: number, isMoving: boolean) => void} */
  const setCurrent = (height, isMoving) => {
    setStop(current, height);
    paint(canvas, colours, stops, current);
    form.set("opacity", stops.join(), isMoving);
  };
  canvas.onpointerdown = canvas.onpointermove = canvas.onpointerup = (event) => {
    if (event.type === "pointerdown") canvas.setPointerCapture(event.pointerId);
    if (!canvas.hasPointerCapture(event.pointerId)) return;
    const reached = clamp(Math.round((event.offsetX / WIDTH) * last), 0, last);
    const height = 1 - (event.offsetY - PADDING) / (HEIGHT - 2 * PADDING);
    // A quick stroke passes some stops between two of its events.
    const stride = event.type === "pointerdown" ? 0 : reached - current;
    const from = Math.sqrt(stops[current] ?? 0);
    for (let passed = 1; passed < Math.abs(stride); passed++) {
      setStop(current + passed * Math.sign(stride), from + ((height - from) * passed) / Math.abs(stride));
    }
    current = reached;
    stroke = event.type === "pointerdown" ? [reached, reached] : [Math.min(stroke[0], reached), Math.max(stroke[1], reached)];
    setStop(current, height);
    if (event.type === "pointerup") carryToEnds(stops, stroke);
    setCurrent(height, event.type !== "pointerup");
  };
  canvas.onkeydown = (event) => {
    const arrow = ARROWS[event.key];
    if (!arrow) return;
    event.preventDefault();
    const [across, up] = arrow;
    current = clamp(current + across, 0, last);
    setCurrent(Math.sqrt(stops[current] ?? 0) + up, false);
  };
  paint(canvas, colours, stops, current);
  return canvas;
}
