//! The limits of a query, and the alarms that a program sets itself.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Instant,
};

use hornbase_storage::RunMode;
use hornbase_terms::Term;

use super::Context;
use crate::{
    machine::{Machine, Stop},
    memory::Pool,
};

#[derive(Clone)]
pub(crate) struct Limits {
    pub deadline: Option<Instant>,
    /// In bytes, for everything that the query holds.
    pub memory: usize,
    /// What it shares with all other queries.
    pub pool: Arc<Pool>,
    /// Set from any thread to end the query.
    pub cancelled: Arc<AtomicBool>,
    /// Whatever may block, or run long without a look at these limits, must ask this first.
    pub mode: RunMode,
}

impl Limits {
    /// Why the query must stop, if it must. Only work that has run for a while asks, and on the fast path
    /// that is already too long.
    pub fn breach(&self) -> Option<Stop> {
        if self.mode.is_fast_path() {
            Some(Stop::LeftFastPath)
        } else if self.cancelled.load(Ordering::Relaxed) {
            Some(Stop::Cancelled)
        } else {
            self.deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| Stop::Timeout)
        }
    }
}

/// An exception that a program has asked to get at a certain time, or after so many inferences.
pub(crate) struct Alarm {
    pub at: Option<Instant>,
    pub after_inferences: Option<u64>,
    /// Taken when it goes off.
    pub ball: Option<Term>,
}

impl Context {
    /// The exception of the first alarm whose time has come, or whose inferences have been made.
    pub(in crate::machine) fn take_due_alarm(&mut self, inferences: u64) -> Option<Term> {
        let is_due = |alarm: &&mut Alarm| {
            alarm.at.is_some_and(|at| Instant::now() >= at)
                || alarm.after_inferences.is_some_and(|most| inferences > most)
        };
        self.alarms.iter_mut().filter(is_due).find_map(|alarm| alarm.ball.take())
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    pub fn set_limits(&mut self, limits: Limits) {
        self.limits = limits;
        self.interrupt_scans_at_limits();
    }

    /// Lets a long scan that finds nothing notice the deadline.
    pub(super) fn interrupt_scans_at_limits(&mut self) {
        let limits = self.limits.clone();
        self.txn.interrupt_when(move || limits.breach().is_some());
    }

    /// Replaces storage's word that it was interrupted with the reason.
    pub(in crate::machine) fn diagnose_interruption(&self, stop: Box<Stop>) -> Box<Stop> {
        match *stop {
            Stop::Storage(hornbase_storage::Error::Interrupted) => {
                self.limits.breach().map_or(stop, Box::new)
            }
            _ => stop,
        }
    }

    /// The limits, with the deadline brought forward to the first alarm.
    pub fn limits_with_alarms(&self) -> Limits {
        let alarms = self.alarms.iter().filter(|alarm| alarm.ball.is_some()).filter_map(|alarm| alarm.at);
        Limits { deadline: alarms.chain(self.limits.deadline).min(), ..self.limits.clone() }
    }
}

impl Machine {
    pub fn set_alarm(&mut self, alarm: Alarm) {
        self.context.alarms.push(alarm);
        self.core.meter.interrupt();
    }
}
