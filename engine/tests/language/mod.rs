//! The language, tested against SWI-Prolog and the ISO standard.
//!
//! `driver.pl` prints the outcome of a goal as one line. `recorded` compares those lines with the
//! ones kept in `cases/`; `generated` compares them with what `swipl` prints for random programs.

mod calls;
mod generated;
mod recorded;
mod rules;

use std::{fs, process::Command};

use hornbase_engine::{Database, Load};

const DRIVER: &str = include_str!("driver.pl");

const CRASHED: &str = "swipl crashed";

fn database_with(program: &str) -> Database {
    let database = Database::in_memory();
    for text in [DRIVER, program] {
        database.load(text.as_bytes(), Load::default()).unwrap_or_else(|error| panic!("{error}\n{text}"));
    }
    database
}

fn our_outcome(database: &Database, goal: &str) -> String {
    match database.query(format!("outcome(({goal}))")) {
        Ok(reply) => reply.output.trim_end().replace('\n', "\\n"),
        Err(error) => format!("stopped: {error}"),
    }
}

/// Runs each goal by way of the predicate `runner`, in one `swipl` process unless that crashes.
fn swipl_outcomes(program: &str, runner: &str, goals: &[&str]) -> Vec<String> {
    const PRELUDE: &str = ":- encoding(utf8).
        :- style_check(-singleton), style_check(-no_effect), set_prolog_flag(optimise_unify, false).
        :- set_stream(user_output, encoding(utf8)).";
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cases.pl");
    let (mut outcomes, mut crashes) = (Vec::new(), 0);
    while outcomes.len() < goals.len() {
        let directive = |goal| format!(":- \\+ \\+ {runner}(({goal})), writeln('<end>'), flush_output.\n");
        let directives: String = goals[outcomes.len()..].iter().map(directive).collect();
        fs::write(&path, format!("{PRELUDE}\n{DRIVER}\n{program}\n{directives}")).unwrap();
        let run =
            Command::new("swipl").args(["-q", "-g", "halt"]).arg(&path).output().expect("swipl is installed");
        let printed = String::from_utf8(run.stdout).unwrap();
        let ended = printed.split_inclusive("<end>\n").filter_map(|text| text.strip_suffix("<end>\n"));
        outcomes.extend(ended.map(|text| text.trim_end().replace('\n', "\\n")));
        if outcomes.len() < goals.len() {
            crashes += 1;
            assert!(crashes <= goals.len() / 500, "{}", String::from_utf8_lossy(&run.stderr));
            outcomes.push(CRASHED.into());
        }
    }
    outcomes
}

/// Whether the answers are the same. We may see sooner than SWI-Prolog that an answer is the last.
fn agrees(ours: &str, theirs: &str) -> bool {
    ours == theirs
        || ours.strip_suffix('.').is_some_and(|answers| {
            theirs.strip_prefix(answers).is_some_and(|end| end == "; no" || end == "; more")
        })
}

fn assert_no_differences(differences: &[String]) {
    assert!(differences.is_empty(), "{} differences:\n\n{}", differences.len(), differences.join("\n\n"));
}
