// The keyboard, and the dialog that lists it.

/** @import {Seeds} from "./seeds.js" */
/** @import {Stage} from "./stage.js" */
import { CAMERA } from "./address.js";
import { showCode } from "./code_dialog.js";
import { dialog, element, make, select } from "./dom.js";
import { showPanel, togglePicking } from "./interpret_panel.js";
import { FIT } from "./look_bar.js";
import { clamp } from "./numbers.js";
import { viewsOf } from "./position_bar.js";
import { finishLine, toggleDrawing } from "./random_line.js";

const PAN_PIXELS = 60;
const ZOOM = 1.4;
/** @type {Record<string, string>} */
const NAMES = {
  ArrowLeft: "←",
  ArrowRight: "→",
  ArrowUp: "↑",
  ArrowDown: "↓",
  PageUp: "PgUp",
  PageDown: "PgDn",
  Escape: "Esc",
};

/** Each has its keys, what they do, and the action, which is told which of them was pressed. */
function bindingsOf(/** @type {Stage} */ stage, /** @type {Seeds} */ seeds) {
  const { store } = stage;
  const { clips } = store.session;
  const sign = (/** @type {number} */ n) => (n % 2 ? 1 : -1);
  const openView = (/** @type {string} */ letter) => {
    for (const [view, , key] of viewsOf(store)) if (key === letter) store.set({ view });
  };
  const pan = (/** @type {number} */ n) =>
    stage.view &&
    store.set(
      stage.view.panned(
        store.state,
        n < 2 ? -sign(n) * PAN_PIXELS : 0,
        n < 2 ? 0 : -sign(n) * PAN_PIXELS,
      ),
    );
  const zoom = (/** @type {number} */ factor) =>
    stage.view && store.set(stage.view.zoomed(store.state, [-1, -1], [factor, factor]));
  const chooseAttribute = () => {
    showPanel("try");
    select("attribute").focus();
  };
  const arrows = ["ArrowLeft", "ArrowRight", "ArrowUp", "ArrowDown"];
  /** @type {[string[], string, (n: number) => unknown][]} */
  const bindings = [
    [arrows, "Step", (n) => store.step(sign(n))],
    [["PageUp", "PageDown"], "Step by ten", (n) => store.step(10 * sign(n))],
    [["I", "X", "T"], "Inline, crossline, time slice", (n) => openView("IXT"[n])],
    [["R", "H", "3"], "Random line, horizon, 3D", (n) => openView("RH3"[n])],
    [arrows.map((arrow) => `Shift+${arrow}`), "Pan, or turn in 3D", pan],
    [["-", "+", "="], "Zoom out and in", (n) => zoom(n ? ZOOM : 1 / ZOOM)],
    [["0"], "Show everything", () => store.set({ zoom: [], camera: CAMERA })],
    [
      ["[", "]"],
      "Clip more and less",
      (n) =>
        store.set({
          clip: clips[clamp(clips.indexOf(store.state.clip) + sign(n), 0, clips.length - 1)],
        }),
    ],
    [["F"], "Fit the colours to this slice", () => store.set(FIT)],
    [["A"], "Choose an attribute", chooseAttribute],
    [
      ["O"],
      "Lay it over amplitude",
      () => store.set({ over: store.state.over ? "" : store.survey.volumes[0] }),
    ],
    [["D"], "Draw a random line", () => toggleDrawing(store)],
    [["E"], "Pick seeds", () => togglePicking(store)],
    [["Ctrl+Z"], "Undo a seed", () => seeds.undo()],
    [["C"], "Show the code", () => showCode(store)],
    [["P"], "Save a picture", () => stage.savePicture()],
    [
      ["Escape", "Enter"],
      "End drawing or picking",
      () => (store.tool === "corners" ? finishLine(store) : store.useTool("")),
    ],
    [["?"], "These keys", () => dialog("keys").showModal()],
  ];
  return bindings;
}

const MOUSE = [
  ["Drag", "Pan, or turn in 3D; with Shift, move in 3D"],
  ["Wheel", "Zoom; with Shift only down, with Alt only across"],
  ["Double click", "Put the other slices through this point"],
];

function listKeys(/** @type {ReturnType<typeof bindingsOf>} */ bindings) {
  const caps = (/** @type {string[]} */ keys) =>
    [...new Set(keys.flatMap((key) => (key === "=" ? [] : key.split(/\+(?=.)/))))].map((key) =>
      make("kbd", {}, NAMES[key] ?? key),
    );
  element("key-list").append(
    ...bindings.flatMap(([keys, text]) => [make("dt", {}, ...caps(keys)), make("dd", {}, text)]),
    ...MOUSE.flatMap(([gesture, text]) => [make("dt", {}, gesture), make("dd", {}, text)]),
  );
}

/** Whether the focused control has its own use for a key. */
function isTaken(/** @type {KeyboardEvent} */ { target, key }) {
  if (target instanceof HTMLInputElement && target.type === "range") return key.length > 1;
  if (target instanceof HTMLInputElement && target.type === "checkbox") return false;
  if (target instanceof HTMLInputElement || target instanceof HTMLSelectElement) return true;
  return key === "Enter" && target instanceof HTMLElement && target.matches("button, summary");
}

export function connectKeys(/** @type {Stage} */ stage, /** @type {Seeds} */ seeds) {
  const bindings = bindingsOf(stage, seeds);
  const { classList } = document.body;
  listKeys(bindings);
  addEventListener("keydown", (event) => {
    if (event.key === "Tab") classList.add("by-keyboard");
    if (document.querySelector("dialog[open]")) return;
    if (event.key === "Escape") stage.canvas.focus();
    else if (isTaken(event)) return;
    const isLetter = event.key.length === 1;
    // AltGr, which some keyboards need for brackets, reads as Ctrl with Alt.
    const isControl = (event.ctrlKey && !event.altKey) || event.metaKey;
    if (event.altKey && !isLetter) return;
    const name = `${isControl ? "Ctrl+" : ""}${event.shiftKey && (!isLetter || isControl) ? "Shift+" : ""}${isLetter ? event.key.toUpperCase() : event.key}`;
    const binding = bindings.find(([keys]) => keys.includes(name));
    if (!binding) return;
    event.preventDefault();
    binding[2](binding[0].indexOf(name));
  });
  // After a choice by mouse the arrow keys step through the survey again, and not through the menu.
  let isByMouse = false;
  addEventListener("pointerdown", () => {
    isByMouse = true;
    classList.remove("by-keyboard");
  });
  addEventListener("keydown", () => {
    isByMouse = false;
  });
  for (const kind of ["change", "click"]) {
    addEventListener(kind, ({ target }) => {
      const isChoice =
        target instanceof HTMLElement &&
        target.matches(kind === "click" ? "header button, #draw" : "select, [type=range]");
      if (isByMouse && isChoice && !document.querySelector("dialog[open]")) stage.canvas.focus();
    });
  }
}
