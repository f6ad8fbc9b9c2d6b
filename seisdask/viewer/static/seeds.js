// The seeds of the tracked horizon, and the way back through their changes.

/** @import {Store} from "./store.js" */
import { labelAt } from "./survey.js";

export class Seeds {
  /** @type {{survey: number, seeds: number[][]}[]} */
  #earlier = [];

  constructor(/** @type {Store} */ store) {
    this.store = store;
  }

  addAt(/** @type {number[]} */ position) {
    const { axes, isLine } = this.store.survey;
    this.add(position.map((at, k) => labelAt(axes[k], at)).slice(Number(isLine)));
  }

  /** A trace has one seed at most, so a second click on it corrects the first. */
  add(/** @type {number[]} */ seed) {
    const traceOf = (/** @type {number[]} */ one) => String(one.slice(0, -1));
    this.change([...this.store.state.seeds.filter((one) => traceOf(one) !== traceOf(seed)), seed]);
  }

  change(/** @type {number[][]} */ seeds) {
    const { survey, seeds: before } = this.store.state;
    if (String(seeds) === String(before)) return;
    this.#earlier.push({ survey, seeds: before });
    this.#set(seeds);
  }

  get canUndo() {
    return (
      this.store.state.seeds.length > 0 || this.#earlier.at(-1)?.survey === this.store.state.survey
    );
  }

  /** Seeds that came in the address have no history, and go from the last. */
  undo() {
    const { survey, seeds } = this.store.state;
    const last = this.#earlier.at(-1)?.survey === survey ? this.#earlier.pop() : undefined;
    this.#set(last?.seeds ?? seeds.slice(0, -1));
  }

  #set(/** @type {number[][]} */ seeds) {
    const { state, survey } = this.store;
    const hasNoHorizon = !seeds.length && !survey.horizons.length;
    this.store.set({
      seeds,
      seedVolume: state.seeds.length ? state.seedVolume : state.over || state.volume,
      hidden: state.hidden.filter((id) => id !== "tracked"),
      view: hasNoHorizon && state.view === "horizon" ? "inline" : state.view,
    });
  }
}
