// One item: its count in the chosen window, and its estimate pane by pane in the band of its bounds.

import { ask } from "./job.js";
import { aim, chosen, itemChoice, openGroup, openItem } from "./link.js";
import { byId, clock, countOf, element, greatest, nameOf, number, spanOf } from "./words.js";

let panes = [];
let pointed = null; // the start of the pane that the reader points at

export async function askItem(window, timed) {
  if (!openItem()) return null;
  const count = chosen("count");
  const group = openGroup(count);
  const everywhere = Boolean(group && chosen("groups"));
  const asked = { count, ...openItem(), ...(everywhere ? {} : group) };
  const [answer, history] = await Promise.all([
    ask("frequency", { ...asked, window }),
    timed ? ask("history", asked) : { error: "With a --window, the job would keep each item's history." },
  ]);
  return { answer, history, everywhere };
}

function shade(id, from, to) {
  byId(id).setAttribute("x", (1000 * from) / panes.length);
  byId(id).setAttribute("width", (1000 * (to - from)) / panes.length);
}

function cursor() {
  const at = panes.findIndex((pane) => pane.start === pointed);
  return at >= 0 ? at : Math.max(0, panes.findLastIndex((pane) => pane.closed));
}

function showPane() {
  const at = cursor();
  const pane = panes[at];
  const text = `${spanOf(pane)}${pane.closed ? "" : ", still filling"}: ${countOf(pane).join("")}`;
  shade("cursor", at, at + 1);
  byId("pane").textContent = `${text}. Each count surely lies in the band around the line.`;
  Object.assign(byId("chart"), { ariaValueMax: panes.length - 1, ariaValueNow: at, ariaValueText: text });
}

function draw() {
  const highest = greatest(1, ...panes.map((pane) => pane.upper));
  const lowest = -greatest(0, ...panes.map((pane) => -pane.lower)) || 0;
  const height = (value) => (100 * (Number(highest) - Number(value))) / (Number(highest) - Number(lowest));
  const steps = (field) =>
    panes.flatMap((pane, at) => [at, at + 1].map((edge) => `${(1000 * edge) / panes.length},${height(pane[field])}`));
  byId("band").setAttribute("d", `M${[...steps("upper"), ...steps("lower").reverse()].join(" ")}Z`);
  byId("line").setAttribute("d", `M${steps("estimate").join(" ")}`);
  shade("filling", panes.findLastIndex((pane) => pane.closed) + 1, panes.length);
  byId("highest").textContent = number(highest);
  byId("lowest").textContent = number(lowest);
  byId("oldest").textContent = clock(panes[0].start);
  byId("newest").textContent = `${clock(panes.at(-1).end)} UTC`;
  showPane();
}

export function showItem(answers) {
  byId("history").hidden = !answers;
  if (!answers) {
    pointed = null;
    return;
  }
  const { answer, history, everywhere } = answers;
  const row = answer.items?.[0];
  const within = [answer.count, "group" in answer && nameOf(answer, "group")].filter(Boolean);
  const [count, bounds] = row ? countOf(row) : [];
  const parts = row ? [element("bdi", {}, nameOf(row)), ": ", element("b", {}, count), bounds] : [answer.error];
  const place = within.flatMap((name, at) => [at ? ", " : " in ", element("bdi", {}, name)]);
  const heading = element("h2", {}, ...parts, ...place, everywhere ? ", over all groups" : "");
  // Left alone while it is the same, so that the reader can select a name.
  if (heading.textContent !== byId("answer").textContent) byId("answer").replaceChildren(...heading.childNodes);
  aim(byId("close"), itemChoice(null, null));
  panes = history.panes ?? [];
  byId("chart").hidden = !panes.length;
  if (panes.length) draw();
  else byId("pane").textContent = (row && history.error) || "";
}

function point(at) {
  pointed = panes[Math.max(0, Math.min(panes.length - 1, at))].start;
  showPane();
}

byId("chart").addEventListener("pointermove", (event) => {
  const { left, width } = byId("line").ownerSVGElement.getBoundingClientRect();
  point(Math.floor((panes.length * (event.clientX - left)) / width));
});
byId("chart").addEventListener("pointerleave", (event) => event.pointerType === "mouse" && (pointed = null));
byId("chart").addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1, Home: -panes.length, End: panes.length }[event.key];
  if (!step || event.altKey) return;
  event.preventDefault();
  point(cursor() + step);
});
