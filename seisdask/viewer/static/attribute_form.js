// The choice of survey, volume and attribute, and the form that an attribute's declaration gives.

/** @import {Field, Form} from "./types.js" */
/** @import {Store} from "./store.js" */
import { element, fill, make, marked, press, rebuild, select, setText } from "./dom.js";
import { brief, clamp } from "./numbers.js";
import { itemsIn, MOST_PANELS } from "./plans.js";
import { capitalised } from "./survey.js";

// In ms. A value is tried once the typing has paused for this long.
const TYPING_PAUSE = 450;

function about(/** @type {Form | undefined} */ form) {
  if (!form)
    return [
      make(
        "p",
        { className: "hint" },
        "Choose one to compute it for just the slice on the screen.",
      ),
    ];
  const [summary, ...rest] = form.help;
  const more = rest.map((text) => make("p", { className: "hint" }, ...marked(text)));
  return [
    make("p", {}, ...marked(summary)),
    ...(more.length ? [make("details", {}, make("summary", {}, "More"), ...more)] : []),
  ];
}

/** Values around the present one, to start a sweep with. */
function sweepOf(/** @type {Field} */ { choices, isSwitch, slider }, /** @type {string} */ text) {
  if (isSwitch) return ["false", "true"];
  if (choices.length) return choices.slice(0, MOST_PANELS);
  if (!slider || !Number.isFinite(Number(text))) return [text];
  const { min, max, step } = slider;
  const around = (/** @type {number[]} */ values) => [
    ...new Set(values.map((value) => brief(clamp(Math.round(value / step) * step, min, max)))),
  ];
  const scaled = around([0.5, 1, 2].map((factor) => factor * Number(text)));
  return scaled.length === 3
    ? scaled
    : around([0, 1, 2].map((n) => Math.min(Number(text), max - 2 * step) + n * step));
}

function fieldControl(/** @type {Store} */ store, /** @type {Field} */ field) {
  const { name, slider, choices } = field;
  const [id, isSwept] = [`parameter-${name}`, store.state.sweep === name];
  const current = () => store.state.parameters[name] ?? field.default;
  const withValue = (/** @type {string} */ text) => {
    const { [name]: _, ...others } = store.state.parameters;
    return text && (text !== field.default || isSwept)
      ? { ...store.state.parameters, [name]: text }
      : others;
  };
  const setValue = (/** @type {string} */ text) => store.set({ parameters: withValue(text) });

  const toggleSweep = () => {
    const { sweep, parameters } = store.state;
    const swept = itemsIn(parameters[sweep] ?? "");
    const settled = swept.length
      ? { ...parameters, [sweep]: swept[(swept.length - 1) >> 1] }
      : parameters;
    store.set(
      isSwept
        ? { sweep: "", parameters: settled }
        : { sweep: name, parameters: { ...settled, [name]: sweepOf(field, current()).join(", ") } },
    );
  };
  const sweep = make(
    "button",
    {
      id: `sweep-${name}`,
      className: "quiet",
      onclick: toggleSweep,
      ariaLabel: `Sweep ${name}`,
      title: "Compare several values side by side",
    },
    "Sweep",
  );
  press(sweep, isSwept);
  const label = make("label", { htmlFor: id }, name);
  const help = isSwept
    ? `Up to ${MOST_PANELS} values, with commas between.`
    : capitalised(field.help);
  const row = (/** @type {HTMLElement[]} */ ...controls) =>
    make(
      "div",
      { className: "field" },
      make("div", { className: "row" }, label, sweep),
      ...controls,
      make("p", { className: "hint" }, ...marked(help)),
    );

  if (field.isSwitch && !isSwept) {
    const box = make("input", {
      id,
      type: "checkbox",
      onchange: () => setValue(String(box.checked)),
    });
    label.prepend(box);
    return { row: row(), update: () => Object.assign(box, { checked: current() === "true" }) };
  }
  if (choices.length && !isSwept) {
    const menu = make("select", { id, onchange: () => setValue(menu.value) });
    const options = [...new Set([field.default, ...choices])].map((choice) => [
      choice,
      choice || "none",
    ]);
    return { row: row(menu), update: () => fill(menu, options, current()) };
  }
  const text = make("input", {
    id,
    placeholder: field.default || "none",
    spellcheck: false,
    autocomplete: "off",
  });
  let timer = 0;
  text.onchange = () => {
    clearTimeout(timer);
    if (!text.isConnected) return;
    // An emptied field stays empty while it has the focus, with its default as the placeholder.
    text.dataset.shown = text.value.trim() || field.default;
    setValue(text.value.trim());
  };
  text.oninput = () => {
    clearTimeout(timer);
    timer = setTimeout(() => text.dispatchEvent(new Event("change")), TYPING_PAUSE);
  };
  if (!slider || isSwept) return { row: row(text), update: () => setText(text, current()) };
  const range = make("input", {
    type: "range",
    min: String(slider.min),
    max: String(slider.max),
    step: String(slider.step),
    tabIndex: -1,
    ariaLabel: `${name} slider`,
  });
  range.oninput = () => setValue(range.value);
  text.className = "number";
  text.onkeydown = ({ key }) => {
    if (key !== "ArrowUp" && key !== "ArrowDown") return;
    range.stepUp(key === "ArrowUp" ? 1 : -1);
    setValue(range.value);
  };
  const update = () => {
    setText(text, current());
    range.value = current();
  };
  return { row: row(make("div", { className: "row" }, range, text)), update };
}

