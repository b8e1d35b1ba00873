//! One pass of a plan over the relations, a batch of bindings at a time.
//!
//! A pass starts on the query's thread. If it turns out long, it stops, and goes on with every core.
//! Each thread then runs the same first steps, up to a batch that is large enough to share, and takes
//! the slices of it for which it draws the ticket.

use std::{
    ops::Range,
    sync::atomic::{AtomicUsize, Ordering},
};

use parking_lot::RwLock;

use super::{
    PATIENCE, Table,
    batch::{Batch, Column, Tuples},
    lanes::{Formula, Registers},
    out_of_memory,
    plan::{Action, Join, Member, Need, Plan, Source},
};
use crate::{
    data::{Grouping, Id, Keys, Set, Values},
    host::{Allowance, Failure, Result},
    rules::source::Variable,
    tuning::Tuning,
};

/// Each thread keeps its own copy of what it finds, so more would cost more than they give.
const MAX_THREADS: usize = 4;

/// Kept from pass to pass for their capacity.
#[derive(Default)]
pub struct Buffers {
    batches: Vec<Batch>,
    registers: Registers,
}

#[derive(Default)]
pub struct Report {
    pub work: usize,
    pub missing: Vec<(Need, Keys)>,
}

#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub plan: &'a Plan,
    pub(super) tables: &'a [Table],
    pub values: &'a RwLock<Values>,
    pub allowance: &'a Allowance,
    pub tuning: &'a Tuning,
    /// What was in use when it began.
    pub bytes: usize,
    /// Each is taken to make as much as the others.
    pub threads: usize,
}

enum Halt {
    /// The pass should go on from this ticket, with more threads.
    Long(usize),
    Missing,
    Over,
    Memory,
}

impl<'a> Pass<'a> {
    /// Adds the rows of the head to `fresh`, but for those that depend on something missing.
    pub fn run(self, fresh: &mut Grouping, buffers: &mut Buffers) -> Result<Report> {
        let (mut report, mut halt) = self.run_thread(fresh, buffers, None);
        if let Some(Halt::Long(ticket)) = halt {
            let threads = rayon::current_num_threads().min(MAX_THREADS);
            let (pass, tickets) = (Pass { threads, ..self }, &AtomicUsize::new(ticket));
            let mut others: Vec<_> =
                (1..threads).map(|_| (Grouping::new(fresh.arity(), fresh.column), None)).collect();
            let own = rayon::in_place_scope(|scope| {
                for (fresh, outcome) in &mut others {
                    scope.spawn(move |_| {
                        *outcome = Some(pass.run_thread(fresh, &mut Buffers::default(), Some(tickets)))
                    });
                }
                pass.run_thread(fresh, buffers, Some(tickets))
            });
            others.iter().for_each(|(found, _)| fresh.add_all(found));
            halt = None;
            for (part, part_halt) in others.into_iter().filter_map(|(_, outcome)| outcome).chain([own]) {
                report.work += part.work;
                for (need, keys) in &part.missing {
                    keys.iter().for_each(|key| report.miss(*need, key));
                }
                halt = halt.or(part_halt);
            }
        }
        match halt {
            Some(Halt::Over) => Err(Failure::Stopped),
            Some(Halt::Memory) => out_of_memory(),
            Some(Halt::Long(_) | Halt::Missing) | None => Ok(report),
        }
    }

    fn run_thread(
        self,
        fresh: &mut Grouping,
        buffers: &mut Buffers,
        tickets: Option<&AtomicUsize>,
    ) -> (Report, Option<Halt>) {
        let Buffers { batches, registers } = buffers;
        if batches.len() <= self.plan.steps.len() {
            batches.resize_with(self.plan.steps.len() + 1, Batch::default);
        }
        for batch in batches
            .iter_mut()
            .take(self.plan.steps.len() + 1)
            .filter(|batch| batch.columns.len() < self.plan.variables)
        {
            batch.columns.resize_with(self.plan.variables, Vec::new);
        }
        let (first, rest) = batches.split_first_mut().expect("there is one more than the steps");
        first.origins.resize(1, 0);
        let mut worker = Worker {
            pass: self,
            fresh,
            registers,
            tickets,
            slices: 0,
            ticket: 0,
            check_at: PATIENCE,
            measure_at: self.allowance.steps_left(self.bytes).unwrap_or(0) / self.threads,
            report: Report::default(),
            halt: None,
        };
        worker.run(Stage { step: 0, input: first, is_common: true }, rest);
        (worker.report, worker.halt)
    }

    fn grouping(self, Source { relation, grouping }: Source) -> &'a Grouping {
        let table = &self.tables[relation];
        grouping.map_or(&table.recent, |grouping| &table.relation.groupings[grouping])
    }
}

