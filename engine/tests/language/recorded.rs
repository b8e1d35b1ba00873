//! The files in `cases/`: a program, then a line `%?` and lines of `GOAL  ==>  OUTCOME`.
//!
//! The outcomes in files named `iso*` and `own*` are written from the standard and from our docs.
//! The others are SWI-Prolog's: run the ignored test with `RECORD=1` to fill them in.

use std::{env, fs, path::PathBuf};

use super::{agrees, assert_no_differences, database_with, our_outcome, swipl_outcomes};

const START: &str = "%?\n";
const ARROW: &str = "  ==>  ";

fn files() -> Vec<(PathBuf, String)> {
    let folder = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/language/cases")).unwrap();
    let paths = folder.map(|entry| entry.unwrap().path());
    let files: Vec<_> = paths.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect();
    assert!(!files.is_empty());
    files
}

/// The program, and each goal with its outcome.
fn parse(text: &str) -> (&str, Vec<(&str, &str)>) {
    let (program, cases) = text.split_once(START).expect("a line `%?` comes before the cases");
    let lines = cases.lines().filter(|line| !line.is_empty() && !line.starts_with('%'));
    (program, lines.map(|line| line.split_once(ARROW).unwrap_or((line, "nothing recorded"))).collect())
}

#[test]
fn goals_have_their_recorded_outcomes() {
    let mut differences = Vec::new();
    for (path, text) in files() {
        let (program, cases) = parse(&text);
        let database = database_with(program);
        for (goal, expected) in cases {
            let ours = our_outcome(&database, goal);
            if !agrees(&ours, expected) {
                let name = path.file_name().unwrap().display();
                differences.push(format!("{name}: {goal}\n  expected {expected}\n  found    {ours}"));
            }
        }
    }
    assert_no_differences(&differences);
}

#[test]
#[ignore = "needs swipl"]
fn recorded_outcomes_are_those_of_swipl() {
    for (path, text) in files() {
        let name = path.file_name().unwrap().to_string_lossy();
        if name.starts_with("iso") || name.starts_with("own") {
            continue;
        }
        let (program, cases) = parse(&text);
        let goals: Vec<_> = cases.iter().map(|(goal, _)| *goal).collect();
        let outcomes = swipl_outcomes(program, "outcome", &goals);
        if env::var_os("RECORD").is_some() {
            let lines: String = goals
                .iter()
                .zip(&outcomes)
                .map(|(goal, outcome)| format!("{goal}{ARROW}{outcome}\n"))
                .collect();
            fs::write(&path, format!("{program}{START}{lines}")).unwrap();
        } else {
            for ((goal, recorded), outcome) in cases.iter().zip(&outcomes) {
                assert!(
                    agrees(recorded, outcome) || agrees(outcome, recorded),
                    "{name}: {goal} gives {outcome}"
                );
            }
        }
    }
}
