//! A test in an argument's place gives the answers of the same test after a plain call.

use fastrand::Rng;
use hornbase_engine::Database;

use super::support::{load, values};

fn element(random: &mut Rng) -> &'static str {
    let elements = [
        "a",
        "b",
        "c",
        "d",
        "1",
        "1.0",
        "'1'",
        "\"a\"",
        "f(a)",
        "f(b)",
        "[a]",
        "{a}",
        "100000000000000000000",
    ];
    elements[random.usize(..elements.len())]
}

fn set(random: &mut Rng) -> String {
    let elements = (0..random.usize(..5)).map(|_| element(random)).collect::<Vec<_>>().join(", ");
    if random.bool() { format!("{{{elements}}}") } else { format!("[{elements}]") }
}

#[test]
fn the_index_changes_no_answer() {
    for (seed, encoding) in (0..).zip(["scx", "nu", "field"]) {
        let (mut random, database) = (Rng::with_seed(seed), Database::in_memory());
        let mut facts = |count: usize| {
            (0..count).map(|n| format!("doc({}, {}).\n", n % 90, set(&mut random))).collect::<String>()
        };
        let declarations = format!(":- descriptors(doc/2, [2]), index(doc/2, [encoding({encoding})]).\n");
        load(&database, "", &(declarations + &facts(600))).unwrap();
        database.checkpoint().unwrap();
        load(&database, "", &facts(60)).unwrap();
        let mut answers = 0;
        for round in 0..24 {
            let (given, count, keys) =
                (set(&mut random), random.usize(..4), [random.u8(..99), random.u8(..99)]);
            let tests = [
                format!("{given} contained_in S"),
                format!("S contained_in {given}"),
                format!("{} member_of S", element(&mut random)),
                format!("minimum {count} of {given} contained_in S"),
                format!("some_of({given}, Rest, S)"),
                format!("S set_equals {given}"),
            ];
            let test = &tests[round % tests.len()];
            let key = if round % 5 == 0 { format!("D member_of {keys:?}") } else { "D".into() };
            let after = if key == "D" { test.clone() } else { format!("{key}, {test}") };
            let plain = values(&database, &format!("doc(D, S), {after}, X = D-S-Rest"));
            assert_eq!(
                values(&database, &format!("doc({key}, {test}), X = D-S-Rest")),
                plain,
                "{key}, {test}"
            );
            answers += plain.len();
        }
        assert!(answers > 100, "the goals had only {answers} answers");
        let rare = database.query("doc(_, {a, b, c} contained_in _)").unwrap();
        assert!(rare.stats.candidates < 200, "{encoding} offered {} of 660 clauses", rare.stats.candidates);
    }
}
