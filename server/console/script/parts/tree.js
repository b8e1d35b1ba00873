// A tree that folds, for mouse and keyboard.
//
// Only the rows in sight exist, and they form one flat list in which each knows its depth. So a tree may
// be as deep and as wide as it likes: nothing recurses, and a long run of siblings comes a batch at a time.

import { html } from "../dom.js";
import { number } from "../format.js";

/** @import {Child} from "../dom.js" */

/**
 * @template Item
 * @typedef {object} Reading How the tree reads its items.
 * @property {(item: Item) => Item[]} children
 * @property {(item: Item) => Child[]} label
 * @property {(item: Item) => void} select
 */

/**
 * @template Item
 * @typedef {object} Row
 * @property {Item[]} siblings
 * @property {number} at
 * @property {number} depth
 * @property {boolean} isRest Whether it stands for the siblings from `at` on.
 */

const BATCH = 100;
/** Deeper rows are indented no further, and say their depth. */
const DEEPEST_INDENT = 10;

/** @template Item */
export class Tree {
  /** @type {WeakMap<Element, Row<Item>>} */
  #rows = new WeakMap();
  #reading;

  /**
   * @param {string} label
   * @param {Item} root
   * @param {Reading<Item>} reading
   */
  constructor(label, root, reading) {
    this.#reading = reading;
    this.root = this.#batch([root], 0, 0)[0];
    this.element = html("div", { class: "tree", role: "tree", "aria-label": label }, this.root);
    this.#select(this.root);
    this.element.addEventListener("focusin", (event) => this.#select(rowOf(event)));
    this.element.addEventListener("click", (event) => this.#toggle(rowOf(event)));
    this.element.addEventListener("keydown", (event) => this.#press(event));
  }

  /** @param {number} budget About how many rows to add, the shallowest first. */
  unfold(budget) {
    const queue = [...this.element.children].filter((line) => line.ariaExpanded === "false");
    const goal = queue.length + budget;
    for (const line of queue) {
      if (queue.length >= goal) break;
      if (line.ariaExpanded === "false") queue.push(...this.#open(line));
    }
  }

  fold() {
    this.#close(this.root);
    this.#open(this.root);
    this.#select(this.root);
  }

  /** @param {Element} line */
  #row(line) {
    return /** @type {Row<Item>} */ (this.#rows.get(line));
  }

  /**
   * @param {Item[]} siblings
   * @param {number} from
   * @param {number} depth
   */
  #batch(siblings, from, depth) {
    return siblings.slice(from, from + BATCH + 1).map((item, offset) => {
      const [at, isRest] = [from + offset, offset === BATCH];
      const place = { "aria-level": depth + 1, "aria-posinset": at + 1, "aria-setsize": siblings.length };
      const line = html(
        "div",
        { role: "treeitem", tabindex: -1, class: isRest && "rest", ...place },
        depth > DEEPEST_INDENT && html("small", {}, number(depth)),
        ...(isRest ? [`Show more (${number(siblings.length - at)} left)`] : this.#reading.label(item)),
      );
      if (!isRest && this.#reading.children(item).length > 0) line.ariaExpanded = "false";
      line.style.setProperty("--depth", `${Math.min(depth, DEEPEST_INDENT)}`);
      this.#rows.set(line, { siblings, at, depth, isRest });
      return line;
    });
  }

  /** @param {Element} line */
  #open(line) {
    if (line.ariaExpanded !== "false") return [];
    const { siblings, at, depth } = this.#row(line);
    const lines = this.#batch(this.#reading.children(siblings[at]), 0, depth + 1);
    line.ariaExpanded = "true";
    line.after(...lines);
    return lines;
  }

  /** @param {Element} line */
  #close(line) {
    if (line.ariaExpanded !== "true") return;
    line.ariaExpanded = "false";
    const { depth } = this.#row(line);
    while (line.nextElementSibling && this.#row(line.nextElementSibling).depth > depth) {
      line.nextElementSibling.remove();
    }
  }

  /** @param {Element | null} line */
  #toggle(line) {
    if (!line) return;
    const { siblings, at, depth, isRest } = this.#row(line);
    if (isRest) {
      const lines = this.#batch(siblings, at, depth);
      line.replaceWith(...lines);
      lines[0].focus();
    } else if (line.ariaExpanded === "true") this.#close(line);
    else this.#open(line);
  }

  /** @param {Element | null} line */
  #select(line) {
    if (!line) return;
    for (const other of this.element.querySelectorAll("[aria-selected]")) {
      other.ariaSelected = null;
      other.setAttribute("tabindex", "-1");
    }
    line.ariaSelected = "true";
    line.setAttribute("tabindex", "0");
    const { siblings, at, isRest } = this.#row(line);
    if (!isRest) this.#reading.select(siblings[at]);
  }

  /** @param {Element} line */
  #parent(line) {
    let above = line.previousElementSibling;
    while (above && this.#row(above).depth >= this.#row(line).depth) above = above.previousElementSibling;
    return above;
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const line = rowOf(event);
    if (!line || event.altKey || event.ctrlKey || event.metaKey) return;
    const go = (/** @type {Element | null} */ to) => to instanceof HTMLElement && to.focus();
    const isOpen = line.ariaExpanded === "true";
    const action = {
      ArrowDown: () => go(line.nextElementSibling),
      ArrowUp: () => go(line.previousElementSibling),
      ArrowRight: () => (isOpen ? go(line.nextElementSibling) : this.#open(line)),
      ArrowLeft: () => (isOpen ? this.#close(line) : go(this.#parent(line))),
      Home: () => go(this.root),
      End: () => go(this.element.lastElementChild),
      Enter: () => this.#toggle(line),
      " ": () => this.#toggle(line),
    }[event.key];
    if (!action) return;
    event.preventDefault();
    action();
  }
}

/** @param {Event} event */
function rowOf({ target }) {
  return target instanceof Element ? target.closest("[role=treeitem]") : null;
}
