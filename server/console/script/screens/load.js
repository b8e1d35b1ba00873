// Loads files that are dropped or chosen, and clauses that are typed.

import { button, field, form, heading, html, input, note, row } from "../dom.js";
import { bytes, clip, count } from "../format.js";
import { brief, printed } from "../parts/code.js";
import { Editor } from "../parts/editor.js";
import { Outcome } from "../parts/outcome.js";
import { problemView } from "../parts/problem.js";

/** @import {Database} from "../database.js" */
/** @import {Screen} from "../route.js" */
/** @import {Loaded} from "../shapes.js" */

/** Each format, and the extensions of its files. */
const FORMATS = {
  prolog: ["pl", "pro", "prolog", "p", "plt", "yap", "dl"],
  csv: ["csv"],
  tsv: ["tsv", "tab"],
  jsonl: ["jsonl", "ndjson"],
  json: ["json"],
  ntriples: ["nt"],
  turtle: ["ttl"],
  nl: ["nl"],
};
const TABLES = ["csv", "tsv"];
const RECORDS = [...TABLES, "jsonl", "json"];

/**
 * @param {Database} database
 * @returns {Screen}
 */
export function load(database) {
  const cards = html("div", { class: "stack" });
  // Files load one after another, as one may declare operators for the next.
  let queue = Promise.resolve();
  /** @param {File[]} files */
  const accept = (files) => {
    const all = files.map((file) => fileCard(database, file));
    cards.prepend(...all.map(({ element }) => element));
    for (const { begin } of all) queue = queue.then(() => (database.closed.aborted ? undefined : begin()));
  };
  const chooser = html("input", { type: "file", multiple: true, hidden: true });
  chooser.addEventListener("change", () => {
    accept([...(chooser.files ?? [])]);
    chooser.value = "";
  });
  const target = html(
    "div",
    { class: "stack target" },
    html("h2", {}, "Drop files anywhere on the page"),
    note("Prolog, CSV, TSV, JSON, JSON Lines, N-Triples or Turtle, gzipped or not"),
    button("Choose files", () => chooser.click(), { class: "primary" }),
    chooser,
  );
  const title = heading(
    "Load",
    "A load is stored whole or not at all. Loading a source again replaces what it gave.",
  );
  return {
    element: html("section", {}, title, target, cards, typedClauses(database)),
    show: ({ errand }) => accept(errand.files ?? []),
  };
}

/** @param {Record<string, string>} labels */
function choice(labels) {
  return html(
    "select",
    {},
    ...Object.entries(labels).map(([value, label]) => html("option", { value }, label)),
  );
}

/**
 * The parameters of a file's load, as its name suggests them.
 * @param {string} fileName
 */
function settings(fileName) {
  const [, stem, extension = ""] = fileName.replace(/\.gz$/i, "").match(/^(.*?)(?:\.([^.]*))?$/s) ?? [];
  const controls = {
    source: input({ value: fileName, placeholder: "none: append" }),
    format: choice(Object.fromEntries(Object.keys(FORMATS).map((name) => [name, name]))),
    predicate: input({ value: stem.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "_") }),
    header: choice({ "": "detect", true: "yes", false: "no" }),
    types: input({ placeholder: "int,atom,…" }),
    encoding: input({ placeholder: "detect" }),
  };
  const known = Object.entries(FORMATS).find(([, extensions]) =>
    extensions.includes(extension.toLowerCase()),
  );
  controls.format.value = known?.[0] ?? "prolog";
  const fields = Object.entries(controls).map(([name, control]) => ({
    name,
    control,
    label: field(name, control),
  }));
  const adapt = () => {
    const format = controls.format.value;
    for (const { name, label } of fields) {
      if (name === "header") label.hidden = !TABLES.includes(format);
      if (name === "predicate" || name === "types") label.hidden = !RECORDS.includes(format);
    }
  };
  controls.format.addEventListener("change", adapt);
  adapt();
  return {
    isKnown: known !== undefined,
    labels: fields.map(({ label }) => label),
    values: () =>
      Object.fromEntries(fields.map(({ name, control, label }) => [name, label.hidden ? "" : control.value])),
  };
}

/**
 * @param {Database} database
 * @param {File} file
 */
function fileCard(database, file) {
  const { isKnown, labels, values } = settings(file.name);
  const outcome = new Outcome(database);
  const run = async () => {
    const progress = html("progress", { "aria-label": "Sent" });
    const advance = (/** @type {number} */ fraction) => progress.setAttribute("value", `${fraction}`);
    await outcome.run(
      async (signal) => report(await database.load(file, values(), signal, advance)),
      progress,
    );
  };
  const hold = (/** @type {string} */ message) => outcome.element.append(problemView({ message }, "warning"));
  const begin = async () => {
    await database.refresh().catch((error) => outcome.fail(error));
    if (!isKnown) hold("The file's name does not tell its format. Choose one, and press Load.");
    else if (database.info.sources.some(({ name }) => name === values().source)) {
      hold("A source of this name is loaded already. Press Load to replace its clauses.");
    } else await run();
  };
  const element = form(
    run,
    { class: "card stack file", "aria-label": file.name },
    row(html("h2", {}, file.name), note(bytes(file.size))),
    outcome.element,
    html("div", { class: "row filters" }, ...labels, html("button", {}, "Load")),
  );
  return { element, begin };
}

/** @param {Loaded} reply */
function report({ loaded, unchanged, warnings, columns, types, output }) {
  const summary = unchanged
    ? "Unchanged: the source already has these bytes."
    : `Loaded ${count(loaded, "clause")}.`;
  const shape = types?.map((type, at) => `${clip(columns?.[at] ?? `${at + 1}`, 40)}: ${type}`).join(", ");
  return [
    row(html("strong", { class: "success", role: "status" }, summary), shape && brief(shape)),
    warnings.length > 0 && problemView({ ...warnings[0], more: warnings.slice(1) }, "warning"),
    printed(output),
  ];
}

/** @param {Database} database */
function typedClauses(database) {
  const editor = new Editor(
    "Clauses",
    "likes(ada, engines).\nfriends(A, B) :- likes(A, X), likes(B, X), A \\== B.",
  );
  const source = input({ placeholder: "none: append" });
  const outcome = new Outcome(database, (problem) => editor.mark(problem));
  const store = () => {
    editor.mark();
    if (!editor.text.trim()) return editor.area.focus();
    outcome.run(async (signal) =>
      report(await database.load(new Blob([editor.text]), { source: source.value }, signal)),
    );
  };
  return form(
    store,
    { class: "card stack typed" },
    html("h2", {}, "Or type clauses"),
    editor.element,
    html("div", { class: "row filters" }, field("source", source), html("button", {}, "Store")),
    outcome.element,
  );
}
