//! What a load does with each term of a program: expands it, stores it or runs it.

use std::{collections::VecDeque, sync::Arc};

use hornbase_terms::{Cell, Cells, Functor, Syntax, Term, atom, write::indicator};

use super::{
    calls::Calls,
    hooks::{self, Hooks},
    late_builtins::{LateBuiltins, is_late_builtin},
    loops::Loops,
    parse::{Sentence, directive},
    shadows::Shadows,
};
use crate::{
    catalog::{
        Loading,
        files::{FILE_GOALS, Request},
        parser::Parser,
    },
    diagnostics::messages::show,
    error::{Code, Error, Result},
    load::{
        redo::{Action, Directive, in_library},
        target::Target,
    },
    machine::{Signal, Stop},
};

/// About what the note of a call takes, with its name and its share of a hash table.
const NOTE_BYTES: usize = 160;

pub struct ProgramLoader<'a> {
    pub target: &'a mut Target,
    /// A goal has called `halt`, which ends the load and keeps what it has.
    pub is_halted: bool,
    hooks: Hooks,
    calls: Calls,
    loops: Loops,
    shadows: Shadows,
    late_builtins: LateBuiltins,
    initialization: VecDeque<(Term, u64)>,
    /// The first library that the program asked for and did not get.
    missing_library: Option<String>,
}

/// What a consulted file must not change for the one that consults it.
pub struct SourceScope(Box<Loading>, VecDeque<(Term, u64)>);

