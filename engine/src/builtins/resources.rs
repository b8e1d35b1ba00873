//! What a query has used, and the limits that a program sets itself.

use std::time::{Duration, Instant};

use hornbase_terms::{Cell, Cells, Number, View};

use crate::machine::{Alarm, Machine, Outcome, Signal, builtins};

builtins! {
    Private Impure "resources_used(-Seconds, -Inferences, -Bytes)" => used, "A steady clock, and the query's counts.";
    Private Impure "start_time_limit(+Seconds, +Ball)" => start_time_limit, "Arranges for Ball to be thrown.";
    Private Impure "start_inference_limit(+Count, +Ball)" => start_inference_limit, "Arranges for Ball to be thrown.";
    Private Impure "end_limit" => end_limit, "Takes back the last limit.";
}

fn used(m: &mut Machine, [seconds, inferences, bytes]: [Cell; 3]) -> Outcome {
    let now = m.core.heap.float(crate::arithmetic::running_time());
    // An unused atom stays in the query's set while anything in the process holds it. So its bytes would tell
    // whether another database has a name that the program has guessed.
    let own_bytes = m.used_bytes() - m.core.atoms.bytes();
    Ok(m.unify(seconds, now)?
        && m.unify(inferences, Cell::int(m.core.meter.inferences() as i64))?
        && m.unify(bytes, Cell::int(own_bytes as i64))?)
}

fn set_alarm(
    m: &mut Machine,
    at: Option<Instant>,
    after_inferences: Option<u64>,
    ball: Cell,
) -> Result<bool, Signal> {
    let ball = Some(m.export(ball)?);
    m.set_alarm(Alarm { at, after_inferences, ball });
    Ok(true)
}

fn start_time_limit(m: &mut Machine, [seconds, ball]: [Cell; 2]) -> Outcome {
    let View::Number(Number::Float(seconds)) = m.core.heap.view(seconds) else {
        return Err(m.expected("float", seconds));
    };
    let at =
        Duration::try_from_secs_f64(seconds.max(0.0)).ok().and_then(|wait| Instant::now().checked_add(wait));
    set_alarm(m, at, None, ball)
}

fn start_inference_limit(m: &mut Machine, [count, ball]: [Cell; 2]) -> Outcome {
    let count = m.expect_integer(count)?.max(0) as u64;
    set_alarm(m, None, Some(m.core.meter.inferences().saturating_add(count)), ball)
}

fn end_limit(m: &mut Machine, []: [Cell; 0]) -> Outcome {
    m.context.alarms.pop();
    Ok(true)
}
