// Between positions, the survey's own numbers, and X and Y.

/** @import {Axis, Survey} from "./types.js" */
import { clamp } from "./numbers.js";

export const shapeOf = (/** @type {Survey} */ survey) =>
  survey.axes.map((axis) => axis.labels.length);

export const capitalised = (/** @type {string} */ text) =>
  text.charAt(0).toUpperCase() + text.slice(1);

export const titleOf = (/** @type {Axis} */ axis) =>
  capitalised(axis.name) + (axis.unit ? ` (${axis.unit})` : "");

export const stepOf = (/** @type {Axis} */ { labels }) => Math.abs(labels[1] - labels[0]) || 1;

/** The number at a position, which may be fractional or beyond the ends. */
export function labelAt(/** @type {Axis} */ { labels }, /** @type {number} */ position) {
  if (labels.length < 2) return labels[0] + position;
  const before = clamp(Math.floor(position), 0, labels.length - 2);
  const label = labels[before] + (position - before) * (labels[before + 1] - labels[before]);
  return Number(label.toPrecision(10));
}

/** The position whose number is nearest. */
export function nearest(/** @type {Axis} */ { labels }, /** @type {number} */ label) {
  let best = 0;
  for (let at = 1; at < labels.length; at++) {
    if (Math.abs(labels[at] - label) < Math.abs(labels[best] - label)) best = at;
  }
  return best;
}

/** The fractional position of a number, on an axis whose numbers rise. */
export function positionOf(/** @type {Axis} */ axis, /** @type {number} */ label) {
  const at = nearest(axis, label);
  const away = label - axis.labels[at];
  return away ? at + away / Math.abs(labelAt(axis, at + Math.sign(away)) - axis.labels[at]) : at;
}

/** X and Y of a position, or null if they are not known. */
export function worldAt(/** @type {Survey} */ survey, /** @type {number[]} */ position) {
  if (survey.place) {
    const { origin, steps } = survey.place;
    const [inline, crossline] = [0, 1].map((k) => labelAt(survey.axes[k], position[k]));
    return origin.map((start, k) => start + inline * steps[0][k] + crossline * steps[1][k]);
  }
  const [x, y] = survey.track?.[Math.round(position[1])] ?? [null, null];
  return x === null || y === null ? null : [x, y];
}

/** One step to the next inline and one to the next crossline, as lengths east and north. */
export function binsOf(/** @type {Survey} */ { place, axes }) {
  if (!place)
    return [
      [0, 1],
      [1, 0],
    ];
  return place.steps.map((step, axis) =>
    step.map((length, k) => length * place.metric[k] * stepOf(axes[axis])),
  );
}

/** Whether inlines must rise up the screen, for a map not to be the mirror image of the ground. */
export function risesUpward(/** @type {Survey} */ survey) {
  const [inline, crossline] = binsOf(survey);
  return crossline[0] * inline[1] - crossline[1] * inline[0] > 0;
}

/** A seed, which is in the survey's own numbers, as a position. */
export function seedPosition(/** @type {Survey} */ { axes, isLine }, /** @type {number[]} */ seed) {
  const lateral = isLine
    ? [0, nearest(axes[1], seed[0])]
    : [0, 1].map((k) => nearest(axes[k], seed[k]));
  return [...lateral, positionOf(axes[2], seed[seed.length - 1])];
}
