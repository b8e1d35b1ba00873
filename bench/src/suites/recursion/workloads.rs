//! The programs of the recursion suite, and their seeded facts.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::datalog::Facts;

pub struct Program {
    /// The predicate that is counted.
    pub name: &'static str,
    pub arity: usize,
    /// As both Prolog and gringo read them.
    pub rules: &'static str,
    /// Indexes, and then a recursive table `answer`. None if SQL cannot say it.
    pub sql: Option<(&'static str, &'static str)>,
}

pub const CLOSURE: Program = Program {
    name: "path",
    arity: 2,
    rules: "path(X, Y) :- edge(X, Y).
            path(X, Y) :- path(X, Z), edge(Z, Y).",
    sql: Some((
        "CREATE INDEX forward ON edge(a, b)",
        "answer(a, b) AS (SELECT a, b FROM edge UNION SELECT answer.a, edge.b FROM answer JOIN edge ON edge.a = answer.b)",
    )),
};

pub const GENERATION: Program = Program {
    name: "same",
    arity: 2,
    rules: "same(X, Y) :- parent(X, P), parent(Y, P).
            same(X, Y) :- parent(X, P), same(P, Q), parent(Y, Q).",
    sql: Some((
        "CREATE INDEX children ON parent(b, a)",
        "answer(a, b) AS (SELECT x.a, y.a FROM parent x JOIN parent y ON x.b = y.b
         UNION SELECT x.a, y.a FROM answer JOIN parent x ON x.b = answer.a JOIN parent y ON y.b = answer.b)",
    )),
};

/// Andersen's analysis. A recursive query in SQL may read its own table only once.
pub const POINTS_TO: Program = Program {
    name: "points",
    arity: 2,
    rules: "points(X, Y) :- address(X, Y).
            points(X, Y) :- assign(X, Z), points(Z, Y).
            points(X, Y) :- load(X, Z), points(Z, W), points(W, Y).
            points(X, Y) :- store(P, Q), points(P, X), points(Q, Y).",
    sql: None,
};

pub const ROUTES: Program = Program {
    name: "route",
    arity: 3,
    rules: "route(L, X, Y) :- leg(L, X, Y).
            route(L, X, Y) :- route(L, X, Z), leg(L, Z, Y).",
    sql: Some((
        "CREATE INDEX onward ON leg(a, b, c)",
        "answer(a, b, c) AS (SELECT a, b, c FROM leg
         UNION SELECT answer.a, answer.b, leg.c FROM answer JOIN leg ON leg.a = answer.a AND leg.b = answer.c)",
    )),
};

/// `count` different rows, in random order.
fn distinct(random: &mut Rng, count: u32, mut row: impl FnMut(&mut Rng) -> Vec<u32>) -> Vec<Vec<u32>> {
    let mut rows = BTreeSet::new();
    while rows.len() < count as usize {
        rows.insert(row(random));
    }
    let mut rows = Vec::from_iter(rows);
    random.shuffle(&mut rows);
    rows
}

fn pairs(random: &mut Rng, count: u32, nodes: u32) -> Vec<Vec<u32>> {
    distinct(random, count, |random| vec![random.u32(..nodes), random.u32(..nodes)])
}

pub fn dense_graph(nodes: u32) -> Vec<Facts> {
    vec![("edge", pairs(&mut Rng::with_seed(1), nodes * nodes / 20, nodes))]
}

pub fn chain(nodes: u32) -> Vec<Facts> {
    vec![("edge", (1..nodes).map(|node| vec![node - 1, node]).collect())]
}

pub fn tree(nodes: u32) -> Vec<Facts> {
    let mut random = Rng::with_seed(2);
    vec![("parent", (1..nodes).map(|node| vec![node, random.u32(node / 4..=node / 3)]).collect())]
}

pub fn statements(variables: u32) -> Vec<Facts> {
    let mut random = Rng::with_seed(3);
    let shares = [("address", 60), ("assign", 80), ("load", 15), ("store", 15)];
    shares.map(|(name, percent)| (name, pairs(&mut random, variables * percent / 100, variables))).into()
}

/// Each of 20 lines has twice as many legs as there are stops.
pub fn lines(stops: u32) -> Vec<Facts> {
    let leg = |random: &mut Rng| vec![random.u32(..20), random.u32(..stops), random.u32(..stops)];
    vec![("leg", distinct(&mut Rng::with_seed(4), 40 * stops, leg))]
}

/// Separate random graphs of 1,000 nodes, with four edges for each node.
pub fn islands(edges: u32) -> Vec<Facts> {
    let edge = |random: &mut Rng| {
        let first = 1000 * random.u32(..edges.div_ceil(4000));
        vec![first + random.u32(..1000), first + random.u32(..1000)]
    };
    vec![("edge", distinct(&mut Rng::with_seed(5), edges, edge))]
}

/// A travel agency's brochure. Each town gives 3 × 10 × 12 × 4 = 1,440 holidays.
pub fn brochure(towns: u32) -> Vec<Facts> {
    let mut random = Rng::with_seed(6);
    let mut priced = |keys: u32, kinds: u32, prices: std::ops::Range<u32>| -> Vec<Vec<u32>> {
        (0..keys * kinds).map(|row| vec![row / kinds, row % kinds, random.u32(prices.clone())]).collect()
    };
    vec![
        ("town", (0..towns).map(|town| vec![town % 5, town]).collect()),
        ("fare", priced(towns, 3, 80..900)),
        ("lodging", priced(towns, 10, 70..700)),
        ("season", priced(5, 12, 55..101)),
        ("weeks", (1..=4).map(|weeks| vec![weeks]).collect()),
    ]
}
