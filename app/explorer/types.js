/**
 * The shapes that the modules share. Those in snake case are the service's replies.
 *
 * @typedef {number[]} Point It has a number for each axis of the network.
 * @typedef {number[]} Spot Where something lies in the plane that is shown: across, and up.
 * @typedef {{low: number[], high: number[]}} Box Between two points, or two spots.
 * @typedef {{center: Point, radius: number | string}} Circle On the Earth the radius is text, such as "50km".
 * @typedef {{set: number, of: number}} FoundSet One of so many metastable sets.
 * @typedef {Box | Circle} Shape
 * @typedef {Point | Shape | FoundSet} Place
 * @typedef {Point | Shape | {cells: number[][]} | {cell: number[]}} SentPlace
 * @typedef {"a" | "b"} End
 * @typedef {string | number} When A date, or a number where the data have no dates.
 * @typedef {(number | null)[]} Interval
 * @typedef {{code: string, detail: string}} Caveat
 * @typedef {{route: string, body: Record<string, any>}} Call
 *
 * @typedef {object} State Everything that the address holds.
 * @property {string | null} network A stored network's name; null for the virtual one of K and M.
 * @property {number} K
 * @property {number} M
 * @property {number[] | null} axes The two that are shown, where there are more.
 * @property {Place | null} a Null until one is chosen for the network.
 * @property {Place | null} b
 * @property {Shape[]} avoid
 * @property {string | null} start The departure on a dated network; null for the best.
 * @property {number | null} duration How far clouds and chances look there, in the network's unit.
 * @property {string | null} end When the find in B was made; null for when the best route arrives.
 * @property {number} k
 * @property {number | null} slack Null for no cap.
 * @property {number | null} apart
 * @property {number} sets How many metastable sets.
 * @property {number} rank
 * @property {number | null} step How far the path is drawn; null for all of it.
 * @property {string} background A key of `BACKGROUNDS`.
 * @property {number | null} level How far the background has spread; null for all of it.
 * @property {Box | null} window Null for the whole plane.
 *
 * @typedef {{kind: string, first: number, last: number, calendar: string | null}} Timeline
 *
 * @typedef {object} Network
 * @property {string | null} name
 * @property {string} [fingerprint] A stored network's.
 * @property {string} [method]
 * @property {number} nodes
 * @property {number[]} shape
 * @property {number[][]} bounds
 * @property {string[]} axes
 * @property {boolean[]} periodic
 * @property {boolean} fold
 * @property {{kind: string, lonlat?: number[] | null}} partition
 * @property {{map?: unknown, source?: unknown, noise?: unknown, parameters?: {K?: number}, timeline?: Timeline}} recipe
 * @property {Caveat[]} [warnings]
 * @property {number | null} [link_time]
 * @property {string | null} [time_unit]
 * @property {When[]} [dates]
 *
 * @typedef {object} Path
 * @property {number} rank
 * @property {number} length
 * @property {number} resistance
 * @property {number} travel_time
 * @property {number[][]} cells
 * @property {Point[]} points
 * @property {number[]} probabilities
 * @property {When[]} [dates]
 *
 * @typedef {{cell: number[], center: Point, mirrored: boolean, snap_distance: number}} CellEcho
 *
 * @typedef {object} Quest
 * @property {CellEcho | {size: number}} a
 * @property {CellEcho | {size: number}} b
 * @property {number | null} erdos_number
 * @property {number | null} max_length
 * @property {number | null} intersection_size
 * @property {number | null} path_count
 * @property {number | null} log10_path_count
 * @property {boolean | null} optimal
 * @property {Path[]} paths
 * @property {Caveat[]} warnings
 *
 * @typedef {object} Question The body of a quest.
 * @property {string | object} network
 * @property {SentPlace} a
 * @property {SentPlace} b
 * @property {number} k
 * @property {boolean} snap
 * @property {string} [start]
 * @property {number} [slack]
 * @property {number} [apart]
 * @property {Shape[]} [avoid]
 *
 * @typedef {{question: Question, quest: Quest, places: Record<End, Place | null>}} Answer
 *
 * @typedef {object} Numbers A result's single numbers. `observed` has the same of the real system.
 * @property {number} [probability]
 * @property {Interval} [probability_interval]
 * @property {number | null} [mean_steps]
 * @property {Interval} [mean_steps_interval]
 * @property {number} [last_survival]
 * @property {Record<string, number>} [fates]
 * @property {string} [source]
 * @property {string} [reason]
 * @property {boolean} [sticky]
 *
 * @typedef {object} MoreNumbers
 * @property {Caveat[]} [warnings]
 * @property {Numbers} [observed]
 * @property {boolean} [reached]
 * @property {number} length
 * @property {number} travel_time
 * @property {number} resistance
 * @property {number} [steps]
 * @property {number} [duration]
 * @property {When} [start]
 * @property {When} [end]
 * @property {{extent: number[][], time?: number | null, quantiles?: Record<string, number>}} raster
 * @typedef {Numbers & MoreNumbers} Summary
 *
 * @typedef {{shape: number[], values: Int32Array | Float64Array, box: Box, summary: Summary}} Pixels Indexed [i, j].
 *
 * @typedef {object} Scale How values become colours.
 * @property {number} least
 * @property {number} top The value at which the colours end.
 * @property {number} most
 * @property {"linear" | "log" | "classes" | "signed" | "compass"} kind
 * @property {boolean} [reversed] Whether the strongest colour is for the greatest value, and not for the least.
 * @property {number} floor Lower values get no colour.
 *
 * @typedef {object} RasterFacts
 * @property {string} background
 * @property {string} subject What its values mean. It stands in for any other view of the same subject.
 * @property {string} request
 * @property {Call} call
 * @property {boolean} exact Whether a pixel lies in one cell.
 * @property {boolean} partial Whether the layers were stopped early.
 * @property {Scale} scale
 * @typedef {Pixels & RasterFacts} Raster
 *
 * @typedef {{subject: string, request: string, fetch: (signal: AbortSignal) => Promise<Raster>}} RasterRequest
 * @typedef {object} LawFacts The reply of `policy`, or of `navigate`.
 * @property {number | null} mean_time
 * @property {Numbers | null} observed
 * @property {Numbers | null} naive
 * @property {Point[][]} runs
 * @property {Caveat[]} warnings
 * @property {number[]} [shape]
 * @property {Point[][]} [naive_runs]
 * @property {Point[]} [track]
 * @property {Point[]} [naive_track]
 * @property {number[]} [times]
 * @property {number | null} [time]
 * @property {number} [duration]
 * @property {When} [start]
 * @property {(number | null)[]} [cell_time]
 * @property {number[]} [cell_heading]
 * @typedef {Numbers & LawFacts} Law
 * @typedef {{call: Call, found: Law}} Feedback
 *
 * @typedef {{land: Spot[][], lakes: Spot[][], coasts: Spot[][]}} Outlines
 * @typedef {{pixels: Pixels, outlines: Outlines | null}} Ground What lies under the background.
 * @typedef {{cells: number[][][], labels: Pixels}} Sets The cells of each metastable set, and where they show.
 *
 * @typedef {object} JobNews How a job ended.
 * @property {string} text
 * @property {string} [network] What it stored, unless that is open already.
 * @property {string[]} [warnings]
 * @property {() => unknown} [reopen] Shows its form again, as it was filled in.
 */
export {};
