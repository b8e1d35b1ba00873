//! Runs the steps of plans on one thread.
//!
//! A worker only reads relations, so several can run side by side. It can stop anywhere: the bindings that it has in
//! hand then become tasks, from which any thread can go on. Those that need rows which are not there yet do too.

mod joins;

use std::{ops::Range, sync::atomic::Ordering::Relaxed};

use super::{
    batch::{Batch, Column, Columns, Task, WHOLE_LIST, gather},
    emit::{Emitter, Outlet},
    lanes::Registers,
    shared::Shared,
};
use crate::{
    data::{ABSENT, Mask},
    plan::steps::{Action, Plan},
    rules::source::{Arg, Variable},
};

/// What putting a binding aside costs, with asking for its rows.
const WAITING_COST: usize = 8;

/// Kept from task to task for their capacity.
pub struct Buffers {
    /// By step.
    batches: Vec<Batch>,
    registers: Registers,
    emitter: Emitter,
    random: fastrand::Rng,
}

impl Default for Buffers {
    fn default() -> Buffers {
        // The seed is fixed, so that the same data gets the same plans.
        let random = fastrand::Rng::with_seed(1);
        Buffers { batches: Vec::new(), registers: Registers::default(), emitter: Emitter::default(), random }
    }
}

#[derive(Default)]
pub struct Report {
    pub work: u64,
    /// The part of that which came after bindings were thinned out.
    pub thinned_work: u64,
    pub suspended: Vec<Task>,
    pub waiting: Vec<Task>,
    pub waiting_lanes: usize,
    pub has_huge_term: bool,
    is_stopping: bool,
}

impl Report {
    pub fn is_stopping(&self) -> bool {
        self.is_stopping
    }
}

pub struct Worker<'a> {
    pub shared: Shared<'a>,
    pub plan: &'a Plan,
    pub join: usize,
    pub outlet: &'a mut Outlet,
    pub buffers: &'a mut Buffers,
    pub report: &'a mut Report,
}

fn key_cost(key: &[Arg]) -> usize {
    if key.len() <= 1 { 1 } else { 3 }
}

