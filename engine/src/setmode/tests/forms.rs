//! Random tabled programs with every form that set mode takes, beside SLG resolution and SWI-Prolog.

use std::{
    fmt::Write as _,
    io::Write as _,
    process::{Command, Stdio},
};

use fastrand::Rng;

use super::{Bodies, SHUFFLE, facts, pick};
use crate::{Database, Load, Options, Query, Store};

const STORED: [(&str, usize); 4] = [("e", 2), ("f", 2), ("g", 3), ("u", 1)];
const DERIVED: [&str; 5] = ["p", "q", "r", "s", "t"];

/// Each defines `P/2` from the lower predicates `L/2` and `M/2`. A name that begins with `P_` is the form's own.
const FORMS: &[&str] = &[
    // Closures.
    ":- table P/2. P(A,B) :- L(A,B). P(A,C) :- P(A,B), P(B,C).",
    ":- table P/2. P(A,B) :- L(A,B). P(A,C) :- P(B,C), P(A,B), A \\== C. P(A,B) :- P(A,C), M(B,C).",
    ":- table P/2. P(A,B) :- L(A,B). P(A,B) :- P(B,A). P(A,C) :- P(A,B), P(B,C).",
    ":- table P/2. P(A,B) :- L(A,B). P(A,C) :- M(A,B), P(B,C).",
    ":- table P/2. P(A,B) :- L(A,B), A < B. P(A,C) :- P(B,C), M(A,B), \\+ f(A,C), A \\== C.",
    ":- table P/2. P(A,B) :- L(C,A), L(C,B). P(A,B) :- M(C,A), P(C,D), M(D,B).",
    ":- table P/2, P_in/3. P_in(K,A,B) :- g(K,A,B). P_in(K,A,C) :- P_in(K,A,B), P_in(K,B,C).
     P_in(N,A,B) :- P_in(K,A,B), L(K,N), M(A,N), M(B,N). P(A,B) :- P_in(K,A,B), u(K).",
    // Cycles, long rules and ranges.
    ":- table P/2. P(A,C) :- L(A,B), M(B,C), e(A,C). P(A,D) :- P(A,B), P(A,C), g(D,B,C).",
    ":- table P/2. P(A,E) :- L(A,B), M(C,B), e(C,D), f(E,D). P(A,D) :- P(B,A), L(B,C), P(C,D).",
    ":- table P/2. P(A,B) :- g(A,C,D), L(B,E), E >= C, E < D.",
    ":- table P/2. P(A,B) :- L(A,C), M(B,D), abs(C - D) =< 1, \\+ A - 1 > B.",
    ":- table P/2. P(A,B) :- L(A,B). P(A,B) :- M(A,C), D is C + 1, P(D,B), B =\\= 2.",
    ":- table P/2. P(A,B) :- L(A,C), C > 1, M(D,B), 12 // D > C, e(C,B).",
    // Compound terms and lists.
    ":- table P/2, P_pair/1. P_pair(A-B) :- L(A,B). P_pair(A-C) :- P_pair(A-B), M(B,C). P(A,B) :- P_pair(A-B).",
    ":- table P/2, P_of/2. P_of(k(A,B),C) :- g(A,B,C). P_of(j(A),B) :- L(A,B). P_of(K,C) :- P_of(K,B), M(B,C).
     P(A,B) :- P_of(k(A,C),D), P_of(j(D),B), \\+ P_of(k(C,_),B).",
    ":- table P/2. P(A,B) :- h(w(A,C),D), L(C,B), D \\= w(_,1). P(A,B) :- h(K,J), K = w(A,B), K @< J.",
    ":- table P/2, P_way/3. P_way(A,B,[B,A]) :- L(A,B), A @< B. P_way(A,C,[C|W]) :- P_way(A,B,W), M(B,C), B @< C.
     P(A,N) :- P_way(A,_,W), length(W,N). P(A,B) :- P_way(A,_,[_,B|_]).",
    ":- table P/2, P_same/3. P_same([],_,0). P_same([_|_],[],0).
     P_same([A|S],[B|T],N) :- P_same(S,[B|T],C), P_same([A|S],T,D), ( A == B -> N is C + 1 ; N is max(C,D) ).
     P(A,N) :- L(A,B), M(B,C), P_same([A,B,C],[C,A],N).",
    // Best values.
    ":- table P/2, P_best(_,min). P(A,B) :- P_best(A,C), B = C.
     P_best(A,B) :- L(A,B). P_best(A,C) :- P_best(B,D), g(B,A,E), E >= 0, C is D + E.",
    ":- table P/2, P_best(_,max). P(A,B) :- P_best(A,C), B = C.
     P_best(A,B) :- L(A,B). P_best(A,C) :- M(A,B), P_best(B,C).",
    ":- table P/2, P_cost(_,_,min). P_cost(A,B,1) :- L(A,B). P_cost(A,C,E) :- M(A,B), P_cost(B,C,D), E is D + 2, E < 6.
     P(A,B) :- P_cost(A,B,C), C = 3. P(A,C) :- u(A), P_cost(A,1,D), C = D.",
    ":- table P/2, P_best(_,max). P(A,B) :- P_best(A,C), B = C.
     P_best(A,0) :- u(A). P_best(A,C) :- L(A,B), A @> B, P_best(B,D), C is 3 - D.",
    ":- table P/2, P_cost(_,_,min). P_cost(A,B,C) :- g(A,B,C). P(A,B) :- u(C), P_cost(C,A,D), B = D.
     P_cost(A,C,F) :- g(A,B,D), P_cost(B,C,E), F is D + E. P(A,B) :- u(C), P_cost(A,C,D), B is -D.",
    ":- table P/2, P_cost(_,min,_). P_cost(A,E,C) :- P_cost(A,D,B), L(B,C), E is 1 + D. P_cost(A,1,B) :- L(A,B).
     P(A,B) :- u(C), P_cost(A,D,C), B = D.",
    ":- table P/2, P_cost(_,_,min). P_cost(A,B,C) :- g(B,C,A). P(A,B) :- u(C), P_cost(C,A,D), B = D.
     P_cost(A,C,F) :- P_cost(B,C,E), P_cost(A,B,D), F is D + E.",
    ":- table P/2, P_cost(_,_,min). P_cost(A,B,1) :- L(A,B). P(A,B) :- u(C), P_cost(C,A,D), B = D.
     P_cost(A,C,E) :- M(A,B), P_cost(B,C,D), E is D + 1.",
    // Aggregates and negation, also inside a recursion.
    ":- table P/2, P_on/2. P_on(A,B) :- L(A,B), A @> B.
     P(A,C) :- M(A,_), aggregate_all(sum(2 * D), (P_on(A,B), P(B,D)), S), C is (S + 1) mod 7.",
    ":- table P/2, P_win/1. P_win(A) :- L(A,B), A @> B, \\+ P_win(B). P(A,B) :- M(A,B), P_win(B).",
    ":- table P/2. P(A,N) :- u(A), aggregate_all(count, (L(A,B), M(B,_)), N).",
    ":- table P/2. P(A,B) :- L(A,B), forall(M(B,C), \\+ e(C,A)).",
    // Goals for the machine.
    ":- table P/2. P_sign(A,0) :- A @< 3, !. P_sign(_,1). P(A,B) :- L(A,B). P(A,C) :- P(A,B), M(B,D), P_sign(D,C).",
    ":- table P/2. P(A,N) :- L(A,_), findall(B, M(A,B), Bs), sort(Bs,Cs), length(Cs,N).",
    ":- table P/2. P(A,C) :- L(A,B), ( M(B,D), D @> A -> C = 1 ; C = B ), \\+ memberchk(C, [0,5]).",
];

