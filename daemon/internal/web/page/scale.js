// Chooses what the axes of a chart cover.

/** @import { Plot, Span } from "./types.js" */

/**
 * The smallest of 1, 2, 5, 10, … that is at least the value.
 * @param {number} value
 */
function niceStep(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 5].find((factor) => factor * power >= value) ?? 10);
}

/**
 * The values that a chart covers: all of its data and, unless it is fitted, its range.
 * @param {Plot} plot
 * @param {Span} span
 * @param {boolean} fitted
 */
export function valueAxis(plot, span, fitted) {
  const data = span.buckets.flatMap((b) => [b.low[plot.series], b.high[plot.series]]).filter((x) => typeof x === "number");
  const range = fitted && data.length > 0 ? [] : plot.range.filter((x) => x !== null);
  const values = [...data, ...range].map((x) => Math.min(x, plot.ceiling ?? Infinity));
  let [low, high] = values.length > 0 ? [Math.min(...values), Math.max(...values)] : [0, 0];
  if (high - low <= 1e-8 * Math.abs(high)) {
    const half = 0.01 * Math.abs(high) || 1;
    [low, high] = [low - half, high + half];
  }
  const margin = 0.07 * (high - low);
  [low, high] = [low - margin, high + margin];
  const step = niceStep((high - low) / 4.8);
  const first = Math.ceil(low / step);
  const ticks = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
  return { low, high, step, ticks };
}

const timeSteps = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200, 86400];

/**
 * The times before the newest data that get a grid line, in seconds.
 * @param {number} across seconds
 * @param {number} most
 */
export function timeTicks(across, most) {
  const step = timeSteps.find((s) => across / s <= most) ?? 86400 * niceStep(across / most / 86400);
  return Array.from({ length: Math.floor(across / step + 1e-6) + 1 }, (_, i) => i * step);
}
