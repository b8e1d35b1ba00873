//! Fills a component: takes in answers, hands them to consumers, and completes the tables.

use std::{collections::VecDeque, sync::Arc};

use hornbase_terms::Cell;

use super::{
    calls::{self, Caller},
    complete::list_answers,
    modes,
    rows::{bind, place, values_of, with_row},
    sharing::complete_group,
    well_founded::Model,
};
use crate::{
    cache::{CompleteTable, Truth},
    machine::{
        Machine, Outcome, Signal,
        tables::{Consumer, Delay, Forest, Open, TableAnswers},
    },
};

/// A clause of this table has succeeded. Nothing follows, so it fails.
pub(super) fn answer(m: &mut Machine, table: usize, template: Cell) -> Outcome {
    m.tick(1)?;
    let (values, delays) = (values_of(&m.core.heap, template), m.core.delays());
    if Forest::of(&mut m.context.tables).open[table].answers.keyed.is_some() {
        return modes::answer(m, table, values);
    }
    let proved_at = with_row(m, &values, |m, row| {
        let forest = Forest::of(&mut m.context.tables);
        let added = forest.open[table].answers.insert(row);
        forest.derive(table, added, row, &m.core.heap, delays);
        forest.open[table].is_proved().then(|| forest.top().level)
    })?;
    // A ground call needs one proof, so the rest of its search is cut.
    proved_at.map_or(Ok(false), |level| m.cut_and_fail(level + 1))
}

impl Forest {
    /// Notes how the answer at a position was derived, and whether it is new.
    #[inline]
    pub(super) fn derive(
        &mut self,
        table: usize,
        (position, is_new): (usize, bool),
        row: &[Cell],
        heap: &[Cell],
        delays: Cell,
    ) {
        let answers = &mut self.open[table].answers;
        if delays == Cell::NIL {
            answers.prove(position);
        } else {
            let bytes = answers.suppose((position, is_new), Delay::all_in(heap, delays));
            self.charge(table, bytes);
        }
        if is_new {
            self.announce(table, row);
        }
    }
}

/// The newest generator's clauses, or the consumer that it last resumed, have nothing more to give.
pub(super) fn schedule(m: &mut Machine, [goal, template]: [Cell; 2]) -> Outcome {
    m.tick(1)?;
    let forest = Forest::of(&mut m.context.tables);
    if let Some(consumer) = forest.top().feeding.take() {
        forest.park(consumer);
    }
    let top = forest.top();
    let (table, caller) = (top.table, Caller { goal, template, purpose: top.purpose });
    // Only a leader completes, and only once no consumer has an answer to catch up on and no negation waits.
    if top.oldest < table {
        hand_over(m);
        calls::wait(m, table, caller)
    } else if let Some(consumer) = top.agenda.pop_front() {
        resume_consumer(m, consumer)
    } else if let Some(negation) = top.negations.pop_back() {
        Ok(resume_negation(m, &negation))
    } else {
        complete(m, table, caller)
    }
}

/// The generator is not a leader, so its work falls to the one before it.
fn hand_over(m: &mut Machine) {
    /// Moves the shorter list, or a long chain would move its work again at each link.
    fn merge<T>(older: &mut VecDeque<T>, mut newer: VecDeque<T>) {
        if older.len() < newer.len() {
            older.drain(..).rev().for_each(|item| newer.push_front(item));
            *older = newer;
        } else {
            older.append(&mut newer);
        }
    }
    m.core.pop_marker();
    let forest = Forest::of(&mut m.context.tables);
    let generator = forest.pop_generator();
    merge(&mut forest.top().agenda, generator.agenda);
    merge(&mut forest.top().negations, generator.negations);
    if generator.begins_group {
        forest.freshness.end_group(&mut m.context.caching, false, None);
    }
}

