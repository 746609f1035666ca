// Polls the daemon and keeps what the page shows.

/** @import { Bucket, Frame, RigEvent, Span } from "./types.js" */

const pollEvery = 100; // ms
const retryEvery = 1000;
const giveUpAfter = 5000;
const staleAfter = 2000;
const keptEvents = 50;

export class Feed {
  /** @type {Frame | null} */
  frame = null;
  /** @type {RigEvent[]} */
  events = [];
  /** Why the last request failed. */
  problem = "";
  zoom = 0;

  /** @type {Bucket[]} */
  #buckets = [];
  #bucketZoom = 0;
  #heard = { wall: Date.now(), steady: performance.now() };

  /**
   * Polls for as long as the page is open, and calls back after every try.
   * @param {() => void} changed
   */
  async run(changed) {
    for (;;) {
      try {
        await this.#poll();
        this.problem = "";
      } catch (error) {
        this.problem = error instanceof Refusal ? error.message : "It may have exited, or the network may be down.";
      }
      setTimeout(changed); // a slip in drawing must not end the polling
      await new Promise((wake) => setTimeout(wake, this.problem || document.hidden ? retryEvery : pollEvery));
    }
  }

  async #poll() {
    const zoom = this.zoom;
    const run = this.frame?.status.run_id ?? "";
    // The newest bucket is asked for again, since it was still filling.
    const bucket = zoom === this.#bucketZoom ? (this.#buckets.at(-1)?.index ?? 0) : 0;
    const event = this.events.at(-1)?.number ?? 0;
    const query = new URLSearchParams({ run, zoom: `${zoom}`, bucket: `${bucket}`, event: `${event}` });
    const asked = { wall: Date.now(), steady: performance.now() };
    const response = await fetch(`api/live?${query}`, { signal: AbortSignal.timeout(giveUpAfter) });
    if (!response.ok) {
      throw new Refusal((await response.text()).slice(0, 200));
    }
    const frame = /** @type {Frame} */ (await response.json());
    const sameRun = frame.status.run_id === run;
    const kept = sameRun ? this.#buckets.filter((b) => b.index < bucket) : [];
    const buckets = kept.concat(frame.buckets);
    const first = (buckets.at(-1)?.index ?? 0) - frame.length + 1;
    this.#buckets = buckets.filter((b) => b.index >= first);
    this.#bucketZoom = zoom;
    this.events = (sameRun ? this.events : []).concat(frame.events).slice(-keptEvents);
    this.frame = frame;
    this.#heard = asked; // an answer that was slow to come is already old
  }

  /** Seconds since the daemon was last heard. One clock stops while a phone sleeps, and the other can be set back. */
  get age() {
    return Math.max(Date.now() - this.#heard.wall, performance.now() - this.#heard.steady) / 1000;
  }

  get lost() {
    return this.age * 1000 > staleAfter;
  }

  /** @returns {Span} */
  get span() {
    return {
      buckets: this.#buckets,
      last: this.#buckets.at(-1)?.index ?? 0,
      length: this.frame?.length ?? 1,
      width: this.frame?.widths_s[this.#bucketZoom] ?? 1,
    };
  }
}

/** An answer from the daemon that is not data. */
class Refusal extends Error {}
