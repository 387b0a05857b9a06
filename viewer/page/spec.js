// From the values of a view's controls, which are text and go by the program's options, to the fields of a spec.

/** @import { Options } from "./types.js" */

const NUMBERS = [
  "alpha", "at", "bins", "disruption", "heavy_birth",  "magnify", "mass_gap", "perspective", "reduce", "sigma",
  "steps", "text_size", "tree",
];
const LISTS_OF_NUMBERS = ["centre", "colour_range", "iso", "opacity", "orbit", "select", "size", "type"];
const LISTS_OF_TEXT = ["axes", "flip", "log"];
const REPEATED = ["brush", "lasso", "member", "member_brush", "range", "slice"];

/** Text that is no number stays text, so that the program says what is wrong with it. @type {(text: string) => number | string} */
const number = (text) => (text.trim() && Number.isFinite(Number(text)) ? Number(text) : text);

/** @type {(command: string, field: string, value: NonNullable<Options[string]>) => unknown} */
function typed(command, field, value) {
  if (value === true) return true;
  if (REPEATED.includes(field)) return [value].flat();
  const text = String(value);
  if (NUMBERS.includes(field)) return number(text);
  if (field === "block") return Array(3).fill(number(text));
  // A heatmap's ends may be dates, and ids may not fit a number here, so both stay text.
  if (LISTS_OF_NUMBERS.includes(field) || (field === "view" && command !== "heatmap")) return text.split(/[,:x]/).map(number);
  const isList = LISTS_OF_TEXT.includes(field) || field === "view" || (field === "halo" && command === "trees");
  if (field === "var" && command === "score") return [text];
  return isList ? text.split(",") : text;
}

/** @type {(command: string, options: Options) => Record<string, unknown>} */
export function spec(command, options) {
  return Object.fromEntries(
    Object.entries(options).flatMap(([flag, value]) => {
      if (!flag.startsWith("-") || value === undefined || value === false || String(value) === "") return [];
      const field = flag.replace(/^-+/, "").replaceAll("-", "_");
      return [[field, typed(command, field, value)]];
    }),
  );
}
