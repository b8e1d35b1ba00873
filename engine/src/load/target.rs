//! Where every format puts what it reads.
//!
//! Clauses wait by predicate until something could see them: a directive, or the end of the source.
//! A predicate with few is then asserted. One with many has gone straight to staged segments.

use std::sync::Arc;

use hashbrown::HashMap;
use hornbase_storage::{Batch, Builder, Origin, Stage};
use hornbase_terms::{AtomSet, Cell, Functor, Term, atom};

use super::{
    redo::{self, Action, Directive},
    report::{Loaded, Report},
};
use crate::{
    catalog::stored,
    commit::check_record_size,
    diagnostics,
    error::{Code, Error, Result},
    machine::{MAX_ARITY, Machine, Signal, Writes},
    memory::Claim,
    session::Session,
    text_size,
};

/// A predicate with this many clauses waiting gets segments of its own.
const MANY: usize = 2000;
/// So does one with this many, once the load is large enough for asserted clauses to weigh on memory.
const SOME: usize = 50;
const LARGE_LOAD: u64 = 50_000;
/// Clauses that take this much get segments however few they are.
const MANY_BYTES: usize = 4 << 20;
/// The least that a waiting predicate holds.
const WAITING_BYTES: usize = 512;
/// When all predicates together hold this much, they stop waiting.
const MAX_WAITING_BYTES: usize = 256 << 20;
/// One segment's builder holds about this share of that at most.
const BUILDERS: usize = 8;

pub struct Target {
    pub session: Session,
    pub machine: Box<Machine>,
    pub report: Report,
    pub reply: Loaded,
    /// The source that clauses now belong to. Flush before changing it.
    pub source: Option<Source>,
    stage: Stage,
    waiting: Vec<Waiting>,
    waiting_bytes: usize,
    most_waiting_bytes: usize,
    /// On the memory of the clauses that wait.
    claim: Claim,
    positions: HashMap<Functor, usize>,
    actions: Vec<Action>,
    /// Holds the names of the predicates met, which the machine's collector might let go.
    names: AtomSet,
}

pub struct Source {
    pub name: Arc<str>,
    /// The part being read, and its name in storage.
    pub part: usize,
    pub stored_as: Arc<str>,
}

struct Waiting {
    functor: Functor,
    batches: Vec<Batch>,
    rows: usize,
    /// Those in the builder count too.
    bytes: usize,
    builder: Option<Box<Builder>>,
}

impl Target {
    pub fn new(session: Session) -> Result<Target> {
        let mut machine = session.machine(session.db.begin(), session.untimed_limits(), Writes::Private)?;
        machine.context.settings.loading = Some(Box::default());
        Ok(Target {
            stage: session.db.stage().within(session.memory()),
            claim: machine.context.new_claim(),
            most_waiting_bytes: most_waiting_bytes(&machine),
            session,
            machine,
            report: Report::default(),
            reply: Loaded::default(),
            source: None,
            waiting: Vec::new(),
            waiting_bytes: 0,
            positions: HashMap::new(),
            actions: Vec::new(),
            names: AtomSet::new(),
        })
    }

    /// The predicate that the rows of a table go to. It exists from now on, even if there are none.
    pub fn predicate(&mut self, name: &str, arity: usize) -> Result<Functor> {
        if arity > MAX_ARITY {
            let message =
                format!("there are {arity} columns, and a predicate has at most {MAX_ARITY} arguments");
            return Err(Error::bad_data(message).with_hint("pick some with `columns`"));
        }
        let functor = Functor::new(self.names.intern(name), arity);
        let checked = self.machine.check_definable(functor);
        checked.map_err(|signal| {
            self.diagnose(signal).with_hint("give the facts another name with `predicate`")
        })?;
        if self.machine.context.txn.relation(functor).is_none() {
            self.take(Action::Define(functor))?;
        }
        Ok(functor)
    }

