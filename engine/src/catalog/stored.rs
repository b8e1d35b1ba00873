//! The hidden predicates that hold the catalog.
//!
//! Programs can neither call nor change them. A restored backup can hold anything, so a row that makes no
//! sense is passed over.

use std::sync::{Arc, LazyLock};

use hornbase_storage::{Clause, ClauseId, Found, Layout, Result, Transaction};
use hornbase_terms::{Atom, AtomSet, Build, Cell, Cells, Functor, Term};

use super::declaration::{Declaration, DeclaredColumn};

/// `'$declared'(Name, Number, Goal)`: the subject of a declaration, and a goal that makes it.
pub(crate) static DECLARED: LazyLock<Functor> = LazyLock::new(|| Functor::new(Atom::acquire("$declared"), 3));
/// `'$source'(Name, Digest, Files, Parts)`: a source, the hash of its bytes, the files that it names, in
/// JSON, and how many [parts](source_part) it has.
pub(crate) static SOURCE: LazyLock<Functor> = LazyLock::new(|| Functor::new(Atom::acquire("$source"), 4));

pub(crate) struct Stored {
    pub id: ClauseId,
    pub goal: Term,
    pub declaration: Declaration,
}

/// The facts of a predicate whose first arguments are these atoms or small integers.
pub(crate) fn facts(txn: &mut Transaction, functor: Functor, key: &[Cell]) -> Result<Vec<(ClauseId, Term)>> {
    let Some(relation) = txn.relation(functor) else { return Ok(Vec::new()) };
    let (mut heap, mut atoms, mut facts) = (Vec::new(), AtomSet::new(), Vec::new());
    let mut row: Vec<Cell> =
        (0..functor.arity()).map(|at| key.get(at).copied().unwrap_or_else(|| heap.var())).collect();
    let mut cursor = txn.scan(relation, &heap, &row)?;
    while let Some(found) = txn.next(&mut cursor, &mut heap, &mut atoms, &mut row)? {
        let (id, fact) = match found {
            Found::Row(id) => {
                let root = heap.compound(functor.name(), &row);
                (id, Term::copy(&heap, root))
            }
            Found::Clause(id, clause) => (id, clause.term().clone()),
        };
        if fact
            .cells()
            .as_callable(fact.root())
            .is_some_and(|(name, args)| name == functor.name() && args.starts_with(key))
        {
            facts.push((id, fact));
        }
    }
    Ok(facts)
}

/// The declarations about one subject, or all of them.
pub(crate) fn declarations(txn: &mut Transaction, subject: Option<Functor>) -> Result<Vec<Stored>> {
    let key = subject.map(|subject| [subject.name().into(), Cell::int(subject.arity() as i64)]);
    let facts = facts(txn, *DECLARED, key.as_ref().map_or(&[], |key| key))?;
    Ok(facts.iter().filter_map(|(id, fact)| parse(*id, fact)).collect())
}

/// The declarations that may unify with a pattern, in order.
pub(crate) fn candidates(txn: &mut Transaction, cells: &[Cell], pattern: Cell) -> Result<Vec<Stored>> {
    let Some(subjects) = Declaration::subjects_of_pattern(cells, pattern) else {
        return declarations(txn, None);
    };
    let mut found = Vec::new();
    for subject in subjects {
        found.extend(declarations(txn, Some(subject))?);
    }
    found.sort_unstable_by_key(|stored| stored.id);
    Ok(found)
}

/// The declarations that a [part](source_part) of a source has made.
pub(crate) fn declarations_of_source(txn: &mut Transaction, part: &str) -> Result<Vec<Stored>> {
    let Some(relation) = txn.relation(*DECLARED) else { return Ok(Vec::new()) };
    let mut found = Vec::new();
    for id in txn.clauses_of_source(relation, part)? {
        found.extend(txn.clause(relation, id)?.and_then(|fact| parse(id, fact.term())));
    }
    Ok(found)
}

fn parse(id: ClauseId, fact: &Term) -> Option<Stored> {
    let [.., goal] = fact.cells().args_of::<3>(fact.root(), DECLARED.name())?;
    let goal = Term::copy(fact.cells(), goal);
    Some(Stored { id, declaration: Declaration::parse(goal.cells(), goal.root()).ok()?, goal })
}

/// The subject of a fact of [`DECLARED`], which holds its name.
pub(crate) fn subject_of(fact: &Clause) -> Option<Functor> {
    Some(Declaration::parse(fact.term().cells(), fact.args()[2]).ok()?.subject())
}

/// The layout that a predicate's declarations give it.
pub(crate) fn layout(txn: &mut Transaction, functor: Functor) -> Result<Layout> {
    let mut layout = Layout::default();
    declarations(txn, Some(functor))?.iter().for_each(|stored| stored.declaration.shape(&mut layout));
    Ok(layout)
}

/// The columns of the tables that were loaded into a predicate.
pub(crate) fn columns(txn: &mut Transaction, functor: Functor) -> Result<Option<Vec<DeclaredColumn>>> {
    Ok(declarations(txn, Some(functor))?.into_iter().find_map(|stored| match stored.declaration {
        Declaration::Columns(_, columns) => Some(columns),
        _ => None,
    }))
}

#[inline]
pub(crate) fn is_catalog(functor: Functor) -> bool {
    functor == *DECLARED || functor == *SOURCE
}

/// Whether a predicate is the database's own, and left out of listings.
pub(crate) fn is_hidden(functor: Functor) -> bool {
    functor.name().text().starts_with('$')
}

/// The name under which storage knows a part of a source. Storage keeps the clauses of one name
/// together, so what follows a `consult` is a new part, whose clauses come after the consulted ones.
pub(crate) fn source_part(name: &str, part: usize) -> Arc<str> {
    if part == 0 { name.into() } else { format!("{name}\0{part}").into() }
}

/// The source that a part belongs to.
pub(crate) fn source_of_part(part: &str) -> &str {
    part.split_once('\0').map_or(part, |(name, _)| name)
}

/// The arguments of a source's fact.
pub(crate) fn source(txn: &mut Transaction, name: &str) -> Result<Option<[Term; 4]>> {
    let name = Term::atom(name);
    Ok(facts(txn, *SOURCE, &[name.root()])?.first().and_then(|(_, fact)| fact.args().try_into().ok()))
}
