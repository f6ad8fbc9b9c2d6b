// The three slices in 3D, with horizons, faults and wells. The projection is parallel.

/** @import {Frame, Hit, Mesh, Plane, Sheet, State, Survey} from "./types.js" */
/** @import {Scale} from "./colouring.js" */
/** @import {Pen} from "./pen.js" */
import { pixelOf } from "./colouring.js";
import { DepthBuffer } from "./depth_buffer.js";
import { drawTitle, memberOf } from "./flat_view.js";
import { drawLegend } from "./legend.js";
import { COLOURS, MOST_LABELS, shownMarks, shownWells } from "./marks.js";
import { clamp, ticks } from "./numbers.js";
import { wholeOf } from "./planes.js";
import { Raster } from "./raster.js";
import { binsOf, positionOf, risesUpward, shapeOf, stepOf, titleOf } from "./survey.js";

// Of the survey's longer side.
const HEIGHT = 0.7;
const NARROWEST = 0.25;
const LEGEND_ROOM = 104;
// Solid faults would hide the slices.
const FAULT_OPACITY = 0.35;
const TEXTURE = 800;
// Each slice is a little darker than the next, or the eye could not tell where they meet.
const LIGHTS = [1, 0.86, 0.94];
const SUN = [-0.45, -0.6, -0.66];

/** @typedef {(position: number[]) => number[]} Projection To pixels across, down and away. */

/** @returns {Projection} */
function projectionOf(
  /** @type {Pen} */ pen,
  /** @type {Survey} */ survey,
  /** @type {number[]} */ [azimuth, elevation, zoom, dx, dy],
) {
  const shape = shapeOf(survey);
  const lengths = binsOf(survey).map((step, k) => Math.hypot(...step) * shape[k]);
  const sides = [
    ...lengths.map((length) => Math.max(length / Math.max(...lengths), NARROWEST)),
    HEIGHT,
  ];
  const signs = [risesUpward(survey) ? 1 : -1, 1, -1];
  const [turn, tilt] = [azimuth, elevation].map((degrees) => (degrees * Math.PI) / 180);
  const width = pen.width - LEGEND_ROOM;
  const size =
    zoom *
    Math.min(
      (width - 150) / Math.hypot(sides[0], sides[1]),
      (pen.height - 90) / (0.9 * HEIGHT + 0.46 * Math.hypot(sides[0], sides[1])),
    );
  return (position) => {
    const [north, east, up] = position.map(
      (at, k) => ((at + 0.5) / shape[k] - 0.5) * sides[k] * signs[k] * size,
    );
    const away = east * Math.sin(turn) + north * Math.cos(turn);
    return [
      width / 2 + dx + east * Math.cos(turn) - north * Math.sin(turn),
      pen.height / 2 + 4 + dy - up * Math.cos(tilt) - away * Math.sin(tilt),
      away * Math.cos(tilt) - up * Math.sin(tilt),
    ];
  };
}

function positionOn(
  /** @type {Plane} */ { kind, at },
  /** @type {number} */ x,
  /** @type {number} */ y,
) {
  return kind === "inline" ? [at, x, y] : kind === "crossline" ? [x, at, y] : [y, x, at];
}

/** Its first sample's corner, the ends of the first row and column, and the last corner. */
function cornersOf(/** @type {Plane} */ plane, /** @type {Projection} */ project) {
  const [left, right, top, bottom] = wholeOf(plane);
  return [
    [left, top],
    [right, top],
    [left, bottom],
    [right, bottom],
  ].map(([x, y]) => project(positionOn(plane, x, y)));
}

export class CubeView {
  #rasters = [new Raster(), new Raster(), new Raster()];
  #buffer = new DepthBuffer(1, 1);
  /** @type {{sheet: Sheet, corners: number[][]}[]} */
  #drawn = [];

