//! The machine as set mode's host: clauses and facts from its transaction, and its own built-ins.

use hornbase_datalog::{Allowance, Clauses, Facts, Failure, Host, Meaning, Receiver, Result, decline};
use hornbase_storage::{Found, RelationId, Residency};
use hornbase_terms::{Atom, AtomSet, Build, Cell, Cells, Functor, Term, atom, write::indicator};

use crate::{
    catalog::declaration::CachePolicy,
    machine::{Body, Machine, Signal},
    text_size,
};

const MAX_RULES: u64 = 2000;
const WIDEST_RANGE: i64 = 1 << 24;
/// How many facts can be read in order for the price of one lookup.
const PROBE_IN_MEMORY: u64 = 8;
const PROBE_ON_DISK: u64 = 64;
/// Atoms from disk are let go when they take this many bytes. Those that are wanted have another holder.
const MAX_ATOM_BYTES: usize = 1 << 20;

pub struct MachineHost<'a> {
    pub m: &'a mut Machine,
    /// What ended the evaluation, unless that was the allowance.
    pub signal: Option<Signal>,
    pub hopeless: Vec<Functor>,
}

impl MachineHost<'_> {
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
        self.note_read(functor, cells, pattern);
        let cursor = self.m.context.txn.scan(relation, cells, pattern);
        let mut cursor = self.check(cursor)?;
        let (mut cells, mut atoms, mut row) = (Vec::new(), AtomSet::new(), vec![Cell::NIL; functor.arity()]);
        loop {
            let found = self.m.context.txn.next(&mut cursor, &mut cells, &mut atoms, &mut row);
            match self.check(found)? {
                None => return Ok(()),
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
    }

    fn note_read(&mut self, functor: Functor, cells: &[Cell], pattern: &[Cell]) {
        let mark = self.m.core.heap.mark();
        let copy = |arg: &Cell| {
            if arg.is_pointer() { self.m.core.heap.term(&Term::copy(cells, *arg)) } else { *arg }
        };
        let pattern: Vec<Cell> = pattern.iter().map(copy).collect();
        self.m.note_read(functor, &pattern);
        self.m.core.heap.free_since(mark);
    }

    fn clauses(&mut self, functor: Functor, relation: RelationId) -> Result<Clauses> {
        let (modes, summary) = (self.m.table_modes(functor), self.m.context.txn.summary(relation));
        let modes = self.check(modes)?;
        let refuse = |what: &str| decline(format!("{} {what}", indicator(functor)));
        if modes.as_ref().is_some_and(|modes| !modes.is_empty()) {
            return refuse("is tabled with modes");
        } else if self.m.context.has_descriptors(relation) {
            return refuse("has descriptors");
        } else if self.m.context.is_askable(functor) {
            return refuse("is askable");
        } else if summary.rules > MAX_RULES {
            return refuse("has too many rules, or facts that are not ground");
        } else if self.m.context.settings.cache_policies.get(&functor) == Some(&CachePolicy::Never) {
            self.m.context.caching.mark_uncacheable();
        }
        let mut rules = Vec::new();
        if summary.rules > 0 {
            self.m.note_read(functor, &[]);
            let ids = self.m.context.txn.rules(relation);
            for id in self.check(ids)? {
                let rule = self.m.context.txn.clause(relation, id);
                rules.extend(self.check(rule)?.map(|rule| rule.term().clone()));
            }
        }
        let is_in_memory = self.m.context.txn.residency(relation) == Residency::Memory;
        let probe_cost = if is_in_memory { PROBE_IN_MEMORY } else { PROBE_ON_DISK };
        Ok(Clauses {
            is_tabled: modes.is_some(),
            rules,
            facts: Facts { count: summary.clauses - summary.rules, probe_cost },
        })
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
            return self.clauses(functor, relation).map(Meaning::Predicate);
        }
        // A program may yet define it.
        self.m.note_read(functor, &[]);
        if self.m.program.system.visible(functor).is_some() {
            Ok(Meaning::Builtin)
        } else if self.m.context.settings.unknown_fails() {
            Ok(Meaning::Predicate(Clauses { is_tabled: false, rules: Vec::new(), facts: Facts::default() }))
        } else {
            decline(format!("{} is not defined", indicator(functor)))
        }
    }

    fn note_hopeless(&mut self, functor: Functor) {
        self.hopeless.push(functor);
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

    fn call(&mut self, functor: Functor, terms: &Term, receiver: Receiver<'_>) -> Result<()> {
        let mark = self.m.core.heap.mark();
        let terms = self.m.core.heap.term(terms);
        let terms = self.m.core.heap.as_callable(terms).map_or(Vec::new(), |(_, args)| args.to_vec());
        let (args, wanted) = terms.split_at(functor.arity());
        let mut received = Ok(());
        let each = |heap: &[Cell]| {
            received = receiver(heap, wanted);
            received.is_ok()
        };
        let outcome = match (self.m.program.system.visible(functor).map(|definition| &definition.body), args)
        {
            _ if is_vast_range(&self.m.core.heap, functor, args) => Ok(false),
            (Some(Body::Native(builtin)), _) => self.m.run_directly(builtin, args, each),
            (_, &[item, list]) if *functor.name().text() == *"member" => self.member(item, list, each),
            _ => Ok(false),
        };
        self.m.core.heap.free_since(mark);
        match outcome {
            Ok(true) => received,
            Ok(false) => decline(format!("{} needs the machine for these arguments", indicator(functor))),
            // Which error comes first, and whether it is reached at all, depends on the order of the search.
            Err(Signal::Throw(_)) => decline(format!("{} raises an error", indicator(functor))),
            Err(stop) => self.check(Err(stop)),
        }
    }

    fn sort(&mut self, cells: &[Cell], terms: &[Cell], positions: &mut [u32]) {
        let mark = self.m.core.heap.mark();
        let terms: Vec<Cell> =
            terms.iter().map(|&term| self.m.core.heap.term(&Term::copy(cells, term))).collect();
        positions.sort_unstable_by(|&one, &other| self.m.order(terms[one as usize], terms[other as usize]));
        self.m.core.heap.free_since(mark);
    }

    fn text_bytes(&self, atoms: &mut dyn Iterator<Item = Atom>) -> usize {
        text_size::kept_alive(atoms, 0)
    }

    fn divides_plainly(&self) -> bool {
        !self.m.context.settings.is_iso() && !self.m.context.settings.flags.prefer_rationals
    }

    fn allowance(&self) -> Allowance {
        let claim = self.m.context.new_claim();
        Allowance {
            is_over: Box::new(self.m.context.watchdog()),
            bytes: self.m.spare_bytes(),
            claim: Box::new(move |bytes| claim.cover(bytes)),
        }
    }
}
