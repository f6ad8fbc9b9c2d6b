// Decides when to fetch and what to show, as the state changes and answers arrive.

/** @import {Frame, Marks, Plane, State, Tile, Want} from "./types.js" */
/** @import {Plan} from "./plans.js" */
/** @import {Store} from "./store.js" */
import { progressOf } from "./api.js";
import { Loader } from "./loader.js";
import { planOf } from "./plans.js";

// In ms. A slice this young is let finish when the user moves on, so that a held key shows a film.
const PATIENCE = 250;
// The next slice is fetched ahead, unless slices take longer than this.
const SLOWEST_AHEAD = 3000;
// After a change to the form it waits, or it would be in the way of the next change.
const TUNING_PAUSE = 1500;

/** @typedef {{isBusy: boolean, isSlow: boolean, isStale: boolean, task: string, done: number, error: string}} Status */

export class Feed {
  #loader = new Loader(() => this.refresh());
  /** @type {{plan: Plan, since: number} | null} */
  #flight = null;
  #lastWait = 0;
  #arrival = 0;
  #pause = 0;
  #busySince = 0;
  #done = 0;
  #timer = 0;
  /** @type {Frame | null} */
  frame = null;

  /**
   * @param {Store} store
   * @param {(plane: Plane, panels: number, state: State) => number[]} visible
   * @param {(status: Status) => void} onChange
   */
  constructor(store, visible, onChange) {
    this.store = store;
    this.visible = visible;
    this.onChange = onChange;
  }

  retry() {
    this.#loader.forgetFailures();
    this.refresh();
  }

  refresh() {
    const [loader, now] = [this.#loader, performance.now()];
    const plan = this.#plan(this.store.state);
    clearTimeout(this.#pause);
    if (this.frame?.state.survey !== plan.state.survey) this.frame = null;
    const isReady = (/** @type {Plan} */ { needs }) =>
      needs.every((want) => loader.isSettled(want));
    if (this.#flight?.plan.state.survey !== plan.state.survey) this.#flight = null;
    if (this.#flight && isReady(this.#flight.plan)) {
      this.#lastWait = now - this.#flight.since;
      this.#arrival = now;
      this.#show(this.#flight.plan);
      this.#flight = null;
    }
    const own = plan.tracked ? [...plan.needs, plan.tracked] : plan.needs;
    const error = own.map((want) => loader.failure(want)).find(Boolean) ?? "";
    let isShown = false;
    if (isReady(plan)) {
      this.#flight = null;
      isShown = this.#show(plan);
      const pause = this.store.isTuning ? this.#arrival + TUNING_PAUSE - now : 0;
      const isWorthwhile = !error && this.#lastWait < SLOWEST_AHEAD && pause <= 0;
      if (pause > 0) this.#pause = setTimeout(() => this.refresh(), pause);
      loader.want(own, isWorthwhile ? this.#wantedNext(plan) : []);
    } else {
      if (
        !this.#flight ||
        (this.#flight.plan.key !== plan.key && now - this.#flight.since > PATIENCE)
      ) {
        this.#flight = { plan, since: now };
        this.#done = 0;
      }
      const isCurrent = this.#flight.plan.key === plan.key;
      loader.want(isCurrent ? own : this.#flight.plan.needs);
      if (isCurrent && now - this.#flight.since > PATIENCE) isShown = this.#show(plan);
    }
    this.#report(plan, own, isShown, error);
  }

  #wantedNext(/** @type {Plan} */ plan) {
    const { needs, tracked } = this.#plan(this.store.stepped(this.store.direction));
    return tracked && plan.tracked && this.#loader.answer(plan.tracked)
      ? [...needs, tracked]
      : needs;
  }

  #plan(/** @type {State} */ state) {
    return planOf(state, this.store.survey, (plane, panels) => this.visible(plane, panels, state));
  }

  /** Unless none of its slices is there, in which case the last frame stays. */
  #show(/** @type {Plan} */ plan) {
    const tile = (/** @type {Want | null} */ want) =>
      /** @type {Tile | undefined} */ (want ? this.#loader.answer(want) : undefined);
    const marks = (/** @type {Want | null} */ want) =>
      /** @type {Marks | undefined} */ (want ? this.#loader.answer(want) : undefined);
    const sheets = plan.sheets.map((sheet) => ({
      ...sheet,
      tile: tile(sheet.tile),
      under: tile(sheet.under),
    }));
    if (!sheets.some((sheet) => sheet.tile)) return false;
    this.frame = {
      state: plan.state,
      sheets,
      marks: marks(plan.marks),
      tracked: marks(plan.tracked),
    };
    return true;
  }

  #report(
    /** @type {Plan} */ plan,
    /** @type {Want[]} */ own,
    /** @type {boolean} */ isShown,
    /** @type {string} */ error,
  ) {
    const waiting = own.filter((want) => !this.#loader.isSettled(want));
    const isBusy = waiting.length > 0;
    if (!isBusy || (isShown && !this.#flight && waiting[0] !== plan.tracked)) this.#busySince = 0;
    if (isBusy) this.#busySince ||= performance.now();
    const isSlow =
      isBusy && performance.now() - (this.#flight?.since ?? this.#busySince) > PATIENCE;
    clearTimeout(this.#timer);
    if (isBusy)
      this.#timer = setTimeout(() => this.#poll(own, isSlow), isSlow ? PATIENCE : PATIENCE / 3);
    const verb = plan.state.attribute ? `Computing ${plan.state.attribute}` : "Reading";
    const task = waiting[0] === plan.tracked ? "Tracking" : verb;
    this.onChange({
      isBusy,
      isSlow,
      isStale: !isShown && (isSlow || !isBusy),
      task,
      done: this.#done,
      error,
    });
  }

  async #poll(/** @type {Want[]} */ wants, /** @type {boolean} */ isSlow) {
    if (isSlow) {
      const slices = wants.filter((want) => want.window || !this.#loader.isSettled(want));
      const counted = this.#flight ? slices : slices.filter((want) => !want.window);
      const shares = await progressOf(counted.flatMap((want) => this.#loader.jobOf(want) ?? []));
      const share = (/** @type {Want} */ want) =>
        this.#loader.isSettled(want) ? 1 : (shares[this.#loader.jobOf(want) ?? ""] ?? 0);
      this.#done = counted.reduce((sum, want) => sum + share(want), 0) / (counted.length || 1);
    }
    this.refresh();
  }
}