fn resume_consumer(m: &mut Machine, consumer: Box<Consumer>) -> Outcome {
    let (template, is_plain) = (m.resume(&consumer.continuation), consumer.continuation.is_plain());
    Forest::of(&mut m.context.tables).top().feeding = Some(consumer);
    if !is_plain {
        return Ok(give_next(m, template)? == Some(true));
    }
    m.core.push_feed(template);
    feed(m, template)
}

/// Gives the consumer being fed another answer, on frames that are in place already.
pub(super) fn feed(m: &mut Machine, template: Cell) -> Outcome {
    let unifies = give_next(m, template)?;
    if unifies.is_none() {
        m.core.pop_feed();
    }
    Ok(unifies == Some(true))
}

/// None if there is no answer left to give, or no use in it.
#[inline]
fn give_next(m: &mut Machine, template: Cell) -> Result<Option<bool>, Signal> {
    let Forest { open, generators, .. } = Forest::of(&mut m.context.tables);
    let consumer =
        generators.last_mut().and_then(|top| top.feeding.as_mut()).expect("a consumer is being fed");
    let answers = &open[consumer.table].answers;
    let next =
        answers.live_from(consumer.next).next().filter(|_| !open[consumer.continuation.owner].is_proved());
    consumer.next = next.map_or(answers.rows().len(), |position| position + 1);
    let Some(position) = next else { return Ok(None) };
    let row = answers.rows().get(position);
    let (values, work) = (place(row, &mut m.core.heap), 1 + row.len() / 8);
    if answers.is_conditional(position) {
        let delay = Delay::answer(consumer.table, position);
        m.core.delay(delay);
    }
    m.tick(work)?;
    bind(m, template, &values).map(Some)
}

/// Nothing else can run, so a `tnot/1` goes on as if its goal will have no answer.
fn resume_negation(m: &mut Machine, negation: &Consumer) -> bool {
    let open = &Forest::of(&mut m.context.tables).open;
    let is_open = !open[negation.table].answers.has_true && !open[negation.continuation.owner].is_proved();
    if is_open {
        m.resume(&negation.continuation);
        m.core.delay(Delay::negation(negation.table));
    }
    is_open
}

/// Whether the answers of a component could have been others, had another of its calls come first.
/// That is so even of `min` and `max`, in a program where a better value leads to a worse one. And a call
/// that has been proved skips the rest of its clauses, of which one might have raised an error.
fn depends_on_entry(component: &[Open]) -> bool {
    component.len() > 1
        && component.iter().any(|open| open.has_cut || open.answers.keyed.is_some() || open.is_proved())
}

/// Until the tables have been made, an exception still finds the marker, and drops them all.
fn complete(m: &mut Machine, leader: usize, caller: Caller) -> Outcome {
    let component = &mut Forest::of(&mut m.context.tables).open[leader..];
    // See `the_call_that_enters_a_cycle_decides_nothing_for_later_queries`.
    if depends_on_entry(component) {
        m.context.caching.mark_uncacheable();
    }
    let answers: Vec<TableAnswers> =
        component.iter_mut().map(|open| std::mem::take(&mut open.answers)).collect();
    let has_conditions = answers.iter().any(|answers| answers.conditions.is_some());
    let model = has_conditions.then(|| Model::of(m, &answers, leader)).transpose()?;
    let mut tables = Vec::with_capacity(answers.len());
    for (table, answers) in answers.into_iter().enumerate() {
        let truth = |position| model.as_ref().map_or(Truth::True, |model| model.truth(table, position));
        tables.push(CompleteTable::Listed(Arc::new(list_answers(m, &answers, truth)?)));
    }

    m.core.pop_marker();
    let forest = Forest::of(&mut m.context.tables);
    let generator = forest.pop_generator();
    let mut last = None;
    for table in tables.into_iter().rev() {
        let key = forest.pop_open();
        let finished = forest.add_finished(key, table);
        forest.freshness.add(last.insert(finished).clone());
    }
    let finished = last.expect("a component has its leader");
    if generator.begins_group {
        complete_group(m, &finished);
    }
    calls::give(m, finished, caller)
}
