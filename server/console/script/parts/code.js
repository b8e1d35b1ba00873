// Prolog text in colour.

import { button, html } from "../dom.js";
import { clip, number } from "../format.js";
import { tokens } from "../prolog.js";

/** Longer text is left plain, as an element for each token would make the page slow. */
const MOST_COLOURED = 20_000;

/**
 * @param {string} text
 * @param {number} [fault] The offset of a token to mark. Past the last one, a blank is marked.
 * @returns {(Node | string)[]}
 */
export function coloured(text, fault) {
  const mark = (/** @type {string} */ part) => html("mark", {}, part.trim() ? part : " ");
  if (text.length > MOST_COLOURED) {
    if (fault === undefined) return [text];
    const [word] = text.slice(fault, fault + 80).match(/^(\w+|\S)/u) ?? [""];
    return [text.slice(0, fault), mark(word), text.slice(fault + word.length)];
  }
  const parts = tokens(text).map(({ kind, text: part, start }) => {
    if (fault !== undefined && start <= fault && fault < start + part.length) return html("mark", {}, part);
    return kind === "plain" || kind === "atom" ? part : html("span", { class: kind }, part);
  });
  return fault !== undefined && fault >= text.length ? [...parts, mark("")] : parts;
}

/**
 * A term on one line, cut short if it is long.
 * @param {string} text
 */
export function brief(text) {
  return html("code", {}, ...coloured(clip(text, 240)));
}

/**
 * A term that is cut short, and grows twentyfold each time that the reader asks for more.
 * @param {string} text
 * @param {number} length
 * @returns {HTMLElement}
 */
export function term(text, length = 240) {
  const element = html("code", {}, ...coloured(clip(text, length)));
  const grow = () => element.replaceWith(term(text, length * 20));
  if (text.length > length) {
    element.append(button(`Show more of ${number(text.length)} characters`, grow, { class: "link" }));
  }
  return element;
}

/** @param {string} text */
export function listing(text) {
  return html("pre", {}, term(text.trimEnd(), 4000));
}

/** @param {string | undefined} text What a query or a load printed. */
export function printed(text) {
  if (!text) return undefined;
  const caption = html("figcaption", { class: "caption" }, "Output");
  return html("figure", { class: "card output" }, caption, html("pre", { tabindex: 0 }, clip(text, 100_000)));
}
