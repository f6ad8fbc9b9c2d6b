// The side panel that shows and hides horizons, wells and faults, and tracks and saves a horizon.

/** @import {Seeds} from "./seeds.js" */
/** @import {Store} from "./store.js" */
import { ask, messageOf } from "./api.js";
import { button, element, input, make, marked, press, rebuild } from "./dom.js";
import { COLOURS, horizonColour } from "./marks.js";
import { numbersIn } from "./numbers.js";
import { seedsOf } from "./planes.js";
import { seedPosition } from "./survey.js";

const PROMPTS = {
  "": "",
  seeds: "Click a reflector to add a seed. Esc ends picking.",
  corners: "Click corners on the base map or a time slice. Enter or a double click ends the line.",
};

export function showPanel(/** @type {"try" | "interpret"} */ chosen) {
  for (const name of ["try", "interpret"]) {
    element(name).hidden = name !== chosen;
    press(button(`${name}-tab`), name === chosen);
  }
}

export function togglePicking(/** @type {Store} */ store) {
  showPanel("interpret");
  store.useTool(store.tool === "seeds" ? "" : "seeds");
}

function switches(/** @type {Store} */ store) {
  const { horizons, wells, faultCount } = store.survey;
  const rows = [
    ...horizons.map((name, n) => [`h${n}`, name, horizonColour(n)]),
    ...(store.state.seeds.length ? [["tracked", "Tracked horizon", COLOURS.tracked]] : []),
    ...(faultCount ? [["faults", `Faults (${faultCount})`, COLOURS.faults]] : []),
    ...(wells.length ? [["wells", `Wells (${wells.length})`, COLOURS.wells]] : []),
  ];
  if (!rows.length)
    return [
      make(
        "p",
        { className: "hint" },
        ...marked("Start the viewer with `--horizon`, `--wells` or `--faults` to draw yours."),
      ),
    ];
  return rows.map(([id, name, colour]) => {
    const box = make("input", {
      id: `show-${id}`,
      type: "checkbox",
      checked: !store.state.hidden.includes(id),
    });
    box.onchange = () =>
      store.set({
        hidden: box.checked
          ? store.state.hidden.filter((other) => other !== id)
          : [...store.state.hidden, id],
      });
    const swatch = make("span", { className: "swatch" });
    swatch.style.background = colour;
    return make("label", {}, box, swatch, name);
  });
}

function seedRows(/** @type {Store} */ store, /** @type {Seeds} */ seeds) {
  return store.state.seeds.map((seed) => {
    const text = `${seed.join(", ")} ${store.survey.axes[2].unit}`;
    const go = () => store.moveTo(seedPosition(store.survey, seed));
    const remove = () =>
      seeds.change(store.state.seeds.filter((other) => String(other) !== String(seed)));
    return make(
      "li",
      {},
      make("button", { className: "quiet", onclick: go, title: "Go there" }, text),
      make(
        "button",
        { className: "quiet", onclick: remove, ariaLabel: `Remove the seed at ${text}` },
        "Remove",
      ),
    );
  });
}

function tell(/** @type {string} */ text, hasFailed = false, mayReplace = false) {
  element("saved").textContent = text;
  element("saved").classList.toggle("failed", hasFailed);
  button("replace-horizon").hidden = !mayReplace;
}

async function save(/** @type {Store} */ { state }, /** @type {boolean} */ overwrite) {
  const name = input("horizon-file").value.trim();
  tell("Saving…");
  try {
    const { header } = await ask("save", {
      survey: state.survey,
      seeds: seedsOf(state),
      name,
      overwrite,
    });
    tell(
      header.isSaved
        ? `Wrote ${header.path}.`
        : `${header.path} holds an earlier result of seisdask.`,
      false,
      !header.isSaved,
    );
  } catch (error) {
    tell(messageOf(error), true);
  }
}

export function connectInterpretPanel(/** @type {Store} */ store, /** @type {Seeds} */ seeds) {
  const typed = input("new-seed");
  const names = () => store.survey.axes.map(({ name }) => name).filter(Boolean);
  button("try-tab").onclick = () => showPanel("try");
  button("interpret-tab").onclick = () => showPanel("interpret");
  button("pick").onclick = () => togglePicking(store);
  button("undo").onclick = () => seeds.undo();
  button("clear-seeds").onclick = () => seeds.change([]);
  button("save-horizon").onclick = () => save(store, false);
  button("replace-horizon").onclick = () => save(store, true);
  input("horizon-file").value = "horizon.csv";
  input("horizon-file").oninput = () => tell("");
  typed.onchange = () => {
    const seed = numbersIn(typed.value);
    typed.setCustomValidity(
      seed.length === names().length || !typed.value ? "" : `Give ${names().join(", ")}.`,
    );
    if (!typed.reportValidity() || !seed.length) return;
    seeds.add(seed);
    typed.value = "";
  };
  store.listen(() => {
    const { state, tool } = store;
    rebuild(element("shown"), [state.survey, state.seeds.length > 0, state.hidden], () =>
      switches(store),
    );
    rebuild(element("seeds"), state.seeds, () => {
      tell("");
      return seedRows(store, seeds);
    });
    typed.placeholder = `Or type ${names().join(", ")}`;
    press(button("pick"), tool === "seeds");
    button("undo").disabled = !seeds.canUndo;
    button("clear-seeds").disabled = button("save-horizon").disabled = !state.seeds.length;
    element("prompt").hidden = !tool;
    element("prompt").textContent = PROMPTS[tool];
  });
}
