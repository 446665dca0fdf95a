// Wires the controls, the watched scene and the plan together.

import { byId, clock, showExample, showNodes, showScenes, showTrack } from "./panels.js";
import { outline } from "./drawing.js";
import { draw, nodeColour, trailNear } from "./plan.js";
import { Unauthorised, get } from "./service.js";
import { Viewport } from "./viewport.js";
import { Watch } from "./watch.js";

let watch = null;
let selected = null;
let drawing = { trails: [], layers: [], coverages: [] };
let [stale, fitted, framePending] = [false, false, false];

const view = new Viewport(byId("plan"), redraw, (point) => {
  selected = trailNear(view, drawing.trails, point);
  changed();
});

function changed() {
  stale = true;
  redraw();
}

function redraw() {
  if (framePending) return;
  framePending = true;
  requestAnimationFrame(() => {
    framePending = false;
    if (!view.width) return;
    if (stale && watch) update();
    const [coverage, uncertainty, ids] = ["coverage", "uncertainty", "ids"].map((name) => byId(`show-${name}`).checked);
    const boxes = watch?.settings.distance === "iou";
    draw(view, { ...drawing, selected, show: { coverage, uncertainty, ids }, unit: boxes ? "px" : "m" });
  });
}

function toggleNode(name, on) {
  watch.ticked[on ? "add" : "delete"](name);
  watch.load();
  changed();
}

function update() {
  stale = false;
  const nodes = watch.health.nodes.map((node, index) => ({ ...node, colour: nodeColour(index) }));
  drawing = {
    trails: watch.trails(),
    layers: nodes
      .filter(({ node }) => watch.ticked.has(node))
      .map(({ node, colour }) => ({ colour, trails: watch.nodeTrails(node) })),
    coverages: nodes
      .filter(({ coverage }) => coverage)
      .map(({ node, colour, coverage, status }) => ({
        name: node, colour, well: status === "ok", corners: outline(coverage, watch.project),
      })),
  };
  if (view.following && drawing.trails.length) {
    view.follow(drawing.trails.flatMap(({ points }) => [points[0], points.at(-1)]), !fitted);
    fitted = true;
  }
  showNodes(watch.health, watch.ticked, toggleNode);
  showTrack(drawing.trails.find(({ id }) => id === selected));
  showState();
}

function showState() {
  const { time, connected, settings, pausedAt } = watch;
  const result = time === null ? null : watch.results.get(watch.windowAt(time));
  const count = drawing.trails.filter(({ alive }) => alive).length;
  const parts = result ? [`${count} track${count === 1 ? "" : "s"}`, result.method, `window ${result.window}, ${result.status}`] : [];
  byId("summary").textContent = parts.join(" · ");
  const [text, kind] = connected === false ? ["Disconnected, retrying", "down"]
    : !connected ? ["Connecting", ""] : pausedAt === null ? ["Live", "ok"] : ["Paused", "waiting"];
  Object.assign(byId("connection"), { textContent: text, className: `badge ${kind}` });
  Object.assign(byId("warnings"), { textContent: result?.warnings.slice(0, 3).join("\n"), hidden: !result?.warnings.length });
  byId("empty").hidden = time !== null || !connected || watch.extent.latest !== null;
  byId("pause").textContent = pausedAt === null ? "Pause" : "Go live";
  byId("time").value = time === null ? "" : clock(time);
  const scan = (seconds) => Math.round((seconds ?? 0) / settings.step);
  const first = (watch.extent.first ?? watch.extent.latest ?? 0) * settings.window;
  Object.assign(byId("slider"), { min: first, max: scan(watch.liveTime), value: scan(time), disabled: time === null });
}

function open(settings) {
  watch?.close();
  watch = new Watch(settings, changed);
  [selected, fitted, view.following] = [null, false, true];
  showExample(new URL(`${watch.path}/reports`, location).href, Boolean(sessionStorage.getItem("token")));
}

async function refresh() {
  try {
    const { scenes } = await get("v1/scenes");
    byId("login").hidden = true;
    const wanted = new URLSearchParams(location.search).get("scene") ?? watch?.settings.scene;
    const settings = scenes.find(({ scene }) => scene === wanted)
      ?? scenes.reduce((most, each) => (each.sequence > most.sequence ? each : most), scenes[0]);
    showScenes(scenes.map(({ scene }) => scene), settings?.scene);
    if (!settings) return;
    if (["scene", "step", "window", "frame", "distance"].some((name) => settings[name] !== watch?.settings[name])) open(settings);
    await watch.refresh();
  } catch (error) {
    // Any other failure shows as the stream's being disconnected.
    if (error instanceof Unauthorised) byId("login").hidden = false;
  }
}

function pauseAt(time) {
  if (!watch) return;
  watch.pausedAt = time;
  watch.load();
  changed();
}

byId("pause").onclick = () => pauseAt(watch?.pausedAt === null ? watch.liveTime : null);
byId("slider").oninput = ({ target }) => pauseAt(target.valueAsNumber * watch.settings.step);
byId("tools").onchange = redraw;
byId("fit").onclick = () => {
  [fitted, view.following] = [false, true];
  changed();
};
byId("scenes").onchange = ({ target }) => {
  history.replaceState(null, "", `?scene=${encodeURIComponent(target.value)}`);
  refresh();
};
byId("login").onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", byId("token").value.trim());
  location.reload();
};

for (;;) {
  await refresh();
  await new Promise((resolve) => setTimeout(resolve, 1000));
}
