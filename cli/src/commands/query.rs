//! `query` and `run`.

use std::{
    io::{self, IsTerminal, Read},
    sync::{Arc, LazyLock},
};

use super::Outcome;
use crate::{
    arguments::{Naming, Output, Printing, Query, Run},
    backend::{Backend, Question, connect},
    display::{
        answers::Printer,
        explanation::note_question,
        text::{counted, note, note_output, print_output},
    },
    failure::Result,
    inputs, loading,
};

/// Answers asked for at a time, and the most that a table shows unless told otherwise.
const PAGE: u64 = 10_000;

/// Read only if the program asks, as a pipe that nobody closes would hold up all others.
static STANDARD_INPUT: LazyLock<Arc<str>> = LazyLock::new(|| {
    let mut bytes = Vec::new();
    if let Err(error) = io::stdin().read_to_end(&mut bytes) {
        note(format!("warning: cannot read standard input: {error}"));
    }
    String::from_utf8_lossy(&bytes).into()
});

pub async fn query(
    Query { goal, printing, conditions, running, timeout, connection }: Query,
) -> Result<Outcome> {
    let question = Question {
        goal: &goal,
        conditions: &conditions,
        running: &running,
        timeout,
        text: printing.wants_text(),
    };
    print_answers(&Backend::Remote(connect(&connection)?), &question, &printing).await
}

pub async fn run(
    Run { files, query, printing, conditions, running, limits, reading }: Run,
) -> Result<Outcome> {
    let mut options = limits.options();
    // What a program prints is shown when it ends, so one that read from a terminal would seem to hang.
    options.standard_input =
        (running.input.is_none() && !io::stdin().is_terminal()).then_some(&STANDARD_INPUT);
    let backend = Backend::scratch(options)?;
    let mut last_clause = None;
    for input in inputs::find(&files, &reading, &Naming::default())? {
        let report = loading::load(&backend, &input).await?;
        match printing.output {
            Output::Table | Output::Prolog => print_output(&report.output)?,
            Output::Json | Output::Csv => note_output(&report.output),
        }
        last_clause = report.query.or(last_clause);
    }
    let Some(goal) = query.or(last_clause) else { return Ok(Outcome::Done) };
    let question = Question {
        goal: &goal,
        conditions: &conditions,
        running: &running,
        timeout: None,
        text: printing.wants_text(),
    };
    print_answers(&backend, &question, &printing).await
}

/// Answers come in pages and not as a stream, because only a page may commit what the goal writes.
async fn print_answers(backend: &Backend, question: &Question<'_>, printing: &Printing) -> Result<Outcome> {
    let limit = printing.limit.unwrap_or(if printing.output == Output::Table { PAGE } else { u64::MAX });
    let page_after = |count: u64| (limit - count).min(PAGE) as usize;
    let mut printer = Printer::new(printing);
    let mut page = backend.ask(question, page_after(0)).await?;
    loop {
        let printed = printer.page(&page.reply);
        match page.rest.take() {
            Some(rest) if printed.is_ok() && printer.count < limit => {
                page = rest.next(page_after(printer.count)).await?
            }
            Some(rest) => {
                rest.close().await;
                break printed?;
            }
            None => break printed?,
        }
    }
    let count = printer.count;
    printer.finish(&page.reply)?;
    if let Some(ask) = &page.reply.ask {
        note_question(ask);
    } else if page.reply.more && printing.limit != Some(count) {
        let cause = if count < limit { "a goal that writes commits there" } else { "--limit N shows more" };
        note(format!("Stopped after {}: {cause}.", counted(count, "answer")));
    }
    Ok(if count == 0 && !page.reply.halted { Outcome::NoAnswer } else { Outcome::Done })
}
