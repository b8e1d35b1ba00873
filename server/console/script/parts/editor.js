// A text area with colours and marked errors. Its own text is transparent, and lies exactly over a
// coloured copy, which also gives it its height.

import { fill, html } from "../dom.js";
import { coloured } from "./code.js";
import { locate } from "./problem.js";

/** @import {Problem} from "../shapes.js" */

export class Editor {
  #copy = html("pre", { "aria-hidden": "true" });

  /**
   * @param {string} label
   * @param {string} placeholder
   */
  constructor(label, placeholder) {
    const plain = { spellcheck: "false", autocapitalize: "off", autocomplete: "off" };
    this.area = html("textarea", { "aria-label": label, placeholder, rows: 1, ...plain });
    this.element = html("div", { class: "editor" }, html("div", {}, this.#copy, this.area));
    this.area.addEventListener("input", () => this.#paint());
    this.area.addEventListener("keydown", (event) => {
      if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) this.submit(event);
    });
    this.#paint();
  }

  get text() {
    return this.area.value;
  }

  set text(text) {
    this.area.value = text;
    this.#paint();
  }

  /** @param {KeyboardEvent} event */
  submit(event) {
    if (event.defaultPrevented) return;
    event.preventDefault();
    this.area.form?.requestSubmit();
  }

  /** @param {Problem} [problem] Marks its place and puts the caret there, or takes the mark away. */
  mark(problem) {
    const fault = problem && locate(problem, this.text);
    this.#paint(fault);
    if (fault === undefined) return;
    this.area.focus();
    this.area.setSelectionRange(fault, fault);
    this.#copy.querySelector("mark")?.scrollIntoView({ block: "nearest" });
  }

  /** @param {number} [fault] */
  #paint(fault) {
    this.area.ariaInvalid = fault === undefined ? null : "true";
    // Without the last line end, an empty last line would have no height.
    fill(this.#copy, ...coloured(this.text, fault), "\n");
  }
}
