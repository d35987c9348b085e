/**
 * The shapes that the modules share. Those in snake case are the service's replies.
 *
 * @typedef {number[]} Point
 * @typedef {{low: Point, high: Point}} Box
 * @typedef {Point | Box} Place
 * @typedef {"intersection" | "forward" | "inverse" | "naive"} Layers
 * @typedef {Layers | "density" | "passage" | "committor" | "flux" | "sets" | "cloud"} Background
 * @typedef {{code: string, detail: string}} Caveat
 *
 * @typedef {object} State Everything that the address holds.
 * @property {string | null} network A stored network's name; null for the virtual one of K and M.
 * @property {number} K
 * @property {number} M
 * @property {Place | null} a Null until one is chosen for the network.
 * @property {Place | null} b
 * @property {Box[]} avoid
 * @property {number} k
 * @property {number | null} slack Null for no cap.
 * @property {number | null} apart
 * @property {number} sets How many metastable sets.
 * @property {number} rank
 * @property {number | null} step How far the path is drawn; null for all of it.
 * @property {Background} background
 * @property {number | null} level How far the background has spread; null for all of it.
 * @property {Box | null} window Null for the whole plane.
 *
 * @typedef {object} Network
 * @property {string | null} name
 * @property {string} [fingerprint] A stored network's.
 * @property {number} nodes
 * @property {number[]} shape
 * @property {number[][]} bounds
 * @property {string[]} axes
 * @property {boolean[]} periodic
 * @property {boolean} fold
 * @property {{map?: unknown, source?: unknown, parameters?: {K?: number}}} recipe
 * @property {Caveat[]} [warnings]
 *
 * @typedef {object} Path
 * @property {number} rank
 * @property {number} length
 * @property {number} resistance
 * @property {number[][]} cells
 * @property {Point[]} points
 * @property {number[]} probabilities
 *
 * @typedef {{cell: number[], center: Point, mirrored: boolean, snap_distance: number}} CellEcho
 *
 * @typedef {object} Quest
 * @property {CellEcho | Box} a
 * @property {CellEcho | Box} b
 * @property {number | null} erdos_number
 * @property {number | null} max_length
 * @property {number | null} intersection_size
 * @property {number | null} path_count
 * @property {number | null} log10_path_count
 * @property {boolean | null} optimal
 * @property {number | null} link_time
 * @property {string | null} time_unit
 * @property {Path[]} paths
 * @property {Caveat[]} warnings
 *
 * @typedef {object} Question The body of a quest.
 * @property {string | object} network
 * @property {Place} a
 * @property {Place} b
 * @property {number} k
 * @property {boolean} snap
 * @property {number} [slack]
 * @property {number} [apart]
 * @property {Box[]} [avoid]
 *
 * @typedef {{question: Question, quest: Quest}} Answer
 * @typedef {{warnings?: Caveat[], probability: number, mean_steps?: number, link_time?: number, time_unit?: string,
 *   reached?: boolean, length: number}} Summary
 * @typedef {{shape: number[], values: Int32Array | Float64Array, summary: Summary}} Pixels Indexed [i, j].
 *
 * @typedef {object} RasterFacts
 * @property {Box} box What the pixels cover.
 * @property {boolean} exact Whether a pixel is one cell.
 * @property {Background | null} background Null once the values are out of date, and only the islands hold.
 * @property {string} [subject] What its values mean. It stands in for any other view of the same subject.
 * @property {string} [request]
 * @property {number} [steps] The age of a cloud.
 * @property {boolean} partial Whether the layers were stopped early.
 * @property {number} least
 * @property {number} most
 * @property {number} top The value at which the colours end.
 * @property {boolean} [logarithmic]
 * @property {boolean} [blank] Whether a value of 0 gets no colour.
 * @typedef {Pixels & RasterFacts} Raster
 *
 * @typedef {{subject: string, request: string, fetch: (signal: AbortSignal) => Promise<Raster>}} RasterRequest For a raster.
 */
export {};
