// How objects are drawn: trail, ellipse, heading vector and symbol. Each call takes marks of one colour.

import { ellipse } from "./geometry.js";
import { speedOf } from "./marks.js";
import { strokeLines } from "./pen.js";

/** Pixels below which a vector would only show noise. */
const SHORTEST_VECTOR = 5;
const SHORTEST_STROKE = 3;

/** Through every `stride`-th point of each. */
export function drawTrails(pen, view, marks, colour, width, alpha, stride = 1) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha, lineJoin: "bevel" });
  pen.beginPath();
  for (const { point, trail } of marks) {
    let last = point;
    for (let i = trail.length - 1; i >= 0; i = i ? Math.max(i - stride, 0) : -1) {
      const next = trail[i];
      if ((Math.abs(next[0] - last[0]) + Math.abs(next[1] - last[1])) * view.scale < SHORTEST_STROKE) continue;
      if (last === point) pen.moveTo(view.screenX(point), view.screenY(point));
      pen.lineTo(view.screenX(next), view.screenY(next));
      last = next;
    }
  }
  pen.stroke();
}

export function drawEllipses(pen, view, marks, colour, frame) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: 1, globalAlpha: 0.45 });
  pen.beginPath();
  for (const { covariance, point, position } of marks) {
    if (!covariance) continue;
    const [long, short, angle] = ellipse(covariance);
    const [a, b] = [long * view.scale, short * view.scale];
    if (a < 7) continue;
    const [east, north] = frame.direction(position, [Math.cos(angle), Math.sin(angle)]);
    const [[x, y], turn] = [view.toScreen(point), -Math.atan2(north, east)];
    pen.moveTo(x + a * Math.cos(turn), y + a * Math.sin(turn));
    pen.ellipse(x, y, a, b, turn, 0, 2 * Math.PI);
  }
  pen.stroke();
}

const isMoving = (mark, view, lead) => speedOf(mark) * lead * view.scale >= SHORTEST_VECTOR;

/** Each ends where its object will be in `lead` seconds. */
export function drawVectors(pen, view, marks, colour, lead) {
  const lines = marks
    .filter((mark) => isMoving(mark, view, lead))
    .map(({ point, heading }) => [point, [point[0] + lead * heading[0], point[1] + lead * heading[1]]]);
  strokeLines(pen, view, lines, colour, 1, 0.95);
}

/** An arrowhead if it moves and a disc if not; filled if it has a name or an identity. */
export function drawSymbols(pen, view, marks, colour, lead) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: 1.5, globalAlpha: 1, lineJoin: "miter" });
  for (const mark of marks) {
    const [x, y] = view.toScreen(mark.point);
    pen.beginPath();
    if (isMoving(mark, view, lead)) {
      const [dx, dy] = [mark.heading[0] / speedOf(mark), -mark.heading[1] / speedOf(mark)];
      for (const [ahead, aside] of [[6, 0], [-4, 4], [-4, -4]]) pen.lineTo(x + ahead * dx - aside * dy, y + ahead * dy + aside * dx);
      pen.closePath();
    } else {
      pen.arc(x, y, 3.5, 0, 2 * Math.PI);
    }
    pen.fillStyle = mark.name ? colour : "#0d1219";
    pen.fill();
    pen.stroke();
  }
}

export function drawDots(pen, view, marks, colour, alpha) {
  Object.assign(pen, { fillStyle: colour, globalAlpha: alpha });
  for (const { point } of marks) pen.fillRect(view.screenX(point) - 1.5, view.screenY(point) - 1.5, 3, 3);
}

export function drawBoxes(pen, view, marks, colour) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: 1.5, globalAlpha: 1 });
  for (const { point, position } of marks) {
    const [width, height] = [position[2] * view.scale, position[3] * view.scale];
    pen.strokeRect(view.screenX(point) - width / 2, view.screenY(point) - height / 2, width, height);
  }
}

/** A tick on the edge of the view, towards each object beyond it. */
export function drawPointers(pen, view, marks, colour) {
  Object.assign(pen, { fillStyle: colour, globalAlpha: 0.8 });
  const [middleX, middleY] = [view.width / 2, view.height / 2];
  pen.beginPath();
  for (const { point } of marks) {
    const [dx, dy] = [view.screenX(point) - middleX, view.screenY(point) - middleY];
    const [share, length] = [Math.min((middleX - 2) / Math.abs(dx), (middleY - 2) / Math.abs(dy)), Math.hypot(dx, dy)];
    const [x, y, u, v] = [middleX + share * dx, middleY + share * dy, dx / length, dy / length];
    pen.moveTo(x, y);
    for (const [back, aside] of [[9, 4], [6, 0], [9, -4]]) pen.lineTo(x - back * u - aside * v, y - back * v + aside * u);
  }
  pen.fill();
}
