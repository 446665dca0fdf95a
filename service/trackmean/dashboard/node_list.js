// The nodes: their health, how much of each is left out, and what has been learned of it.

import { byId, element, setText, showEach, showFacts } from "./dom.js";
import { duration, figure, isKnown, length, percent } from "./wording.js";

/** A share left out from which a node deserves a look. */
const MUCH_LEFT_OUT = 0.25;

function corrections({ offset, rotation, clock_offset: late }, unit) {
  return [
    rotation && `turned ${figure(rotation, 2)}°`,
    offset?.some(Boolean) && `shifted ${offset.map((value) => figure(value, 2)).join(", ")} ${unit}`,
    late && `clock off by ${figure(late, 2)} s`,
  ].filter(Boolean);
}

function digest(node, unit) {
  const { detection, false_tracks: invented, noise = [] } = node.learned ?? {};
  const errors = noise.map(({ along, across }) => Math.hypot(along, across));
  const extremes = new Set([Math.min(...errors), Math.max(...errors)].map((error) => figure(error, 2)));
  const parts = [
    isKnown(detection) && `sees ${percent(detection)}`,
    isKnown(invented) && `${percent(invented)} false`,
    errors.length && `error ${[...extremes].join("–")} ${unit}`,
    ...corrections(node, unit),
  ];
  return parts.filter(Boolean).join(" · ") || "Details";
}

function facts(node, unit) {
  const learned = node.learned ?? {};
  const known = (value, text) => isKnown(value) && text;
  const lasting = known(learned.false_track_duration, `, lasting ${figure(learned.false_track_duration)} s`) || "";
  return [
    ["Lag", known(node.lag, duration(node.lag))],
    ["Distance to the result", known(node.distance, figure(node.distance))],
    ["Sees", known(learned.detection, `${percent(learned.detection)} of objects`)],
    ["False tracks", known(learned.false_tracks, percent(learned.false_tracks) + lasting)],
    ["Believed alone after", known(learned.confirm, `${figure(learned.confirm)} s`)],
    ["Updates every", known(learned.interval, `${figure(learned.interval)} s`)],
    ...(learned.noise ?? []).map(({ range, along, across }) => [
      `Error at ${length(range, unit)}`,
      `${figure(along, 2)} ${unit} along, ${figure(across, 2)} ${unit} across`,
    ]),
    ["Corrected for", corrections(node, unit).join("; ")],
    ["Learned from", known(learned.objects, `${figure(learned.objects)} objects`)],
  ];
}

function rowFor({ node }, onToggle) {
  const box = element("input", [], { type: "checkbox", onchange: () => onToggle(node, box.checked) });
  const cells = [element("label", [box, element("span", [node])], { title: node }), element("span"), element("span"), element("span")];
  const details = element("details", [element("summary"), element("dl")]);
  return element("li", [element("div", cells, { className: "columns" }), element("p", [], { className: "problem" }), details]);
}

export function showNodes(nodes, now, ticked, unit, onToggle) {
  showEach(byId("nodes"), nodes, ({ node }) => node, (node) => rowFor(node, onToggle), (row, node) => {
    const [{ children: [name, state, seen, leftOut] }, problem, details] = row.children;
    name.style.color = name.control.style.accentColor = node.colour;
    name.control.checked = ticked.has(node.node);
    setText(state, (state.className = node.status));
    const silence = node.last_seen === null ? "never" : `${duration(Math.max(now - node.last_seen, 0))} ago`;
    setText(seen, node.status === "recorded" ? "–" : silence);
    setText(leftOut, percent(node.left_out));
    leftOut.className = node.left_out >= MUCH_LEFT_OUT ? "problem" : "";
    setText(problem, node.problem ?? "");
    setText(details.firstChild, digest(node, unit));
    showFacts(details.lastChild, facts(node, unit));
  });
}
