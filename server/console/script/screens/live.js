// A query whose answers follow the commits.

import { Failure, problemOf } from "../api.js";
import { badge, button, fill, form, html, input, note, row } from "../dom.js";
import { clip, count, number } from "../format.js";
import { answerColumns, variables } from "../parts/answers.js";
import { brief } from "../parts/code.js";
import { GoalForm } from "../parts/goal-form.js";
import { Outcome } from "../parts/outcome.js";
import { table } from "../parts/table.js";

/** @import {Database} from "../database.js" */
/** @import {Screen} from "../route.js" */
/** @import {Answer} from "../shapes.js" */
/** @typedef {{generation: number, answers?: Answer[], added?: Answer[], removed?: Answer[]}} Update */

const [MOST_LOGGED, MOST_IN_ENTRY] = [30, 5];
const [REDRAW_MS, RETRY_MS] = [100, 2000];
const PASSING_TROUBLES = ["unreachable", "unavailable", "overloaded"];

/**
 * @param {Database} database
 * @returns {Screen}
 */
export function live(database) {
  const screen = new GoalForm(database, {
    title: "Live",
    lead: "The answers are kept up to date as anyone changes the database.",
    verb: "Watch",
    run({ query }) {
      const { outcome } = screen;
      outcome.run(async (signal) => {
        const board = new Board(database, query, () => outcome.stop());
        await new Promise((started, refused) => {
          follow(database, query, board, signal, started).catch((error) => {
            if (!signal.aborted && board.hasStarted) outcome.fail(error);
            refused(error);
          });
        });
        return [board.element];
      });
    },
  });
  return screen;
}

/**
 * Feeds the board until it is stopped or the query fails. A lost connection is made again.
 * @param {Database} database
 * @param {string} query
 * @param {Board} board
 * @param {AbortSignal} signal
 * @param {(nothing: undefined) => void} started
 */
async function follow(database, query, board, signal, started) {
  for (;;) {
    try {
      for await (const { name, data } of database.watch(query, signal)) {
        if (name === "error") throw new Failure(data.error ?? data);
        board.apply(data);
        started(undefined);
      }
    } catch (error) {
      if (!board.hasStarted || !PASSING_TROUBLES.includes(problemOf(error).code ?? "")) throw error;
    }
    fill(board.state, badge("reconnecting", "warning"));
    await new Promise((resume) => setTimeout(resume, RETRY_MS));
  }
}

class Board {
  hasStarted = false;
  state = html("span");
  /** @type {Map<string, Answer>} */
  #answers = new Map();
  /** @type {{rows: Answer[]}} */
  #shown = { rows: [] };
  #size = html("strong", { role: "status" });
  #body = html("div", {}, html("div", { class: "card verdict" }, "No answers at present."));
  #log = html("ol", { class: "log", "aria-label": "Changes" });
  /** @type {ReturnType<typeof table> | undefined} */
  #table;
  #isRedrawDue = false;

  /**
   * @param {Database} database
   * @param {string} query
   * @param {() => void} stop
   */
  constructor(database, query, stop) {
    this.database = database;
    this.query = query;
    const side = html("div", { class: "card stack detail" }, ...changer(database), this.#log);
    this.element = html(
      "div",
      { class: "stack" },
      html("div", { class: "row spread" }, row(this.#size, this.state), button("Stop", stop)),
      html("div", { class: "beside" }, this.#body, side),
    );
  }

  /** @param {Update} update */
  apply({ generation, answers, added = [], removed = [] }) {
    if (answers) this.#answers.clear();
    else this.#record(generation, added, removed);
    for (const answer of removed) this.#answers.delete(JSON.stringify(answer));
    for (const answer of answers ?? added) this.#answers.set(JSON.stringify(answer), answer);
    if (answers) fill(this.state, badge("live", "good"));
    if (!this.hasStarted) this.#redraw();
    else if (!this.#isRedrawDue) setTimeout(() => this.#redraw(), REDRAW_MS);
    this.#isRedrawDue = this.hasStarted;
    this.hasStarted = true;
  }

  #redraw() {
    this.#isRedrawDue = false;
    const rows = [...this.#answers.values()];
    this.#shown.rows = rows;
    fill(this.#size, count(rows.length, "answer"));
    if (!this.#table && rows.length > 0) {
      this.#table = table(this.#shown, answerColumns(this.database, { query: this.query }, rows[0]));
      fill(this.#body, this.#table.element);
    }
    this.#table?.update();
    this.database.catchUp();
  }

  /**
   * @param {number} generation
   * @param {Answer[]} added
   * @param {Answer[]} removed
   */
  #record(generation, added, removed) {
    const title = html("small", {}, `Generation ${number(generation)} · ${new Date().toLocaleTimeString()}`);
    this.#log.prepend(
      html("li", {}, title, ...logLines(added, "+", "good"), ...logLines(removed, "−", "bad")),
    );
    this.#log.children[MOST_LOGGED]?.remove();
  }
}

/**
 * @param {Answer[]} answers
 * @param {string} sign
 * @param {string} tone
 */
function logLines(answers, sign, tone) {
  const lines = answers.slice(0, MOST_IN_ENTRY).map((answer) => {
    const bindings = variables(answer).map((name) => `${name} = ${clip(answer[name], 100)}`);
    return html("div", {}, badge(sign, tone), brief(bindings.join(", ") || "true"));
  });
  const rest = answers.length - lines.length;
  return [...lines, rest > 0 && html("div", {}, badge(sign, tone), note(`${number(rest)} more`))];
}

/**
 * A way to commit something, so that one person can see the answers move.
 * @param {Database} database
 */
function changer(database) {
  const clause = input({ required: true, "aria-label": "A fact or a rule", placeholder: "A fact or a rule" });
  const outcome = new Outcome(database);
  /** @param {"assert" | "retract"} change */
  const commit = (change) => {
    if (!clause.reportValidity()) return;
    outcome.run(async (signal) => {
      const reply = await database.post("update", { [change]: [clause.value] }, signal);
      return [note(`${count(reply[`${change}ed`], "clause")} ${change}ed.`)];
    });
  };
  const buttons = row(
    html("button", {}, "Assert"),
    button("Retract", () => commit("retract")),
  );
  const title = html("h2", { class: "caption" }, "Change the database");
  return [title, form(() => commit("assert"), { class: "stack" }, clause, buttons), outcome.element];
}
