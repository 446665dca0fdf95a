// What the view takes in, until the user moves it.

import { boundsOf, distance, middleOf, quantile, spanOf } from "./geometry.js";
import { speedOf } from "./marks.js";

/** With fewer objects than this, none counts as far from the rest. */
const CROWD = 6;

/** Leaves out the few far objects that would shrink the rest to a blot: an airport's arrivals. */
export function crowdOf(marks) {
  if (marks.length < CROWD) return marks;
  const middle = middleOf(marks.map(({ point }) => point));
  const ranges = marks.map(({ point }) => distance(point, middle));
  const reach = 3 * quantile(ranges, 0.55);
  return reach ? marks.filter((_, index) => ranges[index] <= reach) : marks;
}

const union = (all) => boundsOf(all.flatMap((bounds) => [bounds.slice(0, 2), bounds.slice(2)]));

/** With room for their next scans, and with each of the `landmarks` (bounds) that does not dwarf them. */
export function boundsFor(marks, landmarks, step, frame) {
  if (!marks.length) return union(landmarks);
  const room = 15 * step * quantile(marks.map(speedOf), 0.5);
  const own = boundsOf(marks.flatMap(({ point: [x, y], position }) => {
    const [across, up] = frame.boxes ? [position[2], position[3]] : [room, room];
    return [[x - across, y - up], [x + across, y + up]];
  }));
  // A few objects say little of how large the scene is, and one at rest says nothing.
  const most = (marks.length < CROWD ? 30 : 2) * spanOf(own) || Infinity;
  return union([own, ...landmarks.filter((bounds) => spanOf(union([own, bounds])) <= most)]);
}

/** Whether the view should be fitted again. It holds still for a few that leave, or for a lull. */
export function hasLost(view, marks, bounds) {
  const outside = marks.filter(({ point }) => !view.shows(point, -8)).length;
  const shrunk = marks.length >= CROWD && spanOf(bounds) * view.scale < Math.min(view.width, view.height) / 4;
  return outside > 0.15 * marks.length || shrunk;
}
