/** The dates of a dated network: the departure, how far to look, and when a find was made. */
/** @import {When} from "../types.js" */
/** @import {Space} from "../geometry/space.js" */
import { button, fill, input, isNew, onEntry, part, write } from "../dom.js";
import { arrival } from "../requests/fields.js";
import { backgroundName, changeQuestion, navigate, display, state } from "../state/model.js";
import { unitFor } from "../text/time.js";

/** The unit of the field for the duration. It suits the network, and not the value. @param {Space} space */
const unitOf = ({ network }) => unitFor(network, 10 * (network.link_time ?? 1));

/**
 * A field takes a date without its seconds, and a day without its time.
 * @param {string} id @param {When | null} date
 */
function asValue(id, date) {
  const length = { date: 10, "datetime-local": 16 }[input(id).type];
  return date !== null && length ? `${date}T00:00`.slice(0, length) : `${date ?? ""}`;
}

/** @param {When[]} dates */
function fitFields(dates) {
  const hasDays = dates.every((date) => `${date}`.endsWith("T00:00:00"));
  const type = typeof dates[0] === "number" ? "number" : hasDays ? "date" : "datetime-local";
  for (const id of ["start", "end"]) {
    Object.assign(input(id), { type, step: type === "number" ? "any" : "" });
    Object.assign(input(id), { min: asValue(id, dates[0]), max: asValue(id, dates[dates.length - 1]) });
  }
}

export function startDates() {
  // A date that is being typed is out of range for a moment, and is not to be scolded for that.
  input("start").onchange = () =>
    input("start").checkValidity() && changeQuestion({ start: input("start").value || null });
  input("end").onchange = () => input("end").checkValidity() && navigate({ end: input("end").value || null });
  button("any-start").onclick = () => changeQuestion({ start: null });
  onEntry("duration", (field) => {
    if (display.space) navigate({ duration: field.valueAsNumber * unitOf(display.space).size || null, level: null });
  });
}

export function paintDates() {
  const { space } = display;
  part("when").hidden = !space?.dated;
  if (!space?.dated) return;
  if (isNew("dated space", space)) fitFields(space.network.dates ?? []);
  const { name, size } = unitOf(space);
  fill("start", asValue("start", state.start));
  fill("end", asValue("end", arrival()));
  fill("duration", state.duration ? Number((state.duration / size).toPrecision(6)) : "");
  write("duration-unit", `${name}s`);
  part("end-label").hidden = backgroundName() !== "origin";
  button("any-start").disabled = state.start === null;
}
