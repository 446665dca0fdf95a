// Plain geometry on the plan. Bounds are [left, bottom, right, top].

import { RADIANS } from "./frames.js";

export const quantile = (values, share) => Float64Array.from(values).sort()[Math.floor(share * (values.length - 1))];

export const middleOf = (points) => [0, 1].map((axis) => quantile(points.map((point) => point[axis]), 0.5));

export const distance = (from, to) => Math.hypot(to[0] - from[0], to[1] - from[1]);

export function boundsOf(points) {
  const bounds = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    if (x < bounds[0]) bounds[0] = x;
    if (y < bounds[1]) bounds[1] = y;
    if (x > bounds[2]) bounds[2] = x;
    if (y > bounds[3]) bounds[3] = y;
  }
  return bounds;
}

export const spanOf = ([left, bottom, right, top]) => Math.max(right - left, top - bottom);

export const overlap = (a, b) => a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];

/** The corners of a node's coverage. */
export function outline(coverage, frame) {
  if (coverage.polygon) return coverage.polygon.map(frame.project);
  const [from, to] = coverage.bearings ?? [0, 0];
  const width = (((to - from) % 360) + 360) % 360 || 360;
  const arc = Array.from({ length: 97 }, (_, i) => {
    const bearing = (from + (width * i) / 96) * RADIANS;
    return frame.moved(coverage.center, [coverage.radius * Math.sin(bearing), coverage.radius * Math.cos(bearing)]);
  });
  return (width < 360 ? [coverage.center, ...arc] : arc).map(frame.project);
}

/** The half axes and the angle of the 95% ellipse. */
export function ellipse([[xx, xy = 0], [, yy] = [0, 0]]) {
  const [middle, spread] = [(xx + yy) / 2, Math.hypot((xx - yy) / 2, xy)];
  const half = (variance) => Math.sqrt(5.991 * Math.max(variance, 0));
  return [half(middle + spread), half(middle - spread), Math.atan2(2 * xy, xx - yy) / 2];
}
