/** The state as a query string, and back. What can't be read takes its default. */
/** @import {Background, State} from "../types.js" */
import { placeText, readBox, readPlace } from "../text/format.js";
import { boxBetween } from "./grid.js";

/** @type {Background[]} */
const BACKGROUNDS = ["intersection", "forward", "inverse", "naive"];
BACKGROUNDS.push("density", "passage", "committor", "flux", "sets", "cloud");

/** @type {Readonly<State>} */
export const DEFAULTS = {
  network: null,
  K: 5,
  M: 400,
  a: null,
  b: null,
  avoid: [],
  k: 10,
  slack: null,
  apart: null,
  sets: 2,
  rank: 1,
  step: null,
  background: "intersection",
  level: null,
  window: null,
};

/** @param {URLSearchParams} query @returns {State} */
export function stateOf(query) {
  /** @param {string} name */
  const number = (name) => Number(query.get(name) || NaN);
  /** @param {string} name @param {number} least */
  const integer = (name, least) => (Number.isSafeInteger(number(name)) && number(name) >= least ? number(name) : null);
  const window = readBox(query.get("window") ?? "");
  return {
    network: query.get("network") || null,
    K: Number.isFinite(number("K")) ? number("K") : DEFAULTS.K,
    M: integer("M", 2) ?? DEFAULTS.M,
    a: readPlace(query.get("a") ?? ""),
    b: readPlace(query.get("b") ?? ""),
    avoid: query.getAll("avoid").flatMap((text) => readBox(text) ?? []),
    k: integer("k", 1) ?? DEFAULTS.k,
    slack: integer("slack", 0),
    apart: number("apart") > 0 && number("apart") < Infinity ? number("apart") : null,
    sets: integer("sets", 2) ?? DEFAULTS.sets,
    rank: integer("rank", 1) ?? DEFAULTS.rank,
    step: integer("step", 0),
    background: BACKGROUNDS.find((each) => each === query.get("background")) ?? DEFAULTS.background,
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
  for (const box of state.avoid) query.append("avoid", placeText(box));
  for (const name of /** @type {const} */ (["k", "slack", "apart", "rank", "step", "background", "sets", "level"])) {
    if (state[name] !== DEFAULTS[name]) query.set(name, `${state[name]}`);
  }
  return `${location.origin}${location.pathname}?${query.toString().replaceAll("%2C", ",").replaceAll("%3A", ":")}`;
}
