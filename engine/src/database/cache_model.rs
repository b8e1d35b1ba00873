//! Plays random changes and queries against a database, and compares each reply with the same query's
//! without the cache.

use std::time::Duration;

use fastrand::Rng;

use super::{Answers, Database, Query, Solution, Store, Update};
use crate::deps::{Change, Dependencies};
use crate::{Load, Options};

/// Rules `p0` to `p3` call only facts and rules with lower numbers, so every goal ends.
const RULES: usize = 4;

struct Scenario(Rng);

impl Scenario {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.0.usize(..choices.len())]
    }

    fn constant(&mut self) -> &'static str {
        self.pick(&["a", "b", "cherry", "1", "1.0", "\"s\"", "k(a)", "k(b)", "[a]"])
    }

    fn argument(&mut self) -> &'static str {
        if self.0.u8(..4) == 0 { self.constant() } else { self.pick(&["X", "X", "Y", "Y", "Z", "k(X)"]) }
    }

    fn fact(&mut self) -> String {
        let first = if self.0.u8(..12) == 0 { "_" } else { self.constant() };
        match self.0.u8(..8) {
            0..4 => format!("e({first}, {})", self.constant()),
            4..7 => format!("f({first})"),
            _ => format!("{}({first})", self.late()),
        }
    }

    /// The name of a predicate that does not exist at first, or that only the library has.
    fn late(&mut self) -> &'static str {
        self.pick(&["late0", "late1", "late2", "print"])
    }

    /// A goal that looks at such a predicate without calling it.
    fn inspection(&mut self) -> String {
        let late = self.late();
        let goal = match self.0.u8(..8) {
            0 => format!("clause({late}(X), _)"),
            1 => format!("clause({late}(X), true, _)"),
            2 => format!("current_predicate({late}/_)"),
            3 => format!("current_predicate(_, {late}(_))"),
            4 => format!("predicate_property({late}(_), number_of_clauses(X))"),
            5 => format!("predicate_property({late}(_), defined)"),
            6 => format!("current_declaration(dynamic({late}/1))"),
            _ => format!("retract({late}(X))"),
        };
        format!("(catch({goal}, error(permission_error(_, _, _), _), fail) -> Z = found ; Z = missing)")
    }

    fn call(&mut self, level: usize) -> String {
        match self.0.usize(..2 + 2 * level) {
            0 => format!("e({}, {})", self.argument(), self.argument()),
            1 => format!("f({})", self.argument()),
            choice => format!("p{}({}, {})", choice / 2 - 1, self.argument(), self.argument()),
        }
    }

    fn goal(&mut self, level: usize) -> String {
        let (call, other) = (self.call(level), self.call(level));
        match self.0.u8(..48) {
            0..3 => format!("\\+ {call}"),
            3..5 => "!".into(),
            5..7 => format!("({call} ; {other})"),
            7..9 => format!("({call} -> {other} ; Y = none)"),
            9 => format!("({call} *-> true ; {other})"),
            10..12 => format!("aggregate_all(count, {call}, Z)"),
            12 => format!("findall(X, {call}, Y)"),
            13 => format!("call(e, {}, Y)", self.argument()),
            14 => format!("clause({call}, true)"),
            15 => format!("catch(late{}(X), error(existence_error(_, _), _), X = unknown)", self.0.u8(..3)),
            16 => "(atomic(X) -> write(X) ; true)".into(),
            17 => format!("(X == {} -> throw(ball(X)) ; true)", self.constant()),
            18 => format!("catch({call}, ball(_), Z = caught)"),
            19 => format!("dif(X, {})", self.constant()),
            20 => format!("limit(2, {call})"),
            21 => format!("call_cleanup({call}, write(done))"),
            22 => "(current_op(_, xfx, cherry) -> Z = op ; Z = no_op)".into(),
            23 => "(current_predicate(late1/1) -> Z = late ; true)".into(),
            24 => "last([X, Y], Z)".into(),
            25 => "(X @< Y -> true ; Z = unordered)".into(),
            26..30 => self.inspection(),
            30 => "repeated(X)".into(),
            _ => call,
        }
    }

    fn body(&mut self, level: usize) -> String {
        (0..self.0.usize(1..3)).map(|_| self.goal(level)).collect::<Vec<_>>().join(", ")
    }

    fn rule(&mut self) -> String {
        let level = self.0.usize(..RULES);
        format!("p{level}({}, Y) :- {}", self.argument(), self.body(level))
    }

    /// Made from a few seeds, so that queries come again.
    fn query(&mut self) -> Query {
        let mut own = Scenario(Rng::with_seed(self.0.u64(..40)));
        let mut text = format!("{}, {}", own.call(RULES), own.goal(RULES));
        match self.0.u8(..16) {
            0 => text += &format!(", retractall({}), {}", self.fact(), own.call(RULES)),
            1 => text += &format!(", assertz({}), {}", self.fact(), own.call(RULES)),
            2 => text = format!("asserta(({})), {text}", self.rule()),
            3 => text = format!("op(700, xfx, cherry), {text}"),
            4 => text += ", (compound(Y) -> setarg(1, Y, changed) ; true)",
            5 => text += &format!(", assertz({})", self.fact()),
            _ => {}
        }
        let mut query = Query::new(text);
        query.timeout = Some(Duration::from_millis(200));
        query.commit = false;
        query.limit = [1, 2, 5, 40][self.0.usize(..4)];
        if self.0.u8(..4) == 0 {
            query.assume.push(own.fact().into());
            query.deny.extend(self.0.bool().then(|| own.fact().into()));
        }
        query
    }

    fn change(&mut self, database: &Database) {
        let mut update = Update::default();
        match self.0.u8(..26) {
            0..8 => update.assert.push(self.fact().into()),
            8..16 => update.retract.push(self.fact().into()),
            16 => update.assert.push(self.rule().into()),
            17 => drop(
                database.query(format!("once(retract((p{}(_, _) :- _)))", self.0.usize(..RULES))).unwrap(),
            ),
            18 => update.assert.push("last(_, redefined)".into()),
            19 => {
                let policy = self.pick(&["always", "always", "auto", "never"]);
                database.query(format!("cache(p{}/2, {policy})", self.0.usize(..RULES))).unwrap();
            }
            20 => database.checkpoint().unwrap(),
            21 => update.retract.push(format!("{}(_)", self.late()).into()),
            22 => {
                let declaration = format!("dynamic({}/1)", self.late());
                let goal = if self.0.bool() { declaration } else { format!("undeclare({declaration})") };
                database.query(goal).unwrap();
            }
            _ => {
                let operator = self.pick(&["", ":- op(700, xfx, cherry)."]);
                let text =
                    format!("{}.\n{}.\n{operator}\n", self.fact(), self.rule()).replace("cherry", "(cherry)");
                let options = Load { source: Some("reloaded".into()), ..Load::default() };
                database.load(text.as_bytes(), options).unwrap();
            }
        }
        database.update(update).unwrap();
    }
}