/// SWI-Prolog raises an error when an argument that has a mode is bound.
const MODED_FORMS: &[&str] = &[
    ":- table P(_,min). P(A,B) :- L(A,B). P(A,C) :- P(B,D), g(B,A,E), E >= 0, C is D + E.",
    ":- table P(_,max). P(A,B) :- L(A,B). P(A,C) :- M(A,B), P(B,C).",
    ":- table P(min,_). P(A,A) :- L(A,_). P(C,B) :- P(C,A), M(A,B).",
];

/// SWI-Prolog gives a table's answers in no set order, so nothing here may depend on that.
fn program(random: &mut Rng, oddness: u8, more_forms: &[&str]) -> String {
    let mut constant = |random: &mut Rng| {
        if random.u8(..100) < oddness {
            pick(random, &["a", "2.5", "f(a)"]).into()
        } else {
            random.u8(..7).to_string()
        }
    };
    let mut text = facts(random, &mut constant);
    for _ in 0..12 {
        let [a, b, c, d] = [(); 4].map(|()| constant(random));
        writeln!(text, "h(w({a},{b}), {}).", if random.bool() { format!("w({c},{d})") } else { c }).unwrap();
    }
    let mut lower = STORED.to_vec();
    for name in DERIVED {
        let pairs: Vec<&str> = lower.iter().filter(|(_, arity)| *arity == 2).map(|(name, _)| *name).collect();
        let [one, other] = [(); 2].map(|()| pick(random, &pairs[pairs.len().saturating_sub(3)..]));
        let form = pick(random, &[FORMS, more_forms].concat())
            .replace('P', name)
            .replace("L(", &format!("{one}("))
            .replace("M(", &format!("{other}("));
        writeln!(text, "{form}").unwrap();
        if form.contains(&format!("table {name}/2"))
            && !form.contains("aggregate_all(sum")
            && random.u8(..3) == 0
        {
            let mut bodies = Bodies { random, bound: Vec::new(), recklessness: 0 };
            let body = bodies.body(&lower, &[&lower[..], &[(name, 2)]].concat());
            // In SWI-Prolog 9.0, the max or min of no answers matches any result that is bound already.
            if !more_forms.is_empty() || !body.contains("aggregate_all(m") {
                writeln!(text, "{} :- {body}.", bodies.call(&[(name, 2)], Bodies::known)).unwrap();
            }
        }
        lower.push((name, 2));
    }
    text
}

