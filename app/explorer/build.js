/** The form that builds a network, and follows its job. */
/** @import {Caveat} from "./types.js" */
import { access, json, problemOf } from "./api.js";
import { button, dialog, element, input, part, select, write } from "./dom.js";
import { pause } from "./lane.js";
import { drawable, loadNetworks, openNetwork, stored } from "./networks.js";

/**
 * @typedef {{name: string, formula: string, parameters: Record<string, number>, methods: string[]}} MapInfo
 * @typedef {{id: string, state: string, progress: number, networks: string[], warnings: Caveat[],
 *   error: Caveat | null, finished: string | null}} Job
 */

/** @type {MapInfo[]} */
let maps = [];
/** @type {Job | null} */
let running = null;

/** @param {string} text */
const say = (text) => write("build-status", text.replaceAll("`", ""));

/** @param {unknown} error */
function complain(error) {
  const { code, message } = problemOf(error);
  say(code === "unauthorized" ? "That key was not accepted. Ask whoever runs this service for it." : message);
}

function describeMap() {
  const map = maps[select("build-map").selectedIndex];
  write("formula", map.formula);
  select("build-method").replaceChildren(...map.methods.map((method) => new Option(method)));
  const fields = Object.entries(map.parameters).map(([name, value]) =>
    element(
      "label",
      {},
      name,
      element("input", { name, type: "number", step: "any", value: `${value}`, required: true }),
    ),
  );
  part("parameters").replaceChildren(...fields);
}

async function open() {
  dialog("build").showModal();
  if (running) return;
  say("");
  button("start-build").disabled = true;
  try {
    const { writing } = await json("healthz");
    part("recipe").hidden = writing === "off";
    if (writing === "off") {
      return say(
        "This service is read-only. For any K and M without building, choose the virtual network in the list.",
      );
    }
    part("build-key-field").hidden = writing !== "key";
    Object.assign(input("build-key"), { required: writing === "key", value: access.key });
    if (!maps.length) {
      maps = await json("maps");
      select("build-map").replaceChildren(...maps.map(({ name }) => new Option(name)));
      describeMap();
    }
    button("start-build").disabled = false;
  } catch (error) {
    complain(error);
  }
}

/** @param {Job | null} job */
function track(job) {
  running = job;
  part("progress").hidden = button("cancel-build").hidden = !job;
  button("start-build").disabled = Boolean(job);
  const percent = `${Math.floor(100 * (job?.progress ?? 0))}%`;
  write("open-build", job ? `Building: ${percent}` : "Build a network");
  part("progress").setAttribute("value", `${job?.progress ?? 0}`);
  if (job) say(job.state === "queued" ? "Waiting for its turn…" : `Building: ${percent}`);
}

/** @param {Job} job */
async function untilFinished(job) {
  track(job);
  while (!job.finished) {
    await pause(300);
    try {
      track((job = await json(`jobs/${job.id}`)));
    } catch (error) {
      if (problemOf(error).code !== "lost") throw error;
      say("The service doesn’t answer. Still trying: the job is kept.");
      await pause(2000);
    }
  }
  return job;
}

async function build() {
  const parameters = [...part("parameters").querySelectorAll("input")].map((field) => [
    field.name,
    field.valueAsNumber,
  ]);
  const body = {
    map: select("build-map").value,
    parameters: Object.fromEntries(parameters),
    M: input("build-M").valueAsNumber,
    method: select("build-method").value,
    name: input("build-name").value.trim() || null,
  };
  const known = access.key;
  access.key = input("build-key").value.trim() || known;
  button("start-build").disabled = true;
  try {
    const job = await untilFinished(await json("networks", { body }));
    // The form may have been closed meanwhile, and its outcome must be seen.
    if (!dialog("build").open) dialog("build").showModal();
    if (job.state !== "done") return say(job.error?.detail ?? "The build was stopped.");
    await loadNetworks();
    const network = stored(job.networks[0]);
    const opens = network && drawable(network);
    if (opens) openNetwork(network.name);
    const outcome = opens ? "and opened it" : "but only two-dimensional networks can be drawn here";
    say([`Built ${job.networks[0]}, ${outcome}.`, ...job.warnings.map(({ detail }) => detail)].join(" "));
  } catch (error) {
    if (problemOf(error).code === "unauthorized") access.key = known;
    complain(error);
  } finally {
    track(null);
  }
}

export function startBuild() {
  button("open-build").onclick = open;
  button("close-build").onclick = () => dialog("build").close();
  button("cancel-build").onclick = () => json(`jobs/${running?.id}`, { method: "DELETE" }).catch(complain);
  select("build-map").onchange = describeMap;
  part("build-form").onsubmit = build;
}
