// A table with a column for each measure. Like the lists, it is updated in place.

import { aim, isChosen } from "./link.js";
import { arrange, drawRow } from "./rows.js";
import { shortened } from "./shorten.js";
import { brief, inFull } from "./units.js";
import { element, fromTemplate } from "./words.js";

// Gives `line` so many cells after its name and sparkline, and returns them.
function cellsOf(line, count, make) {
  while (line.cells.length > count + 2) line.lastElementChild.remove();
  while (line.cells.length < count + 2) line.append(make());
  return [...line.cells].slice(2);
}

function showHead(line, { measures, order_by, order }, sortedBy) {
  const cells = cellsOf(line, measures.length, () => element("th", { scope: "col" }, element("a")));
  for (const [at, { name, expression }] of measures.entries()) {
    const link = cells[at].firstElementChild;
    const sorted = name === order_by;
    cells[at].ariaSort = sorted ? `${order}ending` : null;
    link.textContent = name;
    link.title = `Sort by ${expression}${at < 9 ? ` (key ${at + 1})` : ""}`;
    aim(link, sortedBy(sorted && order === "desc" ? `${name} asc` : name));
  }
}

function showValues(line, { measures, order_by, confidence }, values, choice) {
  // The keyboard goes from row to row. It finds these values in the item's history.
  const cells = cellsOf(line, measures.length, () => element("td", {}, element("a", { tabIndex: -1 })));
  for (const [at, { name, unit }] of measures.entries()) {
    const [link, value] = [cells[at].firstElementChild, values[name]];
    link.textContent = brief(value, unit);
    link.title = `${name}: ${inFull(value, unit, confidence)}`;
    cells[at].classList.toggle("sorted", name === order_by);
    if (choice) aim(link, "item" in choice ? { ...choice, measure: name } : choice);
  }
}

// A bar without an upper bound is hatched to the end, and so is one that reaches far past all estimates.
function barsOf(values) {
  const lengths = (field) => values.map((value) => Math.max(0, Number(value[field])));
  const longest = Math.min(Math.max(...lengths("upper"), ...lengths("estimate")), 2 * Math.max(...lengths("estimate"))) || 1;
  return values.map(({ estimate, lower, upper, may_be_null }) => {
    const sure = may_be_null ? 0 : Math.max(0, Number(lower));
    const most = upper === null ? (estimate === null && !may_be_null ? 0 : longest) : Math.max(0, Number(upper));
    return { sure: sure / longest, most: Math.min(1, most / longest) };
  });
}

// `report` has the columns and their order, and `sortedBy` gives the choice of another order.
// A row has a `name`, the `choice` that opens it, its `values`, a `trend`, and whether it `passes`.
export function showTable(table, report, sortedBy, rows, totals = null) {
  const body = table.tBodies[0];
  const old = new Map([...body.rows].map((line) => [line.dataset.key, line]));
  const names = shortened(rows.map((row) => row.name));
  const bars = barsOf(rows.map((row) => row.values[report.order_by]));
  table.style.setProperty("--columns", report.measures.length);
  table.classList.toggle("untimed", !rows.some((row) => row.trend));
  showHead(table.tHead.rows[0], report, sortedBy);
  const made = rows.map((row, at) => {
    const key = JSON.stringify(row.choice);
    const line = old.get(key) ?? fromTemplate("table-row");
    const link = line.querySelector("th a");
    line.dataset.key = key;
    aim(link, row.choice);
    link.title = row.name;
    link.ariaCurrent = isChosen(row.choice) ? "true" : null;
    line.querySelector("small").textContent = row.passes === "maybe" ? "may not pass" : "";
    drawRow(line, names[at], row.trend, bars[at]);
    showValues(line, report, row.values, row.choice);
    return line;
  });
  arrange(body, made);
  table.tFoot.hidden = !totals;
  if (totals) showValues(table.tFoot.rows[0], report, totals, null);
}
