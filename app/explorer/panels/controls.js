/** The fields and switches: they change the state, and show it. */
/** @import {Network, Place} from "../types.js" */
/** @import {Space} from "../geometry/space.js" */
import { button, element, fill, isNew, onEntry, part, select, write } from "../dom.js";
import { boxBetween, isBox, isCircle } from "../geometry/boxes.js";
import { ENDS } from "../plane/marks.js";
import { BACKGROUNDS } from "../state/backgrounds.js";
import { backgroundName, changeQuestion, isOffered, navigate, show, display, state } from "../state/model.js";
import { openNetwork, stored } from "../state/networks.js";
import { fits, placeText, readPlace } from "../text/places.js";

const FIRST_AGE = 3;
const AXES = ["across", "up"];
const HEADINGS = {
  chaos: [part("title").textContent ?? "", part("about").textContent ?? ""],
  currents: [
    "The easiest way from A to B through the currents",
    "Whatever drifts here is carried from cell to cell. The rarer a move, the higher its resistance (1/probability), " +
      "and the best route has the least in total.",
  ],
  data: [
    "The easiest way from A to B through your data",
    "The data say how often each cell led to each other one. The rarer a move, the higher its resistance " +
      "(1/probability), and the best path has the least in total.",
  ],
};

/** @param {string} group */
const choices = (group) => [...part(group).querySelectorAll("input")];

/** @param {Space} space @param {Place | null} indices @returns {Place | string} */
function typedCell(space, indices) {
  if (!space.gridded) return "Off a grid, type a point in the cell.";
  const last = space.divisions.map((count) => count - 1);
  const exists = Array.isArray(indices) && indices.every((n, axis) => Number.isInteger(n) && n >= 0 && n <= last[axis]);
  if (exists && indices.length === last.length) return space.centreOf(indices);
  return `There is no such cell. They run from cell:${last.map(() => 0)} to cell:${last}.`;
}

/** The place, or else what to type instead. @param {Space} space @param {string} text @returns {Place | string} */
function typedPlace(space, text) {
  const indices = /^\s*cell:?(.*)/i.exec(text)?.[1];
  if (indices !== undefined) return typedCell(space, readPlace(indices));
  const place = readPlace(text);
  const { axes, partition } = space.network;
  const circle = `circle:${axes}:${partition.lonlat ? "50km" : "radius"}`;
  if (
    !place ||
    !fits(place, axes.length) ||
    (isCircle(place) && Boolean(partition.lonlat) !== `${place.radius}`.endsWith("km"))
  ) {
    return `Type a point as ${axes.join(", ")}, two corners with a colon between, or ${circle}.`;
  }
  // From a top corner down is a natural way to name a box, and no wish to wrap it.
  return isBox(place) && place.low[1] > place.high[1] ? boxBetween(place) : place;
}

/** The other axis makes way if it is chosen twice. @param {number} side */
function chooseAxis(side) {
  const axes = [...(display.space?.axes ?? [])];
  const chosen = select(AXES[side]).selectedIndex;
  if (axes[1 - side] === chosen) axes.reverse();
  axes[side] = chosen;
  navigate({ axes, window: null });
}

export function startControls() {
  select("network").onchange = () => openNetwork(select("network").value || null);
  for (const name of ["K", "M", "k", "slack", "apart"])
    onEntry(name, (field) => changeQuestion({ [name]: field.value ? field.valueAsNumber : null }));
  onEntry("sets", (field) => navigate({ sets: field.valueAsNumber }));
  for (const end of ENDS) {
    onEntry(end, (field) => {
      const place = display.space ? typedPlace(display.space, field.value) : "No network is open.";
      if (typeof place !== "string") return changeQuestion({ [end]: place });
      field.setCustomValidity(place);
      field.reportValidity();
    });
  }
  AXES.forEach((id, side) => (select(id).onchange = () => chooseAxis(side)));
  for (const choice of choices("tool")) choice.onchange = () => show({ tool: choice.value, draft: null });
  for (const [name, { label, ages }] of Object.entries(BACKGROUNDS)) {
    const onchange = () => navigate({ background: name, level: ages ? FIRST_AGE : null });
    const radio = element("input", { type: "radio", name: "background", value: name, onchange });
    part("background").append(element("label", {}, radio, element("span", {}, label)));
  }
}

/** @param {Network[]} networks */
function listNetworks(networks) {
  const options = networks.map(({ name }) => new Option(`${name}`, `${name}`));
  select("network").replaceChildren(
    ...(options.length ? [element("optgroup", { label: "Stored" }, ...options)] : []),
    element("optgroup", { label: "Virtual: nothing to build" }, new Option("Standard map, any K and M", "")),
  );
}

function paintAvoided() {
  const chips = state.avoid.map((shape) => {
    const onclick = () => changeQuestion({ avoid: state.avoid.filter((each) => each !== shape) });
    const text = placeText(shape, " ");
    return element("button", { onclick, ariaLabel: `Stop avoiding ${text}` }, `Avoiding ${text}  ×`);
  });
  part("avoided").replaceChildren(...chips);
}

/** What only some networks have. @param {Space} space */
function fitControls(space) {
  const [title, about] = HEADINGS[space.currents ? "currents" : space.network.recipe.map ? "chaos" : "data"];
  write("title", title);
  write("about", about);
  part("axes").hidden = !space.projected;
  AXES.forEach((id, side) => {
    select(id).replaceChildren(...space.network.axes.map((name) => new Option(name)));
    select(id).selectedIndex = space.axes[side];
  });
  const hasCircles = !space.standard && !space.projected && !space.line;
  for (const label of part("tool").querySelectorAll("label"))
    label.hidden = label.className === "circle" && !hasCircles;
  if (!hasCircles && display.tool.startsWith("circle")) show({ tool: "b" });
  part("cap").hidden = space.dated;
}

export function paintControls() {
  const { networks, space } = display;
  if (isNew("networks", networks)) listNetworks(networks ?? []);
  if (space && isNew("space", space)) fitControls(space);
  select("network").disabled = !networks;
  const chosen = state.network === null ? "" : (stored(state.network)?.name ?? "?");
  if (select("network").value !== chosen) select("network").value = chosen;
  part("virtual").hidden = state.network !== null || !networks;
  for (const end of ENDS) fill(end, state[end] ? placeText(state[end], " ") : "");
  for (const name of /** @type {const} */ (["K", "M", "k", "slack", "apart", "sets"])) fill(name, state[name] ?? "");
  for (const choice of choices("tool")) choice.checked = choice.value === display.tool;
  for (const choice of choices("background")) {
    choice.checked = choice.value === backgroundName();
    /** @type {HTMLElement} */ (choice.parentElement).hidden = !isOffered(choice.value);
  }
  part("sets-label").hidden = backgroundName() !== "sets";
  button("zoom-out").disabled = button("zoom-all").disabled = !state.window;
  if (isNew("avoid", state.avoid)) paintAvoided();
}
