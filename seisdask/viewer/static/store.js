// The one state of the page, what follows from a change to it, and who hears of that.

/** @import {Session, State} from "./types.js" */
import { fragmentOf, stateIn } from "./address.js";
import { afterFrame } from "./dom.js";
import { clamp } from "./numbers.js";
import { axisOf, isMap } from "./planes.js";
import { shapeOf, stepOf } from "./survey.js";

// Browsers refuse an address that changes many times a second.
const ADDRESS_DELAY = 120;

export class Store {
  /** @type {(() => void)[]} */
  #listeners = [];
  #isWriting = false;
  /** What a click does. It is not kept in the address. @type {"" | "seeds" | "corners"} */
  tool = "";
  /** The way of the last step, which the next is likely to take too. */
  direction = 1;
  /** Whether the form has changed since the last move, so that it is likely to change again. */
  isTuning = false;

  constructor(/** @type {Session} */ session) {
    this.session = session;
    this.state = stateIn(location.hash, session);
    addEventListener("hashchange", ({ newURL }) =>
      this.#become(stateIn(new URL(newURL).hash, session)),
    );
  }

  get survey() {
    return this.session.surveys[this.state.survey];
  }

  listen(/** @type {() => void} */ listener) {
    this.#listeners.push(listener);
  }

  /** A colour range is held while stepping, and fitted again to anything else. */
  set(/** @type {Partial<State>} */ changes) {
    const [old, next] = [this.state, { ...this.state, ...changes }];
    const differs = (/** @type {(keyof State)[]} */ ...names) =>
      names.some((name) => JSON.stringify(old[name]) !== JSON.stringify(next[name]));
    if (
      differs("volume", "attribute", "output", "clip") ||
      old.members.length !== next.members.length
    ) {
      next.isTyped = false;
      next.range = [];
    }
    if (differs("parameters", "members", "sweep", "view", "horizon") && !next.isTyped)
      next.range = [];
    if (differs("over", "clip", "view", "horizon")) next.underRange = [];
    if (differs("volume", "attribute", "output")) next.colours = "";
    if (
      differs("view")
        ? !(isMap(old.view) && isMap(next.view))
        : next.view === "path" && differs("corners")
    ) {
      next.zoom = [];
    }
    this.#become({ ...next, ...changes });
  }

  useTool(/** @type {"" | "seeds" | "corners"} */ tool) {
    this.tool = tool;
    this.#become(this.state);
  }

  openSurvey(/** @type {number} */ index) {
    this.tool = "";
    const { attribute, parameters, output, sweep, members, colours, clip } = this.state;
    const isKnown = this.session.surveys[index].attributes.some(({ name }) => name === attribute);
    const kept = isKnown ? { attribute, parameters, output, sweep, members } : {};
    this.#become({ ...stateIn(`survey=${index}`, this.session), colours, clip, ...kept });
  }

  /** The state after so many steps through the survey, or through the surveys' 2D lines. */
  stepped(/** @type {number} */ steps) {
    const { state, survey } = this;
    if (state.view === "horizon") {
      return {
        ...state,
        shift: Number((state.shift + steps * stepOf(survey.axes[2])).toPrecision(10)),
      };
    }
    if (state.view === "path") return state;
    const axis = axisOf(state);
    return {
      ...state,
      at: state.at.with(axis, clamp(state.at[axis] + steps, 0, shapeOf(survey)[axis] - 1)),
    };
  }

  step(/** @type {number} */ steps) {
    this.direction = Math.sign(steps);
    const next = this.state.survey + this.direction;
    if (!this.survey.isLine) this.#become(this.stepped(steps));
    else if (this.session.surveys[next]?.isLine) this.openSurvey(next);
  }

  /** Put the three slices through a position. An axis with NaN stays where it is. */
  moveTo(/** @type {number[]} */ position) {
    const shape = shapeOf(this.survey);
    const moved = (/** @type {number} */ at, /** @type {number} */ k) =>
      Number.isFinite(position[k]) ? clamp(Math.round(position[k]), 0, shape[k] - 1) : at;
    this.set({ at: this.state.at.map(moved) });
  }

  #become(/** @type {State} */ state) {
    if (state.parameters !== this.state.parameters) this.isTuning = Boolean(state.attribute);
    if (String(state.at) !== String(this.state.at)) this.isTuning = false;
    this.state = state;
    for (const listener of this.#listeners) listener();
    if (!this.#isWriting) this.#writeAddress();
  }

  async #writeAddress() {
    this.#isWriting = true;
    await afterFrame();
    for (let written = null; written !== this.state; ) {
      written = this.state;
      history.replaceState(null, "", fragmentOf(written, this.session));
      await new Promise((done) => setTimeout(done, ADDRESS_DELAY));
    }
    this.#isWriting = false;
  }
}
