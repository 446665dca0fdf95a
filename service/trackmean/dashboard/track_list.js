// The list of tracks beside the plan.

import { classColour } from "./colours.js";
import { byId, element, setText, showEach } from "./dom.js";
import { speedOf, titleOf } from "./marks.js";
import { counted, perTime } from "./wording.js";

const MOST_ROWS = 100;
const { compare } = new Intl.Collator();

/** Named ones first. Ids count up, so the shorter is the older. */
function inOrder(a, b) {
  if (a.name || b.name) return !a.name - !b.name || compare(a.name, b.name) || compare(a.id, b.id);
  return a.id.length - b.id.length || (a.id < b.id ? -1 : 1);
}

/** Without sorting them all, which takes too long for thousands of names. */
function firstRows(marks) {
  let rows = [];
  let last = null;
  for (const mark of marks) {
    if (last && inOrder(mark, last) > 0) continue;
    if (rows.push(mark) === 2 * MOST_ROWS) last = (rows = rows.sort(inOrder).slice(0, MOST_ROWS)).at(-1);
  }
  return rows.sort(inOrder).slice(0, MOST_ROWS);
}

export function showTrackList(marks, total, selected, unit, onChoose) {
  showEach(
    byId("tracks"),
    firstRows(marks),
    ({ id }) => id,
    ({ id }) => element("button", [element("span"), element("span"), element("span"), element("span")], { onclick: () => onChoose(id) }),
    (row, mark) => {
      const nodes = new Set(mark.sources.map(({ node }) => node)).size;
      const texts = [titleOf(mark), mark.kind, `${speedOf(mark).toFixed(1)} ${perTime(unit)}`, counted(nodes, "node")];
      texts.forEach((text, column) => setText(row.children[column], text));
      row.children[1].style.color = classColour(mark.kind);
      row.setAttribute("aria-pressed", mark.id === selected);
    },
  );
  setText(byId("track-count"), marks.length < total ? `${marks.length} of ${total}` : String(total));
  const more = marks.length > MOST_ROWS ? `And ${counted(marks.length - MOST_ROWS, "more track")}; search to find them.` : "";
  setText(byId("tracks-note"), !total ? "None at this time. The slider goes back." : marks.length ? more : "No track matches.");
}
