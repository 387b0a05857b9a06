// From places on axes to the clauses of a selection, and back. The program says what they mean.

import { fractionOf, isCategorical, ordered, roundedOn, valueAt } from "./axis.js";
import { clamp } from "./dom.js";

/** @import { Axis, Clause, Subject } from "./protocol.js" */
/** @import { Group, Pair, RangeClause } from "./types.js" */

const MOST_CORNERS = 120;

/**
 * The clause for some spans of an axis's values. Categories go by their numbers.
 * @type {(of: Subject, column: string, axis: Axis, spans: Pair[], group?: Group | null) => RangeClause}
 */
export function rangeOn(of, column, axis, spans, group = null) {
  const { categories = [] } = axis;
  /** @type {(code: number) => string} */
  const word = (code) => categories[clamp(code, 0, categories.length - 1)] ?? "";
  /** @type {RangeClause} */
  const empty = { kind: "range", of, column, group, spans: [], words: [], scale: null, typed: null };
  if (isCategorical(axis)) return { ...empty, words: spans.map(([first, last]) => [word(first), word(last)]) };
  return { ...empty, scale: axis.kind, spans: spans.map(([low, high]) => [roundedOn(axis, low), roundedOn(axis, high)]) };
}

/** The spans of an axis's values that a clause covers. @type {(range: RangeClause | undefined, axis: Axis) => Pair[]} */
export function spansOn(range, axis) {
  const { categories = [] } = axis;
  const { words = [], spans = [] } = range ?? {};
  if (isCategorical(axis)) {
    /** @type {Pair[]} */
    const codes = words.map(([first, last]) => [categories.indexOf(first), categories.indexOf(last)]);
    return codes.filter((ends) => !ends.includes(-1));
  }
  if (range?.scale !== "longitude" && axis.kind !== "longitude") return spans;
  /** @type {Pair[]} */
  const images = spans.flatMap(([low, high]) => [-360, 0, 360].map((turn) => /** @type {Pair} */ ([low + turn, high + turn])));
  return images.filter(([low, high]) => low <= axis.high && high >= axis.low);
}

/**
 * The clauses for a box between two corners, which are fractions of two axes. A column on both gets what they share.
 * @type {(of: Subject, columns: [string, string], axes: [Axis, Axis], from: Pair, to: Pair) => RangeClause[]}
 */
export function boxOn(of, [x, y], [across, up], from, to) {
  const spanAcross = ordered(valueAt(across, from[0]), valueAt(across, to[0]));
  const spanUp = ordered(valueAt(up, from[1]), valueAt(up, to[1]));
  if (x !== y) return [rangeOn(of, x, across, [spanAcross]), rangeOn(of, y, up, [spanUp])];
  const low = Math.max(spanAcross[0], spanUp[0]);
  const high = Math.min(spanAcross[1], spanUp[1]);
  return [rangeOn(of, x, across, low <= high ? [[low, high]] : [])];
}

/** The corners of a path that matter most: those that bend it. @type {(path: Pair[]) => Pair[]} */
function simplified(path) {
  const corners = [...path];
  /** The area that leaving a corner out would change. @type {(at: number) => number} */
  const bend = (at) => {
    const [[x0, y0] = [0, 0], [x1, y1] = [0, 0], [x2, y2] = [0, 0]] = [at - 1, at, at + 1].map((place) => corners.at(place % corners.length));
    return Math.abs((x1 - x0) * (y2 - y0) - (x2 - x0) * (y1 - y0));
  };
  while (corners.length > MOST_CORNERS) {
    const bends = corners.map((_, at) => bend(at));
    corners.splice(bends.indexOf(Math.min(...bends)), 1);
  }
  return corners;
}

/** The clause for an outline, which is in fractions of two axes. @type {(columns: [string, string], axes: [Axis, Axis], path: Pair[]) => Clause} */
export function lassoOn(columns, [across, up], path) {
  /** @type {Pair[]} */
  const corners = simplified(path).map(([x, y]) => [roundedOn(across, valueAt(across, x)), roundedOn(up, valueAt(up, y))]);
  return { kind: "lasso", of: "table", columns, scales: [across.kind, up.kind], corners };
}

/** On a map, the multiple of 360 degrees that brings a longitude nearest to the middle. @type {(axis: Axis, value: number) => number} */
export function wrapIntoView(axis, value) {
  const middle = axis.low / 2 + axis.high / 2;
  return axis.kind === "longitude" ? 360 * Math.round((middle - value) / 360) : 0;
}

/** The fractions of an axis that a clause covers. A log axis has no place for what is not positive. @type {(range: RangeClause | undefined, axis: Axis) => Pair[]} */
export const fractionsOn = (range, axis) =>
  spansOn(range, axis).map((ends) => ordered(fractionOf(axis, ends[0]) || 0, fractionOf(axis, ends[1]) || 0));
