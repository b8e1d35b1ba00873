//! Runs the tasks of a round for a while, on several threads once the round has turned out long.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;
use smallvec::SmallVec;

use super::{
    Evaluator,
    batch::Task,
    component::{Component, Join},
    emit::Outlet,
    shared::Shared,
    worker::{Buffers, Report, Worker},
};
use crate::host::Result;

/// Each thread keeps its own copy of what it finds, so more would cost more than they give.
const MAX_THREADS: usize = 4;
/// So many tasks for each thread are enough for none to be idle for long.
const TASKS_A_THREAD: usize = 6;

/// One thread's part in a slice.
struct Thread<'a> {
    buffers: &'a mut Buffers,
    outlets: &'a mut [Outlet],
    report: Report,
    /// The steps of each task, with its join.
    work: SmallVec<[(usize, u64); 8]>,
}

impl Thread<'_> {
    fn run(&mut self, shared: Shared<'_>, joins: &[Join], mut next_task: impl FnMut() -> Option<Task>) {
        while !self.report.is_stopping()
            && let Some(task) = next_task()
        {
            let (join, before) = (&joins[task.join], self.report.work);
            let plan = join.plan.as_ref().expect("a join that has tasks has a plan");
            let outlet = &mut self.outlets[join.outlet];
            Worker { shared, plan, join: task.join, outlet, buffers: self.buffers, report: &mut self.report }
                .run_task(&task);
            self.work.push((task.join, self.report.work - before));
        }
        shared.is_starved.store(true, Relaxed);
    }
}

impl Evaluator<'_> {
    pub(super) fn run_slice(&mut self, component: &mut Component) -> Result<()> {
        let (allowed, state) = (self.allowed(), &mut *self.state);
        let is_long = component.round.work >= state.tuning.long_round;
        let count = if is_long {
            share_out(&mut component.round.tasks, rayon::current_num_threads().min(MAX_THREADS))
        } else {
            1
        };
        if state.buffers.len() < count {
            state.buffers.resize_with(count, Buffers::default);
        }
        while component.found.len() < count {
            let like = |outlet: &Outlet| Outlet::new(outlet.found.arity(), outlet.found.column);
            component.found.push(component.found[0].iter().map(like).collect());
        }
        // A slice is short at first, so that a bad plan is soon looked at again.
        let until_measure =
            state.meter.measure_at.saturating_sub(state.meter.work).max(state.tuning.long_round);
        let fuel = component
            .round
            .work
            .clamp(state.tuning.long_round, state.tuning.slice)
            .min(allowed.min(until_measure).div_ceil(count as u64));
        let shared = Shared {
            tables: &state.tables,
            values: &state.values,
            tuning: &state.tuning,
            fuel,
            is_starved: &AtomicBool::new(false),
        };
        let parts = state.buffers.iter_mut().zip(&mut component.found).take(count);
        let mut threads: SmallVec<[Thread<'_>; MAX_THREADS]> = parts
            .map(|(buffers, outlets)| Thread {
                buffers,
                outlets,
                report: Report::default(),
                work: SmallVec::new(),
            })
            .collect();
        let (joins, round) = (&component.joins, &mut component.round);
        match &mut threads[..] {
            [only] => only.run(shared, joins, || round.tasks.pop()),
            [own, others @ ..] => {
                let tasks = &Mutex::new(&mut round.tasks);
                rayon::in_place_scope(|scope| {
                    for other in others {
                        scope.spawn(move |_| other.run(shared, joins, || tasks.lock().pop()));
                    }
                    own.run(shared, joins, || tasks.lock().pop());
                });
            }
            [] => {}
        }
        let (mut work, mut has_huge_term) = (0, false);
        for Thread { mut report, work: by_task, .. } in threads {
            by_task.into_iter().for_each(|(join, work)| component.joins[join].work += work);
            // The latest steps were put aside first, and going on with them first keeps few bindings in hand.
            round.tasks.extend(report.suspended.drain(..).rev());
            round.waiting.append(&mut report.waiting);
            round.waiting_lanes += report.waiting_lanes;
            work += report.work;
            has_huge_term |= report.has_huge_term;
        }
        round.work += work;
        if has_huge_term {
            // Its bindings have been dropped, so the component can never be complete.
            component.round.has_huge_term = true;
        }
        self.spend(work, Some(component))
    }
}

/// Splits the largest tasks, and returns for how many threads there is work.
fn share_out(tasks: &mut Vec<Task>, threads: usize) -> usize {
    for _ in 0..threads * TASKS_A_THREAD * usize::from(threads > 1) {
        let largest = tasks.iter_mut().max_by_key(|task| task.size()).filter(|task| task.size() > 1);
        let Some(half) = largest.map(Task::split) else { break };
        tasks.insert(0, half);
        if tasks.len() >= threads * TASKS_A_THREAD + 8 {
            break;
        }
    }
    threads.min(tasks.len()).max(1)
}
