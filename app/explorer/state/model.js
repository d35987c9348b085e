/** What the page knows: `state`, which the address holds, and `display`, which follows from it or is fleeting. */
/** @import {Answer, Feedback, Ground, JobNews, Network, Raster, Sets, Shape, Spot, State, Summary} from "../types.js" */
/** @import {Problem} from "../requests/api.js" */
/** @import {Space} from "../geometry/space.js" */
import { addressOf, stateOf } from "./address.js";
import { BACKGROUNDS } from "./backgrounds.js";

export const state = stateOf(new URLSearchParams(location.search));

export const display = {
  networks: /** @type {Network[] | null} */ (null),
  space: /** @type {Space | null} */ (null),
  ground: /** @type {Ground | null} */ (null),
  /** The metastable sets that A or B stand for, by how many there are. */
  sets: /** @type {Map<number, Sets>} */ (new Map()),
  answer: /** @type {Answer | null} */ (null),
  raster: /** @type {Raster | null} */ (null),
  /** The naive surfer's route, and the random walker's trip from A to B. Null until they are known. */
  naive: /** @type {Summary | null} */ (null),
  passage: /** @type {Summary | null} */ (null),
  /** The law that is being raced. */
  feedback: /** @type {Feedback | null} */ (null),
  serviceProblem: /** @type {Problem | null} */ (null),
  questProblem: /** @type {Problem | null} */ (null),
  groundProblem: /** @type {Problem | null} */ (null),
  rasterProblem: /** @type {Problem | null} */ (null),
  naiveProblem: /** @type {Problem | null} */ (null),
  passageProblem: /** @type {Problem | null} */ (null),
  /** Whether the open network has taken the place of another of its name, since the user's last move. */
  replaced: false,
  /** Whether a search from or to a regular region was asked for all the same, since the user's last move. */
  insisting: false,
  jobNews: /** @type {JobNews | null} */ (null),
  /** A value of the radio buttons `tool`. */
  tool: "b",
  cursor: /** @type {Spot | null} */ (null),
  /** The region that is being dragged out. */
  draft: /** @type {Shape | null} */ (null),
  dragging: false,
  /** Whether the background's slider is being played. */
  spreading: false,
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
  display.replaced = display.insisting = false;
  if (!display.jobNews?.network) display.jobNews = null;
  change(news);
}

/** @param {string} name */
export function isOffered(name) {
  const { offered, feedback } = BACKGROUNDS[name];
  return Boolean(display.space && offered(display.space) && (!feedback || display.feedback));
}

/** The background that is wanted if this network has it, and otherwise its first. */
export function backgroundName() {
  if (isOffered(state.background)) return state.background;
  return display.space?.dated ? "none" : "intersection";
}

export const background = () => BACKGROUNDS[backgroundName()];

/** What belongs to one answer. A cloud's level is a time, which means the same for any. */
export const defaultSelection = () => ({ rank: 1, step: null, level: background().ages ? state.level : null });

/** Change the question, whose paths and layers are then others. @param {Partial<State>} news */
export const changeQuestion = (news) => navigate({ ...defaultSelection(), ...news });

addEventListener("popstate", () => {
  display.replaced = display.insisting = false;
  change(stateOf(new URLSearchParams(location.search)));
});

export const chosenPath = () => display.answer?.quest.paths[state.rank - 1] ?? display.answer?.quest.paths[0];
