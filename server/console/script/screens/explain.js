// Why a goal holds, as a proof, or why it does not, as the places where its clauses got stuck.

import { badge, button, fill, html, note, row } from "../dom.js";
import { clip } from "../format.js";
import { unsettled } from "../parts/answers.js";
import { brief, listing } from "../parts/code.js";
import { GoalForm } from "../parts/goal-form.js";
import { Tree } from "../parts/tree.js";
import { goalPerLine } from "../prolog.js";

/** @import {Database} from "../database.js" */
/** @import {Screen} from "../route.js" */
/** @import {Explanation, Question, Step} from "../shapes.js" */

const [ROWS_AT_FIRST, ROWS_ON_REQUEST] = [30, 500];

/** @type {Record<string, string>} */
const MEANINGS = {
  fact: "A stored fact says so.",
  rule: "It follows from the goals below it.",
  builtin: "A built-in predicate gives it.",
  absence: "It holds because the goal that it negates has no answer.",
  assumed: "It was assumed for this request.",
};

/**
 * @param {Database} database
 * @returns {Screen}
 */
export function explain(database) {
  const screen = new GoalForm(database, {
    title: "Explain",
    lead: "See the facts and rules behind a goal's first answer, or where it got stuck if it has none.",
    verb: "Explain",
    supposes: true,
    run(question) {
      screen.outcome.run(async (signal) => {
        const explanation = await database.why(question, signal);
        return explanation.ask
          ? [unsettled(database, question, explanation.ask.goal)]
          : result(question, explanation);
      });
    },
  });
  return screen;
}

/**
 * @param {Question} question
 * @param {Explanation} explanation
 */
function result({ query }, { holds, proof, attempts, truncated, undefined: isUndefined }) {
  const detail = html("div", { class: "card stack detail", role: "region", "aria-label": "The chosen step" });
  const root = proof ?? { failed: query.trim().replace(/\.$/, ""), attempts };
  const tree = new Tree(holds ? "Proof" : "Attempts", root, {
    children,
    label,
    select: (step) => fill(detail, ...details(step)),
  });
  tree.unfold(ROWS_AT_FIRST);
  const verdict = isUndefined ? "It is neither true nor false." : holds ? "It holds." : "It does not hold.";
  const remarks = [
    html("strong", { role: "status" }, verdict),
    truncated && note("The explanation is cut short where marked."),
  ];
  const folding = [
    button("Unfold more", () => tree.unfold(ROWS_ON_REQUEST)),
    button("Fold", () => tree.fold()),
  ];
  return [
    html("div", { class: "row spread" }, row(...remarks), row(...folding)),
    html("div", { class: "beside" }, html("div", { class: "card scroll" }, tree.element), detail),
  ];
}

/**
 * A negation that failed has the proof of its goal below it.
 * @param {Step} step
 */
function children(step) {
  return step.proof ? [step.proof] : (step.children ?? step.attempts ?? []);
}

/** @param {Step} step */
function place({ source, line }) {
  const file = source?.split(/[/\\]/).pop();
  return file ? `${clip(file, 40)}${line ? `:${line}` : ""}` : line ? `line ${line}` : undefined;
}

/** @param {Step} step */
function label(step) {
  const kind = step.by ? badge(step.by, step.by) : badge(step.clause ? "stuck at" : "fails", "bad");
  const cutShort = step.truncated && badge("cut short", "warning");
  return [kind, brief(step.goal ?? step.failed ?? ""), cutShort, html("small", {}, place(step))];
}

/** @param {Step} step */
function reason(step) {
  if (step.by) return MEANINGS[step.by];
  if (step.proof) return "The goal that it negates holds, as shown below it.";
  if (step.circular) return "It needs itself, and is explained further up.";
  if (children(step).length > 0) return "Each clause that could give it got stuck, as shown below it.";
  return step.truncated ? "It has no answer." : "It is a test that fails, or no fact or rule matches it.";
}

/** @param {Step} step */
function details(step) {
  const caption = (/** @type {string} */ text) => html("h2", { class: "caption" }, text);
  const origin = [step.source, step.line && `line ${step.line}`].filter(Boolean).join(", ");
  return [
    caption(step.by ? "Goal" : "Goal that failed"),
    listing(step.goal ?? step.failed ?? ""),
    note(reason(step)),
    step.clause && caption(step.by ? "Clause" : "In the clause"),
    step.clause && listing(goalPerLine(step.clause)),
    origin && note(origin),
    step.cut && note("A cut kept later clauses from being tried."),
    step.truncated &&
      note("Some of what lies below it was left out. Explain this goal by itself to see more."),
  ];
}