impl<'a> ProgramLoader<'a> {
    pub fn new(target: &'a mut Target) -> ProgramLoader<'a> {
        let (hooks, calls) = (Hooks::default(), Calls::default());
        ProgramLoader {
            target,
            is_halted: false,
            hooks,
            calls,
            loops: Loops::default(),
            shadows: Shadows::default(),
            late_builtins: LateBuiltins::default(),
            initialization: VecDeque::new(),
            missing_library: None,
        }
    }

    pub fn syntax(&self) -> &Arc<Syntax> {
        &self.target.machine.context.settings.syntax
    }

    fn loading(&mut self) -> &mut Box<Loading> {
        self.target.machine.context.settings.loading.get_or_insert_default()
    }

    pub fn enter_source(&mut self, name: Option<&str>) -> Result<SourceScope> {
        self.refresh_hooks()?;
        let fresh = Box::new(Loading { file: name.map(String::from), ..Loading::default() });
        Ok(SourceScope(std::mem::replace(self.loading(), fresh), std::mem::take(&mut self.initialization)))
    }

    pub fn leave_source(&mut self, SourceScope(loading, initialization): SourceScope) {
        *self.loading() = loading;
        self.initialization = initialization;
    }

    fn refresh_hooks(&mut self) -> Result<()> {
        self.hooks = Hooks::of(&mut self.target.machine).map_err(|signal| self.target.diagnose(signal))?;
        Ok(())
    }

    /// Whether facts of this predicate must come one at a time.
    pub fn must_see(&self, functor: Functor) -> bool {
        hooks::is_hook(functor) || is_late_builtin(functor) || self.hooks.concern(Some(functor))
    }

    pub fn warn_of_singletons(&mut self, Sentence { term, line, singletons, .. }: &Sentence) {
        if singletons.is_empty() || self.loading().allows_singletons || directive(term).is_some() {
            return;
        }
        let cells = term.cells();
        let (head, extra) = match cells.as_callable(term.root()) {
            Some((atom::NECK, &[head, _])) => (head, 0),
            Some((atom::GRAMMAR, &[head, _])) => (head, 2),
            _ => (term.root(), 0),
        };
        let owner = cells
            .functor_of(head)
            .map(|head| format!(" in {}", indicator(Functor::new(head.name(), head.arity() + extra))));
        let (plural, names) =
            (if singletons.len() > 1 { "s" } else { "" }, singletons[..singletons.len().min(20)].join(", "));
        self.target
            .report
            .warn(*line, format!("singleton variable{plural} {names}{}", owner.unwrap_or_default()));
    }

    /// The clauses and directives that a term stands for.
    pub fn expand(&mut self, term: Term, line: u64) -> Result<Vec<Term>> {
        let functor = term.cells().functor_of(term.root());
        if self.hooks.concern(functor) {
            self.target.flush()?;
        } else if !functor.is_some_and(hooks::is_translated) {
            return Ok(vec![term]);
        }
        let m = &mut self.target.machine;
        let (original, expanded) = (m.core.import(&term), m.core.heap.var());
        let goal = m.library_goal("expand_term", &[original, expanded]);
        Ok(match self.target.evaluate([goal, expanded], line) {
            Ok(Some(expanded)) => expanded.as_list().unwrap_or_else(|| vec![expanded]),
            Ok(None) => vec![term],
            Err(signal) => self.raised(signal, line).map(|()| Vec::new())?,
        })
    }

    pub fn add(&mut self, clause: &Term, line: u64) -> Result<()> {
        if clause.root() == atom::END_OF_FILE.into()
            || self.is_halted
            || self.late_builtins.passes_over(clause, line, &mut self.target.report)
        {
            return Ok(());
        }
        self.note_calls(clause, line)?;
        if let Some([_, body]) = clause.cells().args_of(clause.root(), atom::NECK) {
            self.shadows.note(clause.cells(), body, &self.target.report.file, line);
        }
        if self.target.add_term(clause, line)?.is_some_and(hooks::is_hook) {
            self.target.flush()?;
            self.refresh_hooks()?;
        }
        Ok(())
    }

    /// The notes stay in memory even where the clauses go to segments.
    fn note_calls(&mut self, clause: &Term, line: u64) -> Result<()> {
        let (file, before) = (&self.target.report.file, self.calls.count() + self.loops.count());
        self.calls.note(clause, file, line);
        self.loops.note(clause, file, line);
        let added = self.calls.count() + self.loops.count() - before;
        self.target.machine.context.keep_bytes(added * NOTE_BYTES);
        self.target.machine.tick(added).map_err(|signal| self.target.diagnose(signal))
    }

    /// Lets `term_expansion/2` add what it has gathered.
    pub fn end_of_file(&mut self) -> Result<()> {
        for term in self.expand(Term::copy(&[], atom::END_OF_FILE.into()), 0)? {
            match directive(&term) {
                Some(goal) => _ = self.run(&Term::copy(term.cells(), goal), 0)?,
                None => self.add(&term, 0)?,
            }
        }
        Ok(())
    }

    /// A program with errors is not started.
    pub fn next_initialization(&mut self) -> Option<(Term, u64)> {
        self.initialization.pop_front().filter(|_| !self.target.report.has_errors())
    }

    /// Runs a directive. True if it succeeded.
    pub fn run(&mut self, goal: &Term, line: u64) -> Result<bool> {
        self.shadows.note(goal.cells(), goal.root(), &self.target.report.file, line);
        let called = if is_declaration(goal) { in_library(goal) } else { goal.clone() };
        let outcome = self.solve(called, line, None)?;
        if outcome == Some(false) {
            let goal = show(goal.cells(), goal.root(), &self.syntax().operators);
            self.target.report.warn(line, format!("the directive {goal} failed"));
        }
        Ok(outcome == Some(true))
    }

    /// Runs the condition of `:- if`.
    pub fn holds(&mut self, condition: Term, line: u64) -> Result<bool> {
        Ok(self.solve(condition, line, Some(false))? == Some(true))
    }

    /// `None` if the goal raised an exception, or halted.
    fn solve(&mut self, goal: Term, line: u64, required: Option<bool>) -> Result<Option<bool>> {
        if self.is_halted {
            return Ok(None);
        }
        self.target.flush()?;
        let outcome = match self.target.attempt(Action::Run(Directive {
            goal,
            origin: self.target.origin(line),
            required,
        })) {
            Ok(outcome) => Some(outcome),
            Err(signal) => self.raised(signal, line).map(|()| None)?,
        };
        let goals = std::mem::take(&mut self.loading().initialization);
        self.initialization.extend(goals.into_iter().map(|goal| (goal, line)));
        for name in std::mem::take(&mut self.loading().unknown_libraries) {
            self.target
                .report
                .warn(line, format!("unknown library({name}): its predicates and operators are not defined"));
            self.missing_library.get_or_insert(name);
        }
        self.refresh_hooks().map(|()| outcome)
    }

    pub fn requests(&mut self) -> Vec<Request> {
        std::mem::take(&mut self.loading().files)
    }

    fn raised(&mut self, signal: Signal, line: u64) -> Result<()> {
        if matches!(&signal, Signal::Stop(stop) if matches!(**stop, Stop::Halt)) {
            self.is_halted = true;
            return Ok(());
        }
        let mut error = self.target.diagnose(signal);
        error.line = (line > 0).then_some(line);
        if error.code == Code::Exception { self.refuse(error) } else { Err(error) }
    }

    /// Notes an error, and reads on for others.
    pub fn refuse(&mut self, mut error: Error) -> Result<()> {
        if let (None, Some(name)) = (&error.hint, &self.missing_library) {
            error.hint = Some(format!("the program uses library({name}), which Hornbase does not have"));
        }
        self.target.report.error(error)
    }

    pub fn finish(self, ending: Result<()>) -> Result<()> {
        ending.and_then(|()| self.target.flush())?;
        if !self.is_halted {
            self.calls.warn_of_undefined(&mut self.target.machine, &mut self.target.report);
            self.loops.warn(&mut self.target.machine, &mut self.target.report);
            self.shadows.warn(&mut self.target.machine, &mut self.target.report)?;
        }
        Ok(())
    }
}

/// Whether a directive is the system's even if the program has a predicate of its name, as one with
/// facts about books might have `index/2`, or one about courses `module/2`.
fn is_declaration(goal: &Term) -> bool {
    let cells = goal.cells();
    let (name, first, second) = match cells.as_callable(goal.root()) {
        Some((name, &[first, second])) => (name, first, second),
        Some((name, &[only])) => return &*name.text() == "table" && only.is_compound(),
        _ => return false,
    };
    match &*name.text() {
        "index" | "residency" | "descriptors" | "table_columns" => Parser { cells }.indicator(first).is_ok(),
        "module" => second == Cell::NIL || cells.args_of::<2>(second, atom::DOT).is_some(),
        _ => false,
    }
}

/// Cuts a conjunction after each leading goal that names files, so that the rest finds them loaded.
pub fn steps_of(cells: &[Cell], mut goal: Cell) -> Vec<Term> {
    let names_files = |goal: Cell| {
        cells.as_callable(goal).is_some_and(|(name, args)| {
            name == atom::DOT || !args.is_empty() && FILE_GOALS.contains(&&*name.text())
        })
    };
    let mut steps = Vec::new();
    while let Some([first, rest]) = cells.args_of(goal, atom::COMMA).filter(|[first, _]| names_files(*first))
    {
        steps.push(Term::copy(cells, first));
        goal = rest;
    }
    steps.push(Term::copy(cells, goal));
    steps
}
