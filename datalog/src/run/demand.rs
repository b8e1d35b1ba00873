//! Answers a call of a derived predicate, by whichever way finishes first.
//!
//! Passing a call's bindings down is usually far cheaper than finding all the predicate's answers, but can be far
//! dearer, and no estimate tells which beforehand. So the call's own way has *rivals*: the whole relation, and calls with
//! fewer arguments bound, which search from the other end. They take turns, each with a share of the steps, and the
//! call costs no more than a few times the best of them.
//!
//! A rival finds a superset of the bindings that the call would. So if it finishes, the call raises no error. If it meets
//! one, that says nothing of the call, and it just drops out.

use super::{
    Evaluator,
    component::Component,
    derivation::{Derivation, Rival},
};
use crate::{
    data::{Keys, Mask, Tuple, columns, every, picked, position_in},
    host::{Failure, Result},
    rules::{
        factor, layers, magic,
        program::{Program, Role},
    },
    table::{Supply, Table},
};

/// About the steps that a key costs, however little comes of it.
const KEY_COST: u64 = 40;

impl Evaluator<'_> {
    pub(super) fn derive(&mut self, number: usize, keys: &Keys) -> Result<()> {
        let Derivation { predicate, inputs, relation, .. } = self.state.derivations[number];
        if self.state.rules.group_of(predicate).is_layered {
            return self.derive_in_layers(number, keys);
        }
        self.state.derivations[number].keys += keys.len() as u64;
        // Each turn begins by sowing the keys again. A call that wants everything stops only to look at types.
        let least = if inputs == 0 { self.state.meter.work / 2 } else { KEY_COST * keys.len() as u64 / 2 };
        let mut turn = self.state.tuning.first_turn.max(least);
        loop {
            if self.complete(predicate, inputs).is_some() {
                // The plans that read it are made again, to read the whole relation.
                self.abandon(number);
                self.state.tables[relation].clear();
                return Ok(());
            }
            let outcome = match self.give_rivals_a_turn(number, keys) {
                Ok(true) if self.complete(predicate, inputs).is_some() => continue,
                Ok(true) => Ok(true),
                Ok(false) => self.take_turn(number, keys, turn),
                Err(failure) => Err(failure),
            };
            match outcome {
                Ok(false) => turn *= 2,
                Ok(true) => return Ok(()),
                Err(failure) => {
                    // They will be asked for again.
                    self.state.derivations[number].keys -= keys.len() as u64;
                    return Err(failure);
                }
            }
        }
    }

    /// Says whether the work was finished in so many steps. It is paused itself if the steps of its caller ran out first.
    fn within(&mut self, steps: u64, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<bool> {
        let outer = self.pause_at;
        let own = self.state.meter.work.saturating_add(steps);
        self.pause_at = outer.min(own);
        let outcome = work(self);
        self.pause_at = outer;
        match outcome {
            Err(Failure::Paused) if own < outer => Ok(false),
            outcome => outcome.map(|()| true),
        }
    }

    fn take_turn(&mut self, number: usize, keys: &Keys, turn: u64) -> Result<bool> {
        let own_work = |this: &Self| this.state.meter.work - this.state.meter.speculated;
        let (before, all_before) = (own_work(self), self.state.meter.work);
        let outcome = self.within(turn, |this| {
            this.use_types(number)?;
            this.run_own_way(number, keys)
        });
        // It may have paused before a long read that it could not finish. Its rivals are then due their turns all the same.
        let unused = if matches!(outcome, Ok(false)) {
            turn.saturating_sub(self.state.meter.work - all_before)
        } else {
            0
        };
        self.state.derivations[number].spent += own_work(self) - before + unused / 4;
        outcome
    }

    pub(super) fn run_own_way(&mut self, number: usize, keys: &Keys) -> Result<()> {
        let Derivation { predicate, inputs, relation, is_running, .. } = self.state.derivations[number];
        if is_running {
            return crate::host::blame(self.state.rules.predicates[predicate].functor, layers::NOT_LAYERED);
        }
        let mut component = match self.state.derivations[number].component.take() {
            Some(component) => component,
            None => {
                let program = self.compile(number)?;
                self.install(program, self.state.derivations[number].world)
            }
        };
        if let Some(seed) = component.instances[0].seed {
            self.sow(&mut component, seed, keys);
        }
        // Resolution stops a ground call at its first answer too. But it may meet an error before that, by its own order.
        let definition = &self.state.rules.predicates[predicate];
        let wanted = Some(keys).filter(|_| inputs == every(definition.arity) && definition.nature.is_safe);
        self.state.derivations[number].is_running = true;
        let outcome = self.run_component(&mut component, wanted);
        self.state.derivations[number].is_running = false;
        if outcome.is_ok() {
            self.state.tables[relation].note_asked(inputs, keys);
            if inputs == 0 {
                self.note_complete(&mut component);
            }
        }
        self.state.derivations[number].component = Some(component);
        outcome
    }

    /// Lets other calls use every relation that the component has filled whole, and frees what only filling them needed.
    fn note_complete(&mut self, component: &mut Component) {
        component.joins.iter_mut().filter_map(|join| join.plan.as_mut()).for_each(|plan| plan.leases.clear());
        component.found.clear();
        for instance in component.instances.iter().filter(|instance| instance.seed.is_none()) {
            let table = &mut self.state.tables[instance.answers];
            table.is_complete = true;
            table.epoch += 1;
            table.recent = Default::default();
            table.frontier.iter_mut().for_each(|frontier| frontier.clear());
            match self.state.entries.insert((instance.predicate, 0, 0), instance.answers) {
                Some(old) if old != instance.answers => self.state.tables[old].epoch += 1,
                _ => {}
            }
        }
        self.state.typing.note_read(component.instances[0].predicate);
    }

    pub(super) fn compile(&mut self, number: usize) -> Result<Program> {
        let state = &mut *self.state;
        let derivation = &mut state.derivations[number];
        let Derivation { predicate, inputs, relation, .. } = *derivation;
        let (rules, values, first) = (&state.rules, &*state.values.get_mut(), state.tables.len());
        let factored = if derivation.may_factor {
            factor::rewrite(rules, values, first, predicate, inputs, relation)?
        } else {
            None
        };
        derivation.is_factored = factored.is_some();
        derivation.safety = state.typing.safety;
        factored.map_or_else(|| magic::rewrite(rules, values, first, predicate, inputs, relation), Ok)
    }

    /// Makes the relations of a program that has just been compiled.
    pub(super) fn install(&mut self, mut program: Program, world: usize) -> Box<Component> {
        for shape in std::mem::take(&mut program.shapes) {
            let (best, supply) = match shape.role {
                Role::Member(best) => (best, Supply::Member),
                Role::Function(function) => (None, Supply::Function(function)),
                Role::Aggregate(aggregate) => (None, Supply::Aggregate(aggregate, world)),
            };
            self.add_table(Table::new(shape.arity, shape.arity - 1, best, supply));
        }
        let moded = program
            .members
            .iter()
            .copied()
            .filter(|&member| self.state.tables[member].best().is_some())
            .collect();
        Box::new(Component::new(program, moded, world))
    }

    /// Drops a derivation's own way, but keeps the answers that it has found.
    ///
    /// Every rule of a bound call starts from its seed or from what followed from that. So when the seeds are sown anew,
    /// each is joined with all the answers that are there, whoever put them there.
    pub(super) fn abandon(&mut self, number: usize) {
        let derivation = &mut self.state.derivations[number];
        for &member in derivation.component.take().iter().flat_map(|component| &component.members) {
            let table = &mut self.state.tables[member];
            if member != derivation.relation || derivation.inputs == 0 {
                table.clear();
            } else {
                table.recent.clear();
                table.frontier.iter_mut().for_each(|frontier| frontier.clear());
            }
        }
    }

    /// Says whether one of them has answered the keys.
    fn give_rivals_a_turn(&mut self, number: usize, keys: &Keys) -> Result<bool> {
        let derivation = &self.state.derivations[number];
        let (earned, least) = (derivation.spent + KEY_COST * derivation.keys, self.state.tuning.first_turn);
        let nature = self.state.rules.predicates[derivation.predicate].nature;
        if earned < least || derivation.inputs == 0 || !self.state.may_speculate || !nature.is_finite {
            return Ok(false);
        }
        let count = self.rivals(number).len();
        for position in 0..count {
            let Rival { derivation: rival, spent } = self.rivals(number)[position];
            let credit = ((earned as f64 * self.share(number, rival)) as u64).saturating_sub(spent);
            if self.state.derivations[rival].has_failed || credit < least.max(spent / 8) {
                continue;
            }
            let (before, speculated) = (self.state.meter.work, self.state.meter.speculated);
            let outcome = self.run_rival(number, rival, keys, credit);
            let work = self.state.meter.work - before;
            self.state.meter.speculated = speculated + work;
            self.rivals(number)[position].spent += work;
            match outcome {
                Err(Failure::Declined(_)) => self.state.derivations[rival].has_failed = true,
                Ok(false) => {}
                outcome => return outcome,
            }
        }
        Ok(false)
    }

    fn rivals(&mut self, number: usize) -> &mut Vec<Rival> {
        if self.state.derivations[number].rivals.is_none() {
            let relations = self.make_rivals(number);
            let derivations =
                relations.into_iter().filter_map(|relation| self.state.tables[relation].derivation());
            let rivals = derivations.map(|derivation| Rival { derivation, spent: 0 }).collect();
            self.state.derivations[number].rivals = Some(rivals);
        }
        self.state.derivations[number].rivals.get_or_insert_default()
    }

    /// Returns their relations.
    fn make_rivals(&mut self, number: usize) -> Vec<usize> {
        let Derivation { predicate, inputs, .. } = self.state.derivations[number];
        let (rules, mut masks) = (&self.state.rules, Vec::new());
        let is_general = rules.predicates[predicate].nature.is_general;
        if is_general && rules.group_of(predicate).is_recursive && inputs.count_ones() > 1 {
            match factor::unchanged_inputs(rules, self.state.values.get_mut(), predicate, inputs) {
                Some(unchanged) if unchanged != 0 => masks.extend((unchanged != inputs).then_some(unchanged)),
                _ if inputs.count_ones() == 2 => masks.extend(columns(inputs).map(|column| 1 << column)),
                _ => {}
            }
        }
        // Where the whole relation cannot stand in, magic sets still keep many keys from each searching the same nodes.
        masks.extend((!is_general && rules.group_of(predicate).is_recursive).then_some(inputs));
        let mut relations = Vec::from_iter(is_general.then(|| self.entry(predicate, 0, 0)));
        for mask in masks {
            relations.push(self.add_derivation(predicate, mask, None));
            let rival = self.state.derivations.last_mut().expect("it has just been added");
            rival.rivals = Some(Vec::new());
            rival.may_factor = mask != inputs;
        }
        relations
    }

    /// How many steps a rival gets for each of the call's own.
    fn share(&mut self, number: usize, rival: usize) -> f64 {
        let (own, other) = (&self.state.derivations[number], &self.state.derivations[rival]);
        if other.inputs == own.inputs {
            return if own.is_factored && own.keys > self.state.tuning.few_keys { 0.5 } else { 0.0 };
        } else if other.inputs != 0 {
            return 1.0;
        }
        // The more of its keys a call has asked for, the less more the whole relation can cost.
        match self.coverage(number) {
            0.25.. => 64.0,
            0.06.. => 8.0,
            0.004.. => 0.5,
            _ if self.state.meter.bytes > self.host.memory_limit() / 2 => 0.0,
            _ => 0.125,
        }
    }

    /// Says whether the rival finished. Its rows have then been taken over, unless they are the whole relation.
    fn run_rival(&mut self, number: usize, rival: usize, keys: &Keys, credit: u64) -> Result<bool> {
        let Derivation { predicate, inputs, relation, .. } = self.state.derivations[number];
        let Derivation { inputs: fewer, relation: source, .. } = self.state.derivations[rival];
        let positions: Mask = columns(fewer).map(|column| 1 << position_in(inputs, column)).sum();
        let mut parts = Keys::new(fewer.count_ones() as usize);
        let distinct = keys.iter().take(if fewer == 0 { 1 } else { usize::MAX });
        distinct.for_each(|key| _ = parts.add(&picked(key, positions).collect::<Tuple>()));
        let parts = self.state.tables[source].missing(fewer, parts);

        self.state.has_speculated = true;
        let was_speculating = std::mem::replace(&mut self.is_speculating, true);
        let outcome = self.within(credit, |this| this.ask(source, fewer, &parts));
        self.is_speculating = was_speculating;
        if !outcome? {
            return Ok(false);
        } else if self.complete(predicate, inputs).is_some() {
            return Ok(true);
        }
        self.abandon(number);
        let (table, mut rows) = (&mut self.state.tables[source], Vec::new());
        let index = table.pinned_index(inputs);
        keys.iter().for_each(|key| table.relation.append_matches(index, inputs, key, &mut rows));
        self.state.tables[relation].insert_final(&rows);
        self.state.tables[relation].note_asked(inputs, keys);
        self.state.derivations[number].lost += keys.len() as u64;
        self.spend((keys.len() + rows.len()) as u64 * 4, None).map(|()| true)
    }
}
