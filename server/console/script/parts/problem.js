// Errors and warnings, and the places in a text that they name.

import { html } from "../dom.js";
import { clip } from "../format.js";
import { tokens } from "../prolog.js";
import { coloured, printed } from "./code.js";

/** @import {Problem} from "../shapes.js" */

/**
 * The server counts lines and columns from 1, and columns in characters, not in UTF-16 units.
 * @param {string} line
 * @param {number} column
 */
function offsetInLine(line, column) {
  return [...line].slice(0, column - 1).join("").length;
}

/**
 * Where in the text the problem lies, if it lies there at all.
 * @param {Problem} problem
 * @param {string} text
 */
export function locate({ line, column, excerpt, term }, text) {
  if (line !== undefined) {
    const lines = text.split("\n");
    const own = lines[line - 1];
    // The place may be in another text of the request, such as an assumption.
    if (own === undefined || (excerpt && !own.startsWith(excerpt))) return undefined;
    const before = lines.slice(0, line - 1).reduce((sum, { length }) => sum + length + 1, 0);
    return before + (column ? offsetInLine(own, column) : own.length - own.trimStart().length);
  }
  const culprit = term?.match(/^error\(\w+\((?:procedure|evaluable),\(?(.+?)\)?\/\d+\)/)?.[1];
  return culprit ? tokens(text).find((token) => token.text === culprit)?.start : undefined;
}

/**
 * @param {Problem} problem
 * @param {"error" | "warning"} tone
 * @returns {HTMLElement}
 */
export function problemView(problem, tone = "error") {
  const all = [problem, ...(problem.more ?? [])];
  const attributes = { class: `problem ${tone}`, role: tone === "error" && "alert" };
  return html("div", attributes, ...all.map(entry), printed(problem.output));
}

/**
 * The server's messages quote code between backticks.
 * @param {string} message
 */
function prose(message) {
  const parts = clip(message, 2000).split(/`([^`]+)`/);
  return parts.map((part, at) => (at % 2 ? html("code", {}, part) : part));
}

/** @param {Problem} problem */
function entry({ code, message, line, column, excerpt, hint, term }) {
  const place = line !== undefined && `Line ${line}${column ? `, column ${column}` : ""}: `;
  // The excerpt of a very long line may end before the place.
  const fault = excerpt && column && column <= excerpt.length + 1 ? offsetInLine(excerpt, column) : undefined;
  return html(
    "div",
    {},
    html("p", {}, place && html("strong", {}, place), ...prose(message)),
    excerpt && html("pre", {}, ...coloured(excerpt, fault)),
    hint && html("p", { class: "note" }, ...prose(hint)),
    term && code !== "syntax_error" && html("code", { class: "note" }, clip(term, 2000)),
  );
}
