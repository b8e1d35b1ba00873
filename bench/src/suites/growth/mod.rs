//! How the cost of a job grows with its size.
//!
//! Each [`Job`] is run at a size N and at 10N, on a new server each time. The ratio of the two times
//! must be no more than n log n gives, or must be level if only the database around the job grew.

mod cache;
mod clauses;
mod declarations;
mod programs;
mod tables;
mod trial;

use anyhow::{Context as _, Result};

use self::trial::Trial;
use super::Suite;
use crate::{context::Context, report};

/// The jobs of each file.
const FAMILIES: &[&[Job]] = &[cache::JOBS, clauses::JOBS, declarations::JOBS, programs::JOBS, tables::JOBS];

pub const SUITE: Suite = Suite { name: "growth", cases: &job_names::<{ job_count() }>(), run };

/// How far a ratio may pass its law. Timings vary, and larger data fits the processor's caches less well.
const TOLERANCE: f64 = 1.5;

struct Job {
    name: &'static str,
    law: Law,
    /// N.
    size: usize,
    /// N under `--quick`, at which a debug build does 10N in well under a second.
    quick_size: usize,
    /// For `hornbase serve`.
    flags: &'static [&'static str],
    /// Sets the job up at a size, does it, and checks its answers. Gives the seconds that doing it took.
    run: fn(&mut Trial, usize) -> Result<f64>,
}

/// How fast a job's time may grow.
#[derive(Clone, Copy)]
enum Law {
    /// The job stays the same, and the size is that of something beside it.
    Constant,
    NLogN,
}

impl Law {
    /// The greatest ratio of the time at ten times a size to the time at that size.
    fn allowed_ratio(self, size: usize) -> f64 {
        let size = size as f64;
        let exact = match self {
            Law::Constant => 1.0,
            Law::NLogN => 10.0 * (10.0 * size).ln() / size.ln(),
        };
        exact * TOLERANCE
    }
}

fn run(context: &Context) -> Result<()> {
    for job in FAMILIES.iter().copied().flatten().filter(|job| context.wants(job.name)) {
        let size = if context.quick { job.quick_size } else { job.size };
        let mut best = [f64::INFINITY; 2];
        // The sizes take turns, so that a drift in the machine's speed falls on both.
        for _ in 0..context.runs {
            for (best, size) in best.iter_mut().zip([size, 10 * size]) {
                let mut trial = Trial::start(context, job.flags)?;
                let seconds =
                    (job.run)(&mut trial, size).with_context(|| format!("{} at {size}", job.name))?;
                *best = best.min(seconds);
            }
        }
        report::growth(&format!("{}, N = {size}", job.name), best, job.law.allowed_ratio(size));
    }
    Ok(())
}

const fn job_count() -> usize {
    let (mut count, mut family) = (0, 0);
    while family < FAMILIES.len() {
        count += FAMILIES[family].len();
        family += 1;
    }
    count
}

const fn job_names<const COUNT: usize>() -> [&'static str; COUNT] {
    let mut names = [""; COUNT];
    let (mut count, mut family) = (0, 0);
    while family < FAMILIES.len() {
        let mut job = 0;
        while job < FAMILIES[family].len() {
            names[count] = FAMILIES[family][job].name;
            count += 1;
            job += 1;
        }
        family += 1;
    }
    names
}

#[cfg(test)]
mod tests {
    use super::Law;

    #[test]
    fn the_laws_refuse_the_next_order_of_growth() {
        for size in [10, 1000, 1_000_000] {
            assert!((1.0..10.0).contains(&Law::Constant.allowed_ratio(size)));
            assert!((10.0..100.0).contains(&Law::NLogN.allowed_ratio(size)));
        }
    }
}
