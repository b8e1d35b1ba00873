// A consultation. The server keeps nothing: each reply adds to `assume` or `deny`, and the goal is asked anew.

import { badge, button, field, fill, form, html, input, note, row } from "../dom.js";
import { count } from "../format.js";
import { answerColumns, noAnswer } from "../parts/answers.js";
import { brief, printed, term } from "../parts/code.js";
import { GoalForm } from "../parts/goal-form.js";
import { table } from "../parts/table.js";
import { instantiate, tokens, value } from "../prolog.js";

/** @import {Database} from "../database.js" */
/** @import {Screen} from "../route.js" */
/** @import {Ask, Page, Question} from "../shapes.js" */
/** @typedef {{goal: string, isTrue: boolean}} Reply */

const MOST_CONCLUSIONS = 1000;
const MOST_REASONS = 100;

/**
 * @param {Database} database
 * @returns {Screen}
 */
export function consult(database) {
  const record = html("div");
  const screen = new GoalForm(database, {
    title: "Consult",
    lead: "Give a goal, and answer the questions that its rules put to you. Nothing that you say is stored.",
    verb: "Start",
    run({ query, assume = [], deny = [] }) {
      const given = [assume, deny].map((goals) => goals.map((goal) => ({ goal, isTrue: goals === assume })));
      proceed(query, given.flat());
    },
  });
  screen.element.append(record);

  /**
   * @param {string} query
   * @param {Reply[]} replies
   */
  async function proceed(query, replies) {
    const [assume, deny] = [true, false].map((wanted) =>
      replies.flatMap(({ goal, isTrue }) => (isTrue === wanted ? goal : [])),
    );
    const question = { query, assume, deny };
    fill(record, replies.length > 0 && transcript(replies, (kept) => proceed(query, kept)));
    await screen.outcome.run(async (signal) => {
      const page = await database.query({ ...question, limit: MOST_CONCLUSIONS }, signal);
      const asking = page.ask && questionCard(page.ask, (reply) => proceed(query, [...replies, reply]));
      const hint =
        !page.ask &&
        replies.length === 0 &&
        note("No question came up. Declare ", term(":- askable(p/1)."), " to have p/1 asked.");
      return [asking, ...conclusions(database, question, page), hint, printed(page.output)];
    });
    /** @type {HTMLElement | null} */ (screen.outcome.element.querySelector("input, button"))?.focus();
  }

  return screen;
}

/**
 * @param {Database} database
 * @param {Question} question
 * @param {Page} page
 */
function conclusions(database, question, { answers, ask, more }) {
  if (answers.length === 0) return ask ? [] : [noAnswer(database, question, "No conclusion follows.")];
  const title = `${count(answers.length, "conclusion")}${ask || more ? " so far" : ""}`;
  const columns = answerColumns(database, question, answers[0]);
  return [html("h2", { role: "status" }, title), table({ rows: answers }, columns).element];
}

/**
 * @param {Ask} ask
 * @param {(reply: Reply) => void} reply
 */
function questionCard({ goal, because }, reply) {
  const unknowns = tokens(goal).filter(({ kind, text }) => kind === "variable" && text !== "_");
  const blanks = new Map(unknowns.map(({ text }) => [text, input({ required: true })]));
  const yes = () => {
    const values = Object.fromEntries([...blanks].map(([name, blank]) => [name, value(blank.value)]));
    reply({ goal: instantiate(goal, values), isTrue: true });
  };
  const reasons = reasonList(because);
  const why = button("Why?", () => {
    reasons.hidden = !reasons.hidden;
    why.ariaExpanded = `${!reasons.hidden}`;
  });
  why.ariaExpanded = "false";
  const keys = {
    y: html("button", { class: "primary" }, "Yes"),
    n: button("No", () => reply({ goal, isTrue: false })),
    w: why,
  };
  const card = form(
    yes,
    { class: "card stack question", "aria-label": "Question" },
    html("h2", { class: "caption" }, blanks.size > 0 ? "Is this true, and for what?" : "Is this true?"),
    html("p", { role: "status" }, term(goal)),
    blanks.size > 0 && row(...[...blanks].map(([name, blank]) => field(name, blank))),
    row(...Object.values(keys), html("small", { class: "note" }, "or press Y, N or W")),
    reasons,
  );
  card.addEventListener("keydown", (event) => {
    if (event.target instanceof HTMLInputElement || event.ctrlKey || event.metaKey || event.altKey) return;
    if (!event.repeat) new Map(Object.entries(keys)).get(event.key.toLowerCase())?.click();
  });
  return card;
}

/** @param {string[]} because The outermost first. */
function reasonList(because) {
  const nearest = because.toReversed().slice(0, MOST_REASONS);
  const items = nearest.map((goal, at) =>
    html("li", {}, note(at ? "which is needed for" : "It helps to decide"), brief(goal)),
  );
  if (because.length === 0) items.push(html("li", {}, note("Your goal asks for it directly.")));
  if (because.length > nearest.length)
    items.push(html("li", {}, note(`and ${count(because.length - nearest.length, "more goal")}`)));
  return html("ol", { class: "reasons", hidden: true }, ...items);
}

/**
 * @param {Reply[]} replies
 * @param {(kept: Reply[]) => void} revise
 */
function transcript(replies, revise) {
  const takeBack = (/** @type {Reply} */ reply) => revise(replies.filter((other) => other !== reply));
  return table({ rows: replies }, [
    {
      title: "You said",
      kind: "slim",
      cell: ({ isTrue }) => (isTrue ? badge("yes", "good") : badge("no", "bad")),
    },
    { title: "To", cell: ({ goal }) => term(goal) },
    {
      title: "",
      kind: "slim",
      cell: (reply) => button("Take back", () => takeBack(reply), { class: "link" }),
    },
  ]).element;
}
