//! Reading and changing the stored clauses.

use hornbase_storage::{ClauseId, Cursor, Found, Position, RelationId};
use hornbase_terms::{Cell, Cells, Functor, atom};

use crate::{
    catalog::stored::{is_catalog, is_hidden},
    compiler::{Type, split},
    machine::{MAX_ARITY, Machine, Outcome, Signal, Solved, Stop, builtins},
};

builtins! {
    Iso Writes "asserta(+Clause)" => assert(Position::First), "Adds a clause before the others of its predicate.";
    Iso Writes "assertz(+Clause)" => assert(Position::Last), "Adds a clause after the others of its predicate.";
    Open Writes "assert(+Clause)" => assert(Position::Last), "The same as `assertz/1`.";
    Open Writes "asserta(+Clause, -Reference)" => assert_referenced(Position::First), "Also gives a reference to the clause.";
    Open Writes "assertz(+Clause, -Reference)" => assert_referenced(Position::Last), "Also gives a reference to the clause.";
    Open Writes "assert(+Clause, -Reference)" => assert_referenced(Position::Last), "The same as `assertz/2`.";
    Iso Writes "retract(+Clause)" => retract, "Removes a clause that unifies, and on backtracking the next.";
    Iso Writes "retractall(+Head)" => retract_all, "Removes every clause whose head unifies.";
    Iso Writes "abolish(+Indicator)" => abolish, "Removes every clause of a predicate.";
    Iso Pure "clause(+Head, ?Body)" => clause, "`Head :- Body` is a stored clause.";
    Open Pure "clause(?Head, ?Body, ?Reference)" => clause_referenced, "The same, for the clause with this reference.";
    Open Writes "erase(+Reference)" => erase, "Removes a clause or a record.";
    Private Impure "changes_so_far(-Count)" => |m: &mut Machine, [count]: [Cell; 1]| m.unify(count, Cell::int(m.context.write_count() as i64)), "How many times the query has gone to write.";
    Private Impure "abandon_if_changed(+Count, +Ball)" => abandon_if_changed, "If it has since, ends it with this exception, past any `catch/3`.";
    Private Pure "stored_predicates(?Name, ?Arity, -Indicators)" => stored_predicates, "The program's predicates that match.";
    Private Pure "stored_clause_count(+Head, -Clauses)" => clause_count, "How many clauses a program's predicate has.";
    Private Pure "system_predicates(?Name, ?Arity, -Indicators)" => system_predicates, "The system's predicates that match.";
}

const REFERENCE: &str = "$clause";

const fn assert(position: Position) -> impl Fn(&mut Machine, [Cell; 1]) -> Outcome + Copy {
    move |m, [clause]| {
        if m.is_matching_rule(clause) {
            let place = m.atom(if matches!(position, Position::First) { "first" } else { "last" });
            return m.tail_call_library("expansion_assert_rule", &[place, clause]);
        }
        m.add_clause(clause, position).map(|_| true)
    }
}

const fn assert_referenced(position: Position) -> impl Fn(&mut Machine, [Cell; 2]) -> Outcome + Copy {
    move |m, [clause, reference]| {
        if !reference.is_var() {
            return Err(m.uninstantiation_error(reference));
        }
        let id = m.add_clause(clause, position)?;
        let functor = m.predicate_of(m.core.head_and_body(clause)[0])?;
        unify_reference(m, reference, functor, id)
    }
}

pub(super) fn unify_reference(m: &mut Machine, reference: Cell, functor: Functor, id: ClauseId) -> Outcome {
    let parts = [functor.name().into(), Cell::int(functor.arity() as i64), Cell::int(id.bits() as i64)];
    let term = m.compound(REFERENCE, &parts);
    m.unify(reference, term)
}

/// The clause that a reference names, unless it has been removed.
fn dereference(m: &mut Machine, reference: Cell) -> Result<Option<(RelationId, Found)>, Signal> {
    let name = m.core.atoms.intern(REFERENCE);
    let parts =
        m.core.heap.args_of::<3>(reference, name).map(|parts| parts.map(|part| m.core.heap.resolve(part)));
    let named = parts.and_then(|[name, arity, id]| {
        Some((given(name, arity)?, ClauseId::from_bits(id.as_int()?.try_into().ok()?)))
    });
    let Some((functor, id)) = named else { return Err(m.expected("db_reference", reference)) };
    m.note_read(functor, &[]);
    let Some(relation) = m.relation(functor) else { return Ok(None) };
    Ok(m.context.txn.clause(relation, id)?.map(|clause| (relation, Found::Clause(id, clause))))
}

