// The colour bar, or the key to a blend or to classes.

/** @import {Box, State} from "./types.js" */
/** @import {Scale} from "./colouring.js" */
/** @import {Pen} from "./pen.js" */
import { cssOf } from "./colouring.js";
import { brief, ticks } from "./numbers.js";

const PRIMARIES = ["#f03030", "#20c030", "#3060ff"];
const BAR = { gap: 16, width: 12, tallest: 420 };
const ROW = 20;

/** To the right of `beside`. */
export function drawLegend(
  /** @type {Pen} */ pen,
  /** @type {Box} */ beside,
  /** @type {Scale} */ scale,
  /** @type {State} */ state,
) {
  const { look, range, table, classes } = scale;
  const [left, middle] = [beside.left + beside.width + BAR.gap, beside.top + beside.height / 2];
  const height = Math.round(Math.min(Math.max(beside.height, 160), BAR.tallest));
  const top = Math.round(middle - height / 2);
  if (look.ranges.length === 3) {
    const names = state.members.map(
      (member) => look.members[Math.min(member, look.members.length - 1)],
    );
    drawKey(
      pen,
      left,
      middle,
      names.map((name, n) => [PRIMARIES[n], name]),
    );
  } else if (classes) {
    const rows = [...classes]
      .sort(([first], [second]) => first - second)
      .map(([number, rgba]) => [cssOf(rgba), look.classes?.names[number] ?? String(number)]);
    const most = Math.floor(height / ROW);
    drawKey(
      pen,
      left,
      middle,
      rows.length > most
        ? [...rows.slice(0, most - 1), ["", `${rows.length - most + 1} more`]]
        : rows,
    );
  } else {
    for (let y = 0; y < height; y++) {
      pen.fill(
        { left, top: top + y, width: BAR.width, height: Math.min(2, height - y) },
        cssOf(table[255 - Math.floor((256 * y) / height)]),
      );
    }
    pen.outline({ left, top, width: BAR.width, height });
    for (const value of ticks(range[0], range[1], height / 60)) {
      const y = Math.round(top + (height * (range[1] - value)) / (range[1] - range[0]) - 0.5) + 0.5;
      pen.line(
        [
          [left + BAR.width + 1, y],
          [left + BAR.width + 4, y],
        ],
        pen.theme.muted,
      );
      pen.text(brief(value, 6), left + BAR.width + 7, y, { align: "left" });
    }
    pen.text(look.title + (look.unit ? ` (${look.unit})` : ""), left + 74, middle, {
      turned: true,
      width: height,
    });
  }
}

function drawKey(
  /** @type {Pen} */ pen,
  /** @type {number} */ left,
  /** @type {number} */ middle,
  /** @type {string[][]} */ rows,
) {
  rows.forEach(([colour, name], n) => {
    const y = Math.round(middle + (n - (rows.length - 1) / 2) * ROW);
    if (colour) pen.fill({ left, top: y - 6, width: 12, height: 12 }, colour);
    pen.text(name, left + 18, y, { align: "left", width: 68 });
  });
}
