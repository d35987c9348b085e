/** The chance of arriving by departure date, as a chart in which a date can be picked. */
/** @import {Call, Summary, When} from "../types.js" */
import { button, element, isNew, part, write } from "../dom.js";
import { result } from "../requests/analyses.js";
import { RequestSlot } from "../requests/queue.js";
import { changeQuestion, show, display, state } from "../state/model.js";
import { percent } from "../text/format.js";
import { problemText } from "../text/messages.js";
import { passageTexts } from "../text/observed.js";
import { dateText } from "../text/time.js";

/**
 * @typedef {Summary & {departures: When[], departure_probability: number[], best_departure: When}} Departures
 */

/** @type {{call: Call, found: Departures} | null} */
let shown = null;
let errorText = "";

/** @type {RequestSlot<{call: Call, found: Departures}>} */
const slot = new RequestSlot("departures", (found, problem) => {
  [shown, errorText] = [found, problem ? problemText(problem, "Use a shorter time span.") : ""];
  show();
});

export const departuresCall = () => shown?.call;

function ask() {
  if (!display.answer) return;
  const { network, a, b, avoid } = display.answer.question;
  const call = { route: "first-passage", body: { network, a, b, duration: state.duration, absorb: avoid, snap: true } };
  slot.clear();
  slot.submit(call, async (signal) => ({ call, found: await result(call.route, call.body, signal) }));
}

/** The chart holds for every departure, so picking one leaves it. */
export function followDepartures() {
  const { a, b, avoid, duration } = state;
  if (isNew("departures' question", JSON.stringify([display.space?.key, a, b, avoid, duration]))) slot.clear();
}

/** Each bar is a radio button, so the arrow keys go from date to date. @param {Departures} found */
function drawChart({ departures, departure_probability: chances }) {
  const highest = Math.max(...chances);
  const bars = departures.map((date, n) => {
    const title = `${dateText(date)}: ${percent(chances[n])}`;
    const onchange = () => changeQuestion({ start: `${date}` });
    const bar = element("span", {});
    bar.style.height = `${(100 * chances[n]) / (highest || 1)}%`;
    const radio = element("input", { type: "radio", name: "departure", value: `${date}`, ariaLabel: title, onchange });
    return element("label", { title }, radio, bar);
  });
  part("bars").replaceChildren(...bars);
  write("first-departure", dateText(departures[0]));
  write("last-departure", dateText(departures[departures.length - 1]));
}

function status() {
  if (slot.busy) return "Trying every date…";
  if (!shown || !display.space) return errorText;
  const { found } = shown;
  const highest = percent(Math.max(...found.departure_probability));
  const best = `Best: about ${highest}, leaving on ${dateText(found.best_departure)}.`;
  const { chance, chanceRemarks } = passageTexts(display.space.network, found);
  const mean = `Mean of all dates: ${[chance, chanceRemarks].filter(Boolean).join(" · ")}.`;
  return `${found.probability ? best : "Nothing arrives in time from any date."} ${mean}`;
}

export function paintDepartures() {
  part("departures").hidden = !display.space?.dated;
  Object.assign(button("by-date"), { hidden: Boolean(shown), disabled: slot.busy || !display.answer });
  part("chart").hidden = !shown;
  if (shown && isNew("departures", shown)) drawChart(shown.found);
  for (const bar of part("bars").querySelectorAll("input")) bar.checked = bar.value.startsWith(state.start ?? "none");
  write("departures-status", status());
}

export function startDepartures() {
  button("by-date").onclick = ask;
}
