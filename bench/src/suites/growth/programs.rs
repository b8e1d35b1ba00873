//! Jobs that compile large clauses, or walk long texts. A load and the first call are timed together, as
//! either may be the one that compiles.

use anyhow::Result;

use super::{Job, Law::NLogN, trial::Trial};

pub const JOBS: &[Job] = &[
    Job { name: "long-terminal", law: NLogN, size: 6000, quick_size: 50, flags: &[], run: long_terminal },
    Job { name: "many-variables", law: NLogN, size: 4000, quick_size: 50, flags: &[], run: many_variables },
    Job { name: "many-atoms", law: NLogN, size: 20_000, quick_size: 100, flags: &[], run: many_atoms },
    Job { name: "sub-atom", law: NLogN, size: 4000, quick_size: 50, flags: &[], run: sub_atom },
    Job { name: "string-code", law: NLogN, size: 4000, quick_size: 50, flags: &[], run: string_code },
];

fn long_terminal(trial: &mut Trial, length: usize) -> Result<f64> {
    let load = trial.load(&format!("text --> \"{}\".", "a".repeat(length)))?;
    Ok(load + trial.ask("phrase(text, _Codes), length(_Codes, Result)", length)?)
}

fn many_variables(trial: &mut Trial, count: usize) -> Result<f64> {
    let load = trial.load(&format!("p([{}]).", vec!["_"; count].join(",")))?;
    Ok(load + trial.ask("p(_List), length(_List, Result)", count)?)
}

fn many_atoms(trial: &mut Trial, count: usize) -> Result<f64> {
    let atoms: Vec<String> = (0..count).map(|number| format!("a{number}")).collect();
    let load = trial.load(&format!("p(N) :- length([{}], N).", atoms.join(",")))?;
    Ok(load + trial.ask("p(Result)", count)?)
}

/// Takes each character by its position, in an atom that is not all ASCII.
fn sub_atom(trial: &mut Trial, length: usize) -> Result<f64> {
    trial.load(&format!("text('é{}').", "a".repeat(length)))?;
    let each = format!("text(Text), between(0, {length}, At), sub_atom(Text, At, 1, _, Found), Found == a");
    trial.ask(&format!("aggregate_all(count, ({each}), Result)"), length)
}

fn string_code(trial: &mut Trial, length: usize) -> Result<f64> {
    trial.load(&format!("text(\"é{}\").", "a".repeat(length)))?;
    let each = format!("text(Text), between(1, {}, At), string_code(At, Text, 0'a)", length + 1);
    trial.ask(&format!("aggregate_all(count, ({each}), Result)"), length)
}
