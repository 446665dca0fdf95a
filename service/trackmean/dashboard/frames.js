// From a scene's positions to points on the plan, whose y axis points up, and back.

const EARTH_RADIUS = 6371000;
export const RADIANS = Math.PI / 180;

const rounded = (value) => (value === null ? "unknown" : Number(value.toPrecision(7)));

class Cartesian {
  unit = "m";

  project = ([x, y]) => [x, y ?? 0];
  unproject = (point) => point;
  /** Where an object at this position is drawn. */
  place = (position) => this.project(position);
  moved = ([x, y], [east, north]) => [x + (east ?? 0), (y ?? 0) + (north ?? 0)];
  /** A velocity, as the plan shows it. */
  direction = (position, velocity) => this.moved([0, 0], velocity);
  describe = (position) => position.map(rounded).join(", ");
}

/** Pixels with y pointing down. An object is a box: left, top, width and height. */
class Boxes extends Cartesian {
  unit = "px";
  boxes = true;

  project = ([x, y]) => [x, -y];
  unproject = this.project;
  place = ([x, y, width, height]) => [x + width / 2, -y - height / 2];
  direction = (position, velocity) => this.place([0, 1, 2, 3].map((axis) => velocity[axis] ?? 0));
}

/** Metres on an azimuthal equidistant map, so that the 180th meridian and the poles are nothing special. */
class Geographic extends Cartesian {
  geographic = true;

  constructor(origin) {
    super();
    this.origin = origin;
  }

  project = ([longitude, latitude]) => {
    const [east, north, home] = [longitude - this.origin[0], latitude, this.origin[1]].map((angle) => angle * RADIANS);
    const ring = Math.cos(north);
    const x = ring * Math.sin(east);
    const y = Math.cos(home) * Math.sin(north) - Math.sin(home) * ring * Math.cos(east);
    const up = Math.sin(home) * Math.sin(north) + Math.cos(home) * ring * Math.cos(east);
    const sine = Math.hypot(x, y);
    const stretch = sine && (EARTH_RADIUS * Math.atan2(sine, up)) / sine;
    return [x * stretch, y * stretch];
  };

  unproject = (point) => this.moved(this.origin, point);

  moved = ([longitude, latitude], [east, north]) => {
    const [arc, bearing] = [Math.hypot(east, north) / EARTH_RADIUS, Math.atan2(east, north)];
    const [sin, cos] = [Math.sin(latitude * RADIANS), Math.cos(latitude * RADIANS)];
    const ahead = Math.sin(arc) * Math.cos(bearing);
    const [x, y, z] = [cos * Math.cos(arc) - sin * ahead, Math.sin(arc) * Math.sin(bearing), sin * Math.cos(arc) + cos * ahead];
    return [((longitude + Math.atan2(y, x) / RADIANS + 540) % 360) - 180, Math.atan2(z, Math.hypot(x, y)) / RADIANS];
  };

  direction = (position, velocity) => {
    const [from, to] = [position, this.moved(position, velocity)].map(this.project);
    return [to[0] - from[0], to[1] - from[1]];
  };

  describe = ([longitude, latitude, height]) => {
    const angle = (degrees, sides) => `${Math.abs(degrees).toFixed(5)}° ${sides[Number(degrees < 0)]}`;
    const place = `${angle(longitude > 180 ? longitude - 360 : longitude, "EW")}, ${angle(latitude, "NS")}`;
    return height === undefined ? place : `${place}, height ${height === null ? "unknown" : `${Math.round(height)} m`}`;
  };
}

/** `origin` is the middle of a wgs84 scene's map. */
export function frameOf({ frame, distance }, origin = [0, 0]) {
  if (distance === "iou") return new Boxes();
  return frame === "wgs84" ? new Geographic(origin) : new Cartesian();
}
