//! Requests that are greedy by their size. Each is made to be about so many bytes long.

use serde_json::json;

/// A name, a route, and the maker of a body.
pub type Body = (&'static str, &'static str, fn(usize) -> String);

pub const JSON: &[Body] = &[
    ("params: a list of integers", "query", |size| params(&format!("[{}1]", "1,".repeat(size / 2)))),
    ("assert: short facts", "update", |size| format!(r#"{{"assert": [{}"p"]}}"#, r#""p","#.repeat(size / 4))),
    ("params: huge integers", "query", |size| {
        let huge = format!(r#"{{"int": "{}"}},"#, "7".repeat(size.min(4_000_000)));
        params(&format!("[{}1]", huge.repeat(size / huge.len() + 1)))
    }),
    ("params: atoms", "query", |size| params(&format!("[{}1]", numbered(size, |n| format!(r#""a{n}","#))))),
    ("params: nested lists", "query", |size| params(&("[".repeat(size / 2) + &"]".repeat(size / 2)))),
    ("params: a string", "query", |size| params(&json!({"string": "a".repeat(size)}).to_string())),
    ("params: many names", "query", |size| {
        format!(r#"{{"query": "true", "params": {{{}"X":1}}}}"#, numbered(size, |n| format!(r#""X{n}":1,"#)))
    }),
    ("query: a list", "query", |size| query(format!("_ = [{}1]", "1,".repeat(size / 2)))),
    ("query: variables", "query", |size| query(format!("_ = [{}1]", numbered(size, |n| format!("X{n},"))))),
    ("query: an atom", "query", |size| query(format!("_ = '{}', grow([])", "a".repeat(size)))),
    ("query: huge integers", "query", |size| {
        query(format!("_ = [{}1]", ("7".repeat(4_000_000) + ",").repeat(size / 4_000_000)))
    }),
    ("input", "query", |size| json!({"query": "grow([])", "input": "a".repeat(size)}).to_string()),
    ("assume: terms", "query", |size| {
        let fact = r#"{"functor":"p","args":[1]},"#;
        format!(r#"{{"query": "grow([])", "assume": [{}"p"]}}"#, fact.repeat(size / fact.len()))
    }),
    ("assume: numbers", "why", |size| format!(r#"{{"query": "p", "assume": [{}1]}}"#, "1,".repeat(size / 2))),
    ("assert: one list", "update", |size| {
        json!({"assert": [format!("p([{}1])", "1,".repeat(size / 2))]}).to_string()
    }),
];

pub const LOADS: &[Body] = &[
    ("facts", "load", |size| numbered(size, |n| format!("p({},a{n}).\n", scrambled(n)))),
    ("predicates", "load", |size| numbered(size, |n| format!("p{n}(a).\n"))),
    ("predicates of 100 facts", "load", |size| numbered(size, |n| format!("p{}({n}).\n", n / 100))),
    ("interleaved predicates", "load", |size| numbered(size, |n| format!("p{}({n}).\n", n % 200))),
    ("short rules", "load", |size| "a:-b.\n".repeat(size / 6)),
    ("calls of unknown predicates", "load", |size| numbered(size, |n| format!("a:-b{n}.\n"))),
    ("directives", "load", |size| ":- true.\n".repeat(size / 90)),
    ("long clauses", "load", |size| format!("p([{}1]).\n", "1,".repeat(size / 64)).repeat(32)),
    ("the assembler", "load?format=nl", |size| numbered(size, |n| format!("p {n} .\n"))),
    ("CSV", "load?format=csv&predicate=p", |size| {
        numbered(size, |n| format!("{},{}\n", scrambled(n), n % 7))
    }),
    ("CSV of digits", "load?format=csv&predicate=p", |size| {
        numbered(size, |n| format!("{}1\n", format!("{},", scrambled(n) % 10).repeat(20)))
    }),
    ("JSON Lines", "load?format=jsonl&predicate=p", |size| {
        numbered(size, |n| format!("[{}]\n", scrambled(n)))
    }),
    ("JSON", "load?format=json&predicate=p", |size| {
        format!("[{}{{\"a\":1}}]", numbered(size, |n| format!("{{\"a\":{}}},", scrambled(n))))
    }),
    ("N-Triples", "load?format=ntriples", |size| numbered(size, |n| format!("<a:{n}> <a:b> \"{n}\" .\n"))),
    ("Turtle", "load?format=turtle", |size| {
        format!(
            "@prefix a: <a:{}> .\n{}",
            "a".repeat(100),
            numbered(size / 8, |n| format!("a:{n} a:b 1 .\n"))
        )
    }),
];

fn query(goal: String) -> String {
    json!({"query": goal}).to_string()
}

fn params(value: &str) -> String {
    format!(r#"{{"query": "nonvar(X), grow([])", "params": {{"X": {value}}}}}"#)
}

fn numbered(size: usize, item: impl Fn(usize) -> String) -> String {
    let mut text = String::new();
    for number in 0.. {
        if text.len() >= size {
            break;
        }
        text.push_str(&item(number));
    }
    text
}

/// Numbers in no order, for which a segment needs a hash table.
fn scrambled(number: usize) -> usize {
    number.wrapping_mul(2_654_435_761) % 10_000_019
}
