//! Random programs and goals, run here and on SWI-Prolog. `SEED` and `CASES` choose other runs.

use std::env;

use fastrand::Rng;

use super::{
    CRASHED, agrees, assert_no_differences, calls, database_with, our_outcome, rules, swipl_outcomes,
};

/// Marks the goals to leave out: those that make cyclic terms, which we do not store, and long ones.
const GUARD: &str = "
    guarded(Goal) :-
        set_prolog_flag(occurs_check, error),
        call_with_inference_limit(outcome(Goal), 50000, _),
        set_prolog_flag(occurs_check, false).
    ";

/// SWI-Prolog 9.0.4 miscompiles some variables that first occur in a branch, so it sees each one early.
const EARLY_VARIABLES: &str = "
    mention(_).
    term_expansion((Head :- Body), (Head :- mention(Variables), Body)) :- term_variables(Body, Variables).
    ";

fn is_left_out(outcome: &str) -> bool {
    outcome == CRASHED || outcome.contains("occurs_check") || outcome.contains("inference_limit")
}

fn seeds(default_count: u64) -> impl Iterator<Item = u64> {
    let setting = |name, default| env::var(name).map_or(default, |text: String| text.parse().unwrap());
    let first = setting("SEED", 0);
    first..first + setting("CASES", default_count)
}

#[test]
#[ignore = "needs swipl"]
fn random_programs_answer_as_on_swipl() {
    let cases: Vec<_> = seeds(300).map(rules::generate).collect();
    let mut outcomes = cases.chunks(200).flat_map(|cases| {
        let parts = cases.iter().map(|case| case.program.as_str());
        let program: String = [GUARD, rules::COMMON, EARLY_VARIABLES].into_iter().chain(parts).collect();
        let goals: Vec<_> = cases.iter().flat_map(|case| &case.goals).map(String::as_str).collect();
        swipl_outcomes(&program, "guarded", &goals)
    });
    let (mut differences, mut answered) = (Vec::new(), 0);
    for case in &cases {
        let database = database_with(&format!("{}{}", rules::COMMON, case.program));
        let expected: Vec<_> = outcomes.by_ref().take(case.goals.len()).collect();
        // Goals change the database, so none can be trusted after one that was left out.
        for (goal, theirs) in case.goals.iter().zip(expected).take_while(|(_, theirs)| !is_left_out(theirs)) {
            let ours = our_outcome(&database, goal);
            answered += usize::from(theirs.contains(']'));
            // Which choice points a program's own clauses leave depends on the indexes.
            if !agrees(&ours, &theirs) && !agrees(&theirs, &ours) {
                differences.push(format!("{}?- {goal}.\n  swipl {theirs}\n  ours  {ours}", case.program));
                break;
            }
        }
    }
    assert_no_differences(&differences);
    assert!(answered > cases.len() * 3, "only {answered} goals had an answer");
}

#[test]
#[ignore = "needs swipl"]
fn random_calls_of_built_ins_answer_as_on_swipl() {
    let goals: Vec<_> = seeds(6000).map(|seed| calls::generate(&mut Rng::with_seed(seed))).collect();
    let goals: Vec<_> = goals.iter().map(String::as_str).collect();
    let database = database_with("");
    let mut differences = Vec::new();
    for (goal, theirs) in goals.iter().zip(swipl_outcomes(GUARD, "guarded", &goals)) {
        let ours = our_outcome(&database, goal);
        if !agrees(error_kind(&ours), error_kind(&theirs))
            && !is_left_out(&theirs)
            && !calls::is_documented_difference(&ours, &theirs)
        {
            differences.push(format!("?- {goal}.\n  swipl {theirs}\n  ours  {ours}"));
        }
    }
    assert_no_differences(&differences);
}

/// Cuts an outcome that ends in an error after the error's name.
fn error_kind(outcome: &str) -> &str {
    outcome.find("_error(").map_or(outcome, |at| &outcome[..at])
}
