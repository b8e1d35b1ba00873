// One predicate: its declarations, its rules as text and its facts as a table.
//
// All of it is read with clause/2, so looking at a predicate never runs it.

import { button, field, fill, form, heading, html, input, note, row } from "../dom.js";
import { clip, count } from "../format.js";
import { valueColumns } from "../parts/answers.js";
import { listing } from "../parts/code.js";
import { Outcome } from "../parts/outcome.js";
import { paged, table } from "../parts/table.js";
import { indicator, openGoal, value } from "../prolog.js";
import { link } from "../route.js";
import { PAGE_SIZE, Search } from "../search.js";

/** @import {Database} from "../database.js" */
/** @import {Screen} from "../route.js" */
/** @import {Predicate} from "../shapes.js" */

/**
 * @param {Database} database
 * @returns {Screen}
 */
export function predicate(database) {
  const [page, facts, saving] = [new Outcome(database), new Outcome(database), new Outcome(database)];
  return {
    element: html("section", {}, page.element),
    show({ parameters }) {
      for (const outcome of [page, facts, saving]) fill(outcome.element);
      page.run(async (signal) => {
        await database.refresh();
        const found = database.info.predicates.find(({ name, arity }) => {
          return name === parameters.get("name") && `${arity}` === parameters.get("arity");
        });
        if (!found) return [heading("No such predicate", "Choose one from the list.")];
        // A few facts among rules read best in their places.
        const hasTable = found.rules === 0 || found.clauses - found.rules > PAGE_SIZE;
        const [declared, titles, rules] = await Promise.all([
          declarations(database, found, signal),
          columnTitles(database, found, signal),
          found.rules > 0 && clauseList(database, found, hasTable, signal),
        ]);
        const factParts = hasTable && found.clauses > 0 ? factTable(database, found, titles, facts) : [];
        const empty = found.clauses === 0 && note("It has no clauses.");
        return [header(database, found, saving), saving.element, declared, rules, ...factParts, empty];
      });
    },
  };
}

/** @param {Predicate} predicate */
function params({ name, arity }) {
  return { Name: name, Arity: arity };
}

/**
 * @param {Database} database
 * @param {Predicate} predicate
 * @param {Outcome} saving
 */
function header(database, predicate, saving) {
  const { name, arity, clauses, rules, residency } = predicate;
  const [format, extension] = rules > 0 || arity === 0 ? ["prolog", "pl"] : ["csv", "csv"];
  const parameters = { format, predicate: `${name}/${arity}` };
  const save = () =>
    saving.run((signal) => database.download(parameters, `${name}.${extension}`, signal).then(() => []));
  const ask = link(database.name, "query", { goal: openGoal(predicate) });
  const size = `${count(clauses - rules, "fact")} · ${count(rules, "rule")} · residency: ${residency}`;
  return html(
    "div",
    { class: "row spread" },
    heading(html("code", {}, clip(indicator(predicate), 200)), size),
    row(
      button(`Export as ${format === "csv" ? "CSV" : "Prolog"}`, save),
      html("a", { class: "button primary", href: ask }, "Query it"),
    ),
  );
}

/**
 * @param {Database} database
 * @param {Predicate} predicate
 * @param {AbortSignal} signal
 */
async function declarations(database, predicate, signal) {
  const query = `current_declaration(D), arg(1, D, _Of), compound(_Of),
    (_Of = _/_ -> _Of = Name/Arity ; functor(_Of, Name, Arity))`;
  const { answers } = await database.query({ query, params: params(predicate) }, signal);
  const text = answers.map((answer) => `:- ${answer.D}.`).join("\n");
  return text && html("div", { class: "card" }, listing(text));
}

/**
 * The names that a loaded table gave the arguments, or else their numbers.
 * @param {Database} database
 * @param {Predicate} predicate
 * @param {AbortSignal} signal
 */
async function columnTitles(database, predicate, signal) {
  const query = `current_declaration(table_columns(Name/Arity, _Columns)), _Term =.. [columns|_Columns],
    arg(_, _Term, Title-_)`;
  const { answers } = await database.query({ query, params: params(predicate), terms: "json" }, signal);
  return Array.from({ length: predicate.arity }, (_, at) => {
    const title = `${answers[at]?.Title ?? ""}`;
    return /^\d*$/.test(title) ? `Argument ${at + 1}` : clip(title, 80);
  });
}

/**
 * @param {Database} database
 * @param {Predicate} predicate
 * @param {boolean} skipsFacts
 * @param {AbortSignal} signal
 */
async function clauseList(database, predicate, skipsFacts, signal) {
  const query = `functor(_Head, Name, Arity), clause(_Head, _Body),
    ${skipsFacts ? "\\+ (_Body == true, ground(_Head))," : ""}
    with_output_to(atom(Text), portray_clause((_Head :- _Body)))`;
  // In JSON an atom is its bare text.
  const search = await Search.start(database, { query, params: params(predicate), terms: "json" }, signal);
  search.total = skipsFacts ? predicate.rules : predicate.clauses;
  return paged(search, (rows) => html("div", { class: "clauses" }, ...rows.map(({ Text }) => listing(Text))))
    .element;
}

/**
 * @param {Database} database
 * @param {Predicate} predicate
 * @param {string[]} titles
 * @param {Outcome} outcome
 */
function factTable(database, predicate, titles, outcome) {
  const names = titles.map((_, at) => `A${at + 1}`);
  const filters = titles.map(() => input({ type: "search", placeholder: "any" }));
  const find = () =>
    outcome.run(async (signal) => {
      const tests = filters.flatMap((filter, at) =>
        filter.value.trim() ? `${names[at]} = (${value(filter.value)})` : [],
      );
      const goals = [`_Head =.. [${["Name", ...names]}]`, ...tests, "clause(_Head, true)"];
      const search = await Search.start(
        database,
        { query: goals.join(",\n"), params: { Name: predicate.name } },
        signal,
      );
      if (tests.length === 0 && predicate.rules === 0) search.total = predicate.clauses;
      if (search.rows.length === 0) return [note("No fact has those values.")];
      return [table(search, valueColumns(names, titles)).element];
    });
  find();
  const fields = filters.map((filter, at) => field(titles[at], filter));
  const filtering = form(find, { class: "row filters" }, ...fields, html("button", {}, "Filter"));
  return [predicate.arity > 0 && filtering, outcome.element];
}
