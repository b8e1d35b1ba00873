//! The machine as set mode's host: clauses and facts from its transaction, and its own built-ins.

use hornbase_datalog::{
    Best, Clauses, Ending, Facts, Failure, Host, Meaning, Reach, Receiver, Result, decline,
};
use hornbase_storage::{Found, RelationId, Residency};
use hornbase_terms::{Atom, AtomSet, Build, Cell, Cells, Functor, Term, atom};

use super::{
    MAX_REACHED,
    aside::{Aside, Fault},
};
use crate::{
    cache::ViewReads,
    catalog::{declaration::CachePolicy, tables::Mode},
    deps::{Read, Subject},
    machine::{Body, Limits, Machine, Signal, Stop},
    memory::Claim,
    text_size,
};

/// Facts between two looks at the clock.
const PATIENCE: usize = 1 << 14;
const MAX_RULES: u64 = 2000;
const WIDEST_RANGE: i64 = 1 << 24;
/// How many facts can be read in order for the price of one lookup.
const PROBE_IN_MEMORY: u64 = 8;
const PROBE_ON_DISK: u64 = 64;
/// Atoms from disk are let go when they take this many bytes. Those that are wanted have another holder.
const MAX_ATOM_BYTES: usize = 1 << 20;

pub struct MachineHost<'a> {
    m: &'a mut Machine,
    reads: &'a mut ViewReads,
    /// With what the query has spare as their memory.
    limits: Limits,
    claim: Claim,
    aside: Option<Aside>,
    /// What ended the evaluation, unless that was its time.
    signal: Option<Signal>,
}

impl<'a> MachineHost<'a> {
    pub fn new(m: &'a mut Machine, reads: &'a mut ViewReads) -> MachineHost<'a> {
        let limits = Limits { memory: m.spare_bytes(), ..m.context.limits_with_alarms() };
        MachineHost { claim: m.context.new_claim(), m, reads, limits, aside: None, signal: None }
    }

    /// Returns what ended the evaluation, if that is known.
    pub fn finish(self) -> Option<Signal> {
        self.m.context.evaluators.slg |= self.aside.is_some_and(|aside| aside.has_used_slg());
        self.signal
    }

    #[inline]
    fn check<T>(&mut self, result: std::result::Result<T, impl Into<Signal>>) -> Result<T> {
        result.map_err(|signal| {
            self.signal = Some(signal.into());
            Failure::Stopped
        })
    }

    /// Gives the arguments of the ground facts that may match.
    fn walk(
        &mut self,
        relation: RelationId,
        cells: &[Cell],
        pattern: &[Cell],
        receiver: Receiver<'_>,
    ) -> Result<()> {
        let (functor, has_rules) =
            (self.m.context.txn.functor(relation), self.m.context.txn.summary(relation).rules > 0);
        self.note_read(Some(functor), Read::call(Subject::of(functor), cells, pattern));
        let cursor = self.m.context.txn.scan(relation, cells, pattern);
        let mut cursor = self.check(cursor)?;
        let (mut cells, mut atoms, mut row) = (Vec::new(), AtomSet::new(), vec![Cell::NIL; functor.arity()]);
        for count in 1.. {
            if count % PATIENCE == 0 && self.is_over() {
                return Err(Failure::Stopped);
            }
            let found = self.m.context.txn.next(&mut cursor, &mut cells, &mut atoms, &mut row);
            match self.check(found)? {
                None => break,
                Some(Found::Clause(_, fact)) if fact.is_ground_fact() => {
                    receiver(fact.term().cells(), fact.args())?
                }
                Some(Found::Row(_)) if !has_rules || is_ground(functor, &row, &mut cells) => {
                    receiver(&cells, &row)?
                }
                Some(_) => {}
            }
            if atoms.bytes() > MAX_ATOM_BYTES {
                atoms.clear();
            }
            cells.clear();
        }
        Ok(())
    }

    /// `predicate` is None for a read that any goal of the view may depend on.
    fn note_read(&mut self, predicate: Option<Functor>, read: Read) {
        self.reads.add(predicate, read);
        self.m.context.caching.tracker.read(read);
    }

    fn predicate(&mut self, functor: Functor, relation: RelationId) -> Result<Meaning> {
        let (modes, summary) = (self.m.table_modes(functor), self.m.context.txn.summary(relation));
        let modes = self.check(modes)?;
        let moded: Vec<(usize, &Mode)> = modes
            .iter()
            .flat_map(|modes| modes.iter().enumerate())
            .filter(|(_, mode)| **mode != Mode::Index)
            .collect();
        if is_only_facts(self.m, functor) {
            // The view may be dropped and begun again with the same reads, and would then let go of the name.
            self.reads.names.hold(functor.name());
            self.reads.stored.push((functor, summary.clauses));
        } else {
            self.note_read(Some(functor), Read::all_of(Subject::of(functor)));
        }
        self.reads.tabled.extend(modes.is_some().then_some(functor));
        let best = match moded[..] {
            [] => None,
            [(column, mode @ (Mode::Min | Mode::Max))] => Some(Best { column, is_least: *mode == Mode::Min }),
            _ => return Ok(Meaning::Opaque("is tabled with modes other than one min or max")),
        };
        if self.m.context.has_descriptors(relation) {
            return Ok(Meaning::Opaque("has descriptors"));
        } else if self.m.context.is_askable(functor) {
            return Ok(Meaning::Opaque("is askable"));
        } else if summary.rules > MAX_RULES {
            return Ok(Meaning::Opaque("has too many rules, or facts that are not ground"));
        } else if self.m.context.settings.cache_policies.get(&functor) == Some(&CachePolicy::Never) {
            self.reads.is_uncacheable = true;
            self.m.context.caching.mark_uncacheable();
        }
        let mut rules = Vec::new();
        if summary.rules > 0 {
            let ids = self.m.context.txn.rules(relation);
            for id in self.check(ids)? {
                let rule = self.m.context.txn.clause(relation, id);
                rules.extend(self.check(rule)?.map(|rule| rule.term().clone()));
            }
        }
        let is_in_memory = self.m.context.txn.residency(relation) == Residency::Memory;
        let probe_cost = if is_in_memory { PROBE_IN_MEMORY } else { PROBE_ON_DISK };
        let facts = Facts { count: summary.clauses - summary.rules, probe_cost };
        Ok(Meaning::Predicate(Clauses { is_tabled: modes.is_some(), best, rules, facts }))
    }

    /// `member/2` is written in Prolog, so it is done here. The list is ground.
    fn member(
        &mut self,
        item: Cell,
        list: Cell,
        mut each: impl FnMut(&[Cell]) -> bool,
    ) -> std::result::Result<bool, Signal> {
        for candidate in self.m.core.heap.list_items(list).collect::<Vec<_>>() {
            if !self
                .m
                .tentatively(|m| m.unify(item, candidate).map(|unifies| !unifies || each(&m.core.heap)))
                .0?
            {
                break;
            }
        }
        Ok(!list.is_var())
    }
}