  /**
   * @param {Pen} pen
   * @param {Frame} frame
   * @param {Scale} scale
   * @param {State} state
   * @param {Survey} survey
   */
  draw(pen, frame, scale, state, survey) {
    const width = Math.max(pen.width - LEGEND_ROOM, 1);
    if (this.#buffer.width !== width || this.#buffer.height !== pen.height)
      this.#buffer = new DepthBuffer(width, pen.height);
    const [buffer, project] = [this.#buffer, projectionOf(pen, survey, state.camera)];
    buffer.clear(pixelOf(pen.theme.paper));
    this.#drawn = frame.sheets.map((sheet) => ({
      sheet,
      corners: cornersOf(sheet.plane, project),
    }));
    this.#drawn.forEach(({ sheet, corners }, n) => {
      if (sheet.tile)
        buffer.sheet(
          corners,
          this.#rasters[n].paint(sheet, scale, wholeOf(sheet.plane), TEXTURE, TEXTURE),
          LIGHTS[n],
        );
    });
    for (const { shape, colour, id } of shownMarks(frame, state).reverse()) {
      const opacity = id === "faults" ? FAULT_OPACITY : 1;
      drawMesh(buffer, /** @type {Mesh} */ (shape), project, pixelOf(colour), opacity);
    }
    pen.context.drawImage(buffer.upload(), 0, 0);
    drawBox(pen, buffer, project, survey);
    this.#drawn.forEach(({ corners: [a, b, c, d] }, n) => {
      const isActive = n === state.axis;
      pen.line(buffer.visible([a, b, d, c, a]), isActive ? pen.theme.accent : pen.theme.muted, {
        width: isActive ? 2 : 1,
      });
    });
    const wells = shownWells(survey, state);
    for (const { name, points } of wells) {
      const path = points.map(project);
      pen.line(buffer.visible(path), COLOURS.wells, { width: 2, halo: true });
      if (!buffer.shows(path[0])) continue;
      pen.dot(path[0], COLOURS.wells);
      if (wells.length <= MOST_LABELS)
        pen.text(name, path[0][0], path[0][1] - 16, { tag: true, width: 160 });
    }
    const title = frame.sheets.map(({ plane }) => plane.title).join("  ·  ");
    drawTitle(pen, 14, 20, title, [
      scale.look.title,
      frame.sheets[0].caption,
      memberOf(scale, frame.state),
    ]);
    drawLegend(pen, { left: 0, top: 40, width, height: pen.height - 80 }, scale, frame.state);
    if (survey.place) {
      const [origin, north] = [
        project([0, 0, 0]),
        project([...binsOf(survey).map((step) => step[1] / Math.hypot(...step) ** 2), 0]),
      ];
      pen.north([36, pen.height - 36], [north[0] - origin[0], north[1] - origin[1]]);
    }
  }

  /** The nearest slice under a point. @returns {Hit | null} */
  hit(/** @type {number} */ left, /** @type {number} */ top) {
    const hits = this.#drawn.flatMap(({ sheet, corners: [a, b, c] }) => {
      const [u, v] = [b, c].map((corner) => corner.map((part, k) => part - a[k]));
      const area = u[0] * v[1] - u[1] * v[0];
      const s = ((left - a[0]) * v[1] - (top - a[1]) * v[0]) / area;
      const t = ((top - a[1]) * u[0] - (left - a[0]) * u[1]) / area;
      if (!(s >= 0 && s < 1 && t >= 0 && t < 1)) return [];
      const [x, y] = [Math.floor(s * sheet.plane.width), Math.floor(t * sheet.plane.height)];
      return [
        { sheet, x, y, position: positionOn(sheet.plane, x, y), depth: a[2] + s * u[2] + t * v[2] },
      ];
    });
    return hits.sort((first, second) => first.depth - second.depth)[0] ?? null;
  }

  /** The changes that turn the cube, or else that move it, for a drag of so many pixels. */
  panned(
    /** @type {State} */ { camera },
    /** @type {number} */ dx,
    /** @type {number} */ dy,
    isShifted = false,
  ) {
    const [azimuth, elevation, zoom, across, down] = camera;
    if (isShifted) return rounded([azimuth, elevation, zoom, across + dx, down + dy]);
    return rounded([
      (azimuth + 0.4 * dx) % 360,
      clamp(elevation + 0.4 * dy, -89, 89),
      zoom,
      across,
      down,
    ]);
  }

  zoomed(
    /** @type {State} */ { camera },
    /** @type {number[]} */ _,
    /** @type {number[]} */ factors,
  ) {
    const zoom = clamp(camera[2] * (factors.find((factor) => factor !== 1) ?? 1), 0.3, 8);
    return rounded([
      camera[0],
      camera[1],
      zoom,
      ...camera.slice(3).map((shift) => (shift * zoom) / camera[2]),
    ]);
  }
}

