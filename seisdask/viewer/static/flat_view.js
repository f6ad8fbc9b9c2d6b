// Sections and maps, in one panel or in several with one zoom.

/** @import {Frame, Hit, Plane, State, Survey} from "./types.js" */
/** @import {Scale} from "./colouring.js" */
/** @import {Panel} from "./panels.js" */
/** @import {Pen} from "./pen.js" */
import { axesOf, drawAxisBelow, drawAxisBeside } from "./axes.js";
import { drawLegend } from "./legend.js";
import { drawMarks } from "./marks.js";
import { clamp } from "./numbers.js";
import { layOut } from "./panels.js";
import { wholeOf, within } from "./planes.js";
import { Raster, valueAt } from "./raster.js";
import { binsOf, risesUpward } from "./survey.js";

const FEWEST_SAMPLES = 6;

export class FlatView {
  /** @type {Raster[]} */
  #rasters = [];
  /** @type {Panel[]} */
  #panels = [];
  /** @type {Frame["sheets"]} */
  #sheets = [];
  /** @type {(zoom: number[]) => Panel} */
  #panelFor = () => this.#panels[0];

  /**
   * @param {Pen} pen
   * @param {Frame} frame
   * @param {Scale} scale
   * @param {State} state
   * @param {Survey} survey
   */
  draw(pen, frame, scale, state, survey) {
    const { sheets } = frame;
    const { plane } = sheets[0];
    const { panels, columns, whole } = layOut(pen, survey, plane, sheets.length, state.zoom);
    [this.#panels, this.#sheets] = [panels, sheets];
    this.#panelFor = (zoom) => layOut(pen, survey, plane, sheets.length, zoom).panels[0];
    this.#rasters = panels.map((_, n) => this.#rasters[n] ?? new Raster());
    panels.forEach((panel, n) => {
      const { box, sides, viewport } = panel;
      pen.fill(box, pen.theme.blank);
      if (sheets[n].tile) {
        // The pixels of a fine screen are worth their time only where there are samples to fill them.
        const [width, height] = [box.width, box.height].map((side, k) => {
          const samples = scale.smooth ? viewport[2 * k + 1] - viewport[2 * k] : Infinity;
          return Math.round(clamp(samples, side, side * Math.max(devicePixelRatio, 1)));
        });
        const { canvas } = this.#rasters[n].paint(sheets[n], scale, sides, width, height);
        pen.context.drawImage(canvas, box.left, box.top, box.width, box.height);
      }
      pen.clipped(box, () => drawMarks(pen, panel, frame, state, survey));
      pen.outline(box);
      if (!survey.isLine) drawCrossings(pen, panel, plane, state);
      if (n % columns === 0) drawAxisBeside(pen, panel, plane, survey);
      if (n + columns >= panels.length) drawAxisBelow(pen, panel, plane, survey);
      if (panels.length > 1)
        pen.text(sheets[n].caption, box.left, box.top - 12, {
          align: "left",
          colour: pen.theme.ink,
          width: box.width,
        });
    });
    const detail = [
      scale.look.title,
      panels.length > 1 ? "" : sheets[0].caption,
      memberOf(scale, frame.state),
    ];
    drawTitle(pen, whole.left, whole.top - (panels.length > 1 ? 36 : 16), plane.title, detail);
    drawLegend(pen, whole, scale, frame.state);
    if (!plane.traces && survey.place) {
      const [inline, crossline] = binsOf(survey).map((step) => step[1] / Math.hypot(...step));
      pen.north(
        [whole.left + whole.width + 26, whole.top + whole.height + 24],
        [crossline, risesUpward(survey) ? -inline : inline],
      );
    }
  }

  /** @returns {Hit | null} */
  hit(/** @type {number} */ left, /** @type {number} */ top) {
    const number = this.#panels.findIndex((panel) => panel.holds(left, top));
    if (number < 0) return null;
    const sheet = this.#sheets[number];
    const { plane, tile } = sheet;
    const [across, down] = this.#panels[number].toPlane(left, top);
    const [x, y] = [
      clamp(Math.round(across), 0, plane.width - 1),
      clamp(Math.round(down), 0, plane.height - 1),
    ];
    const sample = tile?.samples ? valueAt(tile, tile.samples, x, y) : plane.at;
    return { sheet, x, y, position: plane.traces ? [...plane.traces[x], y] : [y, x, sample] };
  }

  /** The changes that move the picture by so many pixels. */
  panned(/** @type {State} */ state, /** @type {number} */ dx, /** @type {number} */ dy) {
    const panel = this.#panelFor(state.zoom);
    const [from, to] = [panel.toPlane(0, 0), panel.toPlane(dx, dy)];
    return this.#showing(panel.viewport.map((side, n) => side + from[n >> 1] - to[n >> 1]));
  }

  /** The changes that magnify it about a point, by one factor across and another down. */
  zoomed(
    /** @type {State} */ state,
    /** @type {number[]} */ [left, top],
    /** @type {number[]} */ factors,
  ) {
    const [panel, first] = [
      this.#panels.find((one) => one.holds(left, top)),
      this.#panelFor(state.zoom),
    ];
    const { box, viewport } = first;
    const centre = panel
      ? first.toPlane(left - panel.box.left + box.left, top - panel.box.top + box.top)
      : first.toPlane(box.left + box.width / 2, box.top + box.height / 2);
    const each = this.#sheets[0].plane.traces
      ? factors
      : factors.map(() => factors.find((factor) => factor !== 1) ?? 1);
    const allowed = each.map((factor, k) =>
      Math.min(factor, Math.max((viewport[2 * k + 1] - viewport[2 * k]) / FEWEST_SAMPLES, 1)),
    );
    return this.#showing(
      viewport.map((side, n) => centre[n >> 1] + (side - centre[n >> 1]) / allowed[n >> 1]),
    );
  }

