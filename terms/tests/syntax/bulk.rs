//! The splitter and the fast path for facts agree with the full reader.

use hornbase_terms::{
    AtomSet, Syntax, Term,
    read::{Constant, Reader, clause_ends, last_clause_end},
};

const CLAUSES: &str = r#"
plain(a, 'B c', "text", -12, 3.5e3, 0'., é2).
big(9223372036854775807, 0x1f). % a comment. with a dot
escape('it''s. ', 'a\'. ', '\x41\', "\". ").
code(0'', 0''', 0'", 0'%, 16'a). a =.. b. /* c. /* d. */ e. */ x(1.0). →. .
rule(X) :- X = `. `, Y is 1 /2.
+ . tail(0'a).%
"#;

/// Checks one text, and says how many of its clauses took the fast path.
pub fn fast_path_agrees(text: &str, syntax: &Syntax) -> usize {
    let (mut fast, mut full) = (Reader::new(text), Reader::new(text));
    let (mut heap, mut atoms, mut args, mut count) = (Vec::new(), AtomSet::new(), Vec::new(), 0);
    loop {
        let expected = full.next_term(syntax, &mut heap, &mut atoms);
        if let Some(fact) = fast.next_fact(syntax, &mut args) {
            let args = args.iter().map(|&arg| match arg {
                Constant::Atom(text) => Term::atom(text),
                Constant::Int(value) => value.into(),
                Constant::Float(value) => value.into(),
                Constant::String(text) => Term::string(text),
            });
            let expected = expected.unwrap().unwrap();
            assert_eq!(
                (Term::compound(fact.name, args), fact.line),
                (Term::copy(&heap, expected.root), expected.line)
            );
            count += 1;
        } else if let Ok(None) = fast.next_term(syntax, &mut heap, &mut atoms) {
            return count;
        }
        assert_eq!(fast.offset(), full.offset(), "{text:?}");
    }
}

/// Where the reader finds the ends of clauses, if it finds no error.
pub fn ends_by_reading(text: &str, syntax: &Syntax) -> Option<Vec<usize>> {
    let (mut reader, mut ends) = (Reader::new(text), Vec::new());
    while reader.next_term(syntax, &mut Vec::new(), &mut AtomSet::new()).ok()?.is_some() {
        ends.push(reader.offset());
    }
    Some(ends)
}

#[test]
fn plain_facts_take_the_fast_path() {
    assert_eq!(fast_path_agrees(&CLAUSES.replace("é2", "e2"), &Syntax::default()), 5);
}

#[test]
fn any_piece_is_cut_between_clauses() {
    let syntax = Syntax::default();
    let ends = ends_by_reading(CLAUSES, &syntax).unwrap();
    assert_eq!(clause_ends(CLAUSES, &syntax).collect::<Vec<_>>(), ends);
    for (length, _) in CLAUSES.char_indices() {
        let expected = ends.iter().copied().rfind(|&end| end < length);
        assert_eq!(last_clause_end(&CLAUSES[..length], &syntax), expected, "{}", &CLAUSES[..length]);
    }
}
