//! Hands goals to set mode, which is the crate `hornbase-datalog`, with the machine as its host.

mod aside;
mod host;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use hornbase_datalog::{Cursor, PlanPart, Rows};
use hornbase_datalog::{Flags, Outcome, View};
use hornbase_terms::{Cells, Functor, Term, write::indicator};

use self::host::{MachineHost, are_facts_as_known};
use crate::{
    arithmetic,
    cache::{TrackedView, ViewReads},
    deps::{Read, Subject},
    machine::{
        Machine, Signal, Stop, order_numbers,
        tables::{Forest, InSetMode},
    },
};

/// The steps after which a view is worth keeping for other queries. The tests of this crate have few rows.
const WORTH_SHARING: u64 = if cfg!(test) { 200 } else { 1 << 19 };
/// How far a goal's calls are followed, to find a view or a cycle through the machine.
const MAX_REACHED: usize = 200;
/// The most parts of a plan that are reported.
const MAX_PARTS: usize = 1000;

/// The distinct answers of a goal, unless set mode declines it. It binds nothing, and leaves the heap as it was.
pub(crate) fn solve(m: &mut Machine, goal: &Term) -> Result<Option<Arc<Rows>>, Signal> {
    let Some(functor) = goal.cells().functor_of(goal.root()) else { return Ok(None) };
    if m.context.alarms.iter().any(|alarm| alarm.after_inferences.is_some()) {
        note_declined(m, functor, "the goal's inferences are limited, and set mode counts none".into());
        return Ok(None);
    }
    let mut tracked = find_view(m, goal)?;
    let TrackedView { view, reads, .. } = &mut *tracked;
    let is_new = view.work() == 0 && reads.tabled.is_empty();
    let mut host = MachineHost::new(m, reads);
    let outcome = view.solve(&mut host, goal);
    let signal = host.finish();

    // What the view had read before this call bears on the answers too. The host has noted the rest as it was read.
    let tracker = &mut m.context.caching.tracker;
    if !is_new && tracker.is_recording() && matches!(outcome, Outcome::Done(_)) {
        reads.pass_on(view.reach(functor).as_deref(), tracker);
        if reads.is_uncacheable {
            m.context.caching.mark_uncacheable();
        }
    }
    let rows = match outcome {
        Outcome::Done(rows) => Some(rows),
        Outcome::Declined(reason) => {
            note_declined(m, functor, reason);
            None
        }
        Outcome::Stopped { is_finite } => {
            let signal = signal.or_else(|| m.check_limits().err()).unwrap_or(Stop::Timeout.into());
            if matches!(signal, Signal::Stop(_)) {
                Forest::of(&mut m.context.tables).in_set_mode = Some(InSetMode { functor, is_finite });
            }
            return Err(signal);
        }
    };
    m.context.evaluators.set_mode |= rows.is_some();
    put_away(m, tracked, rows.as_ref().map_or(0, |rows| rows.bytes()));
    Ok(rows)
}

fn note_declined(m: &mut Machine, functor: Functor, reason: String) {
    if let Some(plan) = m.context.evaluators.plan.as_mut().filter(|plan| plan.len() < MAX_PARTS) {
        plan.push(PlanPart::by_machine(indicator(functor), "by resolution", reason.clone()));
    }
    m.context.evaluators.declined.get_or_insert(reason);
}

/// The query's own view if it still holds, or else one from the cache that shares a table with the goal, or a new one.
fn find_view(m: &mut Machine, goal: &Term) -> Result<Box<TrackedView>, Signal> {
    m.context.caching.tracker.keep_changes();
    let forest = Forest::of(&mut m.context.tables);
    let is_isolated = forest.freshness.is_isolated;
    if let Some((mut own, clock)) = forest.view.take() {
        let tracker = &m.context.caching.tracker;
        if clock == tracker.clock()
            || !tracker.has_outdated(own.reads.sorted(), clock) && are_facts_as_known(m, &own.reads)
        {
            return Ok(own);
        }
        report(m, &own.view);
    }
    // On the fast path the call may be stopped at any point, and the view would be lost with it.
    let may_share = !is_isolated && !m.context.limits().mode.is_fast_path();
    if let Some(shared) =
        m.context.caching.cache.shared().filter(|shared| may_share && shared.has_views()).cloned()
    {
        let reached = m.reached_by(goal.cells(), goal.root(), MAX_REACHED)?.unwrap_or_default();
        let caching = &m.context.caching;
        if let Some(found) =
            shared.take_view(&reached, caching.cache.generation(), &caching.tracker, m.spare_bytes() / 2)
            && are_facts_as_known(m, &found.reads)
        {
            return Ok(found);
        }
    }
    let settings = &m.context.settings;
    let flags = Flags {
        divides_plainly: !settings.is_iso() && !settings.flags.prefer_rationals,
        number_order: match settings.is_iso() {
            true => |left, right| order_numbers(left, right, true, arithmetic::compare),
            false => |left, right| order_numbers(left, right, false, arithmetic::compare),
        },
    };
    let mut reads = ViewReads::default();
    if settings.tables.is_automatic {
        reads.add(None, Read::all_of(Subject::RULES));
    }
    Ok(Box::new(TrackedView { view: View::new(flags, tuning(m)), reads, bytes: 0 }))
}

#[cfg(not(test))]
fn tuning(_: &Machine) -> hornbase_datalog::Tuning {
    hornbase_datalog::Tuning::USUAL
}

#[cfg(test)]
use self::tests::tuning;

/// Gives the view to the cache, or keeps it for the query's next call if there is room beside the answers.
fn put_away(m: &mut Machine, mut tracked: Box<TrackedView>, answer_bytes: usize) {
    tracked.bytes = tracked.view.bytes() + tracked.reads.bytes();
    let is_isolated = Forest::of(&mut m.context.tables).freshness.is_isolated;
    let caching = &m.context.caching;
    let is_worth_sharing =
        tracked.view.work() >= WORTH_SHARING && !tracked.reads.is_uncacheable && !is_isolated;
    // Another query must be able to derive the same without this one's changes.
    if let Some(shared) =
        caching.cache.shared().filter(|_| is_worth_sharing && m.context.evaluators.plan.is_none())
        && !caching.tracker.has_outdated(tracked.reads.sorted(), 0)
    {
        let Some(refused) = shared.keep_view(tracked, caching.cache.generation()) else { return };
        tracked = refused;
    }
    if tracked.bytes + answer_bytes < m.spare_bytes() / 2 {
        Forest::of(&mut m.context.tables).view = Some((tracked, m.context.caching.tracker.clock()));
    } else {
        report(m, &tracked.view);
    }
}

fn report(m: &mut Machine, view: &View) {
    if let Some(plan) = &mut m.context.evaluators.plan {
        let room = MAX_PARTS.saturating_sub(plan.len());
        plan.extend(view.explain().into_iter().take(room));
    }
}

/// How each tabled call of a query has been solved so far. None unless that was asked for.
pub(crate) fn plan_of(m: &Machine) -> Option<Vec<PlanPart>> {
    let mut parts = m.context.evaluators.plan.clone()?;
    let view = m.context.tables.as_ref().and_then(|forest| forest.view.as_ref());
    parts.extend(view.into_iter().flat_map(|(tracked, _)| tracked.view.explain()));
    parts.truncate(MAX_PARTS);
    if parts.is_empty() {
        let note = "it called no tabled predicate, and only tables and set_mode/2 are planned".into();
        parts.push(PlanPart::by_machine("the query".into(), "by backtracking, in the order written", note));
    }
    Some(parts)
}
