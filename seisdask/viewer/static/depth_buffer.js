// A small software renderer, so that 3D needs no graphics card. Points are [x, y, depth] in pixels.

/** @import {Raster} from "./raster.js" */
import { pixel } from "./colouring.js";

export class DepthBuffer {
  canvas = document.createElement("canvas");

  constructor(/** @type {number} */ width, /** @type {number} */ height) {
    this.width = this.canvas.width = width;
    this.height = this.canvas.height = height;
    this.image = new ImageData(width, height);
    this.pixels = new Uint32Array(this.image.data.buffer);
    this.depths = new Float32Array(width * height);
  }

  clear(/** @type {number} */ colour) {
    this.pixels.fill(colour);
    this.depths.fill(Infinity);
  }

  upload() {
    this.canvas.getContext("2d")?.putImageData(this.image, 0, 0);
    return this.canvas;
  }

  /**
   * Calls `span` for each row of a triangle or a parallelogram with a corner at `a` and sides to
   * `b` and `c`. It gets the first pixel and how many there are, and how far along the two sides
   * that pixel lies, with the change of both from one pixel to the next.
   * @param {number[]} a
   * @param {number[]} b
   * @param {number[]} c
   * @param {boolean} isTriangle
   * @param {(first: number, count: number, s: number, t: number, ds: number, dt: number) => void} span
   */
  #scan(a, b, c, isTriangle, span) {
    const [ux, uy, vx, vy] = [b[0] - a[0], b[1] - a[1], c[0] - a[0], c[1] - a[1]];
    const area = ux * vy - uy * vx;
    if (Math.abs(area) < 1e-6) return;
    const [ds, dt, far] = [vy / area, -uy / area, isTriangle ? a[1] : b[1] + vy];
    const last = Math.min(Math.floor(Math.max(a[1], b[1], c[1], far)), this.height - 1);
    let [from, to] = [0, 0];
    const keepPositive = (/** @type {number} */ start, /** @type {number} */ slope) => {
      if (slope > 0) from = Math.max(from, -start / slope - 1e-6);
      else if (slope < 0) to = Math.min(to, -start / slope + 1e-6);
      else if (start < 0) to = -1;
    };
    for (let y = Math.max(Math.ceil(Math.min(a[1], b[1], c[1], far)), 0); y <= last; y++) {
      const s = (-a[0] * vy - (y - a[1]) * vx) / area;
      const t = (a[0] * uy + (y - a[1]) * ux) / area;
      from = 0;
      to = this.width - 1;
      keepPositive(s, ds);
      keepPositive(t, dt);
      keepPositive(isTriangle ? 1 - s - t : 1 - s, isTriangle ? -ds - dt : -ds);
      if (!isTriangle) keepPositive(1 - t, -dt);
      const x = Math.ceil(from);
      if (x <= to) span(y * this.width + x, Math.floor(to) - x + 1, s + x * ds, t + x * dt, ds, dt);
    }
  }

  /** An image with its first pixel at `a`, its rows towards `b`, and its columns towards `c`. */
  sheet(
    /** @type {number[][]} */ [a, b, c],
    /** @type {Raster} */ raster,
    /** @type {number} */ light,
  ) {
    const { pixels, depths } = this;
    const [{ width, height }, texture] = [raster.image, raster.pixels];
    const [base, alongS, alongT] = [a[2], b[2] - a[2], c[2] - a[2]];
    this.#scan(a, b, c, false, (first, count, s0, t0, ds, dt) => {
      for (let n = first, s = s0, t = t0; n < first + count; n++, s += ds, t += dt) {
        const depth = base + s * alongS + t * alongT;
        if (depth >= depths[n]) continue;
        const colour =
          texture[
            Math.min((t * height) | 0, height - 1) * width + Math.min((s * width) | 0, width - 1)
          ];
        if (!colour) continue;
        depths[n] = depth;
        pixels[n] = lit(colour, light);
      }
    });
  }

  /** `lights` has one for each corner. One that is not opaque hides nothing, so it comes last. */
  triangle(
    /** @type {number[][]} */ [a, b, c],
    /** @type {number} */ colour,
    /** @type {number[]} */ lights,
    /** @type {number} */ opacity,
  ) {
    const { pixels, depths } = this;
    this.#scan(a, b, c, true, (first, count, s0, t0, ds, dt) => {
      for (let n = first, s = s0, t = t0; n < first + count; n++, s += ds, t += dt) {
        const depth = a[2] + s * (b[2] - a[2]) + t * (c[2] - a[2]);
        if (depth >= depths[n]) continue;
        if (opacity === 1) depths[n] = depth;
        const light = lights[0] + s * (lights[1] - lights[0]) + t * (lights[2] - lights[0]);
        pixels[n] = lit(colour, light * opacity) + (lit(pixels[n], 1 - opacity) & 0xffffff);
      }
    });
  }

  /** Whether nothing lies in front of a point. One that lies on a sheet counts as seen. */
  shows(/** @type {number[]} */ [x, y, depth]) {
    const isInside = x >= 0 && x < this.width && y >= 0 && y < this.height;
    return isInside && depth - 4 <= this.depths[Math.floor(y) * this.width + Math.floor(x)];
  }

  /** The stretches of a polyline that can be seen, for a pen to draw smoothly. */
  visible(/** @type {number[][]} */ points) {
    /** @type {(number[] | null)[]} */
    const seen = [];
    points.slice(1).forEach((end, leg) => {
      const start = points[leg];
      const count = Math.min(
        Math.ceil(Math.hypot(end[0] - start[0], end[1] - start[1]) / 2) + 1,
        4000,
      );
      for (let n = 0; n <= count; n++) {
        const point = start.map((from, k) => from + ((end[k] - from) * n) / count);
        seen.push(this.shows(point) ? point : null);
      }
    });
    return seen;
  }
}

function lit(/** @type {number} */ colour, /** @type {number} */ light) {
  return pixel(
    (colour & 255) * light,
    ((colour >> 8) & 255) * light,
    ((colour >> 16) & 255) * light,
  );
}
