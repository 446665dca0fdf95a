// Playing the stored windows, from the time that is paused at.

const FRAME_MILLISECONDS = 100;
/** A slow answer holds the play up, and does not make it leap. */
const LONGEST_STEP_MILLISECONDS = 500;

export class Replay {
  #run = null;

  constructor(watch, speed) {
    Object.assign(this, { watch, speed });
  }

  get playing() {
    return this.#run !== null;
  }

  stop() {
    this.#run = null;
    this.watch.onChange();
  }

  /** From the beginning, if there is nothing after the time shown. */
  async start() {
    const [{ watch }, run] = [this, (this.#run = {})];
    if (watch.live || watch.pausedAt >= watch.end) watch.pauseAt(watch.start);
    let before = performance.now();
    while (this.#run === run && watch.pausedAt < watch.end) {
      await new Promise((resolve) => setTimeout(resolve, FRAME_MILLISECONDS));
      const seconds = Math.min(performance.now() - before, LONGEST_STEP_MILLISECONDS) / 1000;
      before = performance.now();
      if (this.#run === run) await watch.advanceTo(Math.min(watch.pausedAt + seconds * this.speed, watch.end));
    }
    if (this.#run === run) this.stop();
  }
}
