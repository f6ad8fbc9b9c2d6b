// Where the panels of a flat view lie on the canvas, and which part of the plane they show.

/** @import {Box, Plane, Survey} from "./types.js" */
import { within } from "./planes.js";
import { binsOf, risesUpward } from "./survey.js";

const MARGIN = { left: 68, right: 104, top: 36, bottom: 48 };
const GAP = { across: 12, down: 30 };

export class Panel {
  /**
   * @param {Box} box
   * @param {number[]} viewport
   * @param {boolean} isUpward Whether rows count up the screen.
   */
  constructor(box, viewport, isUpward) {
    this.box = box;
    this.viewport = viewport;
    /** The viewport's sides as left, right, top and bottom of the screen. */
    this.sides = isUpward ? [viewport[0], viewport[1], viewport[3], viewport[2]] : viewport;
  }

  toScreen(/** @type {number} */ x, /** @type {number} */ y) {
    const [{ box }, [left, right, top, bottom]] = [this, this.sides];
    return [
      box.left + ((x - left) / (right - left)) * box.width,
      box.top + ((y - top) / (bottom - top)) * box.height,
    ];
  }

  toPlane(/** @type {number} */ x, /** @type {number} */ y) {
    const [{ box }, [left, right, top, bottom]] = [this, this.sides];
    return [
      left + ((x - box.left) / box.width) * (right - left),
      top + ((y - box.top) / box.height) * (bottom - top),
    ];
  }

  holds(/** @type {number} */ x, /** @type {number} */ y) {
    const { left, top, width, height } = this.box;
    return x >= left && x < left + width && y >= top && y < top + height;
  }
}

/** A map keeps the shape of the ground: its viewport grows to fill the room, or its box shrinks. */
function trueToShape(
  /** @type {number[]} */ room,
  /** @type {number[]} */ asked,
  /** @type {Plane} */ plane,
  /** @type {Survey} */ survey,
) {
  const bins = binsOf(survey)
    .map((step) => Math.hypot(...step))
    .reverse();
  const lengths = (/** @type {number[]} */ sides) =>
    bins.map((bin, k) => bin * (sides[2 * k + 1] - sides[2 * k]));
  const scale = Math.min(...lengths(asked).map((length, k) => room[k] / length));
  const grown = bins.flatMap((bin, k) =>
    [-1, 1].map((side) => (asked[2 * k] + asked[2 * k + 1] + (side * room[k]) / scale / bin) / 2),
  );
  const viewport = within(grown, plane);
  return { viewport, size: lengths(viewport).map((length) => length * scale) };
}

/**
 * @param {{width: number, height: number}} canvas
 * @param {Survey} survey
 * @param {Plane} plane
 * @param {number} count
 * @param {number[]} zoom
 */
export function layOut(canvas, survey, plane, count, zoom) {
  const columns = count > 3 ? Math.ceil(count / 2) : count;
  const rows = Math.ceil(count / columns);
  const top = MARGIN.top + (count > 1 ? 20 : 0);
  const free = [canvas.width - MARGIN.left - MARGIN.right, canvas.height - top - MARGIN.bottom];
  const gaps = [GAP.across * (columns - 1), GAP.down * (rows - 1)];
  const room = [columns, rows].map((number, k) => Math.max((free[k] - gaps[k]) / number, 8));
  const asked = within(zoom, plane);
  const { viewport, size } = plane.traces
    ? { viewport: asked, size: room }
    : trueToShape(room, asked, plane, survey);
  const [width, height] = size.map((side) => Math.max(Math.floor(side + 1e-6), 1));
  const whole = {
    left: 0,
    top: 0,
    width: columns * width + gaps[0],
    height: rows * height + gaps[1],
  };
  whole.left = MARGIN.left + Math.round((free[0] - whole.width) / 2);
  whole.top = top + Math.round((free[1] - whole.height) / 2);
  const panels = Array.from({ length: count }, (_, n) => {
    const corner = {
      left: whole.left + (n % columns) * (width + GAP.across),
      top: whole.top + Math.floor(n / columns) * (height + GAP.down),
    };
    return new Panel({ ...corner, width, height }, viewport, !plane.traces && risesUpward(survey));
  });
  return { panels, columns, whole };
}
