/** The dialog in which a network is made: the service's key, and the job with its progress. A form fills its middle. */
/** @import {Job} from "../requests/job.js" */
/** @import {JobNews} from "../types.js" */
import { button, dialog, input, part, write } from "../dom.js";
import { access, json, Problem, problemOf } from "../requests/api.js";
import { rememberedJob, untilFinished } from "../requests/job.js";
import { stateListeners, display, show } from "../state/model.js";
import { loadNetworks, openNetwork, stored } from "../state/networks.js";
import { retry } from "../state/updates.js";
import { warningText } from "../text/messages.js";

/**
 * @typedef {object} Form
 * @property {string} fields The id of its fieldset.
 * @property {string} opener The id of its button in the header, which also shows its job's progress.
 * @property {{title: string, about: string, noun: string, verb: string, doing: string, done: string}} words
 * @property {() => Promise<unknown>} prepare Fetches what it needs, once the service takes writes.
 * @property {() => Promise<Job>} submit
 * @property {(problem: Problem) => string} explain Says what went wrong, and may point at the field to mend.
 * @property {(text: string) => string} [withLabels] Calls the options in the service's words as the form does.
 * @property {boolean} [closes] Whether the dialog gets out of the way of the new network.
 */

/** The form that is shown. @type {Form} */
let form;
/** Whether it can be filled in. Until then, the main button tries to make it so. */
let ready = false;
/** @type {Job | null} */
let running = null;
/** Whether Stop was pressed for it. */
let stopped = false;
/** Why the running job could not be stopped. */
let stopError = "";

/** @param {string} text */
export const setStatus = (text) => write("build-status", text);

/** @param {Form} owner @param {Problem} problem */
function errorText(owner, problem) {
  if (problem.code === "unauthorized") {
    if (!access.key) return "This needs the service’s key.";
    return "That key was not accepted. Ask whoever runs this service for it.";
  }
  return problem.code === "busy" ? "The service is busy. Try again later." : owner.explain(problem);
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
    const text = errorText(form, problem);
    if (problem.code === "unauthorized") access.key = known;
    return text;
  }
}

/** Each turn at preparing, so that a slow one can't overwrite a later one. */
let turns = 0;

export async function prepare() {
  const turn = ++turns;
  button("start-build").disabled = true;
  let writing = "";
  const trouble = await withKey(async () => {
    ({ writing } = await json("healthz"));
    part("build-key-field").hidden = writing !== "key";
    input("build-key").required = writing === "key";
    if (writing !== "off") await form.prepare();
  });
  if (turn !== turns) return;
  const off = writing === "off";
  ready = !trouble && !off;
  showFields(form, ready);
  button("start-build").disabled = off || Boolean(running);
  write("start-build", ready || off ? form.words.verb : writing === "key" ? "Unlock" : "Try again");
  if (running) return;
  setStatus(off ? "This service is read-only. For any K and M, choose the virtual network in the list." : trouble);
}

/** Fields that are hidden must not stop the form by being empty. @param {Form} owner @param {boolean} shown */
const showFields = (owner, shown) => Object.assign(part(owner.fields), { hidden: !shown, disabled: !shown });

/** @param {Form} wanted */
export function open(wanted) {
  if (form && form !== wanted) showFields(form, false);
  form = wanted;
  write("build-title", form.words.title);
  write("build-about", form.words.about);
  write("start-build", form.words.verb);
  if (!dialog("build").open) dialog("build").showModal();
  if (access.key) input("build-key").value = access.key;
  show({ jobNews: null });
  return prepare();
}

/** @param {Form} owner @param {Job | null} job @param {string} trouble */
function showJob(owner, job, trouble = "") {
  running = job;
  const stopping = job?.state === "cancelled";
  part("progress").hidden = button("cancel-build").hidden = !job;
  write("cancel-build", `Stop ${owner.words.doing.toLowerCase()}`);
  button("cancel-build").disabled = stopping;
  button("start-build").disabled = Boolean(job);
  const doing = stopping ? "Stopping…" : `${owner.words.doing}: ${Math.floor(100 * (job?.progress ?? 0))}%`;
  write(owner.opener, job ? doing : owner.words.title);
  part("progress").setAttribute("value", `${job?.progress ?? 0}`);
  if (job) setStatus(trouble || `${job.state === "queued" ? "Waiting for its turn…" : doing} ${stopError}`.trim());
}

/** @param {Form} owner @param {Job} job @returns {Promise<JobNews>} */
async function outcomeOf(owner, { state, error, networks: [name], warnings }) {
  const { noun, done } = owner.words;
  if (error) return { text: errorText(owner, new Problem(error.code, error.detail, error.field)) };
  if (state !== "done") return { text: `The ${noun} was stopped, and no network was stored.` };
  await loadNetworks();
  if (stopped) return { text: `It was too late to stop: ${name} was ${done.toLowerCase()} and stored.` };
  if (display.serviceProblem)
    return { text: `${done} ${name}, but then the connection failed, so it isn’t listed yet.` };
  if (!stored(name)) return { text: `${done} ${name}, but it has been deleted since.` };
  const opens = isWatching(owner) ? ", and opened it" : "";
  return {
    text: `${done} ${name}${opens}.`,
    network: name,
    warnings: warnings.map(({ detail }) => warningText(owner.withLabels?.(detail) ?? detail)),
  };
}

/** @param {Form} owner */
const isWatching = (owner) => dialog("build").open && form === owner;

/** Whoever has closed the dialog is at other work, and only gets a notice. @param {Form} owner @param {Job} job */
async function followJob(owner, job) {
  [stopped, stopError] = [false, ""];
  /** @type {JobNews} */
  let outcome;
  try {
    outcome = await outcomeOf(owner, await untilFinished(job, (now, trouble) => showJob(owner, now, trouble)));
  } catch (error) {
    outcome = { text: `The ${owner.words.noun} can’t be followed. ${errorText(owner, problemOf(error))}` };
  }
  showJob(owner, null);
  const { text, network, warnings = [] } = outcome;
  setStatus([text, ...warnings].join("\n"));
  if (!isWatching(owner)) return show({ jobNews: outcome });
  if (!network) return;
  openNetwork(network);
  if (!owner.closes) return;
  dialog("build").close();
  show({ jobNews: warnings.length ? { text, warnings, reopen: () => open(owner) } : null });
}

async function submit() {
  button("start-build").disabled = true;
  setStatus("");
  const owner = form;
  const trouble = await withKey(async () => void followJob(owner, await owner.submit()));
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

/** The footer lies over the fields, and grows with the reason why one of them is asked for. */
function keepAskedFieldInSight() {
  dialog("build").style.scrollPaddingBottom = `${part("build-footer").offsetHeight}px`;
  dialog("build").querySelector("label:has([aria-invalid=true])")?.scrollIntoView({ block: "nearest" });
}

/** @param {Form} building @param {Form} importing */
export function startDialog(building, importing) {
  for (const each of [building, importing]) button(each.opener).onclick = () => open(each);
  button("close-build").onclick = () => dialog("build").close();
  button("cancel-build").onclick = stop;
  part("build-form").onsubmit = () => (ready ? submit() : prepare());
  new ResizeObserver(keepAskedFieldInSight).observe(part("build-footer"));
  let left = rememberedJob();
  // A private service tells of it only once the page is unlocked.
  stateListeners.push(() => {
    if (!left || !display.networks) return;
    followJob(left.kind === "build" ? building : importing, left);
    left = null;
  });
}
