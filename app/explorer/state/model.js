/** What the page knows: `state`, which the address holds, and `display`, which follows from it or is fleeting. */
/** @import {Answer, Box, Caveat, Network, Point, Raster, State} from "../types.js" */
/** @import {Problem} from "../requests/api.js" */
/** @import {Grid} from "./grid.js" */
import { addressOf, stateOf } from "./address.js";

export const state = stateOf(new URLSearchParams(location.search));

export const display = {
  networks: /** @type {Network[] | null} */ (null),
  grid: /** @type {Grid | null} */ (null),
  answer: /** @type {Answer | null} */ (null),
  raster: /** @type {Raster | null} */ (null),
  /** The naive surfer's route and the random walker's trip from A to B, in words. Null until they are known. */
  naive: /** @type {string | null} */ (null),
  passage: /** @type {{mean: string, chance: string, warnings: Caveat[]} | null} */ (null),
  serviceProblem: /** @type {Problem | null} */ (null),
  questProblem: /** @type {Problem | null} */ (null),
  rasterProblem: /** @type {Problem | null} */ (null),
  naiveProblem: /** @type {Problem | null} */ (null),
  passageProblem: /** @type {Problem | null} */ (null),
  /** Whether the open network has taken the place of another of its name, since the user's last move. */
  replaced: false,
  /** One of "a", "b", "target" and "avoid". */
  tool: "b",
  cursor: /** @type {Point | null} */ (null),
  /** What the service has said of the cell under the cursor. */
  probe: /** @type {string[]} */ ([]),
  /** The box that is being dragged out. */
  draft: /** @type {Box | null} */ (null),
  dragging: false,
  /** How much of the jump after `state.step` has been played. */
  flight: 0,
};

/** Called at once when the state changes. @type {(() => void)[]} */
export const stateListeners = [];
/** Called before the next frame when anything changes. @type {(() => void)[]} */
export const painters = [];
let frame = 0;
let addressTimer = 0;
/** Whether the drag that is going on has its entry in the history. */
let dragInHistory = false;

/** @param {Partial<typeof display>} news */
export function show(news = {}) {
  Object.assign(display, news);
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    for (const paint of painters) paint();
  });
}

/** Browsers limit how often a page may write its address, and some throw. @param {"pushState" | "replaceState"} how */
function writeAddress(how) {
  try {
    history[how](null, "", addressOf(state));
  } catch {
    // The next change writes it.
  }
}

/** @param {Partial<State>} news */
export function change(news = {}) {
  Object.assign(state, news);
  dragInHistory &&= display.dragging;
  clearTimeout(addressTimer);
  addressTimer = setTimeout(() => writeAddress("replaceState"), 120);
  for (const follow of stateListeners) follow();
  show();
}

/** A change that Back undoes. A whole drag is one. @param {Partial<State>} news */
export function navigate(news) {
  if (!dragInHistory && addressOf({ ...state, ...news }) !== addressOf(state)) {
    writeAddress("replaceState");
    Object.assign(state, news);
    writeAddress("pushState");
    dragInHistory = display.dragging;
  }
  display.replaced = false;
  change(news);
}

/** What belongs to one answer. A cloud's level is a time, which means the same for any. */
export const defaultSelection = () => ({
  rank: 1,
  step: null,
  level: state.background === "cloud" ? state.level : null,
});

/** Change the question, whose paths and layers are then others. @param {Partial<State>} news */
export const changeQuestion = (news) => navigate({ ...news, ...defaultSelection() });

addEventListener("popstate", () => {
  display.replaced = false;
  change(stateOf(new URLSearchParams(location.search)));
});

export const chosenPath = () => display.answer?.quest.paths[state.rank - 1] ?? display.answer?.quest.paths[0];
