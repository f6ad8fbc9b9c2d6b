// Drawing a random line, corner by corner.

/** @import {Store} from "./store.js" */
import { clamp } from "./numbers.js";
import { shapeOf } from "./survey.js";

export const traceNear = (/** @type {Store} */ store, /** @type {number[]} */ position) =>
  [0, 1].map((k) => clamp(Math.round(position[k]), 0, shapeOf(store.survey)[k] - 1));

export function toggleDrawing(/** @type {Store} */ store) {
  if (store.tool === "corners") finishLine(store);
  else if (!store.survey.isLine) {
    store.tool = "corners";
    store.set({ corners: [] });
  }
}

export function addCorner(/** @type {Store} */ store, /** @type {number[]} */ position) {
  const [{ corners }, corner] = [store.state, traceNear(store, position)];
  if (String(corners.at(-1)) !== String(corner)) store.set({ corners: [...corners, corner] });
}

export function finishLine(/** @type {Store} */ store) {
  store.tool = "";
  store.set(store.state.corners.length > 1 ? { view: "path" } : { corners: [] });
}
