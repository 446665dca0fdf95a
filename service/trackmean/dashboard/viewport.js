// Which part of the plan the canvas shows: pan, zoom and fit.

export class Viewport {
  x = 0;
  y = 0;
  scale = 0.5;
  /** Follows the picture until the user moves the view. */
  following = true;

  constructor(canvas, onChange, onClick) {
    this.canvas = canvas;
    let dragged = 0;
    canvas.onpointerdown = (event) => {
      dragged = 0;
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = ({ buttons, movementX, movementY }) => {
      if (!buttons) return;
      dragged += Math.hypot(movementX, movementY);
      this.x -= movementX / this.scale;
      this.y += movementY / this.scale;
      this.following &&= dragged < 4;
      onChange();
    };
    canvas.onclick = ({ offsetX, offsetY }) => dragged < 4 && onClick([offsetX, offsetY]);
    canvas.onwheel = (event) => {
      event.preventDefault();
      const under = () => this.toPlan([event.offsetX, event.offsetY]);
      const before = under();
      const turned = event.deltaY * (event.deltaMode ? 30 : 1);
      this.scale = Math.min(Math.max(this.scale * Math.exp(-turned / 500), 1e-10), 1e7);
      const after = under();
      this.x += before[0] - after[0];
      this.y += before[1] - after[1];
      this.following = false;
      onChange();
    };
    new ResizeObserver(() => {
      [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
      onChange();
    }).observe(canvas);
  }

  toScreen([x, y]) {
    return [this.width / 2 + (x - this.x) * this.scale, this.height / 2 - (y - this.y) * this.scale];
  }

  toPlan([x, y]) {
    return [this.x + (x - this.width / 2) / this.scale, this.y - (y - this.height / 2) / this.scale];
  }

  shows(point, margin = 0) {
    const [x, y] = this.toScreen(point);
    return x > -margin && y > -margin && x < this.width + margin && y < this.height + margin;
  }

  /** Moves only when a point is out of view or `anew`, so that the plan holds still. */
  follow(points, anew) {
    if (!points.length || (!anew && points.every((point) => this.shows(point, -8)))) return;
    const [[left, right], [bottom, top]] = [0, 1].map((axis) =>
      points.reduce(
        ([low, high], point) => [Math.min(low, point[axis]), Math.max(high, point[axis])],
        [Infinity, -Infinity],
      ),
    );
    [this.x, this.y] = [(left + right) / 2, (bottom + top) / 2];
    const scale = 0.88 * Math.min(this.width / (right - left), this.height / (top - bottom));
    this.scale = Number.isFinite(scale) ? scale : 1;
  }
}
