//! `why` and `watch`.

use std::io::{self, Write};

use hornbase_client::Change;

use super::Outcome;
use crate::{
    arguments::{Running, Watch, Why},
    backend::{Backend, Question, connect},
    display::{
        answers::bindings,
        explanation,
        text::{note, say, visible_json},
    },
    failure::{Failure, Result},
    inputs, loading,
};

pub async fn why(
    Why { goal, files, output, max_depth, input, conditions, limits, connection }: Why,
) -> Result<Outcome> {
    let backend = if files.is_empty() {
        Backend::Remote(connect(&connection)?)
    } else {
        Backend::scratch(limits.options())?
    };
    for input in inputs::find(&files, &Default::default(), &Default::default())? {
        loading::load(&backend, &input).await?;
    }
    let running = &Running { input, ..Running::default() };
    let question = Question { goal: &goal, conditions: &conditions, running, timeout: None, text: true };
    let explained = backend.why(&question, max_depth).await?;
    match output.as_str() {
        "json" => say(visible_json(&serde_json::to_string(&explained)?))?,
        _ => explanation::print(&explained)?,
    }
    Ok(if explained.holds { Outcome::Done } else { Outcome::NoAnswer })
}

pub async fn watch(Watch { goal, output, conditions, connection }: Watch) -> Result<()> {
    let running = &Running::default();
    let question =
        Question { goal: &goal, conditions: &conditions, running, timeout: None, text: output != "json" };
    let mut watch = connect(&connection)?.watch(question.to_remote()).await?;
    while let Some(change) = watch.next().await? {
        if question.text {
            print_change(&change)?
        } else {
            say(visible_json(&serde_json::to_string(&change)?))?
        }
    }
    Err(Failure::new("the server has shut down"))
}

fn print_change(change: &Change) -> io::Result<()> {
    note(format!("% generation {}", change.generation));
    let mut out = io::BufWriter::new(io::stdout());
    for (sign, answers) in [('-', &change.removed), ('+', &change.added)] {
        answers.iter().try_for_each(|answer| writeln!(out, "{sign} {}", bindings(answer, ", ")))?;
    }
    out.flush()
}
