//! Solves goals, and keeps what it has derived for the next.

use std::sync::Arc;

use hashbrown::HashMap;
use hornbase_terms::{Build, Cell, Cells, Functor, Term, atom};

use crate::{
    data::{Id, Keys, Mask, every, picked},
    host::{Failure, Flags, Host, Refusal, Result, blame, decline, indicator},
    rows::Rows,
    run::{Evaluator, State, explain::PlanPart},
    tuning::Tuning,
};

/// How often an evaluation may begin again with one more predicate left to the machine.
const MAX_RESTARTS: usize = 8;
/// The most constants inside the arguments of a goal.
const MAX_PARAMETERS: usize = 24;

/// The rules that some goals reach, and the relations that have been derived from them. It holds for as long as
/// nothing changes that it has read.
pub struct View {
    state: State,
    /// The predicates for goals whose arguments are more than constants and distinct variables, by their one clause.
    goals: HashMap<Term, usize>,
    restarts: usize,
}

pub enum Outcome {
    Done(Arc<Rows>),
    /// Set mode cannot give the exact answers, for this reason.
    Declined(String),
    /// The query must end. The host knows why. It is told whether the goal is known to have finitely many answers.
    Stopped {
        is_finite: bool,
    },
}

/// A goal, as a call of a predicate.
struct Call {
    predicate: usize,
    inputs: Mask,
    key: Vec<Id>,
    /// The columns that are the goal's arguments.
    shown: Mask,
}

impl View {
    pub fn new(flags: Flags, tuning: Tuning) -> View {
        View { state: State::new(flags, tuning), goals: HashMap::new(), restarts: 0 }
    }

    /// The distinct answers of a goal, which is finite.
    pub fn solve(&mut self, host: &mut dyn Host, goal: &Term) -> Outcome {
        loop {
            let failure = match self.call_for(host, goal) {
                // The rules that have been read are as good as before.
                Ok(call) if let Some(reason) = self.state.rules.predicates[call.predicate].objection() => {
                    return Outcome::Declined(reason.into());
                }
                // The query's own machine has those tables in the goal cache, and keeps this one if they come out the same.
                Ok(call) if self.state.rules.only_wraps_tables(call.predicate) => {
                    let name = indicator(self.state.rules.predicates[call.predicate].functor);
                    return Outcome::Declined(format!(
                        "{name} calls a table through a goal that is not Datalog"
                    ));
                }
                Ok(call) => match self.answer(host, &call, goal) {
                    Ok(rows) => return Outcome::Done(Arc::new(rows)),
                    Err(failure) => failure,
                },
                Err(failure) => failure,
            };
            if let Some(outcome) = self.recover(failure, goal) {
                return outcome;
            }
        }
    }

    /// Gets ready to go on after a failure. None if the goal is to be tried again at once.
    fn recover(&mut self, failure: Failure, goal: &Term) -> Option<Outcome> {
        let (mut left_to_machine, mut may_speculate) =
            (self.state.rules.left_to_machine.clone(), self.state.may_speculate);
        let outcome = match failure {
            Failure::Stopped | Failure::Paused => {
                let (rules, functor) = (&self.state.rules, goal.cells().functor_of(goal.root()));
                let predicate = functor
                    .and_then(|functor| rules.number_of(functor))
                    .map(|number| &rules.predicates[number]);
                let has_best = || rules.predicates.iter().any(|predicate| predicate.best.is_some());
                Some(Outcome::Stopped {
                    is_finite: predicate.is_some_and(|it| it.nature.is_finite) && !has_best(),
                })
            }
            // What the rivals held may be all that was too much.
            Failure::OutOfMemory if self.state.has_speculated => {
                may_speculate = false;
                None
            }
            Failure::OutOfMemory => {
                Some(Outcome::Declined("its relations do not fit in the query's memory".into()))
            }
            Failure::Declined(refusal) => match *refusal {
                Refusal { reason, culprit: Some(culprit) } if self.can_do_without(culprit, goal) => {
                    self.restarts += 1;
                    left_to_machine.insert(culprit, reason);
                    None
                }
                Refusal { reason, .. } => Some(Outcome::Declined(reason)),
            },
        };
        // A name is no key once its atom has been let go.
        let mut fresh = State::new(self.state.flags, self.state.tuning);
        left_to_machine.keys().for_each(|functor| _ = fresh.values.get_mut().simple(functor.name().into()));
        fresh.rules.left_to_machine = left_to_machine;
        fresh.may_speculate = may_speculate;
        self.state = fresh;
        self.goals.clear();
        outcome
    }

    /// Whether anything is left for set mode to do of a goal, if the machine solves one predicate.
    fn can_do_without(&self, culprit: Functor, goal: &Term) -> bool {
        let rules = &self.state.rules;
        let group = |functor| rules.number_of(functor).map(|number| rules.predicates[number].group);
        let own = goal.cells().functor_of(goal.root());
        self.restarts < MAX_RESTARTS
            && !rules.left_to_machine.contains_key(&culprit)
            && own != Some(culprit)
            && group(culprit) != own.and_then(group)
    }

