// A scene's background, fetched again only when its description changes.

import { ImageLayer } from "./background_image.js";
import { ShapeLayer, shapesOf } from "./background_shapes.js";
import { get, request } from "./service.js";

const DOWNLOAD_SECONDS = 300;

export class Background {
  /** Positions in it, to put a map around. */
  anchors = [];
  #description = "null";
  #makeLayer = null;
  #placed = null;

  constructor(scenePath, onChange) {
    Object.assign(this, { path: `${scenePath}/background`, onChange });
  }

  async refresh() {
    const description = (await get(`${this.path}/description`))?.background ?? null;
    const text = JSON.stringify(description);
    if (text === this.#description) return;
    this.#description = text;
    // Not awaited: a large chart on a slow link must not hold up the nodes' health.
    this.#download(description).then(
      (loaded) => {
        if (text !== this.#description) return;
        [this.anchors, this.#makeLayer, this.#placed] = [...loaded, null];
        this.onChange();
      },
      // A lost connection is tried again; an image that this browser cannot decode is not.
      (error) => error.name !== "InvalidStateError" && (this.#description = null),
    );
  }

  async #download(description) {
    const answer = description && (await request(this.path, DOWNLOAD_SECONDS));
    if (!answer) return [[], null];
    if (description.corners) {
      const image = await createImageBitmap(await answer.blob());
      return [Object.values(description.corners), (frame) => new ImageLayer(image, description.corners, frame)];
    }
    const shapes = shapesOf(await answer.json());
    return [shapes.map(({ lines }) => lines[0][0]), (frame) => new ShapeLayer(shapes, frame)];
  }

  /** Something with `bounds`, `names`, `heavy` and `draw(pen, view)`; or null. */
  layer(frame) {
    if (this.#placed?.frame !== frame) this.#placed = { frame, layer: this.#makeLayer?.(frame) ?? null };
    return this.#placed.layer;
  }
}