/// Whether a call of the predicate does nothing but match ground facts.
fn is_only_facts(m: &mut Machine, functor: Functor) -> bool {
    let Some(relation) = m.relation(functor) else { return false };
    let context = &m.context;
    context.txn.summary(relation).rules == 0
        && !context.settings.tables.declared.contains(&functor)
        && !context.has_descriptors(relation)
        && !context.is_askable(functor)
        && context.settings.cache_policies.get(&functor) != Some(&CachePolicy::Never)
}

/// Whether the predicates that a view takes for stored facts still are, and are not far more than it expects.
pub fn are_facts_as_known(m: &mut Machine, reads: &ViewReads) -> bool {
    reads.stored.iter().all(|&(functor, count)| {
        is_only_facts(m, functor)
            && m.relation(functor)
                .is_some_and(|relation| m.context.txn.summary(relation).clauses <= 2 * count + 1000)
    })
}

/// Whether it is a `between/3` that only a search which stops early can be meant to get through.
fn is_vast_range(heap: &[Cell], functor: Functor, args: &[Cell]) -> bool {
    let &[low, high, value] = args else { return false };
    let width = || heap.resolve(high).as_int()?.checked_sub(heap.resolve(low).as_int()?);
    heap.resolve(value).is_var()
        && *functor.name().text() == *"between"
        && width().is_none_or(|width| width > WIDEST_RANGE)
}

fn is_ground(functor: Functor, args: &[Cell], cells: &mut Vec<Cell>) -> bool {
    if !args.iter().any(|arg| arg.is_pointer()) {
        return true;
    }
    let head = cells.compound(functor.name(), args);
    Term::copy(cells, head).is_ground()
}

