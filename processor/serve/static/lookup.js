// What a reader means by a typed name: the very text, or the name that is printed as that text.

import { ask } from "./job.js";
import { nameOf, size } from "./words.js";

// `field` is "item" or "group", and `place` has the question's other parameters. It gives a row.
export async function meantBy(text, field, place) {
  const typed = { [field]: text };
  if (!/\\|^"|^0x/.test(text)) return typed;
  const [question, rows] = field === "item" ? ["frequency", "items"] : ["groups", "groups"];
  const found = (name) => ask(question, { ...place, [name]: text }).then((answer) => answer[rows]?.[0], () => null);
  const [literal, printed] = await Promise.all([field, `${field}_printed`].map(found));
  if (!printed) return typed;
  const counted = (row) => Boolean(row) && (row.lower > 0 || row.upper < 0);
  if (counted(printed) !== counted(literal)) return counted(printed) ? printed : typed;
  if (text.startsWith('"')) return nameOf(printed, field) === text ? printed : typed;
  return !counted(literal) && size(printed.estimate) > size(literal?.estimate ?? 0) ? printed : typed;
}

// The field is emptied, so that the next name is not added to this one.
export function onName(form, use) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const field = form.querySelector("input");
    use(field.value);
    field.value = "";
  });
}
