//! Lets the sides take short turns, so that a drift in the machine's speed falls on all.

use std::time::Duration;

use anyhow::Result;

use crate::context::Context;

/// Works for a time, and gives the seconds that each piece of its work took.
pub type Side<'a> = &'a mut dyn FnMut(Duration) -> Result<f64>;

pub fn best_of_turns<const N: usize>(context: &Context, mut sides: [Side<'_>; N]) -> Result<[f64; N]> {
    let turn = Duration::from_millis(if context.quick { 100 } else { 1000 });
    let mut best = [f64::INFINITY; N];
    for _ in 0..context.runs {
        for (side, best) in sides.iter_mut().zip(&mut best) {
            *best = best.min(side(turn)?);
        }
    }
    Ok(best)
}
