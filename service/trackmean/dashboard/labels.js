// Text on the plan. A label takes the first free side of its point, or is left out.

const CELL = 6;
const [LINE, GAP, LONGEST] = [13, 9, 24];
const [FONT, SMALL_FONT] = ["12px system-ui, sans-serif", "10.5px system-ui, sans-serif"];
/** Beyond so many, labels hide more than they tell. */
const MOST = 150;
/** Where a label lies from its point: right or left, and above, level or below. */
const SIDES = [[1, -1], [1, 1], [-1, -1], [-1, 1], [1, 0], [-1, 0], [0, -1], [0, 1]];

function shortened(text) {
  const letters = [...text];
  return letters.length > LONGEST ? `${letters.slice(0, LONGEST - 1).join("")}…` : text;
}

/** Which cells of the screen are taken. Boxes are [left, top, width, height]. */
class Room {
  constructor(width, height) {
    Object.assign(this, { width, height, columns: Math.ceil(width / CELL) + 1 });
    this.taken = new Uint8Array(this.columns * (Math.ceil(height / CELL) + 1));
  }

  #someRow([left, top, width, height], test) {
    const cell = (value, most) => Math.floor(Math.min(Math.max(value, 0), most) / CELL);
    const [first, last] = [cell(left, this.width), cell(left + width, this.width)];
    for (let row = cell(top, this.height); row <= cell(top + height, this.height); row++) {
      if (test(row * this.columns + first, row * this.columns + last + 1)) return true;
    }
    return false;
  }

  take(box) {
    this.#someRow(box, (from, to) => void this.taken.fill(1, from, to));
  }

  isFree(box) {
    const [left, top, width, height] = box;
    if (left < 0 || top < 0 || left + width > this.width || top + height > this.height) return false;
    return !this.#someRow(box, (from, to) => this.taken.subarray(from, to).includes(1));
  }
}

export class Labels {
  /** The side that each label had last, which it keeps while it can so that it does not jump. */
  #sides = new Map();

  /**
   * `labels` are {key, x, y, text, colour, detail, detailColour, always, rank}; the lowest rank chooses first.
   * They keep clear of each other and of the `obstacles`, which are boxes.
   */
  draw(pen, view, labels, obstacles) {
    const [room, sides] = [new Room(view.width, view.height), new Map()];
    for (const box of obstacles) room.take(box);
    Object.assign(pen, { globalAlpha: 1, strokeStyle: "#0d1219cc", lineWidth: 3, lineJoin: "round", textBaseline: "top" });
    const known = (label) => Boolean(label.always) || this.#sides.has(label.key);
    const ordered = [...labels].sort((a, b) => a.rank - b.rank || known(b) - known(a)).slice(0, 3 * MOST);
    const lines = [];
    pen.font = FONT;
    for (const label of ordered) {
      if (sides.size >= MOST) break;
      const [text, detail] = [label.text, label.detail ?? ""].map(shortened);
      const place = this.#place(pen, room, label, [text, detail]) ?? (detail ? this.#place(pen, room, label, [text]) : null);
      if (!place) continue;
      const { side, box, rows } = place;
      room.take(box);
      sides.set(label.key, side);
      rows.forEach((row, i) => lines.push({ row, small: i > 0, side, box, colour: i ? label.detailColour : label.colour }));
    }
    this.#sides = sides;
    for (const small of [false, true]) {
      pen.font = small ? SMALL_FONT : FONT;
      for (const line of lines) if (line.small === small) write(pen, line);
    }
  }

  #place(pen, room, { key, x, y, always }, texts) {
    const rows = texts.filter(Boolean);
    const [width, height] = [Math.max(...rows.map((row) => pen.measureText(row).width)), LINE * rows.length];
    const boxAt = ([across, down]) => {
      const gap = across && down ? GAP - 2 : GAP + 4;
      return [x + across * gap + ((across - 1) * width) / 2, y + down * gap + ((down - 1) * height) / 2, width, height];
    };
    const sides = this.#sides.has(key) ? [this.#sides.get(key), ...SIDES] : SIDES;
    const side = sides.find((each) => room.isFree(boxAt(each))) ?? (always && sides[0]);
    return side ? { side, rows, box: boxAt(side) } : null;
  }
}

function write(pen, { row, small, side: [across], box: [left, top, width], colour }) {
  const at = [left + ((1 - across) * width) / 2, top + (small ? LINE : 0)];
  Object.assign(pen, { fillStyle: colour, textAlign: ["right", "center", "left"][across + 1] });
  pen.strokeText(row, ...at);
  pen.fillText(row, ...at);
}
