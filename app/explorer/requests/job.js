/** Following a job to its end, through a lost connection or a reload. */
/** @import {Caveat} from "../types.js" */
import { json, problemOf } from "./api.js";
import { pause } from "./queue.js";

/**
 * @typedef {{id: string, kind: string, state: string, progress: number, networks: string[], warnings: Caveat[],
 *   error: (Caveat & {field?: string}) | null, finished: string | null}} Job
 */

// Several services may share a host, each under its own path.
const SLOT = `ulamquest job at ${location.pathname}`;
const FINAL = ["not_found", "unauthorized"];

/** A browser may deny a page its storage. @template T @param {(storage: Storage) => T} use */
function withStorage(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

/** The job that this tab was following before it was reloaded. @returns {Job | null} */
export const rememberedJob = () => withStorage((storage) => JSON.parse(storage.getItem(SLOT) ?? "null"));

/** @param {Job} job @param {(job: Job, trouble?: string) => void} report */
export async function untilFinished(job, report) {
  report(job);
  while (!job.finished) {
    withStorage((storage) => storage.setItem(SLOT, JSON.stringify(job)));
    await pause(300);
    try {
      report((job = await json(`jobs/${job.id}`)));
    } catch (error) {
      if (FINAL.includes(problemOf(error).code)) {
        withStorage((storage) => storage.removeItem(SLOT));
        throw error;
      }
      report(job, "The service doesn’t answer. Still trying: the job is kept.");
      await pause(2000);
    }
  }
  withStorage((storage) => storage.removeItem(SLOT));
  return job;
}
