//! Programs with no declaration, run once from cold with the cache and without it.

use std::{fs, time::Instant};

use anyhow::{Context as _, Result};
use hornbase_engine::{CacheFigures, Query};

use super::in_memory;
use crate::{
    context::{Context, source},
    prolog::Timed,
    report::{self, Unit::Seconds},
};

/// A name, a file of this package, a goal that binds `Result`, and a small one for a quick run.
type Program = (&'static str, &'static str, &'static str, &'static str);

const WORK: &str = "work(Result)";
const SORTING: Program =
    ("qsort", "caching/qsort.pl", WORK, "scattered(200, 7, _L), ordered(_L, [Result|_], [])");
const QUEENS: Program = (
    "queens",
    "programs/queens.pl",
    "numlist(1, 11, _Rows), aggregate_all(count, place(_Rows, [], _), Result)",
    "place([1, 2, 3, 4], [], Result)",
);
const TREES: Program = (
    "trees",
    "programs/trees.pl",
    "grow(100000, 42, leaf, _Tree), measure(_Tree, _, Result)",
    "grow(20, 42, leaf, Result)",
);

const REDUNDANT: [Program; 3] = [
    ("fibonacci", "caching/fibonacci.pl", WORK, "fibonacci(12, Result)"),
    ("edit distance", "caching/distance.pl", WORK, "distance([a, b, c], [b, c, d], Result)"),
    ("failing search", "caching/postage.pl", WORK, "stamps(26, Result)"),
];

/// Under the names that Fagin gives them.
const FAGIN: [Program; 12] = [
    ("diff", "caching/diff.pl", WORK, "derivatives(2, sin(x) / x, _D), size(_D, Result)"),
    ("hanoi", "caching/hanoi.pl", WORK, "shift(8, a, c, b, Result)"),
    ("mis.can", "caching/river.pl", WORK, "aggregate_all(count, across(3, 2, 2, near), Result)"),
    ("mob", "caching/counter.pl", WORK, "output(1, 8, Result)"),
    ("mu.math", "caching/mu.pl", WORK, "aggregate_all(count, theorem(4, _), Result)"),
    ("nand.design1", "caching/nand1.pl", WORK, "aggregate_all(count, circuit(2, _), Result)"),
    ("nand.design2", "caching/nand2.pl", WORK, "aggregate_all(count, circuit(3, 6), Result)"),
    SORTING,
    QUEENS,
    ("query", "caching/density.pl", WORK, "aggregate_all(count, alike(1, _), Result)"),
    ("reverse", "caching/reverse.pl", WORK, "backwards([1, 2, 3], Result)"),
    ("sieve", "caching/primes.pl", WORK, "numlist(2, 50, _L), sifted(_L, Result)"),
];

struct Run {
    timed: Timed,
    inferences: u64,
    cache: CacheFigures,
}

fn run_cold(text: &str, goal: &str, cache: bool) -> Result<Run> {
    let database = in_memory(text)?;
    let mut query = Query::new(goal);
    (query.cache, query.limit) = (cache, 1);
    let start = Instant::now();
    let reply = database.query(query)?;
    let seconds = start.elapsed().as_secs_f64();
    let result = reply.answers.first().with_context(|| format!("{goal} failed"))?["Result"].to_string();
    Ok(Run {
        timed: Timed { seconds, result },
        inferences: reply.stats.inferences,
        cache: database.info()?.cache.total,
    })
}

/// The best run with the cache and the best without, taken in turns.
fn compare(context: &Context, runs: u32, (_, file, full, small): Program) -> Result<[Run; 2]> {
    let goal = if context.quick { small } else { full };
    let text = fs::read_to_string(source(file))?;
    let mut best = [run_cold(&text, goal, true)?, run_cold(&text, goal, false)?];
    for turn in 2..2 * runs as usize {
        let next = run_cold(&text, goal, turn % 2 == 0)?;
        if next.timed.seconds < best[turn % 2].timed.seconds {
            best[turn % 2] = next;
        }
    }
    best[0].timed.agrees_with(&best[1].timed)?;
    Ok(best)
}

fn show(name: &str, [on, off]: &[Run; 2], target: Option<f64>) {
    report::versus(name, Seconds, on.timed.seconds, ("cache off", off.timed.seconds), target);
}

pub fn redundant(context: &Context) -> Result<()> {
    REDUNDANT.into_iter().try_for_each(|program| {
        compare(context, context.runs, program).map(|runs| show(program.0, &runs, Some(100.0)))
    })
}

/// A difference of a few percent needs more runs to show.
pub fn overhead(context: &Context) -> Result<()> {
    let runs = if context.quick { 1 } else { 3 * context.runs };
    [SORTING, QUEENS, TREES].into_iter().try_for_each(|program| {
        compare(context, runs, program).map(|runs| show(program.0, &runs, Some(1.0 / 1.05)))
    })
}

pub fn fagin(context: &Context) -> Result<()> {
    for program in FAGIN {
        let runs @ [on, off] = &compare(context, context.runs, program)?;
        show(program.0, runs, None);
        report::checked(&format!(
            "    {:.2} times fewer inferences, {:.0}% of lookups hit, {} entries",
            off.inferences as f64 / on.inferences as f64,
            100.0 * on.cache.hits as f64 / (on.cache.hits + on.cache.misses) as f64,
            on.cache.entries
        ));
    }
    Ok(())
}
