// Drawing. Everything of one colour is one path, which keeps thousands of tracks smooth.

import { ellipse } from "./drawing.js";

const COLOURS = ["#5eb1ff", "#ffb454", "#c792ea", "#ff8fa3", "#5ad7e0", "#d6e35b", "#f78c6c", "#9aa5ff"];
const FUSED = "#4cd295";
const CROWD = 300;

export const nodeColour = (index) => COLOURS[index % COLOURS.length];

function roundLength(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * [5, 2, 1].find((factor) => factor * power <= most);
}

function strokeLines(pen, view, lines, colour, width, alpha, stride = 1) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha });
  pen.beginPath();
  for (const points of lines) {
    pen.moveTo(...view.toScreen(points.at(-1)));
    for (let i = points.length - 1 - stride; i >= 0; i -= stride) pen.lineTo(...view.toScreen(points[i]));
  }
  pen.stroke();
}

function drawGrid(pen, view, unit) {
  const spacing = roundLength(160 / view.scale);
  const [[left, top], [right, bottom]] = [view.toPlan([0, 0]), view.toPlan([view.width, view.height])];
  const lines = [];
  for (let i = 0; i < 80; i++) {
    const [x, y] = [left, bottom].map((edge) => (Math.ceil(edge / spacing) + i) * spacing);
    if (x < right) lines.push([[x, bottom], [x, top]]);
    if (y < top) lines.push([[left, y], [right, y]]);
  }
  strokeLines(pen, view, lines, "#18212d", 1, 1);
  const length = Number(spacing.toPrecision(1));
  pen.fillStyle = "#8b9aad";
  pen.fillRect(20, view.height - 20, spacing * view.scale, 2);
  pen.fillText(unit === "m" && length >= 1000 ? `${length / 1000} km` : `${length} ${unit}`, 20, view.height - 28);
}

function drawCoverage(pen, view, { corners, colour, name, well }) {
  pen.setLineDash(well ? [] : [6, 6]);
  strokeLines(pen, view, [[...corners, corners[0]]], well ? colour : "#ff7a7a", 1, well ? 0.3 : 0.8);
  pen.setLineDash([]);
  Object.assign(pen, { fillStyle: colour, globalAlpha: well ? 0.025 : 0 });
  pen.fill();
  const middle = [0, 1].map((axis) => corners.reduce((sum, c) => sum + c[axis], 0) / corners.length);
  Object.assign(pen, { globalAlpha: 0.75, textAlign: "center" });
  pen.fillText(name, ...view.toScreen(middle), 160);
  pen.textAlign = "left";
}

function drawUncertainty(pen, view, trails) {
  Object.assign(pen, { strokeStyle: FUSED, lineWidth: 1, globalAlpha: 0.6 });
  pen.beginPath();
  for (const { track, row, points } of trails) {
    if (!track.covariances) continue;
    const [long, short, angle] = ellipse(track.covariances[row]);
    const [x, y] = view.toScreen(points.at(-1));
    const [a, b] = [long * view.scale, short * view.scale];
    if (a < 3) continue;
    pen.moveTo(x + a * Math.cos(angle), y - a * Math.sin(angle));
    pen.ellipse(x, y, a, b, -angle, 0, 2 * Math.PI);
  }
  pen.stroke();
}

export function draw(view, { trails, layers, coverages, selected, show, unit }) {
  const { canvas } = view;
  const [width, height] = [view.width, view.height].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, view.width, view.height);
  pen.font = "12px system-ui, sans-serif";
  drawGrid(pen, view, unit);
  for (const coverage of show.coverage ? coverages : []) drawCoverage(pen, view, coverage);

  const inView = (all) => all.filter(({ points }) => view.shows(points.at(-1), 50) || view.shows(points[0], 50));
  const lines = (all) => all.map(({ points }) => points);
  const visible = inView(trails);
  const [alive, crowded] = [visible.filter((trail) => trail.alive), visible.length > CROWD];
  const stride = crowded ? 5 : 1;
  for (const layer of layers) strokeLines(pen, view, lines(inView(layer.trails)), layer.colour, 1, 0.8, stride);
  strokeLines(pen, view, lines(visible.filter((trail) => !trail.alive)), FUSED, 1, 0.25, stride);
  strokeLines(pen, view, lines(alive), FUSED, crowded ? 1 : 2, 0.9, stride);
  strokeLines(pen, view, lines(visible.filter(({ id }) => id === selected)), "#fff", 3, 1);
  if (show.uncertainty) drawUncertainty(pen, view, alive);
  Object.assign(pen, { fillStyle: "#eafff5", globalAlpha: 1 });
  const size = crowded ? 2 : 5;
  for (const { id, points } of alive) {
    const [x, y] = view.toScreen(points.at(-1));
    pen.fillRect(x - size / 2, y - size / 2, size, size);
    if ((show.ids && !crowded) || id === selected) pen.fillText(id, x + 9, y - 7);
  }
}

/** The id of the trail nearest to a point of the screen, if any is near. */
export function trailNear(view, trails, [x, y]) {
  let [nearest, best] = [null, 18];
  for (const { id, points } of trails) {
    for (const point of points) {
      const [px, py] = view.toScreen(point);
      const distance = Math.hypot(px - x, py - y);
      if (distance < best) [nearest, best] = [id, distance];
    }
  }
  return nearest;
}
