//! Tables with `min`, a recursive sum, and checks of one permission, each over a million facts.

use std::{cmp::Reverse, collections::BinaryHeap, time::Instant};

use anyhow::{Context as _, Result, ensure};
use serde_json::json;

use super::{data, start};
use crate::{
    context::Context,
    datalog::{self, Digest, Facts, solve_by_sets},
    prolog::{Prolog, Timed},
    report::{self, Unit::Seconds},
    suites::Suite,
};

pub const SUITE: Suite =
    Suite { name: "paths", cases: &["random", "grid", "components", "materials", "permissions"], run };

const CHECKS: usize = 2000;

fn run(context: &Context) -> Result<()> {
    let size = context.scaled(1_000_000) as u32;
    for &case in &context.cases {
        match case {
            "random" | "grid" => compare(context, case, "routes", &data::roads(size, case == "grid")),
            "components" => compare(context, case, case, &data::links(size)),
            "materials" => compare(context, case, case, &data::parts(size)),
            _ => permissions(context, size),
        }
        .with_context(|| case.to_owned())?;
    }
    Ok(())
}

fn compare(context: &Context, case: &str, program: &str, facts: &[Facts]) -> Result<()> {
    let mut server = start(context, case, program, facts)?;
    let ours = solve_by_sets(context, &mut server, super::COUNT)?;
    let (expected, title) =
        (server.solve(&Digest::goals("answer", 2).1)?, format!("{case}, {} answers", ours.result));
    let theirs = datalog::duckdb(context, program, &datalog::write_tables(context, case, facts)?)?;
    expected.agrees_with(&theirs)?;
    report::versus(
        &title,
        Seconds,
        ours.seconds,
        ("DuckDB", theirs.seconds),
        (program != "materials").then_some(3.0),
    );
    let plain = match program {
        "routes" => ("Dijkstra", dijkstra as fn(&[Vec<u32>]) -> Vec<[u64; 2]>),
        "components" => ("Dijkstra", least_labels as _),
        _ => return Ok(()),
    };
    let theirs = Timed::best(context.runs, || {
        let start = Instant::now();
        let answers = plain.1(&facts[0].1);
        let (seconds, mut digest) = (start.elapsed().as_secs_f64(), Digest::default());
        answers.into_iter().for_each(|row| digest.add(row.into_iter()));
        Ok(Timed { seconds, result: digest.0.to_string() })
    })?;
    expected.agrees_with(&theirs)?;
    report::versus(&title, Seconds, ours.seconds, (plain.0, theirs.seconds), Some(0.2));
    Ok(())
}

/// The textbook algorithm, with a binary heap. Like the others, it is timed from the list of edges.
fn best_first(
    edges: impl Iterator<Item = [u32; 3]>,
    sources: impl Fn(&[Vec<(u32, u32)>]) -> Vec<(u64, u32)>,
) -> Vec<[u64; 2]> {
    let mut lists: Vec<Vec<(u32, u32)>> = vec![Vec::new()];
    for [from, to, length] in edges {
        lists.resize(lists.len().max(from.max(to) as usize + 1), Vec::new());
        lists[from as usize].push((to, length));
    }
    let mut least = vec![u64::MAX; lists.len()];
    let mut heap: BinaryHeap<_> = sources(&lists).into_iter().map(Reverse).collect();
    heap.iter().for_each(|&Reverse((cost, node))| least[node as usize] = cost);
    while let Some(Reverse((cost, node))) = heap.pop() {
        for &(next, length) in if cost == least[node as usize] { &lists[node as usize][..] } else { &[] } {
            if cost + u64::from(length) < least[next as usize] {
                least[next as usize] = cost + u64::from(length);
                heap.push(Reverse((least[next as usize], next)));
            }
        }
    }
    (0..).zip(least).filter(|&(_, cost)| cost != u64::MAX).map(<[u64; 2]>::from).collect()
}

fn dijkstra(roads: &[Vec<u32>]) -> Vec<[u64; 2]> {
    best_first(roads.iter().map(|road| [road[0], road[1], road[2]]), |_| vec![(0, 0)])
}

/// Every node is a source at its own number, and no link costs anything.
fn least_labels(links: &[Vec<u32>]) -> Vec<[u64; 2]> {
    let sources = |lists: &[Vec<_>]| {
        (0..)
            .zip(lists)
            .filter(|(_, list)| !list.is_empty())
            .map(|(node, _)| (u64::from(node), node))
            .collect()
    };
    best_first(links.iter().flat_map(|link| [[link[0], link[1], 0], [link[1], link[0], 0]]), sources)
}

/// Each check is a query of its own, with the cache off.
fn permissions(context: &Context, size: u32) -> Result<()> {
    let mut server = start(context, "permissions", "permissions", &data::permissions(size))?;
    let mut random = fastrand::Rng::with_seed(1);
    let mut pair = || (random.u32(..size / 4), size / 20 + random.u32(..size / 5));
    let pairs: Vec<(u32, u32)> = (0..2 * context.scaled(CHECKS)).map(|_| pair()).collect();
    let mut verdicts = Vec::new();
    for side in ["up", "down"] {
        let mut check = |&(user, document): &(u32, u32)| {
            let goal = format!("( {side}({user}, {document}) -> Result = yes ; Result = no )");
            server.solve_with(&goal, json!({}))
        };
        // The first half lets the server build its indexes.
        let checks = pairs.iter().map(&mut check).collect::<Result<Vec<Timed>>>()?.split_off(pairs.len() / 2);
        let mut times: Vec<f64> = checks.iter().map(|check| check.seconds).collect();
        times.sort_by(f64::total_cmp);
        let allowed = checks.iter().filter(|check| check.result == "yes").count();
        report::alone(
            &format!("permissions {side}, {allowed} allowed, median"),
            Seconds,
            times[times.len() / 2],
            None,
        );
        report::alone(
            &format!("permissions {side}, 99th percentile"),
            Seconds,
            times[times.len() * 99 / 100],
            Some(0.002),
        );
        verdicts.push(Vec::from_iter(checks.into_iter().map(|check| check.result)));
    }
    ensure!(verdicts[0] == verdicts[1], "the two ways of writing the check disagree");
    Ok(())
}
