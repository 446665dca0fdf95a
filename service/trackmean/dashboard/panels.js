// The text beside the plan. Whatever comes from a node is set as text, never as markup.

import { nodeColour } from "./plan.js";

export const byId = (id) => document.getElementById(id);

function element(tag, children, className = "") {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function duration(seconds) {
  if (seconds === null) return "–";
  const [size, unit] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([s]) => Math.abs(seconds) >= 2 * s) ?? [1, "s"];
  return `${Math.round(seconds / size)} ${unit}`;
}

const figure = (value) => (value === null ? "–" : String(Number(value.toPrecision(3))));

export function clock(seconds) {
  if (seconds < 1e9) return `${Number(seconds.toFixed(3))} s`;
  return `${new Date(seconds * 1000).toISOString().slice(0, 19).replace("T", " ")} UTC`;
}

export function showScenes(names, chosen) {
  const select = byId("scenes");
  if (JSON.stringify([...select.options].map(({ value }) => value)) !== JSON.stringify(names)) {
    select.replaceChildren(...names.map((name) => new Option(name, name)));
  }
  if (select.value !== chosen) select.value = chosen;
}

const rows = new Map();

function nodeRow(name, onToggle) {
  const box = Object.assign(document.createElement("input"), { type: "checkbox" });
  box.onchange = () => onToggle(name, box.checked);
  const label = Object.assign(element("label", [box, name]), { title: name });
  return element("tr", [[label], [], [], [], []].map((content) => element("td", content)));
}

/** Rows are kept and only refilled, so that a click on one is never lost. */
export function showNodes({ nodes, now }, ticked, onToggle) {
  const body = byId("nodes");
  const wanted = nodes.map((node, index) => {
    if (!rows.has(node.node)) rows.set(node.node, nodeRow(node.node, onToggle));
    const row = rows.get(node.node);
    const [name, state, seen, lag, distance] = row.cells;
    name.style.color = name.querySelector("input").style.accentColor = nodeColour(index);
    name.querySelector("input").checked = ticked.has(node.node);
    state.textContent = state.className = node.status;
    seen.textContent = node.last_seen === null ? "never" : `${duration(Math.max(now - node.last_seen, 0))} ago`;
    lag.textContent = duration(node.lag);
    distance.textContent = figure(node.distance);
    return row;
  });
  if (wanted.length !== body.rows.length || wanted.some((row, i) => row !== body.rows[i])) {
    body.replaceChildren(...wanted);
  }
  const notes = nodes.flatMap(({ node, problem, offset, clock_offset: late }) => [
    ...(problem ? [`${node}: ${problem}`] : []),
    ...(offset?.some(Boolean) ? [`${node}: an offset of ${offset.map(figure).join(", ")} is being removed.`] : []),
    ...(late ? [`${node}: a clock offset of ${figure(late)} s is being removed.`] : []),
  ]);
  byId("problems").replaceChildren(...notes.map((note) => element("li", [note])));
}

export function showTrack(trail) {
  byId("track-title").textContent = trail ? `Track ${trail.id}` : "Track";
  const facts = [];
  if (trail) {
    const { positions, velocities, support } = trail.track;
    facts.push(`At ${positions[trail.row].map((value) => (value === null ? "unknown" : Number(value.toPrecision(7)))).join(", ")}`);
    if (velocities) facts.push(`speed ${figure(Math.hypot(...velocities[trail.row]))}`);
    if (support) facts.push(`seen by ${support[trail.row]}`);
  }
  byId("track-facts").textContent = facts.join(" · ") || "Click a track to see its sources.";
  const sources = (trail?.track.sources ?? []).map(({ node, id, start, end }) => {
    const span = start === undefined ? "" : [start, end].map((time) => clock(time).replace(/^\S{10} /, "")).join(" to ");
    return element("tr", [node, `track ${id}`, span].map((text) => element("td", [text])));
  });
  byId("sources").replaceChildren(...sources);
}

export function showExample(address, needsToken) {
  const header = needsToken ? '\n  -H "Authorization: Bearer $TRACKMEAN_TOKEN" \\' : "";
  byId("example").textContent = `curl '${address.replaceAll("'", "%27")}' \\${header}
  --json '{"node": "radar-1", "tracks": [{"id": "7", "times": [0, 1, 2],
           "positions": [[0, 0], [9, 1], [19, 2]]}]}'`;
}
