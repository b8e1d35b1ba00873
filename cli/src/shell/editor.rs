//! Reads goals: line editing, history, completion, and goals of several lines.

use std::{
    collections::{BTreeSet, VecDeque},
    env, io, mem,
    path::PathBuf,
};

use hornbase_client::Info;
use hornbase_terms::{Syntax, Term, read::clause_ends};
use rustyline::{
    CompletionType, Config, Context, Helper,
    completion::{Completer, FilenameCompleter, Pair},
    error::ReadlineError,
    highlight::Highlighter,
    hint::Hinter,
    history::{FileHistory, History},
    validate::{ValidationContext, ValidationResult, Validator},
};

use crate::{
    display::text::visible,
    failure::{Failure, Result},
};

const HISTORY_LENGTH: usize = 2_000;

pub struct Editor {
    is_interactive: bool,
    /// Goals that were typed or pasted together, and wait their turn.
    waiting: VecDeque<String>,
    names: BTreeSet<String>,
    history: FileHistory,
    history_file: Option<PathBuf>,
}

impl Editor {
    pub fn new(is_interactive: bool) -> Editor {
        let history_file = env::var_os("HORNBASE_HISTORY").map(PathBuf::from);
        let history_file = history_file.or_else(|| Some(env::home_dir()?.join(".hornbase_history")));
        let mut history = FileHistory::with_config(&config());
        // There is no file at first, and a shell works without one.
        _ = history_file.as_ref().filter(|_| is_interactive).map(|file| history.load(file));
        let mut editor = Editor {
            is_interactive,
            waiting: VecDeque::new(),
            names: BTreeSet::new(),
            history,
            history_file,
        };
        hornbase_engine::builtins().for_each(|(name, arity)| editor.learn_name(&name, arity));
        editor
    }

    pub fn learn(&mut self, info: &Info) {
        info.predicates.iter().for_each(|predicate| self.learn_name(&predicate.name, predicate.arity));
    }

    fn learn_name(&mut self, name: &str, arity: usize) {
        let bracket = if arity > 0 { "(" } else { "" };
        self.names.insert(format!("{}{bracket}", visible(&Term::atom(name).to_string())));
    }

    /// None at the end of the input.
    pub fn read_goal(&mut self, prompt: &str) -> Result<Option<String>> {
        while self.waiting.is_empty() {
            let text = if self.is_interactive { self.edit(prompt)? } else { read_plainly()? };
            let Some(text) = text else { return Ok(None) };
            self.waiting = goals(&text);
        }
        Ok(self.waiting.pop_front())
    }

    /// All that is typed up to Ctrl-D or `end_of_file`.
    pub fn read_clauses(&mut self) -> Result<String> {
        let mut program = String::new();
        while let Some(clause) = self.read_goal("|: ")?.filter(|clause| clause != "end_of_file.") {
            program.extend([&clause, "\n"]);
        }
        Ok(program)
    }

    /// rustyline takes over SIGINT for as long as its editor lives, so one lives only for each prompt.
    fn edit(&mut self, prompt: &str) -> Result<Option<String>> {
        let mut editor =
            rustyline::Editor::with_history(config(), mem::take(&mut self.history)).map_err(Failure::new)?;
        editor.set_helper(Some(Prompt { names: &self.names }));
        let typed = editor.readline(prompt);
        self.history = mem::take(editor.history_mut());
        match typed {
            Ok(text) => {
                _ = self.history.add(text.trim());
                _ = self.history_file.as_ref().map(|file| self.history.append(file));
                Ok(Some(text))
            }
            Err(ReadlineError::Interrupted) => Ok(Some(String::new())),
            Err(ReadlineError::Eof) => Ok(None),
            Err(error) => Err(Failure::new(error)),
        }
    }
}

fn config() -> Config {
    let builder = Config::builder().max_history_size(HISTORY_LENGTH).expect("the length is not zero");
    builder.completion_type(CompletionType::List).build()
}

/// Reads lines up to one that ends a goal. A script's `;` asks for answers that it has had already.
fn read_plainly() -> Result<Option<String>> {
    let (mut text, mut line) = (String::new(), String::new());
    while io::stdin().read_line(&mut line)? > 0 {
        if !(text.is_empty() && line.trim() == ";") {
            text.push_str(&line);
        }
        line.clear();
        if is_complete(&text) {
            return Ok(Some(text));
        }
    }
    Ok((!text.is_empty()).then_some(text))
}

/// The goals that end in a full stop, and whatever follows the last.
fn split(text: &str) -> (Vec<&str>, &str) {
    let mut start = 0;
    let (padded, syntax) = (format!("{text}\n"), Syntax::default());
    let ends = clause_ends(&padded, &syntax).map(|end| end.min(text.len()));
    let goals = ends.map(|end| &text[mem::replace(&mut start, end)..end]).collect();
    (goals, &text[start..])
}

fn is_blank(text: &str) -> bool {
    format!("{text}\nx").parse::<Term>().is_ok_and(|term| term.as_atom().is_some_and(|name| name == "x"))
}

fn is_complete(text: &str) -> bool {
    is_blank(split(text).1)
}

fn goals(text: &str) -> VecDeque<String> {
    let (goals, rest) = split(text);
    let goals = goals.into_iter().chain((!is_blank(rest)).then_some(rest));
    goals.map(|goal| goal.trim().trim_start_matches("?- ").to_owned()).collect()
}

struct Prompt<'a> {
    names: &'a BTreeSet<String>,
}

impl Validator for Prompt<'_> {
    /// An empty line sends a goal that lacks its dot, or whose quote never closed.
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        let is_ready = is_complete(context.input()) || context.input().ends_with('\n');
        Ok(if is_ready { ValidationResult::Valid(None) } else { ValidationResult::Incomplete })
    }
}

impl Completer for Prompt<'_> {
    type Candidate = Pair;

    fn complete(&self, line: &str, cursor: usize, _: &Context<'_>) -> rustyline::Result<(usize, Vec<Pair>)> {
        let before = &line[..cursor];
        if ["['", "consult('", "ensure_loaded('"]
            .iter()
            .any(|opening| before.trim_start().starts_with(opening))
        {
            return FilenameCompleter::new().complete_path(line, cursor);
        }
        let start = before.trim_end_matches(|c: char| c.is_alphanumeric() || c == '_').len();
        let word = &before[start..];
        let names = self.names.iter().filter(|name| !word.is_empty() && name.starts_with(word));
        Ok((start, names.map(|name| Pair { display: name.clone(), replacement: name.clone() }).collect()))
    }
}

impl Hinter for Prompt<'_> {
    type Hint = String;
}

impl Highlighter for Prompt<'_> {}

impl Helper for Prompt<'_> {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_goal_ends_at_a_full_stop_outside_quotes_and_comments() {
        for text in ["", "a.", "a. % why", "X = 0'. .", "a,\nb.", "/* none */"] {
            assert!(is_complete(text), "{text}");
        }
        for text in ["a", "X = 1.5", "X =..", "a % b.", "X = 'a.", "a. b"] {
            assert!(!is_complete(text), "{text}");
        }
    }

    #[test]
    fn pasted_goals_are_taken_one_by_one() {
        assert_eq!(goals("?- a('. '). b,\n c. d"), ["a('. ').", "b,\n c.", "d"]);
    }
}