function outputControl(/** @type {Store} */ store, /** @type {Form} */ { outputs }) {
  const menu = make("select", { id: "output", onchange: () => store.set({ output: menu.value }) });
  const row = make("label", {}, "Output", menu);
  return {
    row,
    update: () =>
      fill(
        menu,
        outputs.map((name) => [name]),
        store.state.output || outputs[0],
      ),
  };
}

function attributeOptions(/** @type {Form[]} */ forms) {
  const group = (/** @type {string} */ family) =>
    make(
      "optgroup",
      { label: capitalised(family) },
      ...forms.filter((form) => form.family === family).map(({ name }) => new Option(name)),
    );
  return [new Option("None", ""), ...[...new Set(forms.map(({ family }) => family))].map(group)];
}

export function connectAttributeForm(/** @type {Store} */ store) {
  const formOf = (/** @type {string} */ attribute) =>
    store.survey.attributes.find(({ name }) => name === attribute);
  /** @type {{row: HTMLElement, update: () => unknown}[]} */
  let controls = [];
  select("survey").onchange = () => store.openSurvey(Number(select("survey").value));
  select("volume").onchange = () => store.set({ volume: select("volume").value, members: [0] });
  select("attribute").onchange = () => {
    const attribute = select("attribute").value;
    const needed = formOf(attribute)?.fields.filter((field) => field.start !== field.default) ?? [];
    const parameters = Object.fromEntries(needed.map(({ name, start }) => [name, start]));
    const over = attribute || store.state.over !== store.state.volume ? store.state.over : "";
    store.set({ attribute, parameters, output: "", sweep: "", members: [0], over });
  };
  store.listen(() => {
    const { state, survey, session } = store;
    const form = formOf(state.attribute);
    document.title = `${survey.name} · seisdask`;
    fill(
      select("survey"),
      session.surveys.map(({ name }, n) => [String(n), name]),
      String(state.survey),
    );
    fill(
      select("volume"),
      survey.volumes.map((name) => [name]),
      state.volume,
    );
    rebuild(select("attribute"), state.survey, () => attributeOptions(survey.attributes));
    select("attribute").value = state.attribute;
    rebuild(element("about"), state.attribute, () => about(form));
    rebuild(element("form"), [state.survey, state.attribute, state.sweep], () => {
      controls = form?.fields.map((field) => fieldControl(store, field)) ?? [];
      if (form && form.outputs.length > 1) controls.unshift(outputControl(store, form));
      return controls.map(({ row }) => row);
    });
    for (const { update } of controls) update();
  });
}
