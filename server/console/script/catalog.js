// The list of predicates beside every screen.

import { fill, html, input, note } from "./dom.js";
import { clip, number } from "./format.js";
import { atom, indicator } from "./prolog.js";
import { predicateLink } from "./route.js";

/** @import {Database} from "./database.js" */
/** @import {Predicate} from "./shapes.js" */

const MOST_IN_GROUP = 150;

/** @param {Database} database */
export function catalog(database) {
  const filter = input({ type: "search", placeholder: "Find a predicate", "aria-label": "Find a predicate" });
  const list = html("nav", { "aria-label": "Predicates" });
  const render = () => {
    const wanted = filter.value.trim().toLowerCase();
    const found = database.info.predicates.filter((one) => indicator(one).toLowerCase().includes(wanted));
    const [rules, facts] = [true, false].map((hasRules) => found.filter((one) => one.rules > 0 === hasRules));
    const focused = list.querySelector("a:focus")?.getAttribute("href");
    fill(
      list,
      ...group(database, "Rules", rules),
      ...group(database, "Facts", facts),
      found.length === 0 && note(wanted ? "No predicate has that in its name." : "No predicates yet."),
    );
    markCurrent(list);
    [...list.querySelectorAll("a")].find((link) => link.hash === focused)?.focus();
  };
  const element = html("div", { class: "catalog" }, filter, list);
  filter.addEventListener("input", render);
  element.addEventListener("keydown", (event) => step(event, [filter, ...list.querySelectorAll("a")]));
  database.observe(render);
  return element;
}

/**
 * The list is one stop for the Tab key, so that the screen is never hundreds of presses away.
 * @param {Element} list
 */
export function markCurrent(list) {
  const links = [...list.querySelectorAll("a")];
  const current = links.find((link) => link.hash === location.hash);
  for (const link of links) {
    link.ariaCurrent = link === current ? "page" : null;
    link.tabIndex = link === (current ?? links[0]) ? 0 : -1;
  }
}

/**
 * @param {KeyboardEvent} event
 * @param {HTMLElement[]} stops
 */
function step(event, stops) {
  const by = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!by) return;
  event.preventDefault();
  stops[stops.indexOf(/** @type {HTMLElement} */ (event.target)) + by]?.focus();
}

/**
 * @param {Database} database
 * @param {string} title
 * @param {Predicate[]} predicates
 */
function group(database, title, predicates) {
  if (predicates.length === 0) return [];
  const links = predicates.slice(0, MOST_IN_GROUP).map((predicate) => {
    const name = html("code", {}, clip(atom(predicate.name), 80), html("span", {}, `/${predicate.arity}`));
    const size = html("small", {}, number(predicate.clauses));
    return html("a", { href: predicateLink(database.name, predicate) }, name, size);
  });
  const hidden = predicates.length - links.length;
  return [
    html("h2", { class: "caption" }, title),
    ...links,
    hidden > 0 && note(`${number(hidden)} more. Type above to find them.`),
  ];
}
