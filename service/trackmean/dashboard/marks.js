// A mark is one object as it is shown at one time, whether it comes from the picture or a window.
// It has the picture's fields, and on the plan a `point`, a `heading` per second and a `trail`.

export const TRAIL_SCANS = 30;

/** The fields of a mark that say what its object is. */
export function described({ id, identity = {}, attributes = {}, sources = [] }) {
  const name = attributes.name ?? attributes.callsign ?? Object.values(identity)[0] ?? "";
  return { id, identity, attributes, sources, name: String(name).trim(), kind: String(attributes.class ?? "") };
}

export const titleOf = ({ name, id }) => name || `#${id}`;

export const speedOf = ({ heading }) => Math.sqrt(heading[0] ** 2 + heading[1] ** 2);

/** A test of whether a mark has every word of `query` in its id, identity, attributes or nodes. */
export function matcher(query) {
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const words = plain(query).split(/\s+/).filter(Boolean);
  return (mark) => {
    if (!words.length) return true;
    mark.searched ??= plain([
      `#${mark.id}`,
      ...Object.values(mark.identity),
      ...Object.values(mark.attributes),
      ...mark.sources.map(({ node }) => node),
    ].join(" "));
    return words.every((word) => mark.searched.includes(word));
  };
}

/** Each track's last stretch up to `time`. Parts with one id, in order of time, are one track. */
export function marksAt(tracks, time, step, frame) {
  const found = new Map();
  const [first, last] = [time - TRAIL_SCANS * step, time + step / 2];
  for (const track of tracks) {
    let stretch = found.get(track.id);
    track.times.forEach((at, row) => {
      if (at < first || at > last) return;
      if (!stretch) found.set(track.id, (stretch = { trail: [], times: [] }));
      stretch.trail.push(frame.place(track.positions[row]));
      stretch.times.push(at);
      stretch.track = track;
      stretch.row = row;
    });
  }
  return [...found.values()].map(({ track, row, trail, times }) => {
    const [position, velocity] = [track.positions[row], track.velocities?.[row]];
    return {
      ...described(track),
      position,
      velocity,
      covariance: track.covariances?.[row],
      point: trail.at(-1),
      heading: velocity ? frame.direction(position, velocity) : headingOf(trail, times),
      trail,
      times,
      ended: times.at(-1) < time - step / 2,
    };
  });
}

/** For the methods that give no velocities. Over a few scans, to steady it. */
function headingOf(trail, times) {
  const earlier = Math.max(trail.length - 6, 0);
  const seconds = times.at(-1) - times[earlier];
  return [0, 1].map((axis) => seconds && (trail.at(-1)[axis] - trail[earlier][axis]) / seconds);
}
