// Where the console is, kept in the URL as `#/DATABASE/SCREEN?PARAMETERS`.
//
// Anyone can send a link, so a goal in a URL is only ever put in the editor. What is to run at once
// is handed from screen to screen in memory, as an errand.

/** @import {Indicator, Question} from "./shapes.js" */
/** @typedef {{question?: Question, files?: File[]}} Errand */
/** @typedef {{database: string, screen: string, parameters: URLSearchParams, errand: Errand}} Place */
/** @typedef {{element: HTMLElement, show: (place: Place) => void}} Screen */

/** @type {(place: Place) => void} */
let arrive = () => {};

/**
 * @param {Errand} errand
 * @returns {Place}
 */
export function here(errand = {}) {
  const [, database = "", screen = "overview", search] =
    location.hash.match(/^#\/([a-z0-9_-]+)(?:\/([a-z]+))?(?:\?(.*))?$/) ?? [];
  return { database, screen, parameters: new URLSearchParams(search), errand };
}

/** @param {(place: Place) => void} listener */
export function onArrival(listener) {
  arrive = listener;
  addEventListener("hashchange", () => arrive(here()));
}

/**
 * @param {string} database
 * @param {string} screen
 * @param {Record<string, string>} [parameters]
 */
export function link(database, screen, parameters) {
  return `#/${database}/${screen}${parameters ? `?${new URLSearchParams(parameters)}` : ""}`;
}

/**
 * @param {string} database
 * @param {Indicator} predicate
 */
export function predicateLink(database, { name, arity }) {
  return link(database, "predicate", { name, arity: `${arity}` });
}

/**
 * @param {string} database
 * @param {string} screen
 * @param {Errand} [errand]
 */
export function visit(database, screen, errand) {
  history.pushState(null, "", link(database, screen));
  arrive(here(errand));
}

/** @param {string} goal Goes in the URL, for a reload or a bookmark. */
export function rememberGoal(goal) {
  const { database, screen } = here();
  history.replaceState(null, "", link(database, screen, goal.length < 4000 ? { goal } : undefined));
}
