/**
 * The queue of requests that compute. The page makes one at a time, so it takes only one of the service's cores.
 * Each purpose has a slot, which withdraws its result as soon as it is asked for another.
 */
import { problemOf } from "./api.js";
/** @import {Problem} from "./api.js" */

const PATIENCE_MS = 600;
/** The most urgent first. A request makes way for a more urgent one, and is made again after it. */
const PURPOSES = [
  ...["ends", "sets", "place", "quest", "ground", "file", "steering", "feedback"],
  ...["background", "probe", "departures", "naive", "passage"],
];

/** @template T @typedef {(signal: AbortSignal) => Promise<T>} Work */

/** @template T */
export class RequestSlot {
  /** @type {RequestSlot<any>[]} */
  static #slots = [];
  /** @type {{slot: RequestSlot<any>, work: Work<unknown>, controller: AbortController} | null} */
  static #running = null;

  #key = "";
  /** What is waiting or running. @type {Work<T> | null} */
  #work = null;
  #timer = 0;
  #show;

  /**
   * @param {string} purpose One of `PURPOSES`.
   * @param {(result: T | null, problem: Problem | null) => void} show Gets two nulls when the result is withdrawn.
   */
  constructor(purpose, show) {
    this.#show = show;
    RequestSlot.#slots[PURPOSES.indexOf(purpose)] = this;
  }

  get busy() {
    return this.#work !== null;
  }

  /**
   * Do `work`, unless `subject` is what was last asked. In a drag the last result and the running request are given
   * a moment, as dropping them at each move would show nothing until the pointer rests.
   * @param {unknown} subject @param {Work<T>} work
   */
  submit(subject, work, dragging = false) {
    const key = JSON.stringify(subject);
    if (key === this.#key && !this.#timer) return;
    if (key !== this.#key) {
      this.#key = key;
      this.#work = work;
    }
    if (dragging) this.#wait();
    else this.#withdraw();
  }

  /** Drop what is running or shown, and forget what was asked. */
  clear() {
    if (!this.#key) return;
    this.#key = "";
    this.#work = null;
    this.#withdraw();
  }

  #wait() {
    this.#timer ||= setTimeout(() => this.#withdraw(), PATIENCE_MS);
    queueMicrotask(RequestSlot.#next);
  }

  #endWait() {
    clearTimeout(this.#timer);
    this.#timer = 0;
  }

  #withdraw() {
    this.#endWait();
    const running = RequestSlot.#running;
    if (running?.slot === this && running.work !== this.#work) {
      running.controller.abort();
      RequestSlot.#running = null;
    }
    this.#show(null, null);
    queueMicrotask(RequestSlot.#next);
  }

  static async #next() {
    const slot = RequestSlot.#slots.find((each) => each?.busy);
    const work = slot && slot.#work;
    if (!work || slot === RequestSlot.#running?.slot) return;
    // A pointer seldom rests for long, and would keep a long solve from ever ending.
    if (RequestSlot.#running && slot === RequestSlot.#slots[PURPOSES.indexOf("probe")]) return;
    RequestSlot.#running?.controller.abort();
    const controller = new AbortController();
    RequestSlot.#running = { slot, work, controller };
    let result = null;
    let problem = null;
    try {
      result = await work(controller.signal);
    } catch (error) {
      problem = problemOf(error);
    }
    if (controller.signal.aborted) return;
    RequestSlot.#running = null;
    slot.#endWait();
    if (slot.#work === work) slot.#work = null;
    else slot.#wait();
    queueMicrotask(RequestSlot.#next);
    slot.#show(result, problem);
  }
}

/** Wait, so that work which is soon dropped never reaches the service. @param {number} ms */
export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
