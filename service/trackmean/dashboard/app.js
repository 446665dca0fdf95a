// Wires the controls to the display, and keeps it on the chosen scene.

import { Display } from "./display.js";
import { byId } from "./dom.js";
import { listen } from "./gestures.js";
import { Unauthorised, get } from "./service.js";
import { showExample, showScenes } from "./status.js";
import { Watch } from "./watch.js";
import { countInFrames } from "./wording.js";

const display = new Display();

function open(settings) {
  const watch = new Watch(settings, () => display.changed());
  countInFrames(watch.recording?.frames);
  display.open(watch);
  showExample(new URL(`${watch.path}/reports`, location).href, Boolean(sessionStorage.getItem("token")));
}

async function refresh() {
  try {
    const { scenes } = await get("v1/scenes");
    byId("login").hidden = true;
    const shown = display.watch?.settings;
    const wanted = new URLSearchParams(location.search).get("scene") ?? shown?.scene;
    const settings = scenes.find(({ scene }) => scene === wanted)
      ?? scenes.reduce((most, each) => (each.sequence > most.sequence ? each : most), scenes[0]);
    showScenes(scenes.map(({ scene }) => scene), settings?.scene);
    if (!settings) return;
    if (["scene", "step", "window", "frame", "distance"].some((name) => settings[name] !== shown?.[name])) open(settings);
    await display.watch.refresh();
  } catch (error) {
    // Any other failure shows as the stream's being disconnected.
    if (error instanceof Unauthorised) byId("login").hidden = false;
  }
}

function zoom(factor) {
  const middle = [display.view.width / 2, display.view.height / 2];
  display.move(middle, middle, factor);
}

listen(byId("plan"), {
  onMove: (from, to, factor) => display.move(from, to, factor),
  onTap: (place, reach) => display.tap(place, reach),
  onPoint: (place) => display.point(place),
});
byId("pause").onclick = () => display.watch?.pauseAt(display.watch.live ? display.watch.end : null);
byId("replay").onclick = () => display.watch?.replay[display.watch.replay.playing ? "stop" : "start"]();
byId("speed").onchange = ({ target }) => (display.watch.replay.speed = Number(target.value));
byId("slider").oninput = ({ target }) => display.watch?.pauseAt(target.valueAsNumber * display.watch.settings.step);
byId("layers").onchange = byId("warnings").ontoggle = () => display.redraw();
byId("fit").onclick = () => display.fit("crowd");
byId("fit-all").onclick = () => display.fit("all");
byId("zoom-in").onclick = () => zoom(2);
byId("zoom-out").onclick = () => zoom(0.5);
byId("track-close").onclick = () => display.select(null);
byId("search").oninput = () => display.changed();
// After the next frame, by which the list matches what was typed.
byId("search").onkeydown = ({ key }) => key === "Enter" && requestAnimationFrame(() => byId("tracks").firstChild?.click());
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