    /// Adds facts, or notes the errors that were found among them.
    pub fn add_rows(&mut self, functor: Functor, batch: Batch, errors: Vec<Error>) -> Result<()> {
        errors.into_iter().try_for_each(|error| self.report.error(error))?;
        if functor.arity() > MAX_ARITY
            || self.machine.check_definable(functor).is_err()
            || !self.machine.context.descriptors(functor).is_empty()
        {
            let clauses = batch.clauses(functor)?;
            return clauses
                .iter()
                .try_for_each(|(clause, line)| self.add_term(clause.term(), (*line).into()).map(drop));
        }
        if batch.is_empty() {
            return Ok(());
        }
        let (position, rows, bytes) = (self.position_of(functor), batch.len(), batch.bytes());
        self.waiting[position].batches.push(batch);
        self.count(position, rows, bytes)
    }

    /// Adds any clause, with the checks of `assertz/1`. Returns its predicate, unless it was refused.
    pub fn add_term(&mut self, clause: &Term, line: u64) -> Result<Option<Functor>> {
        self.machine
            .make_room(text_size::spelled_out(clause.atoms()))
            .map_err(|signal| self.diagnose(signal).on_line(line))?;
        let mark = self.machine.core.heap.mark();
        let root = self.machine.core.heap.term(clause);
        let added = match self.machine.check_clause(root) {
            Ok((functor, checked)) => {
                let position = self.position_of(functor);
                let batches = &mut self.waiting[position].batches;
                if batches.is_empty() {
                    batches.push(Batch::new(functor.arity()));
                }
                let batch = batches.last_mut().expect("there is a batch");
                let before = batch.bytes();
                batch.clause(&self.machine.core.heap, checked, line as u32);
                let bytes = batch.bytes() - before;
                self.count(position, 1, bytes).map(|()| Some(functor))
            }
            Err(signal) => {
                let mut error = self.diagnose(signal).on_line(line);
                if self
                    .machine
                    .predicate_of(self.machine.core.head_and_body(root)[0])
                    .is_ok_and(|head| head.name() == atom::COMMA)
                {
                    error.hint = Some(
                        "is there a full stop before this line where a comma was meant, or the reverse?"
                            .into(),
                    );
                }
                self.report.error(error).map(|()| None)
            }
        };
        self.machine.core.heap.free_since(mark);
        added
    }

    fn position_of(&mut self, functor: Functor) -> usize {
        *self.positions.entry(functor).or_insert_with(|| {
            self.names.hold(functor.name());
            self.waiting.push(Waiting {
                functor,
                batches: Vec::with_capacity(1),
                rows: 0,
                bytes: 0,
                builder: None,
            });
            self.waiting_bytes += WAITING_BYTES;
            self.waiting.len() - 1
        })
    }

    fn count(&mut self, position: usize, rows: usize, bytes: usize) -> Result<()> {
        let most = self.most_waiting_bytes;
        let waiting = &mut self.waiting[position];
        self.reply.loaded += rows as u64;
        self.waiting_bytes += bytes.min((most / BUILDERS).saturating_sub(waiting.bytes));
        (waiting.rows, waiting.bytes) = (waiting.rows + rows, waiting.bytes + bytes);
        if waiting.rows >= MANY || waiting.bytes >= MANY_BYTES {
            self.build(position)?;
        }
        if self.waiting_bytes > most {
            return self.flush();
        }
        if self.claim.cover(self.waiting_bytes) { Ok(()) } else { Err(diagnostics::overloaded()) }
    }

    fn build(&mut self, position: usize) -> Result<()> {
        let waiting = &mut self.waiting[position];
        let builder = match &mut waiting.builder {
            Some(builder) => builder,
            none => none.insert(new_builder(&self.stage, &mut self.machine, waiting.functor)?),
        };
        waiting.rows = 0;
        // The rest of a load that will be refused is only read for its errors.
        let is_wanted = !self.report.has_errors();
        Ok(waiting.batches.drain(..).filter(|_| is_wanted).try_for_each(|batch| builder.push(batch))?)
    }