impl Report {
    #[cold]
    fn miss(&mut self, need: Need, key: &[Id]) {
        let position = self.missing.iter().position(|(other, _)| *other == need).unwrap_or_else(|| {
            // There are seldom many, and a direct table would be as long as the greatest id.
            self.missing.push((need, Keys::hashed(key.len())));
            self.missing.len() - 1
        });
        self.missing[position].1.add(key);
    }
}

/// A step with its input.
#[derive(Clone, Copy)]
struct Stage<'a> {
    step: usize,
    input: &'a Batch,
    /// Every thread has this same input.
    is_common: bool,
}

struct Worker<'a> {
    pass: Pass<'a>,
    fresh: &'a mut Grouping,
    registers: &'a mut Registers,
    /// None while the pass has one thread.
    tickets: Option<&'a AtomicUsize>,
    /// How many shared slices it has come to, and which is the next that is its own.
    slices: usize,
    ticket: usize,
    /// The work at which to look at the clock, and at memory too.
    check_at: usize,
    measure_at: usize,
    report: Report,
    halt: Option<Halt>,
}

impl Worker<'_> {
    /// `outputs` has a batch for this step and for each after it.
    fn run(&mut self, mut stage: Stage<'_>, outputs: &mut [Batch]) {
        let (len, step) = (stage.input.origins.len(), self.pass.plan.steps.get(stage.step));
        let is_shared = stage.is_common && (len >= self.pass.tuning.shared_lanes || step.is_none());
        let slices = (len / self.pass.tuning.batch).max(if is_shared {
            (2 * len / self.pass.tuning.shared_lanes).min(4)
        } else {
            1
        });
        let size = len.div_ceil(slices.max(1));
        stage.is_common &= !is_shared;
        let mut start = 0;
        while start < len && self.halt.is_none() {
            let lanes = start..len.min(start + size);
            start = lanes.end;
            if is_shared && !self.claim() {
                continue;
            }
            self.spend(lanes.len());
            let Some(step) = step else {
                self.emit(stage.input, lanes);
                continue;
            };
            match &step.action {
                Action::Join(join) => self.join(join, stage, lanes, outputs),
                Action::Compute(formula, join) => self.compute(formula, join, stage, lanes, outputs),
                Action::Prune(formula) => {
                    let undecided =
                        self.registers.run(formula, self.pass.values, stage.input, lanes, &mut outputs[0]);
                    outputs[0].origins.extend(undecided.into_iter().map(|lane| lane as u32));
                }
                Action::Same(args, is_same) => {
                    let [left, right] = args.each_ref().map(|arg| Column::new(arg, stage.input));
                    let passing = lanes.filter(|&lane| (left.at(lane) == right.at(lane)) == *is_same);
                    outputs[0].origins.extend(passing.map(|lane| lane as u32));
                }
            }
            self.flush(stage, outputs);
        }
    }

    /// Whether the next shared slice is this thread's.
    fn claim(&mut self) -> bool {
        self.slices += 1;
        match self.tickets {
            Some(tickets) if self.ticket < self.slices => {
                self.ticket = tickets.fetch_add(1, Ordering::Relaxed)
            }
            Some(_) => {}
            None if self.report.work > self.pass.tuning.long_pass => {
                self.halt = Some(Halt::Long(self.slices))
            }
            None => self.ticket = self.slices,
        }
        self.ticket == self.slices
    }

    #[inline(always)]
    fn spend(&mut self, work: usize) {
        self.report.work += work;
        if self.report.work > self.check_at {
            self.check_limits();
        }
    }

    #[cold]
    fn check_limits(&mut self) {
        self.check_at = self.report.work + PATIENCE;
        if (self.pass.allowance.is_over)() {
            self.halt = Some(Halt::Over);
        } else if self.report.work > self.measure_at {
            let missing = self.report.missing.iter().map(|(_, keys)| keys.bytes());
            let bytes = self.fresh.bytes() + missing.sum::<usize>() + self.pass.values.read().bytes();
            match self.pass.allowance.steps_left(self.pass.bytes + bytes * self.pass.threads) {
                Some(steps) => {
                    self.measure_at =
                        self.report.work + (steps / self.pass.threads).max(self.fresh.sets.len() / 4)
                }
                None => self.halt = Some(Halt::Memory),
            }
        }
    }

    /// Completes the step's batch, runs the steps after it, and empties it.
    #[inline(never)]
    fn flush(&mut self, stage: Stage<'_>, outputs: &mut [Batch]) {
        let Some((output, rest)) = outputs.split_first_mut().filter(|(output, _)| !output.origins.is_empty())
        else {
            return;
        };
        let step = &self.pass.plan.steps[stage.step];
        if let Action::Join(join) | Action::Compute(_, join) = &step.action {
            let carried = if let Member::Carry(variable) = join.member { Some(variable) } else { None };
            output.bind(&join.binds, carried, self.pass.grouping(join.source));
        }
        output.keep(&step.kept, stage.input);
        self.run(Stage { step: stage.step + 1, input: output, is_common: stage.is_common }, rest);
        output.clear(self.pass.plan.variables);
    }

    fn join(&mut self, join: &Join, stage: Stage<'_>, lanes: Range<usize>, outputs: &mut [Batch]) {
        let (pass, mut keys) = (self.pass, Tuples::new(&join.key, stage.input));
        let grouping = pass.grouping(join.source);
        let need = join.need.as_ref().filter(|(need, _)| !pass.tables[need.relation].is_complete);
        let mut need = need.map(|(need, args)| {
            (*need, &pass.tables[need.relation].asked[need.asked].1, Tuples::new(args, stage.input))
        });
        let is_filter = join.binds.is_empty() && matches!(join.member, Member::Ignore | Member::Test(_));
        let tested =
            if let Member::Test(arg) = &join.member { Some(Column::new(arg, stage.input)) } else { None };
        let mut next = lanes.start;
        while next < lanes.end && self.halt.is_none() {
            let lane = next;
            next = if is_filter { lane + 1 } else { keys.end_of_run(lane..lanes.end) };
            if let Some((need, asked, wanted)) = &mut need
                && let wanted = wanted.at(lane)
                && asked.find(wanted).is_none()
            {
                self.report.miss(*need, wanted);
                // No lane can get past this step until the whole relation is there.
                self.halt = wanted.is_empty().then_some(Halt::Missing);
                continue;
            }
            let mut groups = grouping.groups(join.find, keys.at(lane));
            if is_filter {
                let is_found = groups.any(|group| {
                    let set = &grouping.sets[group as usize];
                    tested.map_or(!set.is_empty(), |tested| set.contains(tested.at(lane)))
                });
                outputs[0].origins.extend((is_found != join.is_negated).then_some(lane as u32));
                continue;
            }
            for group in groups {
                let (set, origins) = (&grouping.sets[group as usize], lane as u32..next as u32);
                match join.member {
                    Member::Expand(variable) if origins.len() == 1 => {
                        outputs[0].add_members(variable, set, group, origins.start)
                    }
                    Member::Expand(variable) => {
                        self.expand_run(stage, (variable, set, group), origins, outputs)
                    }
                    _ if set.is_empty() => {}
                    _ => outputs[0].add_lanes(group, origins),
                }
                if outputs[0].origins.len() >= self.pass.tuning.batch {
                    self.flush(stage, outputs);
                    if self.halt.is_some() {
                        return;
                    }
                }
            }
        }
    }

    /// Pairs each member of a group's set with each of several lanes that have its key.
    #[inline(never)]
    fn expand_run(
        &mut self,
        stage: Stage<'_>,
        (variable, set, group): (Variable, &Set, u32),
        origins: Range<u32>,
        outputs: &mut [Batch],
    ) {
        set.for_each(|id| {
            if self.halt.is_some() {
                return;
            }
            let output = &mut outputs[0];
            output.add_lanes(group, origins.clone());
            output.columns[variable].resize(output.origins.len(), id);
            if output.origins.len() >= self.pass.tuning.batch {
                self.flush(stage, outputs);
            }
        });
    }

    fn compute(
        &mut self,
        formula: &Formula,
        join: &Join,
        stage: Stage<'_>,
        lanes: Range<usize>,
        outputs: &mut [Batch],
    ) {
        let hard = self.registers.run(formula, self.pass.values, stage.input, lanes, &mut outputs[0]);
        for lane in hard {
            self.join(join, stage, lane..lane + 1, outputs);
        }
    }

    fn emit(&mut self, input: &Batch, lanes: Range<usize>) {
        let (pass, head) = (self.pass, &self.pass.plan.head);
        let (mut keys, members) = (Tuples::new(&head.key, input), Column::new(&head.member, input));
        let Some(source) = head.carried else {
            return lanes.for_each(|lane| _ = self.fresh.entry(keys.at(lane)).insert(members.at(lane)));
        };
        let sets = &pass.grouping(source).sets[..];
        for lane in lanes {
            let set = &sets[members.at(lane) as usize];
            self.fresh.entry(keys.at(lane)).add_all(set);
            self.spend(set.weight());
            if self.halt.is_some() {
                return;
            }
        }
    }
}
