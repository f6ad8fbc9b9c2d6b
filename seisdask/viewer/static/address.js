// The state as the fragment of the page's address, which holds only what is not the default.

/** @import {Session, State} from "./types.js" */
import { clamp, numbersIn, rowsIn } from "./numbers.js";
import { nearest, shapeOf } from "./survey.js";

export const CAMERA = [-32, 26, 1, 0, 0];
const VIEWS = /** @type {const} */ (["inline", "crossline", "time", "path", "horizon", "cube"]);
const POSITIONS = ["inline", "crossline", "time"];
const PARAMETER = "p.";

/** Anything that does not suit the survey, as in a link from another session, is left out. */
export function stateIn(/** @type {string} */ fragment, /** @type {Session} */ session) {
  const given = new URLSearchParams(fragment.replace(/^#/, ""));
  const text = (/** @type {string} */ name) => given.get(name) ?? "";
  const number = (/** @type {string} */ name, /** @type {number} */ usual) =>
    numbersIn(text(name))[0] ?? usual;
  const list = (/** @type {string} */ name, /** @type {number[]} */ lengths) =>
    lengths.includes(numbersIn(text(name)).length) ? numbersIn(text(name)) : [];
  const whole = (/** @type {number} */ value, /** @type {number} */ count) =>
    clamp(Math.round(value), 0, count - 1);

  const index = whole(number("survey", 0), session.surveys.length);
  const survey = session.surveys[index];
  const volume = (/** @type {string} */ name) =>
    survey.volumes.includes(text(name)) ? text(name) : "";
  const seeds = rowsIn(text("seeds"), survey.isLine ? 2 : 3);
  const members = list("members", [1, 3]).map((member) => whole(member, Infinity));
  const zoom = list("zoom", [4]);
  const camera = list("camera", [5]);
  const parameters = [...given].filter(([name]) => name.startsWith(PARAMETER));
  /** @type {State} */
  const state = {
    survey: index,
    view: VIEWS.find((view) => view === text("view") && !survey.isLine) ?? "inline",
    at: survey.axes.map((axis, k) =>
      nearest(axis, number(POSITIONS[k], axis.labels[shapeOf(survey)[k] >> 1])),
    ),
    axis: whole(number("axis", 0), 3),
    volume: volume("volume") || survey.firstGiven,
    attribute: text("attribute"),
    parameters: Object.fromEntries(
      parameters.map(([name, value]) => [name.slice(PARAMETER.length), value]),
    ),
    output: text("output"),
    members: members.length ? members : [0],
    sweep: text("sweep"),
    over: volume("over"),
    opacity: clamp(number("opacity", 1), 0, 1),
    colours: Object.hasOwn(session.colourMaps, text("colours")) ? text("colours") : "",
    clip: session.clips.includes(number("clip", 0)) ? number("clip", 0) : 0,
    range: list("range", [2, 6]),
    underRange: list("underRange", [2]),
    isTyped: text("isTyped") === "true",
    smooth: text("smooth") !== "false",
    zoom: zoom[0] < zoom[1] && zoom[2] < zoom[3] ? zoom : [],
    camera: camera[2] > 0 ? camera : CAMERA,
    corners: rowsIn(text("corners"), 2).map((corner) =>
      corner.map((label, k) => nearest(survey.axes[k], label)),
    ),
    horizon: whole(number("horizon", 0) + 1, survey.horizons.length + 1) - 1,
    shift: number("shift", 0),
    hidden: text("hidden").split(",").filter(Boolean),
    seeds,
    seedVolume: volume("seedVolume") || survey.volumes[0],
  };
  return state;
}

function fieldsOf(/** @type {State} */ state, /** @type {Session} */ session) {
  const { at, parameters, corners, seeds, ...plain } = state;
  const { axes } = session.surveys[state.survey];
  return new Map(
    [
      ...Object.entries(plain),
      ...at.map((position, k) => [POSITIONS[k], axes[k].labels[position]]),
      ...Object.entries(parameters).map(([name, value]) => [PARAMETER + name, value]),
      [
        "corners",
        corners.map((corner) => corner.map((position, k) => axes[k].labels[position])).join(";"),
      ],
      ["seeds", seeds.join(";")],
    ].map(([name, value]) => [String(name), String(value)]),
  );
}

export function fragmentOf(/** @type {State} */ state, /** @type {Session} */ session) {
  const usual = fieldsOf(stateIn(`survey=${state.survey}`, session), session).set("survey", "0");
  const changed = [...fieldsOf(state, session)].filter(
    ([name, value]) => usual.get(name) !== value,
  );
  return `#${String(new URLSearchParams(changed)).replace(/%2C/g, ",").replace(/%3B/g, ";")}`;
}
