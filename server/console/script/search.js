// A query's answers, fetched through a cursor only as far as someone looks.

import { Failure, problemOf, send } from "./api.js";

/** @import {Database} from "./database.js" */
/** @import {Answer, Page, Question} from "./shapes.js" */

export const PAGE_SIZE = 50;

export class Search {
  #database;
  #signal;
  #cursor;
  /** A cursor serves one request at a time. */
  #turn = Promise.resolve();
  /** @type {number | undefined} How many answers there are, if the caller knows. */
  total;
  onProgress = () => {};

  /**
   * @param {Database} database
   * @param {Page} first
   * @param {AbortSignal} signal Closes the cursor, which holds a snapshot on the server.
   */
  constructor(database, first, signal) {
    this.#database = database;
    this.#signal = signal;
    this.#cursor = first.cursor;
    this.first = first;
    /** @type {Answer[]} */
    this.rows = first.answers;
    this.output = first.output ?? "";
    /** Whether the search was left unfinished. It can go on only if `more`. */
    this.isPartial = first.more;
    signal.addEventListener("abort", () => this.#close());
  }

  /**
   * @param {Database} database
   * @param {Question & Record<string, unknown>} fields
   * @param {AbortSignal} signal
   */
  static async start(database, fields, signal) {
    const first = await database.query({ cursor: true, limit: PAGE_SIZE, ...fields }, signal);
    return new Search(database, first, signal);
  }

  get more() {
    return this.#cursor !== undefined;
  }

  /** @param {number} wanted How many rows there should be, if there are that many. */
  reach(wanted) {
    const done = this.#turn.then(() => this.#fetch(wanted - this.rows.length));
    this.#turn = done.catch(() => {});
    return done;
  }

  /** @param {number} limit */
  async #fetch(limit) {
    if (limit <= 0 || !this.more) return;
    try {
      /** @type {Page} */
      const page = await this.#database.post(`cursors/${this.#cursor}`, { limit }, this.#signal);
      this.rows.push(...page.answers);
      this.output += page.output ?? "";
      this.isPartial = page.more || page.ask !== undefined;
      this.#cursor = page.cursor;
      this.onProgress();
    } catch (error) {
      const { code = "unreachable" } = problemOf(error);
      if (code === "not_found") {
        throw new Failure({
          message: "these answers were left alone for too long",
          hint: "run the query again",
        });
      }
      // An error of the query has ended the cursor.
      if (code !== "unreachable" && code !== "overloaded") this.#cursor = undefined;
      throw error;
    }
  }

  #close() {
    if (!this.more) return;
    // If this fails, the cursor expires by itself.
    send(`${this.#database.path}/cursors/${this.#cursor}`, { method: "DELETE", keepalive: true }).catch(
      () => {},
    );
    this.#cursor = undefined;
  }
}