/// Unifies `head` and `body` with each clause in turn, and succeeds when `then` does too.
fn each_clause(
    m: &mut Machine,
    relation: RelationId,
    args: [Cell; 3],
    then: impl Fn(&mut Machine, &Found, Cell) -> Outcome + Send + 'static,
) -> Outcome {
    let cursor = m.open_cursor(relation, args[0])?;
    each_candidate(m, relation, cursor, args, then)
}

pub(super) fn each_candidate(
    m: &mut Machine,
    relation: RelationId,
    mut cursor: Cursor,
    args: [Cell; 3],
    then: impl Fn(&mut Machine, &Found, Cell) -> Outcome + Send + 'static,
) -> Outcome {
    m.generate(args, move |m, [head, body, extra]| {
        let Some((found, clause)) = m.next_clause(relation, &mut cursor)? else {
            return Ok(Solved::Last(false));
        };
        let succeeded = m.unify(head, clause[0])? && m.unify(body, clause[1])? && then(m, &found, extra)?;
        Ok(if cursor.is_done() { Solved::Last(succeeded) } else { Solved::More(succeeded) })
    })
}

/// The program's predicate that `clause/2` is to read, if it has one.
fn readable(m: &mut Machine, head: Cell, body: Cell) -> Result<Option<RelationId>, Signal> {
    let functor = m.predicate_of(head)?;
    m.expect_var_or(Type::Callable, "callable", body)?;
    let relation = m.relation(functor);
    if relation.is_none() {
        m.note_read(functor, &[]);
    }
    if relation.is_none() && m.program.system.visible(functor).is_some() {
        let indicator = m.core.indicator(functor);
        return Err(m.permission_error("access", "private_procedure", indicator));
    }
    Ok(relation)
}

/// Whether the head is of a predicate that the system has, and that the program might have defined.
fn is_replaceable(m: &mut Machine, head: Cell) -> bool {
    m.core.heap.functor_of(head).is_some_and(|functor| {
        m.program.system.visible(functor).is_some()
            && !m.program.system.is_reserved(functor)
            && m.relation(functor).is_none()
    })
}

fn clause(m: &mut Machine, [head, body]: [Cell; 2]) -> Outcome {
    let head = m.core.without_module(head);
    let relation = match readable(m, head, body) {
        Ok(Some(relation)) => relation,
        Ok(None) => return Ok(false),
        Err(_) if is_replaceable(m, head) => return m.tail_call_library("textbook_clause", &[head, body]),
        Err(signal) => return Err(signal),
    };
    if m.context.has_descriptors(relation) {
        return m.tail_call_library("descriptor_clause", &[head, body, Cell::NIL]);
    } else if m.tail_call_source(relation, head, body) {
        return Ok(true);
    }
    each_clause(m, relation, [head, body, Cell::NIL], |_, _, _| Ok(true))
}

fn clause_referenced(m: &mut Machine, [head, body, reference]: [Cell; 3]) -> Outcome {
    let head = m.core.without_module(head);
    if !reference.is_var() {
        let Some((_, Found::Clause(_, clause))) = dereference(m, reference)? else { return Ok(false) };
        let copy = m.core.import(clause.term());
        let parts = split(&m.core.heap, copy);
        return Ok(m.unify(head, parts[0])? && m.unify(body, parts[1])?);
    }
    let Some(relation) = readable(m, head, body)? else { return Ok(false) };
    if m.context.has_descriptors(relation) {
        return m.tail_call_library("descriptor_clause", &[head, body, reference]);
    }
    each_clause(m, relation, [head, body, reference], move |m, found, reference| {
        let (Found::Row(id) | Found::Clause(id, _)) = found;
        unify_reference(m, reference, m.context.txn.functor(relation), *id)
    })
}

fn retract(m: &mut Machine, [clause]: [Cell; 1]) -> Outcome {
    m.context.intend_write()?;
    let [head, body] = m.core.head_and_body(clause);
    let functor = m.predicate_of(head)?;
    let Some(relation) = m.relation(functor) else { return m.check_definable(functor).map(|()| false) };
    if m.context.has_descriptors(relation) {
        return m.tail_call_library("descriptor_retract", &[head, body]);
    }
    // A clause that has gone since the call is still one of its answers.
    each_clause(m, relation, [head, body, Cell::NIL], move |m, found, _| {
        m.remove_clause(relation, found).map(|_| true)
    })
}

