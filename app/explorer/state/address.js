/** The state as a query string, and back. What can't be read takes its default. */
/** @import {State} from "../types.js" */
import { boxBetween } from "../geometry/boxes.js";
import { placeText, readPlace, readShape, readWindow } from "../text/places.js";
import { BACKGROUNDS } from "./backgrounds.js";

/** What means something only in one phase space. */
export const NOWHERE = {
  axes: null,
  a: null,
  b: null,
  avoid: [],
  start: null,
  duration: null,
  end: null,
  window: null,
};

/** @type {Readonly<State>} */
export const DEFAULTS = {
  network: null,
  K: 5,
  M: 400,
  ...NOWHERE,
  k: 10,
  slack: null,
  apart: null,
  sets: 2,
  rank: 1,
  step: null,
  background: "intersection",
  level: null,
};

const PLAIN = /** @type {const} */ ([
  ...["axes", "start", "duration", "end", "k", "slack", "apart"],
  ...["rank", "step", "background", "sets", "level"],
]);

/** @param {URLSearchParams} query @returns {State} */
export function stateOf(query) {
  /** @param {string} name */
  const number = (name) => Number(query.get(name) || NaN);
  /** @param {string} name @param {number} least */
  const integer = (name, least) => (Number.isSafeInteger(number(name)) && number(name) >= least ? number(name) : null);
  /** @param {string} name */
  const positive = (name) => (number(name) > 0 && number(name) < Infinity ? number(name) : null);
  const window = readWindow(query.get("window") ?? "");
  const [, across, up] = /^(\d+),(\d+)$/.exec(query.get("axes") ?? "") ?? [];
  return {
    network: query.get("network") || null,
    K: Number.isFinite(number("K")) ? number("K") : DEFAULTS.K,
    M: integer("M", 2) ?? DEFAULTS.M,
    axes: up && Number(across) !== Number(up) ? [Number(across), Number(up)] : null,
    a: readPlace(query.get("a") ?? ""),
    b: readPlace(query.get("b") ?? ""),
    avoid: query.getAll("avoid").flatMap((text) => readShape(text) ?? []),
    start: query.get("start") || null,
    duration: positive("duration"),
    end: query.get("end") || null,
    k: integer("k", 1) ?? DEFAULTS.k,
    slack: integer("slack", 0),
    apart: positive("apart"),
    sets: integer("sets", 2) ?? DEFAULTS.sets,
    rank: integer("rank", 1) ?? DEFAULTS.rank,
    step: integer("step", 0),
    background: Object.keys(BACKGROUNDS).find((each) => each === query.get("background")) ?? DEFAULTS.background,
    level: integer("level", 0),
    window: window && boxBetween(window),
  };
}

/** @param {State} state */
export function addressOf(state) {
  const query = new URLSearchParams(state.network ? { network: state.network } : { K: `${state.K}`, M: `${state.M}` });
  for (const name of /** @type {const} */ (["a", "b", "window"])) {
    if (state[name]) query.set(name, placeText(state[name]));
  }
  for (const shape of state.avoid) query.append("avoid", placeText(shape));
  for (const name of PLAIN) if (state[name] !== DEFAULTS[name]) query.set(name, `${state[name]}`);
  const text = query.toString().replace(/%2C|%3A|%2F/g, decodeURIComponent);
  return `${location.origin}${location.pathname}?${text}`;
}
