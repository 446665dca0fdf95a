// The canvas under the tracks: the background, or else a grid. It is drawn only when the view moves.

import { penFor, roundLength, strokeLines } from "./pen.js";

const SETTLE_MILLISECONDS = 150;

export class Ground {
  #drawn = {};
  #timer;

  constructor(canvas) {
    this.canvas = canvas;
  }

  show(view, layer) {
    const { x, y, scale, width, height } = view;
    const [now, was] = [{ layer, width, height, x, y, scale }, this.#drawn];
    const same = (...names) => names.every((name) => now[name] === was[name]);
    if (same(...Object.keys(now))) return;
    this.#drawn = now;
    clearTimeout(this.#timer);
    if (!layer?.heavy || !same("layer", "width", "height")) return this.#paint(view, layer);
    // While the view moves, what was last painted is only shifted and scaled.
    const [left, top] = view.toScreen(this.painted.middle);
    this.canvas.style.transform = `translate(${left - width / 2}px, ${top - height / 2}px) scale(${scale / this.painted.scale})`;
    this.#timer = setTimeout(() => this.#paint(view, layer), SETTLE_MILLISECONDS);
  }

  #paint(view, layer) {
    this.painted = { middle: [view.x, view.y], scale: view.scale };
    this.canvas.style.transform = "";
    const pen = penFor(this.canvas, view);
    pen.save();
    if (layer) layer.draw(pen, view);
    else drawGrid(pen, view);
    pen.restore();
  }
}

function drawGrid(pen, view) {
  const [spacing, [left, bottom, right, top], lines] = [roundLength(160 / view.scale), view.bounds, []];
  for (let i = 0; i < 80; i++) {
    const [x, y] = [left, bottom].map((edge) => (Math.ceil(edge / spacing) + i) * spacing);
    if (x < right) lines.push([[x, bottom], [x, top]]);
    if (y < top) lines.push([[left, y], [right, y]]);
  }
  strokeLines(pen, view, lines, "#18212d", 1, 1);
}
