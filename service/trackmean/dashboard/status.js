// The page around the plan: scenes, connection, warnings, the time and the scale.

import { byId, element, setText, showEach } from "./dom.js";
import { roundLength } from "./pen.js";
import { clock, counted, figure, length } from "./wording.js";

export function showScenes(names, chosen) {
  const select = byId("scenes");
  showEach(select, names, (name) => name, (name) => new Option(name, name), () => {});
  if (select.value !== chosen) select.value = chosen;
}

export function showStatus(watch, count) {
  const { time, live, result, connected, settings } = watch;
  const shown = live ? [] : result ? [result.method, `window ${result.window}, ${result.status}`] : ["no result here"];
  setText(byId("summary"), time === null ? "" : [counted(count, "track"), ...shown].join(" · "));
  const [text, kind] = connected === false ? ["Disconnected, retrying", "down"]
    : !connected ? ["Connecting", ""] : live ? ["Live", "ok"] : ["Paused", "waiting"];
  setText(byId("connection"), text);
  byId("connection").className = `badge ${kind}`;
  const { first, latest } = watch.windows.extent;
  byId("empty").hidden = time !== null || !connected || latest !== null;
  showWarnings(watch.warnings);

  setText(byId("pause"), live ? "Pause" : "Go live");
  setText(byId("time"), time === null ? "" : clock(live && settings.step >= 1 ? Math.floor(time) : time));
  const scan = (seconds) => Math.round((seconds ?? 0) / settings.step);
  const max = scan(watch.end);
  const min = first === null ? max : first * settings.window;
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
  setText(byId("lead"), lead === null ? "" : `Vectors: ${lead >= 60 ? `${figure(lead / 60)} min` : `${lead} s`}`);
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
