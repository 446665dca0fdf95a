// Which part of the plan the canvas shows.

const MARGIN = 60;
const limited = (scale) => Math.min(Math.max(scale, 1e-10), 1e7);

export class Viewport {
  x = 0;
  y = 0;
  scale = 0.5;

  constructor(canvas, onResize) {
    new ResizeObserver(() => {
      [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
      onResize();
    }).observe(canvas);
  }

  screenX(point) {
    return this.width / 2 + (point[0] - this.x) * this.scale;
  }

  screenY(point) {
    return this.height / 2 - (point[1] - this.y) * this.scale;
  }

  toScreen(point) {
    return [this.screenX(point), this.screenY(point)];
  }

  toPlan([x, y]) {
    return [this.x + (x - this.width / 2) / this.scale, this.y - (y - this.height / 2) / this.scale];
  }

  get bounds() {
    return [...this.toPlan([0, this.height]), ...this.toPlan([this.width, 0])];
  }

  shows(point, margin = 0) {
    const [x, y] = [this.screenX(point), this.screenY(point)];
    return x > -margin && y > -margin && x < this.width + margin && y < this.height + margin;
  }

  /** Zooms by `factor`, and brings what was at `from` on the screen to `to`. */
  move(from, to, factor) {
    const held = this.toPlan(from);
    this.scale = limited(this.scale * factor);
    const reached = this.toPlan(to);
    this.x += held[0] - reached[0];
    this.y += held[1] - reached[1];
  }

  fit([left, bottom, right, top]) {
    [this.x, this.y] = [(left + right) / 2, (bottom + top) / 2];
    const room = (side) => Math.max(side - 2 * MARGIN, side / 2);
    const scale = Math.min(room(this.width) / (right - left), room(this.height) / (top - bottom));
    this.scale = Number.isFinite(scale) ? limited(scale) : 1;
  }
}
