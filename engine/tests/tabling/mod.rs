//! Tables agree between evaluators, with and without the cache, with the definition of the
//! well-founded semantics, and with swipl.

mod costs;
mod programs;
mod sharing;

use std::{fmt::Write, process::Command};

use hornbase_engine::{Database, Load, Options, Query, Store};
use programs::{Case, Propositional, Step, case, propositional};

fn database_with(program: &str, use_set_mode: bool) -> Database {
    let mut options = Options::default();
    options.use_set_mode = use_set_mode;
    let database = Store::in_memory(options).database("default").unwrap();
    database.load(program.as_bytes(), Load::default()).unwrap_or_else(|error| panic!("{error}\n{program}"));
    database
}

fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("SEEDS").map_or(usual, |count| count.parse().unwrap())
}

/// Binds `Found` to the goal's answers in order, each with whether it is true.
fn asking(goal: &str) -> String {
    format!("findall(({goal})-T, (call_delays({goal}, D), (D == true -> T = true ; T = undefined)), Found)")
}

fn value(database: &Database, text: &str, name: &str, cache: bool) -> String {
    let mut query = Query::new(text);
    query.cache = cache;
    database.query(query).unwrap_or_else(|error| panic!("{text}: {error}")).answers[0][name].to_string()
}

/// What each question gives, when each step is a query of its own.
fn play(case: &Case, use_set_mode: bool, cache: bool) -> Vec<String> {
    let database = database_with(&case.program, use_set_mode);
    let step = |step: &Step| match step {
        Step::Change(goal) => database.query(goal.as_str()).map(|_| None).unwrap(),
        Step::Ask(goal) => Some(value(&database, &asking(goal), "Found", cache)),
    };
    case.steps.iter().filter_map(step).collect()
}

/// A goal that takes all the steps, and prints a line for each question, which `ask` puts in `Found`.
fn script(case: &Case, after_change: &str, ask: fn(&str) -> String) -> String {
    let step = |step: &Step| match step {
        Step::Change(goal) => format!("{goal}, {after_change}"),
        Step::Ask(goal) => format!("\\+ \\+ ({}, msort(Found, Sorted), writeq(Sorted), nl)", ask(goal)),
    };
    case.steps.iter().map(step).collect::<Vec<_>>().join(", ")
}

fn play_in_one_query(case: &Case) -> Vec<String> {
    let reply = database_with(&case.program, true).query(script(case, "true", asking)).unwrap();
    reply.output.lines().map(String::from).collect()
}

#[test]
fn neither_the_evaluator_nor_the_cache_changes_answers_or_their_order() {
    let (mut found, mut undefined) = (0, 0);
    for seed in seeds(14) {
        let case = case(seed, seed % 4 == 1);
        let plain = play(&case, false, false);
        for (use_set_mode, cache) in [(false, true), (true, false), (true, true)] {
            let ways = format!("set mode {use_set_mode}, cache {cache}");
            assert_eq!(play(&case, use_set_mode, cache), plain, "{ways}\n{}", case.program);
        }
        assert_eq!(play_in_one_query(&case), plain, "in one query\n{}", case.program);
        found += plain.iter().filter(|answers| answers.contains("true")).count();
        undefined += plain.iter().filter(|answers| answers.contains("undefined")).count();
    }
    assert!(
        found > 30 && undefined > 0,
        "only {found} questions had true answers, and {undefined} undefined"
    );
}

fn play_on_swipl(case: &Case, ask: fn(&str) -> String) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let (path, script) = (folder.path().join("case.pl"), script(case, "abolish_all_tables", ask));
    std::fs::write(&path, format!("{}{}:- {script}.\n", include_str!("definition.pl"), case.program))
        .unwrap();
    let output = Command::new("swipl").args(["-q", "-g", "halt"]).arg(&path).output().expect("swipl runs");
    String::from_utf8(output.stdout).unwrap().lines().map(String::from).collect()
}

#[test]
#[ignore = "needs swipl"]
fn stratified_programs_agree_with_swipl() {
    for case in seeds(40).map(|seed| case(seed, false)) {
        assert_eq!(play_in_one_query(&case), play_on_swipl(&case, asking), "{}", case.program);
    }
}

/// swipl's tabling crashes on a few of these programs, and leaves some true answers undefined. So
/// every answer is checked against the definition, and nearly all against its tabling.
#[test]
#[ignore = "needs swipl"]
fn programs_with_tnot_agree_with_swipl() {
    let (mut asked, mut agreed) = (0, 0);
    for case in seeds(40).map(|seed| case(seed, true)) {
        let ours = play_in_one_query(&case);
        assert_eq!(
            ours,
            play_on_swipl(&case, |goal| format!("by_definition({goal}, Found)")),
            "{}",
            case.program
        );
        asked += ours.len();
        agreed +=
            ours.iter().zip(play_on_swipl(&case, asking)).filter(|(ours, theirs)| *ours == theirs).count();
    }
    println!("swipl's tabling agreed on {agreed} of {asked} questions");
    assert!(10 * agreed > 9 * asked);
}

/// What can be derived if the negation of everything outside `assumed` holds.
fn consequences(rules: &Propositional, assumed: &[bool]) -> Vec<bool> {
    let mut derived = vec![false; assumed.len()];
    for _ in 0..assumed.len() {
        for (head, body) in rules {
            derived[*head] |=
                body.iter().all(|&(atom, positive)| if positive { derived[atom] } else { !assumed[atom] });
        }
    }
    derived
}

#[test]
fn negation_gives_the_alternating_fixpoint() {
    const COUNT: usize = 10;
    let mut seen = std::collections::HashSet::new();
    for seed in seeds(150) {
        let rules = propositional(seed, COUNT);
        let certain = (0..COUNT)
            .fold(vec![false; COUNT], |certain, _| consequences(&rules, &consequences(&rules, &certain)));
        let possible = consequences(&rules, &certain);
        let mut program = String::from(":- table p/1.\n");
        for (head, body) in &rules {
            let literal = |&(atom, positive): &(usize, bool)| {
                format!(", {}(p({atom}))", if positive { "call" } else { "tnot" })
            };
            writeln!(program, "p({head}) :- true{}.", body.iter().map(literal).collect::<String>()).unwrap();
        }
        let database = database_with(&program, true);
        for atom in 0..COUNT {
            let mut query = Query::new(format!("p({atom})"));
            query.cache = seed % 2 == 0;
            let answers = database.query(query).unwrap().answers;
            let truth = (!answers.is_empty(), answers.iter().any(|answer| !answer.is_undefined()));
            assert_eq!(truth, (possible[atom], certain[atom]), "p({atom}) in\n{program}");
            seen.insert(truth);
        }
    }
    assert_eq!(seen.len(), 3, "true, false and undefined must all occur");
}
