/** The list of stored networks, and moving from one to another. */
/** @import {Network} from "./types.js" */
import { DEFAULTS } from "./address.js";
import { access, json, problemOf } from "./api.js";
import { isStandard } from "./grid.js";
import { ask, change, show, shown, state } from "./model.js";

// The starter that has both a wide chaotic sea and islands to see.
const OPENING = "standard-K5-M400";

/** @param {Network} network */
export const drawable = (network) => network.shape.length === 2;

/** @param {string | null} name */
export const stored = (name) => shown.networks?.find((each) => each.name === name);

/** Null, the virtual network, if the store has nothing to draw. */
export const opening = () => (stored(OPENING) ?? shown.networks?.find(drawable))?.name ?? null;

let unchosen = !["network", "K", "M"].some((name) => new URLSearchParams(location.search).has(name));

export async function loadNetworks() {
  try {
    show({ networks: await json("networks"), serviceProblem: null });
  } catch (error) {
    const serviceProblem = problemOf(error);
    access.private ||= serviceProblem.code === "unauthorized";
    return show({ serviceProblem });
  }
  change(unchosen ? { network: opening() } : {});
  unchosen = false;
}

/**
 * Places and the window are kept between networks of the standard map, where they mean the same.
 * @param {string | null} name
 */
export function openNetwork(name) {
  const alike = shown.grid?.standard && (name === null || isStandard(stored(name)));
  const { a, b, avoid, window } = alike ? state : DEFAULTS;
  ask({ network: name, a, b, avoid, window, level: null });
}