/** @returns {Partial<State>} */
const rounded = (/** @type {number[]} */ camera) => ({
  camera: camera.map((number) => Number(number.toFixed(2))),
});

/** Lit from the upper left, smoothly: a vertex faces the way that its triangles do together. */
function drawMesh(
  /** @type {DepthBuffer} */ buffer,
  /** @type {Mesh} */ { vertices, triangles },
  /** @type {Projection} */ project,
  /** @type {number} */ colour,
  /** @type {number} */ opacity,
) {
  const points = Array.from({ length: vertices.length / 3 }, (_, n) =>
    project(vertices.slice(3 * n, 3 * n + 3)),
  );
  const normals = new Float64Array(vertices.length);
  for (let n = 0; n < triangles.length; n += 3) {
    const [a, b, c] = [points[triangles[n]], points[triangles[n + 1]], points[triangles[n + 2]]];
    for (let k = 0; k < 3; k++) {
      const [p, q] = [(k + 1) % 3, (k + 2) % 3];
      const part = (b[p] - a[p]) * (c[q] - a[q]) - (b[q] - a[q]) * (c[p] - a[p]);
      for (let corner = n; corner < n + 3; corner++) normals[3 * triangles[corner] + k] += part;
    }
  }
  // The deeper, the darker, as a gentle dome hardly shades itself.
  const [top, base] = triangles.reduce(
    ([low, high], n) => [Math.min(low, vertices[3 * n + 2]), Math.max(high, vertices[3 * n + 2])],
    [Infinity, -Infinity],
  );
  const lights = points.map((_, n) => {
    const [x, y, z] = normals.subarray(3 * n, 3 * n + 3);
    const facing = Math.abs(x * SUN[0] + y * SUN[1] + z * SUN[2]) / (Math.hypot(x, y, z) || 1);
    return (0.5 + 0.49 * facing) * (1 - (0.35 * (vertices[3 * n + 2] - top)) / (base - top || 1));
  });
  for (let n = 0; n < triangles.length; n += 3) {
    const [a, b, c] = [triangles[n], triangles[n + 1], triangles[n + 2]];
    buffer.triangle(
      [points[a], points[b], points[c]],
      colour,
      [lights[a], lights[b], lights[c]],
      opacity,
    );
  }
}

/** The survey's twelve edges, with numbers along the lowest two and the leftmost upright. */
function drawBox(
  /** @type {Pen} */ pen,
  /** @type {DepthBuffer} */ buffer,
  /** @type {Projection} */ project,
  /** @type {Survey} */ survey,
) {
  const shape = shapeOf(survey);
  const centre = project(shape.map((size) => size / 2 - 0.5));
  survey.axes.forEach((axis, k) => {
    const edges = [0, 1, 2, 3].map((bits) => {
      const start = shape.map((size, other) => ((bits >> ((other - k + 2) % 3)) & 1) * size - 0.5);
      return (/** @type {number} */ at) => project(start.with(k, at));
    });
    const [middle, ends] = [shape[k] / 2 - 0.5, [-0.5, shape[k] - 0.5]];
    for (const edge of edges) pen.line(buffer.visible(ends.map(edge)), `${pen.theme.muted}50`);
    const outwardness = (/** @type {typeof edges[0]} */ edge) =>
      k === 2 ? -edge(middle)[0] : edge(middle)[1];
    const [edge] = edges.sort((first, second) => outwardness(second) - outwardness(first));
    const [from, to] = ends.map(edge);
    const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
    if (length < 50) return;
    const normal = [(to[1] - from[1]) / length, (from[0] - to[0]) / length];
    const sign =
      Math.sign(normal[0] * (from[0] - centre[0]) + normal[1] * (from[1] - centre[1])) || 1;
    const beside = (/** @type {number} */ at, /** @type {number} */ gap) =>
      normal.map((part, n) => edge(at)[n] + sign * gap * part);
    for (const label of ticks(
      axis.labels[0],
      axis.labels[shape[k] - 1],
      length / 80,
      stepOf(axis),
    )) {
      const at = positionOf(axis, label);
      const [x, y] = beside(at, k === 2 ? 24 : 19);
      pen.line([beside(at, 0), beside(at, 5)], pen.theme.muted);
      pen.text(String(label), x, y);
    }
    const [x, y] = beside(middle, k === 2 ? 54 : 48);
    pen.text(titleOf(axis), x, y, { turned: k === 2 });
  });
}
