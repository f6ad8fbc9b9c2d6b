// The cuts through the survey that a state shows, and the part of each that is in view.

/** @import {CutKind, Plane, State, Survey} from "./types.js" */
import { clamp, roundToEven } from "./numbers.js";
import { capitalised, shapeOf } from "./survey.js";

export const SLICES = /** @type {const} */ (["inline", "crossline", "time"]);

export const isMap = (/** @type {string} */ view) => view === "time" || view === "horizon";

/** The axis along which the keys step. */
export const axisOf = (/** @type {State} */ { view, axis }) =>
  view === "cube" ? axis : view === "time" ? 2 : Number(view === "crossline");

export const seedsOf = (/** @type {State} */ { seeds, seedVolume }) =>
  seeds.length ? { volume: seedVolume, points: seeds } : null;

/** The horizon to slice along: its number, or -1 for the tracked one. */
export const horizonOf = (/** @type {State} */ state, /** @type {Survey} */ survey) =>
  state.seeds.length && (state.horizon < 0 || !survey.horizons.length)
    ? -1
    : Math.max(state.horizon, 0);

/** Those that were drawn, or until there are two, the survey's diagonal. */
export function cornersOf(/** @type {State} */ { corners }, /** @type {Survey} */ survey) {
  const isLine = new Set(corners.map(String)).size > 1;
  return isLine
    ? corners
    : [
        [0, 0],
        shapeOf(survey)
          .slice(0, 2)
          .map((size) => size - 1),
      ];
}

/** The same walk as `path_traces` in cuts.py. */
function walk(/** @type {number[][]} */ corners) {
  const [traces, bends] = [/** @type {number[][]} */ ([]), /** @type {number[]} */ ([])];
  corners.slice(1).forEach((end, leg) => {
    const start = corners[leg];
    const count = Math.max(...start.map((from, k) => Math.abs(end[k] - from)));
    if (leg) bends.push(traces.length);
    for (let n = 0; n < count; n++)
      traces.push(start.map((from, k) => roundToEven(from + ((end[k] - from) * n) / count)));
  });
  return { traces: [...traces, corners[corners.length - 1]], bends };
}

/** @returns {Plane} */
export function planeOf(
  /** @type {CutKind} */ kind,
  /** @type {State} */ state,
  /** @type {Survey} */ survey,
) {
  const [inlines, crosslines, samples] = shapeOf(survey);
  const map = { kind, width: crosslines, height: inlines, traces: null, bends: [] };
  if (kind === "horizon") {
    const { shift } = state;
    const number = horizonOf(state, survey);
    const name = number < 0 ? "Tracked horizon" : (survey.horizons[number] ?? "Horizon");
    const title = shift
      ? `${name} ${shift > 0 ? "+" : "−"} ${Math.abs(shift)} ${survey.axes[2].unit}`
      : name;
    return {
      ...map,
      at: Number.NaN,
      title,
      cut: { kind, horizon: number < 0 ? seedsOf(state) : number, shift },
    };
  }
  if (kind === "path") {
    const corners = cornersOf(state, survey);
    const { traces, bends } = walk(corners);
    const cut = { kind, corners };
    return {
      kind,
      cut,
      at: Number.NaN,
      title: "Random line",
      width: traces.length,
      height: samples,
      traces,
      bends,
    };
  }
  const at = state.at[SLICES.indexOf(kind)];
  const { name, labels, unit } = survey.axes[SLICES.indexOf(kind)];
  const title = survey.isLine
    ? survey.name
    : `${capitalised(name)} ${Number(labels[at].toPrecision(9))} ${unit}`.trim();
  if (kind === "time") return { ...map, at, title, cut: { kind, at } };
  const width = kind === "inline" ? crosslines : inlines;
  const traces = Array.from({ length: width }, (_, x) => (kind === "inline" ? [at, x] : [x, at]));
  return { kind, cut: { kind, at }, at, title, width, height: samples, traces, bends: [] };
}

export const wholeOf = (/** @type {Plane} */ plane) => [
  -0.5,
  plane.width - 0.5,
  -0.5,
  plane.height - 0.5,
];

/** A viewport, moved and shrunk as far as it must be to lie on the plane. */
export function within(/** @type {number[]} */ viewport, /** @type {Plane} */ plane) {
  if (!viewport.length) return wholeOf(plane);
  return [plane.width, plane.height].flatMap((size, k) => {
    const length = Math.min(viewport[2 * k + 1] - viewport[2 * k], size);
    const start = clamp(viewport[2 * k], -0.5, size - 0.5 - length);
    return [start, start + length];
  });
}
