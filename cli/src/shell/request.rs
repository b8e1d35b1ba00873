//! Picks out the lines that only the shell can carry out, as a server neither halts nor opens files.

use std::path::PathBuf;

use hornbase_terms::Term;

pub const HELP: &str = "\
Type a goal and end it with a dot. It may take several lines.
After an answer:  ; or space  the next    a  all the rest    Enter or .  no more

  [file].  consult(file).   load a file; loading it again replaces what it gave
  make.                     load those files again
  [user].                   type clauses to add, up to Ctrl-D
  :- Goal.                  run a directive, whose operators and flags are stored
  why Goal.  why.           the proof of a goal, or of the last one; or where it fails
  help.                     this text
  halt.  or Ctrl-D          leave
  Tab                       complete a predicate's name
  Up, Ctrl-R                earlier goals
  Ctrl-C                    cancel the goal that runs

To a question, reply yes, no, why, or with the value that it lacks.

Each goal is one transaction. One that asserts or retracts commits at its first answer,
so change many things with forall/2.";

/// What a line asks of the shell.
pub enum Request {
    Halt,
    Help,
    Consult(Vec<PathBuf>),
    ConsultAgain,
    TypeClauses,
    Directive,
    /// Without a goal, of the last one, with the replies that were given to it.
    Why(Option<String>),
    Goal,
}

pub fn request(goal: &str) -> Request {
    // A line in the database's own operators cannot be read here, so these two go by its text.
    if goal.starts_with(":-") {
        return Request::Directive;
    }
    let Ok(term) = goal.parse::<Term>() else {
        let explained = goal.strip_prefix("why").filter(|rest| rest.starts_with(char::is_whitespace));
        return explained.map_or(Request::Goal, |goal| Request::Why(Some(goal.trim().to_owned())));
    };
    let files = match term.functor().as_ref().map(|(name, arity)| (name.as_str(), *arity)) {
        Some(("halt", 0 | 1) | ("end_of_file", 0)) => return Request::Halt,
        Some(("why", 0)) => return Request::Why(None),
        Some(("help", 0)) => return Request::Help,
        Some(("make", 0)) => return Request::ConsultAgain,
        Some(("consult" | "ensure_loaded", 1)) => term.args().remove(0),
        Some((".", 2)) => term,
        _ => return Request::Goal,
    };
    let files = files.as_list().unwrap_or_else(|| vec![files]);
    match files.iter().map(path).collect::<Option<Vec<_>>>() {
        Some(files) if files == [PathBuf::from("user")] => Request::TypeClauses,
        files => files.map_or(Request::Goal, Request::Consult),
    }
}

/// What to add to the error of a goal that was probably meant for the shell.
pub fn hint(goal: &str) -> Option<&'static str> {
    let (name, arity) = goal.parse::<Term>().ok()?.functor()?;
    match (name.as_str(), arity) {
        (":-" | "-->", 2) => Some("to add a rule, type [user]. first, or put it in assertz((Head :- Body))"),
        ("exit" | "quit", 0) => Some("to leave, type halt. or Ctrl-D"),
        _ => None,
    }
}

/// Whether all that a goal does is undone when its query ends.
pub fn is_fleeting(goal: &str) -> bool {
    let functor = goal.parse::<Term>().ok().and_then(|term| term.functor());
    functor.is_some_and(|(name, arity)| matches!((name.as_str(), arity), ("op", 3) | ("set_prolog_flag", 2)))
}

/// The path in `'a/b.pl'`, `"a/b.pl"` or `a/b`.
fn path(term: &Term) -> Option<PathBuf> {
    let is_segments = term.functor() == Some(("/".to_owned(), 2));
    let text = term.as_atom().or_else(|| term.as_string().map(String::from));
    text.or_else(|| is_segments.then(|| term.to_string().replace('\'', ""))).map(PathBuf::from)
}