/// A goal whose `Result` is the sorted answers of a call, or `error`. Some make many calls.
fn goal(random: &mut Rng) -> String {
    let name = pick(random, &DERIVED);
    let (before, args) = match random.u8(..8) {
        0 | 1 => ("true", "_X,_Y".to_owned()),
        2 => ("true", "_X,_X".to_owned()),
        3 => ("between(0,6,_X)", "_X,_Y".to_owned()),
        4 => ("between(0,3,_X), between(2,6,_Y)", "_X,_Y".to_owned()),
        5 => ("true", format!("_X,{}", random.u8(..7))),
        6 => ("true", format!("{},{}", random.u8(..7), random.u8(..7))),
        _ => ("true", format!("{},_Y", random.u8(..7))),
    };
    format!(
        "catch((findall(t({args}), ({before}, {name}({args})), _All), msort(_All, Result)), error(_, _), Result = error)"
    )
}

fn open(program: &str, uses_set_mode: bool) -> Database {
    let store = Store::in_memory(Options { use_set_mode: uses_set_mode, ..Options::default() });
    store.create_database("test").unwrap();
    let database = store.database("test").unwrap();
    database.load(program.as_bytes(), Load::default()).unwrap_or_else(|error| panic!("{error}\n{program}"));
    database
}

/// Also says whether set mode declined nothing.
fn ask(database: &Database, goal: &str, cache: bool) -> (String, bool) {
    let reply =
        database.query(Query { cache, ..Query::new(goal) }).unwrap_or_else(|error| panic!("{goal}: {error}"));
    (reply.answers[0]["Result"].to_string(), reply.stats.evaluator == Some("set"))
}

