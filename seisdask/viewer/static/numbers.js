// Reading, rounding and writing numbers.

export const clamp = (
  /** @type {number} */ value,
  /** @type {number} */ low,
  /** @type {number} */ high,
) => Math.min(Math.max(value, low), high);

/** To so many significant digits, with an exponent only if it is very large or small. */
export function brief(/** @type {number} */ value, digits = 4) {
  const size = Math.abs(value);
  if (size >= 1e7 || (size > 0 && size < 1e-4)) {
    return Number(value.toPrecision(digits)).toExponential().replace("e+", "e");
  }
  return String(size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits)));
}

/** The numbers in a text, apart at commas or spaces; none if anything else is there. */
export function numbersIn(/** @type {string} */ text) {
  const numbers = text
    .split(/[\s,]+/)
    .filter(Boolean)
    .map(Number);
  return numbers.every(Number.isFinite) ? numbers : [];
}

/** From "1,2;3,4", the rows that have this many numbers. */
export const rowsIn = (/** @type {string} */ text, /** @type {number} */ length) =>
  text
    .split(";")
    .map(numbersIn)
    .filter((row) => row.length === length);

/** As NumPy rounds: a half goes to the even side. */
export function roundToEven(/** @type {number} */ value) {
  const rounded = Math.round(value);
  return rounded - value === 0.5 && rounded % 2 ? rounded - 1 : rounded;
}

/** About `count` round numbers from `low` to `high`, at least `finest` apart. */
export function ticks(
  /** @type {number} */ low,
  /** @type {number} */ high,
  /** @type {number} */ count,
  finest = 0,
) {
  const rough = Math.max((high - low) / Math.max(count, 1), finest);
  if (!(rough > 0 && Number.isFinite(rough))) return [low];
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough * 0.999) ?? 10);
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, n) => Number(((first + n) * step).toPrecision(12)));
}
