//! Runs the constraints that a commit may break.
//!
//! They run under the writer's lock, on the database as the commit would leave it: without what the query
//! only assumed, or what `set_mode/2` made. Every constraint held before the commit, so it is run only if
//! it is new or if the commit touches what it reads. Those share one timeout.
//!
//! What a constraint reads is unknown after a restart, and after another server's commit has touched it.
//! Its text often shows that this commit cannot matter to it. Otherwise it is run, with a timeout of its
//! own: the commit is not the cause of that work, and constraints that fit the timeout one by one must
//! not refuse every commit together.

use std::{sync::Arc, time::Instant};

use hashbrown::HashSet;
use hornbase_storage::{Changed, Clause, Transaction};
use hornbase_terms::{Term, write::VariableNames};

use super::estimate::estimate_reads;
use crate::{
    catalog::{Settings, declaration::Declaration, stored::DECLARED},
    deps::{Base, Changes, ConstraintList, Due, Finding, Read},
    error::{Code, Error, Result, quote},
    feed,
    machine::{Machine, Writes},
    proof::goal_text,
    session::Session,
};

/// A constraint can use the goal cache only after it has told the cache of each change in the commit. Past so
/// many changes told in all, the rest run without it, or a load of many constraints would cost their square.
const MAX_CHANGES_TOLD: usize = 1 << 16;

pub(super) fn check(
    session: &Session,
    mut before: Transaction,
    mut after: Transaction,
    changed: &[Changed],
    cutoff: Option<Instant>,
) -> Result<()> {
    let list = Settings::of(&mut after)?.constraints;
    if list.is_empty() {
        return Ok(());
    }
    let base =
        Base { generation: before.generation(), stamp: before.stamp(), is_tentative: before.is_tentative() };
    let check = session.attached.dependencies.begin_check(base, &list);
    let each_change = || changed.iter().flat_map(feed::changes);
    let changes = Changes::new(each_change());
    let others = check.due(each_change(), &changes);
    if changed.iter().all(only_removes_constraints) {
        // This is the cure for a constraint that cannot be run, so none may stand in its way.
        check.approve(after.stamp(), Vec::new(), others.into_iter().map(|(position, _)| position));
        return Ok(());
    }
    let mut due = Vec::new();
    if changed.iter().any(|changed| changed.functor() == *DECLARED) {
        let former = Settings::of(&mut before)?.constraints;
        due.extend(new_positions(&former, &list).into_iter().map(|position| (position, Due::Touched)));
    }
    // The sort is stable, so a new constraint is run even though its reads are unknown.
    due.extend(others);
    due.sort_by_key(|&(position, _)| position);
    due.dedup_by_key(|&mut (position, _)| position);

    let mut shared = session.limits_until(cutoff);
    let mut findings = Vec::new();
    let mut cached_runs_left = 1 + MAX_CHANGES_TOLD / each_change().count().max(1);
    for (position, reason) in due {
        let (name, goal) = &list[position];
        let began = Instant::now();
        let limits = if reason == Due::Touched { shared.clone() } else { session.limits() };
        let mut estimate = None;
        // It held before the commit. If the commit touches nothing that it could read, it still does.
        // See `a_constraint_whose_text_shows_it_untouched_is_not_run`.
        if reason == Due::Unknown {
            let mut machine = session.machine(after.rewound(), limits.clone(), Writes::Private)?;
            estimate = estimate_reads(&mut machine, goal).filter(|reads| !changes.touch(reads));
        }
        let is_estimate = estimate.is_some();
        let reads = match estimate {
            Some(reads) => reads,
            None => {
                let mut machine = session.machine(after.rewound(), limits, Writes::Private)?;
                if cached_runs_left > 0 {
                    cached_runs_left -= 1;
                    use_cache(session, &mut machine, changed);
                }
                verify(session, &mut machine, name, goal)?
            }
        };
        let finding = Finding { position, reads, is_estimate };
        // Reads that the commit touches are right only if it succeeds, so they wait for that.
        if changes.touch(&finding.reads) {
            findings.push(finding);
        } else {
            check.keep_untouched(finding);
        }
        // Its time was its own. See `constraints_that_fit_the_timeout_one_by_one_do_not_refuse_every_commit`.
        if reason != Due::Touched {
            shared.deadline = shared.deadline.and_then(|deadline| deadline.checked_add(began.elapsed()));
        }
    }
    check.approve(after.stamp(), findings, std::iter::empty());
    Ok(())
}

fn only_removes_constraints(changed: &Changed) -> bool {
    let is_constraint = |stored: &Arc<Clause>| {
        matches!(Declaration::parse(stored.term().cells(), stored.args()[2]), Ok(Declaration::Constraint(..)))
    };
    changed.functor() == *DECLARED
        && !changed.is_bulk
        && changed.added.is_empty()
        && changed.removed.iter().all(is_constraint)
}

/// The positions in `list` of the goals that `former` does not have.
fn new_positions(former: &ConstraintList, list: &ConstraintList) -> Vec<usize> {
    if Arc::ptr_eq(former, list) {
        return Vec::new();
    }
    let mut seen: HashSet<&Term> = former.iter().map(|(_, goal)| goal).collect();
    (0..list.len()).filter(|&position| seen.insert(&list[position].1)).collect()
}

/// To the cache, it is a transaction on the generation before, that has made the commit's changes.
fn use_cache(session: &Session, machine: &mut Machine, changed: &[Changed]) {
    if session.common.options.goal_cache > 0 && !machine.context.txn.is_tentative() {
        let caching = &mut machine.context.caching;
        caching.share(session.attached.cache.clone(), machine.context.txn.generation() - 1);
        for change in changed.iter().flat_map(feed::changes) {
            caching.change(change.subject(), || change);
        }
    }
}

/// What a constraint reads, if it has no answer.
fn verify(session: &Session, m: &mut Machine, name: &str, goal: &Term) -> Result<Vec<Read>> {
    let goal = m.core.import(goal);
    m.start(goal, goal);
    m.note_all_reads();
    let name = quote(name);
    match m.next() {
        Ok(None) => Ok(m.context.caching.tracker.all_reads()),
        Ok(Some(answer)) => {
            let answer = goal_text(m, &m.core.heap, answer, &mut VariableNames::new());
            let mut error =
                Error::new(Code::ConstraintViolation, format!("the constraint {name} forbids {answer}"));
            error.term = Some(answer);
            Err(error)
        }
        Err(stop) => {
            let mut error = session.diagnose(m, stop);
            error.message = format!("in the constraint {name}: {}", error.message);
            if error.code == Code::Timeout {
                let cure = "make the constraint cheaper, or remove it with undeclare(constraint(Name, _))";
                error = error.with_hint(cure);
            }
            Err(error)
        }
    }
}
