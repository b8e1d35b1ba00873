//! Ordinary Prolog programs, beside `swipl -O` and GNU Prolog's native code.

use anyhow::Result;

use super::Suite;
use crate::{
    context::{Context, source},
    gplc,
    prolog::{Prolog, Timed},
    report::{self, Unit::Seconds, geometric_mean},
    server::Server,
    swipl::Swipl,
};

pub const SUITE: Suite = Suite {
    name: "programs",
    cases: &[
        "nrev",
        "quicksort",
        "queens",
        "puzzle",
        "permutations",
        "tak",
        "collatz",
        "mandelbrot",
        "trees",
        "derive",
        "parser",
        "planner",
        "interpreter",
        "sieve",
    ],
    run,
};

fn run(context: &Context) -> Result<()> {
    let mut times = Vec::new();
    for case in &context.cases {
        let measured = measure(context, case)?;
        show(case, measured, 1.0);
        times.push(measured);
    }
    let means = [0, 1, 2].map(|system| geometric_mean(times.iter().map(|row| row[system])));
    show("geometric mean", means, 1.5);
    Ok(())
}

/// The seconds of Hornbase, swipl and gplc.
fn measure(context: &Context, case: &str) -> Result<[f64; 3]> {
    let (program, repeat) = (source(&format!("programs/{case}.pl")), source("prolog/repeat.pl"));
    let goal = format!("all_rounds({}, Result)", if context.quick { 200 } else { 1 });
    let time = |system: &mut dyn Prolog| {
        system.consult(&program)?;
        system.consult(&repeat)?;
        Timed::best(context.runs, || system.solve(&goal))
    };
    let ours = time(&mut Server::start(context, case, &[])?)?;
    let swipl = time(&mut Swipl::start()?)?;
    let native = gplc::time(context, &[&program, &repeat], &goal)?;
    ours.agrees_with(&swipl)?;
    ours.agrees_with(&native)?;
    Ok([ours.seconds, swipl.seconds, native.seconds])
}

fn show(case: &str, [ours, swipl, native]: [f64; 3], target: f64) {
    report::versus(case, Seconds, ours, ("swipl -O", swipl), Some(target));
    report::versus("", Seconds, ours, ("gplc", native), None);
}
