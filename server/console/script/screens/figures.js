// How the goal cache and the indexes are doing.

import { button, heading, html, note } from "../dom.js";
import { bytes, number, percent } from "../format.js";
import { Outcome } from "../parts/outcome.js";
import { predicateColumn, tiles } from "../parts/summary.js";
import { figure, table } from "../parts/table.js";

/** @import {Database} from "../database.js" */
/** @import {Column} from "../parts/table.js" */
/** @import {Screen} from "../route.js" */
/** @import {CacheFigures, Indicator, Predicate} from "../shapes.js" */

/** @type {Record<string, (figures: CacheFigures) => string>} */
const CACHE_FIGURES = {
  "Hit rate": ({ hits, misses }) => percent(hits, hits + misses),
  Hits: ({ hits }) => number(hits),
  Misses: ({ misses }) => number(misses),
  "Inferences saved": ({ work_saved }) => number(work_saved),
  Entries: ({ entries }) => number(entries),
  Size: (figures) => bytes(figures.bytes),
  Invalidations: ({ invalidations }) => number(invalidations),
  Evictions: ({ evictions }) => number(evictions),
};

/**
 * @param {Database} database
 * @returns {Screen}
 */
export function figures(database) {
  const outcome = new Outcome(database);
  const show = () =>
    outcome.run(async () => {
      await database.refresh();
      return [...cache(database), ...indexes(database)];
    });
  const title = heading("Figures", "Counts run from when the server started.");
  const header = html("div", { class: "row spread" }, title, button("Refresh", show));
  return { element: html("section", {}, header, outcome.element), show };
}

/** @param {Database} database */
function cache(database) {
  const { cache } = database.info;
  const all = Object.entries(CACHE_FIGURES);
  /** @type {Column<CacheFigures & Indicator>[]} */
  const columns = [predicateColumn(database), ...all.map(([title, cell]) => figure(title, cell))];
  const rows = cache.predicates.toSorted((one, other) => other.work_saved - one.work_saved);
  const meter = html("progress", {
    value: cache.used,
    max: cache.capacity || 1,
    "aria-label": "Cache in use",
  });
  const use = cache.capacity
    ? `${bytes(cache.used)} of ${bytes(cache.capacity)}, over all databases`
    : "switched off";
  return [
    html(
      "div",
      { class: "row spread" },
      html("h2", {}, "Goal cache"),
      html("div", { class: "row" }, note(use), meter),
    ),
    tiles(Object.fromEntries(all.map(([title, text]) => [title, text(cache)]))),
    rows.length > 0
      ? table({ rows }, columns).element
      : note("Figures for each predicate appear once it is queried."),
  ];
}

/** @param {Database} database */
function indexes(database) {
  /** @type {Column<Predicate>[]} */
  const columns = [
    predicateColumn(database),
    { title: "Residency", cell: ({ residency }) => residency },
    { title: "Encoding", cell: ({ index }) => index.encoding },
    figure("Clauses", ({ clauses }) => number(clauses)),
    figure("Width", ({ index }) => `${index.width ?? "–"}`),
    figure("Weight", ({ index }) => `${index.weight ?? "–"}`),
    figure("Depth", ({ index }) => `${index.depth ?? "–"}`),
    figure("Data", ({ data_bytes }) => (data_bytes ? bytes(data_bytes) : "–")),
    figure("Index", ({ index_bytes }) => (index_bytes ? bytes(index_bytes) : "–")),
  ];
  const rows = database.info.predicates.toSorted((one, other) => other.clauses - one.clauses);
  return [
    html("h2", {}, "Indexes"),
    table({ rows }, columns).element,
    note(
      "A dash means that the clauses are not in a segment yet. Until then they have exact indexes in memory.",
    ),
  ];
}
