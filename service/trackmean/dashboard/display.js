// Shows a watched scene, and holds what the user chose: the view, the selection and the search.

import { nodeColour } from "./colours.js";
import { byId } from "./dom.js";
import { boundsFor, crowdOf, hasLost, union } from "./fitting.js";
import { boundsOf, middleOf, outline } from "./geometry.js";
import { Ground } from "./ground.js";
import { matcher } from "./marks.js";
import { showNodes } from "./node_list.js";
import { Plan } from "./plan.js";
import { showCursor, showScale, showStatus } from "./status.js";
import { showTrackCard } from "./track_card.js";
import { showTrackList } from "./track_list.js";
import { Viewport } from "./viewport.js";

const LAYERS = ["labels", "vectors", "trails", "uncertainty", "coverage", "background"];

export class Display {
  watch = null;
  view = new Viewport(byId("plan"), () => this.fit(this.#following));
  #ground = new Ground(byId("ground"));
  #plan = new Plan(byId("plan"), this.view);
  #scene = null;
  #selected = null;
  #cursor = null;
  /** What the view keeps in sight: "crowd", "all", or null once the user has moved it. */
  #following = "crowd";
  /** What it was last fitted with; null to fit it anew. */
  #fitted = null;
  #stale = false;
  #framePending = false;

  open(watch) {
    this.watch?.close();
    [this.watch, this.#scene, this.#selected] = [watch, null, null];
    this.fit("crowd");
  }

  changed() {
    this.#stale = true;
    this.redraw();
  }

  fit(following) {
    [this.#following, this.#fitted] = [following, null];
    this.changed();
  }

  move(from, to, factor) {
    this.view.move(from, to, factor);
    this.#following = null;
    this.redraw();
  }

  point(place) {
    this.#cursor = place;
    if (this.watch) showCursor(this.view, this.watch.frame, place);
  }

  tap(place, reach) {
    this.select(this.#plan.idNear(this.#scene?.marks ?? [], place, reach));
  }

  select(id) {
    this.#selected = this.#scene?.marks.find((mark) => mark.id === id) ?? null;
    this.changed();
  }

  /** Selects it, and brings it into view if it is out of it or under a control. */
  reveal(id) {
    this.select(id);
    if (!this.#selected) return;
    showTrackCard(this.#selected, this.watch.time, this.watch.frame);
    const [{ view }, { point }] = [this, this.#selected];
    const [x, y] = view.toScreen(point);
    const hidden = coveredBoxes().some(([left, top, width, height]) => x > left && x < left + width && y > top && y < top + height);
    if (hidden || !view.shows(point, -30)) this.move([x, y], [view.width / 2, view.height / 2], 1);
  }

  redraw() {
    if (this.#framePending) return;
    this.#framePending = true;
    requestAnimationFrame(() => {
      this.#framePending = false;
      if (!this.view.width || !this.watch) return;
      if (this.#stale) this.#update();
      const { background, frame } = this.#scene;
      const show = Object.fromEntries(LAYERS.map((name) => [name, byId(`show-${name}`).checked]));
      const layer = show.background ? background : null;
      this.#ground.show(this.view, layer);
      this.#plan.draw({ ...this.#scene, places: layer?.names ?? [] }, show, coveredBoxes());
      showScale(this.view, frame.unit, this.#plan.hasVectors ? this.#plan.lead : null);
      showCursor(this.view, frame, this.#cursor);
    });
  }

  #update() {
    this.#stale = false;
    const { watch } = this;
    const { frame, ticked } = watch;
    const nodes = watch.nodes.map((node, index) => ({ ...node, colour: nodeColour(index) }));
    const [marks, query] = [watch.marks(), byId("search").value.trim()];
    const present = marks.filter(({ ended }) => !ended);
    const found = present.filter(matcher(query));
    const selected = marks.find(({ id }) => id === this.#selected?.id);
    // The card of an object that has gone stays, and says so.
    this.#selected = selected ?? (this.#selected && { ...this.#selected, ended: true, times: null, updated: null });
    if (this.#scene && this.#scene.frame !== frame) {
      [this.view.x, this.view.y] = frame.project(this.#scene.frame.unproject([this.view.x, this.view.y]));
    }
    this.#scene = {
      frame,
      marks,
      step: watch.settings.step,
      selected: selected?.id,
      found: query ? new Set(found.map(({ id }) => id)) : null,
      background: watch.background.layer(frame),
      layers: nodes.filter(({ node }) => ticked.has(node)).map(({ node, colour }) => ({ colour, marks: watch.nodeMarks(node) })),
      coverages: nodes.filter(({ coverage }) => coverage).map((node) => coverageOf(node, frame)),
    };
    if (this.#following) this.#follow(present);
    showStatus(watch, present.length);
    showTrackList(found, present.length, selected?.id, frame.unit, (id) => this.reveal(id));
    showTrackCard(this.#selected, watch.time, frame);
    showNodes(nodes, watch.health.now, ticked, frame.unit, (node, on) => {
      ticked[on ? "add" : "delete"](node);
      watch.load();
      this.changed();
    });
  }

  #follow(present) {
    const { background, coverages, frame } = this.#scene;
    const marks = this.#following === "all" ? present : crowdOf(present, this.watch.settings);
    const covered = coverages.length && !marks.length ? boundsOf(coverages.flatMap(({ corners }) => corners)) : null;
    const sites = coverages.map(({ point }) => point);
    const needed = covered ?? boundsFor(marks, background?.bounds, sites, this.watch.settings, frame);
    if (!needed.every(Number.isFinite)) return;
    const fitted = this.#fitted;
    // A camera's frame holds still, so its view only grows.
    const bounds = frame.boxes && fitted?.onObjects ? union([needed, fitted.bounds]) : needed;
    const same = fitted?.background === background && fitted.sites === coverages.length && (fitted.onObjects || !marks.length);
    if (same && !hasLost(this.view, marks, bounds)) return;
    this.view.fit(bounds);
    this.#fitted = { background, bounds, sites: coverages.length, onObjects: marks.length > 0 };
  }
}

function coverageOf({ node, colour, coverage, status }, frame) {
  const corners = outline(coverage, frame);
  const point = coverage.center ? frame.project(coverage.center) : middleOf(corners);
  return { text: node, colour, well: status === "ok" || status === "recorded", corners, point };
}

/** The parts of the plan that controls lie over, as [left, top, width, height]. */
function coveredBoxes() {
  const plan = byId("plan").getBoundingClientRect();
  return Array.from(document.querySelectorAll(".over:not([hidden])"), (control) => {
    const { left, top, width, height } = control.getBoundingClientRect();
    return [left - plan.left, top - plan.top, width, height];
  });
}
