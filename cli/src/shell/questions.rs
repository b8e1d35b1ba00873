//! Puts the questions of askable goals to the user.

use std::io::{self, Write};

use hornbase_client::Ask;
use hornbase_terms::Term;
use rustyline::{DefaultEditor, error::ReadlineError};

use crate::{
    arguments::Conditions,
    display::{
        explanation::reasons,
        text::{say, visible},
    },
    failure::{Failure, Result},
};

/// Adds the user's reply to `conditions`. False if the user gave up.
pub fn settle(ask: &Ask, conditions: &mut Conditions, is_interactive: bool) -> Result<bool> {
    // A goal in the database's own operators cannot be read here, and is then taken to be ground.
    let open_goal = ask.goal.parse::<Term>().ok().filter(|goal| !goal.is_ground());
    let choices = if open_goal.is_some() { "the value, no, why" } else { "yes, no, why" };
    loop {
        let prompt = format!("{}? ({choices}) ", visible(&ask.goal));
        let Some(line) = read_line(&prompt, is_interactive)? else { return Ok(false) };
        let typed = line.trim().trim_end_matches('.');
        let (list, item) = match (typed.to_lowercase().as_str(), &open_goal) {
            ("y" | "yes", None) => (&mut conditions.assume, ask.goal.clone()),
            ("n" | "no", _) => (&mut conditions.deny, ask.goal.clone()),
            ("w" | "why" | "?", _) => {
                say(reasons(ask))?;
                continue;
            }
            _ => match instance(ask, open_goal.as_ref(), typed) {
                Some(fact) => (&mut conditions.assume, fact),
                None => {
                    say(format!("  reply with one of: {choices}"))?;
                    continue;
                }
            },
        };
        // A reply that does not settle the goal would bring the same question back, which is what should happen.
        list.push(item);
        return Ok(true);
    }
}

/// The fact that a reply stands for: all of it, or the value of the goal's one unbound argument.
fn instance(ask: &Ask, open_goal: Option<&Term>, typed: &str) -> Option<String> {
    let Some(goal) = open_goal else {
        return (ask.goal.contains("_A") && !typed.is_empty()).then(|| typed.to_owned());
    };
    let value = typed.parse::<Term>().ok().filter(Term::is_ground)?;
    let ((name, _), mut args) = (goal.functor()?, goal.args());
    if value.functor() == goal.functor() {
        return Some(typed.to_owned());
    }
    let mut open = args.iter_mut().filter(|arg| !arg.is_ground());
    *open.next().filter(|arg| arg.is_variable() && open.next().is_none())? = value;
    Some(Term::compound(&name, args).to_string())
}

/// None at the end of the input, and at Ctrl-C.
fn read_line(prompt: &str, is_interactive: bool) -> Result<Option<String>> {
    if is_interactive {
        return match DefaultEditor::new().and_then(|mut editor| editor.readline(prompt)) {
            Ok(line) => Ok(Some(line)),
            Err(ReadlineError::Interrupted | ReadlineError::Eof) => Ok(None),
            Err(error) => Err(Failure::new(error)),
        };
    }
    write!(io::stdout(), "{prompt}")?;
    io::stdout().flush()?;
    let line = io::stdin().lines().next().transpose()?;
    say(visible(line.as_deref().unwrap_or_default()))?;
    Ok(line)
}
