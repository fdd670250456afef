// A measure's values as text, in the unit that reads best. A lower bound is only ever rounded down, and an upper one up.

import { number, size } from "./words.js";

const CLOSE = 0.05; // the terminal draws the same line
const steps = (first, ...names) => names.map((name, at) => [name, first * 1000 ** at]);
const STEPS = {
  bytes: steps(1, "B", "kB", "MB", "GB", "TB", "PB"),
  seconds: steps(1e-6, "µs", "ms", "s"),
  milliseconds: steps(1e-3, "µs", "ms", "s"),
};

const formats = new Map();
function digits(value, options) {
  const key = JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat("en-US", options));
  return formats.get(key).format(value).replace("-", "−");
}

export function figure(value, unit, roundingMode = "halfExpand") {
  if (value === null) return "–";
  const short = { maximumSignificantDigits: 3, maximumFractionDigits: 0, roundingPriority: "morePrecision", roundingMode };
  if (unit === "share") {
    const nearlyAll = value > 0.999 && value < 1 && roundingMode === "halfExpand";
    return digits(value, { ...short, style: "percent", ...(nearlyAll && { roundingMode: "floor" }) });
  }
  if (unit in STEPS && size(value)) {
    const [name, step] = STEPS[unit].findLast(([, step]) => size(value) >= step) ?? STEPS[unit][0];
    return `${digits(+(Number(value) / step).toPrecision(15), short)}\u00a0${name}`;
  }
  const whole = unit === "count" || Number.isInteger(Number(value));
  const places = whole ? 0 : 2;
  return digits(value, whole || size(value) >= 1 ? { minimumFractionDigits: places, maximumFractionDigits: places, roundingMode } : short);
}

const isExact = ({ lower, upper, estimate, may_be_null }) => lower === upper && lower === estimate && !may_be_null;

function range({ lower, upper, may_be_null }, unit) {
  const [low, high] = [figure(lower, unit, "floor"), figure(upper, unit, "ceil")];
  if (lower === null && upper === null) return "not known";
  const sides = lower === null ? `≤\u00a0${high}` : upper === null ? `≥\u00a0${low}` : low === high ? low : `${low} to ${high}`;
  return may_be_null ? `${sides}, or none` : sides;
}

function isClose({ estimate, lower, upper, may_be_null }) {
  const near = (bound) => bound !== null && size(Number(bound) - Number(estimate)) <= CLOSE * size(estimate);
  return estimate !== null && !may_be_null && near(lower) && near(upper);
}

// For a table: the bounds are shown only where one figure would mislead.
export function brief(value, unit) {
  if (isExact(value)) return figure(value.estimate, unit);
  return (isClose(value) ? `~${figure(value.estimate, unit)}` : range(value, unit)) + (value.certain === false ? "*" : "");
}

export const percent = (share) => `${+(100 * share).toPrecision(12)}%`;

// For a sentence: the figure with all that is known of it.
export function inFull(value, unit, confidence) {
  if (isExact(value)) {
    if (value.estimate === null) return "no value";
    const rounded = figure(value.estimate, unit, "floor") !== figure(value.estimate, unit, "ceil");
    return `${figure(value.estimate, unit)} (${rounded ? unrounded(value.estimate, unit) : "exact"})`;
  }
  const chance = value.certain === false ? `, with ${percent(confidence)} confidence` : "";
  return isClose(value) ? `~${figure(value.estimate, unit)} (${range(value, unit)}${chance})` : range(value, unit) + chance;
}

function unrounded(value, unit) {
  const text = Number.isInteger(Number(value)) ? number(value) : digits(value, { maximumSignificantDigits: 15 });
  return unit in STEPS ? `${text} ${unit}` : text;
}
