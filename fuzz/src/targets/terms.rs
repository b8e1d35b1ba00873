//! The readers of terms. Whatever they read must be written so that it reads back the same.

use hornbase_terms::{
    AtomSet, Cell, Specifier, Syntax, Term, json,
    read::{AssemblerReader, Reader, clause_ends, read_one},
    write::{Options, VariableNames, write_named},
};

/// The first byte chooses the strict reading, more operators and a conversion of characters.
pub fn prolog(input: &[u8]) {
    let Some((&choices, text)) = input.split_first() else { return };
    let (text, mut atoms) = (String::from_utf8_lossy(text), AtomSet::new());
    let mut syntax = Syntax { iso: choices & 1 != 0, ..Syntax::default() };
    for specifier in Specifier::ALL.into_iter().filter(|_| choices & 2 != 0) {
        syntax.operators.define(atoms.intern(specifier.name()), 200, specifier);
    }
    let conversions = [('a', 'é'), ('→', '('), ('!', '\'')].into();
    let converting = Syntax { char_conversion: choices & 4 != 0, conversions, ..syntax.clone() };

    clause_ends(&text, &syntax).for_each(|end| assert!(text[..end].ends_with('.')));
    let (mut reader, mut heap) = (Reader::new(&text), Vec::new());
    loop {
        let start = reader.offset();
        if reader.next_fact(&converting, &mut Vec::new()).is_some() {
            let fact = Reader::at_line(&text[start..], 1).next_term(&syntax, &mut heap, &mut atoms).unwrap();
            assert!(fact.is_some(), "the fast path takes only what the parser does");
            continue;
        }
        match reader.next_term(&converting, &mut heap, &mut atoms) {
            Ok(None) => return,
            Ok(Some(read)) => check_round_trips(&heap, read.root, &syntax),
            Err(error) => assert!(text.is_char_boundary(error.offset)),
        }
        assert!(reader.offset() > start, "reading moves on");
    }
}

pub fn assembler(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    let (mut reader, mut heap, mut atoms) = (AssemblerReader::new(&text), Vec::new(), AtomSet::new());
    while let Some(outcome) = reader.next_term(&mut heap, &mut atoms).transpose() {
        outcome.iter().for_each(|read| check_round_trips(&heap, read.root, &Syntax::default()));
    }
}

pub fn json(input: &[u8]) {
    let (text, mut heap, mut atoms) = (String::from_utf8_lossy(input), Vec::new(), AtomSet::new());
    if let Ok(root) = json::read(&text, &mut heap, &mut atoms, &mut json::Variables::new()) {
        check_round_trips(&heap, root, &Syntax::default());
    }
}

fn check_round_trips(heap: &[Cell], root: Cell, syntax: &Syntax) {
    let term = Term::copy(heap, root);
    for options in [Options::QUOTED, Options::CANONICAL] {
        let (mut text, options) = (String::new(), Options { iso: syntax.iso, ..options });
        write_named(&mut text, heap, root, &syntax.operators, &options, &mut VariableNames::new()).unwrap();
        let (mut again, mut atoms) = (Vec::new(), AtomSet::new());
        let read = read_one(&text, syntax, &mut again, &mut atoms).map(|read| Term::copy(&again, read.root));
        assert_eq!(read.as_ref(), Ok(&term), "written as {text}");
    }
    let text = serde_json::to_string(&term).unwrap();
    assert_eq!(serde_json::from_str::<Term>(&text).unwrap(), term, "written as {text}");
}
