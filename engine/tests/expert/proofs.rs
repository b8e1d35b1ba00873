//! Proofs of random programs, checked step by step, and proofs that are too large to give whole.

use fastrand::Rng;
use hornbase_engine::{Database, Explanation, Query, Step, Term};

use super::{CACHES, database};

const NODES: [&str; 4] = ["a", "b", "c", "d"];
const PREDICATES: usize = 5;

/// `L` and `M` stand for lower predicates, and `S` for the clause's own. Each body binds `X` and `Y`.
const BODIES: [&str; 11] = [
    "L(X, Y)",
    "L(X, Z), M(Z, Y)",
    "L(X, Y), \\+ M(Y, X)",
    "L(X, Y), X \\== Y",
    "( L(X, Y) ; M(Y, X) )",
    "L(X, Z), ( M(Z, W) -> Y = W ; Y = Z )",
    "L(X, Y), aggregate_all(count, M(Y, _), N), N > 1",
    "L(X, Z), once(M(Z, W)), Y = W",
    "call(L(Y, X))",
    "L(X, Z), !, M(Z, Y)",
    "L(X, Y), M(Y, _), !",
];
/// The bodies before this have no cut.
const UNCUT: usize = 9;
const RECURSIVE: [&str; 4] = ["S(X, Z), L(Z, Y)", "L(X, Z), S(Z, Y)", "S(X, Z), S(Z, Y)", "S(Y, X)"];

/// A clause on each line. Predicate 0 is a graph, mostly with cycles.
fn program(random: &mut Rng) -> Vec<String> {
    let node = |random: &mut Rng| NODES[random.usize(..NODES.len())];
    let mut lines: Vec<String> = (0..6).map(|_| format!("p0({}, {}).", node(random), node(random))).collect();
    for number in 1..PREDICATES {
        let is_tabled = random.bool();
        lines.extend(is_tabled.then(|| format!(":- table p{number}/2.")));
        for _ in 0..random.usize(1..4) {
            let body = match is_tabled {
                true if random.bool() => RECURSIVE[random.usize(..RECURSIVE.len())],
                true => BODIES[random.usize(..UNCUT)],
                false => BODIES[random.usize(..BODIES.len())],
            };
            let callees = [("L(", random.usize(..number)), ("M(", random.usize(..number)), ("S(", number)];
            let body = callees
                .iter()
                .fold(body.to_owned(), |body, (name, at)| body.replace(name, &format!("p{at}(")));
            lines.push(format!("p{number}(X, Y) :- {body}."));
        }
    }
    lines
}

/// The first of `steps` with all that is below it, as `checker.pl` wants it.
fn node(steps: &mut &[Step], lines: &[String]) -> Term {
    let step = steps.split_off_first().unwrap();
    let mut children = Vec::new();
    while steps.first().is_some_and(|next| next.depth > step.depth) {
        children.push(node(steps, lines));
    }
    let [clause, written] = step.clause.as_ref().map_or(["none"; 2], |clause| {
        assert_eq!(clause.source.as_deref(), Some("program"));
        [&*clause.text, lines[clause.line.unwrap() as usize - 1].trim_end_matches('.')]
    });
    let texts = [&*step.goal, step.by.as_str(), clause, written].map(Term::atom);
    Term::compound("node", texts.into_iter().chain([Term::list(children)]))
}

fn is_sound(database: &Database, goal: &str, mut proof: &[Step], lines: &[String]) -> bool {
    let check = Query::new(format!("sound(({goal}), Proof)")).param("Proof", node(&mut proof, lines));
    proof.is_empty() && database.query(check).is_ok_and(|reply| !reply.answers.is_empty())
}

fn has_answer(database: &Database, goal: &str) -> bool {
    !database.query(format!("once(({goal}))")).unwrap().answers.is_empty()
}

