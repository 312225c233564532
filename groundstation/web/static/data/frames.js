// The latest radio frames of each link, and how cleanly each feed arrives.

export const WINDOW_S = 10;
const FRAMES_PER_LINK = 1000;
const FEED_SAMPLES = 10;

export class Frames {
  #byLink = new Map();

  of(link) {
    return this.#byLink.get(link) ?? [];
  }

  clear() {
    this.#byLink.clear();
  }

  /** `offset` turns the station's time into ours. */
  add(frames, offset) {
    for (const frame of frames) {
      if (!this.#byLink.has(frame.link)) this.#byLink.set(frame.link, []);
      const kept = this.#byLink.get(frame.link);
      frame.at = frame.started_at + offset;
      kept.push(frame);
      while (kept.length > FRAMES_PER_LINK || kept[0].at < frame.at - WINDOW_S) kept.shift();
    }
  }
}

/** A feed has no acknowledgements to count, so its quality is the share of frames that pass their check. */
export class FeedQuality {
  #counts = new Map();
  #byVehicle = new Map();

  of(vehicleId) {
    return this.#byVehicle.get(vehicleId) ?? null;
  }

  update(services) {
    const earlier = this.#counts;
    [this.#counts, this.#byVehicle] = [new Map(), new Map()];
    for (const [name, feed] of Object.entries(services)) {
      if (!name.startsWith("feeds/")) continue;
      const counts = [...(earlier.get(name) ?? []), [feed.frames, feed.bad_frames]].slice(-FEED_SAMPLES);
      this.#counts.set(name, counts);
      const [good, bad] = counts.at(-1).map((count, index) => count - counts[0][index]);
      if (good < 0 || bad < 0 || !(good + bad)) continue;
      for (const id of feed.vehicles) this.#byVehicle.set(id, (100 * good) / (good + bad));
    }
  }
}
