//! What is written reads back the same, whatever the operators.

use fastrand::Rng;
use hornbase_terms::{AtomSet, Specifier, Syntax, Term, write::Options};

use crate::{read, written};

const NAMES: &[&str] = &[
    "a", "e", "r3", "x1", "mod", "-", "+", "*", "/", "=", ":-", "\\+", ";", "!", "", "A b", ".", "..", "→",
    "é", "'",
];
const PUNCTUATION: &[&str] = &[",", "|", "[]", "{}"];

fn random_name(random: &mut Rng) -> String {
    match random.u8(..10) {
        0 => PUNCTUATION[random.usize(..PUNCTUATION.len())].into(),
        1 => (0..random.u8(..4))
            .map(|_| [random.char(..), random.char(..'\u{100}')][random.usize(..2)])
            .collect(),
        _ => NAMES[random.usize(..NAMES.len())].into(),
    }
}

fn random_term(random: &mut Rng, depth: u8, iso: bool) -> Term {
    match random.u8(..if depth == 0 { 10 } else { 30 }) {
        0..=2 => random.i64(-2..3).into(),
        3 => (random.i128(..) >> random.u32(..128)).into(),
        4 => [f64::from_bits(random.u64(..)), f64::from(random.i8(..)) / 8.0][random.usize(..2)].into(),
        5 if !iso => ["-1r3", "22r7", "f(X, Y, X)"][random.usize(..3)].parse().unwrap(),
        6 => Term::string(&random_name(random)),
        7 => Term::variable(),
        5 | 8 | 9 => Term::atom(&random_name(random)),
        10 => Term::list((0..random.u8(..3)).map(|_| random_term(random, depth - 1, iso))),
        choice => {
            let (name, arity) = (random_name(random), if choice == 11 { 3 } else { random.u8(1..3) });
            Term::compound(&name, (0..arity).map(|_| random_term(random, depth - 1, iso)))
        }
    }
}

fn random_syntax(random: &mut Rng) -> Syntax {
    let (mut syntax, mut atoms) = (Syntax { iso: random.bool(), ..Syntax::default() }, AtomSet::new());
    for _ in 0..random.u8(..20) {
        let priority = [0, 1, 200, 200, 500, 700, 999, 1000, 1200][random.usize(..9)];
        let name = atoms.intern(NAMES[random.usize(..NAMES.len())]);
        syntax.operators.define(name, priority, Specifier::ALL[random.usize(..7)]);
    }
    syntax
}

fn round_trips(seeds: std::ops::Range<u64>) {
    for seed in seeds {
        let random = &mut Rng::with_seed(seed);
        let syntax = random_syntax(random);
        for _ in 0..20 {
            let term = random_term(random, 4, syntax.iso);
            for options in [Options::QUOTED, Options::CANONICAL, Options { spacing: true, ..Options::QUOTED }]
            {
                let text = written(&term, &syntax, options);
                let canonical = written(&term, &syntax, Options::CANONICAL);
                assert_eq!(read(&text, &syntax).as_ref(), Ok(&term), "seed {seed}: {canonical} as {text}");
            }
            let json = serde_json::to_string(&term).unwrap();
            assert_eq!(serde_json::from_str::<Term>(&json).unwrap(), term, "{json}");
        }
    }
}

#[test]
fn random_terms_read_back_under_random_operators() {
    round_trips(0..500);
}