    /// Makes every clause so far visible to goals.
    pub fn flush(&mut self) -> Result<()> {
        self.positions.clear();
        self.waiting_bytes = 0;
        for Waiting { functor, batches, mut builder, rows, .. } in std::mem::take(&mut self.waiting) {
            self.session.cancel.check()?;
            if builder.is_none() && rows >= SOME && self.reply.loaded >= LARGE_LOAD {
                builder = Some(new_builder(&self.stage, &mut self.machine, functor)?);
            }
            if let Some(mut builder) = builder {
                batches.into_iter().try_for_each(|batch| builder.push(batch))?;
                self.take(Action::Attach(functor, builder.finish()?, self.origin(0).source))?;
                continue;
            }
            for batch in batches {
                for (clause, line) in batch.clauses(functor)? {
                    self.take(Action::Assert(clause, self.origin(line.into())))?;
                }
            }
        }
        self.claim.shrink_to(0);
        self.most_waiting_bytes = most_waiting_bytes(&self.machine);
        self.machine.check_limits().map_err(|signal| self.diagnose_own(signal))
    }

    pub fn origin(&self, line: u64) -> Origin {
        Origin { source: self.source.as_ref().map(|source| source.stored_as.clone()), line: line as u32 }
    }

    /// Takes an action that runs no goal of the program's.
    pub fn take(&mut self, action: Action) -> Result<()> {
        self.attempt(action).map(drop).map_err(|signal| self.diagnose_own(signal))
    }

    /// Takes an action, and notes it for the commit. Flush first if it is a directive.
    pub fn attempt(&mut self, mut action: Action) -> Result<bool, Signal> {
        let outcome = action.take(&self.session, &mut self.machine);
        if let (Action::Run(Directive { required: Some(required), .. }), Ok(outcome)) =
            (&mut action, &outcome)
        {
            *required = *outcome;
        }
        self.note(action);
        outcome.and_then(|outcome| self.machine.tick(1).map(|()| outcome))
    }

    fn note(&mut self, action: Action) {
        let goal = if let Action::Run(directive) = &action { directive.goal.cells() } else { &[] };
        self.machine.context.keep_bytes(size_of::<Action>() + size_of_val(goal));
        self.actions.push(action);
    }

    /// Solves a goal for its template, and notes it for the commit in case it changed something.
    pub fn evaluate(&mut self, parts: [Cell; 2], line: u64) -> Result<Option<Term>, Signal> {
        let (goal, origin, writes) =
            (self.machine.export(parts[0])?, self.origin(line), self.machine.context.write_count());
        let answer = redo::solve_once(&self.session, &mut self.machine, parts, &origin);
        if self.machine.context.write_count() != writes {
            self.note(Action::Run(Directive { goal, origin, required: None }));
        }
        answer
    }

    /// Makes a declaration that belongs to no source, and so outlives this one.
    pub fn declare(&mut self, declaration: Term) -> Result<()> {
        let goal = redo::in_library(&declaration);
        self.take(Action::Run(Directive { goal, origin: Origin { source: None, line: 0 }, required: None }))
    }

    pub fn diagnose(&mut self, signal: impl Into<Signal>) -> Error {
        self.session.diagnose(&mut self.machine, signal)
    }

    /// For work that is the load's own, and no goal's.
    fn diagnose_own(&mut self, signal: Signal) -> Error {
        match self.diagnose(signal) {
            error if error.code == Code::MemoryLimit => error.with_hint(
                "small predicates stay in memory until the load commits: split the file, or raise --query-memory",
            ),
            error => error,
        }
    }

    /// `ending` is how reading ended.
    pub fn finish(mut self, ending: Result<()>) -> Result<Loaded> {
        let ending = ending.and_then(|()| self.flush());
        self.session.cancel.check()?;
        self.report.conclude(ending).map_err(|mut error| {
            error.output =
                Some(self.machine.context.streams.take_output()).filter(|output| !output.is_empty());
            error
        })?;
        self.stage.sync()?;
        check_record_size(&self.session, &mut self.machine)?;
        let context = { self.machine }.context;
        let (generation, output) = redo::commit(&mut self.session, context, &self.actions)?;
        Ok(Loaded { generation, output, warnings: self.report.into_warnings(), ..self.reply })
    }
}

/// Fewer may wait as the load's memory fills.
fn most_waiting_bytes(machine: &Machine) -> usize {
    MAX_WAITING_BYTES.min(machine.spare_bytes() / 4).max(machine.context.limits().memory / 32)
}

fn new_builder(stage: &Stage, machine: &mut Machine, functor: Functor) -> Result<Box<Builder>> {
    Ok(Box::new(stage.builder(functor, &stored::layout(&mut machine.context.txn, functor)?)))
}
