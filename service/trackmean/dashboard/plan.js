// The canvas with the tracks: what is drawn, in which order, and in how much detail.

import { classColour } from "./colours.js";
import { distance, quantile } from "./geometry.js";
import { Labels } from "./labels.js";
import { speedOf, titleOf } from "./marks.js";
import { penFor, strokeLines } from "./pen.js";
import * as symbols from "./symbols.js";

/** With more objects in view, they are drawn as dots; with many more, without vectors and at last without trails. */
const [CROWD, THRONG] = [400, 1500];
const MOST_POINTERS = 60;
const LEADS = [0.01, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600];
const VECTOR_PIXELS = 50;
const FADED = 0.5;

function byColour(marks) {
  const groups = new Map();
  for (const mark of marks) {
    const colour = classColour(mark.kind);
    if (!groups.has(colour)) groups.set(colour, []);
    groups.get(colour).push(mark);
  }
  return groups;
}

function onePerDirection(marks, view) {
  const direction = ({ point: [x, y] }) => Math.round((MOST_POINTERS * Math.atan2(y - view.y, x - view.x)) / (2 * Math.PI));
  return [...new Map(marks.map((mark) => [direction(mark), mark])).values()];
}

export class Plan {
  /** The seconds that a heading vector stands for, and whether any are drawn. */
  lead = 1;
  hasVectors = false;
  #labels = new Labels();

  constructor(canvas, view) {
    Object.assign(this, { canvas, view });
  }

  /** `found` holds the ids that a search matches, and `covered` the boxes that controls hide. */
  draw({ marks, found, selected, layers, coverages, places, frame, step }, show, covered) {
    const { view } = this;
    const pen = penFor(this.canvas, view);
    const areas = show.coverage ? coverages : [];
    for (const area of areas) drawCoverage(pen, view, area);
    const near = ({ point, trail }) => view.shows(point, 50) || (trail.length && view.shows(trail[0], 50));
    for (const layer of layers) {
      const own = layer.marks.filter(near);
      symbols.drawTrails(pen, view, own, layer.colour, 1, 0.9, own.length > CROWD ? 5 : 1);
      symbols.drawDots(pen, view, own, layer.colour, 0.9);
    }

    const inView = marks.filter(near);
    const present = inView.filter(({ ended }) => !ended);
    const wanted = ({ id }) => !found || found.has(id) || id === selected;
    const [bright, chosen] = [present.filter(wanted), inView.find(({ id }) => id === selected)];
    this.hasVectors = show.vectors && bright.length > 0 && bright.length <= THRONG;
    if (bright.length && bright.length <= THRONG) this.#chooseLead(bright, step);
    if (show.trails) symbols.drawTrails(pen, view, inView.filter(({ ended }) => ended), classColour(""), 1, 0.2, 5);
    for (const [colour, own] of byColour(present.filter((mark) => !wanted(mark)))) symbols.drawDots(pen, view, own, colour, FADED);
    if (chosen) drawSelection(pen, view, chosen);
    for (const [colour, own] of byColour(bright)) this.#drawObjects(pen, own, colour, bright.length, frame, show);
    const beyond = marks.filter((mark) => !mark.ended && wanted(mark) && !view.shows(mark.point));
    for (const [colour, own] of byColour(beyond.length > MOST_POINTERS ? onePerDirection(beyond, view) : beyond)) symbols.drawPointers(pen, view, own, colour);

    const named = show.labels && bright.length <= CROWD ? bright.filter((mark) => mark !== chosen) : [];
    const labels = [
      ...(chosen ? [{ ...labelOf(chosen, view), always: true, rank: 0 }] : []),
      ...named.map((mark) => labelOf(mark, view)),
      ...[...areas, ...places].filter(({ point }) => view.shows(point)).map((place) => captionOf(place, view)),
    ];
    const taken = bright.length > CROWD ? [] : bright.map(({ point }) => [view.screenX(point) - 1, view.screenY(point) - 1, 2, 2]);
    this.#labels.draw(pen, view, labels, [...covered, ...taken]);
  }

  #drawObjects(pen, marks, colour, total, frame, show) {
    const [{ view, lead }, crowded] = [this, total > CROWD];
    if (show.trails && total <= 2 * THRONG) symbols.drawTrails(pen, view, marks, colour, crowded ? 1 : 2, 0.4, crowded ? 15 : 1);
    if (show.uncertainty && !crowded && !frame.boxes) symbols.drawEllipses(pen, view, marks, colour, frame);
    if (this.hasVectors) symbols.drawVectors(pen, view, marks, colour, lead);
    if (crowded) symbols.drawDots(pen, view, marks, colour, 1);
    else if (frame.boxes) symbols.drawBoxes(pen, view, marks, colour);
    else symbols.drawSymbols(pen, view, marks, colour, lead);
  }

  /** So that the faster objects' vectors have a handy length. It changes only when far off. */
  #chooseLead(marks, step) {
    const pixels = marks.length > CROWD ? VECTOR_PIXELS / 3 : VECTOR_PIXELS;
    // The cap keeps the noise of objects at rest from growing into vectors.
    const ideal = Math.min(pixels / (this.view.scale * quantile(marks.map(speedOf), 0.85)), 60 * step);
    if (this.lead > 1.5 * ideal || this.lead < ideal / 2.5) this.lead = LEADS.findLast((lead) => lead <= 1.2 * ideal) ?? LEADS[0];
  }

  /** The id of the object nearest to a place on the screen, or else of the nearest trail. */
  idNear(marks, place, reach) {
    const target = this.view.toPlan(place);
    for (const pointsOf of [({ point, ended }) => (ended ? [] : [point]), ({ trail }) => trail]) {
      let [nearest, best] = [null, reach / this.view.scale];
      for (const mark of marks) {
        for (const point of pointsOf(mark)) if (distance(point, target) < best) [nearest, best] = [mark.id, distance(point, target)];
      }
      if (nearest !== null) return nearest;
    }
    return null;
  }
}

function labelOf(mark, view) {
  const [x, y] = view.toScreen(mark.point);
  const text = { text: titleOf(mark), colour: "#eef3f8", detail: mark.kind, detailColour: classColour(mark.kind) };
  return { key: `track ${mark.id}`, x, y, ...text, rank: mark.name ? 1 : 2 };
}

function captionOf({ point, text, colour = "#93a3b3" }, view) {
  const [x, y] = view.toScreen(point);
  return { key: `place ${text} ${point}`, x, y, text, colour, rank: 3 };
}

function drawSelection(pen, view, mark) {
  symbols.drawTrails(pen, view, [mark], "#fff", 2, 0.9);
  pen.beginPath();
  pen.arc(...view.toScreen(mark.point), 10, 0, 2 * Math.PI);
  pen.stroke();
}

function drawCoverage(pen, view, { corners, point, colour, well }) {
  pen.setLineDash(well ? [] : [6, 6]);
  strokeLines(pen, view, [[...corners, corners[0]]], well ? colour : "#ff7a7a", 1, well ? 0.28 : 0.8);
  pen.setLineDash([]);
  Object.assign(pen, { fillStyle: colour, globalAlpha: 0.9 });
  pen.fillRect(view.screenX(point) - 3, view.screenY(point) - 3, 6, 6);
}
