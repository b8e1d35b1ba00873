//! Work that must not grow faster than its job, measured by the clauses that a query reads.

use hornbase_engine::{Database, Query};

use super::support::load;

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|number| line(number) + "\n").collect()
}

/// Solves a goal that has one answer. Gives the clauses that it read, and the evaluators that took part.
fn cost(program: &str, goal: &str) -> (u64, Option<&'static str>) {
    let database = Database::in_memory();
    load(&database, "", program).unwrap();
    // The first query reads the declarations for all that follow.
    database.query("true").unwrap();
    let mut query = Query::new(goal);
    query.cache = false;
    let reply = database.query(query).unwrap();
    assert_eq!(reply.answers.len(), 1, "{goal}");
    (reply.stats.candidates, reply.stats.evaluator)
}

fn chain(links: usize, end: &str) -> String {
    lines(links, |link| format!("p{link}(X) :- p{}(X).", link + 1)) + &format!("p{links}(X) :- {end}.\n")
}

fn tables(count: usize) -> String {
    lines(count, |number| format!(":- table p{number}/1."))
}

#[test]
fn a_chain_of_tables_is_read_a_few_times_whatever_set_mode_declines_it_for() {
    for (links, end) in [(700, "X = end"), (300, "X = end"), (300, "X = end, !"), (300, "p0(X) ; X = end, !")]
    {
        let (reads, _) = cost(&(tables(links) + &chain(links, end)), "p0(end)");
        assert!((links..5 * links).contains(&(reads as usize)), "{reads} for {links} links to `{end}`");
    }
}

#[test]
fn set_mode_still_takes_what_a_declined_predicate_calls() {
    let program = ":- table first/1, reach/1. first(X) :- reach(X), !. reach(X) :- e(X). e(1). e(2).";
    assert_eq!(cost(program, "first(X)").1, Some("set+slg"));
}

#[test]
fn auto_table_reads_each_rule_of_a_chain_a_few_times() {
    let (reads, _) = cost(&format!(":- auto_table.\n{}", chain(300, "X = end")), "p0(end)");
    assert!((300..1000).contains(&reads), "{reads}");
}

#[test]
fn a_rule_after_many_facts_is_found_without_them() {
    let facts = lines(3000, |node| format!("e({node}, {}).", node + 1));
    let program = facts + "e(X, Y) :- extra(X, Y). extra(a, b). :- table t/2. t(X, Y) :- e(X, Y).";
    let (reads, evaluator) = cost(&program, "t(77, 78)");
    assert!(reads < 20 && evaluator == Some("set"), "{reads} by {evaluator:?}");
}

#[test]
fn declarations_are_read_only_for_their_subject() {
    let (reads, _) = cost(&tables(300), "current_declaration(table(p7/1)), undeclare(table(p7/1))");
    assert!(reads < 20, "{reads}");
    let (reads, _) = cost(&tables(300), "undeclare(table(_))");
    assert!((300..1000).contains(&reads), "{reads}");
}
