// Runs a goal, and shows its answers as a table or, if they are pairs, as a graph.

import { problemOf } from "../api.js";
import { badge, button, fill, html, row } from "../dom.js";
import { count, duration, number } from "../format.js";
import { answerColumns, noAnswer, unsettled, variables } from "../parts/answers.js";
import { printed } from "../parts/code.js";
import { GoalForm } from "../parts/goal-form.js";
import { graph } from "../parts/graph.js";
import { problemView } from "../parts/problem.js";
import { table } from "../parts/table.js";
import { Search } from "../search.js";

/** @import {Database} from "../database.js" */
/** @import {Screen} from "../route.js" */
/** @import {Page, Question} from "../shapes.js" */

const MOST_EDGES = 400;

/**
 * @param {Database} database
 * @returns {Screen}
 */
export function query(database) {
  const [commit, cache] = [0, 1].map(() => html("input", { type: "checkbox", checked: true }));
  const preference = { view: "Table" };
  const screen = new GoalForm(database, {
    title: "Query",
    lead: "Names that start with a capital are variables. Each answer gives them values that make the goal true.",
    verb: "Run",
    supposes: true,
    options: [html("label", {}, commit, "Keep changes"), html("label", {}, cache, "Use the cache")],
    run(question) {
      screen.outcome.run(async (signal) => {
        const fields = { ...question, commit: commit.checked, cache: cache.checked, stats: true };
        return result(database, question, await Search.start(database, fields, signal), preference);
      });
    },
  });
  return screen;
}

/**
 * @param {Database} database
 * @param {Question} question
 * @param {Search} search
 * @param {{view: string}} preference The view that was last chosen.
 */
function result(database, question, search, preference) {
  const { first, rows } = search;
  const [body, output] = [html("div", { class: "stack" }), html("div")];
  const size = html("strong", { role: "status" });
  const report = () => {
    fill(size, `${count(rows.length, "answer")}${search.isPartial ? " so far" : ""}`);
    fill(output, printed(search.output));
  };
  search.onProgress = report;
  report();
  const names = variables(rows[0]);
  const answers = rows.length > 0 && table(search, answerColumns(database, question, rows[0])).element;
  fill(body, answers || (!first.ask && noAnswer(database, question, "false: the goal has no answer.")));
  const views = { Table: async () => answers, Graph: () => answerGraph(search, names) };
  const switcher = names.length === 2 && viewSwitch(views, body, preference);
  const wasCut = first.more && !first.cursor && !first.ask;
  return [
    html("div", { class: "row spread" }, row(size, ...remarks(first)), switcher),
    wasCut &&
      problemView({ message: "a query that changes the database stops after its first page" }, "warning"),
    first.ask && unsettled(database, question, first.ask.goal),
    body,
    output,
    work(first),
  ];
}

/** @param {Page} page */
function remarks({ stats, cached, generation }) {
  const text = `${duration(stats?.time_us ?? 0)} · generation ${number(generation)}`;
  return [html("span", { class: "note" }, text), cached && badge("cached", "good")];
}

/** @param {Page} page */
function work({ stats }) {
  if (!stats) return undefined;
  const figures = [
    count(stats.inferences, "inference"),
    count(stats.candidates, "candidate"),
    count(stats.false_drops, "false drop"),
    `${count(stats.pages_read, "page")} read`,
    `${number(stats.cache_hits)} of ${count(stats.cache_hits + stats.cache_misses, "cache lookup")} hit`,
    stats.evaluator && `evaluator: ${stats.evaluator}`,
  ];
  return html("small", { class: "note" }, figures.filter(Boolean).join(" · "));
}

/**
 * @param {Search} search
 * @param {string[]} names
 */
async function answerGraph(search, [from, to]) {
  await search.reach(MOST_EDGES);
  const isCut = search.isPartial || search.rows.length > MOST_EDGES;
  const shown = search.rows.slice(0, MOST_EDGES);
  const caption = `Arrows go from ${from} to ${to}.${isCut ? ` Only the first ${shown.length} answers are drawn.` : ""}`;
  return graph(
    shown.map((answer) => [answer[from], answer[to]]),
    caption,
  );
}

/**
 * @param {Record<string, () => Promise<HTMLElement | false>>} views
 * @param {HTMLElement} body
 * @param {{view: string}} preference
 */
function viewSwitch(views, body, preference) {
  /** @param {string} name */
  const choose = async (name) => {
    preference.view = name;
    for (const one of buttons) one.ariaPressed = `${one.textContent === name}`;
    const view = await views[name]().catch((error) => problemView(problemOf(error)));
    if (preference.view === name) fill(body, view);
  };
  const buttons = Object.keys(views).map((name) => button(name, () => choose(name)));
  choose(preference.view);
  return html("div", { class: "switch" }, ...buttons);
}
