// Places on an axis, and the text that options take for them.

import { clamp, short } from "./dom.js";

/** @import { Axis } from "./protocol.js" */
/** @import { Pair } from "./types.js" */

const RADIANS_IN_A_DEGREE = Math.PI / 180;
/** Where Web Mercator ends. */
const MOST_LATITUDE = 85.05;
const MOST_LONGITUDE_SPAN = 359.99;
const NANOSECONDS_IN_A_MILLISECOND = 1e6;
const NANOSECONDS_IN_A_SECOND = 1e9;
/** The narrowest axis, and the greatest sum of its ends' sizes, that the program can draw. Times are nanoseconds. */
const TIME_LIMITS = { leastSpan: 1e8, mostSize: 9e18 };
const NUMBER_LIMITS = { leastSpan: 1e-290, mostSize: 1e290 };
const LEAST_RELATIVE_SPAN = 1e-11;
/** A category stands at a whole number, and a brush on it reaches this far to each side. */
const CATEGORY_REACH = 0.3;

/** @type {(a: number, b: number) => Pair} */
export const ordered = (a, b) => [Math.min(a, b), Math.max(a, b)];

/** @type {(axis: Axis) => boolean} */
export const isCategorical = (axis) => Boolean(axis.categories?.length);

/** @type {(axis: Axis, value: number) => number} */
function project({ kind }, value) {
  if (kind === "log") return Math.log(value);
  return kind === "latitude" ? Math.asinh(Math.tan(value * RADIANS_IN_A_DEGREE)) : value;
}

/** @type {(axis: Axis, value: number) => number} */
export function fractionOf(axis, value) {
  const low = project(axis, axis.low);
  return (project(axis, value) - low) / (project(axis, axis.high) - low);
}

/** @type {(axis: Axis, fraction: number) => number} */
export function valueAt(axis, fraction) {
  const low = project(axis, axis.low);
  const place = low + fraction * (project(axis, axis.high) - low);
  if (axis.kind === "log") return Math.exp(place);
  return axis.kind === "latitude" ? Math.atan(Math.sinh(place)) / RADIANS_IN_A_DEGREE : place;
}

/** The fractions of an axis that are in view after a zoom about one of them. @type {(centre: number, factor: number) => Pair} */
export const zoomedSpan = (centre, factor) => [centre - centre / factor, centre + (1 - centre) / factor];

/** The same after the data is dragged by a fraction of it. @type {(by: number) => Pair} */
export const draggedSpan = (by) => [-by, 1 - by];

/**
 * The part of an axis between two fractions, held to what can be drawn.
 * @type {(axis: Axis, span: Pair) => Axis}
 */
export function partOf(axis, [from, to]) {
  if (axis.kind === "latitude") {
    const [bottom, top] = ordered(fractionOf(axis, -MOST_LATITUDE), fractionOf(axis, MOST_LATITUDE));
    const length = Math.min(to - from, top - bottom);
    from = clamp(from, bottom, top - length);
    to = from + length;
  }
  const low = valueAt(axis, from);
  const high = valueAt(axis, to);
  const { leastSpan, mostSize } = axis.kind === "time" ? TIME_LIMITS : NUMBER_LIMITS;
  const isWideEnough = Math.abs(high - low) > Math.max(Math.abs(low) * LEAST_RELATIVE_SPAN, leastSpan);
  const isSmallEnough = Math.abs(low) + Math.abs(high) < mostSize;
  if (!isWideEnough || !isSmallEnough) return axis;
  const excess = axis.kind === "longitude" ? Math.max(0, high - low - MOST_LONGITUDE_SPAN) : 0;
  return { ...axis, low: low + excess / 2, high: high - excess / 2 };
}

/**
 * A value as an option takes it, with the digits that tell apart a ten-thousandth of the axis.
 * @type {(axis: Axis, value: number) => string}
 */
export function valueText(axis, value) {
  const { categories = [] } = axis;
  if (categories.length) return categories[clamp(Math.round(value), 0, categories.length - 1)] ?? "";
  if (axis.kind === "time") return new Date(value / NANOSECONDS_IN_A_MILLISECOND).toISOString();
  const step = Math.abs(valueAt(axis, fractionOf(axis, value) + 1e-4) - value);
  if (axis.kind !== "log" && Math.abs(value) < 1e-3 * step) return "0";
  const digits = Math.ceil(Math.log10(Math.abs(value) / step)) + 1;
  return String(Number(value.toPrecision(clamp(digits || 1, 1, 17))));
}

/** A value with just those digits. A time is rounded to the second, unless the axis is too short for that. @type {(axis: Axis, value: number) => number} */
export function roundedOn(axis, value) {
  if (axis.kind !== "time") return Number(valueText(axis, value));
  const unit = Math.abs(axis.high - axis.low) > 1e4 * NANOSECONDS_IN_A_SECOND ? NANOSECONDS_IN_A_SECOND : NANOSECONDS_IN_A_MILLISECOND;
  return unit * Math.round(value / unit);
}

/** The text of the value at a fraction. @type {(axis: Axis, fraction: number) => string} */
export const textAt = (axis, fraction) => valueText(axis, valueAt(axis, fraction));

/** A value as it is shown to the user. @type {(axis: Axis, value: number) => string} */
export const shortText = (axis, value) => (axis.kind === "time" ? valueText(axis, value) : short(value));

/** @type {(axis: Axis, ends: Pair) => string} */
export function rangeText(axis, ends) {
  const texts = ends.map((end) => valueText(axis, end));
  if (isCategorical(axis)) return [...new Set(texts)].join("..");
  return texts.join(axis.kind === "time" ? ".." : ":");
}

/** @type {(axes: Axis[]) => string} */
export const viewText = (axes) => axes.flatMap((axis) => [valueText(axis, axis.low), valueText(axis, axis.high)]).join(",");

/**
 * The values between two fractions of an axis. Categories are taken whole.
 * @type {(axis: Axis, span: Pair) => Pair}
 */
export function endsOf(axis, [from, to]) {
  const low = valueAt(axis, from);
  const high = valueAt(axis, to);
  return isCategorical(axis) ? ordered(Math.round(low + CATEGORY_REACH), Math.round(high - CATEGORY_REACH)) : [low, high];
}

/**
 * The fractions of an axis that a brush between two values covers.
 * @type {(axis: Axis, ends: Pair) => Pair}
 */
export function spanOf(axis, [low, high]) {
  const reach = isCategorical(axis) ? CATEGORY_REACH : 0;
  return [fractionOf(axis, low - reach), fractionOf(axis, high + reach)];
}
