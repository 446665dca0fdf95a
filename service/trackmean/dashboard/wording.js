// Numbers as an operator reads them.

let timeUnit = "s";

/** A video's times may be the numbers of its frames. */
export function countInFrames(frames) {
  timeUnit = frames ? "frame" : "s";
}

export const perTime = (unit) => `${unit}/${timeUnit}`;

export const isKnown = (value) => value !== null && value !== undefined;

export const figure = (value, digits = 3) => (isKnown(value) ? String(Number(value.toPrecision(digits))) : "–");

export function percent(share) {
  if (!isKnown(share)) return "–";
  return share > 0 && share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`;
}

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const length = (value, unit) => (unit === "m" && value >= 1000 ? `${figure(value / 1000)} km` : `${figure(value)} ${unit}`);

export function duration(seconds) {
  if (!isKnown(seconds)) return "–";
  const [size, unit] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([s]) => Math.abs(seconds) >= 2 * s) ?? [1, "s"];
  return `${Math.round(seconds / size)} ${unit}`;
}

export function lapse(seconds) {
  if (timeUnit === "frame") return counted(seconds, "frame");
  return seconds >= 60 ? `${figure(seconds / 60)} min` : `${seconds} s`;
}

export function clock(seconds) {
  if (timeUnit === "frame") return `frame ${Math.round(seconds)}`;
  if (seconds < 1e9) return `${Number(seconds.toFixed(3))} s`;
  return `${new Date(seconds * 1000).toISOString().slice(0, 19).replace("T", " ")} UTC`;
}
