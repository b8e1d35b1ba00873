//! Keeps one server busy for a long time with work that should leave nothing behind, and shows whether its
//! memory and its store level off. The data stays the same size throughout, while every atom in it is new.

mod chores;

use std::{
    sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context as _, Result, ensure};
use clap::Args;

use self::chores::{CHORES, Chore};
use crate::{
    context::Context,
    process::disk_size,
    report::{self, Unit},
    server::Server,
};

pub const NAME: &str = "soak";

/// The figures that are printed. Each is the most of several samples, as both rise and fall.
const PERIODS: u32 = 20;
const SAMPLES: u32 = 10;
/// By how much the last quarter of the run may be above the quarter before the middle.
const LEVEL: f64 = 1.1;

#[derive(Args)]
#[command(next_help_heading = "The soak")]
pub struct Flags {
    /// How long it lasts. With --quick: 3 seconds.
    #[arg(long, default_value_t = 1200, value_parser = clap::value_parser!(u32).range(1..))]
    seconds: u32,
    /// Queries a second, at most. The other work keeps in proportion.
    #[arg(long, default_value_t = 2000, value_parser = clap::value_parser!(u32).range(1..))]
    rate: u32,
}

struct Soak {
    server: Server,
    rate: u32,
    rounds: AtomicU64,
    is_over: AtomicBool,
}

pub fn run(context: &Context, flags: &Flags) -> Result<()> {
    // The caches are small and cursors expire soon, so that all are at their steady size early in the run.
    let server = Server::start(
        context,
        NAME,
        &["--goal-cache", "16MiB", "--page-cache", "4MiB", "--cursor-timeout", "5s"],
    )?;
    chores::prepare(&server)?;
    let soak = &Soak { server, rate: flags.rate, rounds: 0.into(), is_over: false.into() };
    let length = Duration::from_secs(if context.quick { 3 } else { flags.seconds.into() });
    let periods = thread::scope(|scope| {
        let threads = CHORES.map(|chore| scope.spawn(move || soak.ending(soak.repeat(&chore))));
        let periods = soak.ending(soak.measure(context, length));
        threads.into_iter().try_for_each(|thread| thread.join().expect("a chore does not panic"))?;
        periods
    })?;
    chores::check(&soak.server)?;
    let quarter = periods.len() / 4;
    for (figure, name) in ["memory", "store"].into_iter().enumerate() {
        let most = |at: usize| {
            periods[at * quarter..][..quarter].iter().map(|period| period[figure]).fold(0.0, f64::max)
        };
        let bound = (!context.quick).then(|| LEVEL * most(1));
        report::alone(&format!("{name}, most in the last quarter"), Unit::Bytes, most(3), bound);
    }
    Ok(())
}

impl Soak {
    /// Whatever ends first ends all.
    fn ending<T>(&self, outcome: Result<T>) -> Result<T> {
        self.is_over.store(true, Relaxed);
        outcome
    }

    fn repeat(&self, chore: &Chore) -> Result<()> {
        let (pause, mut due) = (Duration::from_secs(chore.rarity) / self.rate, Instant::now());
        for round in (0..).take_while(|_| !self.is_over.load(Relaxed)) {
            (chore.run)(&self.server, round).with_context(|| format!("{}, round {round}", chore.name))?;
            self.rounds.fetch_add(1, Relaxed);
            due = Instant::now().max(due + pause);
            thread::sleep(due.saturating_duration_since(Instant::now()));
        }
        Ok(())
    }

    /// The most bytes in memory and in the store in each period.
    fn measure(&self, context: &Context, length: Duration) -> Result<Vec<[f64; 2]>> {
        let (began, mut periods) = (Instant::now(), Vec::new());
        for _ in 0..PERIODS {
            let (mut memory, mut store) = (0.0, 0.0);
            for _ in 0..SAMPLES {
                thread::sleep(length / PERIODS / SAMPLES);
                ensure!(!self.is_over.load(Relaxed), "the work stopped");
                memory = self.server.process.resident()?.max(memory);
                // A sample is lost if a file is deleted while they are counted.
                store = disk_size(&context.path(NAME)).map_or(store, |size| size.max(store));
            }
            if !context.quick {
                let (seconds, rounds) = (began.elapsed().as_secs(), self.rounds.load(Relaxed));
                println!(
                    "  {seconds:>6} s {rounds:>10} rounds   memory {:>7.1} MB   store {:>7.1} MB",
                    memory / 1e6,
                    store / 1e6
                );
            }
            periods.push([memory, store]);
        }
        Ok(periods)
    }
}
