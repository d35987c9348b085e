/** The list of stored networks, and moving from one to another. */
/** @import {Network} from "../types.js" */
import { select } from "../dom.js";
import { access, json, problemOf } from "../requests/api.js";
import { DEFAULTS } from "./address.js";
import { isStandard } from "./grid.js";
import { defaultSelection, changeQuestion, change, show, display, state } from "./model.js";

// The starter that has both a wide chaotic sea and islands to see.
const OPENING = "standard-K5-M400";
const LOOK_MS = 15_000;

/** @param {Network} network */
export const drawable = (network) => network.shape.length === 2;

/** @param {string | null} name */
export const stored = (name) => display.networks?.find((each) => each.name === name);

/** Null, the virtual network, if the store has nothing to draw. */
export const defaultNetwork = () => (stored(OPENING) ?? display.networks?.find(drawable))?.name ?? null;

let noNetworkChosen = !["network", "K", "M"].some((name) => new URLSearchParams(location.search).has(name));

let loads = 0;
/** The latest load that has come in, so that an earlier one can't undo it. */
let newest = 0;

/** Places mean the same only on the same plane. @param {Network} one @param {Network} other */
const samePlane = (one, other) =>
  (isStandard(one) && isStandard(other)) || `${one.axes} ${one.bounds}` === `${other.axes} ${other.bounds}`;

/** @param {boolean} quietly Whether a failure is left for the next request that matters to report. */
export async function loadNetworks(quietly = false) {
  const load = ++loads;
  let networks;
  try {
    networks = await json("networks");
  } catch (error) {
    const serviceProblem = problemOf(error);
    access.private ||= serviceProblem.code === "unauthorized";
    return quietly ? undefined : show({ serviceProblem });
  }
  if (load < newest) return;
  newest = load;
  if (JSON.stringify(networks) !== JSON.stringify(display.networks)) show({ networks });
  show({ serviceProblem: null });
  const [old, now] = [display.grid?.network, stored(state.network)];
  if (old && now && old.name === now.name && old.fingerprint !== now.fingerprint) {
    const { a, b, avoid, window } = samePlane(old, now) ? state : DEFAULTS;
    show({ replaced: true });
    return change({ a, b, avoid, window, ...defaultSelection() });
  }
  change(noNetworkChosen ? { network: defaultNetwork() } : {});
  noNetworkChosen = false;
}

/** Others build, replace and delete networks too. */
export function watchNetworks() {
  const look = () => !document.hidden && display.networks && !display.serviceProblem && loadNetworks(true);
  setInterval(look, LOOK_MS);
  addEventListener("focus", look);
  document.addEventListener("visibilitychange", look);
  select("network").addEventListener("focus", look);
  loadNetworks();
}

/**
 * Places and the window are kept between networks of the standard map, where they mean the same.
 * @param {string | null} name
 */
export function openNetwork(name) {
  const alike = display.grid?.standard && (name === null || isStandard(stored(name)));
  const { a, b, avoid, window } = alike ? state : DEFAULTS;
  changeQuestion({ network: name, a, b, avoid, window });
}
