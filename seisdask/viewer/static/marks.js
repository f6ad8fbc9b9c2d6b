// Horizons, faults, wells and seeds on a section or a map.

/** @import {Frame, Mesh, Plane, Polyline, State, Survey, Well} from "./types.js" */
/** @import {Panel} from "./panels.js" */
/** @import {Pen} from "./pen.js" */
import { seedPosition } from "./survey.js";

export const COLOURS = { tracked: "#2ee66b", faults: "#ff5cd6", wells: "#ffd400", path: "#ff8a1f" };
const HORIZONS = ["#22d3ee", "#ffa94d", "#b197fc", "#c0eb75", "#ffa8a8", "#74c0fc"];
// In traces. A well that is further from a section is not drawn on it.
const REACH = 5;
export const MOST_LABELS = 40;

export const horizonColour = (/** @type {number} */ number) => HORIZONS[number % HORIZONS.length];

/** The lines or surfaces that are not hidden, each with its colour. */
export function shownMarks(
  /** @type {Frame} */ { marks, tracked },
  /** @type {State} */ { hidden },
) {
  /** @param {(Polyline | Mesh)[] | undefined} shapes @param {(n: number) => string[]} describe */
  const group = (shapes, describe) =>
    (shapes ?? []).map((shape, n) => ({ shape, id: describe(n)[0], colour: describe(n)[1] }));
  return [
    ...group(marks?.faults, () => ["faults", COLOURS.faults]),
    ...group(marks?.horizons, (n) => [`h${n}`, horizonColour(n)]),
    ...group(tracked?.horizons, () => ["tracked", COLOURS.tracked]),
  ].filter(({ id }) => !hidden.includes(id));
}

export const shownWells = (/** @type {Survey} */ survey, /** @type {State} */ { hidden }) =>
  hidden.includes("wells") ? [] : survey.wells;

/** Where a position lies on a plane, or null if it is further than `reach` traces from it. */
function project(
  /** @type {Plane} */ { kind, at, traces },
  /** @type {number[]} */ [inline, crossline, sample],
  /** @type {number} */ reach,
) {
  if (!traces) return [crossline, inline];
  if (kind === "inline") return Math.abs(inline - at) <= reach ? [crossline, sample] : null;
  if (kind === "crossline") return Math.abs(crossline - at) <= reach ? [inline, sample] : null;
  let [column, least] = [0, Infinity];
  traces.forEach((trace, x) => {
    const away = (trace[0] - inline) ** 2 + (trace[1] - crossline) ** 2;
    if (away < least) [column, least] = [x, away];
  });
  return least <= reach ** 2 ? [column, sample] : null;
}

/** Where a well meets a time slice, or else where it ends. */
function spotOf(/** @type {Well} */ { points }, /** @type {number} */ sample) {
  const after = points.findIndex(
    (point, n) => n && (point[2] - sample) * (points[n - 1][2] - sample) <= 0,
  );
  if (after < 0) return points[points.length - 1];
  const [first, second] = [points[after - 1], points[after]];
  const share = (sample - first[2]) / (second[2] - first[2]) || 0;
  return first.map((from, k) => from + share * (second[k] - from));
}

/**
 * @param {Pen} pen
 * @param {Panel} panel
 * @param {Frame} frame
 * @param {State} state
 * @param {Survey} survey
 */
export function drawMarks(pen, panel, frame, state, survey) {
  const { plane } = frame.sheets[0];
  const place = (/** @type {number[]} */ position, reach = REACH) => {
    const point = project(plane, position, reach);
    return point && panel.toScreen(point[0], point[1]);
  };
  for (const x of plane.bends) {
    pen.line([panel.toScreen(x, -1), panel.toScreen(x, plane.height)], COLOURS.path, {
      dashes: [5, 5],
      halo: true,
    });
  }
  for (const { shape, colour } of shownMarks(frame, state)) {
    const numbers = /** @type {Polyline} */ (shape);
    const points = Array.from({ length: numbers.length / 2 }, (_, n) => {
      const [x, y] = [numbers[2 * n], numbers[2 * n + 1]];
      return x === null || y === null ? null : panel.toScreen(x, y);
    });
    pen.line(points, colour, { width: 1.5, halo: true });
  }
  const wells = shownWells(survey, state);
  for (const well of wells) {
    const points = well.points.map((point) => place(point));
    pen.line(points, COLOURS.wells, { width: 2, halo: true });
    const spot = plane.traces ? points.find(Boolean) : place(spotOf(well, plane.at));
    if (!spot) continue;
    if (!plane.traces) pen.dot(spot, COLOURS.wells);
    const y = plane.traces ? Math.max(spot[1], panel.box.top) + 14 : spot[1] - 13;
    if (plane.traces || wells.length <= MOST_LABELS)
      pen.text(well.name, spot[0] + 10, y, { align: "left", tag: true, width: 160 });
  }
  if (!plane.traces) {
    const corners = state.corners.map(([inline, crossline]) => panel.toScreen(crossline, inline));
    pen.line(corners, COLOURS.path, { width: 1.5, halo: true });
    for (const corner of corners) pen.dot(corner, COLOURS.path, 3);
  }
  for (const seed of state.hidden.includes("tracked") ? [] : state.seeds) {
    const spot = place(seedPosition(survey, seed), 0.75);
    if (spot) pen.dot(spot, COLOURS.tracked, 4.5);
  }
}