fn seeds(usual: u64) -> std::ops::Range<u64> {
    let number = |name| std::env::var(name).ok().and_then(|text| text.parse::<u64>().ok());
    number("SEED").map_or(0..usual * number("HORNBASE_SEEDS").unwrap_or(1), |seed| seed..seed + 1)
}

#[test]
fn every_form_gives_the_answers_and_errors_of_resolution() {
    let (mut taken, mut asked) = (0, 0);
    for seed in seeds(150) {
        let random = &mut Rng::with_seed(seed);
        SHUFFLE.set((seed % 2 == 1).then_some(seed));
        let program = program(random, [0, 0, 0, 2, 8][seed as usize % 5], MODED_FORMS);
        let (by_sets, plain) = (open(&program, true), open(&program, false));
        for goal in [(); 8].map(|()| goal(random)) {
            let (found, has_run) = ask(&by_sets, &goal, false);
            assert_eq!(found, ask(&plain, &goal, false).0, "seed {seed}: {goal} in\n{program}");
            taken += usize::from(has_run);
            asked += 1;
        }
    }
    assert!(taken * 2 > asked, "set mode took only {taken} of {asked} goals");
}

#[test]
fn a_view_that_is_kept_never_outlives_a_change() {
    for seed in seeds(40) {
        let random = &mut Rng::with_seed(seed);
        SHUFFLE.set(None);
        let program = program(random, 0, MODED_FORMS);
        let (by_sets, plain, mut history) = (open(&program, true), open(&program, false), String::new());
        for _ in 0..24 {
            let (name, [a, b]) = (pick(random, &["e", "f"]), [(); 2].map(|()| random.u8(..7)));
            let change = match random.u8(..5) {
                0 | 1 => format!("assertz({name}({a},{b}))"),
                2 | 3 => format!("retractall({name}({a},_))"),
                _ => format!("assertz(({name}({a},_B) :- u(_B)))"),
            };
            let (first, second) =
                (goal(random).replace("Result", "_First").replace("_All", "_Some"), goal(random));
            let text = match random.u8(..6) {
                0 => format!("{change}, Result = done"),
                1 => format!("{first}, {change}, {second}"),
                _ => second,
            };
            writeln!(history, "{text}").unwrap();
            assert_eq!(
                ask(&by_sets, &text, true).0,
                ask(&plain, &text, false).0,
                "seed {seed}:\n{history}in\n{program}"
            );
        }
    }
}

#[test]
#[ignore = "needs swipl"]
fn every_form_gives_the_answers_and_errors_of_swi_prolog() {
    let folder = tempfile::tempdir().unwrap();
    for seed in seeds(60) {
        let random = &mut Rng::with_seed(seed);
        SHUFFLE.set(None);
        let (program, file) =
            (program(random, [0, 0, 2][seed as usize % 3], &[]), folder.path().join("program.pl"));
        let goals = [(); 8].map(|()| goal(random));
        let printing =
            goals.iter().map(|goal| format!(":- abolish_all_tables, {goal}, writeq(Result), nl.\n"));
        let mut text = std::fs::File::create(&file).unwrap();
        writeln!(
            text,
            ":- style_check(-singleton), style_check(-discontiguous).\n{program}{}",
            String::from_iter(printing)
        )
        .unwrap();
        let output = Command::new("swipl")
            .args(["-q", "-g", "halt"])
            .arg(&file)
            .stdin(Stdio::null())
            .output()
            .unwrap();
        let (printed, database) = (String::from_utf8(output.stdout).unwrap(), open(&program, true));
        assert_eq!(
            printed.lines().count(),
            goals.len(),
            "seed {seed}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        for (goal, expected) in goals.iter().zip(printed.lines()) {
            assert_eq!(ask(&database, goal, false).0, expected, "seed {seed}: {goal} in\n{program}");
        }
    }
}
