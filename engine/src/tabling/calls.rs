//! A call to a tabled predicate: finding its table, or starting one, and giving the caller its due.

use std::{collections::VecDeque, sync::Arc};

use hashbrown::HashSet;
use hornbase_terms::{Attributes, Cell, Cells, Functor, Term, atom, tagged};

use super::{
    rows::{Values, bind, place},
    set_mode,
    sharing::{adopt_shared, complete_group},
};
use crate::{
    cache::{CompleteTable, Key, KeyKind, Truth},
    catalog::tables::{Mode, Modes},
    machine::{
        Heap, Machine, Outcome, Signal, Solved,
        tables::{ANY_GOAL, Consumer, Finished, Forest, Generator, Purpose, Status, TableAnswers},
    },
};

#[derive(Clone, Copy)]
pub(super) struct Caller {
    pub goal: Cell,
    /// What an answer's values unify with, or the count, or which table to compare with.
    pub template: Cell,
    pub purpose: Purpose,
}

/// Where the call is, on its way to a table.
enum Lookup {
    Found(Status),
    /// Its generator has been set up, and must run the clauses for this copy of it.
    Started(Cell),
    /// It will be made again, after an attempt to revalidate its table.
    Postponed,
}

pub(super) fn call(m: &mut Machine, goal: Cell, purpose: Purpose) -> Outcome {
    call_for(m, goal, purpose, None)
}

/// `result` takes the place of the goal's variables as the template.
pub(super) fn call_for(m: &mut Machine, goal: Cell, purpose: Purpose, result: Option<Cell>) -> Outcome {
    let functor = m.predicate_of(goal)?;
    let modes = m.context.settings.tables.declared.get(&functor).filter(|modes| !modes.is_empty()).cloned();
    let general = modes.as_ref().map_or(goal, |modes| without_moded_arguments(&mut m.core.heap, goal, modes));
    // Constraints are left out of the call, and wake when an answer is unified with it.
    let (lookup, caller) = m.with_scratch(|m, flat| {
        m.flatten(general, Attributes::Drop, flat)?;
        let is_ground = !tagged(flat).any(Cell::is_var);
        let template =
            result.unwrap_or_else(|| template_of(&mut m.core.heap, goal, modes.as_ref(), is_ground));
        let (key, caller) = (Key::new(KeyKind::Table, flat), Caller { goal, template, purpose });
        let lookup = match find(m, &key) {
            Some(status) => Lookup::Found(status),
            None if m.revalidate_first(&key) => Lookup::Postponed,
            None => start(m, &key, caller, (functor, modes), is_ground)?,
        };
        Ok::<_, Signal>((lookup, caller))
    })?;
    match lookup {
        Lookup::Found(Status::Finished(finished)) => give(m, finished, caller),
        Lookup::Found(Status::Open(table)) => wait(m, table, caller),
        Lookup::Postponed => Ok(true),
        Lookup::Started(copy) if functor == ANY_GOAL => m.tail_call(m.core.heap[copy.address() + 1]),
        Lookup::Started(copy) => m.tail_call_clauses(copy),
    }
}

fn without_moded_arguments(heap: &mut Heap, goal: Cell, modes: &Modes) -> Cell {
    let (name, args) = heap.as_callable(goal).expect("a call is callable");
    let mut args = Values::from_slice(args);
    for (arg, _) in args.iter_mut().zip(&**modes).filter(|(_, mode)| **mode != Mode::Index) {
        *arg = heap.var();
    }
    heap.compound(name, &args)
}

