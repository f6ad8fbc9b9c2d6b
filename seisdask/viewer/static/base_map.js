// The small map, north up, that shows where the picture lies and moves it.

/** @import {Sheet, Survey} from "./types.js" */
/** @import {Scale} from "./colouring.js" */
/** @import {Stage} from "./stage.js" */
import { button, canvas, press } from "./dom.js";
import { COLOURS, shownWells } from "./marks.js";
import { Pen } from "./pen.js";
import { cornersOf, isMap, planeOf, wholeOf, within } from "./planes.js";
import { addCorner, finishLine, toggleDrawing, traceNear } from "./random_line.js";
import { Raster } from "./raster.js";
import { binsOf, shapeOf, worldAt } from "./survey.js";

const MARGIN = 14;
const GRIP = 8;
const THUMBNAIL = 256;
// In lengths of the 2D line that is shown. Lines further off would shrink it to a dot.
const NEIGHBOURHOOD = 10;

const isKnown = (/** @type {(number | null)[]} */ [x]) => x !== null;

/** East and north of a position, in any one unit; null for a trace of a 2D line that has none. */
function groundAt(/** @type {Survey} */ survey, /** @type {number[]} */ position) {
  if (survey.isLine) return survey.track ? worldAt(survey, position) : [position[1], 0];
  const [inline, crossline] = binsOf(survey);
  return [0, 1].map((k) => position[0] * inline[k] + position[1] * crossline[k]);
}

/** Some positions along a 2D line, or around a box of a cube. */
function outlineOf(
  /** @type {Survey} */ survey,
  /** @type {number[]} */ [left, right, top, bottom],
) {
  if (!survey.isLine)
    return [
      [top, left],
      [top, right],
      [bottom, right],
      [bottom, left],
      [top, left],
    ];
  const [first, last] = [Math.ceil(left), Math.floor(right)];
  return Array.from({ length: 201 }, (_, n) => [0, Math.round(first + ((last - first) * n) / 200)]);
}

const extentOf = (/** @type {Survey} */ survey) => [
  -0.5,
  shapeOf(survey)[1] - 0.5,
  -0.5,
  shapeOf(survey)[0] - 0.5,
];

export class BaseMap {
  #canvas = canvas("map");
  #raster = new Raster();
  /** The last map that was looked at, which costs nothing to show here too. @type {{survey: number, sheet: Sheet, scale: Scale} | null} */
  #thumbnail = null;
  /** @type {number[] | null} */
  #pointer = null;
  #isQueued = false;
  /** @type {(survey: Survey, position: number[]) => number[] | null} */
  #toScreen = () => null;

