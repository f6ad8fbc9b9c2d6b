// The large canvas: draws the feed's frame, and tells of progress and errors.

/** @import {Frame, State} from "./types.js" */
/** @import {Scale} from "./colouring.js" */
/** @import {Status} from "./feed.js" */
/** @import {Store} from "./store.js" */
import { fitted, scaleOf } from "./colouring.js";
import { CubeView } from "./cube_view.js";
import { button, canvas, element, make } from "./dom.js";
import { Feed } from "./feed.js";
import { FlatView } from "./flat_view.js";
import { layOut } from "./panels.js";
import { Pen } from "./pen.js";

export class Stage {
  canvas = canvas("picture");
  #flat = new FlatView();
  #cube = new CubeView();
  #isQueued = false;
  /** @type {Status | null} */
  #status = null;
  /** What was last drawn from, so that news of progress draws nothing. @type {unknown[]} */
  #drawnFrom = [];
  /** @type {(() => void)[]} */
  #listeners = [];
  /** What is on the canvas. @type {{frame: Frame, scale: Scale} | null} */
  shown = null;

  constructor(/** @type {Store} */ store) {
    this.store = store;
    const size = () => ({ width: this.canvas.clientWidth, height: this.canvas.clientHeight });
    this.feed = new Feed(
      store,
      (plane, panels, { zoom }) =>
        layOut(size(), store.survey, plane, panels, zoom).panels[0].viewport,
      (status) => this.#hear(status),
    );
    const again = () => {
      this.#drawnFrom = [];
      this.feed.refresh();
    };
    store.listen(() => this.feed.refresh());
    new ResizeObserver(again).observe(this.canvas);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", again);
    button("retry").onclick = () => this.feed.retry();
  }

  /** The view that is on the canvas, if it is the one that the state asks for. */
  get view() {
    if (!this.shown || !isSameView(this.shown.frame.state, this.store.state)) return null;
    return this.store.state.view === "cube" ? this.#cube : this.#flat;
  }

  /** Called after each drawing. */
  listen(/** @type {() => void} */ listener) {
    this.#listeners.push(listener);
  }

  savePicture() {
    const { attribute, output, volume } = this.store.state;
    const place =
      this.shown?.frame.sheets.length && this.store.state.view !== "cube"
        ? this.shown.frame.sheets[0].plane.title
        : "3D";
    const download = `${output || attribute || volume} ${place}`
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_]+/gu, "-");
    this.canvas.toBlob((blob) => {
      if (!blob) return;
      const href = URL.createObjectURL(blob);
      make("a", { href, download: `${download}.png` }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    });
  }

  #hear(/** @type {Status} */ status) {
    this.#status = status;
    this.canvas.ariaBusy = "true"; // until it is drawn
    if (this.#isQueued) return;
    this.#isQueued = true;
    requestAnimationFrame(() => {
      this.#holdRanges();
      this.#isQueued = false;
      this.#draw();
      if (this.#status) this.#tell(this.#status);
    });
  }

  /** The ranges of the first full frame go into the state, and stay as the user steps on. */
  #holdRanges() {
    const [{ frame }, { state, session }] = [this.feed, this.store];
    if (frame?.state !== state || this.#status?.isBusy) return;
    const clip = session.clips.indexOf(state.clip);
    const held = (/** @type {number[]} */ range, /** @type {"tile" | "under"} */ part) =>
      range.length
        ? range
        : fitted(
            frame.sheets.map((sheet) => sheet[part]),
            clip,
          ).map((end) => Number(end.toPrecision(7)));
    const [range, underRange] = [held(state.range, "tile"), held(state.underRange, "under")];
    if (range.length > state.range.length || underRange.length > state.underRange.length)
      this.store.set({ range, underRange });
  }

  #draw() {
    const [{ frame }, { state, session }] = [this.feed, this.store];
    const parts = [
      state,
      frame?.marks,
      frame?.tracked,
      ...(frame?.sheets.flatMap(({ tile, under }) => [tile, under]) ?? []),
    ];
    if (
      parts.length === this.#drawnFrom.length &&
      parts.every((part, n) => part === this.#drawnFrom[n])
    )
      return;
    this.#drawnFrom = parts;
    const [pen, scale] = [new Pen(this.canvas, "paper"), frame && scaleOf(frame, state, session)];
    this.shown = frame && scale && pen.width && pen.height ? { frame, scale } : null;
    if (frame && scale && this.shown) {
      const view = frame.state.view === "cube" ? this.#cube : this.#flat;
      view.draw(
        pen,
        frame,
        scale,
        isSameView(frame.state, state) ? state : frame.state,
        this.store.survey,
      );
    }
    const titles = new Set(frame?.sheets.map(({ plane }) => plane.title));
    this.canvas.ariaLabel = [scale?.look.title ?? "No slice", ...titles].join(", ");
    for (const listener of this.#listeners) listener();
  }

  #tell(/** @type {Status} */ { isBusy, isSlow, isStale, task, done, error }) {
    this.canvas.ariaBusy = String(isBusy);
    this.canvas.classList.toggle("stale", isStale);
    element("busy").hidden = !isSlow;
    element("busy-text").textContent =
      done > 0 ? `${task}, ${Math.floor(100 * done)}%` : `${task}…`;
    if (done > 0) element("progress").setAttribute("value", String(done));
    else element("progress").removeAttribute("value");
    showError(error);
  }
}

const isSameView = (/** @type {State} */ first, /** @type {State} */ second) =>
  first.survey === second.survey && first.view === second.view;

export function showError(/** @type {string} */ message) {
  element("error").hidden = !message;
  if (element("error-text").textContent !== message) element("error-text").textContent = message;
}
