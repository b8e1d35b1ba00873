// What the overview and the figures both show.

import { html } from "../dom.js";
import { clip } from "../format.js";
import { indicator } from "../prolog.js";
import { predicateLink } from "../route.js";

/** @import {Database} from "../database.js" */
/** @import {Indicator} from "../shapes.js" */
/** @import {Column} from "./table.js" */

/** @param {Record<string, string>} figures */
export function tiles(figures) {
  const all = Object.entries(figures).map(([name, value]) => {
    return html("div", { class: "card" }, html("dt", { class: "caption" }, name), html("dd", {}, value));
  });
  return html("dl", { class: "tiles" }, ...all);
}

/**
 * @param {Database} database
 * @returns {Column<Indicator>}
 */
export function predicateColumn(database) {
  /** @param {Indicator} predicate */
  const cell = (predicate) => {
    const name = html("code", {}, clip(indicator(predicate), 120));
    return html("a", { href: predicateLink(database.name, predicate) }, name);
  };
  return { title: "Predicate", cell };
}
