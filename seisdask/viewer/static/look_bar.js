// The row above the picture: members, colours, clip, and what shows through.

/** @import {Stage} from "./stage.js" */
import { button, element, fill, input, make, rebuild, select, setText } from "./dom.js";
import { brief, numbersIn } from "./numbers.js";

export const FIT = { range: [], underRange: [], isTyped: false };

export function connectLookBar(/** @type {Stage} */ stage) {
  const { store } = stage;
  const { clips, colourMaps } = store.session;
  const ends = [input("low"), input("high")];
  /** @type {HTMLSelectElement[]} */
  let menus = [];

  input("clip").max = String(clips.length - 1);
  input("clip").oninput = () => store.set({ clip: clips[input("clip").valueAsNumber] });
  select("colours").onchange = () => store.set({ colours: select("colours").value });
  select("over").onchange = () => store.set({ over: select("over").value });
  input("opacity").oninput = () => store.set({ opacity: input("opacity").valueAsNumber });
  input("smooth").onchange = () => store.set({ smooth: input("smooth").checked });
  button("fit").onclick = () => store.set(FIT);
  input("blend").onchange = () => {
    const last = (stage.shown?.scale.look.members.length ?? 3) - 1;
    store.set({ members: input("blend").checked ? [0, last >> 1, last] : [0] });
  };
  for (const end of ends) {
    end.onchange = () => {
      const range = ends.map((field) => numbersIn(field.value)[0]);
      const isValid = range[0] < range[1];
      end.setCustomValidity(isValid || !end.value ? "" : "Give two numbers, the lower one first.");
      end.dataset.shown = "";
      if (end.reportValidity()) store.set(isValid ? { range, isTyped: true } : FIT);
    };
  }

  const showMembers = () => {
    const { members, memberName } = stage.shown?.scale.look ?? { members: [], memberName: "" };
    const chosen = store.state.members.map((member) => Math.min(member, members.length - 1));
    element("member-row").hidden = !members.length;
    element("blend-row").hidden = members.length < 3 && !(members.length && chosen.length > 1);
    element("member-name").textContent = memberName;
    input("blend").checked = chosen.length > 1;
    rebuild(element("members"), chosen.length, () => {
      const onchange = () => store.set({ members: menus.map((menu) => Number(menu.value)) });
      menus = (chosen.length > 1 ? ["Red", "Green", "Blue"] : ["Member"]).map((name) =>
        make("select", { ariaLabel: name, title: name, onchange }),
      );
      return menus;
    });
    for (const [n, menu] of menus.entries())
      fill(
        menu,
        members.map((label, member) => [String(member), label]),
        String(chosen[n]),
      );
  };

  const update = () => {
    const [{ state, survey }, scale] = [store, stage.shown?.scale];
    const isBlend = (scale?.range.length ?? 0) > 2;
    showMembers();
    element("colours-row").hidden = element("range-row").hidden =
      isBlend || Boolean(scale?.classes);
    element("clip-row").hidden = button("fit").hidden = Boolean(scale?.classes) && !state.over;
    element("over-row").hidden =
      isBlend || (!state.attribute && !state.over && survey.volumes.length < 2);
    input("opacity").hidden = isBlend || !state.over;
    fill(
      select("colours"),
      [["", "Automatic"], ...Object.keys(colourMaps).map((name) => [name])],
      state.colours,
    );
    fill(select("over"), [["", "Nothing"], ...survey.volumes.map((name) => [name])], state.over);
    input("clip").value = String(clips.indexOf(state.clip));
    input("clip").ariaValueText = element("clip-value").textContent = state.clip
      ? `${state.clip}%`
      : "Auto";
    input("opacity").value = String(state.opacity);
    input("smooth").checked = state.smooth;
    for (const [n, end] of ends.entries()) setText(end, scale ? brief(scale.range[n]) : "");
  };
  store.listen(update);
  stage.listen(update);
}
