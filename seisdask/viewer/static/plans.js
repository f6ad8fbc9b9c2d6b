// What must be fetched to show a state.

/** @import {Plane, Span, State, Survey, Want} from "./types.js" */
import { planeOf, SLICES, seedsOf, wholeOf } from "./planes.js";

/**
 * @typedef {object} Plan
 * @property {State} state
 * @property {{plane: Plane, caption: string, tile: Want, under: Want | null}[]} sheets
 * @property {Want | null} marks
 * @property {Want | null} tracked Not waited for, as tracking is slow.
 * @property {Want[]} needs
 * @property {string} key
 */

export const MOST_PANELS = 6;
// Beyond this many along a side, every second or third sample is fetched.
const MOST_SAMPLES = 2048;
// A window's edges lie on multiples of this, so that a small pan needs nothing new.
const QUANTUM = 128;

/** The items of "1, [2,3], 4". */
export const itemsIn = (/** @type {string} */ text) =>
  text.match(/\[[^\]]*\]|\([^)]*\)|[^,;\s]+/g) ?? [];

const asValue = (/** @type {string} */ text) => (/^[^[("']*,/.test(text) ? `[${text}]` : text);

/** One for each panel. */
export function layersOf(/** @type {State} */ state) {
  const { volume, attribute, output, members, parameters, sweep } = state;
  const layer = (/** @type {Record<string, string>} */ given) => {
    const pairs = Object.entries(given).filter(([, text]) => text && attribute);
    return {
      volume,
      attribute,
      output,
      members,
      parameters: pairs.map(([name, text]) => [name, asValue(text)]),
    };
  };
  const swept = attribute && sweep ? itemsIn(parameters[sweep] ?? "").slice(0, MOST_PANELS) : [];
  if (!swept.length) return [{ layer: layer(parameters), caption: "" }];
  return swept.slice(0, state.view === "cube" ? 1 : MOST_PANELS).map((text) => ({
    layer: layer({ ...parameters, [sweep]: text }),
    caption: `${sweep} = ${text}`,
  }));
}

/** @returns {Span} */
function spanOver(
  /** @type {number} */ from,
  /** @type {number} */ to,
  /** @type {number} */ size,
  /** @type {number} */ most,
) {
  if (size <= 2 * QUANTUM) return { start: 0, stop: size, step: 1 };
  const start = Math.max(Math.floor((from - 1) / QUANTUM) * QUANTUM, 0);
  const stop = Math.min(Math.ceil((to + 2) / QUANTUM) * QUANTUM, size);
  return { start, stop, step: Math.ceil((stop - start) / most) };
}

/** @returns {Want} */
function want(
  /** @type {Want["path"]} */ path,
  /** @type {object} */ question,
  /** @type {Want["window"]} */ window = null,
) {
  const subject = JSON.stringify(question);
  return { path, question, subject, window, id: subject + JSON.stringify(window) };
}

/**
 * @param {State} state
 * @param {Survey} survey
 * @param {(plane: Plane, panels: number) => number[]} visible The viewport that the screen has room for.
 * @returns {Plan}
 */
export function planOf(state, survey, visible) {
  const planes = (state.view === "cube" ? SLICES : [state.view]).map((kind) =>
    planeOf(kind, state, survey),
  );
  const layers = layersOf(state);
  const most = state.view === "cube" || layers.length > 2 ? MOST_SAMPLES / 2 : MOST_SAMPLES;
  const sheets = planes.flatMap((plane) => {
    const [left, right, top, bottom] =
      state.view === "cube" ? wholeOf(plane) : visible(plane, layers.length);
    const window = {
      x: spanOver(left, right, plane.width, most),
      y: spanOver(top, bottom, plane.height, most),
    };
    const slice = (/** @type {object} */ layer) =>
      want("slice", { survey: state.survey, layer, cut: plane.cut }, window);
    const plain = { volume: state.over, attribute: "", output: "", members: [0], parameters: [] };
    const under = state.over && state.members.length === 1 ? slice(plain) : null;
    return layers.map(({ layer, caption }) => ({ plane, caption, tile: slice(layer), under }));
  });
  const where = { survey: state.survey, cut: state.view === "cube" ? null : planes[0].cut };
  const marks = survey.horizons.length + survey.faultCount ? want("marks", where) : null;
  const seeds = seedsOf(state);
  const tracked = seeds && want("marks", { ...where, seeds });
  const needs = [marks, ...sheets.flatMap(({ tile, under }) => [under, tile])].filter(
    (one) => one !== null,
  );
  return { state, sheets, marks, tracked, needs, key: needs.map(({ id }) => id).join() };
}
