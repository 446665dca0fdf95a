// All that is known of the selected track.

import { byId, setText, showFacts } from "./dom.js";
import { RADIANS } from "./frames.js";
import { ellipse } from "./geometry.js";
import { speedOf } from "./marks.js";
import { clock, duration, figure, isKnown, length, perTime } from "./wording.js";

const KNOT = 1852 / 3600;

/** The stream sends an object only when it changes, so its position may be some seconds old. */
function positionNow({ position, velocity, ahead }, frame) {
  if (!ahead) return position;
  const carried = position.map((value, axis) => (value === null ? null : value + ahead * (velocity[axis] ?? 0)));
  return frame.geographic ? [...frame.moved(position, [ahead * velocity[0], ahead * velocity[1]]), ...carried.slice(2)] : carried;
}

function motion(mark, frame) {
  const [speed, [east, north]] = [speedOf(mark), (frame.geographic && mark.velocity) || mark.heading];
  const knots = frame.geographic ? ` (${(speed / KNOT).toFixed(1)} kn)` : "";
  const course = String(Math.round(Math.atan2(east, north) / RADIANS + 360) % 360).padStart(3, "0");
  return [["Speed", `${figure(speed)} ${perTime(frame.unit)}${knots}`], ["Course", speed > 0 && `${course}°`]];
}

function source({ node, id, start, end }) {
  const span = start === undefined ? "" : `, ${[start, end].map((time) => clock(time).replace(/^\S{10} /, "")).join(" to ")}`;
  return [node, `track ${id}${span}`];
}

export function showTrackCard(mark, time, frame) {
  byId("track").hidden = !mark;
  if (!mark) return;
  setText(byId("track-title"), mark.name || `Track ${mark.id}`);
  showFacts(byId("track-facts"), [
    ["Track", mark.name && mark.id],
    ["Position", frame.describe(positionNow(mark, frame))],
    ["95% within", mark.covariance && length(ellipse(mark.covariance)[0], frame.unit)],
    ...motion(mark, frame),
    ["Updated", isKnown(mark.updated) && `${duration(Math.max(time - mark.updated, 0))} ago`],
    ["Ended", mark.ended && (mark.times ? clock(mark.times.at(-1)) : "no longer in the picture")],
  ]);
  const stated = [...Object.entries(mark.identity), ...Object.entries(mark.attributes)];
  showFacts(byId("track-stated"), stated.map(([name, value]) => [name, String(value)]));
  showFacts(byId("sources"), mark.sources.map(source));
}