impl Worker<'_> {
    pub fn run_task(&mut self, task: &Task) {
        let batches = &mut self.buffers.batches;
        batches.resize_with(batches.len().max(self.plan.steps.len()), Batch::default);
        match &self.plan.steps[task.step].action {
            Action::List(list) if task.lanes == 1 => {
                self.with_batch(task.step, |this, output| {
                    this.list(task.step, list, &task.columns, 0..1, task.part.clone(), output)
                });
            }
            _ => self.run(task.step, &task.columns, 0..task.lanes),
        }
    }

    #[inline(always)]
    fn spend(&mut self, work: usize) {
        self.report.work += work as u64;
    }

    #[inline]
    fn must_stop(&mut self) -> bool {
        let Shared { fuel, is_starved, tuning, .. } = self.shared;
        // Sharing the work out again has its own cost, so some must have been done since the last time.
        let is_wanted_elsewhere = self.report.work > tuning.long_round && is_starved.load(Relaxed);
        self.report.is_stopping |= self.report.work > fuel || is_wanted_elsewhere;
        self.report.is_stopping
    }

    fn task(
        &self,
        step: usize,
        input: &Columns,
        lanes: impl ExactSizeIterator<Item = usize> + Clone,
        part: Range<u32>,
    ) -> Task {
        let live = &self.plan.steps[step].live;
        let mut columns = vec![Vec::new(); live.last().map_or(0, |last| last + 1)];
        for &variable in live {
            columns[variable].extend(lanes.clone().map(|lane| input[variable][lane]));
        }
        Task { join: self.join, step, columns, lanes: lanes.len(), part }
    }

    #[cold]
    fn suspend(&mut self, step: usize, input: &Columns, lanes: Range<usize>, part: Range<u32>) {
        if !lanes.is_empty() && !part.is_empty() {
            let task = self.task(step, input, lanes, part);
            self.report.suspended.push(task);
        }
    }

    fn run(&mut self, step: usize, input: &Columns, mut lanes: Range<usize>) {
        while !lanes.is_empty() {
            if self.must_stop() {
                return self.suspend(step, input, lanes, WHOLE_LIST);
            }
            let end = lanes.end.min(lanes.start + self.shared.tuning.batch);
            self.with_batch(step, |this, output| this.step(step, input, lanes.start..end, output));
            lanes.start = end;
        }
    }

    /// Bindings only go on to later steps, so no step's batch is ever wanted twice at once.
    #[inline(always)]
    fn with_batch(&mut self, step: usize, work: impl FnOnce(&mut Self, &mut Batch)) {
        let mut batch = std::mem::take(&mut self.buffers.batches[step]);
        if batch.columns.len() < self.plan.variables {
            batch.columns.resize_with(self.plan.variables, Vec::new);
        }
        work(self, &mut batch);
        self.buffers.batches[step] = batch;
    }

    /// Completes a step's batch, runs the steps from `next` on it, and empties it.
    fn forward(&mut self, next: usize, input: &Columns, output: &mut Batch) {
        let count = output.origins.len();
        if count > 0 {
            let step = &self.plan.steps[next];
            for &variable in &step.live {
                // Those that the step has bound are filled already.
                if output.columns[variable].is_empty() {
                    output.keep(variable, input);
                }
            }
            self.spend(count);
            step.arrived.fetch_add(count as u64, Relaxed);
            self.run(next, &output.columns, 0..count);
        }
        output.clear(self.plan.variables);
    }

    /// As [`forward`](Self::forward), after a step that binds nothing. If it kept every lane, nothing is copied.
    fn forward_kept(&mut self, next: usize, input: &Columns, lanes: Range<usize>, output: &mut Batch) {
        if output.origins.len() < lanes.len() {
            return self.forward(next, input, output);
        }
        output.origins.clear();
        self.plan.steps[next].arrived.fetch_add(lanes.len() as u64, Relaxed);
        self.run(next, input, lanes);
    }

    fn step(&mut self, at: usize, input: &Columns, lanes: Range<usize>, output: &mut Batch) {
        let (plan, values) = (self.plan, self.shared.values);
        let next = plan.steps[at].next;
        match &plan.steps[at].action {
            Action::Emit(emit) => {
                let work = self.buffers.emitter.emit(self.shared, emit, input, lanes, self.outlet);
                return self.spend(work);
            }
            Action::List(list) => return self.list(at, list, input, lanes, WHOLE_LIST, output),
            Action::Lookup { sets, key, member } => {
                return self.lookup(at, (*sets, key, *member), input, lanes, output);
            }
            Action::Expand { sets, group, variable } => {
                return self.expand(
                    at,
                    (*sets, *variable),
                    &input[*group][lanes.clone()],
                    input,
                    lanes,
                    output,
                );
            }
            Action::Fork { other } => return self.fork([next, *other], input, lanes, output),
            Action::Pack { functor, args, term } => {
                self.pack((*functor, args, *term), input, lanes, output);
                return self.forward(next, input, output);
            }
            Action::Unpack { functor, term, binds } => {
                self.unpack((*functor, term, binds), input, lanes, output);
                return self.forward(next, input, output);
            }
            Action::Compute { formula, hard } => {
                self.spend(lanes.len());
                let undecided = self.buffers.registers.run(formula, values, input, lanes, output);
                self.forward(next, input, output);
                output.origins.extend(undecided);
                return self.forward(*hard, input, output);
            }
            Action::Thin(stride) => {
                let random = &mut self.buffers.random;
                output.select(lanes.start, lanes.clone().map(|_| random.usize(..*stride) == 0));
                let before = self.report.work;
                self.forward(next, input, output);
                self.report.thinned_work += self.report.work - before;
                return;
            }
            Action::Prune(formula) => {
                self.spend(lanes.len());
                let undecided = self.buffers.registers.run(formula, values, input, lanes, output);
                output.origins.extend(undecided);
                return self.forward(next, input, output);
            }
            Action::Await { relation, mask, key } => {
                self.wait(at, (*relation, *mask, key), input, lanes.clone(), output)
            }
            Action::Exists { rows, index, key, is_negated } => {
                self.exists((*rows, *index, key, *is_negated), input, lanes.clone(), output)
            }
            Action::Same(sides, is_same) => {
                let [left, right] = sides.each_ref().map(|side| Column::new(side, input));
                output.select(
                    lanes.start,
                    lanes.clone().map(|lane| (left.at(lane) == right.at(lane)) == *is_same),
                );
            }
            Action::Order(sides, holds) => {
                self.spend(2 * lanes.len());
                let ([left, right], values) =
                    (sides.each_ref().map(|side| Column::new(side, input)), values.read());
                let verdict =
                    |lane| holds[(values.compare(left.at(lane), right.at(lane)) as isize + 1) as usize];
                output.select(lanes.start, lanes.clone().map(verdict));
            }
        }
        self.forward_kept(next, input, lanes, output);
    }

    fn wait(
        &mut self,
        at: usize,
        (relation, mask, key): (usize, Mask, &[Arg]),
        input: &Columns,
        lanes: Range<usize>,
        output: &mut Batch,
    ) {
        let table = &self.shared.tables[relation];
        let mut found = std::mem::take(&mut output.found);
        match table.asked(mask) {
            Some(asked) => {
                asked.find_all(gather(key, input, lanes.clone(), &mut output.keys), lanes.len(), &mut found)
            }
            None => {
                found.clear();
                found.resize(lanes.len(), if table.is_complete { 0 } else { ABSENT });
            }
        }
        output.select(lanes.start, found.iter().map(|&number| number != ABSENT));
        let missing = lanes.len() - output.origins.len();
        self.spend(lanes.len() * key_cost(key) + missing * WAITING_COST);
        if missing > 0 {
            let lanes: Vec<usize> =
                lanes.zip(&found).filter(|&(_, &number)| number == ABSENT).map(|(lane, _)| lane).collect();
            let task = self.task(at, input, lanes.into_iter(), WHOLE_LIST);
            self.report.waiting.push(task);
            self.report.waiting_lanes += missing;
            // No binding can get past this step until a whole relation is there.
            self.report.is_stopping |=
                mask == 0 || self.report.waiting_lanes > self.shared.tuning.waiting_lanes;
        }
        output.found = found;
    }

    fn pack(
        &mut self,
        (functor, args, term): (hornbase_terms::Functor, &[Arg], Variable),
        input: &Columns,
        lanes: Range<usize>,
        output: &mut Batch,
    ) {
        self.spend(6 * lanes.len());
        let all = gather(args, input, lanes.clone(), &mut output.keys);
        let ids = &mut output.columns[term];
        self.shared.values.read().find_compounds(functor, all, ids);
        if ids.contains(&ABSENT) {
            self.shared.values.write().add_compounds(functor, all, ids);
            if ids.contains(&ABSENT) {
                self.report.has_huge_term = true;
                self.report.is_stopping = true;
                return;
            }
        }
        output.origins.extend(lanes.start as u32..lanes.end as u32);
    }

    fn unpack(
        &mut self,
        (functor, term, binds): (hornbase_terms::Functor, &Arg, &[(usize, Variable)]),
        input: &Columns,
        lanes: Range<usize>,
        output: &mut Batch,
    ) {
        self.spend(lanes.len());
        let (term, values) = (Column::new(term, input), self.shared.values.read());
        for lane in lanes {
            if let Some((_, args)) = values.as_compound(term.at(lane)).filter(|(other, _)| *other == functor)
            {
                output.origins.push(lane as u32);
                binds.iter().for_each(|&(position, variable)| output.columns[variable].push(args[position]));
            }
        }
    }
}
