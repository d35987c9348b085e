/** Keeps what is shown in step with the state, asking the service only for what has changed. */
/** @import {Answer, Place, Raster} from "./types.js" */
import { json, pixels } from "./api.js";
import { rangeOf } from "./backdrop.js";
import { Grid } from "./grid.js";
import { Lane, pause } from "./lane.js";
import { change, show, shown, state } from "./model.js";
import { drawable, loadNetworks, stored } from "./networks.js";
import { firstEnds, naiveLength, naiveQuestion, questionOf, rasterRequest, tooFineForNaive } from "./questions.js";
import { View } from "./view.js";

const onlyIslands = () => (shown.raster?.background ? { ...shown.raster, background: null } : shown.raster);

/** @type {Lane<{a: Place, b: Place}>} */
const ends = new Lane((found, questProblem) => {
  show({ questProblem });
  if (found) change({ a: state.a ?? found.a, b: state.b ?? found.b });
});
/** @type {Lane<Answer>} */
const quests = new Lane((answer, questProblem) => {
  show({ answer, questProblem });
  solve();
});
/** @type {Lane<Raster>} */
const rasters = new Lane((raster, rasterProblem) => show({ raster: raster ?? onlyIslands(), rasterProblem }));
/** @type {Lane<number | string>} */
const surfers = new Lane((naive) => show({ naive: naive ?? "no answer" }));
const lanes = [ends, quests, rasters, surfers];

export const solving = () => ends.busy || quests.busy;
export const painting = () => rasters.busy;

function currentGrid() {
  const network = stored(state.network);
  const named = network && drawable(network) ? new Grid(network, String(network.name)) : null;
  const grid = state.network === null ? Grid.virtual(state.K, state.M) : named;
  if (JSON.stringify(grid) !== JSON.stringify(shown.grid)) {
    for (const lane of lanes) lane.clear();
    show({ grid, answer: null, raster: null, naive: "–", cursor: null, questProblem: null, rasterProblem: null });
  }
  return shown.grid;
}

export function solve() {
  const grid = shown.networks && currentGrid();
  if (!grid) return;
  const question = questionOf(grid);
  if (!question) {
    for (const lane of [quests, rasters, surfers]) lane.clear();
    return ends.ask([state.a, state.b], (signal) => firstEnds(grid, signal));
  }
  ends.clear();
  quests.ask(
    question,
    async (signal) => ({ question, quest: await json("quest", { body: question, signal }) }),
    shown.dragging,
  );

  const request = rasterRequest(new View(grid), question, shown.answer);
  if (request) {
    const work = async (/** @type {AbortSignal} */ signal) => {
      const found = await pixels(request.route, { body: request.body, signal });
      return { ...found, ...request.facts, ...rangeOf(found.values) };
    };
    rasters.ask(request, work, shown.dragging);
  } else {
    rasters.clear();
    show({ raster: onlyIslands(), rasterProblem: null });
  }

  const body = shown.answer && naiveQuestion(shown.answer);
  if (body && !tooFineForNaive(grid)) {
    surfers.ask(body, async (signal) => {
      show({ naive: "…" });
      await pause(100);
      return naiveLength(grid, body, signal);
    });
  } else {
    surfers.clear();
    show({ naive: body ? "grid too fine" : "–" });
  }
}

/** Ask for everything again. */
export function retry() {
  for (const lane of lanes) lane.clear();
  return loadNetworks();
}
