// Items are strangers' text: whatever comes from here only ever becomes a text node or a title.

export const byId = (id) => document.getElementById(id);
export const number = (value) => (value === null ? "–" : value.toLocaleString("en-US").replace("-", "−"));
export const signed = (value) => (value > 0 ? "+" : "") + number(value);
export const greatest = (...values) => values.reduce((most, value) => (value > most ? value : most));

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const fromTemplate = (id) => byId(id).content.firstElementChild.cloneNode(true);

// `field` is "item" or "group". The job prints the name, as it does for the terminal.
export const nameOf = (row, field = "item") => row[`${field}_printed`] ?? String(row[field]);

export const size = (value) => Math.abs(Number(value));

export const boundsOf = (row, show = number) =>
  row.lower === row.upper ? "exact" : `${show(row.lower)} to ${show(row.upper)}`;

const slackOf = (row, estimate) => greatest(BigInt(estimate) - BigInt(row.lower), BigInt(row.upper) - BigInt(estimate));

// Between wide bounds, any one number would mislead. The terminal draws the same line.
export const isWide = (row, estimate = row.estimate) => 10 * Number(slackOf(row, estimate)) > size(estimate);

export function figuresOf(row, estimate, show = number) {
  if (isWide(row, estimate)) return { value: boundsOf(row, show), margin: "" };
  return { value: show(estimate), margin: row.lower === row.upper ? "exact" : `±${number(slackOf(row, estimate))}` };
}

// The same for a sentence: the count, and what follows it.
export const countOf = (row) => (isWide(row) ? [boundsOf(row), ""] : [number(row.estimate), ` (${boundsOf(row)})`]);

export const clock = (time) => time.slice(0, 19).replace("T", " ");

export function spanOf({ start, end, days }) {
  if (days) return `${[...new Set([days.first, days.last])].join(" to ")} in ${days.zone}`;
  if (!start) return "All time";
  return `${clock(start)} to ${clock(end).slice(start.slice(0, 10) === end.slice(0, 10) ? 11 : 0)} UTC`;
}
