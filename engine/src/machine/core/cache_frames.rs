//! The frames and choices by which the goal cache records and replays goals.
//!
//! A recorded goal runs above a *marker* choice, which retains its [`Recorder`], and inside a *recording
//! frame*, through which each of its answers returns. A replay is one choice, which retains its [`Replay`].

use hornbase_terms::{Cell, Cells, atom};

use super::{Core, NO_PROCEDURE, Recorder, Replay, Retained, Routine, choices::unlink};
use crate::machine::{caching::Recorded, program::TERM_SLOT};

/// The other slots of a recording frame: the position of its marker choice, and of the oldest marker
/// whose frame it now stands for.
const MARKER: usize = TERM_SLOT + 1;
const OLDEST_MARKER: usize = TERM_SLOT + 2;

impl Core {
    /// Makes the goal that was just started go to the cache first, as `query(Goal, Template, Suppositions)`.
    pub(in crate::machine) fn start_as_query(&mut self, suppositions: Cell) {
        self.registers[0] =
            self.heap.compound(atom::QUERY, &[self.registers[0], self.template(), suppositions]);
        self.control.resume = Routine::Query;
    }

    /// The term that [`start_as_query`](Self::start_as_query) made. No procedure is current from here on.
    pub(in crate::machine) fn enter_query(&mut self) -> Cell {
        self.control.procedure = NO_PROCEDURE;
        self.registers[0]
    }

    /// Says where to go to call a goal that is a term.
    pub(in crate::machine) fn call_goal(&mut self, goal: Cell) -> usize {
        self.registers[0] = goal;
        Routine::Start.address()
    }

    /// Sets up a call of a procedure again, after the cache has used the registers.
    pub(in crate::machine) fn restore_call(&mut self, procedure: u32, goal: Cell) {
        let args = self.heap.as_callable(goal).map_or(&[][..], |(_, args)| args);
        self.registers[..args.len()].copy_from_slice(args);
        self.control.procedure = procedure;
        self.control.barrier = self.choices.len();
    }

    /// Makes whatever is called next return to the start of the query or the call that is being entered.
    pub(in crate::machine) fn postpone_call(&mut self, arity: usize) {
        match self.control.procedure {
            NO_PROCEDURE => self.push_resumption(1, Routine::Query.address()),
            _ => self.push_resumption(arity, Routine::Enter.address()),
        }
    }

    /// How many choices retain something, which bounds the goals that are being recorded or replayed.
    pub(in crate::machine) fn retaining_choices(&self) -> usize {
        self.retained.len()
    }

    /// Pushes a marker and a recording frame, to which whatever is called next returns.
    pub(in crate::machine) fn push_recorder(&mut self, template: Cell, recorder: Box<Recorder>) {
        let marker = Cell::int(self.choices.len() as i64);
        self.push_choice(Routine::Recorded.address(), 0);
        self.allocate(OLDEST_MARKER);
        self.stack[self.frame - TERM_SLOT] = template;
        self.stack[self.frame - MARKER] = marker;
        self.stack[self.frame - OLDEST_MARKER] = marker;
        self.continuation = Routine::Record.address();
        self.attach_to_choice(Retained::Recorder { recorder: Some(recorder), frame: self.frame });
    }

    pub(in crate::machine) fn recorder_at(&mut self, marker: usize) -> &mut Option<Box<Recorder>> {
        let found = self.retained.binary_search_by_key(&marker, |(position, _)| *position);
        match found.map(|index| &mut self.retained[index].1) {
            Ok(Retained::Recorder { recorder, .. }) => recorder,
            _ => unreachable!("a marker retains its recorder for as long as its goal can run"),
        }
    }

    /// The marker of the recorder that may be the whole query's.
    pub(in crate::machine) fn outermost_marker(&self) -> Option<usize> {
        match self.retained.first() {
            Some(&(marker, Retained::Recorder { .. })) => Some(marker),
            _ => None,
        }
    }

    /// Visits each recorder, and lets go of the template of those whose draft `gives_up` has just dropped.
    pub(in crate::machine) fn give_up_recorders(&mut self, mut gives_up: impl FnMut(&mut Recorder) -> bool) {
        for (_, retained) in &mut self.retained {
            if let Retained::Recorder { recorder: Some(recorder), frame } = retained
                && gives_up(recorder)
            {
                // The template keeps alive whatever the goal builds for its caller, who may not want it.
                self.stack[*frame - TERM_SLOT] = Cell::NIL;
            }
        }
    }

    /// The marker of the current frame, which is a recording frame.
    pub(super) fn recording_marker(&self) -> usize {
        self.stack[self.frame - MARKER].address()
    }

    /// The template of the current frame, which is a recording frame.
    pub(in crate::machine) fn recorded_template(&self) -> Cell {
        self.stack[self.frame - TERM_SLOT]
    }

    /// Leaves a recording frame. A recorder that still has a draft must hear when the caller backtracks.
    pub(super) fn leave_recording(&mut self, marker: usize, answer: Recorded) -> usize {
        if answer.is_drafting {
            self.registers[0] = Cell::int(marker as i64);
            self.push_choice(Routine::Rerecord.address(), 1);
        } else if answer.is_wanted {
            self.leave_idle_recorders();
        }
        if !answer.is_wanted {
            return self.backtrack();
        }
        self.deallocate();
        self.proceed()
    }

    /// Makes this frame stand for its callers that have been given up too, or each answer of a deep
    /// recursion would pass through them all. Drops their markers if nothing is left above.
    fn leave_idle_recorders(&mut self) {
        let mut outermost = self.frame;
        loop {
            let (caller, continuation) = unlink(self.stack[outermost - 1]);
            if continuation != Routine::Record.address()
                || !self.is_idle(self.stack[caller - MARKER].address())
            {
                break;
            }
            outermost = caller;
        }
        // Each frame on the way is shortened too, as the next answer may be its own.
        let mut frame = self.frame;
        while frame != outermost {
            let (caller, _) = unlink(self.stack[frame - 1]);
            self.stack[frame - 1] = self.stack[outermost - 1];
            self.stack[frame - OLDEST_MARKER] = self.stack[outermost - OLDEST_MARKER];
            frame = caller;
        }
        let oldest = self.stack[self.frame - OLDEST_MARKER].address();
        while self.choices.len() > oldest && self.choices[self.choices.len() - 1].leads_to(Routine::Recorded)
        {
            self.pop_retaining_choice();
        }
    }

    fn is_idle(&mut self, marker: usize) -> bool {
        self.recorder_at(marker).as_ref().is_some_and(|recorder| recorder.is_idle())
    }

    /// Pushes the choice that gives a goal's further answers from an entry.
    pub(in crate::machine) fn push_replay(&mut self, goal: Cell, template: Cell, replay: Replay) {
        self.registers[..2].copy_from_slice(&[goal, template]);
        self.push_choice(Routine::Replay.address(), 2);
        self.attach_to_choice(Retained::Replay(replay));
    }

    /// What the last choice retains, which is a replay's.
    pub(in crate::machine) fn last_replay(&mut self) -> &mut Replay {
        match self.retained.last_mut() {
            Some((_, Retained::Replay(replay))) => replay,
            _ => unreachable!("a replay's choice retains it"),
        }
    }

    pub(in crate::machine) fn pop_replay(&mut self) {
        self.check_last_choice(Routine::Replay);
        self.pop_retaining_choice();
    }

    pub(in crate::machine) fn replays(&self) -> impl Iterator<Item = &Replay> {
        self.retained.iter().filter_map(|(_, retained)| match retained {
            Retained::Replay(replay) => Some(replay),
            _ => None,
        })
    }
}
