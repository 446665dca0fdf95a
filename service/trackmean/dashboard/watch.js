// One scene as the dashboard knows it: the picture while live, and the windows while paused.

import { Background } from "./background.js";
import { frameOf } from "./frames.js";
import { distance, middleOf, quantile } from "./geometry.js";
import { TRAIL_SCANS, marksAt } from "./marks.js";
import { Picture } from "./picture.js";
import { get, scenePath, subscribe } from "./service.js";
import { Windows } from "./windows.js";

const MESSAGES_PER_SECOND = 4;
/** Beyond so many objects, windows are too large to fetch just for the first trails. */
const FEW_OBJECTS = 300;
/** Metres from the map's middle at which it is made anew, before north tilts too far. */
const FAR_FROM_ORIGIN = 100e3;

export class Watch {
  health = { nodes: [], now: 0, warnings: [] };
  ticked = new Set();
  connected = null;
  /** The time asked for while paused; null when live. */
  pausedAt = null;
  #nodeTracks = {};
  #loading = null;
  #trailsAsked = false;
  #centred = false;

  constructor(settings, onChange) {
    Object.assign(this, { settings, onChange, path: scenePath(settings.scene), frame: frameOf(settings) });
    this.picture = new Picture(settings.step);
    this.windows = new Windows(this.path, settings);
    this.background = new Background(this.path, onChange);
    this.close = subscribe(
      `${this.path}/picture/stream?rate=${MESSAGES_PER_SECOND}`,
      (message) => this.#receive(message),
      (connected) => {
        this.connected = connected;
        onChange();
      },
    );
  }

  #receive(message) {
    if (!this.picture.receive(message)) return;
    if (!this.#centred) this.#centre();
    // Now, and not only when drawn: trails must also grow while paused, or in a hidden tab.
    this.picture.marks(this.frame);
    this.onChange();
    this.#askForTrails();
  }

  /** Puts a wgs84 scene's map around its objects, or failing those around what else it has. */
  #centre() {
    if (!this.frame.geographic) return;
    const objects = this.live ? this.picture.positions : this.windows.resultAt(this.time)?.tracks.map(({ positions }) => positions[0]);
    const covered = this.health.nodes.flatMap(({ coverage }) => (coverage ? coverage.polygon ?? [coverage.center] : []));
    const positions = objects?.length ? objects : this.#centred ? [] : [...covered, ...this.background.anchors];
    if (!positions.length) return;
    const points = positions.map(this.frame.project);
    const middle = middleOf(points);
    // Objects spread over a continent have no steady middle.
    const spread = quantile(points.map((point) => distance(point, middle)), 0.5);
    const far = Math.hypot(...middle) > FAR_FROM_ORIGIN + (this.#centred ? spread : 0);
    if (far) this.frame = frameOf(this.settings, this.frame.unproject(middle));
    this.#centred ||= positions === objects;
  }

  async #askForTrails() {
    const [{ time }, count] = [this.picture, this.#trailsAsked ? 0 : this.picture.positions.length];
    if (!count) return;
    this.#trailsAsked = true;
    if (count > FEW_OBJECTS) return;
    // Without an answer, the trails merely start here.
    const answer = await get(`${this.path}/tracks?${this.#trailSpan(time)}`).catch(() => null);
    this.picture.marks(this.frame);
    this.picture.extendBack(marksAt(answer?.tracks ?? [], time, this.settings.step, this.frame));
    this.onChange();
  }

  #trailSpan(time) {
    return new URLSearchParams({ start: time - TRAIL_SCANS * this.settings.step, end: time });
  }

  get live() {
    return this.pausedAt === null;
  }

  get time() {
    return this.live ? this.picture.time : this.windows.fusedUpTo(this.pausedAt);
  }

  /** The latest time that can be shown. */
  get end() {
    return this.picture.time ?? this.windows.end;
  }

  /** The window that is shown; null while live. */
  get result() {
    return this.live ? null : this.windows.resultAt(this.time);
  }

  get warnings() {
    const { warnings = [], error } = (this.live ? this.health : this.result) ?? {};
    return [...new Set([...(error ? [`Fusion failed: ${error}`] : []), ...(this.live ? this.picture.warnings : []), ...warnings])];
  }

  /** The nodes' health now, with what the window that is shown says of them. */
  get nodes() {
    const { result } = this;
    if (!result) return this.health.nodes;
    const entry = (field, node) => (Object.hasOwn(result[field] ?? {}, node) ? result[field][node] : null);
    return this.health.nodes.map((health) => {
      const { position: offset, rotation, clock } = entry("offsets", health.node) ?? {};
      const [left_out, apart, learned] = ["left_out", "node_distances", "sensors"].map((field) => entry(field, health.node));
      return { ...health, left_out, distance: apart, learned, offset, rotation, clock_offset: clock };
    });
  }

  marks() {
    return this.live ? this.picture.marks(this.frame) : this.windows.marksAt(this.time, this.frame);
  }

  nodeMarks(node) {
    const tracks = Object.hasOwn(this.#nodeTracks, node) ? this.#nodeTracks[node] : [];
    return marksAt(tracks, this.time, this.settings.step, this.frame);
  }

  /** With null, it goes live. */
  pauseAt(time) {
    this.pausedAt = time;
    this.load();
    this.onChange();
  }

  async refresh() {
    const [health, extent] = await Promise.all([get(`${this.path}/nodes`), get(`${this.path}/extent`), this.background.refresh()]);
    this.health = health ?? this.health;
    this.windows.extent = extent ?? this.windows.extent;
    await this.load();
  }

  /** Fetches what the shown time needs, one round at a time. A failed round waits for the next. */
  load() {
    const wanted = () => JSON.stringify([this.pausedAt, [...this.ticked]]);
    const before = wanted();
    this.#loading ??= this.#fetchShown().then(
      () => {
        this.#loading = null;
        this.#centre();
        this.onChange();
        if (wanted() !== before) this.load();
      },
      () => (this.#loading = null),
    );
    return this.#loading;
  }

  async #fetchShown() {
    if (this.live) this.windows.forget();
    else await this.windows.load(this.pausedAt);
    if (this.ticked.size && this.time !== null) {
      this.#nodeTracks = (await get(`${this.path}/node-tracks?placed=true&${this.#trailSpan(this.time)}`))?.nodes ?? {};
    }
  }
}
