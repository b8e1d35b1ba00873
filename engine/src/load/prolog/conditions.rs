//! Conditional compilation: `:- if`, `:- elif`, `:- else` and `:- endif`.

use crate::error::{Code, Error, Result};

#[derive(Clone, Copy, PartialEq)]
enum IfState {
    Taken,
    /// No branch has been taken yet.
    Searching,
    /// One has, or the whole stands in a branch that was not.
    Passed,
}

/// The `:- if` directives that are open in one file, each with its line.
#[derive(Default)]
pub struct OpenIfs(Vec<(IfState, u64)>);

impl OpenIfs {
    pub fn is_skipping(&self) -> bool {
        self.0.last().is_some_and(|(branch, _)| *branch != IfState::Taken)
    }

    /// Acts on a directive of this name. `holds` is asked only if the answer matters.
    pub fn apply(&mut self, name: &str, line: u64, holds: impl FnOnce() -> Result<bool>) -> Result<()> {
        if name == "if" {
            self.0.push((if self.is_skipping() { IfState::Passed } else { IfState::Searching }, line));
        }
        let Some((branch, _)) = self.0.last_mut() else {
            return Err(
                Error::new(Code::SyntaxError, format!("`:- {name}` has no `:- if` before it")).on_line(line)
            );
        };
        match (name, *branch) {
            ("endif", _) => _ = self.0.pop(),
            (_, IfState::Searching) if name == "else" || holds()? => *branch = IfState::Taken,
            (_, IfState::Searching) => {}
            _ => *branch = IfState::Passed,
        }
        Ok(())
    }

    pub fn check_closed(&self) -> Result<()> {
        self.0.last().map_or(Ok(()), |&(_, line)| {
            Err(Error::new(Code::SyntaxError, "this `:- if` has no `:- endif`").on_line(line))
        })
    }
}
