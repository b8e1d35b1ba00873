//! What is exported loads back the same.

use fastrand::Rng;
use hornbase_engine::{Database, Term, Update};

use super::support::{export, load};

const NAMES: &[&str] = &[
    "a",
    "-",
    "+",
    ":-",
    "-->",
    "?-",
    ",",
    "|",
    "[]",
    "{}",
    "dynamic",
    "of",
    "minimum",
    "near",
    "end_of_file",
    "$VAR",
    "A b",
    "",
    "é\n",
    "\\",
    "'",
    ".",
    "=>",
    "/*",
    "%",
];

fn term(random: &mut Rng, depth: usize) -> Term {
    let name = NAMES[random.usize(..NAMES.len())];
    let args =
        |random: &mut Rng| (0..random.usize(1..3)).map(|_| term(random, depth - 1)).collect::<Vec<_>>();
    match random.usize(..if depth == 0 { 6 } else { 11 }) {
        0 => Term::from(random.i64(-3..3)),
        1 => Term::from([-0.0, 1e100, f64::INFINITY, 0.1][random.usize(..4)]),
        2 => Term::string(name),
        3 => Term::variable(),
        4 | 5 => Term::atom(name),
        6 => Term::list(args(random)),
        _ => Term::compound(name, args(random)),
    }
}

/// Every clause and declaration, in a form that depends on no operator.
fn contents(database: &Database) -> (String, Vec<Term>, Vec<(String, usize)>) {
    let mut declarations: Vec<_> =
        database.query("current_declaration(D), D \\= dynamic(_)").unwrap().answers;
    declarations.sort_by_key(|answer| answer["D"].to_string());
    let mut clauses: Vec<_> = export(database, "format=jsonl").lines().map(String::from).collect();
    // Only the order within a predicate counts, and each clause is compared again in the text.
    clauses.sort();
    let predicates = database.info().unwrap().predicates.into_iter().map(|found| (found.name, found.arity));
    (
        clauses.join("\n"),
        declarations.iter().map(|answer| answer["D"].clone()).collect(),
        predicates.collect(),
    )
}

#[test]
fn a_prolog_export_loads_back_to_the_same_database() {
    let preludes = [
        "",
        ":- op(700, xfx, near), op(200, xf, a), op(0, yfx, -). :- descriptors(doc/1, [1]). doc([b, a]).",
        ":- op(0, fx, dynamic), set_prolog_flag(double_quotes, codes), retractall(empty(_)), residency(a/1, disk).",
        "term_expansion(a(X), wrapped(X)). :- recordz(key, value). :- set_prolog_flag(iso, true).",
    ];
    for (seed, prelude) in (0..).zip(preludes) {
        let (mut random, original, copy) =
            (Rng::with_seed(seed), Database::in_memory(), Database::in_memory());
        load(&original, "", prelude).unwrap();
        let mut stored = 0;
        for _ in 0..400 {
            let (head, body) = (term(&mut random, 3), term(&mut random, 3));
            let clause = if random.bool() { head } else { Term::compound(":-", [head, body]) };
            let assert = hornbase_engine::Query::new("assertz(Clause)").param("Clause", clause);
            stored += usize::from(original.query(assert).is_ok());
        }
        assert!(stored > 80, "only {stored} random terms were clauses");
        let text = export(&original, "");
        load(&copy, "", &text).unwrap_or_else(|error| panic!("{error}\n{:?}", error.excerpt));
        assert_eq!(contents(&copy), contents(&original), "seed {seed}");
        let clauses =
            |text: &str| text.lines().filter(|line| !line.starts_with(":- ")).collect::<Vec<_>>().join("\n");
        assert_eq!(clauses(&export(&copy, "")), clauses(&text), "seed {seed}");
    }
}

#[test]
fn tables_load_back_to_the_same_facts() {
    let (mut random, original, mut update) = (Rng::with_seed(1), Database::in_memory(), Update::default());
    let texts = ["a", " a ", "a,b", "\"", "a\nb", "007", "=1+1", "null", "a;b", "é\t"];
    for number in 0..200 {
        let text = Term::atom(texts[random.usize(..texts.len())]);
        update.assert.push(
            Term::compound("p", [Term::from(number - 5), text, Term::from(random.f64() * 1e20)]).into(),
        );
    }
    original.update(update).unwrap();
    for format in ["csv", "jsonl"] {
        let (copy, words) = (Database::in_memory(), format!("format={format} predicate=p"));
        load(&copy, &words, &export(&original, &format!("{words} raw=true"))).unwrap();
        assert_eq!(export(&copy, "format=jsonl"), export(&original, "format=jsonl"), "{format}");
    }
}
