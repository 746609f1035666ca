// The charts, with their captions, their shared cursor and their toolbar.

import { fill, find, make } from "./dom.js";
import { clock, counted, duration } from "./format.js";
import { gutter, Painter } from "./painter.js";
import { latencyPlot, mainPlots } from "./plots.js";

/** @import { Feed } from "./feed.js" */
/** @import { Plot, Span } from "./types.js" */

const manyCharts = 6; // more than this go in two columns
const bridged = 0.2; // s

class Figure {
  #title = make("h3");
  #legend = make("span", [], { className: "legend" });
  #value = make("b");
  canvas = make("canvas");
  element = make("figure", [make("figcaption", [this.#title, this.#legend, this.#value]), this.canvas]);

  /**
   * @param {Plot} plot
   * @param {Span} span
   * @param {boolean} fitted
   * @param {number | null} cursor
   */
  show(plot, span, fitted, cursor) {
    const pen = this.canvas.getContext("2d");
    if (!pen) {
      return;
    }
    const painter = new Painter(pen, plot, span, fitted);
    painter.paint(cursor);
    const under = span.buckets.find((b) => b.index === cursor);
    const values = cursor === null ? [plot.value ?? recentValue(plot, span)] : [under?.low[plot.series], under?.high[plot.series]];
    const texts = values.map((x) => (typeof x === "number" ? plot.format(x, painter.axis.step / 100) : "no value"));
    fill(this.#title, plot.title);
    fill(this.#legend, plot.legend.map(([className, text]) => make("span", text, { className })));
    fill(this.#value, [...new Set(texts)].join(" to "));
    this.canvas.role = "img";
    this.canvas.ariaLabel = `${plot.title} over time`;
  }
}

export class Charts {
  #feed;
  /** @type {Figure[]} */
  #figures = [];
  #latency = new Figure();
  #fitted = false;
  /** @type {{plots: Plot[], latency: Plot, span: Span} | null} */
  #shown = null;
  #held = false;
  /** @type {number | null} How far the pointer is from the right edge, from 0 to 1. */
  #pointer = null;

  /** @param {Feed} feed */
  constructor(feed) {
    this.#feed = feed;
    find("#latency").append(this.#latency.element);
    find("#fit").onclick = () => this.#change(() => (this.#fitted = !this.#fitted));
    find("#pause").onclick = () => this.#change(() => (this.#held = !this.#held));
    const area = find("#charts");
    area.onpointermove = area.onpointerdown = (event) => this.#change(() => (this.#pointer = pointerPlace(event)));
    area.onpointerleave = () => this.#change(() => (this.#pointer = null));
  }

  /** @param {() => unknown} change */
  #change(change) {
    change();
    this.show();
  }

  show() {
    const { frame, span } = this.#feed;
    if (!frame) {
      return;
    }
    if (!this.#held || !this.#shown) {
      this.#shown = { plots: mainPlots(frame.status), latency: latencyPlot(frame.status, span.buckets.at(-1)?.high ?? []), span };
    }
    const { plots, latency, span: shown } = this.#shown;
    const cursor = this.#pointer === null ? null : shown.last - Math.floor(this.#pointer * shown.length);
    this.#arrange(plots.length);
    plots.forEach((plot, i) => this.#figures[i]?.show(plot, shown, this.#fitted, cursor));
    this.#latency.show(latency, shown, this.#fitted, null);
    this.#showToolbar(frame.widths_s.map((width) => duration(width * frame.length)));
    fill(find("#cursor"), cursorText(shown, cursor) || (this.#held ? "The charts are held. The rig is not." : ""));
  }

  /** @param {number} count */
  #arrange(count) {
    if (this.#figures.length !== count) {
      this.#figures = Array.from({ length: count }, () => new Figure());
      find("#charts").replaceChildren(...this.#figures.map((figure) => figure.element));
      find("#charts").classList.toggle("many", count > manyCharts);
    }
  }

  /** @param {string[]} spans */
  #showToolbar(spans) {
    const zooms = find("#zooms");
    spans.forEach((text, zoom) => {
      const button = zooms.children[zoom] ?? zooms.appendChild(this.#zoomButton(zoom));
      fill(button, text);
      button.ariaPressed = String(zoom === this.#feed.zoom);
    });
    find("#fit").ariaPressed = String(this.#fitted);
    find("#pause").ariaPressed = String(this.#held);
  }

  /** @param {number} zoom */
  #zoomButton(zoom) {
    const button = make("button");
    button.onclick = () => this.#change(() => ([this.#feed.zoom, this.#held] = [zoom, false]));
    return button;
  }
}

/**
 * Bridges a few ticks without a reading, which would make the figure flicker.
 * @param {Plot} plot
 * @param {Span} span
 */
function recentValue(plot, span) {
  const recent = span.buckets.filter((b) => (span.last - b.index + 1) * span.width <= bridged);
  return recent.map((b) => b.high[plot.series]).filter((x) => typeof x === "number").at(-1);
}

/** @param {PointerEvent} event */
function pointerPlace(event) {
  if (!(event.target instanceof HTMLCanvasElement) || event.offsetX <= gutter) {
    return null;
  }
  return Math.max(0, 1 - (event.offsetX - gutter) / (event.target.clientWidth - gutter));
}

/**
 * @param {Span} span
 * @param {number | null} cursor
 */
function cursorText(span, cursor) {
  const bucket = span.buckets.find((b) => b.index === cursor);
  if (!bucket) {
    return "";
  }
  const time = bucket.index * span.width + 1e-6;
  return `${clock(time)}${(time % 1).toFixed(3).slice(1, 4)} · ${counted(bucket.writes, "write")} in ${duration(span.width)}`;
}
