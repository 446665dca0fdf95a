// What `trackmean view` tells the page of the recording that it plays.

/** Its first and last time, its speed, and whether its times count frames; null for a scene that is live. */
export function recordingOf(scene) {
  const query = new URLSearchParams(location.search);
  const [from, until, speed] = ["from", "until", "speed"].map((name) => parseFloat(query.get(name)));
  if (query.get("scene") !== scene || !Number.isFinite(from + until)) return null;
  return { from, until, speed: speed > 0 && speed < Infinity ? speed : 1, frames: query.get("unit") === "frame" };
}
