// The stored windows that a paused time needs.

import { TRAIL_SCANS, marksAt } from "./marks.js";
import { get } from "./service.js";

/** How soon a window that is shown is fetched again, in case a late report has revised it. */
const REVISIT_MILLISECONDS = 15000;

export class Windows {
  extent = { first: null, latest: null, sequence: 0 };
  /** For each window, its result, when it was fetched, and the scene's sequence then. */
  #held = new Map();

  constructor(path, settings) {
    Object.assign(this, { path, settings });
  }

  #numberAt(time) {
    return Math.floor(Math.round(time / this.settings.step) / this.settings.window);
  }

  /** The windows that the trails reach into. */
  #numbersFor(time) {
    const [first, last] = [time - TRAIL_SCANS * this.settings.step, time].map((each) => this.#numberAt(each));
    return Array.from({ length: last - first + 1 }, (_, i) => first + i);
  }

  /** The first scan of the first window; null without windows. */
  get start() {
    const { first } = this.extent;
    return first === null ? null : first * this.settings.window * this.settings.step;
  }

  /** Where the first window after that of `time` starts, or null. */
  async startAfter(time) {
    const number = this.#numberAt(time);
    if (!(number < this.extent.latest)) return null;
    return (await get(`${this.path}/windows?after=${number}&limit=1`))?.windows[0]?.start ?? null;
  }

  /** The last scan of the latest window, fused or not; null without windows. */
  get end() {
    const { latest } = this.extent;
    return latest === null ? null : ((latest + 1) * this.settings.window - 1) * this.settings.step;
  }

  resultAt(time) {
    return this.#held.get(this.#numberAt(time))?.result ?? null;
  }

  /** The picture runs ahead of the windows, so a time just past them shows the last that is fused. */
  fusedUpTo(time) {
    const { latest } = this.extent;
    const last = this.#numberAt(time) >= latest ? this.#held.get(latest)?.result : null;
    return last ? Math.min(time, last.through) : time;
  }

  marksAt(time, frame) {
    const tracks = this.#numbersFor(time).flatMap((number) => this.#held.get(number)?.result?.tracks ?? []);
    return marksAt(tracks, time, this.settings.step, frame);
  }

  /** Fetches what `time` lacks, and drops the rest. */
  async load(time) {
    const { first, latest, sequence } = this.extent;
    const needed = latest === null ? [] : this.#numbersFor(Math.min(time, this.end));
    for (const number of needed.reverse()) {
      const held = this.#held.get(number);
      const serves = held?.result?.through >= Math.min(time, held?.result?.end) && Date.now() - held.fetched < REVISIT_MILLISECONDS;
      if (number < first || serves || held?.sequence === sequence) continue;
      this.#held.set(number, { sequence, result: await get(`${this.path}/windows/${number}`), fetched: Date.now() });
    }
    for (const number of this.#held.keys()) if (!needed.includes(number)) this.#held.delete(number);
  }

  forget() {
    this.#held.clear();
  }
}
