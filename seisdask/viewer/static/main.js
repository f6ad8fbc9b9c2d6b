// Starts the page: asks what the viewer was given, and connects the parts to one store.

import { ask, messageOf } from "./api.js";
import { connectAttributeForm } from "./attribute_form.js";
import { BaseMap } from "./base_map.js";
import { showCode } from "./code_dialog.js";
import { button, dialog, element } from "./dom.js";
import { connectInterpretPanel } from "./interpret_panel.js";
import { connectKeys } from "./keys.js";
import { connectLookBar } from "./look_bar.js";
import { followPointer } from "./pointer.js";
import { connectPositionBar } from "./position_bar.js";
import { Seeds } from "./seeds.js";
import { Stage, showError } from "./stage.js";
import { Store } from "./store.js";

const TIPS = {
  cube: "Drag to turn, and scroll to zoom. Click a slice, and step it with the arrow keys.",
  fixed: "Drag to pan, and scroll to zoom. Press ? for all keys.",
  stepping: "Step with the arrow keys. Drag to pan, and scroll to zoom. Press ? for all keys.",
};

function start(/** @type {Store} */ store) {
  const [stage, seeds] = [new Stage(store), new Seeds(store)];
  connectPositionBar(store);
  connectAttributeForm(store);
  connectInterpretPanel(store, seeds);
  connectLookBar(stage);
  connectKeys(stage, seeds);
  followPointer(stage, new BaseMap(stage), seeds);
  button("show-code").onclick = () => showCode(store);
  button("save-picture").onclick = () => stage.savePicture();
  button("show-keys").onclick = () => dialog("keys").showModal();
  for (const one of [dialog("code"), dialog("keys")])
    one.querySelector(".close")?.addEventListener("click", () => one.close());
  store.listen(() => {
    const { view } = store.state;
    element("tip").textContent =
      TIPS[view === "cube" ? view : view === "path" || store.survey.isLine ? "fixed" : "stepping"];
  });
  store.set({});
}

ask("session", {}).then(
  ({ header }) => start(new Store(header)),
  (error) => {
    showError(messageOf(error));
    button("retry").onclick = () => location.reload();
  },
);
