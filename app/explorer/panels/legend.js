/** What the colours and marks mean. The page lists the colours and the orbits, and the saved picture all. */
/** @import {End} from "../types.js" */
/** @import {Space} from "../geometry/space.js" */
import { colour, darkMode, element, isNew, part, write } from "../dom.js";
import { isSet } from "../geometry/boxes.js";
import { classColour, stopsOf } from "../plane/colours.js";
import { NO_NODE } from "../plane/ground.js";
import { ENDS } from "../plane/marks.js";
import { playing } from "../plane/orbits.js";
import { background, changeQuestion, chosenPath, display, state } from "../state/model.js";
import { fatesText } from "../text/observed.js";
import { dateText, timeText } from "../text/time.js";
import { scaleEnds } from "../text/values.js";

/** @typedef {{meaning: string, fill?: string, line?: string, set?: number}} Key An area, or with no `fill` a line. */

/** How a projection shows the cells that lie behind each other. @type {Record<string, string | undefined>} */
const POOLED = { levels: "The least", amount: "The sum", classes: "The commonest" };

/** @param {Space} space */
export function noNodeText(space) {
  if (space.islands) return "Island: chaos never enters";
  return space.currents || space.map ? "No data" : "Never visited";
}

/** @returns {Key[]} */
export function colourKeys() {
  const { space, ground, raster } = display;
  const sets = raster?.scale.kind === "classes" ? Array.from({ length: state.sets }, (_, set) => set) : [];
  const hasGaps = (space?.map && !space.global) || ground?.pixels.values.includes(NO_NODE);
  return [
    ...sets.map((set) => ({ meaning: `Set ${set}`, fill: classColour(set), set })),
    ...(space?.map ? [{ meaning: "Land", fill: colour("land") }] : []),
    ...(space && hasGaps ? [{ meaning: noNodeText(space), fill: colour("island") }] : []),
  ];
}

/** @returns {Key[]} */
const orbitKeys = () =>
  (playing.orbits?.teams ?? []).map((team) => ({ meaning: team.meaning, line: colour(team.colour) }));

/** @returns {Key[]} */
export function markKeys() {
  const { space, answer } = display;
  const path = playing.orbits ? undefined : chosenPath();
  const steps = path?.dates
    ? "with its dates"
    : space?.map || space?.currents
      ? "with a dot at each step"
      : "with its steps";
  /** @param {End} end @returns {Key[]} */
  const ofEnd = (end) => {
    const [place, echo, name] = [state[end], answer?.quest[end], end.toUpperCase()];
    if (isSet(place))
      return [{ meaning: `${name}: set ${place.set}`, fill: `${colour(end === "a" ? "ink" : "path")}46` }];
    if (!Array.isArray(place))
      return [{ meaning: `The region ${name}`, fill: `${colour("ink")}18`, line: colour("ink") }];
    const snapped = echo && "cell" in echo && echo.snap_distance;
    return snapped ? [{ meaning: `Dotted: from ${name} to the cell that stands in for it`, line: colour("ink") }] : [];
  };
  return [
    ...(path ? [{ meaning: `${part("chosen").textContent}, ${steps}`, line: colour("path") }] : []),
    ...orbitKeys(),
    ...ENDS.flatMap(ofEnd),
    ...(state.avoid.length ? [{ meaning: "Avoided", fill: `${colour("avoid")}40`, line: colour("avoid") }] : []),
    ...(space?.line ? [] : [{ meaning: display.raster ? "Cells with no value" : "Cells", fill: colour("sea") }]),
  ];
}

/** @param {Key} key */
function keyElement({ meaning, fill, line, set }) {
  const swatch = element("span", { className: fill ? "swatch" : "swatch line" });
  swatch.style.background = fill ?? line ?? "";
  const uses = ENDS.map((end) => {
    const name = end.toUpperCase();
    const onclick = () => changeQuestion({ [end]: { set, of: state.sets } });
    return element("button", { className: "chip", onclick, ariaLabel: `Use set ${set} as ${name}` }, `as ${name}`);
  });
  return element("span", { className: "row tight" }, swatch, meaning, ...(set === undefined ? [] : uses));
}

/** @param {Space} space */
function meaningOf(space) {
  const { meaning, route, absorbs, values, ages, feedback } = background();
  const { raster } = display;
  const { start, end, duration } = raster?.summary ?? {};
  const hidden = space.network.axes.filter((_, axis) => !space.axes.includes(axis)).join(", ");
  const pooled = POOLED[`${values}`] ?? "The mean";
  const within =
    start === undefined ? "" : `Leaving on ${dateText(start)}, within ${timeText(space.network, duration ?? 0)}.`;
  const avoided = absorbs ? "Whoever enters an avoided region is lost." : "It ignores the avoided regions.";
  const remarks = [
    meaning,
    !feedback &&
      (ages && start !== undefined && end !== undefined ? `From ${dateText(start)} to ${dateText(end)}.` : within),
    values === "levels" && space.network.link_time && "Waits in a cell are not counted.",
    raster?.partial && "Only the first layers are shown.",
    hidden && values && `${pooled} over ${hidden} is shown.`,
    route && !feedback && state.avoid.length && avoided,
  ];
  return remarks.filter(Boolean).join(" ");
}

export function paintLegend() {
  const { space, raster } = display;
  const filled = space?.gridded ? space.network.nodes / space.network.shape.reduce((all, count) => all * count) : 1;
  document.body.classList.toggle("sparse", filled < 0.5 && !space?.standard && !space?.map);
  document.body.classList.toggle("map", Boolean(space?.map));
  write("meaning", space ? meaningOf(space) : "");
  write("fates", raster?.background === "cloud" ? fatesText(raster.summary) : "");
  part("scale").hidden =
    !raster || raster.scale.kind === "classes" || !Object.keys(raster.summary.raster.quantiles ?? {}).length;
  if (space && raster) {
    const [least, most] = scaleEnds(space, raster);
    write("least", least);
    write("most", most);
    part("ramp").style.background = `linear-gradient(to right, ${stopsOf(raster.scale)})`;
  }
  const keys = [...colourKeys(), ...orbitKeys()];
  if (isNew("keys", JSON.stringify([keys, darkMode.matches])))
    part("swatches").replaceChildren(...keys.map(keyElement));
}
