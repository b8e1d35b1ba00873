//! The reader, the writer and the JSON form, through their public interface.

mod assembler;
mod bulk;
mod errors;
mod extended;
mod fuzz;
mod json;
mod round_trip;
mod sizes;
mod strict;

use hornbase_terms::{
    AtomSet, Specifier, Syntax, SyntaxError, Term,
    read::read_one,
    write::{Options, VariableNames, write_named},
};

fn read(text: &str, syntax: &Syntax) -> Result<Term, SyntaxError> {
    let (mut heap, mut atoms) = (Vec::new(), AtomSet::new());
    let root = read_one(text, syntax, &mut heap, &mut atoms)?.root;
    Ok(Term::copy(&heap, root))
}

fn written(term: &Term, syntax: &Syntax, options: Options) -> String {
    let (mut out, options) = (String::new(), Options { iso: syntax.iso, ..options });
    write_named(&mut out, term.cells(), term.root(), &syntax.operators, &options, &mut VariableNames::new())
        .unwrap();
    out
}

/// The default operators and those listed, as in `9 fy foo, 700 xfx bar`.
fn syntax_with(iso: bool, operators: &str) -> Syntax {
    let (mut syntax, mut atoms) = (Syntax { iso, ..Syntax::default() }, AtomSet::new());
    for definition in operators.split(", ").filter(|definition| !definition.is_empty()) {
        let [priority, specifier, name] = definition.splitn(3, ' ').collect::<Vec<_>>()[..] else { panic!() };
        syntax.operators.define(
            atoms.intern(name),
            priority.parse().unwrap(),
            Specifier::from_name(specifier).unwrap(),
        );
    }
    syntax
}

/// Each line is `text ==> what writeq prints`, or `text ==> !` for a syntax error. `⏎` is a line end.
#[track_caller]
fn check(syntax: &Syntax, options: Options, cases: &str) {
    let mut wrong = Vec::new();
    for case in cases.lines().map(str::trim).filter(|case| !case.is_empty()) {
        let (text, expected) = case.split_once(" ==> ").unwrap_or((case, case));
        let found =
            read(&text.replace('⏎', "\n"), syntax).map_or("!".into(), |term| written(&term, syntax, options));
        if found != expected {
            wrong.push(format!("{text}  gave  {found}  and not  {expected}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
