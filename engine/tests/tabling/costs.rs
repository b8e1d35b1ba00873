//! What set mode's work grows with. It is counted in the steps that plans report, and never timed.

use hornbase_engine::{Database, Load, Query};

struct Cost {
    answers: i64,
    steps: u64,
    clauses_read: u64,
}

/// `facts` is a goal that asserts them, in which `N` is the size.
fn cost(rules: &str, facts: &str, size: u32, goal: &str) -> Cost {
    let database = Database::in_memory();
    let program = format!("{rules}\n:- N = {size}, {facts}.\n");
    database.load(program.as_bytes(), Load::default()).unwrap();
    let mut query = Query::new(format!("N = {size}, aggregate_all(count, ({goal}), Count)"));
    query.plan = true;
    let reply = database.query(query).unwrap();
    assert_eq!(reply.stats.evaluator, Some("set"), "{goal}: {:?}", reply.stats.set_mode_declined);
    Cost {
        answers: reply.answers[0]["Count"].as_i64().unwrap(),
        steps: reply.plan.iter().flatten().flat_map(|part| &part.joins).map(|join| join.work).sum(),
        clauses_read: reply.stats.candidates,
    }
}

/// Four times the facts would take sixteen times the work, if that were quadratic.
#[track_caller]
fn assert_linear(rules: &str, facts: &str, goal: &str, answers: [i64; 2]) {
    let [small, large] = [1000, 4000].map(|size| cost(rules, facts, size, goal));
    assert_eq!([small.answers, large.answers], answers);
    let [small, large] = [small, large].map(|cost| cost.steps + cost.clauses_read);
    assert!(large < 7 * small, "{goal} took {small} steps, and then {large}");
}

#[test]
fn a_comparison_in_a_helper_makes_no_cross_product() {
    let rules = ":- table later/2, after/2, follows/2.
        later(A, B) :- then(A, B), A < B.
        after(A, B) :- later(A, B).
        after(A, C) :- after(B, C), later(A, B).
        follows(A, B) :- task(A), after(A, B).";
    let facts = "forall(between(1, N, I),
        (assertz(task(I)), J is I + 1, ( I mod 4 =:= 0 -> true ; assertz(then(I, J)) )))";
    assert_linear(rules, facts, "follows(_, _)", [1500, 6000]);
}

#[test]
fn negated_calls_cost_no_more_than_their_whole_relation() {
    let rules = ":- table tagged/2, untagged/1.
        tagged(Folder, Tag) :- tag(Folder, Tag).
        tagged(Folder, Tag) :- inside(Folder, Parent), tagged(Parent, Tag).
        untagged(Folder) :- wants(Folder, Tag), \\+ tagged(Folder, Tag).";
    let facts = "assertz(tag(N, 1)),
        forall(between(1, N, I), (J is I + 1, assertz(inside(I, J)), assertz(wants(I, I))))";
    assert_linear(rules, facts, "untagged(_)", [999, 3999]);
}

#[test]
fn a_range_reads_only_the_rows_inside_it() {
    let rules = ":- table during/2.
        during(Shift, Call) :- shift(Shift, From, To), call_at(Call, At), At >= From, At < To.";
    let facts = "forall(between(1, N, I),
        (From is 10 * I, To is From + 5, assertz(shift(I, From, To)), assertz(call_at(I, From))))";
    assert_linear(rules, facts, "during(_, _)", [1000, 4000]);
}

#[test]
fn a_triangle_through_a_hub_tries_no_pairs_of_its_neighbours() {
    let rules = ":- table triangle/3.  triangle(A, B, C) :- knows(A, B), knows(B, C), knows(C, A).";
    let facts =
        "assertz(knows(1, 2)), forall(between(1, N, I), (assertz(knows(0, I)), assertz(knows(I, 0))))";
    assert_linear(rules, facts, "triangle(_, _, _)", [3, 3]);
}

#[test]
fn many_small_calls_cost_what_one_large_one_does() {
    let rules = ":- table tool/2.  tool(Code, Item) :- sort_of(Item, tool), barcode(Item, Code).";
    let facts =
        "forall(between(1, N, I), (assertz(sort_of(I, tool)), Code is -I, assertz(barcode(I, Code))))";
    assert_linear(rules, facts, "between(1, N, _I), _Code is -_I, tool(_Code, _)", [1000, 4000]);
}

