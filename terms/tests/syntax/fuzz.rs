//! Mutated text never panics a reader, and what is accepted is treated alike by all of them.

use fastrand::Rng;
use hornbase_terms::{
    AtomSet, Syntax, Term, json,
    read::{AssemblerReader, Reader, clause_ends},
    write::Options,
};

use crate::{bulk, read, syntax_with, written};

const SAMPLES: &[&str] = &[
    "f(a, 'b c', \"d\", -1, 2.5). g(0'a, 0x1f).\n",
    "p(X, [Y|_]) :- \\+ q(- X), {Y = 1r3 ; `a`}. % note\n",
    "/* a */ - (1) post. 'x\\x41\\\\n'(1_000, 1.0e-3).\n",
    "add _0 Y and _0 holds s X and Y lists a 1 if F X nil .\n",
    r#"[1, -2.5e3, "a\u00e9", {"functor": "f", "args": [{"var": "X"}, {"int": "12"}]}, {"rational": "1/3"}]"#,
];
const PIECES: &[&str] = &[
    "'", "\"", "`", "\\", "0'", ".", ". ", "\n", "\r", " ", "%", "/*", "*/", "(", ")", "[", "]", "{", "}",
    ",", "|", "-", "_", "e", "1", "000", "é", "→", "\u{a0}", "\0", "\u{1a}", "\\u", "\\x", "Inf", "#!",
    " post ", " and ", ":",
];

fn mutated(random: &mut Rng) -> String {
    let mut text = SAMPLES[random.usize(..SAMPLES.len())].to_string();
    for _ in 0..random.u8(1..6) {
        let start = text.floor_char_boundary(random.usize(..=text.len()));
        let end = text.floor_char_boundary(start + [0, 0, 1, 2, 8, 100][random.usize(..6)]);
        text.replace_range(
            start..end,
            if random.u8(..4) == 0 { "" } else { PIECES[random.usize(..PIECES.len())] },
        );
    }
    text
}

fn exercise(text: &str, syntax: &Syntax) {
    let (mut reader, mut heap, mut atoms) = (Reader::new(text), Vec::new(), AtomSet::new());
    let mut outcomes = 0;
    while let Some(outcome) = reader.next_term(syntax, &mut heap, &mut atoms).transpose() {
        outcomes += 1;
        assert!(outcomes <= text.len(), "no progress in {text:?}");
        if let (Ok(clause), false) = (outcome, syntax.char_conversion) {
            let term = Term::copy(&heap, clause.root);
            assert_eq!(read(&written(&term, syntax, Options::QUOTED), syntax), Ok(term), "{text:?}");
        }
    }
    bulk::fast_path_agrees(text, syntax);
    let found: Vec<usize> = clause_ends(text, syntax).collect();
    if let (Some(mut ends), false) = (bulk::ends_by_reading(text, syntax), syntax.char_conversion) {
        ends.retain(|&end| end < text.len());
        // The splitter stops at a comment that may be nested and still open.
        assert!(found == ends || ends.starts_with(&found) && text.contains("/*"), "{text:?}");
    }
}

fn fuzz(seeds: std::ops::Range<u64>) {
    let conversions = [('e', 'é'), ('é', '\''), ('→', '.'), ('"', 'a')].into();
    let converting = Syntax { char_conversion: true, conversions, ..Syntax::default() };
    let syntaxes = [syntax_with(false, "200 yf post"), syntax_with(true, "200 yf post"), converting];
    for seed in seeds {
        let text = mutated(&mut Rng::with_seed(seed));
        syntaxes.iter().for_each(|syntax| exercise(&text, syntax));
        let (mut heap, mut atoms) = (Vec::new(), AtomSet::new());
        let mut assembler = AssemblerReader::new(&text);
        let outcomes = std::iter::from_fn(|| assembler.next_term(&mut heap, &mut atoms).transpose());
        assert!(outcomes.take(text.len() + 1).count() <= text.len(), "no progress in {text:?}");
        if json::read(&text, &mut heap, &mut atoms, &mut json::Variables::new()).is_ok() {
            assert!(serde_json::from_str::<serde::de::IgnoredAny>(&text).is_ok(), "{text:?} is not JSON");
        }
    }
}

/// `SEEDS=3000000`, in a release build, makes it a run of a few minutes.
#[test]
fn mutated_text_is_read_or_refused() {
    fuzz(0..std::env::var("SEEDS").map_or(5000, |count| count.parse().unwrap()));
}
