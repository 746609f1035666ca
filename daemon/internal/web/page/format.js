// Numbers and times as people read them.

/**
 * Rounds to the decimals that a step calls for, with a true minus sign and no "−0".
 * @param {number} value
 * @param {number} step
 */
export function rounded(value, step) {
  const decimals = Math.max(0, Math.ceil(-Math.log10(step) - 1e-9));
  if (decimals > 7 || Math.abs(value) >= 1e9) {
    return plain(value);
  }
  const text = Math.abs(value).toFixed(decimals);
  return value < 0 && Number(text) !== 0 ? `−${text}` : text;
}

/**
 * Keeps a number of significant digits, without trailing zeros.
 * @param {number} value
 */
export function plain(value, digits = 6) {
  const short = Number(value.toPrecision(digits));
  const extreme = short !== 0 && (Math.abs(short) < 1e-4 || Math.abs(short) >= 1e9);
  return (extreme ? short.toExponential() : String(short)).replaceAll("-", "−");
}

/** @param {number} value */
export function count(value) {
  return value.toLocaleString("en-US");
}

/**
 * @param {number} value
 * @param {string} noun
 */
export function counted(value, noun) {
  return `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
}

/**
 * Never rounds to 0% or to 100% what is not exactly that.
 * @param {number} fraction
 */
export function percent(fraction) {
  if (fraction > 0 && fraction < 0.0001) {
    return "<0.01%";
  }
  if (fraction < 1 && fraction > 0.9999) {
    return ">99.99%";
  }
  const nearEnd = Math.min(fraction, Math.abs(1 - fraction)) < 0.001;
  return `${(100 * fraction).toFixed(Number.isInteger(fraction) ? 0 : nearEnd ? 2 : 1)}%`;
}

/** @type {[size: number, name: string][]} */
const timeUnits = [[3600, "h"], [60, "min"], [1, "s"], [1e-3, "ms"]];

/**
 * Says 100 s rather than 1.67 min.
 * @param {number} seconds
 */
export function duration(seconds) {
  /** @param {[number, string]} unit */
  const suits = ([size]) => seconds >= size && (size <= 1 || seconds >= 10 * size || Math.round(seconds) % size === 0);
  const [size, name] = timeUnits.find(suits) ?? [1e-6, "µs"];
  return seconds === 0 ? "0" : `${plain(seconds / size, 3)} ${name}`;
}

/**
 * A time since the start of the run, as h:mm:ss.
 * @param {number} seconds
 */
export function clock(seconds) {
  const whole = Math.floor(seconds);
  const parts = [Math.floor(whole / 60) % 60, whole % 60].map((part) => String(part).padStart(2, "0"));
  return [Math.floor(whole / 3600), ...parts].join(":");
}
