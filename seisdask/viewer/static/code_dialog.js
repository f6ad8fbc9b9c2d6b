// The command and the Python for what is on the screen, ready to copy.

/** @import {Store} from "./store.js" */
import { ask, messageOf } from "./api.js";
import { button, dialog, element } from "./dom.js";
import { axisOf, planeOf, SLICES } from "./planes.js";
import { layersOf } from "./plans.js";

export async function showCode(/** @type {Store} */ { state, survey }) {
  const { cut } = planeOf(
    state.view === "cube" ? SLICES[axisOf(state)] : state.view,
    state,
    survey,
  );
  const question = {
    survey: state.survey,
    layers: layersOf(state).map(({ layer }) => layer),
    cut,
    over: state.over,
  };
  const texts = await ask("code", question).then(
    ({ header }) => header,
    (error) => ({ command: "", python: `# ${messageOf(error)}` }),
  );
  element("command-part").hidden = !texts.command;
  for (const name of ["command", "python"]) {
    const copy = button(`copy-${name}`);
    element(name).textContent = texts[name];
    copy.textContent = "Copy";
    copy.onclick = async () => {
      try {
        await navigator.clipboard.writeText(texts[name]);
        copy.textContent = "Copied";
      } catch {
        // A page that comes through a proxy without HTTPS has no clipboard.
        getSelection()?.selectAllChildren(element(name));
        copy.textContent = "Press Ctrl+C";
      }
    };
  }
  if (!dialog("code").open) dialog("code").showModal();
}