impl Host for MachineHost<'_> {
    fn meaning(&mut self, functor: Functor) -> Result<Meaning> {
        if self.m.program.system.is_reserved(functor) || functor == Functor::new(atom::BAR, 2) {
            return Ok(Meaning::Builtin);
        } else if let Some(relation) = self.m.relation(functor) {
            return self.predicate(functor, relation);
        }
        // A program may yet define it.
        self.note_read(None, Read::all_of(Subject::of(functor)));
        if self.m.program.system.visible(functor).is_some() {
            Ok(Meaning::Builtin)
        } else if self.m.context.settings.unknown_fails() {
            Ok(Meaning::Predicate(Clauses {
                is_tabled: false,
                best: None,
                rules: Vec::new(),
                facts: Facts::default(),
            }))
        } else {
            Ok(Meaning::Opaque("is not defined"))
        }
    }

    fn reach(&mut self, cells: &[Cell], goal: Cell) -> Result<Option<Reach>> {
        let reached = self.m.reached_by(cells, goal, MAX_REACHED);
        let Some(predicates) = self.check(reached)? else { return Ok(None) };
        let has_tables =
            predicates.iter().any(|functor| self.m.context.settings.tables.declared.contains(functor));
        Ok(Some(Reach { predicates, has_tables }))
    }

    fn scan(
        &mut self,
        functor: Functor,
        cells: &[Cell],
        pattern: &[Cell],
        receiver: Receiver<'_>,
    ) -> Result<()> {
        let Some(relation) = self.m.relation(functor) else { return Ok(()) };
        self.walk(relation, cells, pattern, receiver)
    }

    fn call(&mut self, call: &Term, receiver: Receiver<'_>) -> Result<Ending> {
        let mark = self.m.core.heap.mark();
        let call = self.m.core.heap.term(call);
        let heap = &self.m.core.heap;
        let parts = heap.args_of(call, atom::MINUS).expect("a call is a pair");
        let functor = heap.functor_of(parts[0]).expect("a built-in is callable");
        let [args, wanted] =
            parts.map(|part| heap.as_callable(part).map_or(Vec::new(), |(_, args)| args.to_vec()));
        let mut received = Ok(());
        let each = |heap: &[Cell]| {
            received = receiver(heap, &wanted);
            received.is_ok()
        };
        let is_vast = is_vast_range(heap, functor, &args);
        let outcome =
            match (self.m.program.system.visible(functor).map(|definition| &definition.body), &args[..]) {
                _ if is_vast => Ok(false),
                (Some(Body::Native(builtin)), _) => self.m.run_directly(builtin, &args, each),
                (_, &[item, list]) if *functor.name().text() == *"member" => self.member(item, list, each),
                _ => Ok(false),
            };
        self.m.core.heap.free_since(mark);
        match outcome {
            _ if is_vast => decline("between/3 needs the machine for these arguments"),
            Ok(true) => received.map(|()| Ending::Finished),
            Ok(false) => Ok(Ending::Unfit),
            Err(Signal::Throw(_)) => Ok(Ending::Raised),
            Err(stop) => self.check(Err(stop)),
        }
    }

    fn solve(&mut self, call: &Term, receiver: Receiver<'_>) -> Result<Ending> {
        let limits = Limits {
            memory: self.limits.memory.saturating_sub(self.claim.held()) / 2,
            ..self.limits.clone()
        };
        let aside = self.aside.get_or_insert_with(|| Aside::new(self.m, limits));
        match aside.solve(self.m, call, receiver) {
            Ok((ending, reads)) => {
                reads.iter().filter_map(Read::through_table).for_each(|read| self.note_read(None, read));
                Ok(ending)
            }
            Err(Fault::Receiver(failure)) => Err(failure),
            // It may be an alarm's time that is up, which only the query's own machine can tell.
            Err(Fault::Stop(Stop::Timeout)) => Err(Failure::Stopped),
            Err(Fault::Stop(stop)) => self.check(Err(stop)),
        }
    }

    fn text_bytes(&self, atoms: &mut dyn Iterator<Item = Atom>) -> usize {
        text_size::kept_alive(atoms, 0)
    }

    fn is_over(&mut self) -> bool {
        self.limits.breach().is_some()
    }

    fn memory_limit(&self) -> usize {
        self.limits.memory
    }

    fn claim(&mut self, bytes: usize) -> bool {
        self.claim.cover(bytes)
    }
}
