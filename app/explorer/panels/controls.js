/** The fields and switches: they change the state, and show it. */
/** @import {Background, Network, Place} from "../types.js" */
import { button, element, input, isNew, part, select, write } from "../dom.js";
import { ENDS } from "../plane/marks.js";
import { FIELDS, valueText } from "../requests/fields.js";
import { boxBetween } from "../state/grid.js";
import { changeQuestion, navigate, show, display, state } from "../state/model.js";
import { drawable, openNetwork, stored } from "../state/networks.js";
import { placeText, readPlace, whole } from "../text/format.js";

/** @type {Partial<Record<Background, string>>} */
const MEANINGS = {
  intersection:
    "The corridor: every cell on a short path from A to B, coloured by the length of the shortest through it.",
  forward: "Forward layers: how many steps it takes to reach each cell from A.",
  inverse: "Inverse layers: how many steps it takes from each cell to reach B.",
  naive: "The trail of a surfer who always jumps to the new cell nearest to B, coloured by his step.",
};

/** @param {string} group */
const choices = (group) => [...part(group).querySelectorAll("input")];

/** @param {string} id @param {(field: HTMLInputElement) => void} use */
function onEntry(id, use) {
  const field = input(id);
  field.oninput = () => field.setCustomValidity("");
  field.onchange = () => field.reportValidity() && use(field);
}

/** A point, a box, or "cell:i,j"; or else what to type instead. @param {string} text @returns {Place | string} */
function typedPlace(text) {
  const indices = /^\s*cell:?(.*)/i.exec(text)?.[1];
  const [place, { grid }] = [readPlace(indices ?? text), display];
  const forms = "Type a point such as 0.85, 0.4, a cell such as cell:340,160, or two corners with a colon between.";
  if (!place) return forms;
  // From a top corner down is a natural way to name a box, and no wish to wrap it.
  if (indices === undefined) return !Array.isArray(place) && place.low[1] > place.high[1] ? boxBetween(place) : place;
  if (!grid || !Array.isArray(place) || !place.every(Number.isInteger)) return forms;
  const last = grid.divisions.map((count) => count - 1);
  if (place.some((index, axis) => index < 0 || index > last[axis]))
    return `There is no such cell. They run from cell:0,0 to cell:${last}.`;
  return grid.rounded(grid.pointOf(place));
}

export function startControls() {
  select("network").onchange = () => openNetwork(select("network").value || null);
  for (const name of ["K", "M", "k", "slack", "apart"])
    onEntry(name, (field) => changeQuestion({ [name]: field.value ? field.valueAsNumber : null }));
  onEntry("sets", (field) => navigate({ sets: field.valueAsNumber }));
  for (const end of ENDS) {
    onEntry(end, (field) => {
      const place = typedPlace(field.value);
      if (typeof place !== "string") return changeQuestion({ [end]: place });
      field.setCustomValidity(place);
      field.reportValidity();
    });
  }
  for (const choice of choices("tool")) choice.onchange = () => show({ tool: choice.value, draft: null });
  for (const choice of choices("background")) {
    const background = /** @type {Background} */ (choice.value);
    choice.onchange = () => navigate({ background, level: background === "cloud" ? 3 : null });
  }
}

/** @param {Network[]} networks */
function listNetworks(networks) {
  /** @param {string} label @param {Network[]} members */
  const group = (label, members, disabled = false) =>
    members.length
      ? [element("optgroup", { label, disabled }, ...members.map(({ name }) => new Option(`${name}`, `${name}`)))]
      : [];
  select("network").replaceChildren(
    ...group("Stored", networks.filter(drawable)),
    element("optgroup", { label: "Virtual: nothing to build" }, new Option("Standard map, any K and M", "")),
    ...group(
      "Not drawable here: no two-dimensional grid",
      networks.filter((each) => !drawable(each)),
      true,
    ),
  );
}

function paintAvoided() {
  const chips = state.avoid.map((box) => {
    const onclick = () => changeQuestion({ avoid: state.avoid.filter((each) => each !== box) });
    const text = placeText(box, " ");
    return element("button", { onclick, ariaLabel: `Stop avoiding ${text}` }, `Avoiding ${text}  ×`);
  });
  part("avoided").replaceChildren(...chips);
}

function paintLegend() {
  const { grid, raster } = display;
  const coloured = raster?.background === state.background ? raster : null;
  const field = FIELDS[state.background];
  const remarks = [
    field?.meaning ?? MEANINGS[state.background],
    coloured?.partial && "Only the first layers are shown.",
  ];
  if (field && state.avoid.length)
    remarks.push(field.absorbs ? "Whoever enters an avoided region is lost." : "It ignores the avoided regions.");
  write("meaning", remarks.filter(Boolean).join(" "));
  part("scale").hidden = !coloured;
  part("sets-label").hidden = state.background !== "sets";
  if (coloured) {
    const text = (/** @type {number} */ value) => (field ? valueText(coloured, value) : whole(value));
    const inSteps = !field || state.background === "passage";
    const unit = (inSteps ? " steps" : "") + (coloured.logarithmic ? " (log scale)" : "");
    write("least", text(coloured.least));
    write("most", `${text(coloured.top)}${coloured.most > coloured.top ? "+" : ""}${unit}`);
  }
  const filled = grid ? grid.network.nodes / (grid.network.shape[0] * grid.network.shape[1]) : 1;
  part("island").hidden = filled === 1;
  document.body.classList.toggle("sparse", filled < 0.5 && !grid?.standard);
  write("island-text", grid?.islands ? "Island: chaos never enters" : "Never visited");
}

export function paintControls() {
  if (isNew("networks", display.networks)) listNetworks(display.networks ?? []);
  select("network").disabled = !display.networks;
  const chosen = state.network === null ? "" : (stored(state.network)?.name ?? "?");
  if (select("network").value !== chosen) select("network").value = chosen;
  part("virtual").hidden = state.network !== null || !display.networks;
  const places = Object.fromEntries(ENDS.map((end) => [end, state[end] ? placeText(state[end], " ") : ""]));
  for (const [id, value] of Object.entries({
    K: state.K,
    M: state.M,
    k: state.k,
    slack: state.slack ?? "",
    apart: state.apart ?? "",
    sets: state.sets,
    ...places,
  })) {
    if (isNew(`field ${id}`, value)) Object.assign(input(id), { value }).setCustomValidity("");
  }
  for (const choice of choices("tool")) choice.checked = choice.value === display.tool;
  for (const choice of choices("background")) choice.checked = choice.value === state.background;
  button("zoom-out").disabled = button("zoom-all").disabled = !state.window;
  if (isNew("avoid", state.avoid)) paintAvoided();
  paintLegend();
}
