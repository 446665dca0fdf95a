// What the canvases have in common.

/** A cleared context that counts in CSS pixels. */
export function penFor(canvas, view) {
  const [width, height] = [view.width, view.height].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, view.width, view.height);
  return pen;
}

export function roundLength(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * ([5, 2].find((factor) => factor * power <= most) ?? 1);
}

/** All in one path, which keeps thousands of lines smooth. */
export function strokeLines(pen, view, lines, colour, width, alpha) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha });
  pen.beginPath();
  for (const points of lines) {
    points.forEach((point, index) => pen[index ? "lineTo" : "moveTo"](view.screenX(point), view.screenY(point)));
  }
  pen.stroke();
}
