// The mouse on the large canvas: reading, panning, zooming, and clicks for the tool in hand.

/** @import {Hit} from "./types.js" */
/** @import {BaseMap} from "./base_map.js" */
/** @import {Seeds} from "./seeds.js" */
/** @import {Stage} from "./stage.js" */
import { addCorner, finishLine } from "./random_line.js";
import { showReadout } from "./readout.js";

// In pixels. A press that moves less is a click.
const SLACK = 4;

export function followPointer(
  /** @type {Stage} */ stage,
  /** @type {BaseMap} */ map,
  /** @type {Seeds} */ seeds,
) {
  const { canvas, store } = stage;
  /** @type {number[] | null} */
  let point = null;
  /** @type {{last: number[], hasMoved: boolean} | null} */
  let press = null;

  const pointOf = (/** @type {MouseEvent} */ event) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  const hitAt = (/** @type {number[] | null} */ at) =>
    (at && stage.view?.hit(at[0], at[1])) ?? null;
  const read = () => {
    const hit = hitAt(point);
    showReadout(hit, stage.shown?.frame, store.survey);
    map.point(hit?.position ?? null);
  };
  const click = (/** @type {Hit} */ { position, sheet }) => {
    if (store.tool === "corners" && !sheet.plane.traces) addCorner(store, position);
    else if (store.tool === "seeds" && sheet.plane.kind !== "horizon") seeds.addAt(position);
    else if (store.state.view === "cube")
      store.set({ axis: ["inline", "crossline", "time"].indexOf(sheet.plane.kind) });
  };

  stage.listen(read);
  canvas.onpointerdown = (event) => {
    press = { last: pointOf(event), hasMoved: false };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    point = pointOf(event);
    const [dx, dy] = press ? [point[0] - press.last[0], point[1] - press.last[1]] : [0, 0];
    if (press && stage.view && (press.hasMoved || Math.hypot(dx, dy) > SLACK)) {
      press = { last: point, hasMoved: true };
      canvas.classList.add("dragging");
      store.set(stage.view.panned(store.state, dx, dy, event.shiftKey));
    } else read();
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => {
    const hit =
      press &&
      !press.hasMoved &&
      event.type === "pointerup" &&
      event.button === 0 &&
      hitAt(pointOf(event));
    press = null;
    canvas.classList.remove("dragging");
    if (hit) click(hit);
  };
  canvas.onpointerleave = () => {
    point = null;
    read();
  };
  canvas.ondblclick = (event) => {
    const hit = hitAt(pointOf(event));
    if (store.tool === "corners") finishLine(store);
    else if (hit && !store.tool) store.moveTo(hit.position);
  };
  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const pixels = (event.deltaY || event.deltaX) * (event.deltaMode ? 30 : 1);
      const factor = Math.exp(-pixels * (event.ctrlKey ? 0.01 : 0.002));
      if (stage.view)
        store.set(
          stage.view.zoomed(store.state, pointOf(event), [
            event.shiftKey ? 1 : factor,
            event.altKey ? 1 : factor,
          ]),
        );
    },
    { passive: false },
  );
}
