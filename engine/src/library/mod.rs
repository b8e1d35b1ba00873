//! The predicates written in Prolog, and the table of all that the system defines.
//!
//! The files are read once for each process, and a predicate is compiled when it is first called, so
//! neither a new database nor a query pays for them. They make one namespace, apart from programs':
//!
//! - A predicate is public if a line `%! name(+Arg, -Arg) Summary.` comes before it, or `%!iso ...`
//!   if the standard reserves it. The reference is made from these lines.
//! - A call written here reaches the library's own predicate, whatever the program defines. So does a
//!   goal written out as an argument of `findall/3` and its kin, or marked with `'$own'/1`, which
//!   [`specialize`] turns into such calls. Any other goal that is a term runs in the program's scope.
//!
//! So only code compiled from these files calls a private predicate, whatever terms a program holds.

mod specialize;
#[cfg(test)]
mod tests;

use std::sync::{Arc, LazyLock, OnceLock};

use hashbrown::HashMap;
use hornbase_storage::Clause;
use hornbase_terms::{Atom, AtomSet, Cells, Functor, Syntax, Term, read::Reader};

use self::specialize::{Sources, Specializer};
use crate::{
    arithmetic, builtins,
    compiler::split,
    machine::{Access, Body, Definition, System},
    tabling,
};

/// Each file, under the heading that the reference gives its predicates.
static FILES: &[(&str, &str)] = &[
    ("Control", include_str!("control.pl")),
    ("Terms", include_str!("terms.pl")),
    ("Errors", include_str!("errors.pl")),
    ("Lists", include_str!("lists.pl")),
    ("Higher order", include_str!("apply.pl")),
    ("Higher order", include_str!("lambdas.pl")),
    ("All solutions", include_str!("solutions.pl")),
    ("All solutions", include_str!("aggregate.pl")),
    ("Pairs and options", include_str!("pairs.pl")),
    ("Ordered sets", include_str!("ordsets.pl")),
    ("Trees and tables", include_str!("assoc.pl")),
    ("Trees and tables", include_str!("rbtrees.pl")),
    ("Trees and tables", include_str!("hash_tables.pl")),
    ("Heaps", include_str!("heaps.pl")),
    ("Graphs", include_str!("ugraphs.pl")),
    ("Numbers", include_str!("random.pl")),
    ("Help", include_str!("help.pl")),
    ("Grammars", include_str!("grammar.pl")),
    ("Expansion", include_str!("expansion.pl")),
    ("Names from other systems", include_str!("dialects.pl")),
    ("Names from other systems", include_str!("thread_stubs.pl")),
    ("Clauses", include_str!("clauses.pl")),
    ("Clauses", include_str!("textbook.pl")),
    ("Terms", include_str!("records.pl")),
    ("Unit tests", include_str!("unit_tests.pl")),
    ("Tabling", include_str!("tabling.pl")),
    ("Declarations", include_str!("proofs.pl")),
    ("Declarations", include_str!("attempts.pl")),
    ("Loading", include_str!("loading.pl")),
    ("Tabling", include_str!("set_mode.pl")),
    ("Descriptor sets", include_str!("descriptors.pl")),
    ("Coroutines", include_str!("coroutines.pl")),
    ("Limits and statistics", include_str!("resources.pl")),
    ("Atoms and strings", include_str!("text.pl")),
    ("Streams", include_str!("streams.pl")),
    ("Reading and writing terms", include_str!("listing.pl")),
    ("Messages", include_str!("messages.pl")),
    ("Dates and times", include_str!("dates.pl")),
    ("Grammar rules for text", include_str!("scanning.pl")),
];