fn retract_all(m: &mut Machine, [head]: [Cell; 1]) -> Outcome {
    let head = m.core.without_module(head);
    let functor = m.predicate_of(head)?;
    // A predicate of the library's name would be vacant, so there is none to make.
    let relation = if is_replaceable(m, head) { None } else { Some(m.define(functor)?) };
    if relation.is_some_and(|relation| m.context.has_descriptors(relation)) {
        return m.tail_call_library("descriptor_retractall", &[head]);
    }
    let body = m.core.heap.var();
    m.remove_matching(head, body).map(|_| true)
}

fn abolish(m: &mut Machine, [indicator]: [Cell; 1]) -> Outcome {
    let indicator = m.core.without_module(indicator);
    let Some([name, arity]) = m.core.heap.args_of(indicator, atom::SLASH) else {
        return Err(m.expected("predicate_indicator", indicator));
    };
    let name = m.core.without_module(name);
    if name.is_var() || m.core.has_type(arity, Type::Var) {
        return Err(m.instantiation_error());
    }
    let name = m.expect_atom(name)?;
    let arity = match usize::try_from(m.expect_integer(arity)?) {
        Ok(arity) if arity <= MAX_ARITY => arity,
        Ok(_) => return Err(m.representation_error("max_arity")),
        Err(_) => return Err(m.domain_error("not_less_than_zero", arity)),
    };
    let args: Vec<Cell> = (0..arity).map(|_| m.core.heap.var()).collect();
    let (head, body) = (m.core.heap.compound(name, &args), m.core.heap.var());
    m.remove_matching(head, body).map(|_| true)
}

fn erase(m: &mut Machine, [reference]: [Cell; 1]) -> Outcome {
    match dereference(m, reference)? {
        Some((relation, found)) => m.remove_clause(relation, &found),
        None => Err(m.existence_error("db_reference", reference)),
    }
}

/// Storage can undo a whole query, but not a part of one.
fn abandon_if_changed(m: &mut Machine, [count, ball]: [Cell; 2]) -> Outcome {
    if count == Cell::int(m.context.write_count() as i64) {
        Ok(true)
    } else {
        Err(Stop::Exception(m.export(ball)?).into())
    }
}

/// The functor, if both its parts are given.
fn given(name: Cell, arity: Cell) -> Option<Functor> {
    let arity = usize::try_from(arity.as_int()?).ok().filter(|&arity| arity <= MAX_ARITY)?;
    Some(Functor::new(name.as_atom()?, arity))
}

fn unify_indicators(m: &mut Machine, [name, arity, list]: [Cell; 3], mut functors: Vec<Functor>) -> Outcome {
    functors.retain(|functor| {
        (name.is_var() || name == functor.name().into())
            && (arity.is_var() || arity == Cell::int(functor.arity() as i64))
    });
    let indicators: Vec<Cell> = functors.into_iter().map(|functor| m.core.indicator(functor)).collect();
    let indicators = m.core.heap.list(indicators);
    m.unify(list, indicators)
}

fn stored_predicates(m: &mut Machine, args @ [name, arity, _]: [Cell; 3]) -> Outcome {
    m.context.caching.note_predicates_read();
    let mut functors = match (given(name, arity), name.as_atom()) {
        (Some(functor), _) => vec![functor],
        (None, Some(name)) => m.context.txn.predicates_named(name),
        (None, None) => m.program.system.predicates_of(&mut m.context.txn, &m.context.settings),
    };
    if !name.is_var() {
        functors.retain(|&functor| m.relation(functor).is_some());
    }
    // Names that start with a dollar are the database's own, and are shown only to who asks by name.
    functors.retain(|&functor| !is_catalog(functor) && (!name.is_var() || !is_hidden(functor)));
    unify_indicators(m, args, functors)
}

fn system_predicates(m: &mut Machine, args @ [name, arity, _]: [Cell; 3]) -> Outcome {
    m.context.caching.note_predicates_read();
    let mut functors: Vec<Functor> = given(name, arity)
        .map_or_else(|| m.program.system.predicates.keys().copied().collect(), |functor| vec![functor]);
    functors.retain(|&functor| m.program.system.visible(functor).is_some() && m.relation(functor).is_none());
    functors.sort_by_cached_key(|functor| (functor.name().text().to_string(), functor.arity()));
    unify_indicators(m, args, functors)
}

fn clause_count(m: &mut Machine, [head, count]: [Cell; 2]) -> Outcome {
    let functor = m.predicate_of(head)?;
    m.note_read(functor, &[]);
    let Some(relation) = m.relation(functor) else { return Ok(false) };
    m.unify(count, Cell::int(m.context.txn.summary(relation).clauses as i64))
}
