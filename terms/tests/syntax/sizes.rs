//! Terms too deep or long for anything that recurses, and terms without an end.

use hornbase_terms::{
    AtomSet, Build, Cell, Operators, Syntax, Term, TooLarge, atom, json,
    read::Reader,
    write::{Options, VariableNames, write},
};

#[test]
fn deep_and_long_terms_are_read_written_and_converted() {
    let size = 100_000;
    for (before, middle, after) in [
        ("f(", "a", ")"),
        ("[", "a", "]"),
        ("- ", "-a", ""),
        ("a,", "a", ""),
        ("", "a", "+a"),
        ("{", "a", "}"),
    ] {
        round_trip(&[before.repeat(size), middle.into(), after.repeat(size)].concat());
    }
    round_trip(&format!("[{}1]", "1,".repeat(size)));
    round_trip(&format!("[{}1|a]", "1,".repeat(size)));
    round_trip(&"1234567890".repeat(2000));
}

fn round_trip(text: &str) {
    let term: Term = text.parse().unwrap();
    assert!(term.to_string() == text, "{}", &text[..20]);
    assert!(serde_json::from_str::<Term>(&serde_json::to_string(&term).unwrap()).unwrap() == term);
}

#[test]
fn cyclic_terms_are_refused() {
    for name in [atom::DOT, atom::PLUS, atom::CALL] {
        for side in 0..2 {
            let mut heap = Vec::new();
            let mut args = [Cell::NIL; 2];
            args[side] = heap.var();
            heap[0] = heap.compound(name, &args);
            let root = heap.compound(atom::MINUS, &[Cell::var(0)]);
            let mut out = String::from("kept");
            assert_eq!(write(&mut out, &heap, root, &Operators::default(), &Options::WRITE), Err(TooLarge));
            assert_eq!(
                json::write(&mut out, &heap, root, &mut VariableNames::new(), &|_| true),
                Err(TooLarge)
            );
            assert_eq!(out, "kept");
        }
    }
}

#[test]
fn shared_subterms_stop_at_the_limit() {
    let mut heap = Vec::new();
    let root = (0..100).fold(Cell::NIL, |below, _| heap.compound(atom::PLUS, &[below, below]));
    let options = Options { limit: 1000, ..Options::WRITE };
    assert_eq!(write(&mut String::new(), &heap, root, &Operators::default(), &options), Err(TooLarge));
    assert_eq!(
        json::write(&mut String::new(), &heap, root, &mut VariableNames::new(), &|bytes| bytes < 100_000),
        Err(TooLarge)
    );
}

#[test]
fn a_reader_can_be_stopped() {
    let read = |text: &str| {
        let mut reader = Reader::new(text);
        reader.set_pace(|bytes| bytes < 1 << 20);
        reader
            .only_term(&Syntax::default(), &mut Vec::new(), &mut AtomSet::new())
            .err()
            .map(|error| error.is_stop())
    };
    assert_eq!(read(&"[".repeat(100_000)), Some(true));
    assert_eq!(read(&format!("`{}`", "a".repeat(100_000))), Some(true));
    assert_eq!(read(&format!("'{}'", "a".repeat(100_000))), None);
    assert_eq!(read("["), Some(false));
}
