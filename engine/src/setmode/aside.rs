//! Solves a goal for set mode on a second machine, while the first waits inside the evaluation.
//!
//! The second machine borrows the transaction, and has nothing else of the query's. It may not write. So a goal that
//! turns out to have a side effect has had it on nothing, and the first machine can then solve the whole call itself.

use hornbase_datalog::{Ending, Failure, Receiver};
use hornbase_terms::{Cell, Cells, Term, atom};

use crate::{
    deps::Read,
    machine::{Limits, Machine, Stop, Writes},
};

/// Each machine that waits holds some native stack.
const MAX_DEPTH: usize = 2;

pub(super) struct Aside {
    machine: Box<Machine>,
}

pub(super) enum Fault {
    Receiver(Failure),
    Stop(Stop),
}

impl Aside {
    pub fn new(m: &Machine, limits: Limits) -> Aside {
        let context = &m.context;
        let mut machine =
            Machine::new(m.program.system, context.txn.rewound(), limits, context.settings.clone());
        machine.context.writes = Writes::Refuse;
        machine.context.evaluators.depth = context.evaluators.depth + 1;
        machine.context.evaluators.may_use_set_mode = context.evaluators.depth < MAX_DEPTH;
        Aside { machine }
    }

    pub fn has_used_slg(&self) -> bool {
        self.machine.context.evaluators.slg
    }

    /// Also gives what the goal read. `call` is `Goal-Wanted`.
    pub fn solve(
        &mut self,
        m: &mut Machine,
        call: &Term,
        receiver: Receiver<'_>,
    ) -> Result<(Ending, Vec<Read>), Fault> {
        std::mem::swap(&mut m.context.txn, &mut self.machine.context.txn);
        let before = self.machine.core.meter.inferences();
        let outcome = run(&mut self.machine, call, receiver);
        std::mem::swap(&mut m.context.txn, &mut self.machine.context.txn);
        m.core.meter.add_inferences(self.machine.core.meter.inferences() - before);
        if !matches!(outcome, Ok((Ending::Finished, _))) {
            // Some may be incomplete.
            self.machine.context.tables = None;
        }
        outcome
    }
}

fn run(m: &mut Machine, call: &Term, receiver: Receiver<'_>) -> Result<(Ending, Vec<Read>), Fault> {
    let call = m.core.import(call);
    let [goal, wanted] = m.core.heap.args_of(call, atom::MINUS).expect("a call is a pair");
    // The tables of the goals before are complete, and nothing has changed since.
    let tables = m.context.tables.take();
    m.start(goal, wanted);
    m.context.tables = tables;
    m.note_all_reads();
    let ending = loop {
        match m.next() {
            Ok(_) if m.context.caching.tracker.is_all_uncacheable() => break Ending::Unfit,
            Ok(Some(_)) if m.core.delays() != Cell::NIL => break Ending::Unfit,
            Ok(Some(wanted)) => {
                let heap = &m.core.heap;
                receiver(heap, heap.as_callable(wanted).map_or(&[], |(_, args)| args))
                    .map_err(Fault::Receiver)?;
            }
            Ok(None) => break Ending::Finished,
            Err(Stop::Exception(_)) => break Ending::Raised,
            Err(Stop::Memory | Stop::Halt | Stop::Ask(_) | Stop::ReadOnly | Stop::Stale | Stop::Replayed) => {
                break Ending::Unfit;
            }
            Err(stop) => return Err(Fault::Stop(stop)),
        }
    };
    Ok((ending, if ending == Ending::Finished { m.context.caching.tracker.all_reads() } else { Vec::new() }))
}
