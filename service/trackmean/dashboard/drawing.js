// What is to be drawn at one time, in the plan's coordinates.

export const TRAIL_SCANS = 30;
const EARTH_RADIUS = 6371000;
const RADIANS = Math.PI / 180;

/** A function from positions to plan coordinates: metres around the first one, for wgs84. */
export function projection({ frame, distance }) {
  if (distance === "iou") return ([x, y, width, height]) => [x + width / 2, -y - height / 2];
  if (frame !== "wgs84") return ([x, y = 0]) => [x, y];
  let origin;
  return ([longitude, latitude]) => {
    origin ??= [longitude, latitude * RADIANS];
    const [east, north] = [(longitude - origin[0]) * RADIANS, latitude * RADIANS];
    const ring = Math.cos(north);
    const y = Math.cos(origin[1]) * Math.sin(north) - Math.sin(origin[1]) * ring * Math.cos(east);
    return [EARTH_RADIUS * ring * Math.sin(east), EARTH_RADIUS * y];
  };
}

/** Each track's last stretch up to `time`. Parts with one id, in order of time, are one track. */
export function trailsAt(tracks, time, step, project, patience = 0.5) {
  const trails = new Map();
  const [first, last] = [time - TRAIL_SCANS * step, time + step / 2];
  for (const track of tracks) {
    let trail = trails.get(track.id);
    track.times.forEach((at, row) => {
      if (at < first || at > last) return;
      if (!trail) trails.set(track.id, (trail = { id: track.id, points: [] }));
      trail.points.push(project(track.positions[row]));
      trail.track = track;
      trail.row = row;
      trail.alive = at >= time - patience * step;
    });
  }
  return [...trails.values()];
}

/** The corners of a node's coverage. */
export function outline(coverage, project) {
  if (coverage.polygon) return coverage.polygon.map(project);
  const [x, y] = project(coverage.center);
  const [from, to] = coverage.bearings ?? [0, 0];
  const width = (((to - from) % 360) + 360) % 360 || 360;
  const arc = Array.from({ length: 97 }, (_, i) => {
    const bearing = (from + (width * i) / 96) * RADIANS;
    return [x + coverage.radius * Math.sin(bearing), y + coverage.radius * Math.cos(bearing)];
  });
  return width < 360 ? [[x, y], ...arc] : arc;
}

/** The half axes and the angle of the 95% ellipse. */
export function ellipse([[xx, xy = 0], [, yy] = [0, 0]]) {
  const [middle, spread] = [(xx + yy) / 2, Math.hypot((xx - yy) / 2, xy)];
  const half = (variance) => Math.sqrt(5.991 * Math.max(variance, 0));
  return [half(middle + spread), half(middle - spread), Math.atan2(2 * xy, xx - yy) / 2];
}
