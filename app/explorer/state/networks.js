/** The list of stored networks, and moving from one to another. */
/** @import {Network} from "../types.js" */
import { select } from "../dom.js";
import { isStandard } from "../geometry/space.js";
import { access, json, problemOf } from "../requests/api.js";
import { NOWHERE } from "./address.js";
import { defaultSelection, changeQuestion, change, show, display, state } from "./model.js";

// The starter that has both a wide chaotic sea and islands to see.
const OPENING = "standard-K5-M400";
const LOOK_MS = 15_000;

/** @param {string | null} name */
export const stored = (name) => display.networks?.find((each) => each.name === name);

/** Null, the virtual network, if the store is empty. */
export const defaultNetwork = () => (stored(OPENING) ?? display.networks?.[0])?.name ?? null;

let noNetworkChosen = !["network", "K", "M"].some((name) => new URLSearchParams(location.search).has(name));

let loads = 0;
/** The latest load that has come in, so that an earlier one can't undo it. */
let newest = 0;
/** The network that was open last. It is remembered while it is deleted, since another may take its name. */
let opened = /** @type {Network | undefined} */ (undefined);

/** Places mean the same only in the same space. @param {Network} one @param {Network} other */
const sameSpace = (one, other) =>
  (isStandard(one) && isStandard(other)) ||
  `${one.axes} ${one.bounds} ${one.dates}` === `${other.axes} ${other.bounds} ${other.dates}`;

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
  opened = display.space?.network ?? opened;
  if (JSON.stringify(networks) !== JSON.stringify(display.networks)) show({ networks });
  show({ serviceProblem: null });
  const now = stored(state.network);
  if (opened && now && opened.name === now.name && opened.fingerprint !== now.fingerprint) {
    show({ replaced: true });
    return change({ ...(sameSpace(opened, now) ? {} : NOWHERE), ...defaultSelection() });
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
 * Its virtual network takes over the K and M of the stored one.
 * @param {string | null} name
 */
export function openNetwork(name) {
  const { space } = display;
  const alike = space?.standard && (name === null || isStandard(stored(name)));
  const size =
    alike && name === null ? { K: space.network.recipe.parameters?.K ?? state.K, M: space.divisions[0] } : {};
  changeQuestion({ network: name, ...(alike ? {} : { ...NOWHERE, level: null }), ...size });
}