#[test]
fn proofs_of_random_programs_follow_from_their_clauses() {
    let (mut proved, mut refuted, mut deepest) = (0, 0, 0);
    for seed in 0..std::env::var("SEEDS").map_or(40, |seeds| seeds.parse().unwrap()) {
        let mut random = Rng::with_seed(seed);
        let lines = program(&mut random);
        let text = lines.join("\n");
        let database =
            database(CACHES[seed as usize % 3], &format!("{text}\n{}", include_str!("checker.pl")));
        for _ in 0..10 {
            let mut argument =
                |variable| if random.bool() { variable } else { NODES[random.usize(..NODES.len())] };
            let (first, second) = (argument("X"), argument("Y"));
            let goal = format!("p{}({first}, {second})", random.usize(1..PREDICATES));
            let why = database.why(&*goal).unwrap();
            let context = format!("seed {seed}: {goal}\n{text}\n{}", why.to_json(false));
            assert_eq!(why.holds(), has_answer(&database, &goal), "{context}");
            if why.holds() {
                assert!(!why.is_truncated && is_sound(&database, &goal, &why.proof, &lines), "{context}");
                (proved, deepest) =
                    (proved + 1, why.proof.iter().map(|step| step.depth).fold(deepest, usize::max));
            }
            for attempt in why.attempts.iter().take(20) {
                assert!(!has_answer(&database, &attempt.failed), "{context}");
                refuted += 1;
            }
        }
    }
    assert!(proved > 100 && refuted > 100 && deepest > 4, "{proved} {refuted} {deepest}");
}

#[test]
fn the_checker_refuses_a_proof_with_a_wrong_step() {
    let lines = ["p0(a, b).", "p0(b, c).", "p1(X, Y) :- p0(X, Z), p0(Z, Y)."].map(String::from);
    let database = database(0, &format!("{}\n{}", lines.join("\n"), include_str!("checker.pl")));
    let proof = database.why("p1(a, Y)").unwrap().proof;
    assert!(is_sound(&database, "p1(a, Y)", &proof, &lines));
    assert!(!is_sound(&database, "p1(a, Y)", &proof[..2], &lines));
    let swapped = [0, 2, 1].map(|at| proof[at].clone());
    assert!(!is_sound(&database, "p1(a, Y)", &swapped, &lines));
}

fn depth(why: &Explanation) -> usize {
    why.proof.iter().map(|step| step.depth).max().unwrap()
}

#[test]
fn a_deep_proof_is_cut_short_and_overflows_no_stack() {
    let database = database(0, "down(0).\ndown(N) :- N > 0, M is N - 1, down(M).");
    let explain = move || {
        let mut why = database.why("down(50000)").unwrap();
        assert!(why.is_truncated && why.proof.last().unwrap().is_truncated && depth(&why) > 30_000);
        serde_json::from_str::<serde::de::IgnoredAny>(&why.to_json(false)).unwrap();
        why.limit_depth(2);
        assert_eq!(
            Vec::from_iter(why.proof.iter().filter(|step| step.is_truncated).map(|step| &step.goal)),
            ["down(49998)"]
        );
    };
    std::thread::Builder::new().stack_size(512 << 10).spawn(explain).unwrap().join().unwrap();
}

#[test]
fn a_long_left_recursion_is_proved_whole() {
    let edges: String = (0..1000).map(|node| format!("edge({node}, {}).\n", (node + 1) % 1000)).collect();
    let rules = ":- table path/2.\npath(X, Y) :- path(X, Z), edge(Z, Y).\npath(X, Y) :- edge(X, Y).\n";
    let why = database(0, &(edges + rules)).why("path(0, 0)").unwrap();
    assert_eq!((why.is_truncated, why.proof.len(), depth(&why)), (false, 2000, 1000));
}

#[test]
fn a_double_recursion_is_proved_without_all_its_derivations() {
    let edges: String = (0..30).map(|node| format!("edge({node}, {}).\n", node + 1)).collect();
    let rules = ":- table path/2.\npath(X, Y) :- path(X, Z), path(Z, Y).\npath(X, Y) :- edge(X, Y).\n";
    let why = database(0, &(edges + rules)).why("path(0, 30)").unwrap();
    assert_eq!((why.is_truncated, why.proof.len()), (false, 89));
}

#[test]
fn attempts_are_bounded_and_marked() {
    let database = database(
        16 << 20,
        "no(N) :- N > 0, M is N - 1, no(M).\nno(N) :- N > 0, M is N - 2, no(M).\n:- table no/1.",
    );
    let why = database.why("no(40)").unwrap();
    assert_eq!((why.attempts.len(), why.is_truncated), (1000, true));
    let has_no_child = |pair: &&[hornbase_engine::Attempt]| pair[1].depth <= pair[0].depth;
    assert!(why.attempts.windows(2).filter(has_no_child).all(|pair| pair[0].is_truncated));
}