  constructor(/** @type {Stage} */ stage) {
    const { store } = stage;
    this.store = store;
    store.listen(() => this.#queue());
    stage.listen(() => {
      const sheet = stage.shown?.frame.sheets.find(
        ({ plane, tile }) =>
          !plane.traces &&
          tile &&
          tile.x.stop - tile.x.start === plane.width &&
          tile.y.stop - tile.y.start === plane.height,
      );
      if (sheet && stage.shown)
        this.#thumbnail = {
          survey: stage.shown.frame.state.survey,
          sheet,
          scale: stage.shown.scale,
        };
      this.#queue();
    });
    new ResizeObserver(() => this.#queue()).observe(this.#canvas);
    button("draw").onclick = () => toggleDrawing(store);
    this.#canvas.ondblclick = () => store.tool === "corners" && finishLine(store);
    this.#canvas.onpointerdown = (event) => {
      const drag = this.#grab([event.offsetX, event.offsetY]);
      this.#canvas.setPointerCapture(event.pointerId);
      this.#canvas.onpointermove = (move) => move.buttons && drag?.([move.offsetX, move.offsetY]);
    };
    this.#canvas.onpointerup = () => {
      this.#canvas.onpointermove = null;
    };
  }

  /** Mark the position that the pointer is on in the large picture. */
  point(/** @type {number[] | null} */ position) {
    this.#pointer = position;
    this.#queue();
  }

  #queue() {
    if (this.#isQueued) return;
    this.#isQueued = true;
    requestAnimationFrame(() => {
      this.#isQueued = false;
      this.#draw();
    });
  }

  /** The surveys on the map: a cube alone, or a 2D line with those around it. */
  get #surveys() {
    const { survey, session } = this.store;
    const endsOf = (/** @type {Survey} */ { track }) =>
      [track?.find(isKnown), track?.findLast(isKnown)].map(
        (end) => end?.map(Number) ?? [Number.NaN],
      );
    const apart = (/** @type {number[]} */ first, /** @type {number[]} */ second) =>
      Math.hypot(first[0] - second[0], first[1] - second[1]);
    const [start, end] = endsOf(survey);
    return session.surveys.filter(
      (one) => one === survey || apart(endsOf(one)[0], start) < NEIGHBOURHOOD * apart(start, end),
    );
  }

  /** Acts on a press, and returns what a drag from there does. */
  #grab(/** @type {number[]} */ point) {
    const { store } = this;
    const { survey, state } = store;
    const distance = (/** @type {Survey} */ of, /** @type {number[]} */ position) => {
      const [x, y] = this.#toScreen(of, position) ?? [Infinity, Infinity];
      return Math.hypot(x - point[0], y - point[1]);
    };
    if (survey.isLine) {
      const away = (/** @type {Survey} */ line) =>
        Math.min(...outlineOf(line, extentOf(line)).map((at) => distance(line, at)));
      const [line] = this.#surveys.sort((first, second) => away(first) - away(second));
      if (line !== survey) store.openSurvey(store.session.surveys.indexOf(line));
      return null;
    }
    const [origin, u, v] = [
      [0, 0],
      [1, 0],
      [0, 1],
    ].map((position) => this.#toScreen(survey, position) ?? [0, 0]);
    const [ux, uy, vx, vy] = [
      u[0] - origin[0],
      u[1] - origin[1],
      v[0] - origin[0],
      v[1] - origin[1],
    ];
    const positionAt = (/** @type {number[]} */ [x, y]) =>
      [
        (x - origin[0]) * vy - (y - origin[1]) * vx,
        (y - origin[1]) * ux - (x - origin[0]) * uy,
      ].map((part) => part / (ux * vy - uy * vx));
    if (store.tool === "corners") {
      addCorner(store, positionAt(point));
      return null;
    }
    const corners = cornersOf(state, survey);
    const held =
      state.view === "path" ? corners.findIndex((corner) => distance(survey, corner) < GRIP) : -1;
    if (held >= 0)
      return (/** @type {number[]} */ to) =>
        store.set({ corners: corners.with(held, traceNear(store, positionAt(to))) });
    store.moveTo(positionAt(point));
    return (/** @type {number[]} */ to) => store.moveTo(positionAt(to));
  }

  #fit(/** @type {Pen} */ pen) {
    const ground = this.#surveys
      .flatMap((one) => outlineOf(one, extentOf(one)).map((at) => groundAt(one, at)))
      .filter((at) => at !== null);
    const ends = [0, 1].map((k) =>
      ground.reduce(
        ([low, high], at) => [Math.min(low, at[k]), Math.max(high, at[k])],
        [Infinity, -Infinity],
      ),
    );
    const scale = Math.min(
      ...[pen.width, pen.height].map(
        (side, k) => (side - 2 * MARGIN) / (ends[k][1] - ends[k][0] || 1e-9),
      ),
    );
    const [east, north] = ends.map(([low, high]) => (low + high) / 2);
    this.#toScreen = (survey, position) => {
      const at = groundAt(survey, position);
      return (
        at && [pen.width / 2 + (at[0] - east) * scale, pen.height / 2 - (at[1] - north) * scale]
      );
    };
  }

  #draw() {
    const { survey, state, tool } = this.store;
    const pen = new Pen(this.#canvas, "panel");
    const { accent, muted, paper, ink } = pen.theme;
    button("draw").hidden = survey.isLine;
    button("draw").textContent = tool === "corners" ? "Finish the line" : "Draw a line";
    press(button("draw"), tool === "corners");
    this.#fit(pen);
    const placed = (/** @type {number[][]} */ positions, of = survey) =>
      positions.map((position) => this.#toScreen(of, position));
    for (const one of this.#surveys)
      pen.line(placed(outlineOf(one, extentOf(one)), one), muted, {
        inside: one.isLine ? "" : paper,
      });
    if (this.#thumbnail?.survey === state.survey) this.#drawThumbnail(pen, this.#thumbnail);

    const [inlines, crosslines] = shapeOf(survey);
    const crossing = [
      [
        [state.at[0], 0],
        [state.at[0], crosslines - 1],
      ],
      [
        [0, state.at[1]],
        [inlines - 1, state.at[1]],
      ],
    ];
    for (const ends of survey.isLine ? [] : crossing) {
      pen.line(
        placed(ends),
        state.view === "cube" ? accent : muted,
        state.view === "cube" ? { width: 2 } : { dashes: [2, 4] },
      );
    }
    const corners = placed(
      state.view === "path" && !tool ? cornersOf(state, survey) : state.corners,
    );
    pen.line(corners, COLOURS.path, { width: 1.5 });
    if (state.view !== "cube" && !(state.view === "path" && tool === "corners")) {
      const plane = planeOf(state.view, state, survey);
      const viewport = within(state.zoom, plane);
      const seen =
        survey.isLine || isMap(state.view)
          ? outlineOf(survey, viewport)
          : plane.traces?.slice(Math.ceil(viewport[0]), Math.floor(viewport[1]) + 1);
      pen.line(placed(seen ?? []), paper, { width: 4.5 });
      pen.line(placed(seen ?? []), accent, { width: 2.5 });
    }
    for (const corner of corners) if (corner) pen.dot(corner, COLOURS.path);
    for (const { points } of shownWells(survey, state)) {
      const [head] = placed(points.slice(0, 1));
      if (head) pen.dot(head, COLOURS.wells, 2.5);
    }
    const [pointer] = placed(this.#pointer ? [this.#pointer] : []);
    if (pointer) pen.dot(pointer, paper, 3);
    if (survey.place || survey.track) pen.north([pen.width - 8, 22], [0, -1]);
    else
      pen.text("No coordinates", pen.width / 2, pen.height - 6, {
        colour: survey.isLine ? ink : muted,
      });
  }

  #drawThumbnail(
    /** @type {Pen} */ pen,
    /** @type {{sheet: Sheet, scale: Scale}} */ { sheet, scale },
  ) {
    const [left, right, top, bottom] = wholeOf(sheet.plane);
    const [a, b, c] = [
      [top, left],
      [top, right],
      [bottom, left],
    ].map((corner) => this.#toScreen(this.store.survey, corner) ?? [0, 0]);
    const { context } = pen;
    context.save();
    context.transform(b[0] - a[0], b[1] - a[1], c[0] - a[0], c[1] - a[1], a[0], a[1]);
    context.globalAlpha = 0.6;
    context.drawImage(
      this.#raster.paint(sheet, scale, wholeOf(sheet.plane), THUMBNAIL, THUMBNAIL).canvas,
      0,
      0,
      1,
      1,
    );
    context.restore();
  }
}
