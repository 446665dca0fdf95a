// One scene as the dashboard knows it: its results, its nodes, and the time being shown.

import { TRAIL_SCANS, projection, trailsAt } from "./drawing.js";
import { get, scenePath, subscribe } from "./service.js";

export class Watch {
  results = new Map();
  health = { nodes: [], now: 0 };
  extent = { first: null, latest: null, sequence: 0 };
  nodeTracks = {};
  ticked = new Set();
  connected = null;
  /** The time shown while paused; null when live. */
  pausedAt = null;
  #loading = null;

  constructor(settings, onChange) {
    Object.assign(this, { settings, onChange, path: scenePath(settings.scene), project: projection(settings) });
    this.close = subscribe(
      settings.scene,
      (result) => this.#receive(result),
      (connected) => {
        this.connected = connected;
        onChange();
      },
    );
  }

  #receive(result) {
    this.results.set(result.window, result);
    if (!result.off_clock) this.extent.latest = Math.max(this.extent.latest ?? -Infinity, result.window);
    this.extent.sequence = result.sequence;
    this.onChange();
    this.load();
  }

  get liveTime() {
    const latest = this.results.get(this.extent.latest);
    if (!latest) return null;
    // A recording may end before its last window does.
    const last = latest.tracks.reduce((most, { times }) => Math.max(most, times.at(-1)), -Infinity);
    return latest.status === "complete" && last > -Infinity ? last : latest.through;
  }

  get time() {
    return this.pausedAt ?? this.liveTime;
  }

  windowAt(time) {
    return Math.floor(Math.round(time / this.settings.step) / this.settings.window);
  }

  /** The windows that the trails reach into. */
  #shown() {
    if (this.time === null) return [];
    const [first, last] = [this.time - TRAIL_SCANS * this.settings.step, this.time].map((t) => this.windowAt(t));
    return Array.from({ length: last - first + 1 }, (_, i) => first + i);
  }

  trails() {
    const tracks = this.#shown().flatMap((number) => this.results.get(number)?.tracks ?? []);
    return trailsAt(tracks, this.time, this.settings.step, this.project);
  }

  nodeTrails(node) {
    const tracks = Object.hasOwn(this.nodeTracks, node) ? this.nodeTracks[node] : [];
    return trailsAt(tracks, this.time, this.settings.step, this.project);
  }

  async refresh() {
    const [health, extent] = await Promise.all([get(`${this.path}/nodes`), get(`${this.path}/extent`)]);
    this.health = health ?? this.health;
    // An answer older than the stream's last word is stale, unless the scene was emptied.
    if (extent && (extent.sequence >= this.extent.sequence || extent.latest === null)) this.extent = extent;
    else if (extent) this.extent.first = extent.first;
    if (this.extent.latest === null) this.results.clear();
    await this.load();
  }

  /** Fetches what the shown time needs, one round at a time. A failed round waits for the next. */
  load() {
    const wanted = () => JSON.stringify([this.time, [...this.ticked]]);
    const before = wanted();
    this.#loading ??= this.#fetchShown().then(
      () => {
        this.#loading = null;
        this.onChange();
        if (wanted() !== before) this.load();
      },
      () => (this.#loading = null),
    );
    return this.#loading;
  }

  async #fetchShown() {
    const { first, latest } = this.extent;
    const needed = () => new Set([this.extent.latest, ...this.#shown()]);
    for (const number of needed()) {
      if (number === null || number < (first ?? latest) || number > latest || this.results.has(number)) continue;
      const result = await get(`${this.path}/windows/${number}`);
      if (!this.results.has(number)) this.results.set(number, result);
    }
    const kept = needed();
    for (const number of this.results.keys()) if (!kept.has(number)) this.results.delete(number);
    if (this.ticked.size && this.time !== null) {
      const start = this.time - TRAIL_SCANS * this.settings.step;
      this.nodeTracks = (await get(`${this.path}/node-tracks?placed=true&start=${start}&end=${this.time}`))?.nodes ?? {};
    }
  }
}
