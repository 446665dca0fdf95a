// A GeoJSON background, coloured by the properties of the simplestyle convention.

import { boundsOf, overlap } from "./geometry.js";

const [LINE, AREA] = ["#6b8095", "#3a4a5a"];
const HEAVY_POSITIONS = 20000;
/** Metres: the far side of the Earth would wrap around the whole map. */
const HORIZON = 10e6;

/** A flat list. A shape's `lines` are a polygon's rings, a line, or a point. */
export function shapesOf(part, properties = {}) {
  if (!part) return [];
  const { type, coordinates } = part;
  if (type === "FeatureCollection") return part.features.flatMap((feature) => shapesOf(feature));
  if (type === "Feature") return shapesOf(part.geometry, part.properties ?? {});
  if (type === "GeometryCollection") return part.geometries.flatMap((geometry) => shapesOf(geometry, properties));
  const kind = type.replace("Multi", "");
  return (kind === type ? [coordinates] : coordinates)
    .filter((member) => member.length)
    .map((member) => ({ kind, properties, lines: { Point: [[member]], LineString: [member], Polygon: member }[kind] }));
}

function styleOf({ kind, properties }) {
  const colour = (name, usual) => (typeof properties[name] === "string" && CSS.supports("color", properties[name]) ? properties[name] : usual);
  const number = (name, usual, most) => (Number.isFinite(properties[name]) ? Math.min(Math.max(properties[name], 0), most) : usual);
  return {
    fill: kind === "Point" ? colour("marker-color", LINE) : colour("fill", AREA),
    fillOpacity: number("fill-opacity", 0.5, 1),
    stroke: colour("stroke", LINE),
    strokeOpacity: number("stroke-opacity", 1, 1),
    strokeWidth: number("stroke-width", 1, 20),
  };
}

/** A straight line in degrees is a curve on the map, so long ones get more corners. */
function inShortSteps(line) {
  return line.flatMap((to, index) => {
    const from = line[index - 1] ?? to;
    const steps = Math.ceil(Math.max(Math.abs(to[0] - from[0]), Math.abs(to[1] - from[1]), 1));
    return Array.from({ length: steps }, (_, i) => [0, 1].map((axis) => from[axis] + ((to[axis] - from[axis]) * (i + 1)) / steps));
  });
}

function placed(shape, frame) {
  const lines = shape.lines.map((line) => (frame.geographic ? inShortSteps(line) : line).map(frame.project));
  if (frame.geographic && lines[0].every(([x, y]) => Math.hypot(x, y) > HORIZON)) return [];
  // A path holds 32-bit floats, too few for a national grid's coordinates, so it starts from 0.
  const [origin, path] = [lines[0][0], new Path2D()];
  for (const line of lines) {
    line.forEach(([x, y], index) => path[index ? "lineTo" : "moveTo"](x - origin[0], y - origin[1]));
    if (shape.kind === "Polygon") path.closePath();
  }
  const name = shape.properties.name ?? shape.properties.title;
  return [{ kind: shape.kind, ...styleOf(shape), origin, path, name, bounds: boundsOf(lines.flat()) }];
}

export class ShapeLayer {
  constructor(shapes, frame) {
    this.shapes = shapes.flatMap((shape) => placed(shape, frame));
    this.bounds = boundsOf(this.shapes.flatMap(({ bounds }) => [bounds.slice(0, 2), bounds.slice(2)]));
    this.heavy = shapes.flatMap(({ lines }) => lines).reduce((sum, line) => sum + line.length, 0) > HEAVY_POSITIONS;
    this.names = this.shapes
      .filter(({ kind, name }) => kind === "Point" && typeof name === "string")
      .map(({ origin, name }) => ({ point: origin, text: name }));
  }

  draw(pen, view) {
    const [seen, screen] = [view.bounds, pen.getTransform()];
    pen.lineJoin = "round";
    for (const shape of this.shapes) {
      if (!overlap(shape.bounds, seen)) continue;
      const [x, y] = view.toScreen(shape.origin);
      pen.setTransform(screen);
      if (shape.kind === "Point") {
        Object.assign(pen, { fillStyle: shape.fill, globalAlpha: 1 });
        pen.fillRect(x - 2, y - 2, 4, 4);
        continue;
      }
      pen.transform(view.scale, 0, 0, -view.scale, x, y);
      Object.assign(pen, { fillStyle: shape.fill, globalAlpha: shape.fillOpacity });
      if (shape.kind === "Polygon") pen.fill(shape.path, "evenodd");
      Object.assign(pen, { strokeStyle: shape.stroke, globalAlpha: shape.strokeOpacity, lineWidth: shape.strokeWidth / view.scale });
      if (shape.strokeWidth) pen.stroke(shape.path);
    }
  }
}
