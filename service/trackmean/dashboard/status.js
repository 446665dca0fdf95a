// The page around the plan: scenes, connection, warnings, the time and the scale.

import { byId, element, setText, showEach } from "./dom.js";
import { roundLength } from "./pen.js";
import { clock, counted, lapse, length } from "./wording.js";

const SPEEDS = [1, 2, 5, 10, 20, 50, 100];

export function showScenes(names, chosen) {
  const select = byId("scenes");
  showEach(select, names, (name) => name, (name) => new Option(name, name), () => {});
  if (select.value !== chosen) select.value = chosen;
}

function stateOf({ connected, live, recording, ended, replay }) {
  if (!connected) return connected === false ? ["Disconnected, retrying", "down"] : ["Connecting", ""];
  if (!live) return [replay.playing ? "Replaying" : "Paused", "waiting"];
  return [ended ? "Recording ended" : recording ? "Playing a recording" : "Live", "ok"];
}

export function showStatus(watch, count) {
  const { time, live, result, connected, recording, ended } = watch;
  // A recording seldom ends with a window, and nothing more will come for that one.
  const status = ended && result?.status === "open" ? "the last" : result?.status;
  const shown = live ? [] : result ? [result.method, `window ${result.window}, ${status}`] : ["no result here"];
  const hint = live && ended ? ["drag the slider or press Replay to look back"] : [];
  setText(byId("summary"), time === null ? "" : [counted(count, "track"), ...shown, ...hint].join(" · "));
  const [text, kind] = stateOf(watch);
  setText(byId("connection"), text);
  byId("connection").className = `badge ${kind}`;
  byId("empty").hidden = time !== null || !connected || watch.windows.extent.latest !== null || recording !== null;
  showWarnings(watch.warnings);
  showControls(watch);
}

function showControls(watch) {
  const { time, live, settings, recording, ended, replay } = watch;
  byId("pause").hidden = live && ended;
  setText(byId("pause"), live ? "Pause" : ended ? "To the end" : "Go live");
  byId("replay").hidden = byId("speed").hidden = live && !ended;
  setText(byId("replay"), replay.playing ? "Stop" : live || watch.pausedAt >= watch.end ? "Replay" : "Play");
  const speeds = [...new Set([...SPEEDS, recording?.speed ?? 1])].sort((a, b) => a - b);
  const option = (speed) => new Option(recording?.frames ? `${speed} frames/s` : `${speed}×`, speed);
  showEach(byId("speed"), speeds, (speed) => `${speed} ${recording?.frames}`, option, () => {});
  if (byId("speed").value !== String(replay.speed)) byId("speed").value = replay.speed;

  const rounded = live && settings.step >= 1 ? Math.floor(time) : time;
  setText(byId("time"), time === null ? "" : clock(rounded));
  const scan = (seconds) => Math.round((seconds ?? 0) / settings.step);
  const [min, max] = [scan(watch.start), scan(watch.end)];
  Object.assign(byId("slider"), { min, max, value: scan(watch.pausedAt ?? watch.end), disabled: watch.end === null });
}

function showWarnings(warnings) {
  byId("warnings").hidden = !warnings.length;
  setText(byId("warning-count"), `${counted(warnings.length, "warning")}: ${warnings[0]}`);
  showEach(byId("warning-list"), warnings, (text) => text, () => element("li"), setText);
}

/** `lead` is the seconds that a heading vector stands for, or null if none are drawn. */
export function showScale(view, unit, lead) {
  const size = roundLength(120 / view.scale);
  byId("scale").style.width = `${size * view.scale}px`;
  setText(byId("scale"), length(size, unit));
  setText(byId("lead"), lead === null ? "" : `Vectors: ${lapse(lead)}`);
}

/** To about a pixel: further digits would only flicker. */
export function showCursor(view, frame, place) {
  const grain = 10 ** Math.floor(Math.log10(1 / view.scale));
  const position = place && frame.unproject(view.toPlan(place).map((value) => Math.round(value / grain) * grain));
  setText(byId("cursor"), place ? frame.describe(position) : "");
}

export function showExample(address, needsToken) {
  const header = needsToken ? '\n  -H "Authorization: Bearer $TRACKMEAN_TOKEN" \\' : "";
  byId("example").textContent = `curl '${address.replaceAll("'", "%27")}' \\${header}
  --json '{"node": "radar-1", "tracks": [{"id": "7", "times": [0, 1, 2],
           "positions": [[0, 0], [9, 1], [19, 2]]}]}'`;
}
