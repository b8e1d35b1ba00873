//! One answer, in place or owned.

use std::{cell::OnceCell, ops::Index, sync::Arc};

use hornbase_terms::{
    Attributes, Cell, Pace, STRIDE, Syntax, Term, TooLarge, json,
    write::{Options, VariableNames, write_paced},
};

use super::budget::Budget;
use crate::{
    error::{Code, Error, Result},
    machine::{Limits, is_acyclic},
    named_enum::named_enum,
};

named_enum! {
    /// How values are given in JSON.
    #[derive(Default)]
    pub enum Terms as "form of terms" {
        /// In the lossless JSON form.
        #[default]
        Json = "json",
        /// As `writeq/1` prints them.
        Text = "text",
    }
}

/// An answer where the machine left it. What is made of it counts against the query's memory.
#[doc(hidden)]
pub struct Answer<'a> {
    pub(super) cells: &'a [Cell],
    pub(super) values: &'a [Cell],
    pub(super) names: &'a Arc<[String]>,
    pub(super) syntax: &'a Syntax,
    pub(super) budget: &'a Budget,
    pub(super) limits: &'a Limits,
    pub(super) is_undefined: bool,
}

impl Answer<'_> {
    /// Whether it is neither true nor false under the well-founded semantics.
    pub fn is_undefined(&self) -> bool {
        self.is_undefined
    }

    /// Appends an object with a member for each variable.
    pub fn write_json(&self, out: &mut String, terms: Terms) -> Result<()> {
        let (start, mut variables, mut text) = (out.len(), VariableNames::new(), String::new());
        out.push('{');
        for (position, (name, &value)) in self.names.iter().zip(self.values).enumerate() {
            out.push_str(if position == 0 { "" } else { "," });
            json::write_string(out, name);
            out.push(':');
            let pending = out.len() - start;
            let written = match terms {
                Terms::Json => self
                    .paced(value, pending, |pace| json::write(out, self.cells, value, &mut variables, pace)),
                Terms::Text => self.write_text(&mut text, value, &mut variables, pending).and_then(|()| {
                    if text.len() > STRIDE {
                        self.budget.allow(pending + text.len() + json::string_length(&text), self.limits)?;
                    }
                    json::write_string(out, &text);
                    Ok(())
                }),
            };
            written.inspect_err(|_| out.truncate(start))?;
        }
        if self.is_undefined {
            out.extend([if self.names.is_empty() { "" } else { "," }, r#""$undefined":true"#]);
        }
        out.push('}');
        self.spend(out.len() - start).inspect_err(|_| out.truncate(start))
    }

    /// Each value as `writeq/1` prints it, in the order of [`Answers::variables`](crate::Answers::variables).
    pub fn texts(&self) -> Result<Vec<String>> {
        let mut variables = VariableNames::new();
        let text = |&value: &Cell| {
            let mut text = String::new();
            self.write_text(&mut text, value, &mut variables, 0)?;
            self.spend(size_of::<String>() + text.len()).map(|()| text)
        };
        self.values.iter().map(text).collect()
    }

    /// A copy that outlives the query. Its values share no variables.
    pub fn to_solution(&self) -> Result<Solution> {
        let copy = |&value: &Cell| {
            let copy = |limit| Term::copy_within(self.cells, value, Attributes::Drop, limit).ok();
            // Only a term with sharing or cycles is larger than the heap that it is on.
            let larger =
                || is_acyclic(self.cells, value).then(|| copy(self.budget.left() / size_of::<Cell>()))?;
            let plain_cells = match self.cells.len() {
                ..STRIDE => self.cells.len(),
                cells => cells.min(self.budget.left() / size_of::<Cell>()),
            };
            let term = copy(plain_cells + 1).or_else(larger).ok_or_else(|| self.too_large(value))?;
            self.spend(size_of::<Term>() + size_of_val(term.cells())).map(|()| term)
        };
        self.spend(size_of::<Solution>())?;
        Ok(Solution {
            names: self.names.clone(),
            is_undefined: self.is_undefined,
            values: self.values.iter().map(copy).collect::<Result<_>>()?,
        })
    }

    fn write_text(
        &self,
        text: &mut String,
        value: Cell,
        variables: &mut VariableNames,
        pending: usize,
    ) -> Result<()> {
        let options = Options { iso: self.syntax.iso, ..Options::WRITEQ };
        text.clear();
        self.paced(value, pending, |pace| {
            write_paced(text, self.cells, value, &self.syntax.operators, &options, variables, pace)
        })
    }

    /// `pending` bytes of the answer have been written, and not yet spent.
    fn paced(
        &self,
        value: Cell,
        pending: usize,
        write: impl FnOnce(Pace<'_>) -> Result<(), TooLarge>,
    ) -> Result<()> {
        let refusal = OnceCell::new();
        let pace = |bytes| {
            // A huge number takes long before any of it is written.
            let allowed = self
                .budget
                .check_time(self.limits)
                .and_then(|()| self.budget.allow(pending + bytes, self.limits));
            allowed.map_err(|error| refusal.set(error)).is_ok()
        };
        write(&pace).map_err(|_| refusal.get().cloned().unwrap_or_else(|| self.too_large(value)))
    }

    fn spend(&self, bytes: usize) -> Result<()> {
        self.budget.spend(bytes, self.limits)
    }

    fn too_large(&self, value: Cell) -> Error {
        if is_acyclic(self.cells, value) {
            return self.budget.refusal(self.budget.left() + 1);
        }
        let mut error = Error::new(Code::Exception, "a cyclic term cannot be an answer")
            .with_hint("start the variable's name with `_` to leave it out");
        error.term = Some("error(type_error(acyclic_term,cyclic_term),_)".into());
        error
    }
}

/// An answer that owns its values. Indexing by a name that it lacks panics.
#[derive(Clone, PartialEq, Eq)]
pub struct Solution {
    names: Arc<[String]>,
    values: Vec<Term>,
    is_undefined: bool,
}

impl Solution {
    /// The value of a variable, if the answer shows it.
    pub fn get(&self, name: &str) -> Option<&Term> {
        self.iter().find(|(known, _)| *known == name).map(|(_, value)| value)
    }

    /// Whether it is neither true nor false under the well-founded semantics.
    pub fn is_undefined(&self) -> bool {
        self.is_undefined
    }

    /// Each variable with its value, in the order in which the query names them.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Term)> {
        self.names.iter().map(String::as_str).zip(&self.values)
    }
}

impl Index<&str> for Solution {
    type Output = Term;

    fn index(&self, name: &str) -> &Term {
        self.get(name).unwrap_or_else(|| panic!("the answer has no variable {name}"))
    }
}

impl std::fmt::Debug for Solution {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_map().entries(self.iter()).finish()
    }
}

/// Takes the answers of a page.
#[doc(hidden)]
pub trait Sink {
    fn push(&mut self, answer: Answer<'_>) -> Result<()>;

    /// Forgets the page's answers, as the query is starting again on a newer snapshot.
    fn clear(&mut self);
}

impl Sink for Vec<Solution> {
    fn push(&mut self, answer: Answer<'_>) -> Result<()> {
        answer.to_solution().map(|solution| Vec::push(self, solution))
    }

    fn clear(&mut self) {
        Vec::clear(self);
    }
}
