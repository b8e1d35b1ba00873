//! Reads the predicates that a goal can reach.

use hornbase_terms::{Build, Cell, Cells, Functor, Term, atom};

use super::{
    Rules,
    source::{Clause, Kind, Predicate, WIDEST},
};
use crate::{
    data::Values,
    host::{Clauses, Host, Meaning, Result, indicator},
};

/// Past this many, a predicate is not read, and neither it nor its callers are solved here.
const MAX_PREDICATES: usize = 5000;

pub struct Reader<'a> {
    pub rules: &'a mut Rules,
    pub host: &'a mut dyn Host,
    pub values: &'a mut Values,
    first: usize,
    /// The predicates whose rules have yet to be read.
    pub unread: Vec<(usize, Vec<Term>)>,
}

impl<'a> Reader<'a> {
    pub fn new(rules: &'a mut Rules, host: &'a mut dyn Host, values: &'a mut Values) -> Reader<'a> {
        Reader { first: rules.predicates.len(), rules, host, values, unread: Vec::new() }
    }

    /// None for a built-in.
    pub fn find(&mut self, functor: Functor) -> Result<Option<usize>> {
        if let Some(&found) = self.rules.numbers.get(&functor) {
            return Ok(found);
        }
        // The clause that names it may be gone before we are done.
        self.values.simple(functor.name().into());
        let said = |what: &str| format!("{} {what}", indicator(functor));
        let found = match (self.host.meaning(functor)?, self.rules.left_to_machine.get(&functor).cloned()) {
            (Meaning::Builtin, _) => None,
            (_, Some(reason)) => Some(self.add_opaque(functor, reason)?),
            (Meaning::Opaque(what), _) => Some(self.add_opaque(functor, said(what))?),
            _ if functor.arity() > WIDEST => Some(self.rules.add(Predicate::new(
                functor,
                1,
                Kind::Refused(said("has too many arguments")),
                Vec::new(),
            ))),
            _ if self.rules.predicates.len() - self.first >= MAX_PREDICATES => {
                let kind = Kind::Refused("the goal depends on too many predicates".into());
                Some(self.rules.add(Predicate::new(functor, functor.arity(), kind, Vec::new())))
            }
            (Meaning::Predicate(clauses), _) => Some(self.define(functor, clauses)),
        };
        if let Some(predicate) = found {
            self.rules.predicates[predicate].is_callable = true;
        }
        self.rules.numbers.insert(functor, found);
        Ok(found)
    }

    /// The facts of a predicate that has rules too are another predicate, which one more rule calls.
    fn define(&mut self, functor: Functor, Clauses { is_tabled, best, rules, facts }: Clauses) -> usize {
        let (arity, mut clauses) = (functor.arity(), Vec::new());
        let is_only_facts = rules.is_empty() && !is_tabled;
        if is_only_facts || facts.count > 0 {
            let stored = self.rules.add(Predicate::new(functor, arity, Kind::Stored(facts), Vec::new()));
            if is_only_facts {
                return stored;
            }
            clauses.push(Clause::passing_to(stored, arity));
        }
        let kind = if is_tabled { Kind::Tabled } else { Kind::Untabled };
        let number = self.rules.add(Predicate { best, ..Predicate::new(functor, arity, kind, clauses) });
        self.unread.push((number, rules));
        number
    }

    pub fn add_goal(&mut self, owner: Functor, clause: &Term) -> Result<usize> {
        let [head, _] = parts(clause);
        let arity = clause.cells().functor_of(head).map_or(0, Functor::arity);
        let number = self.rules.add(Predicate::new(owner, arity, Kind::Untabled, Vec::new()));
        self.unread.push((number, vec![clause.clone()]));
        Ok(number)
    }

    fn add_opaque(&mut self, functor: Functor, reason: String) -> Result<usize> {
        let mut predicate = Predicate::new(functor, functor.arity().min(WIDEST), Kind::Untabled, Vec::new());
        predicate.is_callable = functor.arity() <= WIDEST;
        let number = self.rules.add(predicate);
        self.make_opaque(number, reason).map(|()| number)
    }

    pub fn make_opaque(&mut self, number: usize, reason: String) -> Result<()> {
        let predicate = &mut self.rules.predicates[number];
        let mut cells = Vec::new();
        let args: Vec<Cell> = (0..predicate.functor.arity()).map(|_| cells.var()).collect();
        let goal = cells.compound(predicate.functor.name(), &args);
        let reached = if predicate.is_callable { self.host.reach(&cells, goal)? } else { None };
        predicate.kind = if reached.is_some() { Kind::Opaque(reason) } else { Kind::Refused(reason) };
        predicate.reached_by_machine = reached.unwrap_or_default();
        predicate.clauses.clear();
        Ok(())
    }
}

pub fn parts(clause: &Term) -> [Cell; 2] {
    clause.cells().args_of(clause.root(), atom::NECK).unwrap_or([clause.root(), atom::TRUE.into()])
}
