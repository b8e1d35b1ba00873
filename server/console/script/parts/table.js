// Tables and lists that have only one page in the document, however many rows there are.

import { problemOf } from "../api.js";
import { button, fill, html, note, row } from "../dom.js";
import { number } from "../format.js";
import { PAGE_SIZE } from "../search.js";
import { problemView } from "./problem.js";

/** @import {Child} from "../dom.js" */

/**
 * @template Row
 * @typedef {object} Rows
 * @property {Row[]} rows
 * @property {boolean} [more] Whether `reach` may find more.
 * @property {boolean} [isPartial] Whether there may be more than these, within reach or not.
 * @property {(wanted: number) => Promise<void>} [reach]
 * @property {number} [total] How many there are in all, if that is known beforehand.
 */

/**
 * @template Row
 * @typedef {{title: Child, cell: (row: Row, at: number) => Child, kind?: "figure" | "slim"}} Column
 */

/**
 * @template Row
 * @param {Rows<Row>} source
 * @param {(rows: Row[], first: number) => Child} render
 */
export function paged(source, render) {
  let first = 0;
  const [body, trouble] = [html("div", { class: "scroll" }), html("div")];
  const range = html("span", { class: "note", role: "status" });
  const [previous, next] = [button("Previous", () => turn(-1)), button("Next", () => turn(1))];
  const footer = html("footer", { class: "row spread" }, range, row(previous, next));

  function update() {
    const known = source.rows.length;
    // The last page may prove to be empty, and rows may go away.
    first = Math.max(0, Math.min(first, (Math.ceil(known / PAGE_SIZE) - 1) * PAGE_SIZE));
    const end = Math.min(first + PAGE_SIZE, known);
    const total = source.isPartial ? source.total : known;
    fill(body, known ? render(source.rows.slice(first, end), first) : note("None."));
    fill(range, `${number(first + 1)}–${number(end)}${total ? ` of ${number(total)}` : " so far"}`);
    previous.ariaDisabled = `${first === 0}`;
    next.ariaDisabled = `${end === known && !source.more}`;
    footer.hidden = known <= PAGE_SIZE && !source.more;
  }

  /** @param {number} by */
  async function turn(by) {
    const wanted = first + by * PAGE_SIZE;
    fill(trouble);
    fill(range, "Working…");
    try {
      await source.reach?.(wanted + PAGE_SIZE);
      first = wanted;
      if (body.getBoundingClientRect().top < 0) body.scrollIntoView();
    } catch (error) {
      fill(trouble, problemView(problemOf(error)));
    }
    update();
  }

  update();
  return { element: html("div", { class: "card paged" }, body, trouble, footer), update };
}

/**
 * @template Row
 * @param {Rows<Row>} source
 * @param {Column<Row>[]} columns
 */
export function table(source, columns) {
  return paged(source, (rows, first) => {
    const titles = columns.map(({ title, kind }) => html("th", { scope: "col", class: kind }, title));
    const lines = rows.map((one, at) => {
      return html(
        "tr",
        {},
        ...columns.map(({ cell, kind }) => html("td", { class: kind }, cell(one, first + at))),
      );
    });
    return html("table", {}, html("thead", {}, html("tr", {}, ...titles)), html("tbody", {}, ...lines));
  });
}

/**
 * @template Row
 * @param {string} title
 * @param {(row: Row) => Child} cell
 * @returns {Column<Row>}
 */
export function figure(title, cell) {
  return { title, cell, kind: "figure" };
}
