// Lays out a directed graph in columns, so that its edges run from left to right.
//
// A depth-first search orders the nodes; the edges that go against that order close cycles, and are drawn
// backwards. Each node then goes one column to the right of its furthest predecessor. With a→b, b→c and
// a→c, the columns are [a] [b] [c], and a→c gets a waypoint in b's column, which keeps a lane free for it.
// Last, a few sweeps move each node towards its neighbours, as far as the others in its column allow.

/**
 * @typedef {object} Spot A node, or without a label a waypoint.
 * @property {string} [label]
 * @property {number} column
 * @property {number} y Of its middle.
 * @property {Spot[]} left
 * @property {Spot[]} right
 */

/** @typedef {{from: string, to: string, spots: Spot[], isBackward: boolean}} Route */

const NODE_ROOM = 40;
const LANE_ROOM = 12;
const SWEEPS = 9;
/** A longer edge gets no waypoints, which bounds the work. */
const LONGEST_LANE = 12;

/** @param {[string, string][]} edges */
export function layOut(edges) {
  const order = topologicalOrder(edges);
  const rank = new Map(order.map((label, at) => [label, at]));
  const rankOf = (/** @type {string} */ label) => rank.get(label) ?? 0;
  /** @type {Spot[]} */
  const spots = order.map((label) => ({ label, column: 0, y: 0, left: [], right: [] }));
  const spans = edges.map(([from, to]) => [rankOf(from), rankOf(to)].sort((one, other) => one - other));
  assignColumns(
    spots,
    spans.filter(([left, right]) => left !== right),
  );
  /** @type {Route[]} */
  const routes = edges.map(([from, to], at) => {
    const [left, right] = spans[at];
    return {
      from,
      to,
      spots: connect(spots[left], spots[right], spots),
      isBackward: rankOf(from) > rankOf(to),
    };
  });
  /** @type {Spot[][]} */
  const columns = [];
  for (const spot of spots) {
    columns[spot.column] ??= [];
    columns[spot.column].push(spot);
  }
  arrange(columns);
  return { columns, routes };
}

/**
 * Reverse postorder, with the nodes taken last first so that it keeps the order of the answers.
 * @param {[string, string][]} edges
 */
function topologicalOrder(edges) {
  /** @type {Map<string, string[]>} */
  const unvisited = new Map(edges.flat().map((label) => [label, []]));
  for (const [from, to] of edges) unvisited.get(from)?.push(to);
  const targets = new Set(edges.map(([, to]) => to));
  const labels = [...unvisited.keys()];
  const [seen, finished] = [new Set(), /** @type {string[]} */ ([])];
  for (const root of [...labels.filter((label) => !targets.has(label)).reverse(), ...labels]) {
    const path = seen.has(root) ? [] : [root];
    seen.add(root);
    while (path.length > 0) {
      const next = unvisited.get(path[path.length - 1])?.pop();
      if (next === undefined) finished.push(...path.splice(-1));
      else if (!seen.has(next)) {
        seen.add(next);
        path.push(next);
      }
    }
  }
  return finished.reverse();
}

/**
 * @param {Spot[]} spots In topological order.
 * @param {number[][]} spans The places in that order of each edge's two ends, the lower first.
 */
function assignColumns(spots, spans) {
  for (const [left, right] of spans.toSorted(([one], [other]) => one - other)) {
    spots[right].column = Math.max(spots[right].column, spots[left].column + 1);
  }
  // A node with no predecessor need not stay at the far left, at the end of a long edge.
  spots.forEach((spot, at) => {
    const next = spans.filter(([left]) => left === at).map(([, right]) => spots[right].column);
    if (spot.column === 0 && next.length > 0) spot.column = Math.min(...next) - 1;
  });
}

/**
 * The spots along an edge. Its waypoints are added to `all`.
 * @param {Spot} left
 * @param {Spot} right
 * @param {Spot[]} all
 */
function connect(left, right, all) {
  if (left === right) return [left];
  const path = [left];
  if (right.column - left.column <= LONGEST_LANE) {
    for (let column = left.column + 1; column < right.column; column++) {
      path.push({ column, y: 0, left: [], right: [] });
    }
  }
  all.push(...path.slice(1));
  path.push(right);
  for (let at = 1; at < path.length; at++) {
    path[at - 1].right.push(path[at]);
    path[at].left.push(path[at - 1]);
  }
  return path;
}

/** @param {Spot[][]} columns */
function arrange(columns) {
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    const isRightward = sweep % 2 === 0;
    for (const column of isRightward ? columns : columns.toReversed()) {
      for (const spot of column) {
        const neighbours = isRightward ? spot.left : spot.right;
        if (neighbours.length > 0) spot.y = neighbours.reduce((sum, { y }) => sum + y, 0) / neighbours.length;
      }
      spread(column.sort((one, other) => one.y - other.y));
    }
  }
}

/**
 * Parts the spots of a column with the least movement: those that overlap form a block, which is centred
 * on where its members want to be.
 * @param {Spot[]} column
 */
function spread(column) {
  const room = (/** @type {Spot} */ spot) => (spot.label === undefined ? LANE_ROOM : NODE_ROOM);
  /** @type {{spots: Spot[], top: number, height: number}[]} */
  const blocks = [];
  for (const spot of column) {
    let block = { spots: [spot], top: spot.y - room(spot) / 2, height: room(spot) };
    for (let above = blocks.at(-1); above && above.top + above.height > block.top; above = blocks.at(-1)) {
      blocks.pop();
      const spots = [...above.spots, ...block.spots];
      const wishes = above.top * above.spots.length + (block.top - above.height) * block.spots.length;
      block = { spots, top: wishes / spots.length, height: above.height + block.height };
    }
    blocks.push(block);
  }
  for (let { spots, top } of blocks) {
    for (const spot of spots) {
      spot.y = top + room(spot) / 2;
      top += room(spot);
    }
  }
}
