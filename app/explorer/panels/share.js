/** Taking away what is on screen: as a file, a link, or a request to run elsewhere. */
/** @import {Call, Raster} from "../types.js" */
import { button, element, isNew, part, select, write } from "../dom.js";
import { picture } from "../plane/picture.js";
import { analyse, withQuery } from "../requests/analyses.js";
import { RequestSlot } from "../requests/queue.js";
import { addressOf } from "../state/address.js";
import { BACKGROUNDS } from "../state/backgrounds.js";
import { display, state } from "../state/model.js";
import { backgroundPending, questPending } from "../state/updates.js";
import { problemText } from "../text/messages.js";
import { curl, python } from "../text/snippets.js";
import { departuresCall } from "./departures.js";
import { feedbackCall } from "./feedback.js";
import { steeringCall } from "./steering.js";

/**
 * @typedef {{id: string, label: string, call: Call, formats: string[]}} Item With `npy` alone, its route has a query.
 */

const FORMATS = ["csv", "json", "geojson", "nc", "npy"];

/** @param {Raster} raster @returns {Item} */
function backgroundItem({ background, call }) {
  const { label, values } = BACKGROUNDS[background];
  const item = { id: "background", label: `the background: ${label}` };
  const route = call.route.replace(/\?.*/, "");
  const { network, a, b, slack, avoid } = call.body;
  // A quest's tables hold its paths. Only its pixels have the cells, where regions are avoided.
  if (route === "quest" && avoid) return { ...item, call, formats: ["npy"] };
  const corridor = { route: "intersection", body: { network, a, b, slack, snap: true } };
  const body = route === "erdos" ? { ...call.body, include_cells: true } : call.body;
  const formats = values === "levels" ? ["csv", "json"] : ["csv", "json", "nc"];
  return { ...item, call: route === "quest" ? corridor : { route, body }, formats };
}

/** @returns {Item[]} */
function items() {
  const { answer, raster, space } = display;
  const tables = ["csv", "json"];
  const formats = space?.network.partition.lonlat ? [...tables, "geojson"] : tables;
  const [steering, feedback, departures] = [steeringCall(), feedbackCall(), departuresCall()];
  return [
    answer && { id: "paths", label: "the paths", call: { route: "quest", body: answer.question }, formats },
    raster && !BACKGROUNDS[raster.background].feedback && backgroundItem(raster),
    feedback && { id: "feedback", label: "the law and the race", call: feedback, formats: [...formats, "nc"] },
    steering && { id: "steering", label: "the kicks and the steered orbit", call: steering, formats: tables },
    departures && { id: "departures", label: "the chance by departure date", call: departures, formats: ["json"] },
  ].flatMap((item) => item || []);
}

/** What was last chosen in the list. It is taken again when it comes back. */
let wanted = "paths";
const chosen = () => items().find(({ id }) => id === wanted) ?? items().find(({ id }) => id === "paths");

/** @param {string} text @param {string} what */
async function copy(text, what) {
  const field = /** @type {HTMLTextAreaElement} */ (part("copied"));
  try {
    await navigator.clipboard.writeText(text);
    field.hidden = true;
    write("shared", `Copied ${what}.`);
  } catch {
    // Only a secure origin has the clipboard.
    Object.assign(field, { hidden: false, value: text }).select();
    write("shared", "The browser keeps its clipboard closed. Copy this:");
  }
}

/** @param {Blob} file @param {string} name */
function download(file, name) {
  const link = element("a", { href: URL.createObjectURL(file), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** @type {RequestSlot<{content: ArrayBuffer, name: string}>} */
const files = new RequestSlot("file", (file, problem) => {
  write("shared", problem ? problemText(problem) : "");
  if (file) download(new Blob([file.content]), file.name);
});

/**
 * The service's own bytes, in which a path count is exact however large.
 * @param {string} format @param {Call} call
 */
function save(format, { route, body }) {
  const name = `${route.replace(/\?.*/, "")}.${format}`;
  const address = route.includes("?") ? route : withQuery(route, { format, whole: "true" });
  files.clear();
  files.submit(format, async (signal) => ({ ...(await analyse(address, body, signal)), name }));
  write("shared", `Fetching ${name}…`);
}

async function savePicture() {
  const file = await picture();
  if (file) download(file, "quest.png");
  write("shared", file ? "" : "The browser could not make the picture.");
}

/** What was offered for one question must not pass for the next one's. */
export function followQuestion() {
  const { a, b, avoid, k, slack, apart, start, duration, end } = state;
  if (!isNew("shared", JSON.stringify([display.space?.key, a, b, avoid, k, slack, apart, start, duration, end])))
    return;
  files.clear();
  write("shared", "");
  part("copied").hidden = true;
}

export function paintShare() {
  const [offered, item] = [items(), chosen()];
  if (isNew("items", offered.map(({ label }) => label).join()))
    select("item").replaceChildren(...offered.map(({ id, label }) => new Option(label, id)));
  Object.assign(select("item"), { disabled: !item, value: item?.id ?? "" });
  const isStale = !item || questPending() || (item.id === "background" && backgroundPending());
  for (const each of part("share").querySelectorAll("button")) each.disabled = isStale;
  for (const format of FORMATS) button(`save-${format}`).hidden = !(item?.formats ?? ["csv", "json"]).includes(format);
  button("save-png").disabled ||= backgroundPending();
  button("copy-link").disabled = false;
}

export function startShare() {
  /** @param {string} id @param {(call: Call) => void} act */
  function offer(id, act) {
    button(id).onclick = () => {
      const item = chosen();
      if (item) act(item.call);
    };
  }
  for (const format of FORMATS) offer(`save-${format}`, (call) => save(format, call));
  offer("save-png", savePicture);
  offer("copy-curl", (call) => copy(curl(call), "the request for curl"));
  offer("copy-python", (call) => copy(python(call), "the request for Python"));
  button("copy-link").onclick = () => copy(addressOf(state), "the link to this view");
  select("item").onchange = () => {
    wanted = select("item").value;
    paintShare();
  };
}