pub(crate) static SYSTEM: LazyLock<System> = LazyLock::new(|| {
    let mut predicates = HashMap::new();
    let others = [
        ("Tabling", tabling::TABLE),
        #[cfg(test)]
        ("Tests", tests::fuzzing::TABLE),
    ];
    for &(family, table) in builtins::FAMILIES.iter().chain(&others) {
        for builtin in table {
            let (access, signature, summary) = (builtin.access, builtin.signature, builtin.summary);
            let definition = Definition { access, signature, summary, family, body: Body::Native(builtin) };
            define(&mut predicates, Functor::new(name_in(signature), builtin.arity), definition);
        }
    }
    define_library(&mut predicates);
    System {
        predicates,
        evaluate: arithmetic::evaluate,
        compare_numbers: arithmetic::compare,
        tabling: tabling::HOOKS,
    }
});

fn define_library(predicates: &mut HashMap<Functor, Definition>) {
    let syntax = Syntax::default();
    let (mut sources, mut descriptions) = (Sources::new(), Vec::new());
    for &(family, text) in FILES {
        let mut public: HashMap<_, _> = text.lines().filter_map(public_line).collect();
        for clauses in
            read_clauses(text, &syntax).chunk_by(|one, next| predicate_of(one) == predicate_of(next))
        {
            let functor = predicate_of(&clauses[0]);
            sources.insert(functor, clauses.to_vec());
            descriptions.push((
                functor,
                family,
                public.remove(&functor).unwrap_or((Access::Private, "", "")),
            ));
        }
        assert!(public.is_empty(), "the library describes {:?}, and does not define it", public.keys());
    }
    let mut specializer = Specializer::new(&sources);
    for (functor, family, (access, signature, summary)) in descriptions {
        let body = prolog_body(sources[&functor].iter().map(|source| specializer.clause(source)));
        define(predicates, functor, Definition { access, signature, summary, family, body });
    }
    while let Some(clauses) = specializer.next_copy() {
        let (functor, body) = (predicate_of(&clauses[0]), prolog_body(clauses.into_iter()));
        let copy = Definition { access: Access::Private, signature: "", summary: "", family: "", body };
        define(predicates, functor, copy);
    }
}

fn prolog_body(clauses: impl Iterator<Item = Term>) -> Body {
    Body::Prolog(clauses.map(|clause| Arc::new(Clause::new(clause))).collect(), OnceLock::new())
}

fn predicate_of(clause: &Term) -> Functor {
    let [head, _] = split(clause.cells(), clause.root());
    clause.cells().functor_of(head).expect("a head is callable")
}

fn define(predicates: &mut HashMap<Functor, Definition>, functor: Functor, definition: Definition) {
    assert!(predicates.insert(functor, definition).is_none(), "the library defines {functor:?} twice");
}

/// The atom is held for good.
fn name_in(signature: &str) -> Atom {
    Atom::acquire(signature.split_once('(').map_or(signature, |(name, _)| name).trim_matches('\''))
}

fn public_line(line: &'static str) -> Option<(Functor, (Access, &'static str, &'static str))> {
    let (access, rest) = match line.strip_prefix("%!iso ") {
        Some(rest) => (Access::Iso, rest),
        None => (Access::Open, line.strip_prefix("%! ")?),
    };
    let has_arguments = rest.split(' ').next()?.contains('(');
    let (signature, summary) =
        rest.split_at(if has_arguments { rest.find(") ")? + 1 } else { rest.find(' ')? });
    let arity = signature.split_once('(').map_or(0, |(_, arguments)| arguments.split(',').count());
    Some((Functor::new(name_in(signature), arity), (access, signature, summary.trim())))
}

fn read_clauses(text: &str, syntax: &Syntax) -> Vec<Term> {
    let (mut reader, mut heap, mut atoms) = (Reader::new(text), Vec::new(), AtomSet::new());
    let mut clauses = Vec::new();
    while let Some(read) =
        reader.next_term(syntax, &mut heap, &mut atoms).expect("the library has no syntax error")
    {
        clauses.push(Term::copy(&heap, read.root));
        heap.clear();
    }
    clauses
}
