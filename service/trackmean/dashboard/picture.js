// The live picture, put together from the stream's changes, with the trails that it leaves.

import { described } from "./marks.js";

export class Picture {
  time = null;
  warnings = [];
  /** Each object as last sent, and the time that it was carried to. */
  #objects = new Map();
  #trails = new Map();
  #frame = null;
  #marks = null;

  constructor(step, trailSeconds) {
    Object.assign(this, { step, trailSeconds });
  }

  get positions() {
    return Array.from(this.#objects.values(), ({ object }) => object.position);
  }

  /** Returns whether the picture is now complete. */
  receive({ time, warnings, objects, ended, whole, more }) {
    if (whole) this.#objects.clear();
    for (const id of ended) this.#objects.delete(id);
    for (const object of objects) this.#objects.set(object.id, { object, time });
    Object.assign(this, { time, warnings });
    // Until the last part is here, what is drawn stays as it was.
    if (!more) this.#marks = null;
    return !more;
  }

  /** Every object, carried forward to the picture's time. It also extends the trails. */
  marks(frame) {
    const moved = frame !== this.#frame;
    if (this.#marks && !moved) return this.#marks;
    if (moved) this.#trails.clear();
    this.#frame = frame;
    for (const id of this.#trails.keys()) if (!this.#objects.has(id)) this.#trails.delete(id);
    this.#marks = Array.from(this.#objects.values(), (held) => {
      if (moved || !held.mark) this.#place(held, frame);
      const { mark, start, time } = held;
      const { trail, times } = this.#trails.get(mark.id);
      while (times[0] < this.time - this.trailSeconds) [trail, times].forEach((list) => list.shift());
      mark.ahead = this.time - time;
      mark.point = [start[0] + mark.heading[0] * mark.ahead, start[1] + mark.heading[1] * mark.ahead];
      mark.trail = trail;
      return mark;
    });
    return this.#marks;
  }

  #place(held, frame) {
    const { object, time } = held;
    held.start = frame.place(object.position);
    const { position, velocity, covariance, updated } = object;
    held.mark = Object.assign(described(object), { position, velocity, covariance, updated, heading: frame.direction(position, velocity) });
    // A trail from the future is that of a clock that has stepped back.
    if (!(this.#trails.get(object.id)?.times.at(-1) <= time)) this.#trails.set(object.id, { trail: [], times: [] });
    const { trail, times } = this.#trails.get(object.id);
    if (time - times.at(-1) < this.step / 2) return;
    trail.push(held.start);
    times.push(time);
  }

  /** Puts the windows' trails before those seen here, so that a page does not open without any. */
  extendBack(marks) {
    for (const earlier of marks) {
      const own = this.#trails.get(earlier.id);
      if (!own) continue;
      const count = earlier.times.filter((time) => time < (own.times[0] ?? this.time)).length;
      own.trail.unshift(...earlier.trail.slice(0, count));
      own.times.unshift(...earlier.times.slice(0, count));
    }
  }
}
