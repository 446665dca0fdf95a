// One scene as the dashboard knows it: the picture while live, and the windows while paused.

import { Background } from "./background.js";
import { frameOf } from "./frames.js";
import { distance, middleOf, quantile } from "./geometry.js";
import { TRAIL_SCANS, marksAt } from "./marks.js";
import { Picture } from "./picture.js";
import { recordingOf } from "./recording.js";
import { Replay } from "./replay.js";
import { get, scenePath, subscribe } from "./service.js";
import { Windows } from "./windows.js";

const MESSAGES_PER_SECOND = 4;
/** Beyond so many objects, windows are too large to fetch just for the first trails. */
const FEW_OBJECTS = 300;
/** Metres from the map's middle at which it is made anew, before north tilts too far. */
const FAR_FROM_ORIGIN = 100e3;
/** In fast play, a trail reaches at least this many seconds of watching back. */
const TRAIL_SECONDS_WATCHED = 3;

export class Watch {
  health = { nodes: [], now: 0, warnings: [] };
  ticked = new Set();
  connected = null;
  /** The time asked for while paused; null when live. */
  pausedAt = null;
  /** The time that is being fetched for, and is shown once that is done. */
  #coming = null;
  #nodeTracks = {};
  #loading = null;
  #trailsAsked = false;
  #centred = false;

  constructor(settings, onChange) {
    Object.assign(this, { settings, onChange, path: scenePath(settings.scene), frame: frameOf(settings) });
    this.recording = recordingOf(settings.scene);
    const speed = this.recording?.speed ?? 1;
    this.replay = new Replay(this, speed);
    this.picture = new Picture(settings.step, Math.max(TRAIL_SCANS * settings.step, this.recording ? TRAIL_SECONDS_WATCHED * speed : 0));
    this.windows = new Windows(this.path, settings);
    this.background = new Background(this.path, onChange);
    this.unsubscribe = subscribe(
      `${this.path}/picture/stream?rate=${MESSAGES_PER_SECOND}`,
      (message) => this.#receive(message),
      (connected) => {
        this.connected = connected;
        onChange();
      },
    );
  }

  close() {
    this.unsubscribe();
    this.replay.stop();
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

  /** Whether it is a recording that has been played to its end. */
  get ended() {
    return this.recording !== null && this.picture.time !== null && this.picture.time >= this.recording.until;
  }

  get time() {
    const { step } = this.settings;
    return this.live ? this.picture.time : this.windows.fusedUpTo(Math.round(this.pausedAt / step) * step);
  }

  /** The earliest time that can be shown. */
  get start() {
    const [{ step }, { start }] = [this.settings, this.windows];
    return start === null ? this.end : Math.max(start, Math.ceil((this.recording?.from ?? -Infinity) / step) * step);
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
    // How long a recorded node has been silent says nothing of it.
    const recorded = this.ended || (this.recording && !this.live);
    const nodes = this.health.nodes.map((node) => (recorded ? { ...node, status: "recorded", problem: null, lag: null } : node));
    if (!result) return nodes;
    const entry = (field, node) => (Object.hasOwn(result[field] ?? {}, node) ? result[field][node] : null);
    return nodes.map((health) => {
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
    [this.pausedAt, this.#coming] = [time, null];
    if (time === null) this.replay.stop();
    this.load();
    this.onChange();
  }

  /** Like `pauseAt`, but what is shown stays until the new time's windows are here. */
  async advanceTo(time) {
    this.#coming = time;
    await this.load();
    if (this.#coming !== null) [this.pausedAt, this.#coming] = [this.#coming, null];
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
    const wanted = () => JSON.stringify([this.#coming ?? this.pausedAt, [...this.ticked]]);
    const before = wanted();
    this.#loading ??= this.#fetchShown().then(
      () => {
        this.#loading = null;
        this.#centre();
        this.onChange();
        return wanted() === before ? null : this.load();
      },
      () => (this.#loading = null),
    );
    return this.#loading;
  }

  /** A recording, and any replay, goes on at the next window where `time` has none. */
  async #fetchWindows(time) {
    await this.windows.load(time);
    if (!(this.recording || this.replay.playing) || this.windows.resultAt(time)) return;
    const next = await this.windows.startAfter(time);
    if (next === null) return;
    if (this.#coming === time) this.#coming = next;
    else if (this.#coming === null && this.pausedAt === time) this.pausedAt = next;
  }

  async #fetchShown() {
    if (this.live) this.windows.forget();
    else await this.#fetchWindows(this.#coming ?? this.pausedAt);
    if (this.ticked.size && this.time !== null) {
      this.#nodeTracks = (await get(`${this.path}/node-tracks?placed=true&${this.#trailSpan(this.time)}`))?.nodes ?? {};
    }
  }
}
