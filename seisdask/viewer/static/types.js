// The shapes of what the server sends, and of what the modules hand each other.
// A position counts (inline, crossline, sample) from 0. A 2D line is its inline 0.

/**
 * @typedef {{name: string, unit: string, labels: number[]}} Axis
 * @typedef {{origin: number[], steps: number[][], metric: number[]}} Place
 * @typedef {{name: string, points: number[][]}} Well
 *
 * @typedef {object} Field
 * @property {string} name
 * @property {string} help
 * @property {string} default
 * @property {string} start
 * @property {boolean} isSwitch
 * @property {string[]} choices
 * @property {{min: number, max: number, step: number} | null} slider
 *
 * @typedef {{name: string, family: string, help: string[], outputs: string[], fields: Field[]}} Form
 *
 * @typedef {object} Survey
 * @property {string} name
 * @property {boolean} isLine
 * @property {Axis[]} axes
 * @property {string[]} volumes Amplitude comes first.
 * @property {string} firstGiven
 * @property {Place | null} place Takes line numbers to X and Y.
 * @property {(number | null)[][] | null} track X and Y of each trace of a 2D line.
 * @property {string[]} horizons
 * @property {Well[]} wells
 * @property {number} faultCount
 * @property {Form[]} attributes
 *
 * @typedef {{surveys: Survey[], colourMaps: Record<string, string>, clips: number[]}} Session
 */

/**
 * @typedef {"inline" | "crossline" | "time" | "path" | "horizon"} CutKind
 *
 * @typedef {object} State All that the address holds.
 * @property {number} survey
 * @property {CutKind | "cube"} view
 * @property {number[]} at The position of the three slices.
 * @property {number} axis The one that the keys move in 3D.
 * @property {string} volume
 * @property {string} attribute
 * @property {Record<string, string>} parameters
 * @property {string} output
 * @property {number[]} members One, or three to blend.
 * @property {string} sweep The parameter whose value is a list, one for each panel.
 * @property {string} over
 * @property {number} opacity
 * @property {string} colours Empty for the quantity's own.
 * @property {number} clip A percentile, or 0 for the quantity's own.
 * @property {number[]} range Low and high for each member. Empty until it is fitted to a slice.
 * @property {number[]} underRange
 * @property {boolean} isTyped Whether the user set the range, so that it outlasts a new view.
 * @property {boolean} smooth
 * @property {number[]} zoom A viewport, or empty for everything.
 * @property {number[]} camera Azimuth, elevation, magnification, and the shift across and down.
 * @property {number[][]} corners Of the random line.
 * @property {number} horizon The one to slice along; -1 for the tracked one.
 * @property {number} shift
 * @property {string[]} hidden
 * @property {number[][]} seeds In the survey's own numbers.
 * @property {string} seedVolume
 */

/**
 * A viewport is [left, right, first row, last row], in a plane's samples, which have their
 * centres at whole numbers.
 *
 * @typedef {object} Plane A cut through the survey, as a picture.
 * @property {CutKind} kind
 * @property {object} cut As the server wants it.
 * @property {number} at
 * @property {string} title
 * @property {number} width
 * @property {number} height
 * @property {number[][] | null} traces (inline, crossline) of each column, unless it is a map.
 * @property {number[]} bends The columns at which a random line turns.
 *
 * @typedef {{start: number, stop: number, step: number}} Span
 *
 * @typedef {object} Look
 * @property {string} title
 * @property {string} unit
 * @property {string} colours 256 times red, green and blue, in hexadecimal.
 * @property {string} overColours Those to lay over another volume.
 * @property {string} opacity
 * @property {number[][][]} ranges For each member and each clip, low and high.
 * @property {boolean} isBlank
 * @property {boolean} isSmooth Whether values may be interpolated.
 * @property {Classes | null} classes
 * @property {string} memberName
 * @property {string[]} members
 *
 * @typedef {{names: Record<string, string>, colours: Record<string, string>}} Classes
 *
 * @typedef {object} Tile A window of a plane.
 * @property {Look} look
 * @property {Span} x
 * @property {Span} y
 * @property {Float32Array[]} channels Row by row.
 * @property {Float32Array | undefined} samples Where the horizon lies, if the plane follows one.
 *
 * @typedef {{vertices: number[], triangles: number[]}} Mesh
 * @typedef {(number | null)[]} Polyline x, y, x, y and so on; null lifts the pen.
 * @typedef {{horizons: (Polyline | Mesh)[], faults: (Polyline | Mesh)[]}} Marks
 *
 * @typedef {object} Want A question for the server.
 * @property {"slice" | "marks"} path
 * @property {object} question
 * @property {string} subject The same for every window of one slice.
 * @property {string} id
 * @property {{x: Span, y: Span} | null} window
 *
 * @typedef {object} Sheet One plane of one layer.
 * @property {Plane} plane
 * @property {string} caption
 * @property {Tile | undefined} tile
 * @property {Tile | undefined} under
 *
 * @typedef {object} Frame What is drawn: panels side by side, or the three slices in 3D.
 * @property {State} state The state that it was asked for.
 * @property {Sheet[]} sheets
 * @property {Marks | undefined} marks
 * @property {Marks | undefined} tracked
 *
 * @typedef {{left: number, top: number, width: number, height: number}} Box
 * @typedef {{sheet: Sheet, x: number, y: number, position: number[]}} Hit
 */

export {};
