// An image background, stretched between its four corners.

import { boundsOf, distance, spanOf } from "./geometry.js";

const CELLS = 8;
/** Charts are mostly white, and the tracks' colours are made for a dark ground. */
const DIMMED = 0.7;

const between = (from, to, share) => from.map((value, axis) => value + (to[axis] - value) * share);

/** Takes the unit square's corner at 0 and its two neighbours to these three points. */
const spanning = ([[x, y], across, down]) => new DOMMatrix([across[0] - x, across[1] - y, down[0] - x, down[1] - y, x, y]);

export class ImageLayer {
  names = [];
  heavy = true;

  constructor(image, corners, frame) {
    this.image = image;
    const { top_left, top_right, bottom_left, bottom_right } = corners;
    const at = ([u, v]) => frame.project(between(between(top_left, top_right, u), between(bottom_left, bottom_right, u), v));
    const shares = Array.from({ length: CELLS }, (_, i) => i / CELLS);
    const triangles = shares.flatMap((u) => shares.flatMap((v) => {
      const [right, below] = [u + 1 / CELLS, v + 1 / CELLS];
      return [[[u, v], [right, v], [u, below]], [[right, below], [u, below], [right, v]]];
    }));
    this.bounds = boundsOf(triangles.flat().map(at));
    // A canvas can only stretch evenly. Where that is off by a pixel, it is done piece by piece.
    const [pixel, whole] = [spanOf(this.bounds) / Math.max(image.width, image.height), [[0, 0], [1, 0], [0, 1]]];
    const even = spanning(whole.map(at));
    const isEven = triangles.flat().every(([u, v]) => {
      const { x, y } = even.transformPoint({ x: u, y: v });
      return distance([x, y], at([u, v])) < pixel;
    });
    this.pieces = (isEven ? [whole] : triangles).map((own) => ({
      fromImage: spanning(own.map(([u, v]) => [u * image.width, v * image.height])).inverse(),
      points: own.map(at),
    }));
  }

  draw(pen, view) {
    pen.imageSmoothingQuality = "high";
    for (const { fromImage, points } of this.pieces) {
      const corners = points.map((point) => view.toScreen(point));
      pen.save();
      if (this.pieces.length > 1) clipTo(pen, corners);
      pen.setTransform(pen.getTransform().multiply(spanning(corners)).multiply(fromImage));
      pen.drawImage(this.image, 0, 0);
      pen.restore();
    }
    Object.assign(pen, { globalCompositeOperation: "source-atop", globalAlpha: DIMMED, fillStyle: "#0d1219" });
    pen.fillRect(0, 0, view.width, view.height);
  }
}

/** A little beyond the triangle, so that no seam shows. */
function clipTo(pen, corners) {
  const middle = between(corners[0], between(corners[1], corners[2], 0.5), 2 / 3);
  pen.beginPath();
  for (const corner of corners) pen.lineTo(...between(middle, corner, 1 + 3 / distance(middle, corner)));
  pen.clip();
}
