//! Complete tables on their way to the goal cache, and back from it.

use std::sync::Arc;

use hornbase_terms::Term;

use super::{complete::Table, forest::Forest, freshness::Finished};
use crate::{
    cache::{Content, Key},
    machine::Machine,
};

/// Ends the innermost group, whose first call has this table now.
pub(super) fn complete_group(m: &mut Machine, finished: &Finished) {
    m.pay_for_reads();
    let (effort, ledger) = (m.effort(), &mut Forest::of(&mut m.context.tables).ledger);
    let work = ledger.work_of_group(effort);
    ledger.end_group(&mut m.context.caching.tracker, true, Some(effort));
    if finished.is_sealed() {
        m.set_traps();
        let epoch = m.context.caching.epoch();
        finished.note_filling(&mut m.context.caching.tracker, epoch, work);
    }
}

/// Makes the cache's table for a call the query's own.
pub(super) fn adopt_shared(m: &mut Machine, key: &Key) -> Option<Arc<Finished>> {
    // A program that limits its own inferences would see them fall.
    let entry = m.context.caching.tracker.find(key).filter(|_| m.context.alarms.is_empty())?;
    let Content::Other(content) = &entry.content else { return None };
    let (table, now) = (content.downcast_ref::<Table>()?.clone(), [m.context.caching.epoch(), m.effort()]);
    let (forest, tracker) = (Forest::of(&mut m.context.tables), &mut m.context.caching.tracker);
    let finished = forest.add_finished((Term::from_flat(key.goal()), key.hash()), table);
    forest.ledger.adopt(&finished, entry.read_list(), tracker);
    tracker.count_hit(&entry);
    forest.ledger.depend_on(&finished, tracker, now).then_some(finished)
}
