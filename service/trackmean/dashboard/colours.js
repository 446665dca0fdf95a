// The colours of nodes and of classes.

const NODES = ["#5eb1ff", "#ffb454", "#c792ea", "#ff8fa3", "#5ad7e0", "#d6e35b", "#f78c6c", "#9aa5ff"];
const CLASSES = ["#7cc4ff", "#ffd166", "#ff9e80", "#d0a8ff", "#6fe3e1", "#ff9ecb", "#c9d96a", "#b8c4d6"];
const UNCLASSED = "#4cd295";

export const nodeColour = (index) => NODES[index % NODES.length];

const ofClass = new Map([["", UNCLASSED]]);

/** Given out as classes appear, so that the first eight all differ. */
export function classColour(kind) {
  if (!ofClass.has(kind)) ofClass.set(kind, CLASSES[(ofClass.size - 1) % CLASSES.length]);
  return ofClass.get(kind);
}
