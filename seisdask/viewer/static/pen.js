// Drawing on a canvas in CSS pixels, in the page's own colours and type.

/** @import {Box} from "./types.js" */

/** @typedef {{align?: CanvasTextAlign, colour?: string, bold?: boolean, turned?: boolean, tag?: boolean, width?: number}} TextStyle */

const HALO = "#000a";

export class Pen {
  /** Sizes the canvas to its place in the page, and clears it. */
  constructor(/** @type {HTMLCanvasElement} */ canvas, /** @type {string} */ background) {
    const style = getComputedStyle(canvas);
    const named = (/** @type {string} */ name) => style.getPropertyValue(`--${name}`).trim();
    this.theme = {
      ink: named("ink"),
      muted: named("muted"),
      rule: named("rule"),
      blank: named("blank"),
      accent: named("accent"),
      paper: named("paper"),
    };
    this.family = style.fontFamily;
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    const [width, height] = [this.width, this.height].map((side) =>
      Math.round(side * devicePixelRatio),
    );
    if (canvas.width !== width || canvas.height !== height)
      Object.assign(canvas, { width, height });
    this.context = /** @type {CanvasRenderingContext2D} */ (
      canvas.getContext("2d", { alpha: false })
    );
    this.context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    Object.assign(this.context, { lineJoin: "round", lineCap: "round", textBaseline: "middle" });
    this.fill(
      { left: 0, top: 0, width: this.width + 1, height: this.height + 1 },
      named(background),
    );
  }

  fill(/** @type {Box} */ box, /** @type {string} */ colour) {
    this.context.fillStyle = colour;
    this.context.fillRect(box.left, box.top, box.width, box.height);
  }

  outline(/** @type {Box} */ box) {
    Object.assign(this.context, { strokeStyle: this.theme.muted, lineWidth: 1 });
    this.context.strokeRect(box.left - 0.5, box.top - 0.5, box.width + 1, box.height + 1);
  }

  /**
   * @param {(number[] | null)[]} points null lifts the pen.
   * @param {string} colour
   * @param {{width?: number, halo?: boolean, dashes?: number[], inside?: string}} style
   */
  line(points, colour, { width = 1, halo = false, dashes = [], inside = "" } = {}) {
    const { context } = this;
    context.beginPath();
    points.forEach((point, n) => {
      if (point) context[points[n - 1] ? "lineTo" : "moveTo"](point[0], point[1]);
    });
    if (inside) Object.assign(context, { fillStyle: inside }).fill();
    context.setLineDash(dashes);
    if (halo) Object.assign(context, { strokeStyle: HALO, lineWidth: width + 1.5 }).stroke();
    Object.assign(context, { strokeStyle: colour, lineWidth: width }).stroke();
    context.setLineDash([]);
  }

  dot(/** @type {number[]} */ [x, y], /** @type {string} */ colour, radius = 3.5) {
    this.context.beginPath();
    this.context.arc(x, y, radius, 0, 2 * Math.PI);
    Object.assign(this.context, { strokeStyle: HALO, lineWidth: 2 }).stroke();
    Object.assign(this.context, { fillStyle: colour }).fill();
  }

  /** Centred on `y`, and cut short if it is wider than `style.width`. Returns its width. */
  text(
    /** @type {string} */ text,
    /** @type {number} */ x,
    /** @type {number} */ y,
    /** @type {TextStyle} */ style = {},
  ) {
    const { context } = this;
    context.save();
    context.font = `${style.bold ? "600 13px" : "12px"} ${this.family}`;
    let shown = text.slice(0, 200);
    while (shown.length > 2 && context.measureText(shown).width > (style.width ?? Infinity))
      shown = `${shown.slice(0, -2)}…`;
    context.translate(x, y);
    if (style.turned) context.rotate(-Math.PI / 2);
    context.textAlign = style.align ?? "center";
    const { width } = context.measureText(shown);
    if (style.tag) {
      context.beginPath();
      context.roundRect((style.align === "left" ? 0 : -width / 2) - 4, -9, width + 8, 17, 4);
      Object.assign(context, { fillStyle: HALO }).fill();
    }
    context.fillStyle =
      style.colour ?? (style.tag ? "#fff" : style.bold ? this.theme.ink : this.theme.muted);
    context.fillText(shown, 0, 0);
    context.restore();
    return width;
  }

  clipped(/** @type {Box} */ box, /** @type {() => void} */ draw) {
    this.context.save();
    this.context.beginPath();
    this.context.rect(box.left, box.top, box.width, box.height);
    this.context.clip();
    draw();
    this.context.restore();
  }

  /** An arrow marked N, along a direction on the screen. */
  north(/** @type {number[]} */ [x, y], /** @type {number[]} */ direction) {
    const [dx, dy] = direction.map((part) => part / Math.hypot(...direction));
    const at = (/** @type {number} */ along, /** @type {number} */ aside) => [
      x + along * dx - aside * dy,
      y + along * dy + aside * dx,
    ];
    const { muted } = this.theme;
    this.line([at(4, 0), at(-10, 4), at(-7, 0), at(-10, -4), at(4, 0)], muted, { inside: muted });
    this.text("N", at(12, 0)[0], at(12, 0)[1]);
  }
}
