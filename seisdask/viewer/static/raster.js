// A sheet as an image. Values are interpolated first and coloured after, so zooming stays sharp.

/** @import {Sheet, Span, Tile} from "./types.js" */
/** @import {Scale} from "./colouring.js" */
import { colour } from "./colouring.js";
import { countOf } from "./loader.js";
import { clamp } from "./numbers.js";

/** For each pixel along one side: the samples before and after it, and the later one's weight. */
function neighbours(
  /** @type {Span} */ span,
  /** @type {number[]} */ [from, to],
  /** @type {number} */ pixels,
  /** @type {boolean} */ smooth,
) {
  const last = countOf(span) - 1;
  const [before, after, weight] = [
    new Int32Array(pixels),
    new Int32Array(pixels),
    new Float32Array(pixels),
  ];
  for (let n = 0; n < pixels; n++) {
    const position = from + ((n + 0.5) / pixels) * (to - from);
    const at = clamp((position - span.start) / span.step, 0, last);
    before[n] = smooth ? Math.floor(at) : Math.round(at);
    after[n] = Math.min(before[n] + 1, last);
    weight[n] =
      position < span.start - 0.5 || position > span.stop - 0.5
        ? Number.NaN
        : smooth
          ? at - before[n]
          : 0;
  }
  return { before, after, weight };
}

/**
 * @param {Tile} tile
 * @param {Float32Array} values
 * @param {number[]} viewport With its last row first for a picture that is upside down.
 * @param {ImageData} image
 * @param {boolean} smooth
 * @param {Float32Array} out
 */
function resample(tile, values, viewport, { width, height }, smooth, out) {
  const { before, after, weight } = neighbours(tile.x, viewport.slice(0, 2), width, smooth);
  const rows = neighbours(tile.y, viewport.slice(2), height, smooth);
  const stride = countOf(tile.x);
  for (let y = 0, n = 0; y < height; y++) {
    const [upper, lower, down] = [rows.before[y] * stride, rows.after[y] * stride, rows.weight[y]];
    const near = down < 0.5 ? upper : lower;
    for (let x = 0; x < width; x++, n++) {
      const across = weight[x];
      const a = values[upper + before[x]];
      const b = values[lower + before[x]];
      const top = a + (values[upper + after[x]] - a) * across;
      const value = top + (b + (values[lower + after[x]] - b) * across - top) * down;
      // Beside a hole, the nearest sample stands for the four.
      out[n] =
        Number.isNaN(value) && across + down >= 0
          ? values[near + (across < 0.5 ? before[x] : after[x])]
          : value;
    }
  }
}

/** The sample nearest a point of the plane, or NaN if the tile does not reach there. */
export function valueAt(
  /** @type {Tile} */ tile,
  /** @type {Float32Array} */ values,
  /** @type {number} */ x,
  /** @type {number} */ y,
) {
  const [column, row] = [(x - tile.x.start) / tile.x.step, (y - tile.y.start) / tile.y.step].map(
    Math.round,
  );
  const isHeld = column >= 0 && column < countOf(tile.x) && row >= 0 && row < countOf(tile.y);
  return isHeld ? values[row * countOf(tile.x) + column] : Number.NaN;
}

/** Keeps its values and its pixels, so that only what has changed is done again. */
export class Raster {
  image = new ImageData(1, 1);
  pixels = new Uint32Array(this.image.data.buffer);
  #canvas = document.createElement("canvas");
  /** @type {{source: Float32Array | null, key: string, values: Float32Array}[]} */
  #resampled = [];
  #colouring = "";
  #isUploaded = false;

  /**
   * @param {Sheet} sheet
   * @param {Scale} scale
   * @param {number[]} viewport
   * @param {number} width
   * @param {number} height
   */
  paint({ tile, under }, scale, viewport, width, height) {
    if (this.image.width !== width || this.image.height !== height) {
      this.image = new ImageData(width, height);
      this.pixels = new Uint32Array(this.image.data.buffer);
      this.#resampled = [];
    }
    if (!tile) return this;
    const sampled = (
      /** @type {Tile} */ of,
      /** @type {Float32Array} */ source,
      /** @type {number} */ slot,
    ) => {
      this.#resampled[slot] ??= { source: null, key: "", values: new Float32Array(width * height) };
      const [held, smooth] = [this.#resampled[slot], scale.smooth && of.look.isSmooth];
      const key = `${viewport} ${smooth}`;
      if (held.source !== source || held.key !== key) {
        resample(of, source, viewport, this.image, smooth, held.values);
        Object.assign(held, { source, key });
        this.#colouring = "";
      }
      return held.values;
    };
    const channels = tile.channels.map((source, member) => sampled(tile, source, member));
    const beneath = under && sampled(under, under.channels[0], 3);
    const colouring = `${scale.range} ${under && scale.underRange} ${scale.strength} ${scale.table}`;
    if (colouring !== this.#colouring) {
      colour(scale, channels, beneath, this.pixels);
      this.#colouring = colouring;
      this.#isUploaded = false;
    }
    return this;
  }

  get canvas() {
    if (!this.#isUploaded) {
      const { width, height } = this.image;
      if (this.#canvas.width !== width || this.#canvas.height !== height)
        Object.assign(this.#canvas, { width, height });
      this.#canvas.getContext("2d")?.putImageData(this.image, 0, 0);
      this.#isUploaded = true;
    }
    return this.#canvas;
  }
}
