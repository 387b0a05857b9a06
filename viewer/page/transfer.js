// An editor for opacity over the range of a colour map.

import { clamp, make } from "./dom.js";

/** @import { Form } from "./dom.js" */
/** @import { Triple } from "./types.js" */

const [WIDTH, HEIGHT] = [220, 44];

/**
 * Sets `--opacity`. Heights are square roots, since faint values matter most.
 * @type {(form: Form, colours: Triple[], usual: number[]) => HTMLElement}
 */
export function transferEditor(form, colours, usual) {
  const stops = form.options["--opacity"] ? String(form.options["--opacity"]).split(",").map(Number) : [...usual];
  const title = "Opacity from the lowest value to the highest: draw, or use the arrow keys";
  const canvas = make("canvas", { className: "transfer", tabIndex: 0, title, ariaLabel: title, width: 2 * WIDTH, height: 2 * HEIGHT });
  let current = 0;
  const paint = () => {
    const pen = canvas.getContext("2d");
    if (!pen) return;
    pen.setTransform(2, 0, 0, 2, 0, 0);
    const gradient = (pen.fillStyle = pen.createLinearGradient(0, 0, WIDTH, 0));
    colours.forEach((colour, at) => gradient.addColorStop(at / (colours.length - 1), `rgb(${colour.join()})`));
    pen.fillRect(0, 0, WIDTH, HEIGHT);
    pen.beginPath();
    Object.assign(pen, { fillStyle: "white", strokeStyle: "white", lineWidth: 1.5, shadowColor: "black", shadowBlur: 3 });
    stops.forEach((opacity, at) => {
      const [x, y, side] = [(at * WIDTH) / (stops.length - 1), 2 + (HEIGHT - 4) * (1 - Math.sqrt(opacity)), at === current ? 7 : 4];
      pen.lineTo(x, y);
      pen.fillRect(x - side / 2, y - side / 2, side, side);
    });
    pen.stroke();
  };
  /** @type {(height: number, moving: boolean) => void} */
  const set = (height, moving) => {
    stops[current] = Number((clamp(height, 0, 1) ** 2).toPrecision(2));
    paint();
    form.set("--opacity", stops.join(), moving);
  };
  canvas.onpointerdown = canvas.onpointermove = canvas.onpointerup = (event) => {
    if (event.type === "pointerdown") canvas.setPointerCapture(event.pointerId);
    if (!canvas.hasPointerCapture(event.pointerId)) return;
    current = clamp(Math.round((event.offsetX / WIDTH) * (stops.length - 1)), 0, stops.length - 1);
    set(1 - (event.offsetY - 2) / (HEIGHT - 4), event.type !== "pointerup");
  };
  canvas.onkeydown = (event) => {
    const [across, up] = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 0.1], ArrowDown: [0, -0.1] }[event.key] ?? [];
    if (across === undefined || up === undefined) return;
    event.preventDefault();
    current = clamp(current + across, 0, stops.length - 1);
    set(Math.sqrt(stops[current] ?? 0) + up, false);
  };
  paint();
  return canvas;
}
