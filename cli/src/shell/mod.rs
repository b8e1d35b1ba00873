//! The top level. Each goal is one query, and each `;` fetches one more page of its cursor.

mod editor;

use std::{
    io::{self, IsTerminal, Write},
    path::PathBuf,
};

use console::Key;
use hornbase_terms::Term;

use crate::{
    arguments::{Conditions, Naming, Reading, Shell},
    backend::{Backend, Page, Question, connect},
    display::{
        answers::{bindings, ended},
        text::{self, note, say},
    },
    failure::{Failure, Result},
    inputs, loading,
};
use editor::Editor;

const HELP: &str = "\
Type a goal and end it with a dot. It may take several lines.
After an answer:  ; or space  the next    a  all the rest    Enter or .  no more

  [file].  consult(file).   load a file; loading it again replaces what it gave
  help.                     this text
  halt.  or Ctrl-D          leave
  Tab                       complete a predicate's name
  Up, Ctrl-R                earlier goals
  Ctrl-C                    cancel the goal that runs

Each goal is one transaction. One that asserts or retracts commits at its first answer,
so change many things with forall/2.";

/// Answers fetched at a time when all are wanted.
const BATCH: usize = 10_000;

pub async fn run(Shell { files, local, limits, connection }: Shell) -> Result<()> {
    let (backend, place) = if local || !files.is_empty() {
        (Backend::scratch(&limits)?, "in memory, keeping nothing".to_owned())
    } else {
        (Backend::Remote(connect(&connection)?), format!("database {} at {}", connection.db, connection.url))
    };
    let session =
        Session { backend, is_interactive: io::stdin().is_terminal() && io::stdout().is_terminal() };
    session.consult(&files).await?;
    let mut editor = Editor::new(session.is_interactive);
    editor.learn(&session.backend.info().await?);
    if session.is_interactive {
        say(format!("Hornbase {}, {place}. Type help. for help.\n", env!("CARGO_PKG_VERSION")))?;
    }
    session.converse(&mut editor).await
}

struct Session {
    backend: Backend,
    is_interactive: bool,
}

/// What a line asks of the shell.
enum Request {
    Halt,
    Help,
    Consult(Vec<PathBuf>),
    Goal,
}

impl Session {
    async fn converse(&self, editor: &mut Editor) -> Result<()> {
        let mut errors = 0;
        while let Some(goal) = editor.read_goal()? {
            let outcome = match request(&goal) {
                Request::Halt => break,
                Request::Help => say(HELP).map_err(Failure::from),
                Request::Consult(files) => self.cancellable(self.consult(&files)).await,
                Request::Goal => self.cancellable(self.answer(&goal)).await,
            };
            match outcome {
                Ok(()) => {}
                Err(Failure::OutputClosed) => break,
                Err(failure) => {
                    failure.report();
                    errors += 1;
                }
            }
            if self.is_interactive {
                say("")?;
                // Without fresh names, completion just offers the old ones.
                _ = self.cancellable(self.backend.info()).await.map(|info| editor.learn(&info));
            }
        }
        if errors > 0 && !self.is_interactive {
            return Err(Failure::new(format!("{} ended in an error", text::counted(errors, "goal"))));
        }
        Ok(())
    }

    /// Lets Ctrl-C drop the work, which cancels it. In a script, Ctrl-C ends the shell as usual.
    async fn cancellable<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        tokio::select! {
            biased;
            Ok(()) = tokio::signal::ctrl_c(), if self.is_interactive => {
                say("")?;
                Err(Failure::new("cancelled"))
            }
            outcome = work => outcome,
        }
    }

    async fn consult(&self, files: &[PathBuf]) -> Result<()> {
        for input in inputs::find(files, &Reading::default(), &Naming::default())? {
            let report = loading::load(&self.backend, &input).await?;
            text::print_output(&report.output)?;
            note(format!("% {}", report.summary));
        }
        Ok(())
    }

    async fn answer(&self, goal: &str) -> Result<()> {
        let question = Question { goal, conditions: &Conditions::default(), timeout: None, text: true };
        let mut step = 1;
        let mut page = self.backend.ask(&question, step).await?;
        loop {
            let Page { reply, rest } = page;
            text::print_output(&reply.output)?;
            let Some((last, earlier)) = reply.answers.split_last() else {
                return Ok(say(if reply.halted { "halted." } else { "false." })?);
            };
            earlier.iter().try_for_each(|answer| say(bindings(answer, ",\n") + " ;"))?;
            let shown = bindings(last, ",\n");
            let Some(rest) = rest else {
                say(ended(shown))?;
                if reply.more {
                    note("% The goal wrote, so it was committed here, with other answers not tried.");
                }
                return Ok(());
            };
            write!(io::stdout(), "{shown} ")?;
            io::stdout().flush()?;
            if step == 1 {
                step = self.answers_wanted()?;
            }
            if step == 0 {
                rest.close().await;
                return Ok(say(".")?);
            }
            say(";")?;
            page = rest.next(step).await?;
        }
    }

    /// Asks how many more answers to fetch. A script gets them all.
    fn answers_wanted(&self) -> io::Result<usize> {
        if !self.is_interactive {
            return Ok(BATCH);
        }
        loop {
            match console::Term::stdout().read_key_raw()? {
                Key::Char(';' | ' ' | 'n') | Key::Tab => return Ok(1),
                Key::Char('a') => return Ok(BATCH),
                Key::Char('.' | 'q' | 'c' | '\u{4}') | Key::Enter | Key::Escape | Key::CtrlC => return Ok(0),
                _ => write!(io::stderr(), "\n(; next, a all, Enter stops) ")?,
            }
        }
    }
}

/// Picks out the goals that only the shell can carry out, as a server neither halts nor opens files.
fn request(goal: &str) -> Request {
    let Ok(term) = goal.parse::<Term>() else { return Request::Goal };
    let files = match term.functor().as_ref().map(|(name, arity)| (name.as_str(), *arity)) {
        Some(("halt" | "end_of_file", 0)) => return Request::Halt,
        Some(("help", 0)) => return Request::Help,
        Some(("consult" | "ensure_loaded", 1)) => term.args().remove(0),
        Some((".", 2)) => term,
        _ => return Request::Goal,
    };
    let files = files.as_list().unwrap_or_else(|| vec![files]);
    files.iter().map(path).collect::<Option<_>>().map_or(Request::Goal, Request::Consult)
}

/// The path in `'a/b.pl'`, `"a/b.pl"` or `a/b`.
fn path(term: &Term) -> Option<PathBuf> {
    let is_segments = term.functor() == Some(("/".to_owned(), 2));
    let text = term.as_atom().or_else(|| term.as_string().map(String::from));
    text.or_else(|| is_segments.then(|| term.to_string().replace('\'', ""))).map(PathBuf::from)
}
