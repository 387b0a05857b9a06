// Places on an axis, and the words that commands take for them.

import { clamp, short } from "./dom.js";

/** @import { Axis, Pair } from "./types.js" */

const RADIANS = Math.PI / 180;

/** @type {(axis: Axis, value: number) => number} */
function project({ kind }, value) {
  if (kind === "log") return Math.log(value);
  return kind === "latitude" ? Math.asinh(Math.tan(value * RADIANS)) : value;
}

/** @type {(axis: Axis, value: number) => number} */
export const fractionOf = (axis, value) =>
  (project(axis, value) - project(axis, axis.low)) / (project(axis, axis.high) - project(axis, axis.low));

/** @type {(axis: Axis, fraction: number) => number} */
export function valueAt(axis, fraction) {
  const place = project(axis, axis.low) + fraction * (project(axis, axis.high) - project(axis, axis.low));
  if (axis.kind === "log") return Math.exp(place);
  return axis.kind === "latitude" ? Math.atan(Math.sinh(place)) / RADIANS : place;
}

/**
 * The part of an axis between two fractions, held to what can be drawn.
 * @type {(axis: Axis, ends: Pair) => Axis}
 */
export function part(axis, [from, to]) {
  if (axis.kind === "latitude") {
    const [least, most] = [fractionOf(axis, -85.05), fractionOf(axis, 85.05)];
    const span = Math.min(to - from, most - least);
    from = clamp(from, least, most - span);
    to = from + span;
  }
  const [low, high] = [valueAt(axis, from), valueAt(axis, to)];
  const least = Math.max(Math.abs(low) * 1e-11, axis.kind === "time" ? 1e8 : 1e-290);
  if (!(high - low > least && Math.abs(low) + Math.abs(high) < (axis.kind === "time" ? 9e18 : 1e290))) return axis;
  const spare = axis.kind === "longitude" ? Math.max(0, high - low - 359.99) / 2 : 0;
  return { ...axis, low: low + spare, high: high - spare };
}

/**
 * A value with the digits that tell apart a ten-thousandth of the axis.
 * @type {(axis: Axis, value: number) => string}
 */
export function spelled(axis, value) {
  if (axis.categories?.length) return axis.categories[clamp(Math.round(value), 0, axis.categories.length - 1)] ?? "";
  if (axis.kind === "time") return new Date(value / 1e6).toISOString();
  const step = Math.abs(valueAt(axis, fractionOf(axis, value) + 1e-4) - value);
  return String(Number(value.toPrecision(clamp(Math.ceil(Math.log10(Math.abs(value) / step)) + 1 || 1, 1, 17))));
}

/** @type {(axis: Axis, value: number) => string} */
export const shown = (axis, value) => (axis.kind === "time" ? spelled(axis, value) : short(value));

/** @type {(axis: Axis, ends: Pair) => string} */
export function rangeText(axis, ends) {
  const texts = ends.map((end) => spelled(axis, end));
  if (axis.categories?.length) return [...new Set(texts)].join("..");
  return texts.join(axis.kind === "time" ? ".." : ":");
}

/**
 * The whole turns, in degrees, that bring some of these longitudes among those that a file can have.
 * @type {(ends: Pair) => number[]}
 */
export function turns([west, east]) {
  const first = Math.ceil((-180 - east) / 360);
  const last = Math.floor((360 - west) / 360);
  return Array.from({ length: last - first + 1 }, (_, turn) => 360 * (first + turn));
}

/**
 * The values between two fractions of an axis. Categories are taken whole.
 * @type {(axis: Axis, span: Pair) => Pair}
 */
export function endsOf(axis, [from, to]) {
  const [low, high] = [valueAt(axis, from), valueAt(axis, to)];
  return axis.categories?.length ? ordered(Math.round(low + 0.3), Math.round(high - 0.3)) : [low, high];
}

/**
 * The other way.
 * @type {(axis: Axis, ends: Pair) => Pair}
 */
export function spanOf(axis, [low, high]) {
  const slack = axis.categories?.length ? 0.3 : 0;
  return [fractionOf(axis, low - slack), fractionOf(axis, high + slack)];
}

/** @type {(axes: Axis[]) => string} */
export const viewText = (axes) => axes.flatMap((axis) => [spelled(axis, axis.low), spelled(axis, axis.high)]).join(",");

/** @type {(a: number, b: number) => Pair} */
export const ordered = (a, b) => [Math.min(a, b), Math.max(a, b)];
