//! The top level. Each goal is one query, and each `;` fetches one more page of its cursor.

mod editor;
mod questions;
mod request;

use std::{
    io::{self, IsTerminal, Write},
    path::PathBuf,
};

use console::Key;
use hornbase_client::Reply;

use crate::{
    arguments::{Conditions, Naming, Reading, Running, Shell},
    backend::{Backend, Page, Question, connect},
    display::{
        answers::{bindings, ended},
        explanation,
        text::{self, note, say},
    },
    failure::{Failure, Result},
    inputs, loading,
};
use editor::Editor;
use request::{HELP, Request, request};

/// Answers fetched at a time when all are wanted.
const BATCH: usize = 10_000;

pub async fn run(Shell { files, local, limits, connection }: Shell) -> Result<()> {
    let (backend, place) = if local || !files.is_empty() {
        (Backend::scratch(limits.options())?, "in memory, keeping nothing".to_owned())
    } else {
        (
            Backend::Remote(connect(&connection)?),
            format!("database {} at {}", connection.db, connection.url.join(", ")),
        )
    };
    let session =
        Session { backend, is_interactive: io::stdin().is_terminal() && io::stdout().is_terminal() };
    session.consult(&files).await?;
    let mut editor = Editor::new(session.is_interactive);
    editor.learn(&session.backend.info().await?);
    if session.is_interactive {
        say(format!("Hornbase {}, {place}. Type help. for help.\n", env!("CARGO_PKG_VERSION")))?;
    }
    session.converse(&mut editor, files).await
}

struct Session {
    backend: Backend,
    is_interactive: bool,
}

/// A goal, and what the user has replied to its questions.
#[derive(Default)]
struct Consultation {
    goal: String,
    replies: Conditions,
    running: Running,
}

impl Consultation {
    fn of(goal: String) -> Consultation {
        Consultation { goal, ..Consultation::default() }
    }

    fn question(&self) -> Question<'_> {
        Question {
            goal: &self.goal,
            conditions: &self.replies,
            running: &self.running,
            timeout: None,
            text: true,
        }
    }
}

impl Session {
    async fn converse(&self, editor: &mut Editor, mut consulted: Vec<PathBuf>) -> Result<()> {
        let (mut errors, mut last) = (0, Consultation::default());
        while let Some(goal) = editor.read_goal("?- ")? {
            let outcome = match request(&goal) {
                Request::Halt => break,
                Request::Help => say(HELP).map_err(Failure::from),
                Request::Consult(files) => self.cancellable(self.consult(&files)).await.map(|()| {
                    consulted.retain(|file| !files.contains(file));
                    consulted.extend(files);
                }),
                Request::ConsultAgain => self.cancellable(self.consult(&consulted)).await,
                Request::TypeClauses => self.cancellable(self.append(editor.read_clauses()?)).await,
                Request::Directive => self.cancellable(self.append(goal)).await,
                Request::Why(goal) => {
                    last = goal.map_or(last, Consultation::of);
                    self.cancellable(self.explain(&mut last)).await
                }
                Request::Goal => {
                    last = Consultation::of(goal);
                    self.advised(&mut last).await
                }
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
            show(&loading::load(&self.backend, &input).await?)?;
        }
        Ok(())
    }

    async fn append(&self, program: String) -> Result<()> {
        show(&loading::append(&self.backend, "user", program).await?)
    }

    /// Answers a goal, with a word for those who expect what other top levels do with it.
    async fn advised(&self, consultation: &mut Consultation) -> Result<()> {
        let outcome = self.cancellable(self.answer(consultation)).await;
        if outcome.is_ok() && request::is_fleeting(&consultation.goal) {
            note("% That held for this goal alone. To store it, put :- in front.");
        }
        outcome.map_err(|failure| {
            request::hint(&consultation.goal).into_iter().fold(failure, Failure::with_hint)
        })
    }

    async fn explain(&self, consultation: &mut Consultation) -> Result<()> {
        if consultation.goal.is_empty() {
            return Err(Failure::new("there is no goal to explain yet").with_hint("type why and a goal"));
        }
        loop {
            let explained = self.backend.why(&consultation.question(), None).await?;
            let Some(ask) = &explained.ask else { return Ok(explanation::print(&explained)?) };
            if !questions::settle(ask, &mut consultation.replies, self.is_interactive)? {
                return Err(unanswered());
            }
        }
    }

    async fn answer(&self, consultation: &mut Consultation) -> Result<()> {
        let (mut step, mut answers_shown, mut output_shown) = (1, 0, 0);
        let mut page = self.backend.ask(&consultation.question(), step).await?;
        loop {
            let Page { reply, rest } = page;
            text::print_output(&reply.output)?;
            answers_shown += reply.answers.len();
            output_shown += reply.output.len();
            if let Some(ask) = &reply.ask {
                reply.answers.iter().try_for_each(|answer| say(bindings(answer, ",\n") + " ;"))?;
                if !questions::settle(ask, &mut consultation.replies, self.is_interactive)? {
                    return Err(unanswered());
                }
                // The goal starts again, and comes to what has been shown once more.
                page = self.backend.ask(&consultation.question(), answers_shown + step).await?;
                let Reply { answers, output, .. } = &mut page.reply;
                answers.drain(..answers_shown.min(answers.len()));
                output.drain(..output.floor_char_boundary(output_shown));
                continue;
            }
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

fn show(report: &loading::Report) -> Result<()> {
    text::print_output(&report.output)?;
    note(format!("% {}", report.summary));
    Ok(())
}

fn unanswered() -> Failure {
    Failure::new("the question got no reply")
}
