//! What the suites ask of a Prolog system, and how two are compared.

use std::path::Path;

use anyhow::{Context, Result, ensure};

/// A result as `writeq` prints it, and the time to get it.
pub struct Timed {
    pub seconds: f64,
    pub result: String,
}

impl Timed {
    /// Reads a line of the form `SECONDS RESULT`.
    pub fn parse(line: &str) -> Result<Timed> {
        let (seconds, result) = line.split_once(' ').context("the goal failed")?;
        Ok(Timed { seconds: seconds.parse()?, result: result.trim_end().to_owned() })
    }

    /// The fastest of some runs, which must all give the same result.
    pub fn best(runs: u32, mut run: impl FnMut() -> Result<Timed>) -> Result<Timed> {
        Timed::best_in_turns(runs, |_| run()).map(|[best]| best)
    }

    /// The same for each of several sides. They take turns, so that a drift in the machine's speed
    /// falls on all of them.
    pub fn best_in_turns<const N: usize>(
        runs: u32,
        mut run: impl FnMut(usize) -> Result<Timed>,
    ) -> Result<[Timed; N]> {
        let mut best = (0..N).map(&mut run).collect::<Result<Vec<_>>>()?;
        for side in (0..N).cycle().take(N * (runs as usize - 1)) {
            let next = run(side)?;
            best[side].agrees_with(&next)?;
            best[side].seconds = best[side].seconds.min(next.seconds);
        }
        best.try_into().ok().context("each side has a best run")
    }

    pub fn agrees_with(&self, other: &Timed) -> Result<()> {
        let same = self.result.chars().zip(other.result.chars()).take_while(|(a, b)| a == b).count();
        let excerpt = |text: &str| text.chars().skip(same.saturating_sub(40)).take(120).collect::<String>();
        let (ours, theirs) = (excerpt(&self.result), excerpt(&other.result));
        ensure!(self.result == other.result, "the answers differ at character {same}:\n  {ours}\n  {theirs}");
        Ok(())
    }
}

pub trait Prolog {
    /// Loads a file and gives the seconds that it took.
    fn consult(&mut self, file: &Path) -> Result<f64>;

    /// Finds the first answer of a goal. The result is its variable `Result`, or `true` if it has none.
    fn solve(&mut self, goal: &str) -> Result<Timed>;
}

/// The best time of each system for one goal, on which they must agree.
pub fn race(runs: u32, ours: &mut dyn Prolog, peer: &mut dyn Prolog, goal: &str) -> Result<(f64, f64)> {
    let [ours, theirs] =
        Timed::best_in_turns(runs, |side| if side == 0 { ours.solve(goal) } else { peer.solve(goal) })?;
    ours.agrees_with(&theirs).with_context(|| goal.to_owned())?;
    Ok((ours.seconds, theirs.seconds))
}
