//! The `nl` assembler.

use hornbase_terms::{AtomSet, Term, read::AssemblerReader};

fn clauses(text: &str) -> Vec<Result<(usize, Term), usize>> {
    let (mut reader, mut heap, mut atoms) = (AssemblerReader::new(text), Vec::new(), AtomSet::new());
    std::iter::from_fn(|| {
        let read = reader.next_term(&mut heap, &mut atoms).map_err(|error| error.line).transpose()?;
        Some(read.map(|read| (read.line, Term::copy(&heap, read.root))))
    })
    .collect()
}

#[test]
fn sentences_are_clauses() {
    for (sentence, clause) in [
        ("size nil 0 .", "size([], 0)"),
        (
            "size _0 _1 and _0 holds list _ T and _1 holds s N\nif size T N.",
            "size([_|T], s(N)) :- size(T, N)",
        ),
        ("go R if pick R _0 and _0 lists a -1 _1 and _1 holds f 2.5 .", "go(R) :- pick(R, [a, -1, f(2.5)])"),
        ("twice F X if F X and F X and X .", "twice(F, X) :- call(F, X), call(F, X), call(X)"),
        ("p X and X holds a if X holds f Y and =.. Y 'if' .", "p(a) :- a = f(Y), Y =.. if"),
        ("% note\nempty X and X lists .", "empty([])"),
    ] {
        let found: Vec<Term> = clauses(sentence).into_iter().map(|outcome| outcome.unwrap().1).collect();
        assert_eq!(found, [clause.parse().unwrap()]);
    }
}

#[test]
fn bad_sentences_are_refused_by_line() {
    let text = "a .\nb if .\nX y .\nc X and X holds f X .\nd if e\nf if g .\n3 x .\nh .\ni";
    let lines: Vec<_> = clauses(text).into_iter().map(|outcome| outcome.map(|(line, _)| line)).collect();
    assert_eq!(lines, [Ok(1), Err(2), Err(3), Err(4), Err(6), Err(7), Ok(8), Err(9)]);
}
