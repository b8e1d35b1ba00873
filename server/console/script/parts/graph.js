// Pairs of terms drawn as a directed graph.

import { button, html, row, svg } from "../dom.js";
import { clip, count } from "../format.js";
import { layOut } from "./layers.js";

/** @import {Route, Spot} from "./layers.js" */
/** @typedef {{left: number, right: number}} Extent */

const [NODE_HEIGHT, LETTER_WIDTH, LONGEST_LABEL, GAP, MARGIN] = [28, 7.8, 28, 96, 40];

/**
 * @param {[string, string][]} pairs
 * @param {string} caption
 */
export function graph(pairs, caption) {
  const edges = [...new Map(pairs.map((pair) => [JSON.stringify(pair), pair])).values()];
  const { columns, routes } = layOut(edges);
  const extents = columnExtents(columns);
  const spots = columns.flat();
  const nodes = spots.filter(({ label }) => label !== undefined);
  const top = Math.min(...spots.map(({ y }) => y)) - MARGIN;
  const height = Math.max(...spots.map(({ y }) => y)) + MARGIN - top;
  const width = extents[extents.length - 1].right + MARGIN;
  const lines = routes.map((route) => edgeShape(route, extents));
  const shapes = nodes.map((node) => nodeShape(node, extents[node.column]));
  const frame = {
    width,
    height,
    viewBox: `0 ${top} ${width} ${height}`,
    role: "group",
    "aria-label": "Graph",
  };
  const picture = svg("svg", frame, arrowhead(), ...lines, ...shapes);

  const canvas = explorable({ picture, nodes, shapes, routes, lines });
  const size = `${count(nodes.length, "node")}, ${count(edges.length, "edge")}. ${caption}`;
  const footer = html(
    "footer",
    { class: "row spread" },
    html("span", { class: "note" }, size),
    zoomButtons(picture, width, height),
  );
  return html("div", { class: "card paged graph" }, canvas, footer);
}

/**
 * Lets the pointer or the arrow keys pick out a node and its edges.
 * @param {{picture: SVGSVGElement, nodes: Spot[], shapes: SVGGElement[], routes: Route[], lines: Element[]}} drawing
 */
function explorable({ picture, nodes, shapes, routes, lines }) {
  /** @param {string} [label] The node whose edges stand out. */
  function highlight(label) {
    const near = new Set();
    routes.forEach(({ from, to }, at) => {
      if (lines[at].classList.toggle("near", from === label || to === label)) near.add(from).add(to);
    });
    for (const [at, node] of nodes.entries()) shapes[at].classList.toggle("near", near.has(node.label));
    picture.classList.toggle("focused", label !== undefined);
  }

  shapes.forEach((shape, at) => {
    shape.tabIndex = at === 0 ? 0 : -1;
    shape.onpointerenter = () => highlight(nodes[at].label);
    shape.onpointerleave = () => highlight();
    shape.onkeydown = (event) => {
      const by = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1 }[event.key];
      if (!by) return;
      event.preventDefault();
      shapes[at + by]?.focus();
    };
  });
  const canvas = html("div", { class: "scroll" }, picture);
  canvas.addEventListener("focusin", ({ target }) => {
    highlight(nodes[shapes.indexOf(/** @type {SVGGElement} */ (target))]?.label);
  });
  canvas.addEventListener("focusout", () => highlight());
  return canvas;
}

/**
 * @param {SVGSVGElement} picture
 * @param {number} width
 * @param {number} height
 */
function zoomButtons(picture, width, height) {
  let scale = 1;
  const zoom = (/** @type {number} */ by) => {
    scale = Math.min(2, Math.max(1 / 8, scale * by));
    picture.setAttribute("width", `${width * scale}`);
    picture.setAttribute("height", `${height * scale}`);
  };
  return row(
    button("−", () => zoom(Math.SQRT1_2), { "aria-label": "Zoom out" }),
    button("+", () => zoom(Math.SQRT2), { "aria-label": "Zoom in" }),
  );
}

/** @param {Spot[][]} columns */
function columnExtents(columns) {
  let left = MARGIN;
  return columns.map((column) => {
    const letters = Math.max(...column.map(({ label = "" }) => widthInLetters(clip(label, LONGEST_LABEL))));
    const extent = { left, right: left + letters * LETTER_WIDTH + NODE_HEIGHT };
    left = extent.right + GAP;
    return extent;
  });
}

/**
 * East Asian characters are twice as wide as the others.
 * @param {string} text
 */
function widthInLetters(text) {
  return text.length + (text.match(/[\u2e80-\ud7ff\uff00-\uff60]/g)?.length ?? 0);
}

function arrowhead() {
  const size = { markerWidth: 9, markerHeight: 9, markerUnits: "userSpaceOnUse" };
  const attributes = { id: "arrow", refX: 8, refY: 4.5, orient: "auto-start-reverse", ...size };
  return svg("marker", attributes, svg("path", { d: "M0 0.5L9 4.5L0 8.5z" }));
}

/**
 * @param {Spot} node
 * @param {Extent} extent
 */
function nodeShape({ label = "", y }, { left, right }) {
  return svg(
    "g",
    { class: "node", role: "img" },
    svg("title", {}, clip(label, 500)),
    svg("rect", { x: left, y: y - NODE_HEIGHT / 2, width: right - left, height: NODE_HEIGHT, rx: 8 }),
    svg("text", { x: (left + right) / 2, y }, clip(label, LONGEST_LABEL)),
  );
}

/**
 * @param {Route} route
 * @param {Extent[]} extents
 */
function edgeShape({ spots, isBackward }, extents) {
  let [x, y] = [extents[spots[0].column].right, spots[0].y];
  // An edge from a node to itself is a loop at its side.
  let path = spots.length === 1 ? `M${x} ${y - 7}c34 -18 34 32 0 14` : `M${x} ${y}`;
  for (const spot of spots.slice(1)) {
    const { left, right } = extents[spot.column];
    const middle = (x + left) / 2;
    path += `C${middle} ${y} ${middle} ${spot.y} ${left} ${spot.y}${spot.label === undefined ? `H${right}` : ""}`;
    [x, y] = [right, spot.y];
  }
  return svg("path", { class: "edge", d: path, [isBackward ? "marker-start" : "marker-end"]: "url(#arrow)" });
}
