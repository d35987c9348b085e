/** Keeps what is shown in step with the state, asking the service only for what has changed. */
/** @import {Answer, Place, Question, Raster} from "../types.js" */
import { View } from "../plane/view.js";
import { result } from "../requests/analyses.js";
import { FIELDS, fieldRasterRequest, fieldRequest, passageOf, tooLargeForFields } from "../requests/fields.js";
import {
  firstEnds,
  layersRasterRequest,
  naiveLength,
  naiveQuestion,
  questionOf,
  tooFineForNaive,
} from "../requests/questions.js";
import { RequestSlot, pause } from "../requests/queue.js";
import { Grid } from "./grid.js";
import { change, show, display, state } from "./model.js";
import { drawable, loadNetworks, stored } from "./networks.js";

// Work on the whole network starts this late, so that in a drag it never reaches the service.
const REST_MS = 120;

/** @type {RequestSlot<{a: Place, b: Place}>} */
const ends = new RequestSlot("ends", (found, questProblem) => {
  show({ questProblem });
  if (found) change({ a: state.a ?? found.a, b: state.b ?? found.b });
});
/** @type {RequestSlot<{answer: Answer, raster?: Raster}>} */
const quests = new RequestSlot("quest", (found, questProblem) => {
  show({ answer: null, ...found, questProblem });
  queueMicrotask(update);
});
/** @type {RequestSlot<Raster>} */
const rasters = new RequestSlot("background", (raster, rasterProblem) => {
  show({ rasterProblem, ...(raster && { raster }) });
  if (raster) update();
});
/** @type {RequestSlot<string>} */
const surfers = new RequestSlot("naive", (naive, naiveProblem) => show({ naive, naiveProblem }));
/** @type {RequestSlot<NonNullable<typeof display.passage>>} */
const passages = new RequestSlot("passage", (passage, passageProblem) => show({ passage, passageProblem }));
const slots = [ends, quests, rasters, surfers, passages];

export const questPending = () => ends.busy || quests.busy;
export const backgroundPending = () => rasters.busy;

function currentGrid() {
  const network = stored(state.network);
  const named = network && drawable(network) ? new Grid(network, String(network.name)) : null;
  const grid = state.network === null ? Grid.virtual(state.K, state.M) : named;
  if (JSON.stringify(grid) !== JSON.stringify(display.grid)) {
    for (const slot of slots) slot.clear();
    show({ grid, raster: null, cursor: null });
  }
  return display.grid;
}

export function update() {
  const grid = display.networks && currentGrid();
  if (!grid) return;
  const asked = questionOf(grid);
  if (!asked) {
    for (const slot of [quests, rasters, surfers, passages]) slot.clear();
    show({ raster: null });
    return ends.submit([state.a, state.b], (signal) => firstEnds(grid, signal));
  }
  ends.clear();
  quests.submit(asked, (signal) => answerOf(grid, asked, signal), display.dragging);

  // In a drag the answer lags behind the pointer, and all else on the page keeps to the answer.
  const question = display.answer?.question ?? asked;
  requestBackground(grid, question);
  requestNaive(grid);
  requestPassage(grid, question);
}

/**
 * In a drag it brings its layers along, so that the two change together.
 * @param {Grid} grid @param {Question} question @param {AbortSignal} signal
 */
async function answerOf(grid, question, signal) {
  const answer = { question, quest: await result("quest", question, signal) };
  const quick = display.dragging && !FIELDS[state.background] && state.background !== "naive";
  const wanted = quick && layersRasterRequest(new View(grid), question, answer);
  if (!wanted || wanted.request === display.raster?.request) return { answer };
  // If they fail, their own slot tries again and says why.
  return wanted.fetch(signal).then(
    (raster) => ({ answer, raster }),
    () => ({ answer }),
  );
}

/** @param {Grid} grid @param {Question} question */
function requestBackground(grid, question) {
  const { answer, raster, dragging } = display;
  let wanted = null;
  if (!FIELDS[state.background]) wanted = layersRasterRequest(new View(grid), question, answer);
  else if (!tooLargeForFields(grid)) wanted = fieldRasterRequest(grid, question, answer);
  const sameSubject = raster?.subject === wanted?.subject;
  // Of another subject's raster, only the islands still hold.
  if (raster?.background && !sameSubject) show({ raster: { ...raster, background: null, subject: "", request: "" } });
  if (!wanted || wanted.request === raster?.request) return rasters.clear();
  const work = async (/** @type {AbortSignal} */ signal) => {
    if (dragging && !sameSubject) await pause(REST_MS);
    return wanted.fetch(signal);
  };
  rasters.submit(wanted.request, work, dragging && sameSubject);
}

/** @param {Grid} grid @param {Question} question */
function requestPassage(grid, question) {
  if (tooLargeForFields(grid) || display.questProblem) return passages.clear();
  const request = fieldRequest("passage", question, display.answer);
  passages.submit(request, (signal) => pause(REST_MS).then(() => passageOf(request, signal)));
}

/** @param {Grid} grid */
function requestNaive(grid) {
  const body = display.answer && !tooFineForNaive(grid) && naiveQuestion(display.answer);
  if (body) surfers.submit(body, (signal) => pause(REST_MS).then(() => naiveLength(body, signal)));
  else surfers.clear();
}

/** What stands in for the naive surfer's and the random surfer's numbers while there are none. */
export function placeholders() {
  const { grid } = display;
  return {
    naive: grid && tooFineForNaive(grid) ? "grid too fine" : surfers.busy || questPending() ? "…" : "–",
    passage: grid && tooLargeForFields(grid) ? "network too large" : passages.busy ? "…" : "–",
  };
}

/** Ask for everything again. */
export function retry() {
  for (const slot of slots) slot.clear();
  update();
  return loadNetworks();
}