  /** @returns {Partial<State>} */
  #showing(/** @type {number[]} */ viewport) {
    const { plane } = this.#sheets[0];
    const zoom = within(viewport, plane).map((side) => Number(side.toFixed(2)));
    return { zoom: String(zoom) === String(wholeOf(plane)) ? [] : zoom };
  }
}

export function memberOf(/** @type {Scale} */ { look }, /** @type {State} */ { members }) {
  const label = look.members[Math.min(members[0], look.members.length - 1)];
  return label && members.length === 1 ? `${look.memberName} ${label}` : "";
}

/**
 * @param {Pen} pen
 * @param {number} left
 * @param {number} y
 * @param {string} title
 * @param {string[]} details
 */
export function drawTitle(pen, left, y, title, details) {
  const right =
    left + pen.text(title, left, y, { align: "left", bold: true, width: pen.width / 2 }) + 10;
  pen.text(details.filter(Boolean).join(", "), right, y, {
    align: "left",
    width: pen.width - right - 10,
  });
}

/** Notches on the frame, where the other two slices cross this one. */
function drawCrossings(
  /** @type {Pen} */ pen,
  /** @type {Panel} */ panel,
  /** @type {Plane} */ plane,
  /** @type {State} */ { at },
) {
  if (plane.kind === "path") return;
  const [{ left, top, width, height }, { accent }] = [panel.box, pen.theme];
  const [across, down] = axesOf(plane).map((axis) => at[axis]);
  const [x, y] = panel.toScreen(across, down);
  const [right, bottom] = [left + width + 1, top + height + 1];
  if (panel.holds(x, top))
    pen.line(
      [
        [x - 4, bottom + 5],
        [x, bottom],
        [x + 4, bottom + 5],
      ],
      accent,
      { inside: accent },
    );
  if (panel.holds(left, y))
    pen.line(
      [
        [right + 5, y - 4],
        [right, y],
        [right + 5, y + 4],
      ],
      accent,
      { inside: accent },
    );
}
