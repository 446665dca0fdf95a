// Mouse, pen and fingers on the plan: drag, pinch, wheel, tap and hover.

import { distance } from "./geometry.js";

/** Pixels that a tap may slip, and by which it may miss its target. */
const slackOf = ({ pointerType }) => (pointerType === "touch" ? { slip: 10, reach: 30 } : { slip: 4, reach: 18 });

/** `onMove` takes what `Viewport.move` does. `onPoint` gets null when the mouse leaves. */
export function listen(canvas, { onMove, onTap, onPoint }) {
  const pointers = new Map();
  let dragging = false;
  const placeOf = ({ clientX, clientY }) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [clientX - left, clientY - top];
  };
  const grip = () => {
    const [first, second = first] = pointers.values();
    return { middle: [(first[0] + second[0]) / 2, (first[1] + second[1]) / 2], width: distance(first, second) };
  };

  canvas.onpointerdown = (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, placeOf(event));
    dragging = pointers.size > 1;
    onPoint(placeOf(event));
  };
  canvas.onpointermove = (event) => {
    const [place, last] = [placeOf(event), pointers.get(event.pointerId)];
    onPoint(place);
    if (!last || !(dragging ||= distance(last, place) > slackOf(event).slip)) return;
    const before = grip();
    pointers.set(event.pointerId, place);
    const after = grip();
    onMove(before.middle, after.middle, before.width && after.width ? after.width / before.width : 1);
  };
  canvas.onpointerup = (event) => {
    if (pointers.delete(event.pointerId) && !dragging) onTap(placeOf(event), slackOf(event).reach);
  };
  canvas.onpointercancel = ({ pointerId }) => pointers.delete(pointerId);
  // A finger has no hover, so the place that it last touched stays.
  canvas.onpointerleave = ({ pointerType }) => pointerType === "mouse" && onPoint(null);
  canvas.onwheel = (event) => {
    event.preventDefault();
    const turned = event.deltaY * (event.deltaMode ? 30 : 1);
    onMove(placeOf(event), placeOf(event), Math.exp(-turned / 500));
  };
}
