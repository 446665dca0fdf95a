// What the view takes in, until the user moves it.

import { boundsOf, distance, middleOf, quantile, spanOf } from "./geometry.js";
import { speedOf } from "./marks.js";

/** With fewer objects than this, one must be very much further out to count as far from the rest. */
const CROWD = 6;
const VERY_FAR = 50;

/** Leaves out the few far objects that would shrink the rest to a blot: an airport's arrivals. */
export function crowdOf(marks, { penalty }) {
  if (marks.length < 3) return marks;
  const middle = middleOf(marks.map(({ point }) => point));
  const ranges = marks.map(({ point }) => distance(point, middle));
  const usual = quantile(ranges, 0.55);
  const reach = marks.length < CROWD ? VERY_FAR * Math.max(usual, 4 * (Number(penalty) || 100)) : 3 * usual;
  return reach ? marks.filter((_, index) => ranges[index] <= reach) : marks;
}

export const union = (all) => boundsOf(all.flatMap((bounds) => [bounds.slice(0, 2), bounds.slice(2)]));

function around(marks, room, frame) {
  return boundsOf(marks.flatMap(({ point: [x, y], position }) => {
    const [across, up] = frame.boxes ? [position[2], position[3]] : [room, room];
    return [[x - across, y - up], [x + across, y + up]];
  }));
}

/** With the `background` (bounds, if any) and the nodes' `sites`, unless they would dwarf the marks. */
export function boundsFor(marks, background, sites, { step, penalty }, frame) {
  const landmarks = [...(background ? [background] : []), ...sites.map((point) => [...point, ...point])];
  if (!marks.length) return union(landmarks);
  // Objects at rest would have no size, so the penalty stands in as the scene's scale.
  const room = Math.max(15 * step * quantile(marks.map(speedOf), 0.5), Number(penalty) || 1);
  const roomy = around(marks, room, frame);
  // A few objects say little of how large the scene is.
  const most = (marks.length < CROWD ? 30 : 2) * spanOf(roomy);
  const near = landmarks.filter((bounds) => spanOf(union([roomy, bounds])) <= most);
  return union([near.includes(background) && spanOf(background) ? around(marks, 0, frame) : roomy, ...near]);
}

/** Whether the view should be fitted again. It holds still for a few that leave, or for a lull. */
export function hasLost(view, marks, bounds) {
  const outside = marks.filter(({ point }) => !view.shows(point, -8)).length;
  const least = Math.min(view.width, view.height) / (marks.length < CROWD ? VERY_FAR : 4);
  const shrunk = marks.length > 0 && spanOf(bounds) * view.scale < least;
  return outside > 0.15 * marks.length || shrunk;
}