#[test]
fn shortest_paths_take_the_nearest_town_first() {
    let rules = ":- table distance(_, min).
        distance(1, 0).
        distance(To, D) :- distance(From, D0), road(From, To, Length), D is D0 + Length.";
    // Each town is first reached by a long road from the start, which a chain of short ones then betters.
    let facts = "forall(between(2, N, I),
        (H is I - 1, Long is 10 * I, assertz(road(1, I, Long)), assertz(road(H, I, 1))))";
    assert_linear(rules, facts, "distance(_, _)", [1000, 4000]);
}

#[test]
fn routes_are_searched_from_the_end_that_is_bound() {
    let facts = "forall(between(2, N, I), (H is I - 1, assertz(road(H, I, 2))))";
    for legs in ["road(X, Z, A), way(Z, Y, B)", "way(X, Z, A), road(Z, Y, B)", "way(X, Z, A), way(Z, Y, B)"] {
        let rules = format!(
            ":- table way(_, _, min).  way(X, Y, C) :- road(X, Y, C).  way(X, Y, C) :- {legs}, C is A + B."
        );
        assert_linear(&rules, facts, "way(1, _, _)", [999, 3999]);
        assert_linear(&rules, facts, "way(_, N, _)", [999, 3999]);
    }
}

#[test]
fn a_recursion_on_two_lists_costs_what_its_table_holds() {
    let rules = ":- table moves/3.
        moves([], _, 0).  moves([_|_], [], 0).
        moves([A|As], [B|Bs], N) :- moves(As, Bs, X), moves([A|As], Bs, Y), N is max(X + 1, Y).";
    let goal = "numlist(1, N, _List), moves(_List, _List, _)";
    let [small, large] = [30, 60].map(|size| cost(rules, "true", size, goal));
    assert_eq!((small.answers, large.answers), (1, 1));
    assert!(large.steps < 6 * small.steps, "{} steps, and then {}", small.steps, large.steps);
}

#[test]
fn a_sum_over_parts_visits_each_part_once() {
    let rules = ":- table weight/2.
        weight(Part, W) :- own(Part, Own),
            aggregate_all(sum(Inner), (has(Part, Piece), weight(Piece, Inner)), Sum), W is Own + Sum.";
    let facts = "forall(between(1, N, I), (assertz(own(I, 1)), Whole is I // 2, assertz(has(Whole, I))))";
    assert_linear(rules, facts, "weight(_, _)", [1000, 4000]);
}

const CHAIN: &str = "forall(between(2, N, I), (H is I - 1, assertz(tie(H, I))))";

#[test]
fn one_class_of_an_equivalence_costs_less_than_all() {
    let rules = ":- table same/2.
        same(A, B) :- tie(A, B).  same(A, B) :- same(B, A).  same(A, C) :- same(A, B), same(B, C).";
    let [one, all] = ["same(1, _)", "same(_, _)"].map(|goal| cost(rules, CHAIN, 300, goal));
    assert_eq!((one.answers, all.answers), (300, 90_000));
    assert!(one.steps < all.steps, "{} steps for one, and {} for all", one.steps, all.steps);
}

#[test]
fn a_pair_as_a_key_costs_about_what_two_columns_do() {
    let flat = ":- table way/2.  way(A, B) :- tie(A, B).  way(A, C) :- way(A, B), tie(B, C).";
    let paired = ":- table way/1.  way(A-B) :- tie(A, B).  way(A-C) :- way(A-B), tie(B, C).";
    let [flat, paired] =
        [(flat, "way(_, _)"), (paired, "way(_)")].map(|(rules, goal)| cost(rules, CHAIN, 200, goal));
    assert_eq!((flat.answers, paired.answers), (19_900, 19_900));
    assert!(paired.steps < 4 * flat.steps, "{} steps for pairs, and {} without", paired.steps, flat.steps);
}

#[test]
fn a_goal_that_needs_the_machine_leaves_the_rest_to_set_mode() {
    let program = ":- table way/2.
        way(A, B) :- tie(A, B), is_open(B).  way(A, C) :- way(A, B), tie(B, C).
        is_open(2) :- !, fail.  is_open(_).
        tie(1, 2). tie(2, 3). tie(3, 4).";
    let database = Database::in_memory();
    database.load(program.as_bytes(), Load::default()).unwrap();
    let mut query = Query::new("aggregate_all(count, way(_, _), Count)");
    query.plan = true;
    let reply = database.query(query).unwrap();
    assert_eq!(reply.answers[0]["Count"].as_i64(), Some(3));
    let plan = Vec::from_iter(reply.plan.into_iter().flatten());
    let part = |call| plan.iter().find(|part| part.call.starts_with(call)).expect(call);
    assert_eq!((part("way(").method, part("way(").rows), ("whole", 3));
    assert!(part("is_open").note.as_ref().unwrap().contains("cut"));
}
