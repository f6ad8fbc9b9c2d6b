// Fetches what is wanted, drops what no longer is, and keeps the latest answers.

/** @import {Marks, Span, Tile, Want} from "./types.js" */
import { ask, drop, messageOf } from "./api.js";
import { afterFrame } from "./dom.js";

const MOST_BYTES = 256e6;
const MOST_ANSWERS = 400;
// A browser opens six connections to a server, and progress needs one of them.
const AT_ONCE = 4;

export const countOf = (/** @type {Span} */ { start, stop, step }) =>
  Math.ceil((stop - start) / step);

const holds = (/** @type {Span} */ held, /** @type {Span} */ wanted) =>
  held.start <= wanted.start && held.stop >= wanted.stop && held.step <= wanted.step;

export class Loader {
  /** In the order of their last use. @type {Map<string, {want: Want, answer: Tile | Marks, bytes: number}>} */
  #held = new Map();
  /** @type {Map<string, {job: string, controller: AbortController}>} */
  #pending = new Map();
  /** @type {Map<string, string>} */
  #failures = new Map();

  constructor(/** @type {() => void} */ onAnswer) {
    this.onAnswer = onAnswer;
  }

  /** An answer to this, or a larger or finer window of the same slice. */
  answer(/** @type {Want} */ { id, subject, window }) {
    const covers = (/** @type {Want} */ held) =>
      window &&
      held.window &&
      held.subject === subject &&
      holds(held.window.x, window.x) &&
      holds(held.window.y, window.y);
    const found = this.#held.get(id) ?? [...this.#held.values()].find(({ want }) => covers(want));
    if (found) {
      this.#held.delete(found.want.id);
      this.#held.set(found.want.id, found);
    }
    return found?.answer;
  }

  failure(/** @type {Want} */ want) {
    return this.#failures.get(want.id);
  }

  isSettled(/** @type {Want} */ want) {
    return this.#failures.has(want.id) || this.answer(want) !== undefined;
  }

  jobOf(/** @type {Want} */ want) {
    return this.#pending.get(want.id)?.job;
  }

  forgetFailures() {
    this.#failures.clear();
  }

  /** Work on these, the first first, then on those that may be wanted next, and on nothing else. */
  want(/** @type {Want[]} */ now, /** @type {Want[]} */ next = []) {
    const wants = [...now, ...next];
    const ids = new Set(wants.map((want) => want.id));
    for (const id of this.#failures.keys()) if (!ids.has(id)) this.#failures.delete(id);
    for (const [id, { job, controller }] of this.#pending) {
      if (ids.has(id)) continue;
      this.#pending.delete(id);
      controller.abort();
      drop(job);
    }
    for (const want of wants) {
      if (this.#pending.size < AT_ONCE && !this.#pending.has(want.id) && !this.isSettled(want))
        this.#fetch(want, !now.includes(want));
    }
  }

  async #fetch(/** @type {Want} */ want, /** @type {boolean} */ isAhead) {
    const [job, controller] = [Math.random().toString(36).slice(2), new AbortController()];
    this.#pending.set(want.id, { job, controller });
    if (isAhead) await afterFrame();
    try {
      const { header, values } = await ask(
        want.path,
        { ...want.question, ...want.window, job },
        controller.signal,
      );
      this.#keep(
        want,
        want.window ? tileOf(header, values, want.window) : header,
        values.byteLength,
      );
    } catch (error) {
      if (!controller.signal.aborted) this.#failures.set(want.id, messageOf(error));
    }
    if (controller.signal.aborted) return;
    this.#pending.delete(want.id);
    this.onAnswer();
  }

  #keep(/** @type {Want} */ want, /** @type {Tile | Marks} */ answer, /** @type {number} */ bytes) {
    this.#held.set(want.id, { want, answer, bytes });
    let total = [...this.#held.values()].reduce((sum, held) => sum + held.bytes, 0);
    for (const [id, held] of this.#held) {
      if (total <= MOST_BYTES && this.#held.size <= MOST_ANSWERS) break;
      this.#held.delete(id);
      total -= held.bytes;
    }
  }
}

/**
 * @param {Tile["look"]} look
 * @param {Float32Array} values A picture for each member, and then that of a horizon's samples.
 * @param {{x: Span, y: Span}} window
 * @returns {Tile}
 */
function tileOf(look, values, { x, y }) {
  const size = countOf(x) * countOf(y);
  const pictures = Array.from({ length: values.length / size }, (_, n) =>
    values.subarray(n * size, (n + 1) * size),
  );
  return {
    look,
    x,
    y,
    channels: pictures.slice(0, look.ranges.length),
    samples: pictures[look.ranges.length],
  };
}
