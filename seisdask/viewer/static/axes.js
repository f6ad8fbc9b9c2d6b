// The ticks and titles beside a panel.

/** @import {Axis, Plane, Survey} from "./types.js" */
/** @import {Panel} from "./panels.js" */
/** @import {Pen} from "./pen.js" */
import { clamp, ticks } from "./numbers.js";
import { labelAt, positionOf, stepOf, titleOf } from "./survey.js";

/** The axis of the survey that runs across a plane, and the one that runs down it. */
export const axesOf = (/** @type {Plane} */ { kind, traces }) => [
  kind === "crossline" ? 0 : 1,
  traces ? 2 : 0,
];

/** Round numbers if the axis has them in order, and otherwise the numbers of round positions. */
function marksOn(
  /** @type {Axis} */ axis,
  /** @type {number[]} */ [from, to],
  /** @type {number} */ count,
) {
  const { labels } = axis;
  if (labels.every((label, n) => !n || label > labels[n - 1])) {
    const [low, high] = [from, to].map((end) => labelAt(axis, clamp(end, 0, labels.length - 1)));
    return ticks(low, high, count, stepOf(axis)).map((label) => ({
      at: positionOf(axis, label),
      text: String(label),
    }));
  }
  return ticks(from, to, count, 1).map((at) => ({ at, text: String(labels[at]) }));
}

export function drawAxisBelow(
  /** @type {Pen} */ pen,
  /** @type {Panel} */ panel,
  /** @type {Plane} */ plane,
  /** @type {Survey} */ { axes },
) {
  const { box, viewport } = panel;
  const [bottom, axis] = [box.top + box.height, axes[axesOf(plane)[0]]];
  const traces = plane.kind === "path" && plane.traces;
  const marks = traces
    ? ticks(viewport[0], viewport[1], box.width / 110, 1).map((at) => ({
        at,
        text: traces[at].map((n, k) => axes[k].labels[n]).join(" / "),
      }))
    : marksOn(axis, viewport, box.width / 64);
  for (const { at, text } of marks) {
    const x = Math.round(panel.toScreen(at, 0)[0] - 0.5) + 0.5;
    pen.line(
      [
        [x, bottom + 1],
        [x, bottom + 5],
      ],
      pen.theme.muted,
    );
    pen.text(
      text,
      clamp(x, box.left + 2.5 * text.length, box.left + box.width - 2.5 * text.length),
      bottom + 15,
    );
  }
  pen.text(traces ? "Inline / crossline" : titleOf(axis), box.left + box.width / 2, bottom + 34);
}

export function drawAxisBeside(
  /** @type {Pen} */ pen,
  /** @type {Panel} */ panel,
  /** @type {Plane} */ plane,
  /** @type {Survey} */ { axes },
) {
  const [{ box }, axis] = [panel, axes[axesOf(plane)[1]]];
  for (const { at, text } of marksOn(axis, panel.viewport.slice(2), Math.max(box.height / 60, 2))) {
    const y = Math.round(panel.toScreen(0, at)[1] - 0.5) + 0.5;
    pen.line(
      [
        [box.left - 5, y],
        [box.left - 1, y],
      ],
      pen.theme.muted,
    );
    pen.text(text, box.left - 8, y, { align: "right" });
  }
  pen.text(titleOf(axis), box.left - 52, box.top + box.height / 2, { turned: true });
}