    fn call_for(&mut self, host: &mut dyn Host, goal: &Term) -> Result<Call> {
        let cells = goal.cells();
        let Some((name, args)) = cells.as_callable(goal.root()) else {
            return decline("the goal is not callable");
        };
        let functor = Functor::new(name, args.len());
        let (rules, values) = (&mut self.state.rules, self.state.values.get_mut());
        let Some(predicate) = rules.read(host, values, functor)? else {
            return self.call_by_clause(host, goal);
        };
        let mut call = Call { predicate, inputs: 0, key: Vec::new(), shown: every(args.len().min(63)) };
        if rules.predicates[predicate].objection().is_some() {
            return Ok(call);
        }
        for (column, &arg) in args.iter().enumerate() {
            let arg = cells.resolve(arg);
            let is_new_variable = arg.is(hornbase_terms::Tag::Var)
                && !args[..column].iter().any(|&other| cells.resolve(other) == arg);
            match values
                .intern(cells, arg)
                .filter(|_| crate::data::has(rules.predicates[predicate].askable(), column))
            {
                Some(id) => {
                    call.inputs |= 1 << column;
                    call.key.push(id);
                }
                None if is_new_variable => {}
                None => return self.call_by_clause(host, goal),
            }
        }
        Ok(call)
    }

    /// Calls `goal(Constants..., Args...) :- Goal`, whose constants are variables, so that goals of one form share it.
    fn call_by_clause(&mut self, host: &mut dyn Host, goal: &Term) -> Result<Call> {
        let mut cells = Vec::new();
        let root = cells.term(goal);
        let functor = cells.functor_of(root).expect("the goal is callable");
        let (rules, values) = (&mut self.state.rules, self.state.values.get_mut());
        let (mut parameters, mut key) = (Vec::new(), Vec::new());
        // The places of the arguments that are still to be looked at.
        let places = |cells: &[Cell], term: Cell| {
            let first = term.address() + usize::from(term.is(hornbase_terms::Tag::Struct));
            first..first + cells.functor_of(term).filter(|_| term.is_compound()).map_or(0, Functor::arity)
        };
        let mut pending: Vec<usize> = places(&cells, root).collect();
        for visited in 0.. {
            let Some(place) = pending.pop() else { break };
            let term = cells.resolve(cells[place]);
            if parameters.len() > MAX_PARAMETERS
                || visited > 4 * MAX_PARAMETERS
                || functor.arity() > MAX_PARAMETERS
            {
                return blame(functor, "is called with a large term that is not ground");
            } else if let Some(id) = values.intern(&cells, term) {
                cells[place] = cells.var();
                parameters.push(cells[place]);
                key.push(id);
            } else {
                pending.extend(places(&cells, term));
            }
        }
        let shown = every(functor.arity()) << parameters.len();
        let inputs = every(parameters.len());
        parameters.extend(places(&cells, root).map(|place| cells[place]));
        let head = cells.compound(atom::MINUS, &parameters);
        let clause = cells.compound(atom::NECK, &[head, root]);
        let Ok(clause) = Term::copy_within(&cells, clause, hornbase_terms::Attributes::Keep, 1 << 12) else {
            return blame(functor, "is called with a large term that is not ground");
        };
        let predicate = match self.goals.get(&clause) {
            Some(&predicate) => predicate,
            None => rules.read_goal(host, values, functor, &clause)?,
        };
        self.goals.insert(clause, predicate);
        Ok(Call { predicate, inputs, key, shown })
    }

    fn answer(&mut self, host: &mut dyn Host, call: &Call, goal: &Term) -> Result<Rows> {
        let Call { predicate, inputs, ref key, shown } = *call;
        let relation =
            Evaluator::new(host, &mut self.state).rows_for(predicate, inputs, 0, &Keys::one(key))?;
        let arity = goal.cells().functor_of(goal.root()).map_or(0, Functor::arity);
        let (table, values) = (&mut self.state.tables[relation], self.state.values.get_mut());
        if inputs == 0 {
            let grouping = table.relation.some_grouping().clone();
            return Ok(Rows::of_grouping(grouping, table.relation.len, arity, values, host));
        }
        let (index, mut rows) = (table.pinned_index(inputs), Vec::new());
        table.relation.append_matches(index, inputs, key, &mut rows);
        let rows: Vec<Id> =
            rows.chunks_exact(table.relation.arity).flat_map(|row| picked(row, shown)).collect();
        Ok(Rows::of_rows(&rows, arity, values, host))
    }

    /// The program's predicates that a call of one that has been solved here may read.
    pub fn reach(&self, functor: Functor) -> Option<Vec<Functor>> {
        let rules = &self.state.rules;
        let mut functors: Vec<Functor> = rules.sources(rules.number_of(functor)?).collect();
        functors.sort_unstable_by_key(|&functor| Cell::header(functor).bits());
        functors.dedup();
        Some(functors)
    }

    /// The steps that it has taken.
    pub fn work(&self) -> u64 {
        self.state.meter.work
    }

    /// About what it holds.
    pub fn bytes(&mut self) -> usize {
        self.state.bytes()
    }

    pub fn explain(&self) -> Vec<PlanPart> {
        self.state.explain()
    }
}
