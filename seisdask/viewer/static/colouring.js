// The colour scale that all sheets of a frame share, and values as pixels.

/** @import {Frame, Look, Session, State, Tile} from "./types.js" */

/**
 * @typedef {object} Scale
 * @property {Look} look
 * @property {number[]} range Low and high for each member.
 * @property {number[]} underRange
 * @property {Uint32Array} table 256 pixels, from low to high.
 * @property {Map<number, number> | null} classes The pixel of each class.
 * @property {Uint8Array} opacity Out of 255, for each of the table's colours.
 * @property {number} strength
 * @property {boolean} smooth
 */

const OPAQUE = 0xff000000;

const bytesIn = (/** @type {string} */ hex) =>
  Uint8Array.from(hex.match(/../g) ?? [], (pair) => parseInt(pair, 16));

export const pixel = (
  /** @type {number} */ red,
  /** @type {number} */ green,
  /** @type {number} */ blue,
) => (OPAQUE | (blue << 16) | (green << 8) | red) >>> 0;

/** From "rrggbb" or "#rrggbb". */
export function pixelOf(/** @type {string} */ hex) {
  const [red, green, blue] = bytesIn(hex.replace("#", ""));
  return pixel(red, green, blue);
}

export const cssOf = (/** @type {number} */ rgba) =>
  `rgb(${rgba & 255} ${(rgba >> 8) & 255} ${(rgba >> 16) & 255})`;

/** The range that holds those of all the tiles at a clip; empty if they are all blank. */
export function fitted(
  /** @type {(Tile | undefined)[]} */ tiles,
  /** @type {number} */ clip,
  evenIfBlank = false,
) {
  const looks = tiles.flatMap((tile) =>
    tile && (evenIfBlank || !tile.look.isBlank) ? [tile.look] : [],
  );
  return (looks[0]?.ranges ?? []).flatMap((_, member) => {
    const ends = looks.flatMap(({ ranges }) => ranges[member]?.[clip] ?? []);
    return [Math.min(...ends), Math.max(...ends)];
  });
}

/** @returns {Scale | null} */
export function scaleOf(
  /** @type {Frame} */ frame,
  /** @type {State} */ now,
  /** @type {Session} */ session,
) {
  const tiles = frame.sheets.map((sheet) => sheet.tile);
  const look = tiles.find(Boolean)?.look;
  if (!look) return null;
  // A frame that is only there until the next arrives keeps its own colours.
  const isSame = ["survey", "volume", "attribute", "output"].every(
    (key) => Reflect.get(frame.state, key) === Reflect.get(now, key),
  );
  const state = isSame ? now : frame.state;
  const clip = session.clips.indexOf(state.clip);
  const bytes = bytesIn(
    session.colourMaps[state.colours] ?? (frame.sheets[0].under ? look.overColours : look.colours),
  );
  const classes =
    look.classes && tiles.flatMap((tile) => Object.entries(tile?.look.classes?.colours ?? {}));
  return {
    look,
    range: state.range.length === 2 * look.ranges.length ? state.range : fitted(tiles, clip, true),
    underRange: state.underRange.length
      ? state.underRange
      : fitted(
          frame.sheets.map(({ under }) => under),
          clip,
          true,
        ),
    table: Uint32Array.from({ length: 256 }, (_, n) =>
      pixel(bytes[3 * n], bytes[3 * n + 1], bytes[3 * n + 2]),
    ),
    classes: classes && new Map(classes.map(([number, hex]) => [Number(number), pixelOf(hex)])),
    opacity: bytesIn(look.opacity),
    strength: state.opacity,
    smooth: state.smooth,
  };
}

/** 0 to 255, and 0 for NaN. */
function level(/** @type {number} */ value, /** @type {number} */ low, /** @type {number} */ gain) {
  const scaled = (value - low) * gain;
  return scaled >= 255 ? 255 : scaled > 0 ? scaled | 0 : 0;
}

const gainOf = (/** @type {number[]} */ range, member = 0) =>
  256 / (range[2 * member + 1] - range[2 * member]);

/**
 * Pixels with no data are left clear.
 * @param {Scale} scale
 * @param {Float32Array[]} channels
 * @param {Float32Array | undefined} under
 * @param {Uint32Array} pixels
 */
export function colour(scale, channels, under, pixels) {
  const [values] = channels;
  const [{ table, classes }, low, gain] = [scale, scale.range[0], gainOf(scale.range)];
  if (channels.length === 3) {
    blend(scale.range, channels, pixels);
    return;
  }
  if (classes) {
    for (let n = 0; n < pixels.length; n++) pixels[n] = classes.get(values[n]) ?? 0;
  } else {
    for (let n = 0; n < pixels.length; n++)
      pixels[n] = Number.isNaN(values[n]) ? 0 : table[level(values[n], low, gain)];
  }
  if (under) layOver(scale, values, under, pixels);
}

function blend(
  /** @type {number[]} */ range,
  /** @type {Float32Array[]} */ [red, green, blue],
  /** @type {Uint32Array} */ pixels,
) {
  const [a, b, c] = [0, 1, 2].map((member) => gainOf(range, member));
  for (let n = 0; n < pixels.length; n++) {
    pixels[n] = Number.isNaN(red[n] + green[n] + blue[n])
      ? 0
      : pixel(
          level(Math.abs(red[n]), 0, a),
          level(Math.abs(green[n]), 0, b),
          level(Math.abs(blue[n]), 0, c),
        );
  }
}

/** The volume beneath is grey, and shows wherever the attribute is quiet. */
function layOver(
  /** @type {Scale} */ scale,
  /** @type {Float32Array} */ values,
  /** @type {Float32Array} */ under,
  /** @type {Uint32Array} */ pixels,
) {
  const [low, gain] = [scale.range[0], gainOf(scale.range)];
  const { classes } = scale;
  const [underLow, underGain] = [scale.underRange[0], gainOf(scale.underRange)];
  const shares = Uint16Array.from(scale.opacity, (opacity) => opacity * scale.strength);
  for (let n = 0; n < pixels.length; n++) {
    if (Number.isNaN(under[n])) continue;
    const top = pixels[n];
    const share = top ? shares[classes ? Number(values[n] !== 0) : level(values[n], low, gain)] : 0;
    // Short of black and white, which the attribute's own colours may be.
    const grey = (248 - ((level(under[n], underLow, underGain) * 208) >> 8)) * (256 - share);
    pixels[n] = pixel(
      (grey + (top & 255) * share) >> 8,
      (grey + ((top >> 8) & 255) * share) >> 8,
      (grey + ((top >> 16) & 255) * share) >> 8,
    );
  }
}