/// A page as a client would see it, and whether there may be another.
fn page(answers: &mut Answers, limit: usize) -> (String, bool) {
    let mut solutions: Vec<Solution> = Vec::new();
    match answers.page(limit, &mut solutions) {
        Ok(page) => {
            let texts =
                solutions.iter().map(|solution| solution.iter().map(|(_, term)| term.to_string()).collect());
            (format!("{:?} {:?}", texts.collect::<Vec<Vec<String>>>(), page.output), page.resumable)
        }
        Err(error) => (format!("{:?} {:?} {:?}", error.code, error.term, error.output), false),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Feed {
    Whole,
    HidesRemovals,
}

/// Breaks invalidation on purpose: it leaves out the clauses that a commit removes.
fn record_without_removals(dependencies: &Dependencies, commit: &hornbase_storage::Commit) {
    let mut told = Vec::new();
    for changed in commit.changes.iter() {
        for (position, change) in crate::feed::changes(changed).into_iter().enumerate() {
            if position < changed.added.len() || matches!(change, Change::Everything(_)) {
                told.push(change);
            }
        }
    }
    dependencies.record(commit.generation, told.into_iter());
}

/// The number of hits, or the first difference.
fn play(seed: u64, goal_cache: usize, feed: Feed) -> Result<u64, String> {
    let options = Options { goal_cache, cache_always: seed % 4 != 3, ..Options::default() };
    let store = Store::in_memory(options);
    if feed == Feed::HidesRemovals {
        let db = store.0.store.database_in("default", &hornbase_storage::RunMode::Blocking).unwrap();
        crate::feed::attach_with(&db, &store.0.cache, record_without_removals);
    }
    let database = store.database("default").unwrap();
    let mut generator = Scenario(Rng::with_seed(seed));
    let mut clauses: Vec<String> =
        (0..24).map(|_| generator.fact()).filter(|fact| fact.starts_with(['e', 'f'])).collect();
    clauses.extend((0..12).map(|_| generator.rule()));
    // `auto_table` picks it, which sorts its answers, only while the program has its own `print/1`.
    clauses.push("repeated(b). repeated(a). repeated(b). repeated(X) :- fail, repeated(X), print(X)".into());
    if seed % 2 == 1 {
        clauses.push(":- auto_table".into());
    }
    let program = format!(":- dynamic e/2, f/1, p0/2, p1/2, p2/2, p3/2.\n{}.\n", clauses.join(".\n"));
    database.load(program.as_bytes(), Load::default()).unwrap();

    // Pairs of open queries on one snapshot, which grows old while others write.
    let mut connections: Vec<(Query, [Answers; 2])> = Vec::new();
    for _ in 0..400 {
        let (query, mut pair) = match generator.0.u8(..10) {
            0..2 => {
                generator.change(&database);
                continue;
            }
            2..4 if !connections.is_empty() => {
                connections.swap_remove(generator.0.usize(..connections.len()))
            }
            choice => {
                let query = Query { resumable: choice < 6, ..generator.query() };
                let pair =
                    [true, false].map(|cache| database.start(Query { cache, ..query.clone() }).unwrap());
                if choice == 4 {
                    connections.push((query, pair));
                    continue;
                }
                (query, pair)
            }
        };
        let [cached, plain] = pair.each_mut().map(|answers| page(answers, query.limit));
        // Now and then a program has millions of proofs, and there is nothing to compare.
        if [&cached, &plain].iter().any(|(page, _)| page.starts_with("Timeout")) {
            continue;
        } else if cached.0 != plain.0 {
            return Err(format!(
                "seed {seed}: {query:?}\nwith the cache: {}\nwithout it:     {}",
                cached.0, plain.0
            ));
        } else if cached.1 && plain.1 {
            connections.push((query, pair));
        }
    }
    let cache = database.info().unwrap().cache;
    assert!(cache.used <= goal_cache as u64, "the cache holds {} bytes of {goal_cache}", cache.used);
    assert!(goal_cache > 1 << 20 || cache.total.evictions > 0, "seed {seed} evicted nothing");
    Ok(cache.total.hits)
}

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("SEEDS").map_or(8, |count| count.parse().unwrap())
}

#[test]
fn the_cache_never_changes_a_reply() {
    let sizes = [16 << 20, 24 << 10, 16 << 20];
    let hits = seeds().map(|seed| {
        play(seed, sizes[seed as usize % 3], Feed::Whole).unwrap_or_else(|report| panic!("{report}"))
    });
    assert!(hits.sum::<u64>() > 100 * seeds().end, "too few hits to show anything");
}

#[test]
fn the_model_notices_broken_invalidation() {
    assert!(seeds().any(|seed| play(seed, 16 << 20, Feed::HidesRemovals).is_err()));
}
