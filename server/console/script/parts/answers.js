// The columns of a table of answers.

import { badge, button, html } from "../dom.js";
import { number } from "../format.js";
import { instantiate } from "../prolog.js";
import { visit } from "../route.js";
import { term } from "./code.js";

/** @import {Database} from "../database.js" */
/** @import {Answer, Question} from "../shapes.js" */
/** @import {Column} from "./table.js" */

/** @param {Answer | undefined} answer */
export function variables(answer) {
  return Object.keys(answer ?? {}).filter((name) => !name.startsWith("$"));
}

/**
 * @param {string[]} names
 * @param {string[]} titles
 * @returns {Column<Answer>[]}
 */
export function valueColumns(names, titles = names) {
  /** @type {Column<Answer>[]} */
  const values = names.map((name, at) => ({ title: titles[at], cell: (answer) => term(answer[name]) }));
  if (names.length === 0) values.push({ title: "Answer", cell: () => term("true") });
  return [{ title: "#", kind: "slim", cell: (_, at) => number(at + 1) }, ...values];
}

/**
 * The values of each answer, and a way to its proof.
 * @param {Database} database
 * @param {Question} question
 * @param {Answer | undefined} example
 * @returns {Column<Answer>[]}
 */
export function answerColumns(database, question, example) {
  /** @param {Answer} answer */
  const cell = (answer) => {
    const explain = () => {
      visit(database.name, "explain", {
        question: { ...question, query: instantiate(question.query, answer) },
      });
    };
    return answer.$undefined ? badge("undefined", "warning") : button("Why?", explain, { class: "link" });
  };
  const title = html("span", { class: "unseen" }, "Proof");
  return [...valueColumns(variables(example)), { title, kind: "slim", cell }];
}

/**
 * What stands in for the table when there is no answer.
 * @param {Database} database
 * @param {Question} question
 * @param {string} text
 */
export function noAnswer(database, question, text) {
  const whyNot = button("Why not?", () => visit(database.name, "explain", { question }));
  return html("div", { class: "card row spread verdict" }, html("span", { role: "status" }, text), whyNot);
}

/**
 * What a screen that cannot ask says of a goal that must be asked.
 * @param {Database} database
 * @param {Question} question
 * @param {string} goal
 */
export function unsettled(database, question, goal) {
  const consult = button("Start a consultation", () => visit(database.name, "consult", { question }));
  const text = html("span", { role: "status" }, "The search stopped to ask whether ", term(goal), " holds.");
  return html("div", { class: "card row spread verdict" }, text, consult);
}