/// The variables of a finite goal's index arguments, from the left, and then its other arguments.
fn template_of(heap: &mut Heap, goal: Cell, modes: Option<&Modes>, is_ground: bool) -> Cell {
    let args = heap.as_callable(goal).filter(|_| !is_ground).map_or(&[][..], |(_, args)| args);
    let is_index = |position: &usize| modes.is_none_or(|modes| modes[*position] == Mode::Index);
    let mut pending: Values = (0..args.len()).rev().filter(is_index).map(|position| args[position]).collect();
    let (mut values, mut many) = (Values::new(), HashSet::<Cell>::default());
    while let Some(term) = pending.pop() {
        let term = heap.resolve(term);
        if term.is_compound() {
            pending
                .extend(heap.as_callable(term).into_iter().flat_map(|(_, args)| args.iter().rev().copied()));
        } else if term.is_var()
            && !values.iter().take(16).any(|&known| known == term)
            && (values.len() < 16 || many.insert(term))
        {
            values.push(term);
        }
    }
    values.extend((0..args.len()).filter(|position| !is_index(position)).map(|position| args[position]));
    heap.compound(atom::MINUS, &values)
}

/// The query's own table for a call, unless it is stale, or else the cache's.
fn find(m: &mut Machine, key: &Key) -> Option<Status> {
    let effort = m.effort();
    let forest = Forest::of(&mut m.context.tables);
    match forest.find(key) {
        Some(Status::Finished(stale))
            if !forest.freshness.depend_on(&stale, &mut m.context.caching, effort) =>
        {
            forest.forget(key, &stale, &mut m.core.atoms);
        }
        Some(status) => return Some(status),
        None => {}
    }
    if forest.freshness.is_isolated {
        return None;
    }
    make_room(m);
    adopt_shared(m, key).map(Status::Finished)
}

/// Between evaluations, lets go of the complete tables if they have taken most of the query's memory.
fn make_room(m: &mut Machine) {
    let forest = Forest::of(&mut m.context.tables);
    let bytes = forest.freshness.bytes();
    if forest.open.is_empty() && bytes > 1 << 20 && bytes > 3 * m.spare_bytes() {
        Forest::of(&mut m.context.tables).forget_all(&mut m.core.atoms, |_| true);
    }
}

fn start(
    m: &mut Machine,
    key: &Key,
    caller: Caller,
    (functor, modes): (Functor, Option<Modes>),
    is_ground: bool,
) -> Result<Lookup, Signal> {
    let begins_group = !Forest::of(&mut m.context.tables).predicates.entry(functor).or_default().is_running;
    if begins_group {
        let (read_set, effort) = (m.begin_table_reads(functor), m.effort());
        Forest::of(&mut m.context.tables).freshness.begin_group(read_set, &m.context.caching.tracker, effort);
        if let Some(finished) = try_set_mode(m, key, functor)? {
            return Ok(Lookup::Found(Status::Finished(finished)));
        }
        Forest::of(&mut m.context.tables).predicates.entry(functor).or_default().is_running = true;
        m.context.evaluators.slg = true;
    }
    let level = m.core.push_marker([caller.goal, caller.template]);
    let copy = m.core.heap.flat_term(key.goal());
    let template = template_of(&mut m.core.heap, copy, modes.as_ref(), is_ground);
    let forest = Forest::of(&mut m.context.tables);
    let table = forest.add_open(key, TableAnswers::new(modes), is_ground);
    forest.generators.push(Generator {
        table,
        oldest: table,
        level,
        purpose: caller.purpose,
        begins_group,
        agenda: VecDeque::new(),
        feeding: None,
        negations: VecDeque::new(),
    });
    m.core.set_delays(Cell::NIL);
    m.core.delimit(table, template);
    Ok(Lookup::Started(copy))
}

/// Ends the group that has just begun, unless set mode declines.
fn try_set_mode(m: &mut Machine, key: &Key, functor: Functor) -> Result<Option<Arc<Finished>>, Signal> {
    let Some(solved) = set_mode::solve(m, key.goal(), functor).transpose() else { return Ok(None) };
    let forest = Forest::of(&mut m.context.tables);
    let table = solved.inspect_err(|_| forest.freshness.end_group(&mut m.context.caching, true, None))?;
    let finished = forest.add_finished((Term::from_flat(key.goal()), key.hash()), table);
    forest.freshness.add(finished.clone());
    complete_group(m, &finished);
    Ok(Some(finished))
}

