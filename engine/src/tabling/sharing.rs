//! Complete tables on their way to the goal cache, and back from it.

use std::sync::Arc;

use hornbase_terms::Term;

use crate::{
    cache::{Content, Key},
    machine::{
        Machine,
        tables::{Finished, Forest},
    },
};

/// Ends the innermost group, whose first call has this table now.
pub(super) fn complete_group(m: &mut Machine, finished: &Finished) {
    m.pay_for_reads();
    let effort = m.effort();
    let freshness = &mut Forest::of(&mut m.context.tables).freshness;
    let work = freshness.work_of_group(effort);
    freshness.end_group(&mut m.context.caching, true, Some(effort));
    if finished.is_sealed() {
        // The table's reads have become indirect. Its callers must note anew whatever they read themselves.
        // See `a_dependant_still_depends_on_what_it_read_itself`.
        m.set_traps();
        finished.note_filling(&mut m.context.caching, work);
    }
}

/// Makes the cache's table for a call the query's own.
pub(super) fn adopt_shared(m: &mut Machine, key: &Key) -> Option<Arc<Finished>> {
    // A program that limits its own inferences would see them fall.
    let entry = m.context.caching.find(key).filter(|_| m.context.alarms.is_empty())?;
    let Content::Table(table) = &entry.content else { return None };
    let effort = m.effort();
    let forest = Forest::of(&mut m.context.tables);
    let caching = &mut m.context.caching;
    let finished = forest.add_finished((Term::from_flat(key.goal()), key.hash()), table.clone());
    forest.freshness.adopt(&finished, &entry.reads, &mut caching.tracker);
    caching.cache.count_hit(&entry);
    forest.freshness.depend_on(&finished, caching, effort).then_some(finished)
}
