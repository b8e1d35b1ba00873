//! Errors name their cause and place, and reading goes on after them.

use hornbase_terms::{AtomSet, Syntax, Term, read::Reader};

fn outcomes(text: &str) -> Vec<String> {
    let (mut reader, mut heap, mut atoms) = (Reader::new(text), Vec::new(), AtomSet::new());
    std::iter::from_fn(|| match reader.next_term(&Syntax::default(), &mut heap, &mut atoms) {
        Ok(read) => read.map(|read| format!("{} {}", read.line, Term::copy(&heap, read.root))),
        Err(error) => Some(format!("{}:{} {}", error.line, error.column, error.kind)),
    })
    .collect()
}

#[test]
fn reading_resumes_at_the_next_clause() {
    let text = "#!/bin/hornbase\r\na.\r\né(b c, '. ').\nd(.\ne('\\q. ').\n\n% x\nf :-\n g.\nh";
    let expected = [
        "2 a",
        "3:5 operator_expected",
        "4:3 end_of_clause",
        "5:4 undefined_char_escape",
        "8 f:-g",
        "10:2 end_of_file",
    ];
    assert_eq!(outcomes(text), expected);
}

#[test]
fn an_open_quote_is_blamed_where_it_starts() {
    assert_eq!(outcomes("a('x).\nb('y').\nc."), ["1:3 operator_expected", "2 b(y)", "3 c"]);
    assert_eq!(outcomes("a(\"x).\nb."), ["1:3 end_of_file_in_quoted", "2 b"]);
    assert_eq!(outcomes("a. /* b."), ["1 a", "1:4 end_of_file_in_block_comment"]);
}

#[test]
fn messages_suggest_the_cure() {
    for (text, advice) in [
        ("foo (a)", "no space may come between"),
        ("a(1)\nb(2)", "a comma or a full stop missing"),
        ("a(1).b(2)", "needs a space or a new line"),
        ("a = b = c", "add parentheses"),
        ("P(x)", "call/N"),
        ("'C:\\Users'", "a backslash itself"),
        ("a. b.", "more follows"),
    ] {
        let message = text.parse::<Term>().unwrap_err().message;
        assert!(message.contains(advice), "{text}: {message}");
    }
}

#[test]
fn variables_are_listed_in_order_with_their_counts() {
    let many: Vec<String> = (0..40).map(|number| format!("V{number}")).collect();
    let text = format!("f(_, {}, V39, V0, V0).", many.join(","));
    let read = Reader::new(&text).next_term(&Syntax::default(), &mut Vec::new(), &mut AtomSet::new());
    let variables = read.unwrap().unwrap().variables;
    assert!(variables.iter().map(|variable| &*variable.name).eq(many.iter().map(String::as_str)));
    assert_eq!([0, 1, 38, 39].map(|at| variables[at].occurrences), [3, 1, 1, 2]);
}
