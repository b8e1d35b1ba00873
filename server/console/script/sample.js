// The sample program, and the goals that each screen suggests.

import { openGoal } from "./prolog.js";

/** @import {Database} from "./database.js" */

const SOURCE = "sample kitchen";

/** @type {Record<string, string[]>} */
const GOALS = {
  query: ["needs(Dish, Part)", "contains(pizza, What)", "can_cook(Dish)"],
  explain: ["contains(pizza, basil)", "can_cook(pancakes)", "can_cook(pizza)"],
  consult: ["dinner(Dish)"],
  live: ["missing(Dish, Ingredient)", "can_cook(Dish)"],
};

/**
 * @param {Database} database
 * @param {AbortSignal} signal
 */
export async function loadSample(database, signal) {
  const response = await fetch(new URL("../sample.pl", import.meta.url), { signal });
  await database.load(await response.blob(), { source: SOURCE }, signal);
}

/** @param {Database} database */
export function hasSample({ info }) {
  const hasRecipes = info.predicates.some(({ name, clauses }) => name === "needs" && clauses > 0);
  return hasRecipes && info.sources.some(({ name }) => name === SOURCE);
}

/**
 * @param {Database} database
 * @param {string} screen
 */
export function suggestedGoals(database, screen) {
  if (hasSample(database)) return GOALS[screen];
  const useful = database.info.predicates.filter(({ clauses, arity }) => clauses > 0 && arity <= 6);
  if (useful.length === 0 && screen === "query") return ["X is 2^100", "append(Front, Back, [a, b, c])"];
  useful.sort((one, other) => Math.sign(other.rules) - Math.sign(one.rules));
  return useful.slice(0, 3).map(openGoal);
}
