// The header's choice of view, and the controls that move it through the survey.

/** @import {State} from "./types.js" */
/** @import {Store} from "./store.js" */
import { element, fill, make, press, rebuild, setText } from "./dom.js";
import { numbersIn, rowsIn } from "./numbers.js";
import { cornersOf, horizonOf, SLICES } from "./planes.js";
import { capitalised, nearest, stepOf } from "./survey.js";

// The slider shifts a horizon by up to this many samples.
const SHIFT_REACH = 50;

/** The views that the survey has now, each with its name and its key. */
export function viewsOf(/** @type {Store} */ { survey, state }) {
  /** @type {[State["view"], string, string][]} */
  const views = [
    ["inline", "Inline", "I"],
    ["crossline", "Crossline", "X"],
    ["time", `${capitalised(survey.axes[2].name)} slice`, "T"],
    ["path", "Random line", "R"],
    ["horizon", "Horizon", "H"],
    ["cube", "3D", "3"],
  ];
  const hasHorizon = survey.horizons.length + state.seeds.length > 0;
  return survey.isLine ? [] : views.filter(([view]) => view !== "horizon" || hasHorizon);
}

/** @typedef {{row: HTMLElement, update: () => void}} Control */

/** @returns {Control} */
function sliceControl(/** @type {Store} */ store, /** @type {number} */ k) {
  const axis = store.survey.axes[k];
  const name = capitalised(axis.name);
  const slider = make("input", {
    type: "range",
    max: String(axis.labels.length - 1),
    ariaLabel: `${name} slider`,
  });
  const field = make("input", {
    id: `at-${SLICES[k]}`,
    className: "number",
    inputMode: "decimal",
    ariaLabel: name,
  });
  const isCube = store.state.view === "cube";
  const row = make(
    "div",
    { className: "row" },
    ...(isCube ? [["IL", "XL", name[0]][k]] : []),
    slider,
    field,
    isCube ? "" : axis.unit,
  );
  const move = (/** @type {number} */ at) =>
    store.set({ at: store.state.at.with(k, at), ...(isCube && { axis: k }) });
  slider.oninput = () => move(slider.valueAsNumber);
  field.onchange = () => {
    field.dataset.shown = "";
    move(nearest(axis, numbersIn(field.value)[0] ?? axis.labels[store.state.at[k]]));
  };
  const update = () => {
    slider.value = String(store.state.at[k]);
    slider.ariaValueText = String(Number(axis.labels[store.state.at[k]].toPrecision(9)));
    setText(field, slider.ariaValueText);
    row.classList.toggle("active", isCube && store.state.axis === k);
  };
  return { row, update };
}

/** @returns {Control} */
function cornersControl(/** @type {Store} */ store) {
  const { axes } = store.survey;
  const title = "The corners, as inline, crossline; inline, crossline";
  const field = make("input", { id: "corners", className: "wide", ariaLabel: title, title });
  field.onchange = () => {
    field.dataset.shown = "";
    store.set({
      corners: rowsIn(field.value, 2).map((corner) =>
        corner.map((label, k) => nearest(axes[k], label)),
      ),
    });
  };
  const labelled = (/** @type {number[]} */ corner) =>
    corner.map((at, k) => axes[k].labels[at]).join(", ");
  return {
    row: make("div", { className: "row" }, "Corners", field),
    update: () => setText(field, cornersOf(store.state, store.survey).map(labelled).join(";  ")),
  };
}

/** @returns {Control} */
function horizonControl(/** @type {Store} */ store) {
  const { axes, horizons } = store.survey;
  const [step, reach] = [1, SHIFT_REACH].map((samples) => String(samples * stepOf(axes[2])));
  const menu = make("select", { id: "horizon", ariaLabel: "Horizon" });
  const slider = make("input", {
    type: "range",
    min: `-${reach}`,
    max: reach,
    step,
    ariaLabel: "Shift slider",
  });
  const field = make("input", {
    id: "shift",
    className: "number",
    inputMode: "decimal",
    ariaLabel: "Shift",
  });
  menu.onchange = () => store.set({ horizon: Number(menu.value) });
  slider.oninput = () => store.set({ shift: slider.valueAsNumber });
  field.onchange = () => store.set({ shift: numbersIn(field.value)[0] ?? 0 });
  const update = () => {
    const { state, survey } = store;
    const options = [
      ...horizons.map((name, n) => [String(n), name]),
      ...(state.seeds.length ? [["-1", "Tracked"]] : []),
    ];
    fill(menu, options, String(horizonOf(state, survey)));
    slider.value = String(state.shift);
    setText(field, String(state.shift));
  };
  return {
    row: make("div", { className: "row" }, menu, "Shift", slider, field, axes[2].unit),
    update,
  };
}

function controlsOf(/** @type {Store} */ store) {
  const { view } = store.state;
  if (store.survey.isLine) return [];
  if (view === "path") return [cornersControl(store)];
  if (view === "horizon") return [horizonControl(store)];
  return (view === "cube" ? [0, 1, 2] : [SLICES.indexOf(view)]).map((k) => sliceControl(store, k));
}

export function connectPositionBar(/** @type {Store} */ store) {
  /** @type {Control[]} */
  let controls = [];
  store.listen(() => {
    const [views, { state }] = [viewsOf(store), store];
    element("views").hidden = !views.length;
    rebuild(element("views"), views, () =>
      views.map(([view, name, key]) =>
        make(
          "button",
          { id: `view-${view}`, title: `${name} (${key})`, onclick: () => store.set({ view }) },
          name,
        ),
      ),
    );
    for (const [view] of views) press(element(`view-${view}`), view === state.view);
    rebuild(element("positions"), [state.survey, state.view], () => {
      controls = controlsOf(store);
      return controls.map(({ row }) => row);
    });
    for (const { update } of controls) update();
  });
}
