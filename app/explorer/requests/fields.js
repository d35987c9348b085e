/** The transport analyses as backgrounds, and the passage's numbers. Each solves on the whole network. */
/** @import {Answer, Background, RasterRequest, Pixels, Question, Raster} from "../types.js" */
/** @import {Grid} from "../state/grid.js" */
import { NO_NODE } from "../plane/background.js";
import { state } from "../state/model.js";
import { duration, figure } from "../text/format.js";
import { pixels } from "./analyses.js";
import { endsOf } from "./questions.js";

// Beyond these a solve takes many seconds, or its picture many megabytes.
const MOST_NODES = 400_000;
const MOST_CELLS = 2e6;
export const CLOUD_STEPS = 40;

/**
 * @typedef {object} Field
 * @property {string} route
 * @property {string} meaning
 * @property {(ends: {a: object, b: object}) => object} asks
 * @property {(value: string) => string} reads A cell's value, in words.
 * @property {boolean} [absorbs] Whether it can take the avoided regions, as places where walkers are lost.
 * @property {string} [shows] Which of the route's fields.
 */

/** @type {Partial<Record<Background, Field>>} */
export const FIELDS = {
  density: {
    route: "stationary-density",
    meaning: "The stationary density: the share of its time that a walker spends in each cell.",
    asks: () => ({}),
    reads: (value) => `density ${value}`,
    absorbs: true,
  },
  passage: {
    route: "first-passage",
    meaning: "The mean number of steps that a random walker takes from each cell to B, if he arrives.",
    asks: ({ a, b }) => ({ a, b }),
    reads: (value) => `${value} steps to B on average`,
    absorbs: true,
  },
  committor: {
    route: "committor",
    meaning: "The committor: the chance of meeting B before A.",
    asks: ({ a, b }) => ({ a, b }),
    reads: (value) => `committor ${value}`,
  },
  flux: {
    route: "committor",
    shows: "flux",
    meaning: "The net flux of the trips from A to B through each cell: where the traffic goes.",
    asks: ({ a, b }) => ({ a, b }),
    reads: (value) => `flux ${value}`,
  },
  sets: {
    route: "metastable-sets",
    meaning: "Metastable sets: regions that a walker seldom leaves, numbered from the heaviest.",
    asks: () => ({ k: state.sets }),
    reads: (value) => `set ${value}`,
  },
  cloud: {
    route: "evolve",
    meaning: "A cloud that starts in A: the probability of each cell after some steps.",
    asks: ({ a }) => ({ a }),
    reads: (value) => `probability ${value}`,
    absorbs: true,
  },
};

/** @param {Grid} grid */
export const tooLargeForFields = ({ network }) =>
  network.nodes > MOST_NODES || network.shape[0] * network.shape[1] > MOST_CELLS;

/** @param {Background} background @param {Question} question @param {Answer | null} answer */
export function fieldRequest(background, question, answer) {
  const { route, shows, asks, absorbs } = /** @type {Field} */ (FIELDS[background]);
  // These analyses would move an end out of an island as the quest does, but not out of an avoided region.
  const ends = question.avoid && answer ? endsOf(answer) : question;
  return {
    route: `${route}?format=npy${shows ? `&background=${shows}` : ""}`,
    body: { network: question.network, ...asks(ends), ...(absorbs && { absorb: question.avoid }), snap: true },
  };
}

/** Which cells are nodes, since a field has no value both in an island and where it is undefined. */
const nodeMask = {
  grid: /** @type {Grid | null} */ (null),
  values: /** @type {Pixels["values"]} */ (new Int32Array()),
};

/**
 * The whole plane, a pixel for each cell, so that zooming needs no new solve.
 * @param {Grid} grid @param {Question} question @param {Answer | null} answer @returns {RasterRequest}
 */
export function fieldRasterRequest(grid, question, answer) {
  const { background, level } = state;
  const { route, body } = fieldRequest(background, question, answer);
  const age = background === "cloud" ? { steps: Math.min(level ?? CLOUD_STEPS, CLOUD_STEPS) } : {};
  const names = { subject: JSON.stringify([route, body]), request: JSON.stringify([route, body, age]) };
  const fetch = async (/** @type {AbortSignal} */ signal) => {
    const found = await pixels(route, { ...body, ...age }, signal);
    if (nodeMask.grid !== grid) {
      const anywhere = { cell: [0, 0] };
      const body = { network: question.network, a: anywhere, b: anywhere, max_length: 0, snap: true };
      Object.assign(nodeMask, {
        values: (await pixels("quest?format=npy&background=none", body, signal)).values,
        grid,
      });
    }
    const values = found.values.map((value, n) => (nodeMask.values[n] === NO_NODE ? NO_NODE : value >= 0 ? value : -1));
    const facts = { box: grid.whole, exact: true, partial: false, background, ...names, ...age };
    return { ...found, values, ...facts, ...scaleOf(values, background) };
  };
  return { ...names, fetch };
}

/**
 * The few cells at A and B have extreme values, and would take all the colours.
 * @param {Pixels["values"]} values @param {Background} background
 */
function scaleOf(values, background) {
  if (background === "sets") return { least: 0, top: state.sets - 1, most: state.sets - 1 };
  const sorted = values.filter((value) => value > 0).sort();
  const at = (/** @type {number} */ share) => sorted[Math.round(share * (sorted.length - 1))] ?? 0;
  const summed = background !== "passage" && background !== "committor";
  const [least, top] = [at(0.01), at(summed ? 0.999 : 0.99)];
  const logarithmic = top > 20 * (background === "cloud" ? least : at(0.5)) && background !== "committor";
  return { least, top, most: at(1), logarithmic, blank: summed };
}

/** A field's value with enough digits to tell the ends of its scale apart. @param {Raster} raster @param {number} value */
export const valueText = ({ least, top }, value) =>
  figure(value, top > least ? Math.min(3 + Math.max(0, Math.round(Math.log10(top / (top - least)))), 8) : 3);

/**
 * The mean steps and the chance of arriving. They come in a header, so one pixel does for the body.
 * @param {ReturnType<fieldRequest>} request @param {AbortSignal} signal
 */
export async function passageOf({ route, body }, signal) {
  const { summary } = await pixels(`${route}&size=1`, body, signal);
  const { mean_steps, probability, link_time, time_unit } = summary;
  const time = mean_steps && link_time ? `, ${duration(mean_steps * link_time, time_unit)}` : "";
  return {
    mean: mean_steps ? `${figure(mean_steps, 4)} steps${time}` : "never arrives",
    chance: `${figure(100 * probability, probability > 0.9995 ? 8 : 3)}%`,
    warnings: summary.warnings?.filter(({ code }) => code !== "folded") ?? [], // the quest says that
  };
}
