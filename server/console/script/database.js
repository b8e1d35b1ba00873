// The database that the console has open: its routes, and the latest description of it.

import { events, json, upload, wholeFile } from "./api.js";

/** @import {Explanation, Info, Loaded, Page, Question} from "./shapes.js" */

export class Database {
  #closing = new AbortController();
  /** @type {(() => void)[]} */
  #observers = [];

  /**
   * @param {string} name
   * @param {Info} info
   */
  constructor(name, info) {
    this.name = name;
    this.info = info;
    this.path = `/${name}`;
    /** Aborted when the console turns to another database. */
    this.closed = this.#closing.signal;
  }

  /** @param {string} name */
  static async open(name) {
    return new Database(name, await json(`/${name}`));
  }

  close() {
    this.#closing.abort();
  }

  /** @param {() => void} observer Called now, and whenever `info` is of another generation. */
  observe(observer) {
    this.#observers.push(observer);
    observer();
  }

  async refresh() {
    const before = this.info.generation;
    /** @type {Info} */
    const info = await json(this.path, { signal: this.closed });
    if (info.generation < this.info.generation) return;
    this.info = info;
    if (info.generation !== before) for (const observer of this.#observers) observer();
  }

  /**
   * Refreshes in the background. If that fails, so will the user's next request, which shows why.
   * @param {number} [generation] One that a reply has named.
   */
  catchUp(generation) {
    if (generation !== this.info.generation) this.refresh().catch(() => {});
  }

  /**
   * @param {string} route
   * @param {object} fields
   * @param {AbortSignal} [signal]
   */
  async post(route, fields, signal) {
    const reply = await json(`${this.path}/${route}`, {
      method: "POST",
      body: JSON.stringify(fields),
      signal,
    });
    this.catchUp(reply.generation);
    return reply;
  }

  /**
   * @param {Question & Record<string, unknown>} fields
   * @param {AbortSignal} signal
   * @returns {Promise<Page>}
   */
  query(fields, signal) {
    return this.post("query", { terms: "text", commit: false, ...fields }, signal);
  }

  /**
   * @param {Question} question
   * @param {AbortSignal} signal
   * @returns {Promise<Explanation>}
   */
  why(question, signal) {
    return this.post("why", question, signal);
  }

  /**
   * @param {string} query
   * @param {AbortSignal} signal
   */
  watch(query, signal) {
    return events(`${this.path}/watch?${new URLSearchParams({ query, terms: "text" })}`, signal);
  }

  /**
   * @param {Blob} file
   * @param {Record<string, string>} parameters Empty ones are left out.
   * @param {AbortSignal} signal
   * @param {(fraction: number) => void} onProgress
   * @returns {Promise<Loaded>}
   */
  async load(file, parameters, signal, onProgress = () => {}) {
    const given = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value));
    const reply = JSON.parse(await upload(`${this.path}/load?${given}`, file, signal, onProgress));
    this.catchUp(reply.generation);
    return reply;
  }

  /**
   * Saves an export as a file. A plain link could not carry the token.
   * @param {Record<string, string>} parameters
   * @param {string} fileName
   * @param {AbortSignal} signal
   */
  async download(parameters, fileName, signal) {
    const file = await wholeFile(`${this.path}/export?${new URLSearchParams(parameters)}`, signal);
    const link = document.createElement("a");
    link.href = URL.createObjectURL(file);
    link.download = fileName;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  }
}
