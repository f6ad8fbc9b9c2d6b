// The numbers under the pointer.

/** @import {Frame, Hit, Sheet, Survey} from "./types.js" */
import { element, make } from "./dom.js";
import { brief } from "./numbers.js";
import { valueAt } from "./raster.js";
import { labelAt, worldAt } from "./survey.js";

function valuesOn(
  /** @type {Sheet} */ sheet,
  /** @type {"tile" | "under"} */ part,
  /** @type {Hit} */ { x, y },
  isBrief = false,
) {
  const tile = sheet[part];
  const values = tile?.channels.map((channel) => valueAt(tile, channel, x, y)) ?? [];
  if (!tile || values.some(Number.isNaN)) return "no data";
  const texts = values.map(
    (value) => tile.look.classes?.names[value] ?? brief(value, isBrief ? 5 : 7),
  );
  // A thinned picture has no sample of its own for every trace.
  return `${tile.x.step * tile.y.step > 1 ? "≈ " : ""}${texts.join(" / ")} ${isBrief ? "" : tile.look.unit}`.trim();
}

function rowsFor(/** @type {Hit} */ hit, /** @type {Frame} */ frame, /** @type {Survey} */ survey) {
  const rows = survey.axes.flatMap((axis, k) =>
    axis.name && Number.isFinite(hit.position[k])
      ? [[axis.name, `${brief(labelAt(axis, hit.position[k]), 7)} ${axis.unit}`.trim()]]
      : [],
  );
  const world = worldAt(survey, hit.position) ?? [];
  const decimals = world.every((part) => Math.abs(part) <= 360) ? 5 : 1;
  rows.push(...world.map((part, k) => ["XY"[k], part.toFixed(decimals)]));
  const sheets = frame.sheets.filter(({ plane }) => plane === hit.sheet.plane);
  for (const sheet of sheets) {
    if (sheet.tile)
      rows.push([
        sheets.length > 1 ? sheet.caption.replace(/.* = /, "at ") : sheet.tile.look.title,
        valuesOn(sheet, "tile", hit, sheets.length > 1),
      ]);
  }
  if (hit.sheet.under) rows.push([hit.sheet.under.look.title, valuesOn(hit.sheet, "under", hit)]);
  return rows;
}

export function showReadout(
  /** @type {Hit | null} */ hit,
  /** @type {Frame | undefined} */ frame,
  /** @type {Survey} */ survey,
) {
  const rows = hit && frame ? rowsFor(hit, frame, survey) : [];
  element("readout").replaceChildren(
    ...rows.flatMap(([name, text]) => [make("dt", {}, name), make("dd", {}, text)]),
  );
}
