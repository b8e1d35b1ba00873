// The screen that Query, Explain, Consult and Live share: a goal, and below it what came of it.

import { button, field, fill, form, heading, html, row } from "../dom.js";
import { clauses } from "../prolog.js";
import { rememberGoal } from "../route.js";
import { suggestedGoals } from "../sample.js";
import { brief } from "./code.js";
import { Editor } from "./editor.js";
import { Outcome } from "./outcome.js";

/** @import {Database} from "../database.js" */
/** @import {Child} from "../dom.js" */
/** @import {Place} from "../route.js" */
/** @import {Question} from "../shapes.js" */

/**
 * @typedef {object} Purpose
 * @property {string} title
 * @property {string} lead
 * @property {string} verb
 * @property {boolean} [supposes] Whether clauses can be assumed and denied.
 * @property {Child[]} [options]
 * @property {(question: Question) => void} run
 */

/**
 * The goals that have been run on any screen, oldest first.
 * @type {string[]}
 */
const past = [];

export class GoalForm {
  #goal = new Editor("Goal", "Type a goal, and press Enter");
  #assume = new Editor("Assume", "A clause on each line");
  #deny = new Editor("Deny", "A fact on each line");
  #whatIf = html(
    "details",
    {},
    html("summary", {}, "What if…"),
    html("div", { class: "pair" }, field("Assume", this.#assume.element), field("Deny", this.#deny.element)),
  );
  #stepsBack = 0;
  #draft = "";
  #run;

  /**
   * @param {Database} database
   * @param {Purpose} purpose
   */
  constructor(database, { title, lead, verb, supposes, options = [], run }) {
    this.#run = run;
    this.outcome = new Outcome(database, (problem) => this.#goal.mark(problem));
    const suggestions = row();
    database.observe(() => {
      const chips = suggestedGoals(database, title.toLowerCase()).map((query) => {
        return button(brief(query), () => this.#offer(query), { class: "chip" });
      });
      fill(suggestions, chips.length > 0 && html("span", { class: "note" }, "Try"), ...chips);
    });
    const controls = form(
      () => this.#submit(),
      { class: "card stack goal" },
      html("div", { class: "prompt" }, this.#goal.element, html("button", { class: "primary" }, verb)),
      html("div", { class: "row spread" }, suggestions, row(...options)),
      supposes && this.#whatIf,
    );
    this.#goal.area.addEventListener("keydown", (event) => this.#press(event));
    this.element = html("section", {}, heading(title, lead), controls, this.outcome.element);
  }

  /** @param {Place} place */
  show({ parameters, errand: { question } }) {
    const goal = question?.query ?? parameters.get("goal");
    if (goal !== null) this.#goal.text = goal;
    this.#goal.area.focus();
    if (!question) return;
    this.#assume.text = question.assume?.join("\n") ?? "";
    this.#deny.text = question.deny?.join("\n") ?? "";
    this.#whatIf.open = Boolean(this.#assume.text || this.#deny.text);
    this.#submit();
  }

  /**
   * A suggestion is not run unasked, as a rule may write.
   * @param {string} query
   */
  #offer(query) {
    this.#goal.text = query;
    this.#goal.area.focus();
  }

  #submit() {
    const query = this.#goal.text;
    if (!query.trim()) return this.#goal.area.focus();
    if (past.at(-1) !== query) past.push(query);
    this.#stepsBack = 0;
    this.#goal.mark();
    rememberGoal(query);
    // What is folded away does not count, so that no answer rests on something out of sight.
    const [assume, deny] = [this.#assume, this.#deny].map(({ text }) =>
      this.#whatIf.open ? clauses(text) : [],
    );
    this.#run({ query, assume, deny });
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    if (event.isComposing || event.shiftKey) return;
    const { value, selectionStart } = this.#goal.area;
    if (event.key === "Enter") this.#goal.submit(event);
    else if (event.key === "Escape" && this.outcome.element.ariaBusy) this.outcome.stop();
    else if (event.key === "ArrowUp" && !value.slice(0, selectionStart).includes("\n"))
      this.#recall(event, 1);
    else if (event.key === "ArrowDown" && !value.includes("\n", selectionStart)) this.#recall(event, -1);
  }

  /**
   * @param {KeyboardEvent} event
   * @param {number} by
   */
  #recall(event, by) {
    if (this.#stepsBack === 0) this.#draft = this.#goal.text;
    const goals = [this.#draft, ...past.filter((goal) => goal !== this.#draft).reverse()];
    if (goals[this.#stepsBack + by] === undefined) return;
    event.preventDefault();
    this.#stepsBack += by;
    this.#goal.text = goals[this.#stepsBack];
  }
}
