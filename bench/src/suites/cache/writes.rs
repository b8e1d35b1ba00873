//! The cache under writes: what they drop, what they cost, and what is left of its gain.

use std::{fmt::Write, fs, time::Instant};

use anyhow::{Context as _, Result, ensure};
use fastrand::Rng;
use hornbase_engine::{Database, Options, Query, Store, Update};

use super::{in_memory, loaded};
use crate::{
    context::{Context, source},
    prolog::{Prolog, Timed},
    report::{self, Unit},
    swipl::Swipl,
};

const OWES: &str = "
    :- dynamic paid/1.
    owes(Customer, Total) :- aggregate_all(sum(Sum), (invoice(Customer, Id, Sum), \\+ paid(Id)), Total).
";

fn accounts(customers: usize) -> String {
    let invoices = (0..3 * customers).map(|id| format!("invoice({}, {id}, {}).\n", id % customers, id % 97));
    invoices.collect::<String>() + OWES
}

fn assert_clause(database: &Database, clause: String) -> Result<()> {
    let mut update = Update::default();
    update.assert.push(clause.into());
    Ok(database.update(update).map(drop)?)
}

pub fn precision(context: &Context) -> Result<()> {
    let customers = context.scaled(10_000);
    let database = in_memory(&accounts(customers))?;
    let is_cached = |customer: usize| -> Result<bool> {
        let mut answers = database.start(format!("owes({customer}, Total)"))?;
        Ok(answers.page(10, &mut Vec::new())?.cached)
    };
    (0..customers).try_for_each(|customer| is_cached(customer).map(drop))?;
    assert_clause(&database, "invoice(0, new, 5)".into())?;
    ensure!(!is_cached(0)?, "the query that the write concerns was kept");
    let kept = (1..customers).map(|customer| is_cached(customer).map(usize::from)).sum::<Result<usize>>()?;
    let dropped = 100.0 * (1.0 - kept as f64 / (customers - 1) as f64);
    report::alone("other customers' queries dropped", Unit::Percent, dropped, Some(1.0));
    Ok(())
}

pub fn commit(context: &Context) -> Result<()> {
    let customers = context.scaled(1_000_000);
    let mut options = Options::default();
    options.goal_cache = 4 << 30;
    let store = Store::open(context.path("commit"), options)?;
    let database = loaded(&store, &(accounts(customers) + ":- cache(owes/2, always)."))?;
    let mut ids = 3 * customers..;
    let mut median = || -> Result<f64> {
        let mut times = Vec::new();
        for id in ids.by_ref().take(500) {
            let start = Instant::now();
            assert_clause(&database, format!("invoice({}, {id}, 1)", id % customers))?;
            times.push(start.elapsed().as_secs_f64());
        }
        Ok(report::median(times))
    };
    let empty = median()?;
    database.query(format!("forall(between(1, {customers}, _N), owes(_N, _))"))?;
    let entries = database.info()?.cache.total.entries;
    ensure!(entries >= customers as u64, "only {entries} entries were cached");
    let case = format!("commit with {customers} entries");
    report::versus(&case, Unit::Seconds, median()?, ("none", empty), Some(0.5));
    Ok(())
}

const PRODUCTS: usize = 200;
const PARTS: usize = 1000;

enum Operation {
    Count(usize),
    Change(String),
}

/// Each product is a random tree. A write adds a leaf to one, or takes away the oldest that was added.
fn workload(count: usize) -> (String, Vec<Operation>) {
    let (mut random, mut facts) = (Rng::with_seed(95), String::new());
    for part in (0..PRODUCTS * PARTS).filter(|part| part % PARTS != 0) {
        let _ = writeln!(facts, "component({}, {part}).", random.usize(part - part % PARTS..part));
    }
    let mut added = std::collections::VecDeque::new();
    let operation = |step: usize| match random.usize(..40) {
        0 | 1 if added.len() > 20 => {
            Operation::Change(format!("retract({})", added.pop_front().unwrap_or_default()))
        }
        0 | 1 => {
            let fact =
                format!("component({}, {})", random.usize(..PRODUCTS * PARTS), PRODUCTS * PARTS + step);
            added.push_back(fact.clone());
            Operation::Change(format!("assertz({fact})"))
        }
        _ => Operation::Count(PARTS * random.usize(..PRODUCTS)),
    };
    let operations = (0..count).map(operation).collect();
    (facts, operations)
}

fn replay(program: &str, operations: &[Operation], cache: bool) -> Result<Timed> {
    let database = in_memory(program)?;
    let (start, mut total) = (Instant::now(), 0);
    for operation in operations {
        let mut query = match operation {
            Operation::Count(whole) => {
                Query::new("aggregate_all(count, contains(Whole, _), N)").param("Whole", *whole as i64)
            }
            Operation::Change(goal) => Query::new(goal),
        };
        query.cache = cache;
        let reply = database.query(query)?;
        let answer = reply.answers.first().context("an operation failed")?;
        total += answer.get("N").and_then(|count| count.as_i64()).unwrap_or(0);
    }
    Ok(Timed { seconds: start.elapsed().as_secs_f64(), result: total.to_string() })
}

pub fn mixed(context: &Context) -> Result<()> {
    let (facts, operations) = workload(context.scaled(20_000));
    let program = fs::read_to_string(source("prolog/assemblies.pl"))? + &facts;
    let [on, off] = Timed::best_in_turns(context.runs, |side| replay(&program, &operations, side == 0))?;
    let tabled = context.write("tabled.pl", |file| {
        writeln!(
            file,
            ":- table contains/2 as incremental.\n:- dynamic component/2 as incremental.\n{program}"
        )?;
        operations.iter().try_for_each(|operation| match operation {
            Operation::Count(whole) => writeln!(file, "operation(count({whole}))."),
            Operation::Change(goal) => writeln!(file, "operation({goal})."),
        })
    })?;
    let mut swipl = Swipl::start()?;
    swipl.consult(&tabled)?;
    let incremental = swipl.solve("replay(Result)")?;
    on.agrees_with(&off)?;
    on.agrees_with(&incremental)?;
    report::versus("95% reads, 5% writes", Unit::Seconds, on.seconds, ("cache off", off.seconds), Some(10.0));
    report::versus("", Unit::Seconds, on.seconds, ("swipl tabling", incremental.seconds), None);
    Ok(())
}
