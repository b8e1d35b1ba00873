// What a database holds, or how to begin if it holds nothing.

import { button, fill, heading, html, note, row } from "../dom.js";
import { clip, number } from "../format.js";
import { listing } from "../parts/code.js";
import { Outcome } from "../parts/outcome.js";
import { predicateColumn, tiles } from "../parts/summary.js";
import { figure, table } from "../parts/table.js";
import { link, visit } from "../route.js";
import { hasSample, loadSample } from "../sample.js";

/** @import {Database} from "../database.js" */
/** @import {Column} from "../parts/table.js" */
/** @import {Screen} from "../route.js" */
/** @import {Predicate} from "../shapes.js" */

/**
 * @param {Database} database
 * @returns {Screen}
 */
export function overview(database) {
  const element = html("section");
  const outcome = new Outcome(database);
  database.observe(() => {
    const parts =
      database.info.predicates.length === 0 ? welcome(database, outcome) : contents(database, outcome);
    fill(element, ...parts);
  });
  return { element, show() {} };
}

/**
 * @param {string} title
 * @param {string} text
 * @param {HTMLElement} action
 */
function way(title, text, action) {
  return html("div", { class: "card stack way" }, html("h2", {}, title), note(text), action);
}

/**
 * @param {Database} database
 * @param {Outcome} outcome
 */
function welcome(database, outcome) {
  const sample = () => outcome.run((signal) => loadSample(database, signal).then(() => []));
  const go = (/** @type {string} */ screen, /** @type {string} */ text) => {
    return html("a", { class: "button", href: link(database.name, screen) }, text);
  };
  const lead = `Hornbase keeps facts and rules, and answers questions about them. The database ${database.name} is empty.`;
  const ways = [
    way(
      "Try a sample",
      "A few recipes and a pantry: enough for a graph, a proof, a consultation and a live query.",
      button("Load the sample", sample, { class: "primary" }),
    ),
    way(
      "Bring your own",
      "Drop a Prolog program, a CSV table, JSON or RDF anywhere on this page, or type some clauses.",
      go("load", "Load or type"),
    ),
    way(
      "Just ask",
      "Arithmetic, lists and the rest of Prolog work with no data at all.",
      go("query", "Run a query"),
    ),
  ];
  return [
    heading("Welcome to Hornbase", lead),
    html("div", { class: "ways" }, ...ways),
    outcome.element,
    primer(),
  ];
}

function primer() {
  const lessons = [
    ["A fact says what is so.", "parent(anne, ada).\nparent(ada, byron)."],
    [
      "A rule says what follows. Read :- as “if”, and a comma as “and”.",
      "grandparent(A, C) :- parent(A, B), parent(B, C).",
    ],
    [
      "A query asks. Names that start with a capital are what to find.",
      "?- grandparent(anne, Who).\nWho = byron",
    ],
  ];
  const parts = lessons.flatMap(([text, example]) => [note(text), listing(example)]);
  return html("div", { class: "card stack detail" }, html("h2", {}, "Prolog in three steps"), ...parts);
}

/** @param {Database} database */
function tour(database) {
  /** @type {(screen: string, label: string, query: string) => HTMLElement} */
  const go = (screen, label, query) =>
    button(label, () => visit(database.name, screen, { question: { query } }));
  return html(
    "div",
    { class: "ways" },
    way(
      "Ask",
      "What goes into what, as a table or a graph?",
      go("query", "Run a query", "needs(Dish, Part)"),
    ),
    way("Understand", "What keeps us from making pizza?", go("explain", "Ask why not", "can_cook(pizza)")),
    way("Be asked", "What shall we have for dinner?", go("consult", "Start a consultation", "dinner(Dish)")),
    way(
      "Keep up",
      "What is on the shopping list?",
      go("live", "Watch it change", "missing(Dish, Ingredient)"),
    ),
  );
}

/**
 * @param {Database} database
 * @param {Outcome} outcome
 */
function contents(database, outcome) {
  const { predicates, sources, generation } = database.info;
  const sum = (/** @type {(one: Predicate) => number} */ of) =>
    predicates.reduce((all, one) => all + of(one), 0);
  const save = () =>
    outcome.run((signal) => database.download({}, `${database.name}.pl`, signal).then(() => []));
  /** @type {Column<Predicate>[]} */
  const columns = [
    predicateColumn(database),
    figure("Facts", ({ clauses, rules }) => number(clauses - rules)),
    figure("Rules", ({ rules }) => number(rules)),
  ];
  const sourceTable = table({ rows: sources }, [{ title: "Source", cell: ({ name }) => clip(name, 300) }]);
  return [
    html(
      "div",
      { class: "row spread" },
      heading(database.name, "Choose a predicate to see its facts and rules."),
      row(button("Export as Prolog", save)),
    ),
    outcome.element,
    hasSample(database) && tour(database),
    tiles({
      Predicates: number(predicates.length),
      Facts: number(sum(({ clauses, rules }) => clauses - rules)),
      Rules: number(sum(({ rules }) => rules)),
      Generation: number(generation),
    }),
    table({ rows: predicates }, columns).element,
    sources.length > 0 && sourceTable.element,
  ];
}
