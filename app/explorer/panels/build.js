/** The form that builds a network. */
/** @import {Job} from "../requests/job.js" */
import { button, dialog, element, input, part, select, write } from "../dom.js";
import { access, json, problemOf } from "../requests/api.js";
import { rememberedJob, untilFinished } from "../requests/job.js";
import { stateListeners, display } from "../state/model.js";
import { drawable, loadNetworks, openNetwork, stored } from "../state/networks.js";
import { retry } from "../state/updates.js";
import { problemText, warningText } from "../text/messages.js";

/** @typedef {{name: string, formula: string, parameters: Record<string, number>, methods: string[]}} MapInfo */

/** @type {MapInfo[]} */
let maps = [];
/** Whether the form can be filled in. Until then, its button tries to make it so. */
let ready = false;
/** @type {Job | null} */
let running = null;
/** Whether Stop was pressed for it. */
let stopped = false;
/** Why the running job could not be stopped. */
let stopError = "";

/** @param {string} text */
const setStatus = (text) => write("build-status", text);

/** @param {{code: string, message: string}} problem */
function errorText(problem) {
  if (problem.code === "unauthorized") {
    if (!access.key) return "This needs the service’s key.";
    return "That key was not accepted. Ask whoever runs this service for it.";
  }
  if (problem.code === "busy") return "The service is busy. Try again later.";
  const advice = problem.code === "limit_exceeded" ? "Use a smaller M." : "Try other parameters, or another method.";
  return problemText(problem, advice);
}

/**
 * Do `work` with the key in the form, and say what went wrong. A refused key doesn't displace one that works.
 * @param {() => Promise<unknown>} work
 */
async function withKey(work) {
  const known = access.key;
  access.key = input("build-key").value.trim() || known;
  try {
    await work();
    if (display.serviceProblem) retry();
    return "";
  } catch (error) {
    const problem = problemOf(error);
    const text = errorText(problem);
    if (problem.code === "unauthorized") access.key = known;
    return text;
  }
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

async function prepare() {
  button("start-build").disabled = true;
  let writing = "";
  const trouble = await withKey(async () => {
    ({ writing } = await json("healthz"));
    part("build-key-field").hidden = writing !== "key";
    input("build-key").required = writing === "key";
    if (writing === "off" || maps.length) return;
    maps = await json("maps");
    select("build-map").replaceChildren(...maps.map(({ name }) => new Option(name)));
    describeMap();
  });
  const off = writing === "off";
  ready = !trouble && !off;
  part("recipe").hidden = !ready;
  button("start-build").disabled = off || Boolean(running);
  write("start-build", ready || off ? "Build" : writing === "key" ? "Unlock" : "Try again");
  if (running) return;
  setStatus(off ? "This service is read-only. For any K and M, choose the virtual network in the list." : trouble);
}

function open() {
  dialog("build").showModal();
  if (access.key) input("build-key").value = access.key;
  return prepare();
}

/** @param {Job | null} job @param {string} trouble */
function showJob(job, trouble = "") {
  running = job;
  const stopping = job?.state === "cancelled";
  part("progress").hidden = button("cancel-build").hidden = !job;
  button("cancel-build").disabled = stopping;
  button("start-build").disabled = Boolean(job);
  const doing = stopping ? "Stopping…" : `Building: ${Math.floor(100 * (job?.progress ?? 0))}%`;
  write("open-build", job ? doing : "Build a network");
  part("progress").setAttribute("value", `${job?.progress ?? 0}`);
  if (job) setStatus(trouble || `${job.state === "queued" ? "Waiting for its turn…" : doing} ${stopError}`.trim());
}

/** @param {Job} job */
async function outcomeOf({ state, error, networks: [name], warnings }) {
  if (error) return errorText({ code: error.code, message: error.detail });
  if (state !== "done") return "The build was stopped, and no network was stored.";
  await loadNetworks();
  const network = stored(name);
  let outcome = `Built ${name}, and opened it.`;
  if (stopped) outcome = `It was too late to stop: ${name} was built and stored.`;
  else if (display.serviceProblem) outcome = `Built ${name}, but then the connection failed, so it isn’t listed yet.`;
  else if (!network) outcome = `Built ${name}, but it has been deleted since.`;
  else if (!drawable(network)) outcome = `Built ${name}, but only two-dimensional grids can be drawn here.`;
  else openNetwork(name);
  return [outcome, ...warnings.map(({ detail }) => warningText(detail))].join(" ");
}

/** @param {Job} job */
async function followJob(job) {
  [stopped, stopError] = [false, ""];
  let outcome;
  try {
    outcome = await outcomeOf(await untilFinished(job, showJob));
  } catch (error) {
    outcome = `The build can’t be followed. ${errorText(problemOf(error))}`;
  }
  showJob(null);
  // The form may have been closed meanwhile, and its outcome must be seen.
  if (!dialog("build").open) await open();
  setStatus(outcome);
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
  button("start-build").disabled = true;
  setStatus("");
  const trouble = await withKey(async () => void followJob(await json("networks", { body })));
  if (!trouble) return;
  button("start-build").disabled = false;
  setStatus(trouble);
}

async function stop() {
  const trouble = await withKey(async () => {
    stopped = true;
    await json(`jobs/${running?.id}`, { method: "DELETE" });
  });
  stopped = !trouble;
  stopError = trouble && `It was not stopped. ${trouble}`;
}

export function startBuild() {
  button("open-build").onclick = open;
  button("close-build").onclick = () => dialog("build").close();
  button("cancel-build").onclick = stop;
  select("build-map").onchange = describeMap;
  part("build-form").onsubmit = () => (ready ? build() : prepare());
  let left = rememberedJob();
  // A private service tells of it only once the page is unlocked.
  stateListeners.push(() => {
    if (!left || !display.networks) return;
    followJob(left);
    left = null;
  });
}