/// The caller has met a table that is being filled.
pub(super) fn wait(m: &mut Machine, table: usize, caller: Caller) -> Outcome {
    let forest = Forest::of(&mut m.context.tables);
    let top = forest.top();
    // The newest generator cannot complete before this table does.
    top.oldest = top.oldest.min(table);
    let (level, open) = (top.level, &forest.open[table]);
    let functor = open.functor();
    match caller.purpose {
        // One proof settles a ground call, and one true answer a negation, however the table goes on.
        Purpose::Answers if open.is_proved() => return Ok(true),
        Purpose::Negation if open.answers.has_true => return Ok(false),
        // An aggregate would end on the answers so far, and could not be resumed for the rest.
        purpose if purpose == Purpose::Count || m.core.is_collecting_since(level) => {
            return Err(incomplete(m, "aggregate", functor, "it depends on an aggregate of its own answers"));
        }
        _ => {}
    }
    let continuation = m.capture(caller.template, level)?;
    // Failing now, to wait, would run the else branch as if there were no answer.
    if continuation.has_condition {
        let reason = "it depends on its own negation, or on a condition that calls it: use tnot/1";
        return Err(incomplete(m, "negate", functor, reason));
    }
    let forest = Forest::of(&mut m.context.tables);
    forest.charge(continuation.owner, size_of::<Consumer>() + 64 + continuation.bytes());
    forest.open[continuation.owner].has_cut |= continuation.has_cut;
    let consumer = Box::new(Consumer { continuation, table, next: 0 });
    match caller.purpose {
        Purpose::Negation => forest.top().negations.push_back(consumer),
        _ => forest.park(consumer),
    }
    Ok(false)
}

/// The error for what can only be done with a complete table.
pub(super) fn incomplete(m: &mut Machine, action: &str, functor: Functor, reason: &str) -> Signal {
    let args = [m.atom(action), m.atom("incomplete_table"), m.core.indicator(functor)];
    let context = [m.core.heap.var(), m.atom(reason)];
    let parts = [m.compound("permission_error", &args), m.compound("context", &context)];
    Signal::Throw(m.core.heap.compound(atom::ERROR, &parts))
}

/// The caller has a complete table, which it keeps for as long as it has answers to come.
pub(super) fn give(m: &mut Machine, finished: Arc<Finished>, caller: Caller) -> Outcome {
    let (Caller { goal, template, purpose }, count) = (caller, finished.table.len());
    match (purpose, &finished.table) {
        (Purpose::Count, _) => m.unify(template, Cell::int(count as i64)),
        (Purpose::Comparison, table) => {
            Ok(m.context.caching.former_table(template.address()).table == *table)
        }
        (Purpose::Negation, table) => {
            let truth = table.truth();
            if truth == Truth::Undefined {
                let negation = m.compound("tnot", &[as_written(&m.core.heap, goal)]);
                m.core.delay(negation);
            }
            Ok(truth != Truth::True)
        }
        _ if count == 0 => Ok(false),
        (_, CompleteTable::Set(_)) => set_mode::give(m, finished, goal),
        (_, CompleteTable::Listed(_)) if count == 1 => give_row(m, &finished, 0, [goal, template]),
        (_, CompleteTable::Listed(_)) => {
            let mut next = 0;
            m.generate([goal, template], move |m, terms| {
                next += 1;
                let unifies = give_row(m, &finished, next - 1, terms)?;
                Ok(if next < count { Solved::More(unifies) } else { Solved::Last(unifies) })
            })
        }
    }
}

#[inline]
fn give_row(m: &mut Machine, finished: &Finished, position: usize, [goal, template]: [Cell; 2]) -> Outcome {
    let CompleteTable::Listed(listed) = &finished.table else { unreachable!("set mode gives its own rows") };
    if listed.is_undefined(position) {
        m.core.delay(as_written(&m.core.heap, goal));
    }
    let row = listed.rows.get(position);
    m.tick(row.len() / 8)?;
    let values = place(row, &mut m.core.heap);
    bind(m, template, &values)
}

fn as_written(heap: &[Cell], goal: Cell) -> Cell {
    heap.args_of(goal, ANY_GOAL.name()).map_or(goal, |[inner]| inner)
}
