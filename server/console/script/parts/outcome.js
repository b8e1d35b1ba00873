// The part of a screen that shows how a request is going, and then what came of it.

import { problemOf } from "../api.js";
import { button, fill, html } from "../dom.js";
import { problemView } from "./problem.js";

/** @import {Database} from "../database.js" */
/** @import {Child} from "../dom.js" */
/** @import {Problem} from "../shapes.js" */

/** A quicker reply replaces the last one with no flicker in between. */
const PATIENCE_MS = 200;

export class Outcome {
  element = html("div", { class: "stack outcome" });
  #latest = new AbortController();
  #onProblem;

  /**
   * @param {Database} database
   * @param {(problem: Problem) => void} onProblem
   */
  constructor(database, onProblem = () => {}) {
    this.#onProblem = onProblem;
    database.closed.addEventListener("abort", () => this.#latest.abort());
  }

  /**
   * Runs a task in place of the last one, and tells whether it succeeded. Stopping it closes its
   * connection, on which the server cancels the work.
   * @param {(signal: AbortSignal) => Promise<Child[]>} task
   * @param {Child} progress
   */
  async run(task, progress = html("span", { class: "spinner" })) {
    this.#latest.abort();
    this.#latest = new AbortController();
    const { signal } = this.#latest;
    this.element.ariaBusy = "true";
    const stop = button("Stop", () => this.stop());
    const waiting = html("div", { class: "row note", role: "status" }, progress, "Working…", stop);
    const timer = setTimeout(() => signal.aborted || fill(this.element, waiting), PATIENCE_MS);
    try {
      const children = await task(signal);
      if (!signal.aborted) this.#settle(...children);
      return !signal.aborted;
    } catch (error) {
      if (!signal.aborted) this.fail(error);
      return false;
    } finally {
      clearTimeout(timer);
    }
  }

  /** @param {unknown} error */
  fail(error) {
    this.#settle(problemView(problemOf(error)));
    this.#onProblem(problemOf(error));
  }

  stop() {
    this.#latest.abort();
    this.#settle(html("p", { class: "note", role: "status" }, "Stopped."));
  }

  /** @param {Child[]} children */
  #settle(...children) {
    this.element.ariaBusy = null;
    fill(this.element, ...children);
  }
}
