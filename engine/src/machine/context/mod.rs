//! The request's context: its transaction, its limits and all else that it has beside terms and code.

mod account;
mod consulting;
mod limits;
mod locking;
mod trace;

use hornbase_storage::{Origin, Transaction};

use self::{account::Account, consulting::Consultation, trace::Trace};
pub(crate) use self::{
    limits::{Alarm, Limits},
    locking::Writes,
    trace::Entered,
};
use super::{caching::Caching, tables::Forest};
use crate::{catalog::Settings, streams::Streams};

/// What has filled tables and solved `set_mode/2` in this query.
#[derive(Default)]
pub(crate) struct Evaluators {
    /// Only tests turn it off.
    pub may_use_set_mode: bool,
    pub set_mode: bool,
    pub slg: bool,
    /// Why set mode did not take the first goal that it was offered and refused.
    pub declined: Option<String>,
    /// How many machines are waiting, each inside set mode, for this one to solve a goal.
    pub depth: usize,
    /// If a plan is wanted: the parts of the views that set mode has finished with, and the calls that it declined.
    pub plan: Option<Vec<hornbase_datalog::PlanPart>>,
}

pub(crate) struct Context {
    /// Read it freely. Change its clauses only through a [`Writer`](super::Writer).
    pub txn: Transaction,
    /// A built-in that changes its flags must call [`Machine::apply_flags`](super::Machine::apply_flags).
    pub settings: Settings,
    pub writes: Writes,
    /// How many times the query has gone to write.
    write_count: u64,
    /// Where the clauses that the goal asserts are said to come from.
    pub origin: Option<Origin>,

    pub caching: Caching,
    /// Made by the first tabled call.
    pub tables: Option<Box<Forest>>,
    pub evaluators: Evaluators,

    pub streams: Streams,
    pub random: fastrand::Rng,
    pub consultation: Consultation,
    /// Only on a machine that explains goals.
    pub trace: Option<Box<Trace>>,

    pub(super) limits: Limits,
    pub alarms: Vec<Alarm>,
    account: Account,
}

impl Context {
    #[inline]
    pub(super) fn new(txn: Transaction, limits: Limits, settings: Settings) -> Context {
        let mut context = Context {
            caching: Caching::new(),
            txn,
            settings,
            writes: Writes::Commit,
            write_count: 0,
            origin: None,
            tables: None,
            evaluators: Evaluators::default(),
            streams: Streams::default(),
            random: fastrand::Rng::new(),
            consultation: Consultation::default(),
            trace: None,
            account: Account::new(&limits),
            limits,
            alarms: Vec::new(),
        };
        context.interrupt_scans_at_limits();
        context
    }

    /// Drops what belonged to a goal that will never be run again.
    pub(super) fn abandon_goal(&mut self) {
        self.alarms.clear();
        self.caching.tracker.abandon_all();
        self.caching.revalidations.clear();
        self.tables = None;
    }
}
