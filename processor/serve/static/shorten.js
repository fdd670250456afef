// Long names lose their middles, but never so that two in a list read the same.

const [HEAD, TAIL, AROUND] = [36, 24, 12];
const letters = new Intl.Segmenter();

// It keeps both ends, and what lies around each of `places`.
function cut(name, places) {
  if (name.length <= HEAD + TAIL + AROUND) return name;
  let text = "";
  for (const { segment, index } of letters.segment(name)) {
    const kept = index < HEAD || index >= name.length - TAIL || places.some((at) => Math.abs(index - at) < AROUND);
    text += kept ? segment : text.endsWith("…") ? "" : "…";
  }
  return text;
}

function firstDifference(one, other) {
  let at = 0;
  while (at < one.length && one[at] === other[at]) at++;
  return at;
}

export function shortened(names) {
  const alike = (texts, at) => names.filter((_, other) => other !== at && texts[other] === texts[at]);
  const ends = names.map((name) => cut(name, []));
  const told = names.map((name, at) => {
    const places = alike(ends, at).map((other) => firstDifference(name, other));
    return places.length ? cut(name, places) : ends[at];
  });
  return told.map((text, at) => (alike(told, at).length ? names[at] : text));
}
